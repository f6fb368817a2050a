"""Dates and times of day, as loggers and spreadsheets write them, in seconds since 1970."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from zoneinfo import ZoneInfo

from nomadpy.text.pointer import ReadError

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "DMY", "MDY", "YMD"
SECONDS_A_DAY = 86_400

_EPOCH = datetime(1970, 1, 1)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DAY = (
    r"\d{4}(?:-\d\d?-|/\d\d?/|\.\d\d?\.)\d\d?|\d\d?(?:-\d\d?-|/\d\d?/|\.\d\d?\.)(?:\d{4}|\d\d)"
    rf"|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?|\d\d?\.?[-/ ]?{_MONTH}[-/ ]?(?:\d{{4}}|\d\d)"
    rf"|{_MONTH} \d\d?,? \d{{4}}|\d{{8}}(?=T)"
)
_YEARLESS = (  # only before a time, since 1/2 may be anything
    rf"(?:\d\d?[-/]\d\d?|\d\d?\.\d\d?\.|{_MONTH} +\d\d?|\d\d?[- ]{_MONTH})"
    r"(?= +\d\d?:\d\d)"
)
_CLOCK = r"\d{1,4}:\d\d(?::\d\d(?:[.,]\d+)?)?|(?<=T)\d{6}"
_ZONE = r"Z|(?:UTC|GMT)(?:[+-]\d\d?(?::?\d\d)?)?|[+-]\d\d:?\d\d|(?<=\d)[+-]\d\d"
_STAMP = (
    rf"(?=\w)(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?P<day>{_DAY}|(?P<yearless>{_YEARLESS}))?"
    rf"(?:(?(day)(?:T|_|,? +))(?P<clock>{_CLOCK})(?: ?(?P<half>[ap])\.?m\.?)?"
    rf"(?: ?(?P<zone>{_ZONE}))?)?"
)
STAMP = re.compile(_STAMP, re.IGNORECASE | re.ASCII)
STAMP_AMONG_WORDS = re.compile(rf"(?<!\S){_STAMP}(?<=\S)(?!\S)", re.IGNORECASE | re.ASCII)
_CENTURY_TURNS_AT = 69  # of a year of two digits, as in POSIX


@dataclass(frozen=True)
class DateStyle:
    """What the user has said of dates that do not say it themselves."""

    order: str = ""
    zone: str = ""


@dataclass(frozen=True)
class Times:
    """Without `has_days` they are times of day, or durations."""

    seconds: list[float]
    has_days: bool
    has_offsets: bool  # some are away from UTC
    lacks_zone: bool
    order: str
    lacks_year: bool = False  # the days are then those of 1970


def is_stamp(cell: str) -> bool:
    return STAMP.fullmatch(cell) is not None


def read_times(
    cells: Sequence[str], lines: Sequence[int], style: DateStyle, usual_order: str = ""
) -> Times:
    """`usual_order` holds if neither the style nor the cells settle it. Raises ReadError."""
    stamps: list[re.Match[str]] = []
    for cell, line in zip(cells, lines, strict=True):
        if (stamp := STAMP.fullmatch(cell)) is None:
            fault = f"'{cell[:40]}' is not a date or time like those of the other rows"
            raise ReadError(f"{fault}; write it as in 2024-03-31 14:05", line)
        if stamps and bool(stamp["day"]) != bool(stamps[0]["day"]):
            raise ReadError("only some rows have a date; give each row one", line)
        if stamps and bool(stamp["yearless"]) != bool(stamps[0]["yearless"]):
            raise ReadError("only some dates have a year; give each one", line)
        stamps.append(stamp)
    days = {each["day"]: line for each, line in zip(stamps, lines, strict=True) if each["day"]}
    order = style.order or _order(days, usual_order)
    lacks_year = any(each["yearless"] for each in stamps[:1])
    zone = ZoneInfo(style.zone) if style.zone and not lacks_year else None
    seconds, offsets, passed = [], set(), set[float]()
    for stamp, line in zip(stamps, lines, strict=True):
        try:
            local = (_midnight(stamp["day"], order) if days else 0.0) + _since_midnight(stamp)
        except ValueError:
            fault = f"{stamp[0]} is no date or time{f' in the order {order}' * bool(order)}"
            raise ReadError(
                f"{fault}; correct it{', or add the year' * lacks_year}", line
            ) from None
        offset = _offset(stamp["zone"]) if stamp["zone"] else None
        if offset is None and zone and days:
            # When the clocks go back, an hour comes twice.
            moment = (_EPOCH + timedelta(seconds=local)).replace(fold=local in passed)
            offset = (zone.utcoffset(moment) or timedelta()).total_seconds()
            passed.add(local)
        offsets.add(offset)
        if None in offsets and any(offsets):
            raise ReadError("only some rows have a time zone; add TIMEZONE for the others", line)
        seconds.append(local - (offset or 0.0))
    return Times(seconds, bool(days), any(offsets), None in offsets, order, lacks_year)


def date_text(seconds: float) -> str:
    """In UTC, if the time had a zone."""
    moment = datetime.fromtimestamp(0, timezone.utc) + timedelta(seconds=round(seconds, 3))
    return moment.replace(tzinfo=None).isoformat(" ")


def _order(days: dict[str, int], usual: str) -> str:
    numeric = {
        day: re.split(r"\D", day) for day in days if re.fullmatch(r"\d\d?\D\d+(?:\D\d*)?", day)
    }
    for parts in numeric.values():
        if max(int(parts[0]), int(parts[1])) > len(_MONTHS):
            return DAY_FIRST if int(parts[0]) > len(_MONTHS) else MONTH_FIRST
    for day, parts in numeric.items():
        if "." in day:  # nobody writes the month first with points
            return DAY_FIRST
        if int(parts[0]) != int(parts[1]) and not usual:
            fault = f"{day} may have the day or the month first"
            raise ReadError(f"{fault}; add DATES DMY or DATES MDY to the FIT line", days[day])
    return usual


@lru_cache(maxsize=1024)
def _midnight(text: str, order: str) -> float:
    parts = (
        [text[:4], text[4:6], text[6:]] if text.isdigit() else re.findall(r"\d+|[A-Za-z]+", text)
    )
    if len(parts) == 2:
        parts, order = [*parts, str(_EPOCH.year)], order.replace(YEAR_FIRST, MONTH_FIRST)
    if len(parts[0]) == len("2024") and parts[0].isdigit():
        order = YEAR_FIRST
    elif not (parts[0] + parts[1]).isdigit():
        order = DAY_FIRST if parts[0].isdigit() else MONTH_FIRST
    year, month, day = (parts[(order or DAY_FIRST).index(letter)] for letter in YEAR_FIRST)
    century = 0 if len(year) > 2 else 2000 if int(year) < _CENTURY_TURNS_AT else 1900
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    return (date(century + int(year), number, int(day)) - _EPOCH.date()).total_seconds()


def _since_midnight(stamp: re.Match[str]) -> float:
    clock = stamp["clock"] or "0:00"
    parts = clock.replace(",", ".").split(":") if ":" in clock else re.findall("..", clock)
    hours, minutes, seconds = map(float, [*parts, "0"][:3])
    if minutes >= 60 or seconds >= 61 or (stamp["day"] and hours > 24):
        raise ValueError(clock)
    if stamp["half"]:
        hours = hours % 12 + 12 * (stamp["half"].lower() == "p")
    return 3600 * hours + 60 * minutes + seconds


def _offset(zone: str) -> float:
    found = re.search(r"([+-])(\d\d??):?(\d\d)?$", zone)
    if found is None:
        return 0.0
    return float(f"{found[1]}{3600 * int(found[2]) + 60 * int(found[3] or 0)}")
