"""The cells on one line of a table: what parts them, and which are numbers."""

import csv
import re

from nomadpy.text.cells import outside_quotes
from nomadpy.text.numbers import read_printed
from nomadpy.text.printed_lines import fields_in

SPACES = " "
UNIT_SUFFIX = re.compile(r"\s*(?:\([^()]*\)|\[[^\[\]]*\])$")

_WORD = re.compile(r""""((?:[^"]|"")*)"(?!\S)|'([^']*)'(?!\S)|(\S+)""")
_HEADING = re.compile(r""""([^"]*)"|'([^']*)'|(\S+(?:\s(?:\([^()]*\)|\[[^\[\]]*\]))?)""")
_NO_VALUE = re.compile(r"|-+|\*{2,}|#.*|n/?a|null|none|\?", re.IGNORECASE)
_MARKED = re.compile(r"[-+]?\d*(?:[.,]\d+)+(?:[eEdD][-+]?\d+)?")
_GROUPS = r"[-+]?[1-9]\d{{0,2}}(?:\{0}\d{{3}})+"  # of thousands, parted by a given mark
_MAY_TOUCH = re.compile(r"[\d.][+-]|\*")  # as Fortran's fields do; parting them is slow
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}(?:[ ']\d{3})+(?:[.,]\d+)?")  # 1 234,5 in one cell
_TRAILING_COMMENT = re.compile(r"\s#\s.*")


def is_numeric(cell: str) -> bool:
    """Whether it is meant as a number, whatever its decimal mark."""
    return read_printed(cell) is not None or bool(
        _MARKED.fullmatch(cell) or _SPACED.fullmatch(cell)
    )


def has_no_value(cell: str) -> bool:
    return bool(_NO_VALUE.fullmatch(cell))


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
                f"the mark in {cell} may be for decimals or for thousands; write decimal points, "
                "and no marks for thousands"
            )
    return cell.replace(",", ".")


def separator_of(lines: list[str]) -> str:
    """Judged by the lines that are most like rows of numbers, so that a title has no say."""
    shares = [_share_of_numbers(line) for line in lines]
    best = max(shares, default=0.0)
    rows = [line for line, share in zip(lines, shares, strict=True) if share > 0.6 * best]
    for mark in ";|\t,":
        marked = [row for row in rows if mark in outside_quotes(row.replace("|", " | "))]
        if marked and 2 * len(marked) >= len(rows):
            cells = [split_row(row, mark) for row in marked]
            # Tabs may only align, and commas may be decimal ones, between spaces.
            is_aligned = mark == "\t" and len(set(map(len, cells))) > 1
            bare = (cell for row in marked for cell in outside_quotes(row).split(mark))
            has_spaces = any(_holds_two_numbers(cell, mark) for cell in bare)
            if mark in ";|" or not (is_aligned or has_spaces):
                return mark
    return SPACES


def split_row(line: str, separator: str) -> list[str]:
    line = _TRAILING_COMMENT.sub("", line) if "#" in line and '"' not in line else line
    if separator == SPACES:
        if '"' not in line and "'" not in line:
            return fields_in(line) if _MAY_TOUCH.search(line) else line.split()
        return ["".join(groups).replace('""', '"') for groups in _WORD.findall(line)]
    if separator == "|":
        line = line.strip().removeprefix("|").removesuffix("|")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a cell longer than any number or heading
        cells = line.split(separator)
    return [_unquoted(cell.strip()) for cell in cells]


def split_headings(line: str, separator: str, width: int) -> list[str]:
    """In the way that gives a heading for each column, if there is one."""
    words = ["".join(groups) for groups in _HEADING.findall(line)]
    own = split_row(line, separator)
    if separator != SPACES and len(own) >= max(width, 2):
        return own
    ways = [split_row(line, mark) for mark in ";|," if mark in outside_quotes(line)]
    aligned = [_unquoted(cell) for cell in re.split(r"\s{2,}|\t", line.strip())]
    ways += [aligned, words, own]
    return next((way for way in ways if len(way) == width), words if separator == SPACES else own)


def _unquoted(cell: str) -> str:
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] in "'\"" else cell


def _share_of_numbers(line: str) -> float:
    line = re.sub(r'"[^"]*"', lambda cell: re.sub(r"\s", "_", cell[0]), line)
    words = [word for word in re.split(r"""[\s,;|"]+""", line) if word]
    return sum(map(is_numeric, words)) / (len(words) + 1)


def _holds_two_numbers(cell: str, separator: str) -> bool:
    if separator == "\t" and _SPACED.fullmatch(cell.strip()):
        return False
    return sum(map(is_numeric, cell.split())) > 1 and not re.search(r"[A-Za-z]{2}", cell)
