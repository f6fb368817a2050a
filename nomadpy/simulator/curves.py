"""FIT: take a simulated table's curves to the abscissas, labels and units of the measurements."""

import logging
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nomadpy.core.arrays import Mask, Vector
from nomadpy.core.evaluation import Failure
from nomadpy.core.fit import Curve, CurveRule, FittedColumn
from nomadpy.simulator.interpolation import interpolate, is_ambiguous
from nomadpy.simulator.pairing import Pair, abscissa_column, column_pairs, stating
from nomadpy.simulator.row_labels import Label, groups, joined, labels_of, shared_words
from nomadpy.text.abscissas import as_read, read_abscissas
from nomadpy.text.curve_table import Abscissas, lines_of, numbers_in
from nomadpy.text.dates import SECONDS_A_DAY, date_text
from nomadpy.text.headings import Heading, conversion_between, headings_of
from nomadpy.text.pointer import ReadError
from nomadpy.text.table import Table
from nomadpy.text.units import SAME, Conversion

Rows = NDArray[np.intp]

# A measurement may be this far beyond an end, by rounding, but never by half a step.
_ROUNDING_OF_END, _ROUNDING_OF_STEP, _ROUNDING_OF_DATES = 1e-5, 1e-4, 0.1
_ROUNDING_OF_SPAN = 1e-4  # limits that of an end far from zero, such as a day's number
_ROUNDING_OF_UNITS = 1e-13
_SPREADSHEET_1970 = 25_569  # a spreadsheet's number for that day
_SPREADSHEET_DAYS, _UNIX_SECONDS = (10_000, 100_000), (1e8, 1e10)  # numbers that may be dates
_LABEL_THEM = "if these are several curves, give both tables a column of labels, headed alike"


class UndefinedCurveError(ReadError):
    """The simulator wrote NaN or infinity: a fault of the point, not of the table."""


def read_curves(rule: CurveRule, table: Table) -> Iterator[tuple[str, tuple[float, ...], str]]:
    """Each output's name, its values, and how they were paired. Raises ReadError."""
    first = abscissa_column(rule, table)
    abscissas = read_abscissas(table, first, rule.dates, rule.times.order if rule.times else "")
    heading = as_read(headings_of(table)[first], abscissas)
    x, change = _as_measured(abscissas, first, heading, rule)
    words = shared_words(rule, table, abscissas.columns)
    pairs = column_pairs(rule, table, abscissas.columns, [each.column for each in words])
    labels, lines = labels_of(rule, table, abscissas.columns, x, words), lines_of(table)
    simulated, measured = joined(labels, len(x), len(rule.abscissas))
    curves = groups(simulated)
    for column, pair in zip(rule.columns, pairs, strict=True):
        curve, y = column.curve, _converted(numbers_in(table, pair.column), pair.conversion)
        values = np.full(len(column.rows), np.nan)
        for code, own in groups(measured[column.rows]).items():
            if (rows := curves.get(code)) is not None:
                part = _Part(rule, column, own)
                values[own] = part.values(x[rows], y[rows], lines[rows], pair.heading)
            elif len(counted := own[curve.weights[own] != 0]):
                raise _no_rows(rule, labels, column.rows[counted[0]])
        where = (
            f"{pair.heading.shown} against {heading.shown}, matched {pair.how} to "
            f"{column.heading.shown} against {rule.abscissa_heading.shown} in {curve.source}"
        )
        notes = [_said(pair.conversion, pair.heading, column.heading)]
        notes.append(_said(change, heading, rule.abscissa_heading))
        is_alike = np.array_equal(x, curve.abscissas) and (simulated == measured[column.rows]).all()
        verb = "agree in" if is_alike else "paired by"
        notes.append(f"rows {verb} {_names(labels)}" * bool(labels))
        yield curve.output, tuple(values.tolist()), "; ".join(filter(None, [where, *notes]))
    for text in _doubts(rule, pairs, labels, x):
        if text not in rule.warned:
            rule.warned.add(text)
            logging.getLogger("nomadpy").warning("%s: FIT: %s", rule.place, text)


def is_adjusted(where: str) -> bool:
    """Whether a text of `read_curves` says that units or labels made a difference."""
    notes = where.partition("; ")[2]
    return " converted to " in notes or "rows paired by " in notes


def _said(change: Conversion, old: Heading, new: Heading) -> str:
    return "" if change == SAME else f"{old.unit} converted to {new.unit}"


def _names(labels: list[Label]) -> str:
    return " and ".join(each.source.heading.shown for each in labels)


