"""A table of values against an abscissa, which may be dates: measurements, or a simulated curve."""

import contextlib
import io
import math
import re
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from nomadpy.text.columns import find_tables
from nomadpy.text.dates import DateStyle, Times, read_times
from nomadpy.text.decoding import decode
from nomadpy.text.lines import TextFile
from nomadpy.text.pointer import COLUMN, Pointer, ReadError
from nomadpy.text.table import Table, TableRow
from nomadpy.text.table_cells import SPACES, has_no_value, is_numeric

_LONG = 100  # rows
_SNIFFED_BYTES = 1000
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


def read_simulated_table(file: TextFile, under: str = "", occurrence: int = 0) -> Table:
    """It is read at each call, so NumPy converts a long one of plain numbers. Raises ReadError."""
    (reader,) = find_tables(file, Pointer(COLUMN, 2, under, occurrence), has_dates=True)
    head, lines = reader.table_of([]), reader.whole_lines()
    if len(lines) > _LONG and not head.dated and reader.separator in (SPACES, ",", "\t"):
        with contextlib.suppress(ValueError):  # the cells are then read one by one
            mark = None if reader.separator == SPACES else reader.separator
            numbers = np.loadtxt(
                [text for _, text in lines], delimiter=mark, comments=None, ndmin=2
            )
            if numbers.shape == (len(lines), head.width):
                places = np.array([number for number, _ in lines])
                return NumberTable([], head.above, head.width, numbers=numbers, lines=places)
    return reader.table()


def read_measured_table(data: bytes) -> Table:
    """Rows with no value at all are left out. Raises ReadError."""
    if data.startswith(b"\xd0\xcf\x11\xe0") or "\0" in decode(data[:_SNIFFED_BYTES]):
        raise ReadError("it is a workbook or another binary file; save it as CSV")
    pointer = Pointer(COLUMN, 2)
    try:
        (reader,) = find_tables(TextFile(io.BytesIO(data)), pointer, has_dates=True, has_gaps=True)
    except ReadError as error:
        if not error.candidates:
            raise
        fault = "another table begins here; keep one in each file or sheet"
        raise ReadError(fault, error.candidates[1].line) from None
    table = reader.table()
    return replace(table, rows=[row for row in table.rows if not all(map(is_missing, row.cells))])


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
    """With `has_gaps`, a missing value is NaN. Raises ReadError."""
    if isinstance(table, NumberTable):
        return table.numbers[:, column]
    if not table.has_commas:
        with contextlib.suppress(ValueError):
            return np.array([float(row.cells[column].replace("_", "?")) for row in table.rows])

    def number(row: TableRow) -> float:
        return math.nan if has_gaps and is_missing(row.cells[column]) else table.number(row, column)

    return np.array(list(map(number, table.rows)))


def abscissas_in(table: Table, column: int, style: DateStyle, usual_order: str = "") -> Abscissas:
    """Raises ReadError."""
    lines = lines_of(table).tolist()
    if column not in table.dated:
        for row in (row for row in table.rows if not row.cells[column]):
            fault = f"column {column + 1} is empty, but is the abscissa"
            raise ReadError(f"{fault}; fill it in, or name another with ABSCISSA", row.line)
        values = numbers_in(table, column)
        for i in np.flatnonzero(~np.isfinite(values))[:1]:
            raise ReadError(f"the abscissa is {values[i]}; give each row a number", lines[i])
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
