"""The texts in a file that may serve for AFTER and UNDER, and what each risks at another design.

There the values differ, and so may the numbers of steps and rows. Risks add up, and the least is
the best.
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from nomadpy.text.labels import lines_with_words, whole_words
from nomadpy.text.line_numbers import Number, numbers_on
from nomadpy.text.lines import TextFile, printed
from nomadpy.text.numbers import read_printed
from nomadpy.text.row_shape import shape_of

BY_POSITION = 1  # a column by its number, or a number by its count on the line
FROM_AN_END = 1  # the first or last of several rows, titles or labels
COUNTED = 6  # any other of them by its count, which may be another's at another design
_HOLDS_COUNTER = 0.5  # a title such as `Time = 9`
_HOLDS_ROUND_NUMBER = 2  # a text that may change, so that the call fails
HOLDS_RESULT = 40  # a text that will change: the call then fails, but reads no wrong number
_COUNTED_IN_LOOPS = 100  # a count that runs through loops of several lengths
_LAST_RESORT = 1000  # the number before it, where nothing else reaches a number
_FEW = 8  # repeats; so few are cases or steps, whose count stays
_LONGEST_PERIOD = 50  # repeats in one pass of a loop
_FURTHER = 0.05  # for each line or number that lies between

_ROUND_DIGITS = 4  # a number with no more is likely an input, such as a time or an angle
_LINES_BACK = 400  # in which a title is looked for
_SEARCHED_BYTES = 2**29  # in all, for the titles of one place: each takes a pass through the file
_MOST_TITLES = 80
_MOST_VALUES = 2000  # after one text, from which it is judged whether they count something
_LONGEST_TEXT = 100  # characters
_MOST_NUMBERS, _MOST_NUMBERS_HELD = 40, 3  # on a line that labels are taken from; in one label
_NEXT_FIELD = re.compile(r"(?:[,;|]|\s\s)\s*(?=[^\W\d_](?![^(]*\)))|\((?=[^\W\d_][^()]*$)")
_TRIMMED = re.compile(r"[-*_\s,;:=)\]|]*(.*[^-*_\s=:.,;(\[{|]).*")
_CLOCK_OR_PATH = re.compile(r"\d:\d\d|\d[-/]\d+[-/]\d|(?<![\w/])/\w+/")
_TIMER = re.compile(r"cpu|wall|clock|elapsed|execution", re.IGNORECASE)  # rises, but counts nothing


@dataclass(frozen=True)
class Title:
    risk: float
    text: str
    occurrence: int
    line: int


class Anchors:
    def __init__(self, file: TextFile) -> None:
        self._file = file
        self._lines: dict[str, list[int]] = {}
        self._values: dict[str, list[float]] = {}

    def lines_with(self, text: str) -> list[int]:
        if text not in self._lines:
            self._lines[text] = [number for number, _ in lines_with_words(self._file, text)]
        return self._lines[text]

    def titles(self, first: int, last: int) -> Iterator[Title]:
        """Of these lines, nearest to the last one first."""
        first = max(first, last - _LINES_BACK, 1)
        lines = itertools.islice(self._file.lines(first), max(last - first + 1, 0))
        worded = [(i, printed(line)) for i, line in lines if not shape_of(line).is_row]
        pairs = itertools.pairwise(worded)
        blank = max((i for (i, a), (_, b) in pairs if b.strip() and not a.strip()), default=0)
        texts = (
            (i, *pair) for i, line in reversed(worded) for pair in self._titles_on(line, i > blank)
        )
        most = max(min(_MOST_TITLES, _SEARCHED_BYTES // (self._file.size + 1)), 2)
        for rank, (number, risk, text) in enumerate(itertools.islice(texts, most)):
            found = self.lines_with(text)
            if number in found and not any(number < each <= last for each in found):
                k = found.index(number) + 1
                risk += _FURTHER * rank + (len(found) > 1) * FROM_AN_END
                risk += risk_of_count(found, k) + FROM_AN_END * (k < len(found))
                yield Title(risk, text, 0 if k == len(found) else k, number)

    def _titles_on(self, line: str, is_in_paragraph: bool) -> Iterator[tuple[float, str]]:
        """Its first words; also with the number after them, if that counts the steps."""
        numbers = list(itertools.islice(numbers_on(line), 2))
        start = numbers.pop(0).end if numbers and not _usable(line[: numbers[0].start]) else 0
        words = line[start : numbers[0].start if numbers else None]
        if not (found := _usable(words) or _usable(" ".join(words.split()[:4]))):
            return
        text = _spaced(found[1])
        risk = HOLDS_RESULT * bool(_CLOCK_OR_PATH.search(line))
        yield risk + BY_POSITION * bool(numbers and shape_of(line).assigned), text
        if not (numbers and (found := _usable(line[start : numbers[0].end]))):
            return
        whole, word = _spaced(found[1]), numbers[0].word
        if is_round(word) and self._counts_steps(text) and not _TIMER.search(text):
            yield risk + _HOLDS_COUNTER, whole
        elif numbers[0].is_real:
            # As the angle of `a = 6.000` is, in each iteration at that angle.
            is_input = is_in_paragraph and word.endswith("00") and self.lines_with(whole)[1:]
            yield risk + (COUNTED if is_input else HOLDS_RESULT), whole

    def holds_result(self, label: str) -> bool:
        """The 12 of `node 12` names an item, unless such numbers jump about through the file."""
        number = next(numbers_on(label), None)
        values = self._values_after(label[: number.start].strip()) if number else []
        rises = [
            later > earlier for earlier, later in itertools.pairwise(values) if later != earlier
        ]
        turns = min(rises.count(True), rises.count(False))
        return turns > max(len(rises) / 4, 2) and not _is_periodic(values)

    def _counts_steps(self, text: str) -> bool:
        """Whether the number after the text rises through the file."""
        values = self._values_after(text)
        return len({*values}) > max(len(values) / 2, 1) and values == sorted(values)

    def _values_after(self, text: str) -> list[float]:
        if text and text not in self._values:
            search, values = whole_words(text).search, []
            for _, line in itertools.islice(lines_with_words(self._file, text), _MOST_VALUES):
                found = search(line)
                number = next(numbers_on(line, found.end()), None) if found else None
                values += [read_printed(number.word) or 0.0] if number else []
            self._values[text] = values
        return self._values.get(text, [])


def risk_of_count(lines: list[int], k: int) -> float:
    """Of naming the k-th of these lines by k. Gaps that repeat show a single loop."""
    if k in (1, len(lines)):
        return 0
    gaps = [later - earlier for earlier, later in itertools.pairwise(lines[1:-1])]
    is_safe = _is_periodic(gaps) or len(lines) <= _FEW or k <= _FEW / 2
    return COUNTED if is_safe else _COUNTED_IN_LOOPS


def _is_periodic(values: Sequence[float]) -> bool:
    periods = range(1, min(len(values) // 2, _LONGEST_PERIOD) + 1)
    return any(values[period:] == values[:-period] for period in periods)


def labels_on(line: str, end: int) -> Iterator[tuple[float, str, int]]:
    """Pieces of the line up to `end`, from one number to another, with their risks and ends."""
    numbers = [each for each in numbers_on(line) if each.start < end]
    starts = [0, *(each.end for each in numbers)][:_MOST_NUMBERS]
    stops = [*(each.start for each in numbers), end]
    if (mark := re.match(r"\s*([^\w\s.+-]+)", line[:end])) and is_typable(mark[1]):
        yield HOLDS_RESULT, mark[1], mark.end()  # for a line with no word
    if numbers and is_typable(item := _spaced(line[numbers[-1].start : end])):
        # In `4: 5.13` a count is the label. Any other number may change.
        is_count = re.fullmatch(r"\d+ ?[:=)]", item) and not _usable(line[:end])
        yield COUNTED if is_count else _LAST_RESORT, item, len(line[:end].rstrip())
    for i, start in enumerate(starts):
        # What follows a number may begin with its unit, which is no part of the next label.
        field = [each.end() for each in _NEXT_FIELD.finditer(line, start, stops[i])][-1:]
        for rank, own in enumerate([*field, start] if i else [start, *field]):
            for j in range(i, min(i + _MOST_NUMBERS_HELD, len(numbers)) + 1):
                found = _usable(line[own : stops[j]])
                if found and _usable(line[own : stops[i]]):
                    risk = sum(_risk_of(each, line) for each in numbers[i:j])
                    risk += _FURTHER * (len(numbers) - j + rank)
                    risk += HOLDS_RESULT * bool(_CLOCK_OR_PATH.search(found[1]))
                    yield risk, _spaced(found[1]), own + found.end(1)


def is_round(word: str) -> bool:
    """Whether it is whole, or has few digits but for zeros at its end."""
    value = read_printed(word)
    if value is None or not math.isfinite(value):
        return False
    digits = re.sub(r"[eEdD].*|\D", "", word).lstrip("0")
    needed = len(digits.rstrip("0"))
    return "." not in word or needed <= min(max(len(digits) - 1, 2), _ROUND_DIGITS)


def is_typable(text: str) -> bool:
    """Whether it can be put in quotes."""
    return text.replace("\t", " ").isprintable() and not ('"' in text and "'" in text)


def _risk_of(number: Number, line: str) -> float:
    """In `node 12` and `Mach 0.8 =` it says which value follows; after a sign it is one itself."""
    is_value = line[: number.start].rstrip().endswith(("=", ":"))
    if not is_round(number.word):
        return HOLDS_RESULT
    is_named = not number.is_real or re.match(r"\s*\)?\s*[=:]", line[number.end :])
    return _HOLDS_ROUND_NUMBER + COUNTED * (is_value or not is_named)


def _usable(piece: str) -> re.Match[str] | None:
    """Without the signs and rules around it, if it has a word."""
    found = _TRIMMED.fullmatch(piece) if len(_spaced(piece)) <= _LONGEST_TEXT else None
    return found if found and is_typable(found[1]) and re.search(r"[^\W\d_]", found[1]) else None


def _spaced(text: str) -> str:
    return " ".join(text.split())
