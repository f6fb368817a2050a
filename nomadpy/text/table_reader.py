"""Find the header and the rows of a table, as a simulator or a spreadsheet has written it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from nomadpy.text.cells import COMMENT_MARKS
from nomadpy.text.dates import STAMP_AMONG_WORDS, is_stamp
from nomadpy.text.decoding import decode, plain
from nomadpy.text.prose import NO_VALUE, UNIT
from nomadpy.text.table import Table, TableError, TableRow
from nomadpy.text.table_cells import (
    SPACES,
    UNIT_SUFFIX,
    has_no_value,
    is_numeric,
    separator_of,
    split_headings,
    split_row,
)

_SAMPLED_ROWS = 500  # from which the shape of a table is judged
_MOST_HEADING_ROWS = 20  # the lines above the values that are searched for a heading
_RULE = re.compile(r"[-=_+|:~\s,;\"\u2500-\u257f]*")
_RECORD = re.compile(r"""(?:(?<![^,;\t\n])"(?:[^"]|""){0,500}"(?![^,;\t\n])|.)*\n?""")
_MARK = re.compile(r"\s*(?:#+|%+|!+|//)")
_DATE_AND_TIME = re.compile(r"\b(date)\s+(time)\b", re.I)  # two headings over one cell
_SUMMARY = re.compile(r"(?:totals?|sum|mean|average|avg|max(?:imum)?|min(?:imum)?):?", re.I)


def read_table(data: bytes, has_dates: bool = False, has_gaps: bool = False) -> Table:
    """With `has_dates`, dates count as values; with `has_gaps`, a row may end early.

    Raises TableError.
    """
    text = plain(decode(data))
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")) or "\0" in text:
        raise TableError("it is a workbook or another binary file; save it as CSV")
    lines = [(i, line) for i, line in _records(text) if _has_content(line)]
    body = [(i, line) for i, line in lines if not _is_comment(line)]
    separator = separator_of([line for _, line in body[:_SAMPLED_ROWS]])
    sample = (line for _, line in body[:_SAMPLED_ROWS])
    if has_dates and separator == SPACES and any(map(STAMP_AMONG_WORDS.search, sample)):
        body = [(i, line if '"' in line else _with_dates_quoted(line)) for i, line in body]
        lines = [(i, _DATE_AND_TIME.sub(r"\1_\2", line)) for i, line in lines]
    rows = [TableRow(i, line.strip()[:200], split_row(line, separator)) for i, line in body]
    if has_gaps and separator != SPACES:
        rows = _with_gaps_filled(rows)
    dated = _dated_columns(rows[:_SAMPLED_ROWS]) if has_dates else frozenset()
    judged = [_with_dates_as_numbers(row, dated) for row in rows] if dated else rows
    shape = _Shape(judged[:_SAMPLED_ROWS], separator)
    first = shape.first_row(judged)
    over = [(i, line) for i, line in lines if i < rows[first].line][-_MOST_HEADING_ROWS:]
    rows = rows[first : first + len(shape.without_footer(judged[first:]))]
    if separator == ",":
        rows = _with_commas_settled(rows, over)
    width = shape.width if separator == SPACES else max(_filled(row.cells) for row in rows)
    table = _with_headings(rows, over, separator, width)
    pages = {i for i, line in enumerate(text.split("\n"), start=1) if "\f" in line}
    return Table(_checked(table, separator, pages), table.above, table.width, dated)


def _with_dates_quoted(line: str) -> str:
    return STAMP_AMONG_WORDS.sub(r'"\g<0>"', line)


def _dated_columns(rows: list[TableRow]) -> frozenset[int]:
    cells = [(j, cell) for row in rows for j, cell in enumerate(row.cells)]
    dates = Counter(j for j, cell in cells if is_stamp(cell))
    numbers = Counter(j for j, cell in cells if is_numeric(cell) and not is_stamp(cell))
    return frozenset(j for j, count in dates.items() if count > numbers[j])


def _with_dates_as_numbers(row: TableRow, dated: frozenset[int]) -> TableRow:
    cells = ["0" if j in dated and is_stamp(cell) else cell for j, cell in enumerate(row.cells)]
    return TableRow(row.line, row.text, cells)


def _with_gaps_filled(rows: list[TableRow]) -> list[TableRow]:
    """Spreadsheets leave out the separators of a row's last cells, if those are empty."""
    header = next((row for row in rows if len(row.cells) > 1 and not _has_number(row)), None)
    width = len(header.cells) if header else 0
    if header is None or width != max(len(row.cells) for row in rows):
        return rows
    return [
        _padded(row, width)
        if len(row.cells) < width
        and row.line > header.line
        and (is_numeric(row.cells[0]) or is_stamp(row.cells[0]))
        else row
        for row in rows
    ]


