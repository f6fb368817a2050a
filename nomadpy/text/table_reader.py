"""From the lines of one table to its headings and its rows of cells."""

import itertools
import re
from collections import Counter
from functools import cached_property

from nomadpy.text.dates import STAMP_AMONG_WORDS, is_stamp
from nomadpy.text.header import are_units, headings_above, is_comment, split_headings
from nomadpy.text.lines import Line, TextFile, quoted
from nomadpy.text.pointer import Column, ReadError
from nomadpy.text.printed_lines import SCALE_FACTOR
from nomadpy.text.row_shape import with_dates_quoted
from nomadpy.text.table import Table, TableRow
from nomadpy.text.table_block import MOST_MEGABYTES, MOST_ROWS, Block
from nomadpy.text.table_cells import (
    SPACES,
    Span,
    filled_width,
    is_numeric,
    separator_of,
    split_row,
    word_spans,
)
from nomadpy.text.table_rules import is_spaced_as, may_be_left_out

_SAMPLED_ROWS = 200  # from which the layout of a table is judged
_DATE_AND_TIME = re.compile(r"\b(date)\s+(time)\b", re.I)  # two headings over one cell
_SUMMARY = re.compile(r"(?:totals?|sum|mean|average|avg|max(?:imum)?|min(?:imum)?):?", re.I)
_WHOLE_NUMBERS = re.compile(r"\s*[-+]?\d+(?:,[-+]?\d+(?:[eE][-+]?\d+)?)*\s*")


