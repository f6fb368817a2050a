"""COLUMN and ROW: the one table that the user's words leave, and the values in it."""

import itertools
import re
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from nomadpy.text.empty_tables import (
    check_header,
    check_no_later_header,
    check_no_title_before,
    has_header_after,
    no_rows,
)
from nomadpy.text.labels import MOST_CANDIDATES, lines_with_words, section
from nomadpy.text.line_numbers import is_real
from nomadpy.text.lines import Line, TextFile, quoted
from nomadpy.text.numbers import read_printed
from nomadpy.text.pointer import Column, Place, Pointer, ReadError
from nomadpy.text.row_shape import NUMBER, WORD, Shape, shape_of
from nomadpy.text.table import TableRow
from nomadpy.text.table_block import Block
from nomadpy.text.table_cells import SPACES, is_numeric
from nomadpy.text.table_finder import blocks_in
from nomadpy.text.table_reader import TableReader, too_long
from nomadpy.text.trailing_labels import is_trailing, read_trailing

_PAGE_HEAD = 12  # lines after a form feed in which a title may be repeated
_SPARE_HEADERS = 20  # more than are counted, since a heading may also be mentioned or repeated
_SAMPLED_ROWS = 200  # beside the row that is read; they show the table's decimal mark


@dataclass(frozen=True)
class Cells:
    values: tuple[float, ...]
    place: Place
    line: int  # where `shown` is
    shown: str


@dataclass(frozen=True)
class _Options:
    file: TextFile
    pointer: Pointer
    has_dates: bool
    has_gaps: bool

    def reader(self, block: Block) -> TableReader:
        return TableReader(block, self.file, self.has_dates, self.has_gaps)


def read_column(file: TextFile, pointer: Pointer) -> Cells:
    """Raises ReadError."""
    try:
        return _in_table(file, pointer)
    except ReadError as error:
        has_rows = any(each.offset is not None for each in error.candidates)
        if has_rows or not (is_trailing(pointer) and (found := read_trailing(file, pointer))):
            raise
    value, place, line = found
    return Cells((value,), place, place.line, f"{line} (column {pointer.target})")


def _in_table(file: TextFile, pointer: Pointer) -> Cells:
    readers = find_tables(file, pointer)
    if pointer.where:
        reader, line = _row_where(readers, pointer)
    elif pointer.row:
        reader, line = readers[0], _nth_row(readers[0], pointer.row)
        if pointer.row > 0:
            reader.check_top(pointer.target)
    else:
        return _vector(readers[0], pointer.target)
    column, row = reader.head.column(pointer.target), reader.row(line)
    reader.check_not_cut(line)
    if isinstance(pointer.target, str) or not _may_count_cells(reader, row, column):
        reader.check_width(row)
    sample = map(reader.row, reader.lines[: _SAMPLED_ROWS * ("," in line[1] or ";" in line[1])])
    whole = [each for each in (row, *sample) if len(each.cells) == reader.head.width]
    value = reader.table_of(whole).number(row, column)
    heading = reader.head.headings[column : column + 1]
    shown = f"{row.text} (column {column + 1}{''.join(f', {each}' for each in heading if each)})"
    return Cells((value,), Place(line[0], reader.offset(line, column)), line[0], shown)


def find_tables(
    file: TextFile, pointer: Pointer, has_dates: bool = False, has_gaps: bool = False
) -> list[TableReader]:
    """One, unless ROW WHERE is to choose among them. Raises ReadError."""
    options = _Options(file, pointer, has_dates, has_gaps)
    return [options.reader(_first_under(options))] if pointer.under else _in_file(options)


def _blocks(options: _Options, title: Line | None = None, first: int = 1) -> Iterator[Block]:
    pointer = options.pointer

    def on_long(block: Block) -> None:
        if pointer.row == 0 and _has_column(options, block):
            raise too_long(block)

    lines = options.file.lines(title[0] + 1 if title else first)
    return blocks_in(lines, title, options.has_dates, on_long)


