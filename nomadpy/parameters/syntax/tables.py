"""Files of starting points or bounds: plain numbers, or a table as a spreadsheet saves it."""

import csv
import re
from dataclasses import dataclass, replace
from pathlib import Path

from nomadpy.parameters.syntax.entries import MistakeError, read_text
from nomadpy.parameters.syntax.forms import Value
from nomadpy.text.cells import (
    COMMENT_MARKS,
    outside_quotes,
    split_cells,
    without_brackets,
    without_comment,
)
from nomadpy.text.numbers import read_number

# What spreadsheets, in their commonest languages, and R leave where a value should be.
_ERROR_VALUE = re.compile(
    r"(?<![^\s,;(\[])(?:#(?:N/[AD]|N/B|NV|GETTING_DATA|[¡¿]?(?:DIV/0|VALUE|REF|NAME|NUM|NULL|SPILL"
    r"|CALC|ERROR|WERT|BEZUG|ZAHL|VALEUR|NOMBRE|NOM|VALOR|VALORE)[!?])|Err:\d+|N/A|n/a|NA)"
    r"(?![^\s,;)\]])"
)
_OVERFLOW = re.compile(r"(?<![^,;\t])#{3,}(?=[,;\t]\s*[-+.\d])|(?<=\d[,;])#{3,}(?![^,;])")
_DECIMAL_COMMA = re.compile(r'(?<![^;\t\n"])([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)(?![^;\t\n"])')
_MOST_ROWS_NAMED = 20


@dataclass(frozen=True)
class Cell:
    text: str
    line: int


@dataclass(frozen=True)
class _Row:
    line: int
    text: str
    cells: list[str]

    @property
    def is_delimited(self) -> bool:
        return bool(re.search("[,;]", outside_quotes(self.text)))


def read_table(path: Path, value: Value, may_skip_rows: bool) -> list[list[Cell]]:
    """DIMENSION cells for each point. With `may_skip_rows`, a row with a gap gets a notice."""
    n = value.dimension
    header, rows = _rows(path, value)
    if n == 2 and len(rows) == 2 and len(header) != 2:
        _refuse_column_of_decimal_commas(path, rows)
    rows = _variables_columns(path, header, rows, value)
    widths = {len(row.cells) for row in rows}
    is_one_list = widths == {1} or len(rows) == 1 or sum(len(row.cells) for row in rows) == n
    is_table = not is_one_list and (bool(header) or any(row.is_delimited for row in rows))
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


def _gap(row: _Row, value: Value, is_table: bool) -> str:
    for i, cell in enumerate(row.cells):
        if not cell:
            return f"cell {i + 1} is empty"
        is_error = _ERROR_VALUE.fullmatch(cell) or not cell.strip("#")
        if is_error and not _is_choice(cell, value):
            return f"cell {i + 1} is {cell}"
    if is_table and len(row.cells) != value.dimension:
        return f"found {len(row.cells)} values, but DIMENSION is {value.dimension}"
    return ""


def _rows(path: Path, value: Value) -> tuple[list[str], list[_Row]]:
    """The header, which is the last line of text above the values, and the rows of values."""
    header: list[str] = []
    rows: list[_Row] = []
    for number, line in enumerate(_with_decimal_points(read_text(path)).split("\n"), start=1):
        if line.startswith("CACHE_HITS"):
            raise MistakeError(f"{path} is a cache; name it with CACHE_FILE instead")
        text = _content(line, value)
        if not text.strip(" \t,;") or text.lower().startswith("sep="):
            continue
        try:
            if not rows and (titles := _titles(text, value)):
                header = titles
                if not set(titles) >= set(_names(value)):
                    value.notify(f"{path}, line {number}: taken as a heading")
            elif any(cells := _cells(line, text, header, value)):
                rows.append(_Row(number, text, cells))
        except (ValueError, csv.Error) as error:
            raise MistakeError(f"{path}, line {number}: {error}") from None
    return header, rows


def _with_decimal_points(text: str) -> str:
    """Decimal commas are read where semicolons or tabs part the columns, and nothing else fits."""
    converted = _DECIMAL_COMMA.sub(r"\1.\2", text)
    has_columns = [bool(re.search(r"\S[;\t]\S", line)) for line in text.split("\n") if line.strip()]
    is_table = len(has_columns) > 1 and all(has_columns)
    has_other_marks = re.search(r"\d\.\d", text) or re.search(r"\d,\d", converted)
    # 1,200 could be a thousand, unless another cell shows what the comma is for.
    is_sure = any(
        len(tail) != 3 or head.lstrip("+-") == "0" for head, tail in _DECIMAL_COMMA.findall(text)
    )
    return converted if is_table and is_sure and not has_other_marks else text