def _records(text: str) -> Iterator[tuple[int, str]]:
    """The lines with their numbers; those that a quoted cell runs over are one."""
    if '"' not in text:
        yield from enumerate(text.split("\n"), start=1)
        return
    number = 1
    for record in _RECORD.finditer(text):
        yield number, record[0].removesuffix("\n").replace("\n", " ")
        number += record[0].count("\n")


class _Shape:
    """The usual width of the rows, and which of their columns hold numbers."""

    def __init__(self, rows: list[TableRow], separator: str) -> None:
        weights: defaultdict[int, float] = defaultdict(float)
        for row in reversed(rows):
            weights[len(row.cells)] += sum(map(is_numeric, row.cells)) / (len(row.cells) or 1)
        if not any(weights.values()):
            seen = f", in: {rows[-1].text}" if rows else ""
            raise TableError(f"it has no row of numbers{seen}")
        self.width, self._separator = max(weights, key=weights.__getitem__), separator
        usual = [row.cells for row in rows if len(row.cells) == self.width and _has_number(row)]
        counts = [sum(map(is_numeric, column)) for column in zip(*usual, strict=True)]
        self._numeric = [j for j, count in enumerate(counts) if 2 * count >= max(counts)]

    def first_row(self, rows: list[TableRow]) -> int:
        """A damaged first row is a row still, and must not pass for a title."""
        first = next(i for i, row in enumerate(rows) if self._is_row(row) and _has_number(row))
        # Fortran programs often write the number of rows first.
        may_count = first and self.width > 1 and rows[first - 1].text.isdigit()
        count = str(sum(map(self._is_row, rows[first:]))) if may_count else ""
        while first and rows[first - 1].text != count and self._may_be_row(rows[first - 1]):
            first -= 1
        above = [row for row in rows[:first] if not _has_number(row)]
        is_headed = any(len(row.cells) == self.width for row in above)
        if not is_headed and first + 1 < len(rows) and self._opens_with_text(rows[first]):
            return first + 1  # a header with numbers in it, as in: time 100 200
        above = [row for row in above if not self._may_be_row(row)]
        if above and len(above[-1].cells) == self.width and self._separator != SPACES:
            return rows.index(above[-1]) + 1
        return first

    def without_footer(self, rows: list[TableRow]) -> list[TableRow]:
        end = len(rows)
        while end > 1 and self._is_footer(rows[end - 1]):
            end -= 1
        last = rows[end - 1]
        if _SUMMARY.fullmatch(last.cells[0]) and end > 1:
            fault = f"the row '{last.cells[0]}' may sum up the others; leave it out of the table"
            raise TableError(fault, last.line)
        return rows[:end]

    def _is_row(self, row: TableRow) -> bool:
        cells = [row.cells[j] for j in self._numeric if j < len(row.cells)]
        return len(row.cells) == self.width and (
            is_numeric(cells[0]) or all(is_numeric(cell) or has_no_value(cell) for cell in cells)
        )

    def _may_be_row(self, row: TableRow) -> bool:
        filled = [cell for cell in row.cells if cell]
        if all(map(has_no_value, filled)):
            return len(row.cells) == self.width and set(filled) != {"-"}
        if len(row.cells) == self.width and all(_has_failed(row.cells[j]) for j in self._numeric):
            return True
        return is_numeric(row.cells[0]) or 2 * sum(map(is_numeric, filled)) > len(filled)

    def _is_footer(self, row: TableRow) -> bool:
        first, filled = row.cells[0], [cell for cell in row.cells if cell]
        if is_numeric(first):
            return len(filled) != self.width and bool(re.search(r"\b(?:rows|lines)\b", row.text))
        if all(map(has_no_value, filled)) or (has_no_value(first) and _has_number(row)):
            return False
        if _SUMMARY.fullmatch(first) and 0 in self._numeric:
            return True
        if len(filled) == self.width:
            is_prose = self._separator == SPACES and self.width > 1 and 0 in self._numeric
            return is_prose and not self._has_values(row) and not any(map(_has_failed, filled))
        return not self._has_values(row) or bool(re.search(r"[:=]", row.text))

    def _opens_with_text(self, row: TableRow) -> bool:
        first = row.cells[0]
        return 0 in self._numeric and not (is_numeric(first) or _has_failed(first))

    def _has_values(self, row: TableRow) -> bool:
        return any(is_numeric(row.cells[j]) for j in self._numeric if j < len(row.cells))


