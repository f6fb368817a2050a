"""The forms of keywords that give a value for each variable."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nomadpy.core.numbers import read_number
from nomadpy.parameters.entries import MistakeError, read_text
from nomadpy.parameters.forms import PATH, Form, Value, look_up, real, values_in

Assignment = dict[int, Any]
AT_START = "at X0"  # FIXED_VARIABLE without a value

_INDICES = re.compile(r"(\d{1,9})(-(\d{0,9}))?", re.ASCII)
_INPUT_TYPES = {
    **dict.fromkeys(("R", "REAL"), "R"),
    **dict.fromkeys(("I", "INT", "INTEGER"), "I"),
    **dict.fromkeys(("B", "BIN", "BINARY"), "B"),
    **dict.fromkeys(("C", "CAT", "CATEGORICAL"), "C"),
}


@dataclass(frozen=True)
class Relative:
    """A size given as a fraction of the variable's range, as in r0.1."""

    fraction: float


@dataclass(frozen=True)
class StartLine:
    """An X0 line: whole points, or some coordinates of the point with the given number."""

    points: list[Assignment]
    number: int | None = None


def indices(word: str, dimension: int) -> range:
    """The variables meant by *, i, i-j or i-."""
    if word == "*":
        return range(dimension)
    match = _INDICES.fullmatch(word)
    if match is None:
        raise MistakeError(f"'{word}' is not an index or a range (a full list needs brackets)")
    first = int(match[1])
    last = int(match[3]) if match[3] else dimension - 1 if match[2] else first
    if not first <= last < dimension:
        raise MistakeError(f"'{word}' is not within the indices 0 to {dimension - 1}")
    return range(first, last + 1)


def _assignment(text: str, dimension: int, read: Callable[[str], Any]) -> Assignment:
    if text.startswith(("(", "[")):
        if not text.endswith((")", "]")):
            raise MistakeError("the bracket is not closed; the list must be on one line")
        return _full_list(values_in(text[1:-1], dimension), dimension, read)
    items = values_in(re.sub(r"^\*", "* ", text))
    if len(items) == 1:
        items = ["*", *items]
    if len(items) != 2:
        raise MistakeError(f"found {len(items)} values outside brackets")
    variables = indices(items[0], dimension)
    return {} if _is_unset(items[1]) else dict.fromkeys(variables, read(items[1]))


def _full_list(items: list[str], dimension: int, read: Callable[[str], Any]) -> Assignment:
    if len(items) != dimension:
        raise MistakeError(f"found {len(items)} values, but DIMENSION is {dimension}")
    return {i: read(item) for i, item in enumerate(items) if not _is_unset(item)}


def _is_unset(word: str) -> bool:
    return word.lower() in ("-", "nan")


def _names_a_file(value: Value) -> bool:
    first = next(iter(value.text.split()), "")
    if value.text.startswith(("(", "[", "*")) or read_number(first) is not None:
        return False
    return bool(re.search(r"[A-Za-z_]", first)) and not re.fullmatch(r"[\d.,;eE+-]+", first)


def _lists_in_file(path: Path, dimension: int, read: Callable[[str], Any]) -> list[Assignment]:
    items: list[Any] = []
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        if line.startswith("CACHE_HITS"):
            raise MistakeError(f"{path} is a cache; name it with CACHE_FILE instead")
        try:
            words = values_in(line.partition("#")[0].strip().strip("()[]"), dimension)
            items += [None if _is_unset(word) else read(word) for word in words]
        except MistakeError as mistake:
            raise MistakeError(f"{path}, line {number}: {mistake}") from None
        if len(words) > 1 and re.search(r"^\s*-?\d+,\d+\s*$", line) and dimension == 2:
            _refuse_column_of_decimal_commas(path, number)
    if not items or len(items) % dimension:
        raise MistakeError(f"{path} holds {len(items)} values, but DIMENSION is {dimension}")
    rows = (items[at : at + dimension] for at in range(0, len(items), dimension))
    return [{i: item for i, item in enumerate(row) if item is not None} for row in rows]


def _refuse_column_of_decimal_commas(path: Path, line: int) -> None:
    # Two lines like 1,5 are two points or, as a spreadsheet saves a column, a single one.
    if len(read_text(path).split()) == 2:
        raise MistakeError(
            f"{path}, line {line}: this may be a decimal comma; "
            "write decimals with a point, and put spaces between values"
        )


