"""Find the outputs in what a simulator printed."""

import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO

from nomadpy.core.long_vectors import LONG
from nomadpy.core.problem import OutputType
from nomadpy.text.line_numbers import OVERFLOW, is_continued, is_real
from nomadpy.text.lines import CUT, TextFile, printed, quoted
from nomadpy.text.numbers import read_printed
from nomadpy.text.printed_lines import BITS, Kind, Row, are_numbers, fields_in, rows_in
from nomadpy.text.table_cells import is_field
from nomadpy.text.unit_symbols import UNIT

_BITS_LENGTH = 16  # of a number in Matlab's `format hex`
_WITHOUT_DECIMALS = str.maketrans("", "", "0123456789+-.eE")
_MAY_BE_GROUPED = re.compile(r" 0\d\d")  # as in 1 000
_UNNAMED_RESULT = re.compile(r"ans = +(\S+)\s*")
# Remarks that hold no word: a percent sign, tesla or farad, an uncertainty.
_SIGNS = re.compile(r"[-+.\deE\s]+\s(?:[%TF]|\+/?-\s*[\d.eE+-]+|\([\d.]+\s?%?\))\s*")
_COMMENT = re.compile(r"[#!=]|//|<-|% +(?!done|complete|of\b)\w")
_STATUS = re.compile(r"ok|done|converged|success(?:ful)?|finished|(?:in)?feasible", re.I)
_PROGRESS = re.compile(r"(?:%|m?s|secs?|seconds?|min|minutes?|h|hours?) +[a-z]")  # 0.5 s elapsed
_REMEDY = "pick them out with BB_OUTPUT_PATTERN, or print the log on stderr"


class UnreadableError(Exception):
    """The outputs cannot be told from what was printed."""


@dataclass(frozen=True)
class Answer:
    words: list[str]
    surplus: bool = False  # more numbers followed
    remark: str = ""  # words that followed them, and are no unit

    @cached_property
    def plain_values(self) -> list[float] | None:
        """Of many words, if each is a decimal number as Python reads it, which is quick."""
        if len(self.words) < LONG or "".join(self.words).translate(_WITHOUT_DECIMALS):
            return None
        try:
            return list(map(float, self.words))
        except ValueError:
            return None

    @property
    def values(self) -> list[float]:
        if self.plain_values:
            return self.plain_values
        values = map(read_printed, self.words)
        return [math.nan if value is None else value for value in values]

    @property
    def text(self) -> str:
        """As printed, but with one language's own spellings made readable to other programs."""
        if self.plain_values:
            return " ".join(self.words)
        pairs = zip(self.words, self.values, strict=True)
        return " ".join(repr(value) if _is_dialect(word) else word for word, value in pairs)


@dataclass
class _Run:
    """The first numbers of a run of lines that hold nothing else."""

    start: Row
    words: list[str] = field(default_factory=list)
    exact: bool = False
    doubt: Row | None = None  # the line that ended it, if that may hold more values


def lines_in(stream: IO[bytes]) -> Iterator[str]:
    return (printed(line) for _, line in TextFile(stream).lines())


def find_answer(lines: Iterable[str], types: tuple[OutputType, ...]) -> Answer:
    """Numbers at the very start are the answer, as in NOMAD 3.

    After a banner, the answer is the one run of numeric lines that is long enough.
    """
    wanted = len(types)
    if wanted >= LONG:
        lines = iter(lines)
        held = list(itertools.islice(lines, wanted + 1))
        if answer := _only_numbers(held, wanted):
            return answer
        lines = itertools.chain(held, lines)
    rows = (row for row in rows_in(lines) if row.kind not in (Kind.BLANK, Kind.HEADING))
    head = list(itertools.islice(rows, wanted + 2))
    first = head[0] if head else Row(Kind.BLANK, "")
    if answer := _with_ignored_words(first, types):
        return answer
    candidates: list[_Run] = []
    longest, doubt = _Run(first), None
    for run in _runs(itertools.chain(head, rows), wanted + 1):
        longest = max(longest, run, key=lambda each: len(each.words))
        doubt = doubt or run.doubt
        if len(run.words) >= wanted and len(candidates) < 2:
            candidates.append(run)
    if candidates and candidates[0].start is first:
        return _leading(candidates[0], wanted, len(candidates) > 1)
    remarked = with_remark(first, wanted)
    if remarked and not candidates:
        return remarked
    if doubt:
        raise not_numbers(doubt)
    if candidates:
        run, *others = candidates
        if others or len(run.words) > wanted or _may_be_answer(first, run, head, wanted):
            rival = others[0].start if others else first
            raise UnreadableError(
                f"it is ambiguous which numbers are the outputs, in: {quoted(rival.line)} ... "
                f"{quoted(run.start.line)}; {_REMEDY}"
            )
        return Answer(run.words)
    if len(head) == wanted and all(results := [unnamed_result(row) for row in head]):
        return Answer(list(filter(None, results)))
    shown = f", in: {quoted(longest.start.line)}{_hint(longest.start)}" if head else ""
    raise UnreadableError(
        f"BB_OUTPUT_TYPE declares {wanted} outputs, but {len(longest.words)} numbers were printed"
        + shown
    )


