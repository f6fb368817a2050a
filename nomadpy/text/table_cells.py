"""The cells on one line of a table: what parts them, and which are numbers."""

import csv
import re
from collections.abc import Iterable

from nomadpy.text.cells import outside_quotes
from nomadpy.text.line_numbers import OVERFLOW, RUN_TOGETHER
from nomadpy.text.numbers import read_printed

SPACES = " "
UNIT_SUFFIX = re.compile(r"\s*(?:\([^()]*\)|\[[^\[\]]*\])$")

_WORD = re.compile(r""""(?:[^"]|"")*"(?!\S)|'[^']*'(?!\S)|\S+""")
_NO_VALUE = re.compile(r"|-+|\*{2,}|#.*|n/?a|null|none|\?", re.IGNORECASE)
_MARKED = re.compile(r"[-+]?\d*(?:[.,]\d+)+(?:[eEdD][-+]?\d+)?")
_GROUPS = r"[-+]?[1-9]\d{{0,2}}(?:\{0}\d{{3}})+"  # of thousands, parted by a given mark
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[ ']\d{3})+(?:[.,]\d+)?")  # 1 234,5 in one cell
_TRAILING_COMMENT = re.compile(r"\s#\s.*")
# Fixed-width Fortran fields touch when a value is negative or does not fit: 1.5E+00-2.5E+00.
_TOUCHING = re.compile(r"(?<=[\d.])(?=[+-]\d*\.|\*\*)|(?<=\*\*)(?=[+-]?\d*\.\d)")
_NEEDS_CARE = re.compile(r"""[\d.][+-]|[*"'()\[\]{},;|]""")  # beyond a split at the spaces
_AROUND_NUMBER = "()[]{},;|"

Span = tuple[int, int]


def is_numeric(cell: str) -> bool:
    """Whether it is meant as a number, whatever its decimal mark."""
    return read_printed(cell) is not None or bool(
        _MARKED.fullmatch(cell) or _SPACED.fullmatch(cell)
    )


def has_no_value(cell: str) -> bool:
    return bool(_NO_VALUE.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str:
    """Empty if no cell shows it, or if they differ: 1,200 and 1.200 may both be a thousand."""
    marks = set()
    for cell in cells:
        found = re.search(r"[.,](?=\d*(?:[eEdD][-+]?\d+)?$)", cell)
        if found and found[0] not in marks and is_numeric(cell):
            marks |= set() if re.fullmatch(_GROUPS.format(found[0]), cell) else {found[0]}
    return marks.pop() if len(marks) == 1 else ""


def with_decimal_point(cell: str, mark: str) -> str:
    """`mark` is the table's decimal mark, if it is known. Raises ValueError in case of doubt."""
    if _SPACED.fullmatch(cell):
        return re.sub("[ ']", "", cell).replace(",", ".")
    if not _MARKED.fullmatch(cell):
        return cell
    for decimal, group in (",.", ".,"):
        if re.fullmatch(_GROUPS.format(group) + rf"\{decimal}\d+", cell):
            return cell.replace(group, "").replace(decimal, ".")
    for group in ".,":
        if mark != group and re.fullmatch(_GROUPS.format(group), cell):
            raise ValueError(
                f"the mark in {cell} may be a decimal comma or point, or for thousands; write "
                "decimal points, and no marks for thousands"
            )
    return cell.replace(",", ".")


def separator_of(rows: list[str]) -> str:
    """The first mark that half of the rows have, and that leaves no two numbers in a cell."""
    for mark in ";|\t,":
        bare = [outside_quotes(row.replace("|", " | ")) for row in rows if mark in row]
        bare = [row for row in bare if mark in row]
        if bare and 2 * len(bare) >= len(rows):
            only_aligns = mark == "\t" and len({row.count(mark) for row in bare}) > 1
            cells = (cell.strip() for row in bare for cell in row.split(mark))
            if not only_aligns and not any(_is_several(cell, mark) for cell in cells):
                return mark
    return SPACES


def split_row(line: str, separator: str) -> list[str]:
    line = _TRAILING_COMMENT.sub("", line) if "#" in line and '"' not in line else line
    if separator == SPACES:
        if not _NEEDS_CARE.search(line):
            return line.split()
        return [unquoted(line[start:end]).replace('""', '"') for start, end in word_spans(line)]
    if separator == "|":
        line = line.strip().removeprefix("|").removesuffix("|")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a cell longer than any number or heading
        cells = line.split(separator)
    return [unquoted(cell.strip()) for cell in cells]


def word_spans(line: str) -> list[Span]:
    """The cells between spaces. Brackets and commas around a number are no part of it."""
    spans = []
    for found in _WORD.finditer(_TRAILING_COMMENT.sub("", line) if '"' not in line else line):
        word, start = found[0], found.start()
        core = word.strip(_AROUND_NUMBER)
        pieces = touching_fields(core)
        if core and not all(is_numeric(each) or OVERFLOW.fullmatch(each) for each in pieces):
            spans.append(found.span())
        elif core:
            start += word.index(core)
            for piece in pieces:
                spans.append((start, start := start + len(piece)))
    return spans


def touching_fields(word: str) -> list[str]:
    pieces = [] if RUN_TOGETHER.search(word) else _TOUCHING.split(word)
    if len(pieces) > 1 and all(is_field(each) for each in pieces):
        # A whole number may touch too, as an index does, but 1-2.5 may be a range.
        is_indexed = re.search(r"\d[eEdD][-+]\d\d$", pieces[1])
        if all("." in each or "*" in each for each in pieces[bool(is_indexed) :]):
            return pieces
    return [word]


def is_field(word: str) -> bool:
    return read_printed(word) is not None or bool(OVERFLOW.fullmatch(word))


def unquoted(cell: str) -> str:
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] in "'\"" else cell


def filled_width(cells: list[str]) -> int:
    """How many cells there are, without the empty ones at the end."""
    return next((j for j in range(len(cells), 0, -1) if cells[j - 1]), 0)


def _is_several(cell: str, separator: str) -> bool:
    if separator != "," and _SPACED.fullmatch(cell):
        return False
    numbers = sum(is_numeric(word.strip(_AROUND_NUMBER)) for word in cell.split())
    is_dressed = numbers == 1 and (cell[0] in "([{" or cell[-1] in ")]},") and " " not in cell
    is_aligned = separator == "\t" and numbers and "  " in cell
    if is_aligned or (
        is_dressed and (separator == "\t" or (cell[0] in "([{") != (cell[-1] in ")]}"))
    ):
        return True
    return numbers > 1 and not re.search(r"[A-Za-z]{2}", cell)
