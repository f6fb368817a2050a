"""FIT to the sheets of .xlsx workbooks."""

import io
import zipfile
from datetime import datetime, timedelta

import pytest
from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils.datetime import MAC_EPOCH

from nomadpy.text.pointer import ReadError
from nomadpy.text.workbook import read_sheet

ROWS = [["t", "y"], [0, 1], [1, 2]]


def book_of(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book, *changes):
    """Each change replaces bytes in the XML, to give what other programs write."""
    first, second = io.BytesIO(), io.BytesIO()
    book.save(first)
    with zipfile.ZipFile(first) as source, zipfile.ZipFile(second, "w", 8, compresslevel=1) as copy:
        for name in source.namelist():
            data = source.read(name).replace(b"<v></v>", b"<v />")
            for old, new in changes:
                data = data.replace(old, new)
            copy.writestr(name, data)
    return second.getvalue()


def text_of(book, *changes, sheet=None):
    return read_sheet(saved(book, *changes), sheet)[0].decode()


def problem(folder, data, options="", last=1):
    """The simulator's y is 0 throughout, so the loss is the sum of the squared measurements."""
    (folder / "m.xlsx").write_bytes(data)
    script = f"printf 't,y\\n0,0\\n{last},0\\n' > c.csv"
    base = "VARIABLE x FROM 0 TO 1 START 0\nBB_EXE bb.sh\nMAX_BB_EVAL 1\n"
    folder.problem(f"FIT c.csv TO m.xlsx {options}\n", script, base)


def loss(folder, book, options="", last=1):
    problem(folder, saved(book), options, last)
    folder.cli("run", "p.txt")
    return folder.report()["f"]


def refusal(folder, data):
    problem(folder, data)
    done = folder.cli("check", "p.txt", status=None)
    assert done.returncode
    return " ".join(done.stderr.split())


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ([["t", None, "c", "d"], [0, None, 1, 10], [1, None, 2, 20]], "COLUMNS y=3"),
        ([[None, "t", "c", "d"], [None, 0, 1, 10], [None, 1, 2, 20]], "COLUMNS y=3"),
        ([[None, None, *row] for row in ROWS], ""),
        ([["t", None, "c"], [0, None, 1], [1, None, 2]], ""),
    ],
)
def test_a_blank_column_keeps_its_place(folder, rows, options):
    assert loss(folder, book_of(data=rows), options) == 5


def test_hidden_sheets(folder):
    book = book_of(old=[[0, 9], [1, 9]], a=ROWS, b=[[7, 8]])
    book.active, book["old"].sheet_state = 1, "hidden"
    assert loss(folder, book) == 5
    assert [read_sheet(saved(book), each)[1] for each in (1, 3, "OLD")] == ["a", "b", "old"]
    with pytest.raises(ReadError, match="sheet 2 is b, or a if hidden sheets count"):
        text_of(book, sheet=2)


def test_formulas(folder):
    book = book_of(data=[["t", "y", "z"], [0, "=1+1", 5], [1, "=2+2", 6]], other=ROWS)
    message = "the formula in B2 of the sheet data has no saved value; open and save it"
    assert message in refusal(folder, saved(book))
    zeros = (b"<v />", b"<v>0</v>")  # as XlsxWriter saves them
    with pytest.raises(ReadError, match=message):
        text_of(book, zeros)
    assert text_of(book, zeros, (b'fullCalcOnLoad="1"', b"")) == "t;y;z\n0;0;5\n1;0;6\n"
    assert text_of(book, (b"<v />", b"<v>2</v>")) == "t;y;z\n0;2;5\n1;2;6\n"
    assert text_of(book, (b"><f>", b' t="str"><f>')) == "t;y;z\n0;;5\n1;;6\n"
    assert text_of(book, sheet="other") == "t;y\n0;1\n1;2\n"


def test_durations_and_dates(folder):
    book = book_of(data=[["t", "y"], [timedelta(0), 1], [timedelta(hours=24), 2]])
    book["data"]["A3"].number_format = "[h]:mm:ss"
    book["data"]["B3"].number_format = "0.00_m"
    assert text_of(book) == "t;y\n0.0;1\n86400.0;2\n"
    assert loss(folder, book, last=86400) == 5
    book = book_of(data=[[datetime(2024, 2, 1, 6), 10**9]])
    book.epoch, book["data"]["B1"].number_format = MAC_EPOCH, "yyyy-mm-dd"
    assert text_of(book) == "2024-02-01 06:00:00;1.00000000000000000e+09\n"


def test_a_million_rows(folder):
    rows = b"<row><c><v>1</v></c></row>" * 10**6 + b"</sheetData>"
    data = saved(book_of(data=ROWS), (b"</sheetData>", rows))
    assert "over 200,000 rows" in refusal(folder, data)


def test_cells_in_the_last_column(folder):
    book = book_of(data=[["t", "y"], *([i, 1] for i in range(400))])
    for row in range(1, 402):
        book["data"][f"XFD{row}"].font = Font(bold=True)
    assert loss(folder, book, last=399) == 400
    book["data"]["XFD1"] = "a remark"
    assert len(text_of(book)) < 50_000
    book["data"]["XFD2"] = 1
    with pytest.raises(ReadError, match="reaches to XFD1"):
        text_of(book)


def test_lines_are_rows_and_places_may_be_left_out():
    assert text_of(book_of(data=[[], [1, None, 2]])) == "\n1;;2\n"
    changes = [(f' r="{place}"'.encode(), b"") for place in ("A2", "B2", "2")]
    assert text_of(book_of(data=ROWS), *changes) == "t;y\n0;1\n1;2\n"
