"""UNDER and AFTER: the lines that hold a text, and the one number that it labels."""

import difflib
import heapq
import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeVar

from nomadpy.text.labelled_line import has_words, labelled
from nomadpy.text.line_numbers import Number, layout_of, numbers_on
from nomadpy.text.lines import Line, TextFile, printed, quoted, text_pattern
from nomadpy.text.pointer import MissingTextError, Place, Pointer, ReadError
from nomadpy.text.printed_lines import BITS, Kind, rows_in

MOST_CANDIDATES = 6  # that a message shows
_MOST_LABELS = 1000  # different ones that are told apart
_LINES_BELOW = 12  # in which a value may stand under its label, as Matlab prints it
_MOST_LINES_COMPARED = 2000  # at the end of a log; earlier ones only if they share a word
_MOST_LINES_SHOWN = 3
_GLUED_BEFORE = re.compile(r"[^\W\d]\S*[-+*/^(.]$|[\d.]*\d[*/^]$")  # as in Cl/Cd, or 2*Cd

T = TypeVar("T")


@dataclass(frozen=True)
class Reading:
    word: str
    place: Place
    shown: str
    is_whole: bool = True  # the label is the user's text, and does not go on


class _Occurrence(NamedTuple):
    line: int
    text: str
    end: int  # of the user's text
    before: str  # the words before it on its line
    more: str  # the rest of the label
    has_sign: bool
    has_number: bool


@dataclass
class _Label:
    """The repeats of one label."""

    counted: _Occurrence
    count: int = 0
    has_number: bool = False


@lru_cache(maxsize=256)
def whole_words(text: str) -> re.Pattern[str]:
    """`mass` is not in `biomass` or `mass_2`, and `step 1` is not in `step 12` or `step 1.5`."""
    start = r"(?<![A-Za-z])(?<![A-Za-z\d]_)" * text[0].isalnum() + r"(?<![\d.])" * text[0].isdigit()
    digits = r"\.?\d" if text[-1].isdigit() else r"\d+(?![\d.])"
    end = rf"(?![A-Za-z]|_[A-Za-z]|_?{digits})" * text[-1].isalnum()
    return re.compile(start + text_pattern(text) + end)


def lines_with_words(file: TextFile, text: str, first: int = 1) -> Iterator[Line]:
    search = whole_words(text).search
    return (line for line in file.lines_with(text, first) if search(line[1]))


def section(file: TextFile, pointer: Pointer) -> tuple[Line, int | None]:
    """The line that UNDER and OCCURRENCE name, and the next like it. Raises ReadError."""
    line = nth(lines_with_words(file, pointer.under), pointer.occurrence or -1, pointer.under)
    # After `Time = 9`, that is `Time = 10`.
    number = next(numbers_on(pointer.under), None)
    words = pointer.under[: number.start].strip() if number else ""
    is_own, wording = whole_words(pointer.under).search, letters(line[1])
    later = file.lines_with(words or pointer.under, line[0] + 1)
    return line, next((i for i, text in later if is_own(text) or letters(text) == wording), None)


def letters(line: str) -> str:
    return re.sub(r"[\W\d_]+", "", line)


def read_label(file: TextFile, pointer: Pointer, may_be_cut: bool = True) -> Reading:
    """Raises ReadError."""
    text = str(pointer.target)
    if pointer.under:
        (title, _), end = section(file, pointer)
        found = _in_first_paragraph(file, _occurrences(file, pointer, title + 1, end))
        chosen = _the_one(file, _labels(found, first_counts=True), pointer, title)
    elif pointer.occurrence:
        chosen = nth(_counted_occurrences(file, pointer), pointer.occurrence, text)
    else:
        chosen = _the_one(file, _labels(_occurrences(file, pointer)), pointer)
    reading = _counted(chosen, pointer) if pointer.number else _value(file, chosen, text)
    if may_be_cut and file.may_be_cut_in(reading.place.line, reading.word):
        fault = "the file ends in this number, with no line end, and may have been cut short"
        raise ReadError(f"{fault}: {reading.shown}", reading.place.line)
    return reading


def occurrence_lines(file: TextFile, pointer: Pointer) -> list[int]:
    """Those that OCCURRENCE counts."""
    return [each.line for each in _counted_occurrences(file, pointer)]


def _counted_occurrences(file: TextFile, pointer: Pointer) -> Iterator[_Occurrence]:
    """Mentions in sentences do not count; nor do longer labels, if the text is a whole one."""

    def labels() -> Iterator[_Occurrence]:
        return (each for each in _occurrences(file, pointer) if each.has_number or each.has_sign)

    has_whole = any(not each.more for each in labels())
    return (each for each in labels() if not (has_whole and each.more))


