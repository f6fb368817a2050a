"""BB_OUTPUT_PATTERN: pick outputs from a log."""

import re
from collections.abc import Iterable, Sequence

from nomadpy.simulator.answer import UnreadableError
from nomadpy.text.labelled_line import labelled
from nomadpy.text.line_numbers import is_continued, numbers_on
from nomadpy.text.lines import quoted
from nomadpy.text.numbers import NUMBER, read_printed
from nomadpy.text.printed_lines import BITS, Row, rows_in, scaled

_CONTEXT = 200  # characters before a number that can bear on it
_COMPLEX_PAIR = re.compile(r"\(\s*[-+.\w]+\s*[,;]\s*[-+.\w]+\s*\)")
# What makes the number after it the tail of another value.
_HEAD = re.compile(r"(?:\b\d+(?:[:/'*]|\s*(?:\^|\*\*)\s*\(?|[eEdD]\s)|\d_|\b0[xX][\da-fA-F.]*)$")
_LEADER_END = re.compile(r"(?<!\d)\.\d+\.\d")  # the last dot of ....12.5
_SPACED_THOUSANDS = re.compile(r"(?<![\w.])[1-9]\d{0,2} \|\d{3}\D?$")  # cut at the bar
_PARTED_SIGN = re.compile(r"(?<!-)(?<!- )-\s+$")
_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?(?![\d,])")
_NO_VALUE = re.compile(r"(?<![\w/])(?:N/A|n/a|NaN|nan|None|null)(?![\w/])|\*{3}")


def pick(lines: Iterable[str], patterns: Sequence[re.Pattern[str]]) -> list[list[str]]:
    """For each pattern, the words of its last match: its groups, or else the number after it."""
    last: list[Row | None] = [None] * len(patterns)
    for row in rows_in(lines, displays_only=True):
        for i, pattern in enumerate(patterns):
            if pattern.search(row.line):
                last[i] = row
    return [_words(pattern, row) for pattern, row in zip(patterns, last, strict=True)]


def _words(pattern: re.Pattern[str], row: Row | None) -> list[str]:
    if row is None:
        raise UnreadableError(f"no line matches BB_OUTPUT_PATTERN {pattern.pattern}")
    *_, match = pattern.finditer(row.line)
    found = _groups(match) if pattern.groups else [_number_after(match)]
    words = [scaled(word, row.exponent) for word in found if read_printed(word) is not None]
    is_bits = any(bits[0].lstrip("= ") in found for bits in BITS.finditer(row.line))
    if len(words) < len(found) or None in words or is_bits:
        raise UnreadableError(
            f"BB_OUTPUT_PATTERN {pattern.pattern} finds no number that is whole and beyond doubt "
            f"in: {quoted(row.line)}"
        )
    return list(filter(None, words))


def _groups(match: re.Match[str]) -> list[str]:
    """The text of each group, or nothing for one that is only a part of a value."""
    line, words, spans = match.string, [], []
    for i, group in enumerate(match.groups(""), start=1):
        start = match.start(i) + len(group) - len(group.lstrip())
        words.append(group.strip())
        spans.append((start, start + len(words[-1])))
    missing = _NO_VALUE.search(line, match.start(), max(spans[0][0], 0))
    if missing and missing[0].lower() not in match.re.pattern.lower():
        return [""]  # a wildcard ran over it, to a number in the prose beyond
    # Fields of fixed width may touch, and then each has a point of its own.
    pointed = [span for span, word in zip(spans, words, strict=True) if re.search(r"\d\.\d", word)]
    seams = {start for start, _ in pointed} & {end for _, end in pointed}
    return [
        word
        if word
        and (start in seams or _starts_value(match, start))
        and (end in seams or _ends_group(match, word, end))
        and not (_COMPLEX_PAIR.match(line, start - 1) and len(words) == 1)
        else ""
        for word, (start, end) in zip(words, spans, strict=True)
    ]


def _ends_group(match: re.Match[str], word: str, end: int) -> bool:
    line = match.string
    if _is_inside_number(line, end):
        return False
    is_spelled = end < match.end() and re.search(rf"\)\\?{re.escape(line[end])}", match.re.pattern)
    if is_spelled and not re.match(r"[\s\d.ij+-]", line[end]):
        return True  # the pattern itself says that this ends the number
    rest = line[end:]
    next_is_group = any(match.start(i + 1) == end + 1 for i in range(match.re.groups))
    if next_is_group and re.match(r" \d", rest):
        return True
    number = next(numbers_on(word + rest[:_CONTEXT]), None)
    return bool(
        number and number.is_clear and number.word in (word, f"{word}.")
    ) and not is_continued(word, rest)


def _starts_value(match: re.Match[str], start: int) -> bool:
    line, source = match.string, match.re.pattern
    before = line[max(0, start - _CONTEXT) : start]
    if _is_inside_number(line, start) or re.search(r"[\ufffd\u2014]$", before):
        return False
    if line[start] == "." and re.search(r"\. ?$", before):
        return False  # the point may be the last dot of a leader
    if line[start] == "-" and before.endswith("-"):
        return False
    if _PARTED_SIGN.search(before) and not re.search(r"(?:[ *]|\\s\+?)\\?-", source):
        return False
    if start == match.start() and _SPACED_THOUSANDS.search(f"{before}|{line[start : start + 4]}"):
        return False
    is_tail = _HEAD.search(before) or re.search(r"(?<![\w.])\d+,$", before)
    return not is_tail or before[-1] in source.replace("(?:", "(").replace(".*", "")


def _is_inside_number(line: str, position: int) -> bool:
    start, end = max(0, position - _CONTEXT), position + _CONTEXT
    if any(each.start() < position < each.end() for each in _THOUSANDS.finditer(line, start, end)):
        return True
    while (number := NUMBER.search(line, start, end)) and number.start() < position:
        start = number.end()
        if _LEADER_END.match(line, number.start()):
            start = number.start() + 1
            continue
        is_word = number[0].lstrip("+-")[0].isalpha() and number[0][0] not in "+-"
        is_full_stop = position == start - 1 and line[position] == "."
        if position < start and not (is_word or is_full_stop):
            return True
    return False


def _number_after(match: re.Match[str]) -> str:
    """As for AFTER."""
    line, end = match.string, match.end()
    label = labelled(line, end)
    if _is_inside_number(line, end) or len(label.candidates) != 1 or not label.is_sure:
        return ""
    (number,) = label.candidates
    return number.word if _starts_value(match, number.start) else ""