def _has_column(options: _Options, block: Block) -> bool:
    wanted = options.pointer.target
    if isinstance(wanted, int):
        return block.shape.width >= wanted or any(
            shape_of(text).width >= wanted for _, text in block.rows[1:_SAMPLED_ROWS]
        )
    word = wanted.split()[0].casefold()
    is_near = any(word in text.casefold() for _, text in block.above)
    return is_near and options.reader(block).head.find(wanted) is not None


def _in_file(options: _Options) -> list[TableReader]:
    pointer = options.pointer
    found = _headed(options) if isinstance(pointer.target, str) else _wide_enough(options)
    if k := pointer.occurrence:
        if abs(k) > len(found):
            raise ReadError(f"there is no OCCURRENCE {k}; {len(found)} tables have that column")
        found = [found[k - (k > 0)]]
    readers = [options.reader(each) for each in found]
    readers = [each for each in readers if _is_exact(each, pointer.target)] or readers
    if len(readers) > 1 and not (pointer.where and isinstance(pointer.target, str)):
        places = [Place(each.lines[0][0]) for each in readers[:MOST_CANDIDATES]]
        fault = f"several tables have the column {pointer.target}; say which is meant"
        hint = ", or take the last with OCCURRENCE -1" * (len(readers) > MOST_CANDIDATES)
        raise ReadError(fault + hint, places[1].line, places)
    if isinstance(pointer.target, str):
        check_header(options.file, readers[-1], pointer.target, readers[-1].lines[0][0])
    return readers


def _headed(options: _Options) -> list[Block]:
    pointer, found = options.pointer, _at_the_end(options)
    if not found:
        found, largest = _headed_from(options, 1)
        if not found:
            raise _no_column(options, largest)
    if pointer.occurrence <= 0 and not pointer.where and not _is_settled(found, options):
        check_no_later_header(options.file, options.reader(found[-1]), str(pointer.target))
    return found


def _at_the_end(options: _Options) -> list[Block]:
    """Spares going through a long log for its last tables. Empty if earlier ones may matter."""
    pointer = options.pointer
    if (k := -pointer.occurrence or pointer.row == -1) <= 0:
        return []
    lines = deque(options.file.lines_with(str(pointer.target)), maxlen=k + _SPARE_HEADERS)
    if len(lines) < k + _SPARE_HEADERS:
        return []
    found, _ = _headed_from(options, lines[0][0])
    is_exact = bool(found) and _is_exact(options.reader(found[-1]), pointer.target)
    return found * (len(found) > k if pointer.occurrence else is_exact)


def _headed_from(options: _Options, first: int) -> tuple[list[Block], Block | None]:
    """With the largest of all the tables, for a message."""
    pointer, found, largest = options.pointer, list[Block](), None
    for block in _blocks(options, first=first):
        largest = max(block, largest or block, key=_size)
        # A line of a log has a heading only right above it.
        is_near = block.is_sure or (block.is_headed and not block.shape.assigned)
        if not (is_near and _has_column(options, block)):
            continue
        if found and not found[-1].is_sure and found[-1].above[-1] in block.above:
            if not block.is_sure:
                continue
            found.pop()  # a subtitle, between this header and its rows
        if (pointer.row == -1 or pointer.where) and not pointer.occurrence:
            found = [
                each
                for each in found
                if not _are_repeats(options, each, block) or _meets_conditions(options, each)
            ]
        if _is_settled(found := [*found[min(pointer.occurrence, 0) :], block], options):
            break
    return found, largest


