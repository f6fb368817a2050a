"""Templates of a simulator's input deck. They substitute, and never execute."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Context, Decimal

_PLACEHOLDER = re.compile(r"\{\{(?!\{)([^{}\n]*)\}\}")
_FIELD = re.compile(
    r"""\s*(?P<name>\w+)\s*
    (?::\s*(?: %?(?P<printf>[-+0]*(?P<least>\d{0,2})(?:\.\d{1,2})?[eEfgGdD])
             | (?P<width>[1-9]\d?) )\s*)?""",
    re.ASCII | re.VERBOSE,
)
_LONGEST_BARE = 20  # characters; CalculiX drops any further ones without a word


class DeckError(ValueError):
    """A template is wrong, or a value does not fit its field."""


@dataclass(frozen=True)
class Field:
    """`{{name}}`, `{{name:width}}` or `{{name:printf}}`. A width of 0 stands for none."""

    placeholder: str
    name: str
    width: int
    printf: str

    def text(self, value: float | str) -> str:
        """Raises DeckError if the value does not fit."""
        if isinstance(value, str):
            text = value.encode().decode("latin-1")
            return text if self.printf else self._checked(text.ljust(self.width))
        if self.printf:
            spec = self.printf.replace("D", "E")
            text = self._checked(f"%{spec}" % (round(value) if spec.endswith("d") else value))
            return text if spec == self.printf else text.replace("E", "D")
        text = str(value)
        if not self.width:
            is_short = len(text) <= _LONGEST_BARE
            return text if is_short else _fitted(float(value), _LONGEST_BARE, is_terse=False)
        if isinstance(value, float) and (len(text) > self.width or "." not in text):
            text = _fitted(value, self.width, is_terse=True)
        return self._checked(text.rjust(self.width))

    def read(self, value: float) -> float:
        """What the simulator finds in the field. A value that does not fit is left to fail."""
        try:
            return float(self.text(value).replace("D", "E")) + 0.0
        except DeckError:
            return value

    def _checked(self, text: str) -> str:
        if len(text) > (self.width or len(text)):
            shown = text.encode("latin-1").decode()
            raise DeckError(
                f"{shown} does not fit the template's field {self.placeholder}; widen it"
            )
        return text


@dataclass(frozen=True)
class Template:
    """`text` is the file's bytes as Latin-1, so all but the fields is written back as it was."""

    target: str
    text: str

    def fields(self, known: set[str]) -> list[Field]:
        """Raises DeckError on a field that cannot be filled."""
        fields = []
        for match in _PLACEHOLDER.finditer(self.text):
            field = _field(match)
            if field is None or field.name not in known:
                line = self.text.count("\n", 0, match.start()) + 1
                raise DeckError(
                    f"line {line}: {match[0]} is not a known name with an optional format; "
                    "write {{name}}, {{name:8}} or {{name:12.5E}} with one of "
                    + ", ".join(sorted(known))
                )
            fields.append(field)
        return fields

    def fill(self, values: Mapping[str, float | str]) -> bytes:
        def filled(match: re.Match[str]) -> str:
            field = _field(match)
            assert field is not None, "templates are checked when the parameters are read"
            return field.text(values[field.name])

        return _PLACEHOLDER.sub(filled, self.text).encode("latin-1")


def _field(placeholder: re.Match[str]) -> Field | None:
    if not (parts := _FIELD.fullmatch(placeholder[1])):
        return None
    width = int(parts["width"] or parts["least"] or 0)
    return Field(placeholder[0], parts["name"], width, parts["printf"] or "")


def _fitted(value: float, width: int, is_terse: bool) -> str:
    """With as many digits as fit. If none do, the text is too long."""
    exact = Decimal(repr(value))
    for count in range(len(exact.as_tuple().digits), 0, -1) if math.isfinite(value) else ():
        for text in _spellings(exact.normalize(Context(prec=count)), is_terse):
            if len(text) <= width and math.isfinite(float(text)):
                return text
    return repr(value)


def _spellings(number: Decimal, is_terse: bool) -> Iterator[str]:
    """The most usual first. Each has a point: without one, a Fortran F format would scale it.

    Only a terse one may begin or end at its point, which JSON and TOML do not allow.
    """
    sign, digits = "-" * number.is_signed(), "".join(map(str, number.as_tuple().digits))
    whole, _, fraction = f"{number.copy_abs():f}".partition(".")
    forms = [(whole, fraction, "")]
    for point in (*range(1, len(digits) + 1), 0):  # moving it may shorten the exponent
        forms.append((digits[:point], digits[point:], f"e{number.adjusted() + 1 - point}"))
    for whole, fraction, exponent in forms:
        yield f"{sign}{whole or 0}.{fraction or 0}{exponent}"
        if is_terse:
            yield f"{sign}{whole.lstrip('0') if fraction else whole}.{fraction}{exponent}"
