"""The sheets of an .xlsx file, and the cells in them that hold something.

openpyxl only tells us which formats are dates. Its own reader cannot tell a formula with no saved
value from an empty cell, and may parse a million rows before it gives the first.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from nomadpy.text.pointer import ReadError
from nomadpy.text.table_block import MOST_ROWS

MOST_CELLS = 5_000_000
_MOST_UNPACKED_MEGABYTES = 128
_HEADING_ROWS = 100
_FILLED_ROW = re.compile(rb"</(?:\w+:)?(?:v|is)>.*?(?:row>|\Z)", re.DOTALL)
_TRUE = ("1", "true")


class Sheet(NamedTuple):
    name: str
    is_visible: bool
    part: str


class Workbook:
    """Raises ReadError; on a damaged file, whatever the readers of zip and XML raise."""

    def __init__(self, data: bytes) -> None:
        self._zip = ZipFile(io.BytesIO(data))
        if sum(each.file_size for each in self._zip.infolist()) > _MOST_UNPACKED_MEGABYTES << 20:
            fault = f"it unpacks to over {_MOST_UNPACKED_MEGABYTES} MB"
            raise ReadError(f"{fault}; save the sheet of measurements alone")
        main = dict(self._links("").values())["officeDocument"]
        links, book = self._links(main), fromstring(self._zip.read(main))
        self._parts = dict(links.values())
        self._is_from_1904 = any(each.get("date1904") in _TRUE for each in book)
        self._asks_to_calculate = any(each.get("fullCalcOnLoad") in _TRUE for each in book)
        self.sheets = []
        for sheet in book.iterfind("{*}sheets/*"):
            link = next((to for key, to in sheet.items() if key.endswith("}id")), "")
            kind, part = links.get(link, ("", ""))
            if kind == "worksheet":
                is_visible = sheet.get("state", "visible") == "visible"
                self.sheets.append(Sheet(sheet.attrib["name"], is_visible, part))

    def rows(self, sheet: Sheet) -> dict[int, dict[int, object]]:
        """The values by row and by column, both from 1."""
        xml = self._zip.read(sheet.part)
        if any(islice(_FILLED_ROW.finditer(xml), MOST_ROWS + _HEADING_ROWS, None)):
            raise ReadError(f"it has over {MOST_ROWS:,} rows, which is the limit; thin it out")
        if xml.count(b"</v>") > MOST_CELLS:
            raise ReadError(f"it has over {MOST_CELLS:,} cells; keep only what is to be fitted")
        rows: dict[int, dict[int, object]] = {}
        formulas = {}
        for row, column, cell in _cells(xml):
            space, kind = cell.tag[:-1], cell.get("t", "n")
            saved = cell.findtext(f"{space}v")
            if kind == "inlineStr":
                saved = "".join(map(_string, cell.iterfind(f"{space}is")))
            if cell.find(f"{space}f") is not None:
                if not saved and (saved is None or kind != "str"):
                    raise _not_calculated(sheet, row, column)
                formulas[row, column] = saved
            if saved:
                rows.setdefault(row, {})[column] = self._value(saved, kind, int(cell.get("s") or 0))
        # Some programs save 0 for every formula, and leave the rest to the spreadsheet.
        if self._asks_to_calculate and set(formulas.values()) == {"0"}:
            raise _not_calculated(sheet, *min(formulas))
        return rows

    def _value(self, saved: str, kind: str, style: int) -> object:
        if kind == "s":
            return self._strings[int(saved)]
        if kind == "b":
            return saved in _TRUE
        if kind == "n" and style not in self._date_styles:
            return int(saved) if saved.lstrip("-").isdigit() else float(saved)
        if kind not in ("n", "d"):
            return saved
        from openpyxl import utils

        dates = utils.datetime
        if kind == "d":
            return dates.from_ISO8601(saved)
        epoch = dates.MAC_EPOCH if self._is_from_1904 else dates.WINDOWS_EPOCH
        with suppress(OverflowError, ValueError):  # no date is that far off
            return dates.from_excel(float(saved), epoch, timedelta=self._date_styles[style])
        return float(saved)

    @cached_property
    def _strings(self) -> list[str]:
        return list(map(_string, self._part("sharedStrings").iterfind("{*}si")))

    @cached_property
    def _date_styles(self) -> dict[int, bool]:
        """The styles of dates and times, and whether each is a duration, such as [h]:mm:ss."""
        import openpyxl

        numbers = openpyxl.styles.numbers
        styles, formats = self._part("styles"), dict(numbers.BUILTIN_FORMATS)
        for each in styles.iterfind("{*}numFmts/*"):
            # _m is a space as wide as an m, which openpyxl 3.1.0 takes for minutes.
            formats[int(each.attrib["numFmtId"])] = re.sub(r"_\w", "", each.get("formatCode", ""))
        used = [formats.get(int(xf.get("numFmtId", 0))) for xf in styles.iterfind("{*}cellXfs/*")]
        return {
            i: numbers.is_timedelta_format(code)
            for i, code in enumerate(used)
            if numbers.is_date_format(code)
        }

    def _part(self, kind: str) -> Element:
        return fromstring(self._zip.read(self._parts[kind]) if kind in self._parts else "<none/>")

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to."""
        folder, name = posixpath.split(part)
        links = {}
        for link in fromstring(self._zip.read(posixpath.join(folder, "_rels", f"{name}.rels"))):
            path = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
            links[link.attrib["Id"]] = posixpath.basename(link.attrib["Type"]), path
        return links


def cell_name(row: int, column: int) -> str:
    from openpyxl import utils

    return f"{utils.get_column_letter(column)}{row}"


def _cells(xml: bytes) -> Iterator[tuple[int, int, Element]]:
    """A row or a cell that does not state its place follows the one before."""
    from openpyxl import utils

    row = 0
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag.endswith("/main}row"):
            row, column = int(float(element.get("r", row + 1))), 0
            for cell in element:
                letters = cell.get("r", "").rstrip("0123456789")
                column = utils.column_index_from_string(letters) if letters else column + 1
                if len(cell):
                    yield row, column, cell
            element.clear()


def _string(item: Element) -> str:
    """Plain, or in runs of several styles; without the phonetic guides."""
    parts = [*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")]
    return "".join(part.text or "" for part in parts).replace("_x005F_", "_")


def _not_calculated(sheet: Sheet, row: int, column: int) -> ReadError:
    fault = f"the formula in {cell_name(row, column)} of the sheet {sheet.name} has no saved value"
    remedy = "open and save it in a spreadsheet (in LibreOffice, first press Ctrl+Shift+F9)"
    return ReadError(f"{fault}; {remedy}", row)
