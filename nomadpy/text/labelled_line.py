"""Which number on its line a label stands for."""

import re
from dataclasses import dataclass

from nomadpy.text.line_numbers import Number, is_continued, numbers_on
from nomadpy.text.unit_symbols import UNIT

# The line is matched with each number and each pair of brackets masked, character for character.
_REAL, _WHOLE, _TAIL, _BRACKET = "\ue000", "\ue001", "\ue002", "\ue003"
_NUMBER = f"[{_REAL}{_WHOLE}]{_TAIL}*"
_BRACKETS = re.compile(r"\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]|\{[^{}]*\}")
_SIGN = re.compile(r":=|=+>?|:+|-+>|\u2192|\u2248|\b(?:is|are|was|equals)\b(?![\s.]*[=:])")
_LEADER = r"""(?:\s|[._|"'~$\u20ac\u00a3)\]]|-+(?=\s|$))*"""
_NEXT = re.compile(rf"(?P<sign>{_SIGN.pattern})|(?P<number>{_NUMBER})|[,;<>!?](?!-)|$")
_NAMES_AN_ITEM = re.compile(rf"{_WHOLE}{_TAIL}*[\s{_BRACKET}]*[=:]|{_NUMBER}\s*[=:]")
# Between a sign and its number: a leader, a unit, an open bracket, or Python's array(...).
_TO_VALUE = re.compile(
    rf"(?:[\s.=:]*=>?)?{_LEADER}(?:[(\[]?{UNIT.pattern}[)\]]?\s+)?(?:array|tensor|(?:np\.)?float\d*)?"
    rf"(?P<open>[(\[{{]*)(?:(?<=[(\[{{])\s*)?(?=[{_REAL}{_WHOLE}])"
)
_OTHER_NAME = re.compile(r" ?[^\s=:\ue000-\ue003]+ ?(?==)")  # the f of `Result: f = 1`
_FIELD_END = re.compile(rf"(?:\s\s|[\t,;|])\s*(?=[^\s=:{_REAL}{_WHOLE}{_BRACKET}])")
_RESTATED = re.compile(rf" ?(?:{UNIT.pattern}|\w+/\w+) ?=\s*{_NUMBER} ?[^\W\d]")  # in another unit
_SECONDS = re.compile(r" ?(?:m?s|secs?|seconds)\b")  # in a sentence, a time says when
_LONGEST_LABEL = 1000  # characters after the text in which its number is looked for


@dataclass(frozen=True)
class Labelled:
    """`end` is where the label ends, which may be after the user's text does.

    One candidate is the value if it `is_sure`. One that `is_loose` has words before it, and
    no sign, so the line may also be a title.
    """

    end: int
    candidates: tuple[Number, ...] = ()
    has_sign: bool = False
    is_sure: bool = True
    is_loose: bool = False
    is_open: bool = False  # nothing follows the label, so its value may be on the next line


def labelled(line: str, start: int) -> Labelled:
    """`start` is the end of the user's text."""
    line = line[: start + _LONGEST_LABEL]
    numbers = {each.start: each for each in _numbers_after(line, start)}
    shown = _masked(line, start, list(numbers.values()))
    hidden = shown[:start] + _BRACKETS.sub(lambda pair: _BRACKET * len(pair[0]), shown[start:])
    own_sign = re.search(r"([=:])[\s.]*$", line[max(start - 20, 0) : start])
    if own_sign and not (own_sign[1] == ":" and _OTHER_NAME.match(hidden, start)):
        return _after_sign(line, shown, hidden, numbers, start, start, start)
    first = position = start + (line[start : start + 1] in (",", ";", ">"))  # a table, or a tag
    while True:
        found = _NEXT.search(hidden, position)
        assert found is not None
        words = has_words(hidden[first : found.start()].replace(_BRACKET, ""))
        if found["sign"]:
            name = _OTHER_NAME.match(hidden, found.end())
            is_verb = found[0].isalpha() and not _TO_VALUE.match(shown, found.end())
            if (found[0] == ":" and name) or (is_verb and max(numbers, default=0) > found.end()):
                position = found.end()
                continue
            return _after_sign(line, shown, hidden, numbers, start, found.start(), found.end())
        if not found["number"]:
            return _without_number(line, shown, numbers, first, found.start(), words)
        number, item = numbers[found.start()], _NAMES_AN_ITEM.match(hidden, found.start())
        if item and (words or not number.is_real):
            position = found.end()
        elif words:
            return _after_words(line, hidden, numbers, first, number)
        else:  # in `drag 0.8 = 0.0123`, either may be meant
            rival = item and _TO_VALUE.match(shown, item.end())
            return _with(line, number.start, [number, *([numbers[rival.end()]] if rival else [])])


def has_words(text: str) -> bool:
    return not re.fullmatch(rf"[,;>]?{_LEADER}-*", text)


