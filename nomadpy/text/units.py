"""Units as people spell them, and the conversion from one to another.

pint knows the names. Its own parser evaluates arithmetic, so it is given single names only.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pint import UnitRegistry

LONGEST_UNIT = 60

_FACTOR = re.compile(
    r"[\s*.·⋅(]*(?P<over>/)?[\s(]*"
    r"(?:(?P<name>(?:[^\W\d]|[°%‰])+)(?:\^?\(?(?P<power>[-+]?\d)(?!\d))?"
    r"|10\^(?P<decades>[-+]?\d\d?)|(?P<number>\d+(?:\.\d+)?(?:[eE][-+]?\d\d?)?))(?:\)+(?!\d))?"
)
_RESPELLED = (
    (r"\*\*", "^"),
    ("\N{MINUS SIGN}|\N{EN DASH}", "-"),
    (r"^-$", "1"),
    (r"[ _]per[ _]", "/"),
    (r"(?:°|\b(?i:deg(?:rees?)?))[ ._]*([CF])\b", r"deg\1"),
    (r"(?:°|\b(?i:deg(?:rees?)?))[ ._]*K\b", "K"),
    ("°", "deg"),
    (r"\b([mk]?N)(m?m)\b", r"\1 \2"),  # to pint, Nm is a measure of yarn
)


@dataclass(frozen=True)
class Conversion:
    """A value becomes scale * value + offset; a difference is only scaled."""

    scale: float = 1.0
    offset: float = 0.0


SAME = Conversion()


@dataclass(frozen=True)
class _Unit:
    """`base` keeps radians and counts, so that Hz is not rad/s."""

    scale: float
    offset: float
    base: Any


def is_unit(text: str) -> bool:
    return bool(_readings(text))


def conversion(old: str, new: str) -> Conversion | None:
    """None if the texts differ, and are not two units of one quantity."""
    if old.split() == new.split():
        return SAME
    for a, b in ((a, b) for a in _readings(old) for b in _readings(new) if a.base == b.base):
        return Conversion(_tidy(a.scale / b.scale), _tidy((a.offset - b.offset) / b.scale))
    return None


def _tidy(value: float) -> float:
    """Without the rounding of pint's factors: M is exactly mol/L."""
    short = float(f"{value:.10g}")
    return short if math.isclose(short, value, rel_tol=1e-14) else value


@lru_cache(maxsize=1024)
def _readings(text: str) -> tuple[_Unit, ...]:
    """As written; then with C and F as degrees, and words such as Hours in lower case."""
    if len(text) > LONGEST_UNIT:
        return ()
    text = unicodedata.normalize("NFKC", text.strip().replace("º", "°"))
    for pattern, spelling in _RESPELLED:
        text = re.sub(pattern, spelling, text)
    loose = re.sub(r"\b[A-Z][A-Za-z]{2,}", lambda word: word[0].lower(), text)
    loose = re.sub(r"\b[CF]\b", r"deg\g<0>", loose)
    return tuple(filter(None, map(_parsed, dict.fromkeys((text, loose)))))


def _parsed(text: str) -> _Unit | None:
    """All that follows a slash divides, as in W/m2 K."""
    factors = list(_FACTOR.finditer(text))
    if not factors or "".join(each[0] for each in factors) != text:
        return None
    scale, offset, base, sign = 1.0, 0.0, _registry().dimensionless, 1
    for each in factors:
        sign = -1 if each["over"] else sign
        number = float(each["number"] or f"1e{each['decades'] or 0}")
        unit = _named(each["name"]) if each["name"] else _Unit(number, 0.0, base**0)
        if unit is None or not 1e-30 < unit.scale < 1e30:
            return None
        power = sign * int(each["power"] or 1)
        scale, base = scale * unit.scale**power, base * unit.base**power
        offset = unit.offset if len(factors) == power == 1 else 0.0
    return _Unit(scale, offset, base) if 1e-99 < scale < 1e99 else None


def _named(name: str) -> _Unit | None:
    from pint import PintError

    registry = _registry()
    try:
        unit = registry.Unit(registry.get_name(name))
        root: tuple[Any, Any] = registry.get_root_units(unit)
        scale, base = root
        zero, one = (registry.Quantity(value, unit).to(base).magnitude for value in (0.0, 1.0))
    except (PintError, ValueError):
        return None
    # A decibel is no multiple of anything.
    return _Unit(float(scale), zero, base) if math.isclose(one - zero, scale) else None


@cache
def _registry() -> "UnitRegistry[Any]":
    from pint import UnitRegistry  # which takes a second

    return UnitRegistry()