def nth(items: Iterable[T], k: int, text: str) -> T:
    counter = itertools.count()
    numbered = zip(items, counter, strict=False)
    kept = deque(itertools.islice(numbered, k) if k > 0 else numbered, maxlen=max(-k, 1))
    if not kept:
        raise MissingTextError(text)
    if (count := kept[-1][1] + 1) < abs(k):
        raise ReadError(f'there is no OCCURRENCE {k} of "{text}"; it has {count}')
    return kept[0][0]


def _occurrences(
    file: TextFile, pointer: Pointer, first: int = 1, end: int | None = None
) -> Iterator[_Occurrence]:
    text = str(pointer.target)
    find = whole_words(text).finditer
    for number, line in file.lines_with(text, first):
        if end and number >= end:
            return
        shape = layout_of(line)
        for found in find(line):
            start, stop = found.span()
            parts = _parts(shape, start, stop, pointer.number)
            before, head, last, has_sign, has_number, is_open = parts
            more = " ".join(line[stop:last].split()).strip(" .") if last > stop else ""
            if head < start:
                more = f"{line[head:start]} {more}"
            if is_open and not (has_sign or has_number):
                has_number = bool(_below(file, number))
            yield _Occurrence(number, line, stop, before, more, has_sign, has_number)


@lru_cache(maxsize=4096)
def _parts(line: str, start: int, end: int, number: int) -> tuple[str, int, int, bool, bool, bool]:
    """The words before the text; where the label starts and ends; and what follows it."""
    label, numbers = labelled(line, end), list(itertools.islice(numbers_on(line, end), 1))
    last = min(label.end, numbers[0].start) if number and numbers else label.end
    head = line[max(start - 200, 0) : start]
    for each in reversed(list(numbers_on(head))):
        head = f"{head[: each.start]} {head[each.end :]}"
    before = " ".join(re.findall(r"[^\W\d_]+", head))
    has_number = bool(numbers if number else label.candidates) or (label.is_open and label.has_sign)
    glued = _GLUED_BEFORE.search(line, max(start - 40, 0), start)
    first, last = glued.start() if glued else start, last if has_words(line[end:last]) else end
    return before, first, last, label.has_sign, has_number, label.is_open


def _in_first_paragraph(file: TextFile, found: Iterator[_Occurrence]) -> Iterator[_Occurrence]:
    """Those between two blank lines, from the first that is more than a mention."""
    end = None
    for each in found:
        if end and each.line > end:
            return
        if end is None and (each.has_number or each.has_sign):
            lines = itertools.islice(file.lines(each.line), _MOST_LABELS)
            end = next((i for i, line in lines if not line.strip()), each.line + _MOST_LABELS)
        yield each


def _labels(found: Iterable[_Occurrence], first_counts: bool = False) -> list[_Label]:
    """In the order of the occurrences that count, the most likely one last."""
    labels: dict[tuple[str, str], _Label] = {}
    for each in found:
        key = (each.before, each.more)
        if (label := labels.get(key)) is None:
            if len(labels) >= _MOST_LABELS and any(key):
                continue
            label = labels[key] = _Label(each)
        if not (first_counts and (label.has_number or label.counted.has_sign)):
            label.counted = each
        label.count += 1
        label.has_number |= each.has_number
    order = sorted(labels.values(), key=lambda label: (label.counted.line, label.counted.end))
    return order[::-1] if first_counts else order


def _the_one(file: TextFile, labels: list[_Label], pointer: Pointer, title: int = 0) -> _Occurrence:
    text = str(pointer.target)
    if not labels:
        raise MissingTextError(text, title)

    def is_alone(label: _Label) -> bool:
        return not (label.counted.before or label.counted.more)

    # A mention in a sentence is no candidate, but `Cd: N/A` is one, and fails.
    rivals = [
        each for each in labels if each.has_number or (is_alone(each) and each.counted.has_sign)
    ]
    rivals = [each for each in rivals if not each.counted.more] or rivals or labels[-1:]
    alone, last = next(filter(is_alone, rivals), None), rivals[-1]
    # After a log of `cost`, a single `final cost` is as likely to be meant.
    if alone and (title or alone is last or last.count > 1 or alone.count == 1):
        return alone.counted
    if len(rivals) == 1:
        return last.counted
    places = [_first_place(file, each.counted, pointer) for each in rivals[-MOST_CANDIDATES:]]
    fault = f'"{text}" is in {len(rivals)} different labels'
    raise ReadError(f"{fault}; say which is meant", 0, sorted(places, key=lambda each: each.line))


