"""The text format that Octave's `save` writes by default: its numbers, matrices and structs."""

import re

_ENTRY = re.compile(r"^[#%] name: ", re.MULTILINE)
_ATTRIBUTE = re.compile(r"^[#%] ([\w ]+): *(.*)$", re.MULTILINE)
_REAL = re.compile(r"(?:global )?(?:float |u?int\d+ )?(scalar|matrix)")


def read_octave_text(text: str) -> dict[str, object]:
    """Numbers stay text. A value of another type is a phrase that says so."""
    entries = _ENTRY.split(text)[:0:-1]
    variables: dict[str, object] = {}
    while entries:
        variables.update([_take(entries)])
    return variables


def _take(entries: list[str]) -> tuple[str, object]:
    """The entry at the end of the list, with those that are inside it."""
    name, _, body = entries.pop().partition("\n")
    attributes = dict(_ATTRIBUTE.findall(body))
    kind = attributes["type"].removeprefix("global ")
    rows = [line.split() for line in body.split("\n") if line.strip() and line[0] not in "#%"]
    if kind in ("scalar struct", "struct"):
        return name, dict(_take(entries) for _ in range(int(attributes["length"])))
    if kind == "cell":
        sizes = rows[0] if "ndims" in attributes else [attributes["rows"], attributes["columns"]]
        return name, [_take(entries)[1] for _ in range(_product(sizes))]
    if (real := _REAL.fullmatch(kind)) is None:
        return name, f"Octave's {kind}"
    if real[1] == "scalar":
        return name, rows[0][0]
    if "ndims" in attributes:
        sizes, *rows = rows
        if sum(size != "1" for size in sizes) > 1:
            return name, f"an array of {' by '.join(sizes)}"
    else:
        sizes = [attributes["rows"], attributes["columns"]]
    if sum(map(len, rows)) != _product(sizes):
        raise ValueError(f"{name} is cut short")
    return name, rows[0] if len(rows) == 1 else rows


def _product(sizes: list[str]) -> int:
    return int(sizes[0]) * _product(sizes[1:]) if sizes else 1
