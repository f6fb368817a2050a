"""FIT lines, and measurements as spreadsheets and loggers save them."""

from datetime import datetime, time, timezone

import pytest
from openpyxl import Workbook

from nomadpy import ParameterError

HEAD = "VARIABLE k FROM 0 TO 9\n"
FIT = "FIT curve.csv TO m.csv "


def curves(folder, data, options=""):
    (folder / "m.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    return folder.load(HEAD + FIT + options).problem.statement.fit.curves


def seconds(text):
    return datetime.fromisoformat(text).replace(tzinfo=timezone.utc).timestamp()


@pytest.mark.parametrize(
    "data",
    [
        "t,a,b\n0,,7\n1,1.5,\n2,2.5,8\n3,,\n",
        "t,a,b\n0,,7\n1,1.5\n2,2.5,8\n3\n",
        "t,a,b,remark\n0,NA,7,\n1,1.5,NaN,lid open\n2,2.5,8,\n3,-,#N/A,\n,,,\n",
        "Run 5;;\r\n\r\nt;a;b\r\ns;m;m\r\n0;;7\r\n1;1,5;\r\n2;2,5;8\r\n",
        "t\ta\tb\n0\t\t7\n1\t1.5\t\n2\t2.5\t8\n".encode("utf-16"),
        "# t a b\n0 - 7\n1 1.5D0 nan\n2 2.5 8\n",
        '\ufeff"t","a","b"\n"0","","7"\n"1","1,5",""\n"2","2,5","8"\n',
    ],
)
def test_gaps_and_layouts(folder, data):
    found = [(c.heading, c.abscissas.tolist(), c.measured.tolist()) for c in curves(folder, data)]
    assert found == [("a", [1, 2], [1.5, 2.5]), ("b", [0, 2], [7, 8])]


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("2024-03-05 09:00", "2024-03-13 14:30:00.0", ""),
        ("2024-03-05T09:00:00Z", "2024-03-13T16:30:00+02:00", ""),
        ("20240305T090000", "20240313T143000", ""),
        ("05/03/2024 09:00", "13/03/2024 14:30", ""),
        ("3/5/24 9:00 AM", "3/13/24 2:30 PM", ""),
        ("05.03.2024 09:00", "13.03.2024 14:30", ""),
        ("05-Mar-2024 09:00:00", "13-Mar-2024 14:30:00", ""),
        ("2024/03/05 04:00", "2024/03/13 10:30", "TIMEZONE America/New_York"),
    ],
)
@pytest.mark.parametrize("mark", [",", ";", " "])
def test_dates(folder, first, second, options, mark):
    (curve,) = curves(folder, f"when{mark}y\n{first}{mark}1.5\n{second}{mark}2\n", options)
    assert curve.abscissas.tolist() == [seconds("2024-03-05 09:00"), seconds("2024-03-13 14:30")]
    assert curve.has_dates and (curve.heading, curve.measured.tolist()) == ("y", [1.5, 2])


@pytest.mark.parametrize(
    ("data", "options", "times"),
    [
        ("d,y\n01/02/2024,1\n", "DATES MDY", ["2024-01-02"]),
        ("d,y\n01/02/2024,1\n", "dates dmy", ["2024-02-01"]),
        ('d,y\n2024-01-01,\n"Feb 1, 2024",1\n', "", ["2024-02-01"]),
        (
            "Date;Time;y\n01.02.2024;06:00;1,125\n01.02.2024;07:00;1,5\n",
            "",
            ["2024-02-01 06:00", "2024-02-01 07:00"],
        ),
        ("date time y\n2024-02-01 06:00 1\n", "", ["2024-02-01 06:00"]),
        ("#,When,y\n1,2024-02-01 06:00,1\n", "ABSCISSA when COLUMNS y", ["2024-02-01 06:00"]),
        (
            "d,y\n2024-10-27 02:30,1\n2024-10-27 02:30,2\n",
            "TIMEZONE Europe/Paris",
            ["2024-10-27 00:30", "2024-10-27 01:30"],
        ),
    ],
)
def test_dates_that_need_settling(folder, data, options, times):
    (curve,) = curves(folder, data, options)
    assert (curve.heading, curve.abscissas.tolist()) == ("y", list(map(seconds, times)))


@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ("SIGMA sigma", {"a": [2, 4], "b c": [2, 4]}),
        ("sigma COLUMN 4 WEIGHT 1 3", {"a": [2, 4], "b c": [6, 12]}),
        ('COLUMNS x="b c", 2 SIGMA 4', {"b c": [0.25, 0.25], "a": [0.25, 0.25]}),
        ("COLUMNS A WEIGHT sigma # a remark, too", {"a": [0.5, 0.25]}),
        ("COLUMNS sigma", {"sigma": [1, 1]}),
    ],
)
def test_columns_and_weights(folder, options, weights):
    found = curves(folder, "t,a,b c,sigma\n0,1,2,0.5\n1,3,4,0.25\n", options)
    assert {each.heading: each.weights.tolist() for each in found} == weights


@pytest.mark.parametrize(
    ("headings", "weight"),
    [("y (mM),sd (uM)", 500), ("T (K),sd (degC)", 0.5), ("y,sd\nh,g,mg", 500), ("y (g),sd", 0.5)],
)
def test_deviations_in_another_unit(folder, headings, weight):
    (curve,) = curves(folder, f"t,{headings}\n0,1,2\n", "SIGMA sd")
    assert curve.weights == pytest.approx([weight])


