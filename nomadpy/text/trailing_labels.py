"""A number whose label comes after it, as in `12.5 total mass`: a row that is in no table."""

import itertools
import re
from collections.abc import Iterator

from nomadpy.text.labels import MOST_CANDIDATES, letters, lines_with_words, nth, section
from nomadpy.text.line_numbers import is_continued, numbers_on
from nomadpy.text.lines import Line, TextFile, quoted
from nomadpy.text.numbers import read_printed
from nomadpy.text.pointer import Place, Pointer, ReadError
from nomadpy.text.row_shape import shape_of

_WORD = re.compile(r"\S+")


def is_trailing(pointer: Pointer) -> bool:
    """Whether it names its row by words that follow the number, as COLUMN 1 ROW WHERE 2 = mass."""
    own = pointer.target
    return bool(pointer.where) and all(
        isinstance(own, int) and isinstance(j, int) and j > own and read_printed(word) is None
        for j, word in pointer.where
    )


def read_trailing(file: TextFile, pointer: Pointer) -> tuple[float, Place, str] | None:
    """With its line; None if no line has the words. Repeats count as those of AFTER do."""
    later = _lines(file, pointer)
    if (first := next(later, None)) is None:
        return None
    lines = itertools.chain([first], later)
    if pointer.under:
        found = [first]
    elif pointer.occurrence:
        found = [nth(lines, pointer.occurrence, pointer.where[0][1])]
    else:
        found = list({letters(line[1]): line for line in lines}.values())
    column = int(pointer.target) - 1
    cells = [(i, list(_WORD.finditer(line))[column]) for i, line in found[-MOST_CANDIDATES:]]
    places = [Place(i, cell.start()) for i, cell in cells]
    if len(places) > 1:
        raise ReadError("several lines have those words; say which is meant", 0, places)
    cell, line = cells[0][1], found[0][1]
    number = next(numbers_on(line, cell.start()), None)
    is_cell = number and number.start == cell.start() and number.is_clear
    if (
        number
        and is_cell
        and not is_continued(number.word, line[number.start + len(number.word) :])
    ):
        value = read_printed(number.word)
        if value is not None and line[number.end : cell.end()] in ("", "%", ",", ":", ";"):
            return value, places[0], quoted(line)
    raise ReadError(f"'{cell[0][:40]}' is not a number, in: {quoted(line)}", places[0].line)


def _lines(file: TextFile, pointer: Pointer) -> Iterator[Line]:
    (title, _), end = section(file, pointer) if pointer.under else ((0, ""), None)
    for number, line in lines_with_words(file, pointer.where[0][1], title + 1):
        if end and number >= end:
            return
        cells = dict(enumerate(line.split(), start=1))
        has_words = all(cells.get(int(j)) == word for j, word in pointer.where)
        if has_words and not shape_of(line).is_row:
            yield number, line
