"""The lines of one table, before they are split into cells."""

import re
from collections import deque
from dataclasses import dataclass, field
from functools import cached_property

from nomadpy.text.header import is_comment, split_headings
from nomadpy.text.lines import Line
from nomadpy.text.row_shape import Shape, shape_of
from nomadpy.text.table_cells import SPACES, split_row

MOST_ROWS = 200_000
MOST_MEGABYTES = 16  # of one table's text
LAST_ROWS = 1000  # that are kept of a longer table


@dataclass
class Block:
    """The lines of one table. Past the limits, `rows` has the first and `tail` the last ones."""

    above: tuple[Line, ...]  # the lines before it that are not blank, back to the last table
    shape: Shape
    rows: list[Line]
    size: int = 0
    count: int = 1
    tail: deque[Line] = field(default_factory=lambda: deque(maxlen=LAST_ROWS))
    doubt: Line | None = None  # a line that may be a failed row, or lie among its rows
    below: Line | None = None  # the line right after its last row
    is_followed: bool = False  # by anything but comments

    @property
    def last(self) -> Line:
        return (self.tail or self.rows)[-1]

    @cached_property
    def is_headed(self) -> bool:
        near = (line for _, line in self.above[-3:])
        return any(self.is_header(line) for line in near)

    @property
    def is_sure(self) -> bool:
        """Others may be lines of a log that happen to hold numbers."""
        if self.count > 1:
            return self.shape.is_row or (not self.shape.assigned and self.is_headed)
        is_named = self.shape.opens_with_word or self.rows[0][1].strip().isdigit()
        return self.shape.is_row and (not is_named or self.is_headed)

    def is_header(self, line: str) -> bool:
        shape = self.shape
        row = self.rows[0][1]
        count = len(split_headings(line, row, shape.separator, shape.width))
        most = shape.width if shape.separator == SPACES else len(split_row(row, shape.separator))
        fits = shape.width <= count <= max(most, shape.width)  # the row's last cells may be empty
        is_remark = re.search(r"^\s*\S+: \S| = [-+.]?\d", line)  # as a warning is, or a log
        return fits and (is_comment(line) or not (is_remark or shape_of(line).has_number))