def _only_numbers(lines: list[str], wanted: int) -> Answer | None:
    """The quick way to many outputs: all that was printed is so many plain numbers."""
    text = "\n".join(lines)
    answer = Answer(text.split(maxsplit=wanted))
    if len(lines) > wanted or len(answer.words) != wanted or _MAY_BE_GROUPED.search(text):
        return None
    may_be_bits = any(len(word) == _BITS_LENGTH for word in answer.words if "." not in word)
    return answer if not may_be_bits and answer.plain_values else None


def answer_on_line(text: str, types: tuple[OutputType, ...]) -> Answer | None:
    """The one answer in a text that is given as such, on any number of lines. None if blank."""
    if not text.strip():
        return None
    if text.strip() == "FAIL":
        return Answer(["nan"] * len(types))
    answer = find_answer(lines_in(io.BytesIO(text.encode(errors="replace"))), types)
    if answer.surplus:
        raise UnreadableError(
            f"BB_OUTPUT_TYPE declares {len(types)} outputs, but more numbers are in: {quoted(text)}"
        )
    return answer


def replies(rows: Iterable[Row], types: tuple[OutputType, ...]) -> Iterator[Row]:
    """For a protocol of one answer a line: the rows, with a vector's pieces put together."""
    held: Row | None = None
    is_complete = False  # a vector has been put together since the last heading
    for row in rows:
        is_complete &= row.kind is not Kind.HEADING
        if is_complete and row.partial:  # the next point's column, whose scale is unknown
            row = Row(Kind.DOUBTFUL, row.line, exponent=None)
        if held and row.kind in (Kind.BLANK, Kind.HEADING):
            continue
        if held and row.partial:
            row = Row(Kind.NUMBERS, held.line + row.line, held.words + row.words, partial=True)
            is_complete = len(row.words) >= len(types)
        elif held:
            yield held
        held = row if row.partial and len(row.words) < len(types) else None
        if not held:
            yield row
    if held:
        yield held


def answer_in(reply: Row, types: tuple[OutputType, ...]) -> Answer | None:
    """None for a line of text, which is only a log."""
    if reply.line.strip() == "FAIL":
        return Answer(["nan"] * len(types))
    if answer := _with_ignored_words(reply, types):
        return answer
    if reply.kind is Kind.DOUBTFUL:
        raise not_numbers(reply)
    if reply.kind is not Kind.NUMBERS:
        return None
    if len(reply.words) != len(types):
        raise UnreadableError(
            f"BB_OUTPUT_TYPE declares {len(types)} outputs, but a line has "
            f"{len(reply.words)} numbers: {quoted(reply.line)}"
        )
    return Answer(list(reply.words))


def with_remark(row: Row, wanted: int) -> Answer | None:
    """The answer on a line such as `12.5 kg`."""
    is_text = row.kind is Kind.TEXT or (row.kind is Kind.DOUBTFUL and _SIGNS.fullmatch(row.line))
    if not is_text or row.exponent != 0 or BITS.search(row.line):
        return None
    words = fields_in(row.line)
    numbers = list(itertools.takewhile(is_field, words))
    if len(numbers) < wanted or not are_numbers(numbers[:wanted]) or len(words) == len(numbers):
        return None
    if is_continued(words[wanted - 1], " " + " ".join(words[wanted:])):
        return None
    rest = " ".join(words[len(numbers) :])
    if is_continued(numbers[-1], f" {rest}"):
        return None
    bare = [word.strip("()[],.;") for word in words[len(numbers) :]]
    if _COMMENT.match(rest) or all(map(UNIT.fullmatch, bare)) or all(map(_STATUS.fullmatch, bare)):
        return Answer(numbers[:wanted], surplus=len(numbers) > wanted)
    # Words after a whole number are what it counts, as in `3 warnings`.
    is_value = any(map(is_real, numbers)) or (UNIT.fullmatch(bare[0]) and rest.endswith(")"))
    if not is_value or _PROGRESS.match(rest) or re.match(r"[-+,.]?\d", rest):
        return None
    return Answer(numbers[:wanted], surplus=len(numbers) > wanted, remark=rest)