def _with_commas_settled(rows: list[TableRow], over: list[tuple[int, str]]) -> list[TableRow]:
    """Rows such as 1,5 are two whole numbers or one decimal; only a header can tell."""
    if not all(re.fullmatch(r"[-+]?\d+(?:,[-+]?\d+(?:[eE][-+]?\d+)?)*", row.text) for row in rows):
        return rows
    counts = [_filled(split_row(line, ",")) for _, line in over]
    widths = {len(row.cells) for row in rows}
    if widths <= {max(counts, default=0)} or any(",-" in row.text for row in rows):
        return rows
    if max(widths) == 2 and counts and len(split_headings(over[-1][1], SPACES, 1)) == 1:
        return [TableRow(row.line, row.text, [row.text]) for row in rows]
    headers = (split_headings(_bare(line), ",", max(widths)) for _, line in over)
    fits_header = any(widths == {len(cells)} for cells in headers)
    if fits_header or (len(widths) == 1 and widths != {2} and max(counts, default=0) < 2):
        return rows
    raise TableError(
        f"the commas in {rows[0].text} may part columns or decimals; write decimal points, or "
        "part the columns with semicolons, or head each column",
        rows[0].line,
    )


def _with_headings(
    rows: list[TableRow], over: list[tuple[int, str]], separator: str, width: int
) -> Table:
    raw = max(len(row.cells) for row in rows) if separator != SPACES else width
    above = []
    for number, line in reversed(over):
        cells = split_headings(_bare(line), separator, width)
        above.append(TableRow(number, line.strip()[:200], cells))
    above.sort(key=lambda row: (_are_units(row.cells), _is_comment(row.text)))
    if separator != SPACES:  # columns that are headed, and empty in every row
        width = next((n for row in above if width <= (n := _filled(row.cells)) <= raw), width)
        above = [_padded(row, width) if len(row.cells) >= width else row for row in above]
    return Table(rows, above, width)


def _checked(table: Table, separator: str, pages: set[int]) -> list[TableRow]:
    rows, previous = [], 0
    titles = {row.text for row in table.above}
    usual = Counter(len(row.cells) for row in table.rows).most_common(1)[0][0]
    for row in table.rows:
        if row.text in titles:
            if pages.isdisjoint(range(previous, row.line + 1)):
                fault = "the header comes again, so there are several tables; write only one"
                raise TableError(fault, row.line)
            continue  # a printer's listing repeats it on each page
        count = len(row.cells)
        is_ragged = _filled(row.cells) > usual or count < min(usual, table.width)
        if is_ragged or (separator == SPACES and count != table.width):
            fault = f"this row has {count} cells, and the others have {usual}: {row.text}"
            raise TableError(fault, row.line)
        rows.append(_padded(row, table.width))
        previous = row.line
    return rows


def _padded(row: TableRow, width: int) -> TableRow:
    if len(row.cells) == width or _filled(row.cells) > width:
        return row
    return TableRow(row.line, row.text, (row.cells + [""] * width)[:width])


def _filled(cells: list[str]) -> int:
    """How many cells there are, without the empty ones at the end."""
    return next((j for j in range(len(cells), 0, -1) if cells[j - 1]), 0)


def _has_content(line: str) -> bool:
    return not (_RULE.fullmatch(line) or re.fullmatch(r'(?i)"?sep=."?\s*', line))


def _is_comment(line: str) -> bool:
    """A spreadsheet's #N/A or #DIV/0! in the first column is a cell."""
    line = line.lstrip()
    return line.startswith(COMMENT_MARKS) and not re.match(r"#(?:N/A|[A-Z/0]+[!?])", line)


def _bare(line: str) -> str:
    """Without the mark of a comment; but in `#,x,y` it heads the first column."""
    mark = _MARK.match(line)
    return line[mark.end() :] if mark and line[mark.end() :][:1] not in ",;" else line


def _has_failed(cell: str) -> bool:
    """Whether it stands where a number should have been; an empty cell or a dash may be a unit."""
    return cell not in "-" and (has_no_value(cell) or bool(NO_VALUE.fullmatch(cell)))


def _has_number(row: TableRow) -> bool:
    return any(map(is_numeric, row.cells))


def _are_units(cells: list[str]) -> bool:
    return all(cell in "-" or UNIT_SUFFIX.match(cell) or UNIT.fullmatch(cell) for cell in cells)