def _per_variable(value: Value, read: Callable[[str], Any]) -> Assignment:
    if not _names_a_file(value):
        return _assignment(value.text, value.dimension, read)
    path = PATH.parse(value)
    first, *others = _lists_in_file(path, value.dimension, read)
    if others:
        raise MistakeError(f"{path} holds more than DIMENSION = {value.dimension} values")
    return first


def finite(word: str) -> float:
    number = real(word)
    if math.isinf(number):
        raise MistakeError(f"'{word}' is not finite")
    return number


def _not_negative(word: str) -> float:
    number = finite(word)
    if number < 0 or 0 < number < 1e-100 or number > 1e100:
        raise MistakeError(f"'{word}' is negative or out of range")
    return number


def _size(word: str) -> float | Relative:
    return Relative(_not_negative(word[1:])) if word[0] in "rR" else _not_negative(word)


def _fixed(value: Value) -> Assignment:
    if _INDICES.fullmatch(value.text):
        return dict.fromkeys(indices(value.text, value.dimension), AT_START)
    return _per_variable(value, finite)


def _input_type(word: str) -> str:
    return str(look_up(word, _INPUT_TYPES))


def _input_types(value: Value) -> Assignment:
    bare_list = value.text[:1].isalpha() and len(value.text.split()) > 1
    return _assignment(f"({value.text})" if bare_list else value.text, value.dimension, _input_type)


def _with_choices_numbered(value: Value) -> str:
    words = value.items(value.dimension) if value.choices else []
    if len(words) != value.dimension:
        return value.text
    for i, names in value.choices.items():
        words[i] = str(names.index(words[i])) if words[i] in names else words[i]
    return f"( {' '.join(words)} )"


def _variables(value: Value, word: str) -> range:
    word = str(value.names.index(word)) if word in value.names else word
    return indices(word, value.dimension)


def _variable_list(value: Value) -> list[int]:
    return [
        i
        for word in value.text.strip("()[] ").replace(",", " ").split()
        for i in _variables(value, word)
    ]


def _choices(value: Value) -> tuple[int, tuple[str, ...]]:
    variable, *words = re.sub(r"[,()\[\]]", " ", value.text).split() or [""]
    if len(set(words)) < max(len(words), 2) or len(_variables(value, variable)) > 1:
        raise MistakeError("it takes one variable, and two or more different words")
    return _variables(value, variable)[0], tuple(words)


def _start(value: Value) -> StartLine:
    text, dimension = value.text, value.dimension
    if _names_a_file(value):
        return StartLine(_lists_in_file(PATH.parse(value), dimension, finite))
    if text.startswith(("(", "[")):
        return StartLine([_assignment(_with_choices_numbered(value), dimension, finite)])
    if numbered := re.fullmatch(r"(\d{1,9})(\s*[(\[*].*|\s+[\d-]+\s+\S+)", text):
        return StartLine([_assignment(numbered[2].strip(), dimension, finite)], int(numbered[1]))
    return StartLine([_assignment(text, dimension, finite)], 0)


def _row(value: Value) -> list[float]:
    match = re.fullmatch(r"([(\[].*[)\]])\s*,?\s*(?:<?=\s*)?(\S*)", value.text)
    items = (
        value.items()
        if match is None
        else [*values_in(match[1][1:-1].strip("([ ])"), value.dimension), match[2] or "0"]
    )
    if len(items) != value.dimension + 1:
        raise MistakeError(f"found {len(items)} numbers, but DIMENSION is {value.dimension}")
    return list(map(finite, items))


VARIABLES = Form("indices, ranges like 2-5, names, or *", _variable_list, "indices")
CHOICES = Form("a variable's index or name, then its words", _choices, "indices")
FACTORS = Form(
    "( a b - d ), * a, i a or i-j a, or a file name",
    lambda value: _per_variable(value, finite),
    "bracket",
)
ROW = Form("( a1 ... an ) b", _row, "plain")
_FORMS = "( a b - d ), * a, i a or i-j a"
BOUNDS = Form(f"{_FORMS}, or a file name", lambda value: _per_variable(value, real), "bracket")
GRANULES = Form(
    _FORMS, lambda value: _assignment(value.text, value.dimension, _not_negative), "bracket"
)
SIZES = Form(
    f"{_FORMS}, or one value; r0.1 is a tenth of the range",
    lambda value: _assignment(value.text, value.dimension, _size),
    "bracket",
)
FIXED = Form(f"{_FORMS}, a file name, or i or i-j alone for the X0 value", _fixed, "bracket")
INPUT_TYPES = Form("( R I B C ), * I, i I or i-j I", _input_types, "bracket")
START = Form(
    "( a b c ), * a, i-j a, any of them after a point number, or a file", _start, "bracket"
)
