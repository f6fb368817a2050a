"""Plain numbers as programs print them: Fortran's lists, and the displays of Matlab and Octave."""

import itertools
import math
import re
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

from nomadpy.text.line_numbers import IMAGINARY_PART, OVERFLOW, comma_separates
from nomadpy.text.numbers import read_printed
from nomadpy.text.table_cells import is_field, touching_fields

_MOST_REPEATS = 10_000  # of one r*c
_MOST_ROWS_AHEAD = 100_000  # held back until the end of a scaled matrix is seen

_REPEATED = re.compile(r"([1-9]\d{0,4})\*([^*]+)")
_MAY_BE_VALUE = re.compile(
    r"\s*(?:[-+.,(*#\d]|(?i:inf|[qs]?nan|n/?a\b|none|null|true|false)|[TF]\b)"
)
# A line that is meant as values, though no real numbers can be read from it.
_VALUE_LIKE = re.compile(
    r"""(?:[-+.,;'_*/^%()\s\d\u00d7\u00b7\u00b2\u00b3\u00b9\u2070-\u207b]|[edijx](?![a-z])|im\b
    |inf|nan|\#?n/?a\b|none|null|true|false|\b[tf]\b)+|(?:\s*[\da-f]{16})+\s*""",
    re.VERBOSE | re.IGNORECASE,
)
_LOG_LIKE = re.compile(
    r"""[\W_]*(?:\d{1,4}([-/.])\d\d?\1\d{1,4}|\d+\s?%|\d+\)|\(\d+\))?[\W_]*
    |\s*[-*.]{2,}\s*\d+\s*[-*.]{2,}\s*""",
    re.VERBOSE,
)
# Matlab's `format hex` may show only decimal digits; its indent or label tells it from printf.
BITS = re.compile(r"(?:  |= )4[0-2]\d{14}(?![\d.])")
_GROUPED = re.compile(r"(?<![\d.])[1-9]\d{0,2} 0\d\d(?!\d)")  # 1 000
SCALE_FACTOR = re.compile(r"\s*(?:\w+ =\s*)?1(?:\.0*)?[eE]([+-]?\d{1,3})\s*\*\s*")
_COLUMNS = re.compile(r"\s*Columns? \d+(?: (?:through|and|to) \d+)?:?\s*")


class Kind(Enum):
    BLANK = auto()
    TEXT = auto()
    HEADING = auto()  # of a Matlab display: its scale factor, or column numbers
    NUMBERS = auto()
    DOUBTFUL = auto()  # meant as values, but not surely as any real numbers


@dataclass(slots=True)
class Row:
    kind: Kind
    line: str
    words: tuple[str, ...] = ()  # with the scale factor applied
    exact: bool = False  # written with commas or repeat counts, so good only at the right count
    partial: bool = False  # a later row may hold more of the same vector
    exponent: int | None = 0  # of the scale factor; None if it is not known whether one applies


def rows_in(lines: Iterable[str], displays_only: bool = False) -> Iterator[Row]:
    """A row for each line. Reads ahead only past the first row of a scaled matrix.

    With `displays_only`, lines outside Matlab's displays pass as text, which is quicker.
    """
    remaining = iter(lines)
    for line in remaining:
        is_skipped = displays_only and not _is_heading(line)
        row: Row | None = Row(Kind.TEXT, line) if is_skipped else _row(line)
        while row is not None and row.kind is Kind.HEADING:
            row = yield from _display(row, map(_row, remaining))
        if row is not None:
            yield row


def fields_in(line: str) -> list[str]:
    """The words of a line, with Fortran fields that touch taken apart."""
    return [piece for word in line.split() for piece in touching_fields(word)]


def are_numbers(words: list[str]) -> bool:
    """Stars alone are a banner's decoration; among numbers they are an overflowed field."""
    return all(map(is_field, words)) and not all(map(OVERFLOW.fullmatch, words))


def scaled(word: str, exponent: int | None) -> str | None:
    """The number times a power of ten; None if a scaled display would not show it so."""
    if exponent == 0 or _needs_no_scale(word):
        return word
    if exponent is None or not re.fullmatch(r"[+-]?\d+(?:\.\d*)?", word):
        return None
    return repr(float(f"{word}e{exponent}"))


def _row(line: str) -> Row:
    if not line or line.isspace():
        return Row(Kind.BLANK, line)
    if _is_heading(line):
        return Row(Kind.HEADING, line)
    if not _MAY_BE_VALUE.match(line):
        is_bits = re.fullmatch(r"(?:\s*[\da-f]{16})+\s*", line)
        return Row(Kind.DOUBTFUL if is_bits else Kind.TEXT, line)
    if BITS.search(line) or _GROUPED.search(line):
        return Row(Kind.DOUBTFUL if _VALUE_LIKE.fullmatch(line) else Kind.TEXT, line)
    if are_numbers(words := fields_in(line)):
        return Row(Kind.NUMBERS, line, tuple(words))
    if are_numbers(words := _list_items(line)):
        return Row(Kind.NUMBERS, line, tuple(words), exact=True)
    is_complex = re.match(rf"\s*\(?[+-]?[\w.]+{IMAGINARY_PART}", line)
    if is_complex or (_VALUE_LIKE.fullmatch(line) and not _LOG_LIKE.fullmatch(line)):
        return Row(Kind.DOUBTFUL, line)
    return Row(Kind.TEXT, line)


