"""The forms that a keyword's value can take: single numbers and words."""

import difflib
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nomadpy.core.machine import usable_cores
from nomadpy.parameters.syntax.entries import MistakeError, Word, split_words
from nomadpy.parameters.syntax.paths import expanded
from nomadpy.text.cells import COMMENT, quoted
from nomadpy.text.decoding import split_values
from nomadpy.text.numbers import read_number

BOOLEANS = dict.fromkeys(("Y", "YES", "1", "TRUE", "ON"), True) | dict.fromkeys(
    ("N", "NO", "0", "FALSE", "OFF"), False
)
_THOUSANDS = re.compile(r"\+?[1-9]\d{0,2}([.,'_ ])\d{3}(?:\1\d{3})*")


@dataclass(frozen=True)
class Value:
    """The text after a keyword, with what is needed to understand it."""

    raw: str
    literal: bool
    directory: Path
    dimension: int
    names: tuple[str, ...]
    choices: Mapping[int, tuple[str, ...]]
    notify: Callable[[str], None]
    positions: Mapping[str, int]  # of the names

    @property
    def text(self) -> str:
        """Without comment or enclosing quotes; for values in which # has no other use."""
        text = COMMENT.split(self.raw)[0].strip()
        return text.strip("\"'").strip() if text.startswith(('"', "'")) else text

    @property
    def words(self) -> list[Word]:
        return split_words(self.raw, self.literal)

    def items(self, count: int | None = None) -> list[str]:
        """A list of values, bracketed or not."""
        return values_in(self.text.strip("()[] "), count)

    def path(self, name: str) -> Path:
        return self.directory / self.expanded(name)

    def expanded(self, name: str) -> str:
        return expanded(name, self.directory, self.notify)


@dataclass(frozen=True)
class Form:
    """`list_style` is how a YAML or Python list is written out: see `lines_of`."""

    expected: str
    parse: Callable[[Value], Any]
    list_style: str = "words"

    def lines_of(self, value: str | list[object]) -> list[str]:
        """The parameter-file lines that a value stands for."""
        if isinstance(value, str):
            return [value]
        if self.list_style == "choices":
            return _choice_lines(value)
        if self.list_style == "lines" or any(isinstance(item, list) for item in value):
            lines = [self._join(item) if isinstance(item, list) else str(item) for item in value]
            return lines or [""]
        return [self._join(value)]

    def _join(self, items: list[object]) -> str:
        write = quoted if self.list_style == "point" else str
        words = [self._join(item) if isinstance(item, list) else write(str(item)) for item in items]
        if self.list_style == "words":
            return " ".join(_quoted(word) for word in words)
        text = " ".join(words)
        return f"( {text} )" if self.list_style in ("bracket", "point") else text


def _choice_lines(value: list[object]) -> list[str]:
    """[m, a, b] or [m, [a, b]]; or a list of such lists, or of whole lines."""
    if not value or isinstance(value[0], list) or len(str(value[0]).split()) > 1:
        groups = (_choice_lines(item) if isinstance(item, list) else [str(item)] for item in value)
        return [line for group in groups for line in group] or [""]
    if len(value) == 2 and isinstance(value[1], str):
        return [f"{value[0]} {value[1]}"]
    words = [word for item in value for word in (item if isinstance(item, list) else [item])]
    return [" ".join(quoted(str(word)) for word in words)]


def _quoted(word: str) -> str:
    quote = "'" if '"' in word else '"'
    return word if word.split() == [word] else f"{quote}{word}{quote}"


def values_in(text: str, count: int | None = None) -> list[str]:
    try:
        return split_values(text, count)
    except ValueError as error:
        raise MistakeError(str(error)) from None


def nearest(word: str, known: Mapping[str, object]) -> str | None:
    return next(iter(difflib.get_close_matches(word.upper()[:60], known, 1, 0.6)), None)


def look_up(
    word: str, meanings: Mapping[str, Any], unbuilt: Mapping[str, str] | None = None
) -> Any:
    """The meaning of an enumerated word. `unbuilt` gives the remedy for words that we refuse."""
    word = " ".join(word.upper().split())
    if word in meanings:
        return meanings[word]
    if unbuilt and word in unbuilt:
        raise MistakeError(f"{word} is not supported; {unbuilt[word]}")
    guess = nearest(word, meanings)
    raise MistakeError(f"'{word}' is unknown" + (f" (did you mean {guess}?)" if guess else ""))


def real(word: str) -> float:
    number = read_number(word)
    if number is None or math.isnan(number):
        is_decimal = re.fullmatch(r"[-+]?[\d.]+,\d+([eE][-+]?\d+)?", word)
        fault = "seems to hold a decimal comma; write a point" if is_decimal else "is not a number"
        raise MistakeError(f"'{word}' {fault}")
    return number


def _refuse_thousands(text: str) -> None:
    """10.000 is ten to some people, and ten thousand to others."""
    if match := _THOUSANDS.fullmatch(" ".join(text.split())):
        digits = re.sub(r"\D", "", match[0])
        raise MistakeError(
            f"'{match[0]}' is ambiguous; write a whole number with digits alone, as in {digits}"
        )


def _count_word(value: Value) -> str:
    _refuse_thousands(value.text)
    return single(value)


def whole(word: str, least: int = 0, most: float = math.inf) -> int:
    _refuse_thousands(word)
    number = real(word)
    if not number.is_integer() or not least <= number <= most:
        raise MistakeError(f"'{word}' is out of range or not a whole number")
    return int(word) if word.isdigit() and len(word) < 30 else int(number)