def _wide_enough(options: _Options) -> list[Block]:
    """Lines of a log that hold numbers are a table only where there is no other."""
    pointer, found, lesser, largest = options.pointer, list[Block](), None, None
    repeats = Counter[Shape]()
    for block in _blocks(options):
        largest = max(block, largest or block, key=_size)
        if not _has_column(options, block):
            continue
        if not block.is_sure:
            is_table = block.count > 2 or block.shape.separator != SPACES or not block.is_followed
            repeats[block.shape] += bool(block.shape.assigned)
            is_table |= (
                is_real(block.last[1])
                and not block.shape.assigned
                and (block.count > 1 or block.is_headed)
            )
            lesser = block if is_table and (not lesser or block.count > lesser.count) else lesser
        elif _is_settled(found := [*found[min(pointer.occurrence, 0) :], block], options):
            break
    if lesser and largest and not largest.is_sure and not has_header_after(options.file, lesser):
        if repeats[lesser.shape] > 1:
            fault = (
                f"lines such as '{quoted(lesser.last[1])}' are no table, but come in many places"
            )
            raise ReadError(f"{fault}; read them with AFTER, or say UNDER what", lesser.last[0])
        found = [lesser]
    if not found:
        raise _no_column(options, largest)
    return found


def _size(block: Block) -> tuple[bool, int]:
    return block.is_sure, block.count


def _is_settled(found: list[Block], options: _Options) -> bool:
    """Whether later tables can change nothing."""
    pointer = options.pointer
    if pointer.occurrence or len(found) <= MOST_CANDIDATES:
        return len(found) == pointer.occurrence
    is_chosen_by_row = pointer.where and isinstance(pointer.target, str)
    return not is_chosen_by_row or sum(_meets_conditions(options, each) for each in found) > 1


def _meets_conditions(options: _Options, block: Block) -> bool:
    pointer = options.pointer
    return bool(pointer.where) and any(_rows_where(options.reader(block), pointer, is_sole=False))


def _is_exact(reader: TableReader, heading: Column) -> bool:
    return any(heading in row.cells for row in reader.head.above)


def _are_repeats(options: _Options, earlier: Block, later: Block) -> bool:
    """Whether both have the column under the very same heading."""
    return earlier.above[-1][1] == later.above[-1][1] or all(
        _is_exact(options.reader(each), options.pointer.target) for each in (earlier, later)
    )


def _no_column(options: _Options, largest: Block | None) -> ReadError:
    wanted = options.pointer.target
    lines = lines_with_words(options.file, wanted) if isinstance(wanted, str) else iter(())
    header = next(lines, None)
    is_table = largest and (largest.is_sure or not largest.is_followed)
    if largest and is_table and (header is None or header in largest.above):
        options.reader(largest).head.column(wanted)
    if header:
        return no_rows(header)
    if options.file.line(1).startswith(("PK\3\4", "\xd0\xcf")):
        return ReadError("it is a workbook or another binary file; save it as CSV")
    return ReadError("it has no row of numbers")


def _first_under(options: _Options) -> Block:
    title, end = section(options.file, options.pointer)
    title, wanted = _on_first_page(options, title), options.pointer.target
    first = None
    for block in _blocks(options, title):
        if end and block.rows[0][0] >= end:
            break
        if isinstance(wanted, str):
            first = first or (block if block.is_sure else None)
            if _has_column(options, block):
                check_header(options.file, options.reader(block), wanted, title[0])
                return block
        elif block.is_sure or _is_under_title(block, title):
            check_no_title_before(options.file, options.reader(block), title)
            return block
    if first:
        options.reader(first).head.column(wanted)
    raise no_rows(title)


def _is_under_title(block: Block, title: Line) -> bool:
    """Lines with few numbers may be rows, as `total 12.5` is, or subtitles such as `Step 2`."""
    shape, is_first = block.shape, block.above[-1] == title
    if block.count > 1:
        return is_real(block.last[1]) or block.rows[0][0] + block.count - 1 == block.last[0]
    is_value = shape.is_row or (shape.kinds.lstrip(WORD) == NUMBER and not block.is_followed)
    return (is_value and is_first) or (block.is_headed and not is_first and not shape.assigned)


