"""The forms of keywords that give a value for each variable."""

import math
import os
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from nomadpy.parameters.syntax.entries import MistakeError
from nomadpy.parameters.syntax.forms import Form, Value, look_up, real, values_in
from nomadpy.parameters.syntax.indices import INDICES, NAMED, indices, is_named
from nomadpy.parameters.syntax.path_forms import PATH
from nomadpy.parameters.syntax.tables import read_points
from nomadpy.text.cells import (
    Choices,
    outside_quotes,
    split_cells,
    split_choices,
    without_brackets,
    without_comment,
)
from nomadpy.text.numbers import read_number

Assignment = dict[int, Any]
AT_START = "at X0"  # FIXED_VARIABLE without a value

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


def _assignment(text: str, value: Value, read: Callable[[str], Any]) -> Assignment:
    dimension, choices = value.dimension, value.choices
    if value.names and (pairs := _named_pairs(text, value)):
        return _values(
            {i: word for name, word in pairs for i in indices(name, value)}, read, choices
        )
    if text.startswith(("(", "[")):
        if not text.endswith((")", "]")):
            raise MistakeError("the bracket is not closed; the list must be on one line")
        items = _items(text[1:-1], dimension, choices)
        if len(items) != dimension:
            raise MistakeError(f"found {len(items)} values, but DIMENSION is {dimension}")
        return _values(dict(enumerate(items)), read, choices)
    items = _items(re.sub(r"^\*", "* ", text), None, choices)
    if len(items) == 1:
        items = ["*", *items]
    if len(items) != 2:
        raise MistakeError(f"found {len(items)} values outside brackets")
    if re.fullmatch(r"[1-9]\d{0,2} 0\d\d", text) and not choices:
        raise MistakeError(f"'{text}' is ambiguous; write thousands with digits alone")
    return _values(dict.fromkeys(indices(items[0], value), items[1]), read, choices)


def _named_pairs(text: str, value: Value) -> list[tuple[str, str]]:
    """Of `span 10`, `span = 10` or `span 10 skin 2`; none if the text starts with no name."""
    text = re.sub(r"(?<![^\s,])([\w-]+)\s*[=:]\s*(?=(?:[^\"]*\"[^\"]*\")*[^\"]*$)", r"\1 ", text)
    first, *rest = text.split() or [""]
    is_choice = any(text in words for words in value.choices.values())
    if is_choice or not (is_named(first, value) or (rest and NAMED.fullmatch(first))):
        return []
    items = _items(text, None, value.choices)
    if len(items) % 2:
        indices(first, value)
        raise MistakeError(f"a name has no value; write one after each, as in {first} 1")
    return list(zip(items[::2], items[1::2], strict=True))


def _items(text: str, count: int | None, choices: Choices) -> list[str]:
    if not choices:
        return values_in(text.replace('"', " "), count)
    try:
        return list(filter(None, split_cells(text, count, choices)))
    except ValueError as error:
        raise MistakeError(str(error)) from None


def _values(words: dict[int, str], read: Callable[[str], Any], choices: Choices) -> Assignment:
    """A choice may be given as its word or, failing that, as its index."""
    values = {}
    for i, word in words.items():
        if word in choices.get(i, ()):
            values[i] = float(choices[i].index(word))
        elif not _is_unset(word):
            if i in choices and read_number(word) is None:
                raise MistakeError(f"'{word}' is no choice; write one of {', '.join(choices[i])}")
            values[i] = read(word)
    return values


def _is_unset(word: str) -> bool:
    return word.lower() in ("-", "nan")


def _names_a_file(value: Value) -> bool:
    if any(value.text in words for words in value.choices.values()):
        return False
    first = next(iter(value.text.split()), "")
    if value.text.startswith(("(", "[", "*")) or read_number(first) is not None:
        return False
    if value.names and NAMED.fullmatch(re.split("[=:]", first)[0]) and not _is_file(value):
        words = re.split(r"[\s=:]+", value.text)
        # Otherwise it is more likely a file that is missing, as in `my start.txt`.
        if is_named(words[0], value) or (words[1:] and not re.search(r"/|\.[A-Za-z]", value.text)):
            return False
    return bool(re.search(r"[A-Za-z_]", first)) and not re.fullmatch(r"[\d.,;eE+-]+", first)


def _is_file(value: Value) -> bool:
    return os.path.isfile(value.directory / value.text)


def _lists_in_file(
    value: Value, read: Callable[[str], Any], may_skip_rows: bool = False
) -> list[Assignment]:
    path, lists = PATH.parse(value), []
    for cells in read_points(path, value, may_skip_rows):
        assignment: Assignment = {}
        for i, cell in enumerate(cells):
            try:
                assignment |= _values({i: cell.text}, read, value.choices)
            except MistakeError as mistake:
                raise MistakeError(f"{path}, line {cell.line}: {mistake}") from None
        lists.append(assignment)
    return lists


def _per_variable(value: Value, read: Callable[[str], Any]) -> Assignment:
    if not _names_a_file(value):
        return _assignment(_point_text(value), value, read)
    first, *others = _lists_in_file(value, read)
    if others:
        raise MistakeError(
            f"{PATH.parse(value)} holds more than DIMENSION = {value.dimension} values"
        )
    return first


def _numbers(value: Value, read: Callable[[str], Any]) -> Assignment:
    return _per_variable(replace(value, choices={}), read)


def _point_text(value: Value) -> str:
    """Where there are choices, quotes matter, except for those around the whole list."""
    text = without_comment(value.raw)
    return text if value.choices and not re.match(r"""["'][(\[*\d]""", text) else value.text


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
    if INDICES.fullmatch(value.text):
        return dict.fromkeys(indices(value.text, value), AT_START)
    if _is_list_of_names(value):
        return dict.fromkeys(_variable_list(value), AT_START)
    return _per_variable(value, finite)