def _content(line: str, value: Value) -> str:
    """The line without comment or enclosing brackets. An error value is no comment."""
    for pattern in (_ERROR_VALUE, _OVERFLOW):
        if "#" in line and not line.startswith("# "):
            found = [each for each in pattern.finditer(outside_quotes(line)) if "#" in each[0]]
            for match in reversed(found):
                line = f'{line[: match.start()]}"{match[0]}"{line[match.end() :]}'
    if line.lstrip().startswith(COMMENT_MARKS):
        return ""
    text = without_comment(line)
    return without_brackets(text) if value.choices else text.strip("()[]")


def _cells(line: str, text: str, header: list[str], value: Value) -> list[str]:
    width = len(header) or value.dimension
    # Under a header of several columns, a comma separates cells even in a row that is short.
    count = text.count(",") + 1 if len(header) > 1 and text.count(",") < width - 1 else width
    cells = [cell.strip() for cell in split_cells(text, count, value.choices)]
    # Tabs also align columns, so they mark empty cells only where that completes the row.
    if len(cells) < width == line.count("\t") + 1:
        between = [cell.strip().strip('"') for cell in line.split("\t")]
        return between if list(filter(None, between)) == cells else cells
    return cells


def _titles(text: str, value: Value) -> list[str]:
    """The cells of a line that starts with text and has no cell that is a value."""
    delimiter = next((mark for mark in ";\t," if mark in outside_quotes(text)), " ")
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    filled = list(filter(None, cells))
    if not filled or _is_choice(text, value) or not re.match(r"[^\W\d]", filled[0]):
        return []
    if any(word in text for words in value.choices.values() for word in words if " " in word):
        return []
    values = [cell for cell in filled if _is_value(cell, value)]
    # A title may hold a number, as in "Starts of May 2024", but not as many as a point has.
    is_title = delimiter == " " and not value.choices and len(filled) - len(values) > 1
    return cells if not values or (is_title and not _is_value(filled[0], value)) else []


def _is_value(cell: str, value: Value) -> bool:
    is_number = read_number(cell) is not None or cell == "-"
    return is_number or _is_choice(cell, value) or bool(_ERROR_VALUE.fullmatch(cell))


def _is_choice(cell: str, value: Value) -> bool:
    return any(cell in words for words in value.choices.values())


def _names(value: Value) -> tuple[str, ...]:
    return value.names or tuple(f"x{i}" for i in range(value.dimension))


def _variables_columns(path: Path, header: list[str], rows: list[_Row], value: Value) -> list[_Row]:
    """The columns that the header gives to the variables, or else those that are in use."""
    titles = {title.lower(): j for j, title in enumerate(header)}
    titles |= {title: j for j, title in enumerate(header)}
    named = [titles.get(name, titles.get(name.lower(), -1)) for name in _names(value)]
    if min(named) >= 0 and len(set(named)) == len(named) and _fit(rows, header):
        return [replace(row, cells=[_cell(row, j) for j in named]) for row in rows]
    used = sorted({j for row in rows for j, cell in enumerate(row.cells) if cell})
    if header[:1] == [""] and len(used) > value.dimension:
        used = [j for j in used if j]  # pandas and R save the rows' numbers under no title
    if value.names and len(used) == value.dimension and len(header) >= len(used):
        for name, found, j in zip(value.names, named, used, strict=True):
            if found not in (-1, j):
                raise MistakeError(
                    f"{path}: {name} heads the column of another variable; "
                    "head every column with one of VARIABLE_NAMES"
                )
    columns = set(used)
    return [
        replace(row, cells=[cell for j, cell in enumerate(row.cells) if j in columns])
        for row in rows
    ]


def _fit(rows: list[_Row], header: list[str]) -> bool:
    """Whether some row fills the header's columns, and none has values beyond them."""
    widths = (j + 1 for row in rows for j, cell in enumerate(row.cells) if cell)
    is_filled = any(len(row.cells) >= len(header) for row in rows)
    return is_filled and max(widths) <= len(header)


def _cell(row: _Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _refuse_column_of_decimal_commas(path: Path, rows: list[_Row]) -> None:
    # Two lines like 1,5 are two points or, as a spreadsheet saves a column, a single one.
    if all(re.fullmatch(r"-?\d+(,\d+)?", row.text) for row in rows):
        for row in rows:
            if "," in row.text:
                raise MistakeError(
                    f"{path}, line {row.line}: this may be a decimal comma; "
                    "write decimals with a point, and put spaces between values"
                )
