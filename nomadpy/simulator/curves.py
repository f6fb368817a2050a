"""FIT: match a simulated table's columns to the measured ones, and take it to their abscissas."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Failure
from nomadpy.core.fit import Curve, CurveRule, FittedColumn
from nomadpy.simulator.interpolation import interpolate
from nomadpy.text.curve_table import Abscissas, abscissas_in, heading_of, lines_of, numbers_in
from nomadpy.text.dates import SECONDS_A_DAY, date_text
from nomadpy.text.table import Table, TableError
from nomadpy.text.table_cells import UNIT_SUFFIX

# A measurement may be this far beyond an end, by rounding, but never by half a step.
_ROUNDING_OF_END, _ROUNDING_OF_STEP, _ROUNDING_OF_DATES = 1e-5, 1e-4, 0.1
_ROUNDING_OF_SPAN = 1e-4  # limits that of an end far from zero, such as a day's number
_SPREADSHEET_1970 = 25_569  # a spreadsheet's number for that day
_SPREADSHEET_DAYS, _UNIX_SECONDS = (10_000, 100_000), (1e8, 1e10)  # numbers that may be dates
_UNCERTAINTY = re.compile(
    r"(?<![a-z])(?:sigma|s\.?d|s\.?e|sem|std\w*|stdev|err(?:or)?|unc\w*|weights?)(?![a-z])|±", re.I
)


def read_curves(rule: CurveRule, table: Table) -> Iterator[tuple[str, tuple[float, ...], str]]:
    """Each output's name, its values, and where they were found. Raises TableError."""
    first = abscissa_column(rule, table)
    abscissas = abscissas_in(table, first, rule.dates, rule.times.order if rule.times else "")
    x, lines = _as_measured(abscissas, rule), lines_of(table)
    for column, (j, how) in zip(rule.columns, _matches(rule, table, abscissas), strict=True):
        curve, y = column.curve, numbers_in(table, j)
        rows = _defined_rows(x, y, curve)
        for i in rows[~np.isfinite(y[rows])][:1]:
            raise UndefinedCurveError(f"{heading_of(table, j)} is {y[i]}", lines[i])
        values = _at_measurements(x[rows], y[rows], column, lines[rows])
        where = (
            f"{heading_of(table, j)} against {heading_of(table, first)}, matched {how} to "
            f"{curve.heading} against {curve.abscissa_heading} in {curve.source}"
        )
        yield curve.output, tuple(values.tolist()), where


class UndefinedCurveError(TableError):
    """The simulator wrote NaN or infinity: a fault of the point, not of the table."""


def abscissa_column(rule: CurveRule, table: Table) -> int:
    if rule.abscissa is not None:
        return table.column(rule.abscissa)
    heading = rule.columns[0].curve.abscissa_heading
    found = _headed(table, heading) or 0
    letter = UNIT_SUFFIX.sub("", heading)
    is_other = len(letter) == 1 and not heading_of(table, found).startswith(letter)  # t is not T
    return 0 if is_other else found


def _headed(table: Table, heading: str) -> int | None:
    """A unit on one side alone is no difference; but V(in) is not V(out)."""
    if (found := table.find(heading)) is not None:
        return found
    plain = _without_headings(table, lambda _, cell: bool(UNIT_SUFFIX.search(cell)))
    return plain.find(UNIT_SUFFIX.sub("", heading) or heading)


def _without_headings(table: Table, is_left_out: Callable[[int, str], bool]) -> Table:
    above = [
        replace(
            row, cells=["" if is_left_out(j, cell) else cell for j, cell in enumerate(row.cells)]
        )
        for row in table.above
    ]
    return replace(table, above=above)