def _no_rows(rule: CurveRule, labels: list[Label], row: int) -> ReadError:
    cells = [f"{each.source.heading.shown} '{each.source.cells[row][:40]}'" for each in labels]
    return ReadError(
        f"no row has {' and '.join(cells)}, as {rule.columns[0].curve.source}:{rule.lines[row]} "
        "has; simulate it, or give it a WEIGHT of 0, or head the column otherwise if it is no label"
    )


def _doubts(rule: CurveRule, pairs: list[Pair], labels: list[Label], x: Vector) -> Iterator[str]:
    """What may well be right, but only the user can know."""
    both = zip(rule.columns, pairs, strict=True)
    if guessed := [f"{a.heading.shown} to {b.heading.shown}" for a, b in both if b.is_doubtful]:
        yield (
            f"only their positions pair {', '.join(guessed):.200}; state the pairs, as in COLUMNS "
            "simulated=measured, and name a column of deviations in SIGMA"
        )
    if fitted := [each for each in labels if each.source.is_fitted]:
        yield (
            f"the labels in {_names(fitted)} count as measurements, which makes standard errors "
            "too small; list the other columns in COLUMNS"
        )
    has_unused_words = not labels and any(each.is_text for each in rule.measured)
    is_in_order = any(np.array_equal(x, each.curve.abscissas) for each in rule.columns)
    if has_unused_words and is_in_order and len(np.unique(x)) < len(x):
        yield f"rows with one abscissa are paired by their order; {_LABEL_THEM}"


def _converted(values: Vector, change: Conversion) -> Vector:
    with np.errstate(over="ignore"):
        return values if change == SAME else values * change.scale + change.offset


def _as_measured(
    abscissas: Abscissas, column: int, heading: Heading, rule: CurveRule
) -> tuple[Vector, Conversion]:
    times, wanted = [each for each in (abscissas.times, rule.times) if each], rule.abscissa_heading
    if any(each.has_days for each in times):
        return _as_dates(abscissas, rule), SAME
    if len(times) == 2:
        return abscissas.values, SAME
    remedy = "" if rule.abscissa else stating("ABSCISSA", column, heading, wanted)
    if (change := conversion_between(heading, wanted, remedy, is_abscissa=True)) == SAME:
        return abscissas.values, SAME
    # Abscissas that coincide must still do so, or a jump would be read on its other side.
    x, at = _converted(abscissas.values, change), np.unique(rule.abscissas)
    if not np.isfinite(x).all():
        raise UndefinedCurveError(f"{heading.shown} is too large to convert")
    nearest = at[np.searchsorted(at[:-1] / 2 + at[1:] / 2, x)]
    is_near = np.abs(nearest - x) <= _ROUNDING_OF_UNITS * (np.abs(x) + abs(change.offset))
    return np.where(is_near, nearest, x), change


def _as_dates(abscissas: Abscissas, rule: CurveRule) -> Vector:
    """Beside dates, plain numbers may be a spreadsheet's days, or seconds since 1970."""
    x, times, curve = abscissas.values, abscissas.times, rule.columns[0].curve
    has_dates = bool(times and times.has_days)
    lack_year = [bool(each and each.lacks_year) for each in (times, rule.times)]
    if lack_year[0] != lack_year[1]:
        raise ReadError(
            f"of this table and {curve.source}, only {'this' if lack_year[0] else 'the latter'} "
            "has dates with no year; write both with the year, or both as in 01/21 14:00"
        )
    if times and rule.times and has_dates and curve.has_dates:
        pair = (times, rule.times)
        if any(each.has_offsets for each in pair) and any(each.lacks_zone for each in pair):
            raise ReadError(
                f"of this table and {curve.source}, only one has time zones; say where the "
                "other's clock was on the FIT line, as in TIMEZONE UTC or TIMEZONE Europe/Paris"
            )
    if has_dates == curve.has_dates:
        return x
    plain = curve.abscissas if has_dates else x
    if _SPREADSHEET_DAYS[0] < plain.min() and plain.max() < _SPREADSHEET_DAYS[1]:
        if has_dates:
            return x / SECONDS_A_DAY + _SPREADSHEET_1970
        return (x - _SPREADSHEET_1970) * SECONDS_A_DAY
    if _UNIX_SECONDS[0] < plain.min() and plain.max() < _UNIX_SECONDS[1]:
        return x
    own, theirs = ("dates", "numbers") if has_dates else ("numbers", "dates")
    raise ReadError(
        f"its abscissas are {own}, but those of {curve.source} are {theirs}; write both alike"
    )


