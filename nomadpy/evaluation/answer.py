"""Find the outputs in what a simulator printed."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO

from nomadpy.core.numbers import read_number
from nomadpy.core.problem import OutputType
from nomadpy.core.text import plain

_LONGEST_LINE = 2**20
_ESCAPE_SEQUENCE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
# Fixed-width Fortran fields touch when a value is negative: 1.5E+00-2.5E+00.
_TOUCHING = re.compile(r"(?<=\d)(?=[+-]\d*\.\d)")
_OVERFLOW = re.compile(r"\*{2,}")
_REMEDY = "pick them out with BB_OUTPUT_PATTERN, or print the log on stderr"


class UnreadableError(Exception):
    """The outputs cannot be told from what was printed."""


@dataclass(frozen=True)
class Answer:
    words: list[str]
    surplus: bool = False  # more numbers followed

    @property
    def values(self) -> list[float]:
        return [math.nan if (value := read_number(word)) is None else value for word in self.words]

    @property
    def text(self) -> str:
        """As printed, but with Fortran's own spellings made readable to other programs."""
        pairs = zip(self.words, self.values, strict=True)
        return " ".join(repr(value) if _is_fortran_only(word) else word for word, value in pairs)


def lines_in(stream: IO[bytes]) -> Iterator[str]:
    """The lines of a log of any size and encoding, in bounded memory."""
    continued = False
    while chunk := stream.readline(_LONGEST_LINE):
        cut = continued or (len(chunk) == _LONGEST_LINE and not chunk.endswith(b"\n"))
        continued = cut and not chunk.endswith(b"\n")
        # A piece of an overlong line must not pass for a line of numbers.
        text = "..." if cut else chunk.replace(b"\0", b"").decode(errors="replace")
        if not text.isascii():
            text = plain(text).lstrip("\ufffd") or "..."
        yield from _ESCAPE_SEQUENCE.sub("", text).splitlines()


def find_answer(lines: Iterable[str], types: tuple[OutputType, ...]) -> Answer:
    """Numbers at the very start are the answer, as in both NOMADs.

    After a banner, the answer is the one run of numeric lines that is long enough.
    """
    wanted = len(types)
    rows = filter(None, map(_words, lines))
    first = next(rows, [])
    if len(first) == wanted and not _is_numeric(first) and _could_be_answer(first, types):
        return Answer(first)  # NOMAD 4 lets an ignored output be any word
    runs = _numeric_runs(itertools.chain([first], rows), wanted + 1)
    leading = next(runs) if _is_numeric(first) else []
    most_numbers = len(leading)
    candidates: list[list[str]] = []
    for run in runs:
        most_numbers = max(most_numbers, len(run))
        if len(run) >= wanted and len(candidates) < 2:
            candidates.append(run)
    if len(leading) >= wanted:
        return Answer(leading[:wanted], surplus=len(leading) > wanted or bool(candidates))
    opens_with_numbers = len(first) > wanted and _is_numeric(first[:wanted])
    if not candidates and opens_with_numbers:
        return Answer(first[:wanted])  # a remark follows them
    if len(candidates) == 1 and len(candidates[0]) == wanted and not opens_with_numbers:
        return Answer(candidates[0])
    if candidates:
        raise UnreadableError(f"it is ambiguous which numbers are the outputs; {_REMEDY}")
    raise UnreadableError(
        f"BB_OUTPUT_TYPE declares {wanted} outputs, but {most_numbers} numbers were printed"
        + _hint(first)
    )


def answer_on_line(line: str, types: tuple[OutputType, ...]) -> Answer | None:
    """For a protocol of one answer a line. None for a line of text, which is only a log."""
    words = _words(line)
    if words == ["FAIL"]:
        return Answer(["nan"] * len(types))
    if len(words) == len(types) and _could_be_answer(words, types):
        return Answer(words)
    if _is_numeric(words):
        raise UnreadableError(
            f"BB_OUTPUT_TYPE declares {len(types)} outputs, but a line has {len(words)} numbers"
        )
    return None


def _numeric_runs(rows: Iterable[list[str]], most_kept: int) -> Iterator[list[str]]:
    """The first numbers of each run of lines that hold nothing else."""
    for numeric, group in itertools.groupby(rows, _is_numeric):
        if numeric:
            yield list(itertools.islice(itertools.chain.from_iterable(group), most_kept))


def _hint(first_line: list[str]) -> str:
    if any(re.search(r"\d,", word) for word in first_line):
        return "; use decimal points, and spaces between values"
    if first_line and all(map(_OVERFLOW.fullmatch, first_line)):
        return "; stars mean that a Fortran format is too narrow"
    return f"; {_REMEDY}" if first_line and not _is_numeric(first_line) else ""


def _words(line: str) -> list[str]:
    words = line.split()
    if words and words[0][0] in "+-.0123456789":
        return [piece for word in words for piece in _separated(word)]
    return words


def _separated(word: str) -> list[str]:
    pieces = _TOUCHING.split(word)
    return pieces if all("." in piece and _is_number(piece) for piece in pieces) else [word]


def _is_number(word: str) -> bool:
    return read_number(word) is not None or bool(_OVERFLOW.fullmatch(word))


def _is_fortran_only(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return _is_number(word)
    return False


def _is_numeric(words: list[str]) -> bool:
    """Stars alone are a banner's decoration; among numbers they are an overflowed field."""
    return all(map(_is_number, words)) and not all(map(_OVERFLOW.fullmatch, words))


def _could_be_answer(words: list[str], types: tuple[OutputType, ...]) -> bool:
    pairs = zip(words, types, strict=True)
    return _is_numeric([word for word, kind in pairs if kind is not OutputType.EXTRA_O])
