"""Whether a line is one more row of a table. In doubt it is, so that no row is dropped unseen."""

import itertools
import re

from nomadpy.text.header import is_comment
from nomadpy.text.line_numbers import is_real
from nomadpy.text.lines import CUT, Line
from nomadpy.text.numbers import read_printed
from nomadpy.text.row_shape import NO_VALUE, NUMBER, RULE, WORD, Shape, shape_of
from nomadpy.text.table_block import Block
from nomadpy.text.table_cells import SPACES, has_no_value, is_numeric, separator_of, split_row

_WIDE_GAP = re.compile(r"\S(?:\s\s+|\t)\S")
_WITH_UNIT = re.compile(r"[-+]?\d*[.,]\d")


def belongs(block: Block, line: str, shape: Shape, is_next: bool, has_gaps: bool) -> bool:
    """A damaged row does too. Unless it `is_next`, a blank line or some text lies between."""
    own = block.shape
    values = shape.kinds[own.opens_with_word :]
    if line == CUT or (shape.width == own.width and set(values) == {NO_VALUE}):
        return is_next
    if not shape.has_number or shape.assigned != own.assigned:
        return False
    if not shape.is_row and shape.kinds != own.kinds and _is_row_count(block, line):
        return False
    is_after_prose = not own.is_row and _is_prose_beside(shape, block.last[1], own)
    if is_after_prose or _is_prose_beside(own, line, shape):
        return False
    is_table = own.is_row or block.is_headed
    if shape.opens_with_word != own.opens_with_word:
        return is_next and is_table and _fits_despite_first_cell(block, line, shape)
    if shape.kinds == own.kinds:
        return is_next or not own.assigned
    if own.separator != SPACES and (shape.separator == own.separator or shape.width == 1):
        return is_next or has_gaps or (is_table and shape.width == own.width)
    if shape.separator != own.separator and not shape.is_row and own.opens_with_word:
        return False
    if shape.width == own.width:
        return is_table and (is_next or shape.is_row)
    if own.opens_with_word:  # names of several words
        is_alike = shape.kinds.lstrip(WORD) == own.kinds.lstrip(WORD)
        return is_next and ((is_alike and is_table) or (own.is_row and shape.is_row))
    return is_next and is_table and (shape.is_row or _order(block, line) >= 0)


def goes_on(block: Block, between: list[Line], row: str, title: Line | None) -> bool | None:
    """Whether rows of the table's shape, after some text, are its own. None if that is unsure.

    `title` is the line that the user has named as the table's.
    """
    texts = [text for _, text in between if not RULE.fullmatch(text)]
    order, is_set_off = _order(block, row), any(not text.strip() for _, text in between)
    above = {text.strip() for _, text in block.above}
    repeats = [text.strip() in above for text in texts]
    is_new_page = any("\f" in text for text in [row, *(text for _, text in between)])
    if is_new_page and order >= 0 and (all(repeats) or (order > 0 and any(repeats))):
        return True
    is_titled = title and any(
        text.strip() == title[1].strip() or are_alike(title[1], text) for text in texts
    )
    # A warning may share words with the title, but is not set off as that is.
    if order < 0 or (is_titled and (is_set_off or block.rows[0][0] == block.above[-1][0] + 1)):
        return False
    if all(map(is_comment, texts)):
        return order > 0
    has_header, is_one_line = any(map(block.is_header, texts)), len(texts) == 1
    if order > 0 and has_header:
        return (all(repeats) or (False if is_set_off else None)) if is_one_line else False
    if order > 0:
        return True if block.is_headed and not is_set_off else None
    if is_set_off:
        return False
    if has_header and is_one_line and may_be_failed_row(block.shape, texts[0]):
        return False if title and block.count == block.shape.width == 1 else None
    is_as_short = title and abs(len(title[1].split()) - len(texts[0].split())) <= 1
    return False if has_header or is_as_short else None


def may_be_failed_row(own: Shape, text: str) -> bool:
    """A line of words, as many as the columns. Under rows that begin with numbers it is prose."""
    shape = shape_of(text)
    is_alike = (shape.width, shape.separator) == (own.width, own.separator)
    if not is_alike or NUMBER in shape.kinds or is_comment(text) or RULE.fullmatch(text):
        return False
    cells = split_row(text, shape.separator)
    return all(cells) if own.separator != SPACES else own.opens_with_word or len(set(cells)) == 1