class TableReader:
    """With `has_dates`, dates count as values; with `has_gaps`, a row may end early.

    Its methods raise ReadError.
    """

    def __init__(
        self, block: Block, file: TextFile, has_dates: bool = False, has_gaps: bool = False
    ) -> None:
        self.block, self._file, self._has_gaps = block, file, has_gaps
        self.lines = _without_count(block)
        sample = [text for _, text in self.lines[:_SAMPLED_ROWS]]
        self.separator, self._has_dates = separator_of(sample), has_dates
        is_spaced = self.separator == SPACES
        self._quotes_dates = has_dates and is_spaced and any(map(STAMP_AMONG_WORDS.search, sample))
        self._comma_doubt = False
        if self.separator == "," and all(map(_WHOLE_NUMBERS.fullmatch, sample)):
            self._settle_commas(sample)
        self._sample = [(text, self._split(text)) for text in sample]
        self._model, self._usual = self._fullest_row()

    @cached_property
    def head(self) -> Table:
        """With the headings, and no rows."""
        above, width = list(self.block.above), self._usual
        if self._quotes_dates:
            above = [(i, _DATE_AND_TIME.sub(r"\1_\2", line)) for i, line in above]
        if self.separator == SPACES:
            return Table([], headings_above(above, self._model, SPACES, width), width, self._dated)
        width = max(filled_width(cells) for _, cells in self._sample)
        rows = headings_above(above, self._model, self.separator, width)
        # Columns that are headed, and empty in every row.
        most = max(len(cells) for _, cells in self._sample)
        counts = (filled_width(row.cells) for row in rows)
        width = next((n for n in counts if width <= n and (n <= most or self._has_gaps)), width)
        rows = [_padded(row, width) if len(row.cells) >= width else row for row in rows]
        return Table([], rows, width, self._dated)

    def row(self, line: Line) -> TableRow:
        """It has as many cells as the table only if each is sure to be in its column."""
        cells, width = self._split(line[1]), self.head.width
        if len(cells) != width and self.separator == SPACES:
            cells = self._aligned(line[1], cells) or self._without_words(cells, width)
        row = TableRow(line[0], quoted(line[1]), cells)
        if self.separator == SPACES or len(cells) == width:
            return row
        return _padded(row, width) if self._has_gaps or len(cells) >= self._usual else row

    def offset(self, line: Line, column: int) -> int:
        """Where on its line a cell starts."""
        text, start, end = line[1], 0, 0
        for cell in self.row(line).cells[: column + 1]:
            start = max(text.find(cell, end), end)
            end = start + len(cell)
        return start

    def table(self) -> Table:
        """All of it, with no row left out."""
        lines = self.whole_lines()
        rows = [self.row(line) for line in lines]
        for row in rows:
            self.check_width(row)
        return self.table_of(rows)

    def table_of(self, rows: list[TableRow]) -> Table:
        if self._comma_doubt:
            raise ReadError(
                f"the commas in {quoted(self.lines[0][1])} may part columns or decimals; write "
                "decimal points, or part the columns with semicolons, or head each column",
                self.lines[0][0],
            )
        for number, line in self.block.above[-3:]:
            if SCALE_FACTOR.fullmatch(line):
                raise ReadError("the rows have a common factor; print them with fprintf", number)
        return Table(rows, self.head.above, self.head.width, self.head.dated)

    def whole_lines(self) -> list[Line]:
        """For those who need every row."""
        if self.block.tail:
            raise too_long(self.block)
        lines = self.last_lines()
        first = self._split(lines[-1][1])[0]
        if len(lines) > 1 and _SUMMARY.fullmatch(first):
            fault = f"the row '{first}' may sum up the others; leave it out, or read by ROW"
            raise ReadError(fault, lines[-1][0])
        return lines

    def last_lines(self) -> list[Line]:
        """For those who need to know where the table ends."""
        if self.block.doubt:
            raise _may_be_row(self.block.doubt)
        if below := self.block.below:
            self._check_not_row(below, self.block.last)
        lines = list(self.block.tail) or self.lines
        is_numbered = is_numeric(self._sample[0][1][0])
        while is_numbered and len(lines) > 1 and _SUMMARY.fullmatch(self._split(lines[-1][1])[0]):
            lines = lines[:-1]
        if self._may_be_sentence(lines):
            if is_spaced_as(lines[-2][1], lines[-1][1]):
                raise _may_be_row(lines[-1])
            lines = lines[:-1]
        self.check_not_cut(lines[-1])
        return lines

    def _may_be_sentence(self, lines: list[Line]) -> bool:
        """The last row, if it alone has a name of several words, and is out of line."""
        if self.separator != SPACES or len(lines) < 3:
            return False
        cells = self._split(lines[-1][1])
        if any(map(is_numeric, cells[:2])):
            return False
        is_longer = all(len(self._split(text)) < len(cells) for _, text in lines[-_SAMPLED_ROWS:-1])
        return is_longer and not _share_an_edge(*(word_spans(text)[-1] for _, text in lines[-2:]))

    def _check_not_row(self, line: Line, row: Line) -> None:
        if not self._has_gaps and may_be_left_out(self.block.shape, row[1], line[1]):
            raise _may_be_row(line)

    def check_width(self, row: TableRow) -> None:
        if len(row.cells) != self.head.width:
            fault = f"this row has {len(row.cells)} cells, and the others have {self._usual}"
            raise ReadError(f"{fault}: {row.text}", row.line)

    def check_not_cut(self, line: Line) -> None:
        """For the file's last line, if that has no line end."""
        if line[0] != self._file.unfinished or self._has_gaps or line[1][-1].isspace():
            return
        cells = self._split(line[1])
        above = [text for _, text in (list(self.block.tail) or self.lines)[-_SAMPLED_ROWS:-1]]
        if (
            self._ends_early(line[1], cells, above)
            if above
            else self._file.may_be_cut_in(line[0], cells[-1])
        ):
            fault = f"this row has {len(cells)} cells and no line end, and seems to be cut short"
            raise ReadError(f"{fault}: {quoted(line[1])}", line[0])

    def _ends_early(self, text: str, cells: list[str], above: list[str]) -> bool:
        """Only a fixed format shows a cut number: by spaces before a short one, or zeros after."""
        others = list(map(self._split, above))
        lasts, lengths = [each[-1] for each in others], {len(each.rstrip()) for each in above}
        is_padded = len(lengths) == 1 and (len({*map(len, lasts)}) > 1 or above[-1][0] == " ")
        forms = set(map(_form, lasts))
        is_fixed = len(forms) == 1 and any(
            re.search(r"\.\d+0(?:$|[eEdD])|\dE", each) for each in lasts
        )
        return (
            len(cells) < min(map(len, others))
            or (is_padded and len(above) > 1 and len(text) < min(lengths))
            or (is_fixed and _form(cells[-1]) < min(forms))
        )

    def check_top(self, heading: Column) -> None:
        """For those who count rows from the first. The line above that may be one that failed."""
        above, first = self.block.above[-2:], self.block.rows[0]
        if len(above) == 2 and above[1][0] + 1 == first[0]:
            self._check_not_row(above[1], first)
        if isinstance(heading, int) or (self.head.width > 1 and is_numeric(self._sample[0][1][0])):
            return
        column = self.head.column(heading)
        for row in (each for each in self.head.above if each.line + 1 == self.lines[0][0]):
            cell = "".join(row.cells[column : column + 1]) * (len(row.cells) == self.head.width)
            is_word = re.fullmatch(r"[A-Za-z]{4,}|\*+|N/A", cell) and not are_units([cell])
            if is_word and heading.casefold() != cell.casefold() and not is_comment(row.text):
                self.head.number(row, column)  # which says that it is no number

    @cached_property
    def _dated(self) -> frozenset[int]:
        cells = [pair for _, row in self._sample for pair in enumerate(row) if self._has_dates]
        dates = Counter(j for j, cell in cells if is_stamp(cell))
        numbers = Counter(j for j, cell in cells if is_numeric(cell) and not is_stamp(cell))
        return frozenset(j for j, count in dates.items() if count > numbers[j])

    def _split(self, text: str) -> list[str]:
        return split_row(with_dates_quoted(text) if self._quotes_dates else text, self.separator)

    def _settle_commas(self, sample: list[str]) -> None:
        """Rows such as 1,5 are two whole numbers or one decimal; only a header can tell."""
        above = [line for _, line in self.block.above]
        counts = [filled_width(split_row(line, ",")) for line in above]
        widths = {text.count(",") + 1 for text in sample}
        if widths <= {max(counts, default=0)} or any(",-" in text for text in sample):
            return
        if self._has_gaps and max(widths) == max(counts, default=0):
            return
        if max(widths) == 2 and above and len(split_headings(above[-1], "", SPACES, 1)) == 1:
            self.separator = SPACES
            return
        headers = (split_headings(line, "", ",", max(widths)) for line in above)
        is_plain = len(widths) == 1 and widths != {2} and max(counts, default=0) < 2
        self._comma_doubt = not is_plain and all(widths != {len(cells)} for cells in headers)

    def _fullest_row(self) -> tuple[str, int]:
        """The row that shows where the columns are, and how many cells it has."""
        counts = Counter(len(cells) for _, cells in self._sample)
        usual = max(counts, key=lambda count: (counts[count], count))
        if self.separator == SPACES and len(counts) > 1:
            self._model = next(text for text, cells in self._sample if len(cells) == max(counts))
            shorter = [pair for pair in self._sample if len(pair[1]) < max(counts)]
            least = min(counts)
            if all(len(self._without_words(cells, least)) == least for _, cells in self._sample):
                usual = least
            elif all(self._aligned(*pair) for pair in shorter):
                usual = max(counts)
        return next(text for text, cells in self._sample if len(cells) == usual), usual

    def _aligned(self, text: str, cells: list[str]) -> list[str]:
        """In a table of fixed widths, a cell may be blank. Empty unless the others line up."""
        columns, spans = word_spans(self._model), word_spans(text)
        if "  " not in self._model.strip() or "\t" in text or len(spans) != len(cells):
            return []
        placed = [""] * len(columns)
        for span, cell in zip(spans, cells, strict=True):
            under = [j for j, column in enumerate(columns) if _share_an_edge(span, column)]
            if len(under) != 1 or placed[under[0]]:
                return []
            placed[under[0]] = cell
        return placed

    def _without_words(self, cells: list[str], width: int) -> list[str]:
        """A name of several words is one cell, and words after the last column are a remark."""
        extra = len(cells) - width
        words = len(list(itertools.takewhile(lambda cell: not is_numeric(cell), cells)))
        if 0 < extra < words:
            return [" ".join(cells[: extra + 1]), *cells[extra + 1 :]]
        is_remark = extra > 0 and all(
            re.match(r"[(\[<]?[^\W\d]|\*$", each) for each in cells[width:]
        )
        return cells[:width] if is_remark and not any(map(is_numeric, cells[width:])) else cells


