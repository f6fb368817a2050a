"""What a line looks like as a row: what parts its cells, and which of them are numbers."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache

from nomadpy.text.dates import STAMP_AMONG_WORDS, is_stamp
from nomadpy.text.line_numbers import layout_of
from nomadpy.text.table_cells import (
    SPACES,
    filled_width,
    has_no_value,
    is_numeric,
    separator_of,
    split_row,
)

NUMBER, WORD, NO_VALUE = "n", "w", "-"
RULE = re.compile(r"""[-=_+|:~\s,;"\u2500-\u257f]*|(?i:"?sep=."?\s*)""")  # or a blank line
_LONGEST_CACHED = 1000  # characters


@dataclass(frozen=True)
class Shape:
    separator: str
    kinds: str  # a letter for each cell
    assigned: tuple[str, ...]  # the words of a line such as `t = 1  x = 2`

    @cached_property
    def width(self) -> int:
        return len(self.kinds)

    @cached_property
    def has_number(self) -> bool:
        return NUMBER in self.kinds

    @cached_property
    def opens_with_word(self) -> bool:
        return self.kinds.startswith(WORD)

    @cached_property
    def is_row(self) -> bool:
        """Beyond doubt: it has more numbers than words. Others may be titles or sentences."""
        return not self.assigned and self.kinds.count(NUMBER) > self.kinds.count(WORD)


def shape_of(line: str, has_dates: bool = False) -> Shape:
    """With `has_dates`, dates and times count as numbers."""
    shape = _shape if len(line) < _LONGEST_CACHED else _shape.__wrapped__
    return shape(layout_of(line), has_dates)


def with_dates_quoted(line: str) -> str:
    """So that a date and its time are one cell among spaces."""
    return line if '"' in line else STAMP_AMONG_WORDS.sub(r'"\g<0>"', line)


@lru_cache(maxsize=8192)
def _shape(line: str, has_dates: bool) -> Shape:
    separator = separator_of([line])
    is_spaced = separator == SPACES
    cells = split_row(with_dates_quoted(line) if has_dates and is_spaced else line, separator)
    cells = cells[: filled_width(cells) or 1]
    kinds = "".join(
        NUMBER
        if is_numeric(cell) or (has_dates and is_stamp(cell))
        else NO_VALUE
        if has_no_value(cell)
        else WORD
        for cell in cells
    )
    if kinds.startswith(WORD) and re.match(r"\s*[@$;&*]+ ?[A-Za-z]", line):
        kinds = WORD * len(kinds)  # a comment with a mark of the program's own
    has_sign = is_spaced and re.search(r"=|^[^\d:]+:\s", line) and WORD in kinds
    is_listed = has_sign and "=" not in line and kinds.count(NUMBER) > 1 == kinds.count(WORD)
    words = tuple(re.findall(r"[^\W\d]{2,}|=|:", line)) if has_sign and not is_listed else ()
    return Shape(separator, kinds, words)