def may_be_left_out(own: Shape, row: str, text: str) -> bool:
    """Whether a line that touches a row has values, or gaps, where that has its numbers."""
    if is_comment(text) or RULE.fullmatch(text):
        return False
    cells, model = split_row(text, own.separator), split_row(row, own.separator)
    is_spaced = own.separator == SPACES
    values = [each for each, known in zip(cells, model, strict=False) if is_numeric(known)]
    if values and own.opens_with_word and all(map(has_no_value, values)):
        return len(cells) == len(model) and "-" not in values  # which is also a unit
    if not is_spaced:
        later = values[not own.opens_with_word :]
        return len(cells) == len(model) and any(
            is_numeric(each) or _WITH_UNIT.match(each) for each in later
        )
    shape = shape_of(text)
    is_named = own.opens_with_word and not shape.assigned
    if is_named and own.kinds.startswith(shape.kinds):  # it ends early
        return any(map(is_real, values))
    # Its name may have any number of words.
    ends = [*zip(reversed(cells), itertools.takewhile(is_numeric, model[:0:-1]), strict=False)]
    is_like = all(is_numeric(each) and is_real(each) == is_real(known) for each, known in ends)
    is_telling = is_spaced_as(row, text) and (len(ends) > 1 or is_named)
    return is_like and is_telling and any(is_real(each) for each, _ in ends)


def is_spaced_as(row: str, text: str) -> bool:
    """A sentence has single spaces, where the row may have wide ones."""
    return bool(_WIDE_GAP.search(text)) or not _WIDE_GAP.search(row)


def are_alike(title: str, other: str) -> bool:
    """Whether two lines are worded as titles of one kind are."""
    first, second = (re.findall(r"[^\W\d_]{2,}", each.casefold()) for each in (title, other))
    return bool(first and second) and (first[0] == second[0] or len({*first} & {*second}) > 1)


def _is_prose_beside(row: Shape, line: str, shape: Shape) -> bool:
    """As `CPU 0.5` is beside rows that have commas."""
    has_words = shape.width > 1 and WORD in shape.kinds
    return has_words and shape.separator == SPACES != row.separator and row.separator not in line


def _fits_despite_first_cell(block: Block, line: str, shape: Shape) -> bool:
    """A row of totals under numbered rows, or one whose name is left out as that of the last."""
    own = block.shape
    if shape.opens_with_word:
        return shape.kinds[1:] == own.kinds[1:]
    if block.count == 1 and not (block.is_headed and (own.is_row or is_real(block.last[1]))):
        return False  # that line is a title, or a header with numbers in it
    is_aligned = len(line.rstrip()) == len(block.last[1].rstrip()) and line[0] == " "
    return is_aligned or shape.width == own.width


def _is_row_count(block: Block, line: str) -> bool:
    """As in `12 rows`. Where rows count from 0, it is as well the number of the next."""
    is_from_zero = _key(block.rows[0][1])[:1] == (0,) and _key(block.last[1])[:1] == (
        block.count - 1,
    )
    return line.split()[0] == str(block.count) and not is_from_zero


def _order(block: Block, row: str) -> int:
    """1 if the row goes on as the first columns do, -1 if it goes back, 0 if they are unordered."""
    latest = list(itertools.islice(reversed(block.tail or block.rows), 2))[::-1]
    *keys, new = (_key(each) for each in [block.rows[0][1], *(text for _, text in latest), row])
    if block.shape.width < 2 or not all([*keys, new]):
        return 0
    if block.count == 1:
        return int(
            new[0] > keys[0][0] and block.last[1].split()[0].isdigit() and row.split()[0].isdigit()
        )
    # The second column counts where the first repeats, as for the points of an element.
    depth = 2 if keys[-2][0] == keys[-1][0] == new[0] or keys[0][0] == keys[-1][0] else 1
    *keys, new = (each[:depth] for each in [*keys, new])
    if keys[0] != keys[-1] and keys in (sorted(keys), sorted(keys, reverse=True)):
        return 1 if new != keys[-1] and (new > keys[-1]) == (keys[-1] > keys[0]) else -1
    return 0


def _key(row: str) -> tuple[float, ...]:
    """The numbers in its first two cells."""
    first, second = ([*map(read_printed, split_row(row, separator_of([row]))[:2]), None, None])[:2]
    return () if first is None else (first,) if second is None else (first, second)