def _matches(rule: CurveRule, table: Table, abscissas: Abscissas) -> list[tuple[int, str]]:
    """Position is trusted only if no heading speaks against it."""
    others = [j for j in range(table.width) if j not in abscissas.columns]
    values = _without_headings(table, lambda j, _: j in abscissas.columns)
    found = {
        each: table.column(each.simulated)
        if each.simulated
        else _headed(values, each.curve.heading)
        for each in rule.columns
    }
    by_position = {each: dict(enumerate(others)).get(each.position) for each in rule.columns}
    is_in_order = all(j in (None, by_position[each]) for each, j in found.items())
    matches = []
    for each, j in found.items():
        heading, source = each.curve.heading, each.curve.source
        if j is not None:
            matches.append((j, "as stated" if each.simulated else "by heading"))
            continue
        j, is_doubtful = by_position[each], not each.is_chosen and _UNCERTAINTY.search(heading)
        if j is None or is_doubtful or not is_in_order:
            listed = ", ".join(heading_of(table, k) for k in others)
            remedy = "name it in SIGMA or WEIGHT if it is one, or else " * bool(is_doubtful)
            raise TableError(
                f"no column matches {heading} of {source}, among {listed:.200}; {remedy}list "
                "those to fit on the FIT line, as in COLUMNS simulated=measured"
            )
        matches.append((j, "by position"))
    return matches


def _as_measured(abscissas: Abscissas, rule: CurveRule) -> Vector:
    """Beside dates, plain numbers may be a spreadsheet's days, or seconds since 1970."""
    x, times, curve = abscissas.values, abscissas.times, rule.columns[0].curve
    has_dates = bool(times and times.has_days)
    if times and rule.times and has_dates and curve.has_dates:
        pair = (times, rule.times)
        if any(each.has_offsets for each in pair) and any(each.lacks_zone for each in pair):
            raise TableError(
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
    raise TableError(
        f"its abscissas are {own}, but those of {curve.source} are {theirs}; write both alike"
    )


def _defined_rows(x: Vector, y: Vector, curve: Curve) -> NDArray[np.intp]:
    """Without undefined values, such as a logarithm's at 0, where no measurement needs them."""
    defined = x[np.isfinite(y)]
    low = defined[defined <= curve.abscissas.min()].max(initial=-np.inf)
    high = defined[defined >= curve.abscissas.max()].min(initial=np.inf)
    return np.flatnonzero(np.isfinite(y) | ((low <= x) & (x <= high)))


def _at_measurements(x: Vector, y: Vector, column: FittedColumn, lines: NDArray[np.intp]) -> Vector:
    at = column.curve.abscissas
    if np.array_equal(x, at):
        return y
    order = np.argsort(x, kind="stable")
    steps = np.diff(x)
    if (steps > 0).any() and (steps < 0).any():
        # Rows in any order will do as a list of values, but a loop has two at one abscissa.
        has_two = (np.diff(x[order]) == 0) & (np.diff(y[order]) != 0)
        if has_two.any() or not np.isin(at, x).all():
            turn = np.flatnonzero(steps * steps[steps != 0][0] < 0)[0] + 1
            remedy = "write it in one direction, or at the very abscissas of the measurements"
            raise TableError(f"the abscissa turns back; {remedy}", lines[turn])
    elif x[0] > x[-1]:
        order = np.arange(len(x))[::-1]
    x, y = x[order], y[order]
    _check_range(np.unique(x), column)
    with np.errstate(all="ignore"):
        try:
            return interpolate(x, y, at.clip(x[0], x[-1]))
        except ValueError:
            raise UndefinedCurveError("the curve is too steep to interpolate") from None


def _check_range(x: Vector, column: FittedColumn) -> None:
    curve = column.curve
    low, high = x[0] - _rounding(x, curve), x[-1] + _rounding(x[::-1], curve)
    for i in np.flatnonzero((curve.abscissas < low) | (curve.abscissas > high))[:1]:
        at, first, last = (
            date_text(each) if curve.has_dates else f"{each:.10g}"
            for each in (curve.abscissas[i], x[0], x[-1])
        )
        raise TableError(
            f"the measurement at {curve.source}:{column.lines[i]} ({curve.abscissa_heading} = {at})"
            f" is outside the simulated range, {first} to {last}; simulate further, or remove it"
        )


def _rounding(x: Vector, curve: Curve) -> float:
    """That is allowed beyond x[0]."""
    step, span = np.ptp(x[:2]), np.ptp(x)
    own = min(_ROUNDING_OF_END * abs(x[0]), _ROUNDING_OF_SPAN * span)
    own = _ROUNDING_OF_DATES if curve.has_dates else own
    return min(max(own, _ROUNDING_OF_STEP * step), step / 2)


def failure_of(error: Exception) -> Failure:
    return Failure.NAN if isinstance(error, UndefinedCurveError) else Failure.BAD_OUTPUT