def _after_sign(
    line: str, shown: str, hidden: str, numbers: dict[int, Number], start: int, end: int, at: int
) -> Labelled:
    found = _TO_VALUE.match(shown, at)
    if found is None or re.match(r"\s*-+\s[\s(]", shown[at : found.end()]):  # dashes for a value
        return Labelled(end, has_sign=True, is_open=not line[at:].strip(" \t.=:"))
    number = numbers[found.end()]
    if found["open"].endswith("("):
        return _in_parentheses(line, shown, numbers, end, number)
    is_sure, rivals = True, []
    if has_words(hidden[start:end].replace(_BRACKET, "")):
        # In `drag at Mach = 0.8: 0.0123`, the first sign is that of a condition.
        if not _RESTATED.match(hidden, number.end):
            rivals = _signed(hidden, numbers, number.end, _field_end(hidden, number.end))
        is_sure = number.is_real or not _is_next_field(hidden[start:end])
    return _with(line, end, [number, *rivals], has_sign=True, is_sure=is_sure)


def _after_words(
    line: str, hidden: str, numbers: dict[int, Number], first: int, number: Number
) -> Labelled:
    """No sign says that the number is the value, and not a part of a sentence or a title."""
    gap = hidden[first : number.start]
    is_set_off = bool(re.search(rf"(?:\s\s|\t|\.\.|[|{_BRACKET}])\s*$", gap))
    end = _field_end(hidden, number.end) if is_set_off else len(hidden)
    signed = _signed(hidden, numbers, number.end, end)
    later = [each for each in numbers.values() if number.start < each.start < end]
    rivals = [
        each
        for each in later
        if each in signed
        or (hidden[each.start] != _BRACKET and (each.is_real or not number.is_real))
    ]
    rest = hidden[number.end :].strip(" .")
    is_linked = gap.split()[-1] in ("of", "to", "value") and (not rest or UNIT.fullmatch(rest))
    is_unit = bool(is_linked or UNIT.fullmatch(gap.split()[-1]))
    is_sure = number.is_real or is_unit or (is_set_off and not _is_next_field(gap))
    is_sure &= is_set_off or not _SECONDS.match(line, number.start + len(number.word))
    is_sure &= not re.search(r"[-+*/^]\s*$", gap.rstrip("- ") if "--" in gap else gap)
    return _with(line, number.start, [number, *rivals], is_sure=is_sure, is_loose=True)


def _without_number(
    line: str, shown: str, numbers: dict[int, Number], first: int, end: int, words: bool
) -> Labelled:
    """But for one in brackets, as in `MASS (12.5 kg)`."""
    if (found := _TO_VALUE.match(shown, first)) and found["open"] and end == len(line):
        number = numbers[found.end()]
        if found["open"].endswith("("):
            return _in_parentheses(line, shown, numbers, first, number)
        return _with(line, first, [number])
    return Labelled(end, is_open=end == len(line) and not words)


def _in_parentheses(
    line: str, shown: str, numbers: dict[int, Number], end: int, number: Number
) -> Labelled:
    """Several are a vector or a complex number. `(3 iterations)` is an aside."""
    rest = re.split(r"[()]", shown[number.end :])[0]
    others = [each for each in numbers.values() if 0 <= each.start - number.end < len(rest)]
    is_sure = not rest.strip() or bool(UNIT.fullmatch(rest.strip()))
    return _with(line, end, [number, *others], has_sign=True, is_sure=is_sure)


def _with(
    line: str,
    end: int,
    numbers: list[Number],
    has_sign: bool = False,
    is_sure: bool = True,
    is_loose: bool = False,
) -> Labelled:
    first = numbers[0]
    is_whole = first.is_clear and not is_continued(
        first.word, line[first.start + len(first.word) :]
    )
    return Labelled(end, tuple(numbers), has_sign, is_sure and is_whole, is_loose)


def _is_next_field(gap: str) -> bool:
    """In `MASS      ITER 3`, the mass is missing."""
    return gap.startswith("  ") and not UNIT.fullmatch(gap.strip())


def _field_end(hidden: str, position: int) -> int:
    found = _FIELD_END.search(hidden, position)
    return found.start() if found else len(hidden)


def _signed(hidden: str, numbers: dict[int, Number], start: int, end: int) -> list[Number]:
    """The numbers that have a sign of their own."""
    values = (_TO_VALUE.match(hidden, sign.end()) for sign in _SIGN.finditer(hidden, start, end))
    return [numbers[value.end()] for value in values if value]


def _numbers_after(line: str, start: int) -> list[Number]:
    """A real number may touch the text, but the 2 of MASS2 is a part of the name."""
    numbers = list(numbers_on(line, start))
    touches = numbers and numbers[0].start == start and line[start - 1 : start].isalpha()
    return numbers[1:] if touches and numbers[0].word.isdigit() else numbers


def _masked(line: str, start: int, numbers: list[Number]) -> str:
    pieces, position = [" " * start], start
    for number in numbers:
        mark = _REAL if number.is_real else _WHOLE
        between = re.sub("[\ue000-\ue003]", "?", line[position : number.start])
        pieces += [between, mark.ljust(number.end - number.start, _TAIL)]
        position = number.end
    return "".join([*pieces, re.sub("[\ue000-\ue003]", "?", line[position:])])
