"""A table that has been read: its headings, and its rows of cells with their line numbers."""

import re
from dataclasses import dataclass
from functools import cached_property

from nomadpy.text.numbers import read_printed
from nomadpy.text.pointer import ReadError
from nomadpy.text.spelling import suggestion
from nomadpy.text.table_cells import UNIT_SUFFIX, decimal_mark, with_decimal_point


@dataclass(frozen=True, slots=True)
class TableRow:
    line: int
    text: str
    cells: list[str]


@dataclass(frozen=True)
class Table:
    """Every row has `width` cells. `above` are the lines that may be headings, likeliest first."""

    rows: list[TableRow]
    above: list[TableRow]
    width: int
    dated: frozenset[int] = frozenset()  # the columns of dates or times

    @property
    def header(self) -> TableRow | None:
        return next((row for row in self.above if len(row.cells) == self.width), None)

    @property
    def headings(self) -> list[str]:
        return self.header.cells if self.header else []

    def column(self, wanted: str | int) -> int:
        """The index of a column, from its heading or from its number, which counts from 1."""
        if isinstance(wanted, int):
            if wanted > self.width:
                count = "one column" if self.width == 1 else self.width
                raise ReadError(f"there is no column {wanted}; the table has {count}")
            return wanted - 1
        if (found := self.find(wanted)) is None:
            raise self._no_heading(wanted)
        return found

    def find(self, wanted: str) -> int | None:
        """The column with this heading; failing that, in any letter case, or without its unit."""
        for form in (str.strip, _folded, _without_unit, _folded_without_unit):
            key = wanted if form in (str.strip, _without_unit) else _folded(wanted)
            for row in (row for row in self.above if len(row.cells) == self.width):
                found = [j for j, cell in enumerate(row.cells) if form(cell) == key]
                if len(found) > 1:
                    numbers = " and ".join(str(j + 1) for j in found)
                    fault = f"{wanted} heads the columns {numbers}; give the number of one"
                    raise ReadError(fault, row.line)
                if found:
                    return found[0]
        return None

    def number(self, row: TableRow, column: int) -> float:
        """Raises ReadError unless the cell is a number beyond doubt."""
        cell, where = row.cells[column], f"column {column + 1}"
        if re.search("[, ']", cell) or self._decimal_mark == ",":
            try:
                cell = with_decimal_point(cell, self._decimal_mark)
            except ValueError as error:
                raise ReadError(f"{where}: {error}", row.line) from None
        if (value := read_printed(cell)) is not None:
            return value
        if not cell:
            raise ReadError(f"{where} is empty, in: {row.text}", row.line)
        hint = "; stars mean that a Fortran format is too narrow" * cell.startswith("**")
        raise ReadError(f"{where} holds '{cell[:40]}', which is not a number{hint}", row.line)

    @cached_property
    def has_commas(self) -> bool:
        """Within cells, where they may be decimal marks."""
        return any("," in "".join(row.cells) for row in self.rows)

    @cached_property
    def _decimal_mark(self) -> str:
        columns = [j for j in range(self.width) if j not in self.dated]
        return decimal_mark(row.cells[j] for row in self.rows for j in columns)

    def _no_heading(self, wanted: str) -> ReadError:
        for row in self.above:
            if len(row.cells) != self.width and _folded(wanted) in _folded(row.text):
                return ReadError(
                    f"the header has {len(row.cells)} headings, but the rows have {self.width} "
                    "cells; give the column's number, or put headings with spaces in quotes",
                    row.line,
                )
        if self.header is None:
            return ReadError(f"no header names {wanted}; give the column's number, from 1")
        remedy = suggestion(wanted, filter(None, self.headings), "headings")
        return ReadError(f"no column is headed {wanted}; {remedy}", self.header.line)


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())


def _without_unit(heading: str) -> str:
    return UNIT_SUFFIX.sub("", heading).strip()


def _folded_without_unit(heading: str) -> str:
    return _folded(_without_unit(heading))
