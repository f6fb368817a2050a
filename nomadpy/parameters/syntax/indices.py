"""How a line refers to variables: by index, by name, or by a range of either."""

import re

from nomadpy.parameters.syntax.entries import MistakeError
from nomadpy.parameters.syntax.forms import Value
from nomadpy.text.spelling import suggestion

INDICES = re.compile(r"(\d{1,9})(-(\d{0,9}))?", re.ASCII)
NAMED = re.compile(r"([A-Za-z_]\w*|\d{1,9}(?=-[A-Za-z_]))(-([A-Za-z_]\w*|\d{0,9}))?", re.ASCII)


def indices(word: str, value: Value) -> range:
    """The variables meant by *, i, i-j or i-."""
    dimension = value.dimension
    if word == "*":
        return range(dimension)
    match = INDICES.fullmatch(word) or (NAMED.fullmatch(word) if value.names else None)
    if match is None:
        raise MistakeError(f"'{word}' is not an index or a range (a full list needs brackets)")
    first = position(match[1], value)
    last = position(match[3], value) if match[3] else dimension - 1 if match[2] else first
    if first > last and match.re is NAMED:
        raise MistakeError(f"{match[1]} comes after {match[3]}; swap them")
    if not first <= last < dimension:
        raise MistakeError(f"'{word}' is not within the indices 0 to {dimension - 1}")
    return range(first, last + 1)


def position(word: str, value: Value) -> int:
    if word.isdecimal():
        return int(word)
    if word not in value.positions:
        raise MistakeError(f"{word} is no variable; {suggestion(word, value.names, 'variables')}")
    return value.positions[word]


def is_named(word: str, value: Value) -> bool:
    """Whether the word is a variable's name, or a range with one."""
    match = NAMED.fullmatch(word)
    return match is not None and (match[1] in value.positions or match[3] in value.positions)