def test_workbook(folder):
    book = Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Run 2")
    for row in (["Tank"], [], ["Date", "Time", "y"], [datetime(2024, 2, 1), time(6), 1.234]):
        sheet.append([None, *row])
    sheet.append([None, datetime(2024, 2, 2), time(0), 5])
    book.create_sheet("Bad").append([1, 2])
    book["Bad"].append([2, "2 mm"])
    book.save(folder / "m.xlsx")
    for option in ("", "SHEET run 2", "SHEET 2"):
        (curve,) = folder.load(f"{HEAD}FIT c TO m.xlsx {option}").problem.statement.fit.curves
        assert curve.abscissas.tolist() == [seconds("2024-02-01 06:00"), seconds("2024-02-02")]
        assert curve.measured.tolist() == [1.234, 5]
    for option, message in (("Bad", "m.xlsx:2: .*'2 mm'"), ("Run 3", "did you mean Run 2")):
        with pytest.raises(ParameterError, match=message):
            folder.load(f"{HEAD}FIT c TO m.xlsx SHEET {option}")


CLEAN = "t,y,s\n0,1.5,1\n1,2.5,0\n"


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("d,y\n01/02/2024,1\n", "", "m.csv:2: .*DATES DMY or DATES MDY"),
        ("d,y\n13/02/2024,1\n02/13/2024,1\n", "", "m.csv:3: .*in the order DMY"),
        ("d,y\n2024-01-01 10:00+01:00,1\n2024-01-01 11:00,1\n", "", "m.csv:3: .*TIMEZONE"),
        ("t,y\n0,1.5\n,2.5\n2,3\n", "", "m.csv:3: column 1 is empty"),
        ("t,y\n0,1.5\n1,<0.1\n2,3\n", "", "m.csv:3: .*'<0.1'"),
        ("t,y\n0,1.5\n1,inf\n", "", "m.csv:3: y is infinite"),
        ("site,t,y\nA,0,1.5\nA,1,2\n", "", "m.csv:2: the abscissa, site, .*ABSCISSA"),
        ("d,t,y\n01/21,01:00,1.5\n", "", "m.csv:2: .*a year"),
        ("d,y\n02/29 01:00,1.5\n", "", "m.csv:2: .*add the year"),
        ("d,y\n01/21 01:00,1\n01/21/24 02:00,1\n", "", "m.csv:3: only some dates have a year"),
        ("d,y\n01/02 01:00,1\n", "", "m.csv:2: .*DATES DMY or DATES MDY"),
        ("t,y (g),sd (%)\n0,1.5,5\n", "SIGMA sd", "cannot be converted"),
        ("y\n1.5\n2.5\n", "", "one column"),
        (b"PK\3\4 cut off", "", "cannot be read as a workbook"),
        pytest.param("1,1\n" * 500_000, "", "over 200,000 rows", id="long"),
        (CLEAN, "SIGMA s", "m.csv:3: the SIGMA in s is '0'"),
        (CLEAN, "SIGMA 0", "above 0"),
        (CLEAN, "SIGMA 0,5", "decimal comma"),
        (CLEAN, "WEIGHT 1 2 3", "3 values for 2"),
        (CLEAN, "COLUMNS yy", "did you mean y"),
        (CLEAN, "COLUMNS t", "leave it out"),
        (CLEAN, "COLUMNS y=", "each side"),
        (CLEAN, "SIGMAS 2", "did you mean SIGMA"),
        (CLEAN, "SHEET 2", "remove SHEET"),
        (CLEAN, "TIMEZONE Europe/Pariss", "Europe/Paris"),
        (CLEAN, "\nFIT m.csv", "p.txt:3: .*two tables"),
        (CLEAN, "\nMINIMIZE k", "p.txt:3: no formula uses the fit's residuals"),
        (CLEAN, "\nMINIMIZE max(residuals)\nFIT_LOSS MAX", "p.txt:4: FIT_LOSS has no effect"),
        (CLEAN, "\nFIT_LOSS MAX 2", "too much"),
        (CLEAN, "\nBB_OUTPUT_TYPE RESIDUAL OBJ", "p.txt:3: .*EXTRA_O in place of OBJ"),
        (CLEAN, "\nBB_EXE true\nNB_THREADS_PARALLEL_EVAL 2", "p.txt:2: .*would share curve.csv"),
        (CLEAN, "\nBB_PERSISTENT yes", "RESIDUAL"),
        (CLEAN, "\nCACHE_FILE m.csv", "would overwrite the file of measurements"),
        (CLEAN, "\nFIT m.csv TO m.csv", "p.txt:3: m.csv is the file of measurements"),
    ],
)
def test_mistakes(folder, monkeypatch, data, options, message):
    monkeypatch.chdir(folder.path)
    with pytest.raises(ParameterError, match=message):
        curves(folder, data, options)


def test_a_loss_needs_residuals(folder):
    with pytest.raises(ParameterError, match=r"p\.txt:2: FIT_LOSS has no residuals"):
        folder.load(HEAD + "FIT_LOSS HUBER")
