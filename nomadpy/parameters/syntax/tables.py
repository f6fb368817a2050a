"""Files of starting points or bounds: plain numbers, or a table as a spreadsheet saves it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from nomadpy.parameters.syntax.entries import MistakeError, read_text
from nomadpy.parameters.syntax.forms import Value
from nomadpy.text.cells import COMMENT, outside_quotes
from nomadpy.text.point_table import ERROR_VALUE, PointRow, columns_of, is_choice, point_rows
from nomadpy.text.pointer import ReadError
from nomadpy.text.table_cells import filled_width

_MOST_ROWS_NAMED = 20


@dataclass(frozen=True)
class Cell:
    text: str
    line: int


def read_points(path: Path, value: Value, may_skip_rows: bool) -> list[list[Cell]]:
    """DIMENSION cells for each point. With `may_skip_rows`, a row with a gap gets a notice."""
    n, rows = value.dimension, _rows(path, value)
    header = rows[0].header.cells if rows and rows[0].header else []
    if n == 2 and len(rows) == 2 and len(header) != 2:
        _refuse_column_of_decimal_commas(path, rows)
    try:
        rows = _variables_columns(path, header, rows, value)
    except ReadError as error:
        raise MistakeError(error.within(str(path))) from None
    widths = {len(row.cells) for row in rows}
    is_one_list = widths == {1} or len(rows) == 1 or sum(len(row.cells) for row in rows) == n
    is_delimited = any(re.search("[,;]", outside_quotes(row.text)) for row in rows)
    is_table = not is_one_list and (bool(header) or is_delimited)
    gaps = {row.line: gap for row in rows if (gap := _gap(row, value, is_table))}
    whole = [row for row in rows if row.line not in gaps]
    if gaps and not (may_skip_rows and {len(row.cells) for row in whole} == {n}):
        line, gap = next(iter(gaps.items()))
        raise MistakeError(f"{path}, line {line}: {gap}; give each variable a value, or -")
    for line in list(gaps)[:_MOST_ROWS_NAMED]:
        value.notify(f"{path}, line {line}: {gaps[line]}; this point is left out")
    if len(gaps) > _MOST_ROWS_NAMED:
        value.notify(f"{path}: {len(gaps) - _MOST_ROWS_NAMED} more such points are left out")
    cells = [Cell(text, row.line) for row in whole for text in row.cells]
    if not cells or len(cells) % n:
        raise MistakeError(f"{path} holds {len(cells)} values, but DIMENSION is {n}")
    if shared := [at for at in range(n, len(cells), n) if cells[at - 1].line == cells[at].line]:
        value.notify(f"{path}, line {cells[shared[0]].line}: a new point starts within this line")
    return [cells[at : at + n] for at in range(0, len(cells), n)]


def _gap(row: PointRow, value: Value, is_table: bool) -> str:
    for i, cell in enumerate(row.cells):
        if not cell:
            return f"cell {i + 1} is empty"
        if ERROR_VALUE.fullmatch(cell) and not is_choice(cell, value.choices):
            return f"cell {i + 1} is {cell}"
    if is_table and len(row.cells) != value.dimension:
        return f"found {len(row.cells)} values, but DIMENSION is {value.dimension}"
    return ""


def _rows(path: Path, value: Value) -> list[PointRow]:
    """Without the lines of text above the values."""
    lines, rows = read_text(path).split("\n"), list[PointRow]()
    if any(line.startswith("CACHE_HITS") for line in lines):
        raise MistakeError(f"{path} is a cache; name it with CACHE_FILE instead")
    names, n = _names(value), value.dimension
    for row in point_rows(enumerate(lines, start=1), names, n, value.choices, COMMENT):
        if row.fault:
            raise MistakeError(f"{path}, line {row.line}: {row.fault}")
        if rows or not row.is_header:
            rows.append(row)
        elif not set(row.cells) >= set(names):
            value.notify(f"{path}, line {row.line}: taken as a heading")
    return rows


def _names(value: Value) -> tuple[str, ...]:
    return value.names or tuple(f"x{i}" for i in range(value.dimension))


def _variables_columns(
    path: Path, header: list[str], rows: list[PointRow], value: Value
) -> list[PointRow]:
    """The columns that the header gives to the variables, or else those that are in use."""
    named = columns_of(rows[0].header if rows else None, _names(value))
    is_filled = any(len(row.cells) >= len(header) for row in rows)
    if (
        None not in named
        and is_filled
        and all(filled_width(row.cells) <= len(header) for row in rows)
    ):
        padded = [dict(enumerate(row.cells)) for row in rows]
        cells = ([each.get(j or 0, "") for j in named] for each in padded)
        return [replace(row, cells=own) for row, own in zip(rows, cells, strict=True)]
    used = sorted({j for row in rows for j, cell in enumerate(row.cells) if cell})
    if header[:1] == [""] and len(used) > value.dimension:
        used = [j for j in used if j]  # pandas and R save the rows' numbers under no title
    if value.names and len(used) == value.dimension and len(header) >= len(used):
        for name, found, j in zip(value.names, named, used, strict=True):
            if found not in (None, j):
                raise MistakeError(
                    f"{path}: {name} heads the column of another variable; "
                    "head every column with one of VARIABLE_NAMES"
                )
    columns = set(used)
    return [
        replace(row, cells=[cell for j, cell in enumerate(row.cells) if j in columns])
        for row in rows
    ]


def _refuse_column_of_decimal_commas(path: Path, rows: list[PointRow]) -> None:
    # Two lines like 1,5 are two points or, as a spreadsheet saves a column, a single one.
    if all(re.fullmatch(r"-?\d+(,\d+)?", row.text) for row in rows):
        for row in rows:
            if "," in row.text:
                raise MistakeError(
                    f"{path}, line {row.line}: this may be a decimal comma; "
                    "write decimals with a point, and put spaces between values"
                )