def unnamed_result(row: Row) -> str | None:
    """The number in Octave's `ans = 12.5`. Beside any other output it is a stray echo."""
    match = _UNNAMED_RESULT.fullmatch(row.line)
    is_number = match and read_printed(match[1]) is not None and not BITS.search(row.line)
    return match[1] if match and is_number else None


def not_numbers(row: Row) -> UnreadableError:
    return UnreadableError(f"no real numbers can be read from: {quoted(row.line)}{_hint(row)}")


def _runs(rows: Iterable[Row], most_kept: int) -> Iterator[_Run]:
    run: _Run | None = None
    for row in rows:
        if row.kind is not Kind.TEXT:
            run = run or _Run(row)
            run.words += row.words[: most_kept - len(run.words)]
            run.exact |= row.exact
            run.doubt = row if row.kind is Kind.DOUBTFUL else None
        if run and row.kind is not Kind.NUMBERS:
            yield run
            run = None
    if run:
        yield run


def _leading(run: _Run, wanted: int, more_follow: bool) -> Answer:
    words, has_more = run.words, len(run.words) > wanted
    last_two = " ".join(words[wanted - 1 :])
    is_cut = has_more and last_two in run.start.line and is_continued(words[-2], f" {words[-1]}")
    if is_cut or (run.exact and (has_more or more_follow)):
        raise UnreadableError(
            f"BB_OUTPUT_TYPE declares {wanted} outputs, and it is ambiguous which they are, in: "
            + quoted(run.start.line)
        )
    return Answer(words[:wanted], surplus=has_more or more_follow or run.doubt is not None)


def _may_be_answer(first: Row, run: _Run, head: list[Row], wanted: int) -> bool:
    """Whether the first line is a rival of a later run: numbers and text, or an overflow."""
    words = fields_in(first.line)
    if all(map(OVERFLOW.fullmatch, words)):
        return head[1] is run.start and head[-1].kind is Kind.NUMBERS
    return len(words) > wanted and are_numbers(words[:wanted])


def _with_ignored_words(row: Row, types: tuple[OutputType, ...]) -> Answer | None:
    """NOMAD 4 lets an ignored output be any word."""
    if OutputType.EXTRA_O not in types or row.kind is Kind.NUMBERS or row.exponent != 0:
        return None
    words = fields_in(row.line)
    if len(words) != len(types) or row.kind is Kind.HEADING:
        return None
    used = [i for i, kind in enumerate(types) if kind is not OutputType.EXTRA_O]
    if not are_numbers([words[i] for i in used]):
        return None
    for i in used:
        rest = " " + " ".join(words[i + 1 :])
        if i + 1 in used or (words[i + 1 :] and is_field(words[i + 1])):
            continue
        is_sentence = not is_real(words[i]) and re.fullmatch(r"(?: [a-z]+){2,}\.?", rest)
        if is_sentence or is_continued(words[i], rest):
            return None
    return Answer(words)


def _hint(row: Row) -> str:
    if row.line == CUT:
        return "; a line of over 1 MB is not read, so print the numbers on several lines"
    if row.exponent is None:
        return "; it is unclear how the display is laid out or scaled, so print with fprintf"
    if re.search(r"\d ?[ij]\b|\([^()]*\d *[,;]", row.line):
        return "; an output cannot be complex"
    if re.search(r"\d,", row.line):
        return "; use decimal points, and spaces between values"
    if all(map(OVERFLOW.fullmatch, row.line.split())):
        return "; stars mean that a Fortran format is too narrow"
    return f"; {_REMEDY}" if row.kind is Kind.TEXT else ""


def _is_dialect(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return is_field(word)
    return False
