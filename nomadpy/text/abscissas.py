"""The abscissa of a table that is fitted: its default column, its values and its unit."""

import re

from nomadpy.text.curve_table import Abscissas, abscissas_in, heading_of, holds_numbers
from nomadpy.text.dates import DateStyle
from nomadpy.text.headings import Heading
from nomadpy.text.pointer import ReadError
from nomadpy.text.table import Table


def is_blank(table: Table, column: int) -> bool:
    """Without a heading or a value."""
    rows = [table.header, *table.rows] if table.header else table.rows
    return bool(table.rows) and not any(row.cells[column] for row in rows)


def first_filled(table: Table) -> int:
    return next((j for j in range(table.width) if not is_blank(table, j)), 0)


def read_abscissas(table: Table, column: int, style: DateStyle, usual_order: str = "") -> Abscissas:
    """Raises ReadError."""
    try:
        return abscissas_in(table, column, style, usual_order)
    except ReadError:
        if not table.rows or column in table.dated or holds_numbers(table, column):
            raise
        if not (cell := table.rows[0].cells[column]):
            raise
    year = "give the dates a year, or " * bool(re.match(r"\d\d?[-/.]\d\d?\b", cell))
    raise ReadError(
        f"the abscissa, {heading_of(table, column):.200}, holds text such as '{cell[:40]}'; "
        f"{year}name another on the FIT line, as in ABSCISSA time or ABSCISSA simulated=measured",
        table.rows[0].line,
    )


def as_read(heading: Heading, abscissas: Abscissas) -> Heading:
    """A clock's time is read as seconds, with the hours first, whatever its heading says."""
    if abscissas.times is None:
        return heading
    is_shorter = re.search(r"(?<![:\w])m\w*:s", heading.text, re.IGNORECASE)  # as in mm:ss
    return heading.in_unit("s/60" if is_shorter else "s")
