"""The sheets of an .xlsx workbook as CSV, so that they are read as any other table is."""

import csv
import io
import warnings
import zipfile
from contextlib import closing
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from nomadpy.text.spelling import suggestion
from nomadpy.text.table import TableError

_MOST_UNPACKED_MEGABYTES = 128
_MOST_CELLS = 5_000_000
_SHEET_ROWS = 2**20  # as many as a spreadsheet has
_NOT_A_WORKBOOK = "it cannot be read as a workbook; save it as .xlsx with no password, or as CSV"


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\3\4")


def read_sheet(data: bytes, wanted: str | int | None) -> tuple[bytes, str, list[str]]:
    """The CSV, with a line for each row; the sheet's name; and the names of all sheets.

    Unless one is `wanted`, it is the first with a number in it. Raises TableError.
    """
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(each.file_size for each in archive.infolist()) > _MOST_UNPACKED_MEGABYTES << 20:
                fault = f"it unpacks to over {_MOST_UNPACKED_MEGABYTES} MB"
                raise TableError(f"{fault}; save the sheet of measurements alone")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no values
            with closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
                names = [sheet.title for sheet in book.worksheets]
                visible = [each.title for each in book.worksheets if each.sheet_state == "visible"]
                for name in visible if wanted is None else [_named(wanted, names)]:
                    rows = _rows(book[name])
                    if any(isinstance(cell, int | float) for row in rows for cell in row):
                        break
        return _as_csv(rows), name, visible
    except TableError:
        raise
    except Exception:  # a damaged file raises whatever its zip or XML reader does
        raise TableError(_NOT_A_WORKBOOK) from None


def _named(wanted: str | int, names: list[str]) -> str:
    for name in names:
        if name.strip().casefold() == str(wanted).strip().casefold():
            return name
    if isinstance(wanted, int) and wanted <= len(names):
        return names[wanted - 1]
    raise TableError(f"there is no sheet {wanted}; {suggestion(str(wanted), names, 'sheets')}")


def _rows(sheet: Any) -> list[tuple[object, ...]]:
    sheet.reset_dimensions()  # some programs record wrong ones
    rows, count = [], 0
    for row in islice(sheet.iter_rows(values_only=True), _SHEET_ROWS):
        rows.append(tuple(row))
        if (count := count + len(row)) > _MOST_CELLS:
            raise TableError(f"it has over {_MOST_CELLS:,} cells; keep only what is to be fitted")
    return rows


def _as_csv(rows: list[tuple[object, ...]]) -> bytes:
    """Without the empty columns."""
    used = sorted({j for row in rows for j, cell in enumerate(row) if cell is not None})
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";", lineterminator="\n")
    writer.writerows([_text(row[j]) if j < len(row) else "" for j in used] for row in rows)
    return text.getvalue().encode(errors="replace")


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())  # the time may have a column of its own
    if isinstance(cell, float):
        return f"{cell:.17e}"  # with the exponent, 1.234 cannot be taken for a thousand
    return "" if cell is None else " ".join(str(cell).split())
