"""Lines whose values may be words with spaces, commas or brackets in them.

A quote opens only at the start of a cell. Within quotes it is doubled, as in CSV and Fortran.
"""

import re
from collections.abc import Iterable, Mapping

from nomadpy.text.decoding import split_values
from nomadpy.text.numbers import read_number

Choices = Mapping[int, tuple[str, ...]]

COMMENT_MARKS = ("#", "%", "!", "//")  # of a whole line; after a value, only # starts a comment
COMMENT = re.compile(r"(?<!1\.)#|#(?!IN[FD]|[QS]NAN|[IJQ]O?\b)")  # 1.#INF is a number
_QUOTED = r"""(?:"(?:[^"]|"")*"|'(?:[^']|'')*')"""
_BRACKETED = r"\([^()]*\)|\[[^\[\]]*\]"
_QUOTED_CELL = re.compile(rf"(?<![^\s,;(\[]){_QUOTED}")
_PHRASE = re.compile(r"""[^\s,;"'][^"]*""")  # what could be meant without quotes
_NEEDS_QUOTES = re.compile(r"""[\s,;#"']|^[(\[%!]|^//|^$""")


def quoted(word: str) -> str:
    """The word, written so that it reads back as one cell."""
    has_open_bracket = re.search(r"[()\[\]]", re.sub(_BRACKETED, "", word))
    if has_open_bracket or _NEEDS_QUOTES.search(word):
        return '"' + word.replace('"', '""') + '"'
    return word


def outside_quotes(text: str) -> str:
    """The text with each quoted cell blanked out by as many letters."""
    return _QUOTED_CELL.sub(lambda match: "q" * len(match[0]), text)


def without_comment(text: str) -> str:
    return text[: len(COMMENT.split(outside_quotes(text))[0])].strip()


def without_brackets(text: str) -> str:
    """What is within a pair of brackets that encloses the whole text, or else the text."""
    depth = 0
    if text.startswith(("(", "[")):
        for bracket in re.finditer(r"[()\[\]]", outside_quotes(text)):
            depth += 1 if bracket[0] in "([" else -1
            if depth == 0:
                return text[1:-1].strip() if bracket.end() == len(text) else text
    return text


def split_choices(text: str) -> list[str]:
    """Words between spaces and commas. Raises ValueError on a quote that is not closed."""
    return [_unquoted(match[0]) for match in _cells(text, ",", ())]


def split_cells(text: str, count: int | None, choices: Choices) -> list[str]:
    """As `split_values`, with quoted cells, and with "" for each cell that is empty.

    `count` is the number of cells expected. A choice needs no quotes where it cannot be mistaken.
    """
    text = text if choices else text.replace("\N{EN DASH}", "-")
    cells: list[str] = []
    shape, end = "", 0
    for match in _cells(text, ",;", _phrases(choices)):
        gap, cell = text[end : match.start()], match[0]
        cells += [""] * (gap.count(",") + gap.count(";") - bool(end))
        cells.append(_unquoted(cell))
        shape += gap + re.sub(r"[\s,;]", "_", cell)
        end = match.end()
    cells += [""] * (text.count(",", end) + text.count(";", end))
    # A comma between every two cells is no decimal one, if they are as many as expected.
    if len(cells) != count or shape.count(",") != len(cells) - 1:
        filled = len(shape.replace(",", " ").replace(";", " ").split())
        split_values(shape, filled if "" in cells else count)
    return cells


def _phrases(choices: Choices) -> list[str]:
    """The choices of several words, except those whose first word is a value by itself."""
    words = {word for each in choices.values() for word in each}
    firsts = {word: re.split(r"[\s,;]", word)[0] for word in words if _PHRASE.fullmatch(word)}
    found = [w for w, first in firsts.items() if first not in words and read_number(first) is None]
    return sorted(found, key=lambda word: (-len(word), word))


def _cells(text: str, separators: str, phrases: Iterable[str]) -> Iterable[re.Match[str]]:
    whole = "|".join([_QUOTED, *map(re.escape, phrases)])
    bare = rf"(?:{_BRACKETED}|[^\s{separators}])+"
    return re.finditer(rf"(?:{whole})(?![^\s{separators}])|{bare}", text)


def _unquoted(cell: str) -> str:
    quote = cell[0]
    if quote not in "\"'":
        return cell
    if not re.fullmatch(_QUOTED, cell):
        raise ValueError(f"the quote in {cell[:40]} is not closed")
    return cell[1:-1].replace(2 * quote, quote)
