"""BB_OUTPUT_PATTERN: pick outputs from a log."""

import re
from collections.abc import Iterable, Sequence

from nomadpy.simulator.answer import UnreadableError, quoted
from nomadpy.text.numbers import NUMBER, read_printed
from nomadpy.text.printed_lines import BITS, Row, rows_in, scaled
from nomadpy.text.prose import (
    COUNTS_TROUBLE,
    NO_VALUE,
    UNIT,
    ends_token,
    is_continued,
    is_real,
)

_CONTEXT = 200  # characters before a number that can bear on it

_SEPARATOR = re.compile(r":=|=+>?|:+|-+>|\u2192|\u2248")
# Leaders and punctuation. Dashes lead only if a space parts them from the number.
_FILLER = re.compile(r"""\s+|\.+(?=[^\d.]|$|\d+\.\d)|-+(?=\s|$)|_+|[|"'~$\u20ac\u00a3)\]]""")
_BRACKETS = re.compile(r"\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]|\{[^{}]*\}")
_WORD = re.compile(r"(?:[^\W\d]|[%\u00b0#/&])(?:[\w/%]|(?:\^|\*\*)-?\d|[-.*](?=[^\W\d]))*")
_LINK = re.compile(r"is|was|are|be|of|equals?|to|about|approx|approximately|value", re.IGNORECASE)
_PREPOSITION = re.compile(r"after|at|in|on|for|by|than|took|within|over|under|below|above|see")
_COMPLEX_PAIR = re.compile(r"\(\s*[-+.\w]+\s*[,;]\s*[-+.\w]+\s*\)")
# What makes the number after it the tail of another value.
_HEAD = re.compile(
    r"""(?:\b\d+(?:[:/'*]|\s*(?:\^|\*\*)\s*\(?|[eEdD]\s)|\d_|\b0[xX][\da-fA-F.]*)$""",
    re.VERBOSE,
)
_LEADER_END = re.compile(r"(?<!\d)\.\d+\.\d")  # the last dot of ....12.5
_SPACED_THOUSANDS = re.compile(r"(?<![\w.])[1-9]\d{0,2} \|\d{3}\D?$")  # cut at the bar
_WRAPPER = re.compile(r"array|tensor|(?:np\.)?float\d*")  # as Python shows a number
_RESTATED = re.compile(rf"\s*(?:{UNIT.pattern})?[\s,]*(?:is|was|[=:])?\s*[-+]?\.?\d")
_PARTED_SIGN = re.compile(r"(?<!-)(?<!- )-\s+$")
_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?(?![\d,])")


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
    found = _groups(match) if pattern.groups else [number_after(match)]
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
    missing = NO_VALUE.search(line, match.start(), max(spans[0][0], 0))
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
    return ends_token(word, rest) and not is_continued(word, rest)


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


def number_after(match: re.Match[str]) -> str:
    """The value that the match labels. Only more of the label may come between the two."""
    line, position = match.string, match.end()
    if _is_inside_number(line, position):
        return ""
    separator = "".join(re.findall(r"([=:])[\s.]*$", match[0]))
    label: list[str] = []  # its words since the match, or since the separator
    while position < len(line):
        number = NUMBER.match(line, position)
        if number and not (separator == "" and _is_in_label(number)):
            return number[0] if _is_labelled(match, number, label, separator) else ""
        if found := _SEPARATOR.match(line, position):
            # `Result: f = 1` names a value twice; in `MASS =    ITER = 3` it is missing.
            is_name = len(label) == 1 and re.search(r": \S+ ?$", line[:position])
            if separator and label and not (is_name and found[0] == "="):
                return ""
            # In `MASS at t = 0.5: 12.5` the first number is a condition.
            is_condition = any(word.lower() in ("at", "after", "for") for word in label[-2:-1])
            following = NUMBER.search(line, found.end(), found.end() + _CONTEXT)
            if is_condition and following and _RESTATED.match(line, following.end()):
                return ""
            is_other_field = label and re.match(r"\s\s", line[match.end() : match.end() + 2])
            if is_other_field and following and not _is_label_of(following[0], label):
                return ""
            separator, label = found[0], []
        elif found := _FILLER.match(line, position):
            if separator and found[0][0] == "-" and re.match(r"\s\s|\s*\(", line[found.end() :]):
                return ""  # dashes that stand for a value
        elif found := _BRACKETS.match(line, position):
            if inner := _bracketed(found, separator):
                is_named = not label or _WRAPPER.fullmatch(label[-1])
                return inner if is_named or (not separator and is_real(inner)) else ""
            if NO_VALUE.search(found[0]) or (separator and not UNIT.fullmatch(found[0][1:-1])):
                return ""
        elif found := number or _WORD.match(line, position):
            if NO_VALUE.match(line, position):
                return ""
            label.append(found[0])
        elif _is_punctuation(line, position, match.end(), bool(separator or label)):
            position += 1
            continue
        else:
            return ""
        position = found.end()
    return ""