def _first_place(file: TextFile, found: _Occurrence, pointer: Pointer) -> Place:
    if pointer.number:
        numbers = list(numbers_on(found.text, found.end))[pointer.number - 1 :]
    else:
        numbers = list(labelled(found.text, found.end).candidates)
    if numbers:
        return Place(found.line, numbers[0].start)
    return next(iter(_below(file, found.line)), Place(found.line, found.end))


def _counted(found: _Occurrence, pointer: Pointer) -> Reading:
    numbers = list(itertools.islice(numbers_on(found.text, found.end), pointer.number))
    if len(numbers) < pointer.number:
        fault = f'NUMBER is {pointer.number}, but {len(numbers)} follow "{pointer.target}"'
        raise ReadError(f"{fault} in: {quoted(found.text)}", found.line)
    if not numbers[-1].is_clear or not all(each.is_one for each in numbers):
        raise _doubt(found, str(pointer.target), [])
    return _reading(found, numbers[-1])


def _value(file: TextFile, found: _Occurrence, text: str) -> Reading:
    label = labelled(found.text, found.end)
    places = [Place(found.line, each.start) for each in label.candidates if each.is_clear]
    below = _below(file, found.line) if label.is_loose or not label.candidates else []
    if label.is_open and (reading := _alone_below(file, found)):
        return reading
    if len(label.candidates) != 1 or not label.is_sure or below or BITS.search(found.text):
        if not label.candidates:
            after = (each for each in numbers_on(found.text, found.end) if each.is_clear)
            places = [Place(found.line, each.start) for each in after]
        raise _doubt(found, text, places[:MOST_CANDIDATES] + below[:MOST_CANDIDATES])
    return _reading(found, label.candidates[0])


def _reading(found: _Occurrence, number: Number) -> Reading:
    place = Place(found.line, number.start)
    return Reading(number.word, place, quoted(found.text), is_whole=not found.more)


def _following(file: TextFile, number: int) -> list[Line]:
    lines = itertools.islice(file.lines(number + 1), _LINES_BELOW)
    return [(i, printed(line)) for i, line in lines]


def _below(file: TextFile, number: int) -> list[Place]:
    """The numbers of the next line that is not blank, if it holds nothing else."""
    lines = _following(file, number)
    for (i, line), row in zip(lines, rows_in(line for _, line in lines), strict=False):
        if row.kind not in (Kind.BLANK, Kind.HEADING):
            return [Place(i, each.start) for each in numbers_on(line)] if row.words else []
    return []


def _alone_below(file: TextFile, found: _Occurrence) -> Reading | None:
    lines = _following(file, found.line)
    rows = zip(lines, rows_in(line for _, line in lines), strict=False)
    rows = itertools.dropwhile(lambda pair: pair[1].kind in (Kind.BLANK, Kind.HEADING), rows)  # type: ignore[assignment]
    for (number, line), row in itertools.islice(rows, 1):
        goes_on = any(
            more.kind in (Kind.NUMBERS, Kind.DOUBTFUL) for _, more in itertools.islice(rows, 1)
        )
        if len(row.words) == 1 and not goes_on:
            place = Place(number, len(line) - len(line.lstrip()))
            return Reading(
                row.words[0], place, f"{quoted(found.text)} {quoted(line)}", not found.more
            )
    return None


def _doubt(found: _Occurrence, text: str, places: list[Place]) -> ReadError:
    hint = "; stars mean that a Fortran format is too narrow" * ("**" in found.text[found.end :])
    fault = "several numbers may be meant by" if len(places) > 1 else "no sure number follows"
    return ReadError(f'{fault} "{text}" in: {quoted(found.text)}{hint}', found.line, places)


def closest_lines(file: TextFile, text: str) -> list[Line]:
    """For a text that is not there."""
    wanted = text.casefold()
    words = re.findall(r"\w{3,}", wanted)
    sharing: deque[Line] = deque(maxlen=_MOST_LINES_COMPARED)
    last: deque[Line] = deque(maxlen=_MOST_LINES_COMPARED)
    for number, line in file.lines():
        if line := quoted(line):
            folded = line.casefold()
            (sharing if any(word in folded for word in words) else last).append((number, line))

    def likeness(pair: Line) -> tuple[float, int]:
        line = pair[1].casefold()
        label = re.split(r"[=:]|\.\.|\s[-+]?\d", line)[0].strip()
        ratio = difflib.SequenceMatcher(None, wanted, label).ratio()
        return ratio + sum(word in line for word in words) + (wanted in line), pair[0]

    return heapq.nlargest(_MOST_LINES_SHOWN, [*sharing, *last], key=likeness)
