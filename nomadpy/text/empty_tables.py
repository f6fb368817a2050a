"""A table with no rows must fail the call, and no other table may be read in its place."""

import itertools
import re

from nomadpy.text.header import are_units, is_comment, split_headings
from nomadpy.text.labels import lines_with_words
from nomadpy.text.line_numbers import is_real
from nomadpy.text.lines import Line, TextFile, quoted
from nomadpy.text.pointer import Place, ReadError
from nomadpy.text.row_shape import RULE, shape_of
from nomadpy.text.table import TableRow
from nomadpy.text.table_block import Block
from nomadpy.text.table_cells import SPACES
from nomadpy.text.table_reader import TableReader
from nomadpy.text.table_rules import are_alike

_COLUMN_GAP = re.compile(r"\S(?:\s\s+|\t)(?=[^\s\d.+-])")  # between two headings
_SPACED_OUT = re.compile(r"(?:\b\w ){3}")  # as in T I T L E S
_MOST_REPEATS = 20  # of a header, that are looked at


def no_rows(line: Line) -> ReadError:
    return ReadError(f"there is no row of numbers under: {quoted(line[1])}", line[0])


def check_header(file: TextFile, reader: TableReader, heading: str, first: int) -> None:
    """The heading must be this table's own, with no like header from the line `first` up to it."""
    own = _header_with(reader, heading)
    if own is None:
        return
    for line in itertools.takewhile(
        lambda each: each[0] < own.line, lines_with_words(file, heading, first)
    ):
        if _is_like_header(line[1], own):
            raise no_rows(line)
    lower = [
        row for row in reader.head.above if row.line > own.line and len(row.cells) == len(own.cells)
    ]
    if any(not (are_units(row.cells) or is_comment(row.text)) for row in lower):
        # It is no upper half of a header if elsewhere it stands right above rows.
        for number, _ in itertools.islice(file.lines_with(own.text), _MOST_REPEATS):
            if shape_of(file.line(number + 1)).is_row:
                raise no_rows((own.line, own.text))


def check_no_later_header(file: TextFile, reader: TableReader, heading: str) -> None:
    """For the last table with the heading."""
    if own := _header_with(reader, heading):
        for line in lines_with_words(file, heading, reader.block.last[0] + 1):
            if _is_like_header(line[1], own):
                raise no_rows(line)


def has_header_after(file: TextFile, block: Block) -> bool:
    lines = (line for _, line in file.lines(block.last[0] + 1) if not shape_of(line).has_number)
    return any(_COLUMN_GAP.search(line) or shape_of(line).separator != SPACES for line in lines)


def check_no_title_before(file: TextFile, reader: TableReader, title: Line) -> None:
    """The rows are another table's if its title, or a header of no rows, comes before them."""
    head, first = reader.head, reader.lines[0][0]
    headers = {row.line for row in head.above if len(row.cells) == head.width}
    is_past_header = False
    for number, line in itertools.islice(file.lines(title[0] + 1), first - title[0] - 1):
        if not re.search(r"[^\W\d_]", line) or is_comment(line):
            continue
        gaps = len(_COLUMN_GAP.findall(line)) * (not _SPACED_OUT.search(line))
        is_heading = (number in headers or gaps > 0) and not is_real(line)
        is_title = not shape_of(line).assigned and (
            is_past_header or _are_set_alike(file, title, (number, line))
        )
        if not is_heading and (is_title or are_alike(title[1], line)):
            fault = f"there is no row of numbers under {quoted(title[1])} before: {quoted(line)}"
            raise ReadError(fault, number, [Place(first)])
        is_past_header |= is_heading and gaps > 1


def _header_with(reader: TableReader, heading: str) -> TableRow | None:
    rows = (row for row in reader.head.above if len(row.cells) == reader.head.width)
    return next((row for row in rows if heading.casefold() in row.text.casefold()), None)


def _is_like_header(line: str, own: TableRow) -> bool:
    """It is the same line, or has two of the same headings, and is no sentence about them."""
    shape = shape_of(line)
    if quoted(line) == own.text or (is_real(own.text) and are_alike(line, own.text)):
        return True
    shared = set(split_headings(line, "", shape.separator, -1)) & set(own.cells)
    starts_alike = line.split()[0] == own.text.split()[0]
    return len(shared) > 1 and starts_alike and not shape.has_number


def _are_set_alike(file: TextFile, *titles: Line) -> bool:
    """Titles of one rank have one indent, one kind of letters, and a blank line before or none."""
    styles = {(len(text) - len(text.lstrip()), text.isupper()) for _, text in titles}
    before = {bool(RULE.fullmatch(file.line(i - 1))) for i, _ in titles if i > 1}
    return len(styles) == len(before) == 1