class _Part:
    """The measurements of one column that have one label."""

    def __init__(self, rule: CurveRule, column: FittedColumn, own: Rows) -> None:
        self._rule, self._curve, self._rows = rule, column.curve, column.rows[own]
        self._at, self._counts = column.curve.abscissas[own], column.curve.weights[own] != 0

    def values(self, x: Vector, y: Vector, lines: Rows, heading: Heading) -> Vector:
        """NaN for a measurement of weight 0 that the curve does not reach."""
        defined, values = x[np.isfinite(y)], np.full(len(self._at), np.nan)
        is_used = self._counts | _is_within(self._at, np.unique(defined), self._curve)
        if not len(at := self._at[is_used]):
            return values
        # Undefined values, such as a logarithm's at 0, do no harm where no measurement needs them.
        low = defined[defined <= at.min()].max(initial=-np.inf)
        high = defined[defined >= at.max()].min(initial=np.inf)
        for i in np.flatnonzero(~np.isfinite(y) & (low <= x) & (x <= high))[:1]:
            raise UndefinedCurveError(f"{heading.shown} is {y[i]}", lines[i])
        x, y, lines = defined, y[np.isfinite(y)], lines[np.isfinite(y)]
        values[is_used] = y if np.array_equal(x, at) else self._between(x, y, lines, at)
        return values

    def _between(self, x: Vector, y: Vector, lines: Rows, at: Vector) -> Vector:
        order = _ascending(x, y, lines, at)
        x, y, lines = x[order], y[order], lines[order]
        for i in np.flatnonzero(self._counts & ~_is_within(self._at, np.unique(x), self._curve))[
            :1
        ]:
            first, last = map(self._text, x[[0, -1]])
            raise ReadError(
                f"{self._measurement(i)} is outside the simulated range, {first} to {last}; "
                "simulate further, or give it a WEIGHT of 0"
            )
        for i in np.flatnonzero(self._counts & is_ambiguous(x, y, self._at))[:1]:
            raise ReadError(
                f"{self._measurement(i)} has several simulated values, which are not a jump; "
                + _LABEL_THEM,
                lines[np.abs(x - self._at[i]).argmin()],
            )
        with np.errstate(all="ignore"):
            try:
                return interpolate(x, y, at.clip(x[0], x[-1]))
            except ValueError:
                raise UndefinedCurveError("the curve is too steep to interpolate") from None

    def _measurement(self, i: int) -> str:
        place = f"{self._curve.source}:{self._rule.lines[self._rows[i]]}"
        value = f"{self._rule.abscissa_heading.shown} = {self._text(self._at[i])}"
        return f"the measurement at {place} ({value})"

    def _text(self, abscissa: float) -> str:
        if self._rule.times and self._rule.times.lacks_year:
            return date_text(abscissa).partition("-")[2]
        return date_text(abscissa) if self._curve.has_dates else f"{abscissa:.10g}"


def _ascending(x: Vector, y: Vector, lines: Rows, at: Vector) -> Rows:
    order, steps = np.argsort(x, kind="stable"), np.diff(x)
    if not ((steps > 0).any() and (steps < 0).any()):
        return np.arange(len(x))[::-1] if x[0] > x[-1] else order
    # Rows in any order will do as a list of values, but a loop has two at one abscissa.
    has_two = (np.diff(x[order]) == 0) & (np.diff(y[order]) != 0)
    if has_two.any() or not np.isin(at, x).all():
        turn = np.flatnonzero(steps * steps[steps != 0][0] < 0)[0] + 1
        remedy = "write it in one direction, or at the very abscissas of the measurements"
        raise ReadError(f"the abscissa turns back; {remedy}; {_LABEL_THEM}", lines[turn])
    return order


def _is_within(at: Vector, x: Vector, curve: Curve) -> Mask:
    """`x` ascends."""
    if not len(x):
        return np.zeros(len(at), dtype=bool)
    return (x[0] - _rounding(x, curve) <= at) & (at <= x[-1] + _rounding(x[::-1], curve))


def _rounding(x: Vector, curve: Curve) -> float:
    """That is allowed beyond x[0]."""
    step, span = np.ptp(x[:2]), np.ptp(x)
    own = min(_ROUNDING_OF_END * abs(x[0]), _ROUNDING_OF_SPAN * span)
    own = _ROUNDING_OF_DATES if curve.has_dates else own
    return min(max(own, _ROUNDING_OF_STEP * step), step / 2)


def failure_of(error: Exception) -> Failure:
    return Failure.NAN if isinstance(error, UndefinedCurveError) else Failure.BAD_OUTPUT