def _is_list_of_names(value: Value) -> bool:
    """As against a name and its choice, a list of choices, or a file."""
    words = value.text.strip("()[] ").replace(",", " ").split()
    is_names = all(NAMED.fullmatch(word) and read_number(word) is None for word in words)
    if not (value.names and words and is_names) or _is_file(value):
        return False
    is_choice = any(words[-1] in choices for choices in value.choices.values())
    takes_word = len(words) > 1 and value.positions.get(words[0]) in value.choices
    return not is_choice and (is_named(words[-1], value) or not takes_word)


def _input_type(word: str) -> str:
    return str(look_up(word, _INPUT_TYPES))


def _input_types(value: Value) -> Assignment:
    words = value.text.replace(",", " ").split()
    is_list = value.text[:1].isalpha() and len(value.text.split()) > 1
    if is_list and value.names:
        is_full = len(words) == value.dimension and all(w.upper() in _INPUT_TYPES for w in words)
        is_list = is_full or (words[0].upper() in _INPUT_TYPES and not is_named(words[0], value))
        if is_full and is_named(words[0], value):
            value.notify(f"read as a type for each variable; for one, write {words[0]}={words[1]}")
    text = f"({value.text})" if is_list else value.text
    return _assignment(text, replace(value, choices={}), _input_type)


def _unworded(value: Value, read: Callable[[str], Any]) -> Assignment:
    return _assignment(value.text, replace(value, choices={}), read)


def _variable_list(value: Value) -> list[int]:
    words = value.text.strip("()[] ").replace(",", " ").split()
    return [i for word in words for i in indices(word, value)]


def _choices(value: Value) -> tuple[int, tuple[str, ...]]:
    text = without_brackets(value.raw.strip() if value.literal else without_comment(value.raw))
    text = text[1:-1] if re.fullmatch(r"""(["'])(?:(?!\1).)*\1""", text) else text
    match = re.fullmatch(r"""["']?([^\s,:(\["']*)["']?[\s,:]*(.*)""", text, re.DOTALL)
    assert match is not None, "every part of the pattern is optional"
    variables = indices(match[1], value)
    if len(variables) > 1:
        raise MistakeError("it takes one variable, and two or more different words")
    return variables[0], checked_choices(match[2], value.literal, "it takes one variable, and")


def checked_choices(text: str, literal: bool, subject: str) -> tuple[str, ...]:
    """`subject` opens the mistake of too few words."""
    listed = without_brackets(text)
    try:
        words = split_choices(listed)
    except ValueError as error:
        raise MistakeError(str(error)) from None
    if len(set(words)) < max(len(words), 2):
        twice = [word for word, count in Counter(words).items() if count > 1]
        remedy = f"; list {twice[0]} once" if twice else ""
        raise MistakeError(f"{subject} two or more different words{remedy}")
    if not all(word.strip() and word.replace("\t", " ").isprintable() for word in words):
        raise MistakeError("a choice is empty or holds a control character; give it a plain name")
    if not literal and re.search(r"\s(%|!|//)\s+[A-Za-z]", outside_quotes(listed)):
        raise MistakeError("%, ! and // start a comment only at the start of a line; write #")
    return tuple(words)


def _start(value: Value) -> StartLine:
    if _names_a_file(value):
        return StartLine(_lists_in_file(value, finite, may_skip_rows=True))
    text, number = _point_text(value), None
    if not text.startswith(("(", "[")):
        numbered = re.fullmatch(r"(\d{1,9})(\s*[(\[*].*|\s+[\d-]+\s+\S.*)", text)
        named = re.fullmatch(r"(\d{1,9})\s+(([\w-]+)[\s=:]+\S.*)", text) if value.names else None
        if named and not any(named[2] in words for words in value.choices.values()):
            numbered = named
        text, number = (numbered[2].strip(), int(numbered[1])) if numbered else (text, 0)
    return StartLine([_assignment(text, value, finite)], number)


def _row(value: Value) -> list[float]:
    match = re.fullmatch(r"([(\[].*[)\]])\s*,?\s*(?:<?=\s*)?(\S*)", value.text)
    if match is None:
        items = value.items()
    else:
        items = [*values_in(match[1][1:-1].strip("([ ])"), value.dimension), match[2] or "0"]
    if len(items) != value.dimension + 1:
        raise MistakeError(f"found {len(items)} numbers, but DIMENSION is {value.dimension}")
    return list(map(finite, items))


VARIABLES = Form("indices, ranges like 2-5, names, or *", _variable_list, "indices")
CHOICES = Form("a variable's index or name, then its words", _choices, "choices")
FACTORS = Form(
    "( a b - d ), * a, i a or i-j a, or a file name",
    lambda value: _numbers(value, finite),
    "bracket",
)
ROW = Form("( a1 ... an ) b", _row, "plain")
_FORMS = "( a b - d ), * a, i a or i-j a"
BOUNDS = Form(f"{_FORMS}, or a file name", lambda value: _numbers(value, real), "bracket")
GRANULES = Form(_FORMS, lambda value: _unworded(value, _not_negative), "bracket")
SIZES = Form(
    f"{_FORMS}, or one value; r0.1 is a tenth of the range",
    lambda value: _unworded(value, _size),
    "bracket",
)
FIXED = Form(f"{_FORMS}, a file name, or i or i-j alone for the X0 value", _fixed, "point")
INPUT_TYPES = Form("( R I B C ), * I, i I or i-j I", _input_types, "bracket")
START = Form("( a b c ), * a, i-j a, any of them after a point number, or a file", _start, "point")
