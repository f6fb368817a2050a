"""The plain texts of OUTPUT ... AFTER and FAIL_IF, and the number that such a text labels."""

import difflib
import heapq
import re
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from nomadpy.simulator.answer import UnreadableError, quoted
from nomadpy.simulator.patterns import number_after
from nomadpy.text.printed_lines import BITS, Kind, Row, rows_in, scaled

_NOTHING_MORE = re.compile(r"\s*(?:\([^()\d]*\)|\[[^\[\]\d]*\])?[\s=:.]*")
_MOST_LINES_COMPARED = 2000  # at the end of a log; earlier ones only if they share a word
_MOST_LINES_SHOWN = 3
_COMPARED_LENGTH = 200


def text_pattern(text: str) -> str:
    """Any run of spaces matches any other, and a letter matches what a code page made of it."""
    words = (
        "".join(re.escape(each) if each.isascii() else f"[{each}\ufffd]" for each in word)
        for word in text.split()
    )
    return r"\s+".join(words)


@dataclass
class Label:
    """The last occurrence of a text, as whole words: `mass` is not in `biomass` or `mass_2`."""

    text: str
    line: int = 0
    row: Row | None = None
    below: list[tuple[int, Row]] = field(default_factory=list)  # the next that is not blank, and on

    def __post_init__(self) -> None:
        start = r"(?<![A-Za-z])(?<![A-Za-z\d]_)" * self.text[0].isalnum()
        digits = r"\d" if self.text[-1].isdigit() else r"\d+(?![\d.])"
        end = rf"(?![A-Za-z]|_[A-Za-z]|_?{digits})" * self.text[-1].isalnum()
        body = text_pattern(self.text)
        self.is_in = re.compile(body).search  # far quicker, for the many lines without it
        self.pattern = re.compile(start + body + end)

    def number(self) -> tuple[str, int, str]:
        """The number's word, the line that it is on, and the text that shows it."""
        assert self.row is not None
        line = self.row.line
        *_, found = self.pattern.finditer(line)
        # The reader of labels takes the signs in a pattern for the user's own.
        match = re.compile(re.escape(found[0])).match(line, found.start())
        assert match is not None
        word = number_after(match)
        if word and not BITS.search(line) and (word := scaled(word, self.row.exponent) or ""):
            return word, self.line, quoted(line)
        shown = quoted(line)
        if self.below and _NOTHING_MORE.fullmatch(line, match.end()):
            number, first = self.below[0]
            first, *rest = (_parsed(row) for _, row in self.below)
            shown += f" {quoted(first.line)}"
            goes_on = any(row.kind in (Kind.NUMBERS, Kind.DOUBTFUL) for row in rest)
            if first.kind is Kind.NUMBERS and len(first.words) == 1 and not goes_on:
                return first.words[0], number, shown
            if first.kind is Kind.NUMBERS:
                shown += " (several numbers follow; a vector is read with COLUMN or KEY)"
        hint = "; stars mean that a Fortran format is too narrow" * ("**" in shown)
        raise UnreadableError(f'no number beyond doubt follows "{self.text}" in: {shown}{hint}')


def find_labels(lines: Iterable[str], texts: Sequence[str]) -> dict[str, Label]:
    """In one pass, and in bounded memory."""
    labels = {text: Label(text) for text in texts}
    for number, row in enumerate(rows_in(lines, displays_only=True), start=1):
        for label in labels.values():
            if label.is_in(row.line) and label.pattern.search(row.line):
                label.line, label.row, label.below = number, row, []
            elif label.row and len(label.below) < 2:
                is_empty = row.kind is Kind.HEADING or not row.line.strip()
                label.below += [(number, row)] * bool(label.below or not is_empty)
    return labels


def closest_lines(lines: Iterable[str], text: str) -> list[tuple[int, str]]:
    """For a text that is not there."""
    wanted = text.casefold()
    words = re.findall(r"\w{3,}", wanted)
    sharing: deque[tuple[int, str]] = deque(maxlen=_MOST_LINES_COMPARED)
    last: deque[tuple[int, str]] = deque(maxlen=_MOST_LINES_COMPARED)
    for number, line in enumerate(lines, start=1):
        if line := quoted(line):
            folded = line.casefold()
            (sharing if any(word in folded for word in words) else last).append((number, line))

    def likeness(pair: tuple[int, str]) -> tuple[float, int]:
        line = pair[1].casefold()[:_COMPARED_LENGTH]
        label = re.split(r"[=:]|\.\.|\s[-+]?\d", line)[0].strip()
        ratio = difflib.SequenceMatcher(None, wanted, label).ratio()
        return ratio + sum(word in line for word in words) + (wanted in line), pair[0]

    return heapq.nlargest(_MOST_LINES_SHOWN, [*sharing, *last], key=likeness)


def _parsed(row: Row) -> Row:
    """Outside Matlab's displays, rows have been passed over as text."""
    return next(rows_in([row.line])) if row.kind is Kind.TEXT else row
