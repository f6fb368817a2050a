"""What the text around a number says: that it is a value, part of something else, or prose."""

import re

from nomadpy.text.numbers import NUMBER

_PREFIXED = (
    "m g s N Pa J W Wh V A Hz K L l T F H C S B eV mol bar rad Nm Ohm ohm \u03a9 t cal Gy Sv"
)
_UNPREFIXED = (
    "% \u00b0 $ \u20ac \u00a3 h hr hrs min sec secs deg degC degF degree degrees rpm dB dBA dBi "
    "dBm ppm atm psi ksi kip kips lb lbs lbf lbm oz in inch inches ft feet mi mph kph kt knots hp "
    "gal Btu kgf ton tons tonne tonnes gram grams kilogram kilograms meter meters metre metres "
    "second seconds minute minutes hour hours day days year years newton newtons pascal pascals "
    "joule joules watt watts volt volts kelvin pound pounds percent dollars euros EUR USD GBP CAD "
    "CHF JPY units pu au Ha Ry hartree mm cm km kg kN kPa MPa GPa kW MW kWh"
)
_SIMPLE_UNIT = (
    rf"(?:\u00b0?[pnu\u00b5\u03bcmcdhkMGT]?(?:{'|'.join(_PREFIXED.split())})"
    rf"|(?i:{'|'.join(map(re.escape, _UNPREFIXED.split()))}))"
    r"(?![^\W\d\u00b2\u00b3])(?:(?:\^|\*\*)?-?[1-4]|[\u00b2\u00b3])?"
)
UNIT = re.compile(rf"(?:1?/)?{_SIMPLE_UNIT}(?:[-/*.\u00b7]{_SIMPLE_UNIT}){{0,5}}(?!\w)")

# Words which say that there is no value, whatever numbers come with them.
NO_VALUE = re.compile(
    r"""(?<![\w/])(?:n/a|n\.a\.|nan|none|null|nil|not|cannot|unable|unknown|undefined|unavailable
    |missing|invalid|pending|skipped|fail(?:s|ed|ures?)?|abort(?:ed)?|crash(?:ed)?|diverge[ds]
    |overflow|fatal|exception|timeout|tbd|unconverged)(?![\w/])|n't\b|\?""",
    re.VERBOSE | re.IGNORECASE,
)
COUNTS_TROUBLE = re.compile(r"\s*(?:\w+ )?(error|warning|failure)s?\b(?!\s*[=:]\s*[-+.\d])", re.I)
_GOOD_NEWS = re.compile(r"ok|done|converged|success(?:ful)?|finished|(?:in)?feasible", re.I)
# As in "0.5 s elapsed" or "2.5 GB free": the number is the subject of a sentence.
_SENTENCE = re.compile(
    r"\b(?:\w{2,}(?<!e)ed|\w{3,}ing|left|free|done|complete|spent|errors|warnings?|cpu|wall"
    r"|version|release|beta|of|to go|ago|per)\b",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"[#!]|//|%\s+(?!done|complete|of\b)\w")

_UNSIGNED = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?|Inf|NaN|inf|nan)"
IMAGINARY_PART = rf"\s*[+-]\s*[+-]?(?:{_UNSIGNED}\s?\*?\s?(?:[ijI]|im)\b(?!\s*=)|[ij]\s?\*?\s?\d)"
# What makes the number before it a part of another value.
_CONTINUATION = re.compile(
    rf"""{IMAGINARY_PART}
    | \s*(?:[ij]|im)\b(?!\s*[=:])
    | \s*\+\s+[\d.]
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
_TOKEN_END = re.compile(
    r"""$|[\s;)\]}"|<(\[&\\!\u00b1]|\+/?-|[,':](?!\d)|\.+(?![\d.])|\*{3}|/(?![\d.])"""
)
# In 3.6+1001.2+100 the sign is not that of a field, but of an exponent without its letter.
RUN_TOGETHER = re.compile(r"\.\d*[+-]\d{3,}\.\d*(?:[eEdD]|[+-]\d{3}(?!\.\d*(?:\s|$)))")
_TOUCHING_FIELD = re.compile(r"[+-]\d*\.\d|[A-Za-z]{3}")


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
        _THOUSANDS.match(word + rest) or _AFTER_WHOLE_NUMBER.match(rest)
    ):
        return True
    return bool(_CONTINUATION.match(rest))


def ends_token(word: str, rest: str) -> bool:
    """Whether a number may end where `rest` begins."""
    if rest[:1] == "," and (following := NUMBER.match(rest, 1)) and rest[1].isdigit():
        return comma_separates(word, following[0])
    if "." in word and RUN_TOGETHER.match(word + rest, word.index(".")):
        return False
    if _TOKEN_END.match(rest) or ("." in word and _TOUCHING_FIELD.match(rest)):
        return True
    unit = UNIT.match(rest)
    # 5K, 5B and 5T may be thousands, billions and trillions; 1.5H2 is anyone's guess.
    return unit is not None and not re.fullmatch(r"[KBT]|1?/.*|[^m]\d", unit[0])


def is_remark(numbers: list[str], rest: str) -> bool:
    """Whether a line that opens with these numbers gives them as values, as `12.5 kg` does."""
    if is_continued(numbers[-1], rest):
        return False
    rest = rest.strip()
    if _COMMENT.match(rest):
        return True
    words = [word.strip("()[],.;") for word in rest.split()]
    if all(map(UNIT.fullmatch, words)) or all(map(_GOOD_NEWS.fullmatch, words)):
        return True
    if NO_VALUE.search(rest) or re.match(r"[-+,.]?\d|(?i:error\b(?!\s*=))", rest):
        return False
    if not any(map(is_real, numbers)):
        has_unit_and_aside = UNIT.fullmatch(words[0]) and re.fullmatch(r"\S+\s+\(.*\)", rest)
        return bool(has_unit_and_aside or re.match(r"=|<-", rest))
    first_clause = re.split(r"[(\[,;=]|\bis\b|(?i:\bconverged\b)", rest)[0]
    return not _SENTENCE.search(first_clause)