def _is_heading(line: str) -> bool:
    if "*" in line:
        return bool(SCALE_FACTOR.fullmatch(line))
    return "Column" in line and bool(_COLUMNS.fullmatch(line))


def _list_items(line: str) -> list[str]:
    """The values of Fortran's list-directed output; none if a comma may be part of a number."""
    parts = re.split(r"(\s*[,;]\s*|\s+)", line.strip().removesuffix(",").removesuffix(";").strip())
    items, separators = parts[::2], parts[1::2]
    for (left, right), separator in zip(itertools.pairwise(items), separators, strict=True):
        if separator.endswith(",") and right[:1].isdigit():
            is_parted = separator != "," and "." in right
            if not (is_parted or (separator == "," and comma_separates(left, right))):
                return []
    words: list[str] = []
    for item in items:
        repeated = _REPEATED.fullmatch(item)
        if repeated and len(words) + int(repeated[1]) <= _MOST_REPEATS:
            words += [repeated[2]] * int(repeated[1])
        else:
            words.append(item)
    return words


def _display(row: Row | None, rows: Iterator[Row]) -> Generator[Row, None, Row | None]:
    """The rows of one display of Matlab or Octave. Returns the first row after it."""
    exponent, in_columns = 0, False
    first: Row | None = None  # of the rows under the latest heading
    has_ended = False
    while row is not None:
        if row.kind is Kind.HEADING:
            factor = SCALE_FACTOR.fullmatch(row.line)
            if first and (factor or not in_columns or re.search(r"s? 1\b", row.line)):
                return row
            exponent = int(factor[1]) if factor else exponent
            in_columns, first, has_ended = not factor, None, False
            yield row
        elif row.kind is Kind.BLANK:
            has_ended = first is not None
            yield row if has_ended else replace(row, kind=Kind.HEADING)
        elif first is None and row.kind is not Kind.NUMBERS:
            # Whatever came between a scale factor and its numbers, they must not pass unscaled.
            yield replace(row, kind=Kind.DOUBTFUL, exponent=None) if exponent else row
            if not exponent or row.kind is Kind.DOUBTFUL:
                return next(rows, None)
        elif first is None:
            first = row
            yield _with_scale(row, exponent, in_columns or len(row.words) == 1)
        elif has_ended or not _may_be_under(first, row):
            return row
        elif in_columns:  # a matrix in strips would be read out of order
            yield _with_scale(row, None)
        else:
            if len(row.words) > 1:
                return (yield from _matrix(first, row, rows, exponent))
            yield _with_scale(row, exponent if _decimals(first, row) <= 1 else None, True)
        row = next(rows, None)
    return None


def _matrix(
    first: Row, row: Row | None, rows: Iterator[Row], exponent: int
) -> Generator[Row, None, Row | None]:
    """Rows under a scaled one. Unless a blank line closes them, they may be another display.

    But the factor is chosen to bring the largest entry to 1 or more, so that entry is in it.
    """
    held = [first]
    while row is not None and _may_be_under(first, row) and len(held) < _MOST_ROWS_AHEAD:
        held.append(row)
        row = next(rows, None)
    is_closed = row is not None and row.kind is Kind.BLANK
    has_largest = False
    for above, each in itertools.pairwise(held):
        has_largest |= any(1 <= abs(read_printed(word) or 0) < math.inf for word in above.words)
        is_sure = (is_closed or not has_largest) and _decimals(first, each) <= 1
        yield _with_scale(each, exponent if is_sure else None)
    return row


def _may_be_under(first: Row, row: Row) -> bool:
    """A matrix has rows of one length, which are indented; Octave's scalars are not."""
    is_outdented = first.line[0].isspace() and not re.match(r"\s", row.line)
    is_aligned = len(first.line) == len(row.line)
    return len(row.words) == len(first.words) and (is_aligned or not is_outdented)


def _decimals(*rows: Row) -> int:
    """How many different numbers of decimals the rows show. One display has one."""
    words = (word for row in rows for word in row.words if not _needs_no_scale(word))
    return len({len(word.partition(".")[2]) for word in words})


def _needs_no_scale(word: str) -> bool:
    value = read_printed(word)
    return not value or not math.isfinite(value)


def _with_scale(row: Row, exponent: int | None, partial: bool = False) -> Row:
    words = tuple(filter(None, (scaled(word, exponent) for word in row.words)))
    if exponent is None or len(words) < len(row.words):
        return Row(Kind.DOUBTFUL, row.line, exponent=None)
    return replace(row, words=words, exponent=exponent, partial=partial)
