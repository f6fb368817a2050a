"""The values of FIT and FIT_LOSS."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

from nomadpy.core.fit import LOSSES
from nomadpy.parameters.syntax.entries import MistakeError, Word, split_words
from nomadpy.parameters.syntax.forms import Form, Value, look_up, real
from nomadpy.parameters.syntax.pointer_form import ordinal
from nomadpy.parameters.syntax.result_forms import inner_file
from nomadpy.text.dates import DAY_FIRST, MONTH_FIRST, YEAR_FIRST, DateStyle
from nomadpy.text.numbers import read_number
from nomadpy.text.spelling import suggestion

Column = str | int  # a heading, or a number from 1
Pair = tuple[Column | None, Column]  # the simulated column, if it is named, and the measured one
Factor = Column | float  # a column of the measurements, or one number for all

_POINTING = ("UNDER", "OCCURRENCE")
_NAMES = ("COLUMNS", "ABSCISSA", "SHEET", "WEIGHT", "SIGMA", "DATES", "TIMEZONE", *_POINTING)
_OPTIONS = {name: name for name in _NAMES} | {"COLUMN": "COLUMNS", "WEIGHTS": "WEIGHT"}
_FACTORS = ("WEIGHT", "SIGMA")
_ORDERS = {name: name for name in (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)}
_EQUALS = Word("=")
_QUOTED_OR_MARK = re.compile(r"""("[^"]*"|(?<!\w)'[^']*')|(=)|(?<!\d),|,(?!\d)""")


@dataclass(frozen=True)
class FitLine:
    """`file` is the simulator's, or None for stdout. `source` is `path` as the user wrote it."""

    file: str | None
    source: str
    path: Path
    sheet: Column | None
    abscissa: Pair | None
    columns: tuple[Pair, ...]
    weights: tuple[Factor, ...]
    sigmas: tuple[Factor, ...]
    dates: DateStyle
    under: str
    occurrence: int


def _fit(value: Value) -> FitLine:
    spaced = _QUOTED_OR_MARK.sub(lambda found: f" {found[1] or found[2] or ''} ", value.raw)
    words = split_words(spaced, value.literal)
    marks = [i for i, word in enumerate(words) if not word.quoted and word.text.upper() == "TO"]
    if not marks or marks[0] in (0, len(words) - 1):
        raise MistakeError("it needs two tables; write, say, FIT curve.csv TO measured.csv")
    # UNDER and OCCURRENCE may also stand before TO, beside the file that they are about.
    end = next((i for i in range(1, marks[0]) if words[i] in map(Word, _POINTING)), marks[0])
    file = " ".join(word.text for word in words[:end])
    name, options = _options(words[marks[0] + 1 :] + words[end : marks[0]])
    source = " ".join(word.text for word in name)
    if len(name) > 1 and not value.path(source).exists() and value.path(name[0].text).exists():
        remedy = suggestion(name[1].text, dict.fromkeys(_OPTIONS.values()), "options")
        raise MistakeError(f"'{name[1].text}' is no option; {remedy}")
    abscissas = _pairs(options.get("ABSCISSA", []))
    if len(abscissas) > 1:
        raise MistakeError("ABSCISSA takes one column; put a heading with spaces in quotes")
    order, zone = (_joined(options.get(option, [])).text for option in ("DATES", "TIMEZONE"))
    return FitLine(
        file=None if file == "stdout" else inner_file(value.expanded(file)),
        source=source,
        path=value.path(source),
        sheet=_column(_joined(options["SHEET"])) if "SHEET" in options else None,
        abscissa=next(iter(abscissas), None),
        columns=_pairs(options.get("COLUMNS", [])),
        weights=_factors(options.get("WEIGHT", [])),
        sigmas=_factors(options.get("SIGMA", [])),
        dates=DateStyle(order and look_up(order, _ORDERS), zone and _zone(zone)),
        under=_joined(options.get("UNDER", [])).text.strip(),
        occurrence=ordinal("OCCURRENCE", options["OCCURRENCE"]) if "OCCURRENCE" in options else 0,
    )


def _options(words: list[Word]) -> tuple[list[Word], dict[str, list[Word]]]:
    """The words of the file's name, and of each option. A heading may be spelled like an option."""
    name = current = words[:1]
    options: dict[str, list[Word]] = {}
    option = ""
    for i, word in enumerate(words[1:], start=1):
        found = None if word.quoted else _OPTIONS.get(word.text.upper())
        is_value = not current or _EQUALS in words[i - 1 : i + 2 : 2]
        is_heading = not word.text.isupper() and (is_value or i == len(words) - 1) and option
        if not found or is_heading or (option in _FACTORS and word.text.upper() == "COLUMN"):
            current.append(word)
        elif found in options:
            raise MistakeError(f"{found} comes twice; put a heading of that name in quotes")
        else:
            option, current = found, options.setdefault(found, [])
    for option in (option for option, given in options.items() if not given):
        raise MistakeError(f"nothing follows {option}; put a heading of that name in quotes")
    return name, options


def _joined(words: list[Word]) -> Word:
    return words[0] if len(words) == 1 else Word(" ".join(word.text for word in words))


def _column(word: Word) -> Column:
    if word.quoted or not re.fullmatch(r"-?\d{1,9}", word.text):
        return word.text
    if int(word.text) < 1:
        raise MistakeError(f"there is no number {word.text}; columns and sheets count from 1")
    return int(word.text)


def _pairs(words: list[Word]) -> tuple[Pair, ...]:
    pairs: list[Pair] = []
    while words:
        is_pair = words[1:2] == [_EQUALS]
        own, words = words[: 1 + 2 * is_pair], words[1 + 2 * is_pair :]
        if _EQUALS in (own[0], own[-1]):
            raise MistakeError("= needs a column on each side; write simulated=measured")
        pairs.append((_column(own[0]) if is_pair else None, _column(own[-1])))
    return tuple(pairs)


def _factors(words: list[Word]) -> tuple[Factor, ...]:
    factors: list[Factor] = []
    remaining = iter(words)
    for word in remaining:
        if not word.quoted and word.text.upper() == "COLUMN":
            factors.append(_column(next(remaining, word)))
        elif word.quoted or read_number(word.text.replace(",", ".")) is None:
            factors.append(word.text)
        else:
            factors.append(_positive(word.text))
    return tuple(factors)


def _positive(word: str) -> float:
    if not 0 < (number := real(word)) < math.inf:
        raise MistakeError(f"{word} is out of range; give a number above 0")
    return number


def _zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        remedy = suggestion(name, sorted(available_timezones()), "zones")
        raise MistakeError(f"{name} is no time zone such as Europe/Paris; {remedy}") from None


def _loss(value: Value) -> tuple[str, float]:
    name, *rest = value.items() or [""]
    loss = look_up(name, {each: each for each in LOSSES})
    if len(rest) > (loss == "HUBER"):
        raise MistakeError(f"'{rest[-1]}' is too much")
    return loss, _positive(rest[0]) if rest else 1.0


FIT = Form(
    "the simulator's table, TO, the file of measurements; then any of COLUMNS a simulated=measured "
    "..., ABSCISSA column, SHEET name, SIGMA or WEIGHT number-or-heading ..., DATES DMY or MDY, "
    'TIMEZONE name, UNDER "text", OCCURRENCE k',
    _fit,
    "lines",
)
LOSS = Form("SQUARES, ABSOLUTE, MAX, or HUBER and optionally its threshold", _loss)
