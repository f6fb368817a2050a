"""A table of values against an abscissa, which may be dates: measurements, or a simulated curve."""

import contextlib
import math
import re
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from nomadpy.text.dates import DateStyle, Times, read_times
from nomadpy.text.table import Table, TableError, TableRow
from nomadpy.text.table_cells import has_no_value, is_numeric
from nomadpy.text.table_reader import read_table

MOST_ROWS = 200_000
_HEAD_LINES = 100  # of a long table, from which its layout is judged
_DASHES = ("\N{EN DASH}", "\N{EM DASH}")


@dataclass(frozen=True)
class Abscissas:
    """`times` is None for plain numbers. `columns` are two if date and time have one each."""

    values: NDArray[np.float64]
    times: Times | None
    columns: tuple[int, ...]


@dataclass(frozen=True)
class NumberTable(Table):
    """All of its values are in `numbers`, and `rows` is empty. `lines` has each row's line."""

    numbers: NDArray[np.float64] = field(kw_only=True)
    lines: NDArray[np.intp] = field(kw_only=True)


def lines_of(table: Table) -> NDArray[np.intp]:
    if isinstance(table, NumberTable):
        return table.lines
    return np.array([row.line for row in table.rows])


def read_simulated_table(data: bytes) -> Table:
    """It is read at each call, so a long one of plain numbers takes a shortcut."""
    lines = data.rstrip().split(b"\n", MOST_ROWS)
    if _HEAD_LINES < len(lines) <= MOST_ROWS:
        with contextlib.suppress(ValueError):  # the general reader will manage, or say why not
            head = read_curve_table(b"\n".join(lines[:_HEAD_LINES]), has_gaps=False)
            first = head.rows[0]
            body, mark = lines[first.line - 1 :], "," if "," in first.text else None
            if body and not (head.dated or head.has_commas):
                numbers = np.loadtxt(body, delimiter=mark, comments=None, ndmin=2)
                if numbers.shape == (len(body), head.width):
                    places = first.line + np.arange(len(body))
                    return NumberTable([], head.above, head.width, numbers=numbers, lines=places)
    return read_curve_table(data, has_gaps=False)


def read_curve_table(data: bytes, has_gaps: bool) -> Table:
    """Raises TableError."""
    if max(data.count(b"\n"), data.count(b"\r")) > 2 * MOST_ROWS:  # before it is parsed
        raise _too_long()
    table = read_table(data, has_dates=True, has_gaps=has_gaps)
    if len(table.rows) > MOST_ROWS:
        raise _too_long()
    if table.width < 2:
        raise TableError("it has one column; the first is the abscissa, and the values follow")
    filled = [row for row in table.rows if not (has_gaps and all(map(is_missing, row.cells)))]
    if not filled:
        raise TableError("it has no row of numbers")
    return replace(table, rows=filled)


def is_missing(cell: str) -> bool:
    return has_no_value(cell) or cell in _DASHES or cell.lower() == "nan"


def holds_numbers(table: Table, column: int) -> bool:
    """False for remarks, dates and empty columns."""
    return column not in table.dated and any(
        is_numeric(row.cells[column]) and not is_missing(row.cells[column]) for row in table.rows
    )


def heading_of(table: Table, column: int) -> str:
    return (table.headings[column] if table.header else "") or f"column {column + 1}"


def numbers_in(table: Table, column: int, has_gaps: bool = False) -> NDArray[np.float64]:
    """With `has_gaps`, a missing value is NaN. Raises TableError."""
    if isinstance(table, NumberTable):
        return table.numbers[:, column]
    if not table.has_commas:
        with contextlib.suppress(ValueError):
            return np.array([float(row.cells[column].replace("_", "?")) for row in table.rows])

    def number(row: TableRow) -> float:
        return math.nan if has_gaps and is_missing(row.cells[column]) else table.number(row, column)

    return np.array(list(map(number, table.rows)))


def abscissas_in(table: Table, column: int, style: DateStyle, usual_order: str = "") -> Abscissas:
    """Raises TableError."""
    lines = lines_of(table).tolist()
    if column not in table.dated:
        for row in (row for row in table.rows if not row.cells[column]):
            fault = f"column {column + 1} is empty, but is the abscissa"
            raise TableError(f"{fault}; fill it in, or name another with ABSCISSA", row.line)
        values = numbers_in(table, column)
        for i in np.flatnonzero(~np.isfinite(values))[:1]:
            raise TableError(f"the abscissa is {values[i]}; give each row a number", lines[i])
        return Abscissas(values, None, (column,))
    columns: tuple[int, ...] = (column,)
    for day, clock in ((column, column + 1), (column - 1, column)):
        if {day, clock} <= table.dated and _are_day_and_clock(table.rows[0].cells[day : clock + 1]):
            columns = (day, clock)
    cells = [" ".join(row.cells[j] for j in columns).strip() for row in table.rows]
    times = read_times(cells, lines, style, usual_order)
    return Abscissas(np.array(times.seconds), times, columns)


def _are_day_and_clock(cells: list[str]) -> bool:
    return ":" not in cells[0] and bool(re.match(r"\d+:", cells[1]))


def _too_long() -> TableError:
    return TableError(f"it has over {MOST_ROWS:,} rows, which is the limit; thin it out")
