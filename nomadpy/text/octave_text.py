"""The text format that Octave's `save` writes by default."""

import math
import re
import sys
from itertools import chain

import numpy as np

from nomadpy.text.keyed_values import Lazy, UnfitError, check_size, no_number
from nomadpy.text.numbers import read_printed

_ROUNDING = 3 * sys.float_info.epsilon
ENTRY = re.compile(r"^[#%] name: (.*)\n[#%] type: (?:global )?(.*)\n?", re.MULTILINE)
_ATTRIBUTE = re.compile(r"^[#%] ([\w ]+): *(.*)$", re.MULTILINE)
_STRING_HEAD = re.compile(r"[#%] (?:elements: \d+|length: (\d+)|ndims: \d+\n([ \d]+))\n")
_REAL = re.compile(r"(?:float |u?int\d+ )?(scalar|(?:diagonal |sparse |permutation )?matrix)")


def read_octave_text(data: bytes) -> dict[str, object]:
    """The last value of each name, as `load` gives it. Raises ValueError."""
    text = data.decode("latin-1").removeprefix("\xef\xbb\xbf")  # a string's length is in bytes
    if text.partition("\n")[0].endswith("\r"):
        text = text.replace("\r\n", "\n")
    if text.startswith("# Created by Octave") and not text.endswith("\n"):
        raise ValueError("it is cut short")
    entries = _entries(text)[::-1]
    variables: dict[str, object] = {}
    while entries:
        variables.update([_take(entries)])
    return variables


def _entries(text: str) -> list[tuple[str, str, str]]:
    """The name, the type and the text of each, whether or not it is inside another."""
    entries, head = [], ENTRY.search(text)
    while head:
        (name, kind), start = head.groups(), head.end()
        # A string is passed over by its length, since it may look like an entry itself.
        while kind.endswith("string") and (part := _STRING_HEAD.match(text, start)):
            sizes = (part[1] or part[2] or "-1").split()
            start = part.end() + math.prod(map(int, sizes)) + 1
        head = ENTRY.search(text, start)
        name = name.encode("latin-1").decode(errors="replace")
        entries.append((name, kind.strip(), text[start : head.start() if head else None]))
    return entries


def _take(entries: list[tuple[str, str, str]]) -> tuple[str, object]:
    """The entry at the end of the list, with those that are inside it."""
    if not entries:
        raise ValueError("it is cut short")
    name, kind, body = entries.pop()
    attributes = dict(_ATTRIBUTE.findall(body))
    if kind == "lazy_index":
        return name, _take(entries)[1]
    if kind in ("scalar struct", "struct", "class", "function handle"):
        # An anonymous function holds copies of the variables that it uses.
        fields = dict(_take(entries) for _ in range(int(attributes.get("length", 0))))
        if kind == "scalar struct":
            return name, fields
        if kind == "struct":
            return name, Lazy(_structs, fields)
    # The handle of a subfunction lists the functions around it, as a cell does.
    if kind == "cell" or (kind == "function handle" and "rows" in attributes):
        cells = [_take(entries)[1] for _ in range(math.prod(_shape(attributes, _rows(body))))]
        if kind == "cell":
            return name, cells
    if kind in ("range", "double_range"):
        return name, Lazy(_range, body)
    if real := _REAL.fullmatch(kind):
        return name, Lazy(_numbers, real[1], attributes, body)
    return name, no_number(f"Octave's {kind}")


def _structs(fields: dict[str, list[object]]) -> list[dict[str, object]]:
    """A struct array is saved as a cell for each field."""
    return [dict(zip(fields, each, strict=True)) for each in zip(*fields.values(), strict=True)]


def _rows(body: str) -> list[list[str]]:
    return [line.split() for line in body.split("\n") if line.strip() and line[0] not in "#%"]


def _shape(attributes: dict[str, str], rows: list[list[str]]) -> list[int]:
    """If the sizes are the first of the rows, that is taken off."""
    if "ndims" in attributes:
        return list(map(int, rows.pop(0)))
    return [int(attributes.get(key) or attributes["size"]) for key in ("rows", "columns")]


def _numbers(kind: str, attributes: dict[str, str], body: str) -> object:
    rows = _rows(body)
    if kind == "scalar":
        return rows[0][0]
    shape = _shape(attributes, rows)
    words = list(chain.from_iterable(rows))
    count = math.prod(shape) if kind == "matrix" else int(attributes.get("nnz", min(shape)))
    if len(words) != count * (3 if kind == "sparse matrix" else 1):
        raise UnfitError("is cut short")
    if kind == "matrix" and "ndims" not in attributes:
        return rows[0] if len(rows) == 1 else rows
    if kind == "matrix":
        return np.array(words, object).reshape(shape, order="F").squeeze()
    check_size(math.prod(shape))
    matrix = np.zeros(shape)
    for k, row in enumerate(rows):
        if kind == "sparse matrix":
            matrix[int(row[0]) - 1, int(row[1]) - 1] = read_printed(row[2])
        elif kind == "diagonal matrix":
            matrix[k, k] = read_printed(row[0])
        else:
            (matrix if attributes["orient"] == "c" else matrix.T)[int(row[0]) - 1, k] = 1
    return matrix.squeeze()


def _range(body: str) -> object:
    base, limit, step = map(float, _rows(body)[0][:3])
    if step == 0:  # then the second number is the length
        check_size(limit)
        return np.full(int(limit), base)
    check_size(steps := (limit - base) / step)
    # As in Octave, a last element that only rounding puts past the limit is the limit.
    count = math.floor(max(steps + 1, 0) * (1 + _ROUNDING))
    count += math.isclose(base + count * step, limit, rel_tol=_ROUNDING)
    return np.clip(base + step * np.arange(count), min(base, limit), max(base, limit))
