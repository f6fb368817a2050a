"""From one FIT line and its file of measurements to the curves that are fitted."""

from collections.abc import Callable

import numpy as np

from nomadpy.core.arrays import Mask, Vector
from nomadpy.core.fit import Curve, CurveRule, FittedColumn, MeasuredColumn
from nomadpy.parameters.syntax.entries import MistakeError, read_bytes
from nomadpy.parameters.syntax.fit_forms import Factor, FitLine
from nomadpy.text.abscissas import as_read, first_filled, is_blank, read_abscissas
from nomadpy.text.curve_table import (
    heading_of,
    holds_numbers,
    is_missing,
    numbers_in,
    read_measured_table,
)
from nomadpy.text.headings import Heading, conversion_between, headings_of
from nomadpy.text.pointer import ReadError
from nomadpy.text.table import Table
from nomadpy.text.units import SAME, conversion
from nomadpy.text.workbook import is_workbook, read_sheet

_Notify = Callable[[str], None]


def curve_rule(line: FitLine, place: str, taken: set[str], notify: _Notify) -> CurveRule:
    """The outputs' names are added to those `taken`. Raises MistakeError."""
    try:
        data = read_bytes(line.path, remedy="keep only the rows and columns that are to be fitted")
        return _rule(line, _table(line, data, notify), is_workbook(data), place, taken, notify)
    except ReadError as error:
        raise MistakeError(f"FIT: {error.within(line.source)}") from None


def _table(line: FitLine, data: bytes, notify: _Notify) -> Table:
    if is_workbook(data):
        data, sheet, sheets = read_sheet(data, line.sheet)
        if line.sheet is None and len(sheets) > 1:
            notify(f"the sheet {sheet} of {line.source} is read; SHEET names another")
    elif line.sheet is not None:
        raise ReadError("it is no .xlsx workbook; remove SHEET")
    return read_measured_table(data)


def _rule(
    line: FitLine, table: Table, is_sheet: bool, place: str, taken: set[str], notify: _Notify
) -> CurveRule:
    simulated_abscissa, wanted = line.abscissa or (None, first_filled(table) + 1)
    first = table.column(wanted)
    abscissas = read_abscissas(table, first, line.dates)
    headings = headings_of(table)
    factors = [each for each in line.weights + line.sigmas if not isinstance(each, float)]
    aside = {*abscissas.columns, *map(table.column, factors)}
    # Margins and a sheet's spacers have no position. Journals hold positions, so this stays so.
    margin = table.width if is_sheet else 0 if line.abscissa else first
    blank = {j for j in range(margin) if is_blank(table, j)}
    others = [j for j in range(table.width) if j not in aside | blank]
    pairs = [(simulated, table.column(measured)) for simulated, measured in line.columns]
    for j in aside.intersection(j for _, j in pairs):
        fault = f"{heading_of(table, j)} is the abscissa, a SIGMA or a WEIGHT"
        raise ReadError(f"{fault}; leave it out of COLUMNS")
    if not pairs:
        pairs = [(None, j) for j in others if holds_numbers(table, j)]
        if skipped := [heading_of(table, j) for j in others if (None, j) not in pairs]:
            notify(f"no numbers, so not fitted: {', '.join(skipped):.200} in {line.source}")
    if not pairs:
        raise ReadError("it has no column of measurements; they follow the abscissa")
    # An empty column keeps its place among the others, and one of remarks has none.
    placed = [j for j in others if holds_numbers(table, j) or not _has_text(table, j)]
    weights = _for_each(line.weights, len(pairs), "WEIGHT")
    sigmas = _for_each(line.sigmas, len(pairs), "SIGMA")
    lines, columns = np.array([row.line for row in table.rows]), []
    for (simulated, j), weight, sigma in zip(pairs, weights, sigmas, strict=True):
        heading, measured = heading_of(table, j), numbers_in(table, j, has_gaps=True)
        is_present = ~np.isnan(measured)
        for i in np.flatnonzero(np.isinf(measured))[:1]:
            raise ReadError(f"{heading} is infinite; correct it, or empty the cell", lines[i])
        weighting = _factor(table, weight, is_present, "WEIGHT")
        weighting /= _factor(table, sigma, is_present, "SIGMA")
        if not isinstance(sigma, float):
            weighting /= _scale(headings[table.column(sigma)], headings[j], notify)
        if not weighting.any():
            raise ReadError(f"{heading} has no measurement that counts; leave it out of COLUMNS")
        curve = Curve(
            output=_new_name(f"simulated {heading}", taken),
            heading=heading,
            abscissa_heading=heading_of(table, first),
            source=line.source,
            abscissas=abscissas.values[is_present],
            measured=measured[is_present],
            weights=weighting,
            has_dates=bool(abscissas.times and abscissas.times.has_days),
        )
        position, is_chosen = placed.index(j), bool(line.columns)
        rows = np.flatnonzero(is_present)
        columns.append(FittedColumn(curve, headings[j], rows, simulated, position, is_chosen))
    fitted = {j for _, j in pairs}
    return CurveRule(
        file=line.file,
        abscissa=simulated_abscissa,
        columns=tuple(columns),
        dates=line.dates,
        times=abscissas.times,
        path=line.path,
        place=place,
        under=line.under,
        occurrence=line.occurrence,
        abscissa_heading=as_read(headings[first], abscissas),
        abscissas=abscissas.values,
        lines=lines,
        measured=tuple(
            MeasuredColumn(
                headings[j],
                [row.cells[j] for row in table.rows],
                is_text=j not in placed and j not in table.dated,
                is_fitted=j in fitted,
            )
            for j in others
        ),
    )


def _scale(sigma: Heading, measured: Heading, notify: _Notify) -> float:
    """From the unit of a column of deviations to that of their measurements."""
    if (change := conversion_between(sigma, measured)).scale != 1:
        notify(f"the SIGMA in {sigma.shown} is converted to the unit of {measured.shown}")
    is_doubtful = change == SAME and sigma.is_stated and measured.is_stated
    if is_doubtful and conversion(sigma.unit, measured.unit) is None:
        notify(f"the SIGMA in {sigma.shown} is taken to be in the unit of {measured.shown}")
    return change.scale


def _has_text(table: Table, column: int) -> bool:
    return not all(is_missing(row.cells[column]) for row in table.rows)


def _for_each(factors: tuple[Factor, ...], count: int, option: str) -> tuple[Factor, ...]:
    if len(factors) not in (0, 1, count):
        fault = f"{option} has {len(factors)} values for {count} fitted columns"
        raise ReadError(f"{fault}; give one, or one for each")
    return factors if len(factors) == count else (factors or (1.0,)) * count


def _factor(table: Table, factor: Factor, is_present: Mask, option: str) -> Vector:
    """For each measurement."""
    if isinstance(factor, float):
        return np.full(is_present.sum(), factor)
    column = table.column(factor)
    values = numbers_in(table, column, has_gaps=True)
    is_sound = np.isfinite(values) & (values >= 0 if option == "WEIGHT" else values > 0)
    for i in np.flatnonzero(is_present & ~is_sound)[:1]:
        row, least = table.rows[i], "of at least 0" if option == "WEIGHT" else "above 0"
        fault = f"the {option} in {heading_of(table, column)} is '{row.cells[column]}'"
        raise ReadError(f"{fault}; each measurement needs a number {least}", row.line)
    return values[is_present]


def _new_name(wanted: str, taken: set[str]) -> str:
    name, count = wanted, 1
    while name in taken:
        count += 1
        name = f"{wanted} ({count})"
    taken.add(name)
    return name