def _is_punctuation(line: str, position: int, start: int, has_begun: bool) -> bool:
    """The comma of a table or the end of a tag, right after the match; or an open list."""
    is_first = position == start and not has_begun
    is_decimal = line[position] == "," and line[position - 1 : position].isspace()
    return line[position] == "[" or (is_first and line[position] in ",;>" and not is_decimal)


def _is_label_of(word: str, label: list[str]) -> bool:
    """Words far from the match and before a count are the next field's: `MASS     ITER 3`."""
    return is_real(word) or all(map(UNIT.fullmatch, label))


def _is_in_label(number: re.Match[str]) -> bool:
    """As in `Stress at node 12 = 5`, or `Rate 1/s = 5`."""
    line = number.string
    is_index = number[0].lstrip("-").isdigit() and re.match(
        r"\s*(?:=|:(?!\d))", line[number.end() :]
    )
    return bool(is_index or (UNIT.match(line, number.start()) and number[0] == "1"))


def _bracketed(brackets: re.Match[str], separator: str) -> str:
    """The value in `(12.5 kg)` or the first of `[12.5, 3]`, unless the brackets are a label's."""
    inside, after = brackets[0][1:-1].strip(), brackets.string[brackets.end() :]
    inside = inside[1:-1] if re.fullmatch(r"\[[^][]*\]", inside) else inside
    number = NUMBER.match(inside)
    if number is None or (not separator and re.search(r"[\d=:]", after)):
        return ""
    rest = inside[number.end() :]
    is_list = brackets[0][0] != "(" and re.match(r"[\s,;]+[-+.\d]", rest)
    is_alone = not rest or UNIT.fullmatch(rest.strip())
    is_whole = ends_token(number[0], rest) and not is_continued(number[0], rest)
    return number[0] if (is_list or is_alone) and is_whole else ""


def _is_labelled(
    match: re.Match[str], number: re.Match[str], label: list[str], separator: str
) -> bool:
    word, before, rest = number[0], match.string[: number.start()], match.string[number.end() :]
    if not _starts_value(match, number.start()):
        return False
    if not ends_token(word, rest) or is_continued(word, rest):
        return False
    if re.search(r"\(\s*$", before) and _COMPLEX_PAIR.match(match.string, before.rindex("(")):
        return False
    if not is_real(word):
        trouble = COUNTS_TROUBLE.match(rest)
        if trouble and trouble[1].lower() not in match[0].lower():
            return False
        if not separator and (re.search(r"[^\W\d]$", before) or re.match(r" is\b", rest)):
            return False  # the end of a name, as in MASS2 or `node 12 is`
        if not separator and word[0].isalpha() and re.match(r"[\s-]*[A-Za-z]", rest):
            return False  # `inf norm`
    if separator:
        return all(UNIT.fullmatch(each) or _LINK.fullmatch(each) for each in label)
    if not label:
        return True
    is_column = bool(re.search(r"(?:\s\s|\t|\.\.|[|)\]])\s*$", before))
    if _PREPOSITION.fullmatch(label[-1].lower()) and not is_column:
        return False
    if re.match(r"\s\s", match.string[match.end() :]) and not _is_label_of(word, label):
        return False
    if not is_real(word) and re.match(r" [a-z]", rest) and not UNIT.match(rest, 1):
        return False  # `MASS of 3 parts`
    is_linked = _LINK.fullmatch(label[-1]) or UNIT.fullmatch(label[-1])
    return is_real(word) or is_column or bool(is_linked)