def single(value: Value) -> str:
    items = value.items(1)
    if len(items) != 1:
        raise MistakeError(f"found {len(items)} values")
    return items[0]


def choice(meanings: Mapping[str, Any], unbuilt: Mapping[str, str] | None = None) -> Form:
    words = ", ".join(dict.fromkeys(map(str, meanings.values())))
    return Form(f"one of {words}", lambda value: look_up(value.text, meanings, unbuilt))


def words(*names: str, unbuilt: Mapping[str, str] | None = None) -> Form:
    return choice({name: name for name in names}, unbuilt)


def switch(*names: str) -> Form:
    """A boolean that NOMAD 3 also lets one set by naming a model."""
    meanings = BOOLEANS | dict.fromkeys(names, True)

    def parse(value: Value) -> Any:
        if names and value.text.upper() in ("SGTELIB", "SGTELIB_MODEL"):
            value.notify("this uses our quadratic models; they are not NOMAD's sgtelib models")
            return True
        return look_up(value.text, meanings)

    return Form("yes or no", parse)


def number(least: float = -math.inf, most: float = math.inf, above: bool = False) -> Form:
    def parse(value: Value) -> float:
        found = real(single(value))
        if not least <= found <= most or (above and found == least):
            raise MistakeError(f"{found:g} is out of range")
        return found

    limits = "" if least == -math.inf else f" {'above' if above else 'of at least'} {least:g}"
    return Form(f"a number{limits}" + (f" and at most {most:g}" if most < math.inf else ""), parse)


def count(least: int = 0, most: float = math.inf) -> Form:
    limits = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    return Form(f"a whole number {limits}", lambda value: whole(_count_word(value), least, most))


def _is_unlimited(word: str) -> bool:
    return word.upper() in ("-", "NONE") or not 0 <= real(word) < math.inf


def _limit(value: Value) -> int | None:
    return None if _is_unlimited(_count_word(value)) else whole(single(value))


def _seconds(value: Value) -> float | None:
    word = single(value)
    seconds = None if _is_unlimited(word) else real(word)
    if _THOUSANDS.fullmatch(word) and word.endswith("0"):
        value.notify(f"{word} is read as {seconds:g} seconds; write thousands with digits alone")
    return seconds


def _seed(value: Value) -> int | None:
    word = _count_word(value).upper()
    return None if word in ("-1", "DIFF", "NONE") else whole(word, 0, 2**63)


def _sample_sizes(value: Value) -> tuple[int, int]:
    if not re.fullmatch(r"\d+\s+[1-9]\d\d", value.text):  # 20 100 is two sizes
        _refuse_thousands(value.text)
    sizes = [whole(word, 0, 10**6) for word in value.items(2)]
    if len(sizes) not in (1, 2):
        raise MistakeError(f"found {len(sizes)} values")
    return sizes[0], sum(sizes[1:])


def _pattern(value: Value) -> re.Pattern[str]:
    """Unquoted, the pattern is the rest of the line."""
    quoted = value.raw.startswith(("'", '"'))
    text = value.raw if value.literal else re.split(r"\s+#", value.raw)[0]
    if quoted and len(value.words) > 1:
        raise MistakeError("found several patterns")
    try:
        return re.compile(value.words[0].text if quoted else text)
    except (re.error, OverflowError, RecursionError) as error:
        raise MistakeError(f"not a regular expression ({error})") from None


def _names(value: Value) -> tuple[str, ...]:
    names = tuple(name.strip("\"'") for name in value.text.strip("()[] ").replace(",", " ").split())
    if len(set(names)) != len(names) or len(names) != value.dimension:
        raise MistakeError(f"found {len(set(names))} names, but DIMENSION is {value.dimension}")
    if odd := [name for name in names if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII)]:
        raise MistakeError(f"'{odd[0]}' is not a name")
    return names


def _worker_count(value: Value) -> int:
    return max(whole(_count_word(value), -1, 10**5), 0) or usable_cores()


def _switch_or_share(value: Value) -> bool | float:
    word = single(value)
    return look_up(word, BOOLEANS) if word.isalpha() else number(0, 1).parse(value)


def _trigger(value: Value) -> tuple[float, bool]:
    word = single(value).lower()
    return abs(real(word.removeprefix("r"))), word.startswith("r")


def _tolerances(value: Value) -> tuple[float, ...]:
    found = tuple(map(real, value.items()))
    if min(found, default=-1) < 0:
        raise MistakeError("a tolerance cannot be negative")
    return found


BOOLEAN = switch()
TOLERANCES = Form("a number of at least 0, or one for each EQPB output", _tolerances)
TRIGGER = Form("a number; r0.1 is a tenth of |f|", _trigger)
NUMBERS = Form("a number for each objective", lambda value: tuple(map(real, value.items())))
SWITCH_OR_SHARE = Form("yes, no, or a number from 0 to 1", _switch_or_share)
WORKER_COUNT = Form("a whole number; 0 or -1 for one per core", _worker_count)
LIMIT = Form("a whole number, or INF for no limit", _limit)
SECONDS = Form("a number of seconds, or INF for no limit", _seconds)
SEED = Form("a whole number; -1, DIFF or NONE for the process id", _seed)
SAMPLE_SIZES = Form("two whole numbers, as in 20 5", _sample_sizes)
PATTERN = Form("a regular expression, as in 'Total mass ='", _pattern, "lines")
NAMES = Form("a name of letters, digits and _ for each variable", _names, "bracket")