def _on_first_page(options: _Options, title: Line) -> Line:
    """A title that is repeated at the head of each page is that of one table."""
    file = options.file
    if not _heads_a_page(file, title):
        return title
    earlier = itertools.takewhile(
        lambda each: each < title, lines_with_words(file, options.pointer.under)
    )
    for before in reversed(list(earlier)):
        lines = itertools.islice(file.lines(before[0] + 1), title[0] - before[0] + _PAGE_HEAD)
        spans = ((each.rows[0][0], each.last[0]) for each in blocks_in(lines, before))
        if not any(first < title[0] < last for first, last in spans):
            break
        title = before
    return title


def _heads_a_page(file: TextFile, title: Line) -> bool:
    first = max(title[0] - _PAGE_HEAD, 1)
    return any(
        "\f" in line for _, line in itertools.islice(file.lines(first), title[0] - first + 1)
    )


def _vector(reader: TableReader, wanted: Column) -> Cells:
    column = reader.head.column(wanted)
    reader.check_top(wanted)
    table = reader.table()
    values = tuple(table.number(row, column) for row in table.rows)
    first, last, header = table.rows[0], table.rows[-1], table.header or table.rows[0]
    shown = f"{header.text} (column {column + 1}, lines {first.line} to {last.line})"
    return Cells(values, Place(first.line), header.line, shown)


def _nth_row(reader: TableReader, k: int) -> Line:
    lines = reader.lines if k > 0 else reader.last_lines()
    if abs(k) > len(lines) and reader.block.tail:
        raise too_long(reader.block)
    if abs(k) > len(lines):
        raise ReadError(f"there is no ROW {k}; the table has {len(lines)}", lines[0][0])
    return lines[k - (k > 0)]


def _row_where(readers: list[TableReader], pointer: Pointer) -> tuple[TableReader, Line]:
    found = [
        (reader, line)
        for reader in readers
        for line in _rows_where(reader, pointer, is_sole=len(readers) == 1)
    ]
    conditions = " and ".join(f"{name} = {value}" for name, value in pointer.where)
    if not found:
        raise ReadError(f"no row has {conditions}", readers[-1].lines[0][0])
    if len(found) > 1:
        places = [
            Place(line[0], reader.offset(line, reader.head.column(pointer.target)))
            for reader, line in found[-MOST_CANDIDATES:]
        ]
        raise ReadError(f"several rows have {conditions}; say which is meant", 0, places)
    return found[0]


def _rows_where(reader: TableReader, pointer: Pointer, is_sole: bool) -> Iterator[Line]:
    """One table among several may lack the columns of the conditions."""
    names = [name for name, _ in pointer.where if isinstance(name, str)]
    if not is_sole and None in map(reader.head.find, names):
        return
    tests = [(reader.head.column(name), _equals(value)) for name, value in pointer.where]
    for line in reader.lines:
        cells = reader.row(line).cells
        if all(j < len(cells) and is_equal(cells[j]) for j, is_equal in tests):
            yield line


def _equals(value: str) -> Callable[[str], bool]:
    number = read_printed(value)
    if number is None:
        return lambda cell: cell.split() == value.split()
    return lambda cell: read_printed(cell.replace(",", ".")) == number


def _may_count_cells(reader: TableReader, row: TableRow, column: int) -> bool:
    """In a row of another length, up to where a cell may be missing, cut or run together."""
    before = row.cells[: column + 1]
    is_clear = all(is_numeric(each) or not re.search(r"\d\.\d|\*\*", each) for each in before)
    is_fixed = len({len(text.rstrip()) for _, text in reader.lines[:_SAMPLED_ROWS]}) <= 2
    is_last = row.line == reader.block.last[0] and column == len(row.cells) - 1
    is_spaced = reader.separator == SPACES
    is_cut = is_last and reader.block.is_followed and is_fixed
    return is_spaced and column < len(row.cells) and is_clear and not is_cut
