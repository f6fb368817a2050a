"""Templates of a simulator's input deck. They substitute, and never execute."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from nomadpy.text.numbers import exact_text

_PLACEHOLDER = re.compile(r"\{\{(?!\{)([^{}\n]*)\}\}")
_FIELD = re.compile(
    r"\s*(?P<name>\w+)\s*(?::\s*%?(?P<flags>[-+0]*)(?P<width>\d{0,2})"
    r"(?P<precision>\.\d{1,2})?(?P<letter>[eEfgGdD])\s*)?",
    re.ASCII,
)


class DeckError(ValueError):
    """A template is wrong, or a value does not fit its field."""


@dataclass(frozen=True)
class Template:
    """`text` is the file's bytes as Latin-1, so all but the fields is written back as it was."""

    target: str
    text: str

    def names(self, known: set[str]) -> set[str]:
        """The names that the template uses. Raises DeckError on a field that cannot be filled."""
        used = set()
        for match in _PLACEHOLDER.finditer(self.text):
            field = _FIELD.fullmatch(match[1])
            if field is None or field["name"] not in known:
                line = self.text.count("\n", 0, match.start()) + 1
                raise DeckError(
                    f"line {line}: {match[0]} is not a known name with an optional format; "
                    f"write {{{{name}}}} or {{{{name:12.5E}}}} with one of "
                    + ", ".join(sorted(known))
                )
            used.add(field["name"])
        return used

    def fill(self, values: Mapping[str, float | str]) -> bytes:
        return _PLACEHOLDER.sub(lambda match: _format(match[1], values), self.text).encode(
            "latin-1"
        )


def _format(placeholder: str, values: Mapping[str, float | str]) -> str:
    field = _FIELD.fullmatch(placeholder)
    assert field is not None, "templates are checked when the parameters are read"
    value, letter = values[field["name"]], field["letter"]
    if isinstance(value, str):
        return value.encode().decode("latin-1")
    if letter is None:
        # A real keeps its point: without one, a Fortran F format would scale it.
        return exact_text(value, integer=True) if isinstance(value, int) else repr(value)
    spec = f"%{field['flags']}{field['width']}{field['precision'] or ''}{letter.replace('D', 'E')}"
    text = spec % (round(value) if letter == "d" else value)
    if len(text) > int(field["width"] or len(text)):
        raise DeckError(f"{text} does not fit the template's field {{{{{placeholder}}}}}; widen it")
    return text.replace("E", "D") if letter == "D" else text
