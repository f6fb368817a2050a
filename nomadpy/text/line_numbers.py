"""The numbers on a line of text, each a whole token."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from nomadpy.text.numbers import NUMBER
from nomadpy.text.unit_symbols import UNIT

_ONE_DIGIT = str.maketrans("023456789", "111111111")
OVERFLOW = re.compile(r"\*{2,}")  # what Fortran prints for a number that does not fit
# In 3.6+1001.2+100 the sign is not that of a field, but of an exponent without its letter.
RUN_TOGETHER = re.compile(r"\.\d*[+-]\d{3,}\.\d*(?:[eEdD]|[+-]\d{3}(?!\.\d*(?:\s|$)))")

# Digits that are no number: those of a name or unit (x1, cm-1, m^2, 1/s), a date or a time.
_NO_NUMBER = re.compile(
    r"""[^\W\d_](?:\w|(?<=\d)\.\d|(?:\^|\*\*)-?\d|(?<=[^\W\d])-\d+(?![\d.]))*
    | 1/(?=[^\W\d])
    | \d{1,4}([-/])\d\d?\1\d{1,4}(?:T[\d:.]+)?(?!\.?\d) | \d+(?::\d\d)+(?:\.\d+)?(?![\d.])
    | \.(?=\.|\d+\.\d)""",
    re.VERBOSE,
)
_START = re.compile(r"[^\W_]|[-+.*]")
_TOUCHING = re.compile(r"[+-]\d*\.\d|\*\*|[A-Za-z]{3}")  # the next of Fortran's fixed-width fields
_GLUED = re.compile(r"(?:[-.,'_+]?\d|[eEdD][-+]?\d)+")
_COMMA_LIST = re.compile(r"(?![-+]?[1-9]\d{0,2}(?:,\d{3})+(?![\d,]))(?:[-+.\deE]+,){2}[-+.]*\d")
_SUFFIX = re.compile(r"[^\W\d_]\w*(?:\.\d+\w*)?")
_LED = re.compile(r"(?:--|(?<!\d)\. ?\.)$")
_PARTED_SIGN = re.compile(r"(?<!-)(?<!- )-\s+$")

_UNSIGNED = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?|Inf|NaN|inf|nan)"
IMAGINARY_PART = rf"\s*[+-]\s*[+-]?(?:{_UNSIGNED}\s?\*?\s?(?:[ijI]|im)\b(?!\s*=)|[ij]\s?\*?\s?\d)"
# What makes the number before it a part of another value.
_CONTINUATION = re.compile(
    rf"""{IMAGINARY_PART}
    | \s*(?:[ij]|im)\b(?!\s*[=:])
    | \s*\+\s+[\d.] | [/*]\d | :\d
    | \s*[xX*\u00d7\u00b7\u22c5]\s*(?:10|1(?:\.0*)?[eE]|2\s*\^)    # 1 x 10^3
    | \s*\*\s*$                                                    # a common scale factor
    | \s*(?:\^|\*\*)\s*[-+(]*\d
    | (?:\s+|\(\d+\))[eEdD]\s?[+-]?\s?\d+\b(?!\s*[=:])             # a parted exponent
    | \s*(?:k|M|bn|(?i:thousand|million|billion|mio))\b(?!\s*[=:])
    | \s*(?:d|days?|h|hours?|m|min|minutes?|ft|\u00b0),?\s*[\d.]+\s*(?:h|min|s|in\b|')
    """,
    re.VERBOSE,
)
_AFTER_WHOLE_NUMBER = re.compile(
    r" \d+/\d| [ap]\.?m\b| (?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]*\.? \d",
    re.IGNORECASE,
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2} \d{3}(?!\d)")


@dataclass(frozen=True, slots=True)
class Number:
    """One that is not `is_clear` has no sure value. Unless `is_one`, it may even be several."""

    start: int
    end: int
    word: str
    is_clear: bool = True
    is_one: bool = True

    @property
    def is_real(self) -> bool:
        return is_real(self.word)


def numbers_on(line: str, position: int = 0) -> Iterator[Number]:
    first, in_list = position, False  # of numbers with only commas between them
    while found := _START.search(line, position):
        position = found.start()
        match, other = NUMBER.match(line, position), _NO_NUMBER.match(line, position)
        if stars := OVERFLOW.match(line, position):
            number = Number(*stars.span(), stars[0], is_clear=False, is_one=False)
        elif match and not (other and (other.end() > match.end() or not other[0].isalpha())):
            in_list = in_list and line[position - 1] == ","
            in_list = in_list or bool(_COMMA_LIST.match(line, position))
            number = _number(match, in_list, first)
        else:
            position = other.end() if other else position + 1
            continue
        position = number.end
        yield number


def _number(match: re.Match[str], in_list: bool, first: int) -> Number:
    line, word, (start, end) = match.string, match[0], match.span()
    has_point = "." in word
    is_parted = has_point and bool(_TOUCHING.match(line, end))
    if is_parted and RUN_TOGETHER.match(line, start + word.index(".")):
        is_parted = False
    elif line[end : end + 1] == "," and (following := NUMBER.match(line, end + 1)):
        is_parted = in_list or not following[0][0].isdigit() or comma_separates(word, following[0])
    if not is_parted and (glued := _GLUED.match(line, end)):
        return Number(start, glued.end(), line[start : glued.end()], is_clear=False, is_one=False)
    before = line[max(start - 8, 0) : start]
    # A leader may end in the number's point or sign: MASS.....5, MASS ----12.5.
    is_led = _LED.search(before + word[0])
    has_loose_sign = _PARTED_SIGN.search(line[max(start - 8, first) : start])
    is_clear = not (is_led or has_loose_sign or before.endswith(("\ufffd", "\u2014")))
    if suffix := _SUFFIX.match(line, end):
        unit = UNIT.match(line, end)
        # 5K, 5B and 5T may be thousands, billions and trillions; 1.5H2 is anyone's guess.
        is_unit = unit and not re.fullmatch(r"[KBT]|[^m]\d", unit[0]) and unit.end() >= suffix.end()
        is_word = has_point and re.fullmatch(r"(?!meg$)[a-z]{3}\w*", suffix[0], re.IGNORECASE)
        is_clear &= bool(is_unit or is_word or suffix[0] in ("i", "j", "im"))
        return Number(start, max(suffix.end(), unit.end() if unit else 0), word, is_clear)
    return Number(start, end, word, is_clear)


def layout_of(line: str) -> str:
    """With every digit a 1. The lines of a log have few layouts, so each is parsed only once."""
    return line.translate(_ONE_DIGIT)


def is_real(word: str) -> bool:
    """Whether it is written as no count or item number is."""
    return bool(re.search(r"\.\d|\d\.?[eEdDpP+-]", word))


def comma_separates(left: str, right: str) -> bool:
    """Whether a comma between these digits can be neither a decimal nor a thousands mark."""
    if not re.search(r"[.eEdD]", left):
        return False
    return "." in right or not re.fullmatch(r"[+-]?[1-9]\d{0,2}\.\d{3}", left)


def is_continued(word: str, rest: str) -> bool:
    """Whether `rest` makes the number a part of a complex number, a product, a date or the like."""
    if word.lstrip("+-").isdigit() and (
        _THOUSANDS.match(word + rest[:8]) or _AFTER_WHOLE_NUMBER.match(rest)
    ):
        return True
    return bool(_CONTINUATION.match(rest))
