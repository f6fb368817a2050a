"""The sheets of an .xlsx workbook as CSV, so that they are read as any other table is."""

import csv
import io
from datetime import datetime, time, timedelta

from nomadpy.text.pointer import ReadError
from nomadpy.text.spelling import suggestion
from nomadpy.text.xlsx import MOST_CELLS, Sheet, Workbook, cell_name

_WIDE = 100  # columns
_SHEET_ROWS = 2**20  # as many as a spreadsheet has
_NOT_A_WORKBOOK = "it cannot be read as a workbook; save it as .xlsx with no password, or as CSV"


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\3\4")


def read_sheet(data: bytes, wanted: str | int | None) -> tuple[bytes, str, list[str]]:
    """The CSV, with a line for each row; the sheet's name; and the names of the visible sheets.

    Unless one is `wanted`, it is the first visible one with a number in it. Raises ReadError.
    """
    try:
        book = Workbook(data)
        visible = [sheet for sheet in book.sheets if sheet.is_visible]
        for sheet in visible if wanted is None else [_named(wanted, book.sheets, visible)]:
            rows = book.rows(sheet)
            if any(isinstance(cell, int | float) for row in rows.values() for cell in row.values()):
                break
        return _as_csv(rows), sheet.name, [each.name for each in visible]
    except ReadError:
        raise
    except Exception:  # a damaged file raises whatever its zip or XML reader does
        raise ReadError(_NOT_A_WORKBOOK) from None


def _named(wanted: str | int, sheets: list[Sheet], visible: list[Sheet]) -> Sheet:
    for sheet in sheets:
        if sheet.name.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    # A number may count the hidden sheets or not, but it never means one of them.
    counted = [order[wanted - 1 : wanted] for order in (visible, sheets) if isinstance(wanted, int)]
    meant = [sheet for sheet in visible if [sheet] in counted]
    if len(meant) > 1:
        fault = f"sheet {wanted} is {meant[1].name}, or {meant[0].name} if hidden sheets count"
        raise ReadError(f"{fault}; give SHEET the name")
    if not meant:
        names = [sheet.name for sheet in sheets]
        raise ReadError(f"there is no sheet {wanted}; {suggestion(str(wanted), names, 'sheets')}")
    return meant[0]


def _as_csv(rows: dict[int, dict[int, object]]) -> bytes:
    """Blank rows and columns keep their places, so that both count as in the spreadsheet."""
    filled = set[int]().union(*rows.values())
    columns = list(range(1, max(filled, default=0) + 1))
    if len(columns) > _WIDE:  # a remark far to the right must not pad every row up to it
        cells = (cell for row in rows.values() for cell in row.items())
        last = max((j for j, cell in cells if not isinstance(cell, str)), default=0)
        columns = [j for j in columns if j <= max(last, _WIDE) or j in filled]
    if len(rows) * len(columns) > MOST_CELLS:
        farthest = next(cell_name(i, columns[-1]) for i in rows if columns[-1] in rows[i])
        fault = f"it has over {MOST_CELLS:,} cells, since it reaches to {farthest}"
        raise ReadError(f"{fault}; keep only what is to be fitted")
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";", lineterminator="\n")
    for i in range(1, min(max(rows, default=0), _SHEET_ROWS) + 1):
        writer.writerow([_text(rows[i].get(j)) for j in columns] if i in rows else [])
    return text.getvalue().encode(errors="replace")


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())  # the time may have a column of its own
    if isinstance(cell, float):
        return f"{cell:.17e}"  # with the exponent, 1.234 cannot be taken for a thousand
    return "" if cell is None else " ".join(str(cell).split())
