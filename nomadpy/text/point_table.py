"""Files with a point on each line: starts, bounds, histories.

Such a file is one table, but its cells may be words, and a row that is damaged is named and left
out, so the table reader's search for where rows begin and end has no part here.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from nomadpy.text.cells import Choices, outside_quotes, split_cells, without_brackets
from nomadpy.text.header import is_comment, split_headings
from nomadpy.text.lines import Line
from nomadpy.text.numbers import read_number
from nomadpy.text.pointer import ReadError
from nomadpy.text.table import Table, TableRow
from nomadpy.text.table_cells import (
    SPACES,
    UNIT_SUFFIX,
    decimal_mark,
    filled_width,
    is_numeric,
    separator_of,
    split_row,
    with_decimal_point,
)

# What spreadsheets, in their commonest languages, and R leave where a value should be.
_NAMED_ERROR = r"#(?:N/\w|NV|GETTING_DATA|[¡¿]?[A-Z/0]+[!?])"
ERROR_VALUE = re.compile(rf"{_NAMED_ERROR}|#+|Err:\d+|N/A|n/a|NA")
_HASHED_CELL = re.compile(
    rf"(?<![^\s,;(\[])(?:{_NAMED_ERROR})(?![^\s,;)\]])"
    r"|(?<![^,;\t])#{3,}(?=[,;\t]\s*[-+.\d])|(?<=\d[,;])#{3,}(?![^,;])"  # too narrow a column
)
_SAMPLED_ROWS = 200  # from which the separator is judged


@dataclass(frozen=True)
class PointRow:
    """One with a `fault` could not be split. `header` is the last that came before it."""

    line: int
    text: str
    cells: list[str]
    header: TableRow | None = None
    is_header: bool = False
    fault: str = ""


def point_rows(
    lines: Iterable[Line],
    names: Sequence[str],
    count: int,
    choices: Choices,
    comment: re.Pattern[str],
) -> list[PointRow]:
    """`count` cells are expected where no header says otherwise; `comment` finds where one begins.

    A comment is a header only if it names the variables.
    """
    texts = [(i, line, _content(line, comment, bool(choices))) for i, line in lines]
    sample = [text for *_, text in texts if text][:_SAMPLED_ROWS]
    mark = next(
        (each for each in ";\t|" if separator_of(sample[-1:]) == each), separator_of(sample)
    )
    rows, header = list[PointRow](), None
    for number, line, text in texts:
        if titles := _titles(text, choices) if text else _names_in_comment(line, names, count):
            header = TableRow(number, text, titles)
            rows += [PointRow(number, text, titles, header, is_header=True)] * bool(text)
        elif text:
            try:
                cells = _cells(text, mark, len(header.cells) if header else 0, count, choices)
                rows += [PointRow(number, text, cells, header)] * any(cells)
            except ValueError as error:
                rows.append(PointRow(number, text, [], header, fault=str(error)))
    return _with_decimal_points(rows, choices)


def columns_of(header: TableRow | None, names: Sequence[str]) -> list[int | None]:
    """The column that each name heads, if any. Raises ReadError if one heads several."""
    if header is None:
        return [None] * len(names)
    exact = {cell: j for j, cell in enumerate(header.cells) if header.cells.count(cell) == 1}
    rest = replace(
        header, cells=["" if cell in names and cell in exact else cell for cell in header.cells]
    )
    table, has_rest = Table([], [rest], len(rest.cells)), any(rest.cells)
    found = [
        exact[name] if name in exact else table.find(name) if has_rest else None for name in names
    ]
    if len({j for j in found if j is not None}) < len(found) - found.count(None):
        raise ReadError("a heading fits two names; mind the letter case", header.line)
    return found


def is_choice(cell: str, choices: Choices) -> bool:
    return any(cell in words for words in choices.values())


def _content(line: str, comment: re.Pattern[str], has_choices: bool) -> str:
    """Without comment or enclosing brackets. An error value is no comment."""
    masked = outside_quotes(line)
    if "#" in line and not line.startswith("# "):
        masked = _HASHED_CELL.sub(lambda each: "q" * len(each[0]), masked)
    if is_comment(masked) or re.fullmatch(r'(?i)[\s,;]*|"?sep=."?\s*', line):
        return ""
    text = line[: len(comment.split(masked)[0])].strip(" \n")
    if has_choices:
        return without_brackets(text)
    return text if text[:1].isalpha() and UNIT_SUFFIX.search(text) else text.strip("()[] ")


def _cells(text: str, mark: str, headed: int, count: int, choices: Choices) -> list[str]:
    width = headed or count
    is_quoted_csv = mark == "," and text.startswith('"') and not choices
    if (mark in ";\t|" and mark in text and separator_of([text]) == mark) or is_quoted_csv:
        cells = split_row(text, mark)
        # Tabs also align columns, so they mark empty cells only where that completes the row.
        return list(filter(None, cells)) if mark == "\t" and len(cells) != width else cells
    # Under a header of several columns, a comma separates cells even in a row that is short.
    commas = text.count(",") + 1
    cells = split_cells(text, commas if headed > 1 and commas < width else width, choices)
    return [cell.strip() for cell in cells]


def _with_decimal_points(rows: list[PointRow], choices: Choices) -> list[PointRow]:
    if not any("," in cell for row in rows for cell in row.cells):
        return rows
    mark = decimal_mark(cell for row in rows if not row.is_header for cell in row.cells)

    def converted(row: PointRow) -> PointRow:
        try:
            is_kept = [row.is_header or is_choice(cell, choices) for cell in row.cells]
            pairs = zip(row.cells, is_kept, strict=True)
            return replace(
                row,
                cells=[cell if kept else with_decimal_point(cell, mark) for cell, kept in pairs],
            )
        except ValueError as error:
            return replace(row, fault=str(error))

    return [converted(row) if mark == "," or "," in "".join(row.cells) else row for row in rows]


def _titles(text: str, choices: Choices) -> list[str]:
    """The cells of a line that starts with a word and has no cell that is a value."""
    if not re.match(r"""[\s,;|"']*[^\W\d]""", text) or is_choice(text, choices):
        return []
    if any(word in text for words in choices.values() for word in words if " " in word):
        return []
    mark = next((each for each in ";\t,|" if each in outside_quotes(text)), SPACES)
    cells = split_headings(text, "", mark, -1)
    filled = list(filter(None, cells))
    values = [cell for cell in filled if _is_value(cell, choices)]
    # A title may hold a number, as in "Starts of May 2024", but not as many as a point has.
    is_title = mark == SPACES and not choices and len(filled) - len(values) > 1
    return cells if not values or (is_title and not _is_value(filled[0], choices)) else []


def _names_in_comment(line: str, names: Sequence[str], count: int) -> list[str]:
    """As NumPy's savetxt writes a header."""
    if not is_comment(line) or not all(name.lower() in line.lower() for name in names):
        return []
    cells = _titles(line.lstrip("#%!/ \t"), {})
    try:
        found = columns_of(TableRow(0, line, cells[: filled_width(cells)]), names)
    except ReadError:
        return []
    is_listed = len(cells) == count or re.search(r"[,;\t]", line.strip())
    return cells if None not in found and is_listed else []


def _is_value(cell: str, choices: Choices) -> bool:
    is_number = read_number(cell) is not None or is_numeric(cell) or cell == "-"
    return is_number or is_choice(cell, choices) or bool(ERROR_VALUE.fullmatch(cell))