def too_long(block: Block) -> ReadError:
    fault = f"the table has over {MOST_ROWS:,} rows or {MOST_MEGABYTES} MB, which is the limit"
    return ReadError(f"{fault}; thin it out, or read its end with ROW -1", block.rows[0][0])


def _may_be_row(line: Line) -> ReadError:
    fault = f"'{quoted(line[1])}' may be a row that failed, or stand among the rows"
    return ReadError(f"{fault}; keep it out of the table, or read by ROW WHERE", line[0])


def _without_count(block: Block) -> list[Line]:
    """Fortran programs often write the number of rows first."""
    is_count = block.count > 1 and block.rows[0][1].strip() == str(block.count - 1)
    return block.rows[1:] if is_count and re.search(r"\S[\s,;]+\S", block.last[1]) else block.rows


def _form(cell: str) -> tuple[int, int]:
    """The lengths of a number's exponent and decimals."""
    found = re.search(r"([.,]\d*)?([eEdD][-+]?\d*)?$", cell)
    assert found is not None
    return len(found[2] or ""), len(found[1] or "")


def _share_an_edge(span: Span, column: Span) -> bool:
    return span[0] == column[0] or span[1] == column[1]


def _padded(row: TableRow, width: int) -> TableRow:
    if len(row.cells) == width or filled_width(row.cells) > width:
        return row
    return TableRow(row.line, row.text, (row.cells + [""] * width)[:width])
