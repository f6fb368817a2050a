"""A simulated table is matched to the measurements, and taken to their abscissas."""

import csv
import json
import re

import numpy as np
import pytest

import nomadpy
from nomadpy.cli.recorded_run import read_run
from nomadpy.output.csv_export import csv_lines
from nomadpy.output.page.document import page
from nomadpy.output.series import Series
from nomadpy.simulator.curves import read_curves
from nomadpy.simulator.interpolation import interpolate
from nomadpy.text.curve_table import read_simulated_table
from nomadpy.text.table import TableError

LINES = "t,a,b\n0,0,10\n1,1,20\n2,2,30\n"
DAYS = "day,a\n2024-01-01,0\n2024-01-03,2\n"


def simulated(folder, curve, measured, options=""):
    folder.write("m.csv", measured)
    fit = folder.load(f"VARIABLE k FROM 0 TO 1\nFIT c TO m.csv {options}").problem.statement.fit
    found = read_curves(fit.rules[0], read_simulated_table(curve.encode()))
    return [value for _, values, _ in found for value in values]


@pytest.mark.parametrize(
    ("curve", "measured", "options", "values"),
    [
        (LINES, "T,B,A\n0.5,0,0\n", "", [15, 0.5]),
        (LINES, "x,B (m)\n2,0\n0.5,0\n2,1\n", "", [30, 15, 30]),
        (LINES, "x,p,sd,q\n0.5,0,1,0\n", "SIGMA sd", [0.5, 15]),
        (LINES, "x,note,p,q\n0.5,hot,,0\n", "", [15]),
        (LINES, "x,p\n0.5,0\n", "COLUMNS b=p", [15]),
        (LINES, "x,p\n15,0\n", "ABSCISSA b=x COLUMNS 2=2", [0.5]),
        (LINES, "0.5 0 0\n", "", [0.5, 15]),
        ("time,T\n0,5\n2,7\n", "t,y\n1,0\n", "", [6]),
        ("t,temp\n0,5\n2,7\n", "x,T\n1,0\n", "", [6]),
        ("t (s),T (K)\n0,5\n2,7\n", "t,T\n1,0\n", "", [6]),
        ("t,y,V(in)\n0,5,0\n2,7,0\n", "t,V(out)\n1,0\n", "", [6]),
        ("0 -Inf\n1 1\n2 2\n3 NaN\n", "t,y\n1.5,0\n", "", [1.5]),
        ("2 30\n1 20\n0 10\n", "t,b\n0.5,0\n", "", [15]),
        ("Index time v\n0 0 5\n1 4 9\n", "time,v\n1,0\n", "", [6]),
        ("0 0\n1 1\n1 5\n2 6\n", "t,y\n0.5,0\n1,0\n1.5,0\n", "", [0.5, 5, 5.5]),
        ("0 0\n1 1\n0 2\n", "t,y\n0,0\n1,0\n0,0\n", "", [0, 1, 2]),
        ("0 0\n9.999999 1\n", "t,y\n10,0\n", "", [1]),
        (DAYS, "d,a\n02/01/2024 12:00,0\n", "DATES DMY", [1.5]),
        (DAYS, "d,a\n45293.5,0\n", "", [1.5]),
        (DAYS, "d,a\n2024-01-02 18:00+06:00,0\n", "TIMEZONE UTC", [1.5]),
        ("45292 0\n45294 2\n", "d,a\n2024-01-02,0\n", "", [1]),
        ("0 0\n120 2\n", "t,a\n00:01:30,0\n", "", [1.5]),
    ],
)
def test_matching(folder, curve, measured, options, values):
    assert simulated(folder, curve, measured, options) == pytest.approx(values, abs=1e-9)


@pytest.mark.parametrize(
    ("curve", "measured", "message"),
    [
        (LINES, "t,a\n1,0\n9,\n2.001,0\n", r"m.csv:4 \(t = 2.001\) is outside .* 0 to 2"),
        ("1e-3 0\n1 1\n1e6 2\n", "f,a\n0.0005,0\n", "m.csv:2 .* outside"),
        (DAYS, "d,a\n2024-01-03 00:10,0\n", "2024-01-03 00:10:00.* outside"),
        (DAYS, "d,a\n2024-01-02 18:00+06:00,0\n", "TIMEZONE"),
        (DAYS, "d,a\n45294.01,0\n", "m.csv:2 .* outside"),
        (LINES, "d,a\n2024-01-02,0\n", "write both alike"),
        (LINES, "t,b,q\n1,0,0\n", "no column matches q"),
        (LINES, "t,a,a_err\n1,0,0\n", "no column matches a_err.*SIGMA"),
        ("0 0\n1 1\n0 2\n", "t,y\n0.5,0\n", "turns back"),
        ("0 0\n1 NaN\n2 2\n", "t,y\n0.5,0\n", "is nan"),
    ],
)
def test_what_cannot_be_matched(folder, curve, measured, message):
    with pytest.raises(TableError, match=message):
        simulated(folder, curve, measured)


def test_interpolation_is_accurate_and_keeps_the_shape():
    x, at = np.linspace(0, 10, 21), np.linspace(0, 10, 999)
    error = np.abs(interpolate(x, np.sin(x), at) - np.sin(at)).max()
    assert error < np.abs(np.interp(at, x, np.sin(x)) - np.sin(at)).max() / 15
    assert interpolate(x, np.sin(x), x[3:9]).tolist() == np.sin(x)[3:9].tolist()
    for rising in (1.0 * (x > 4), -np.exp(-5 * x), x.clip(2, 6)):
        assert np.diff(interpolate(x, rising, at)).min() > -1e-15


@pytest.mark.parametrize(
    ("row", "end"), [("{0},{0}.5\r\n", ""), ("{0} {0},5\n", ""), (" {0} {0}.5D0\n", "Done.\n")]
)
def test_a_long_table_reads_as_a_short_one(folder, row, end):
    rows = [row.format(i) for i in range(300)]
    head = "Run 1\n\nt,y\n" if "\r" in row else "Run 1\n\nt y\n"
    assert simulated(folder, head + "".join(rows) + end, "t,y\n250,0\n") == [250.5]
    rows[200] = row.format(7)
    with pytest.raises(TableError, match="turns back") as raised:
        simulated(folder, head + "".join(rows), "t,y\n250.5,0\n")
    assert raised.value.line == 204


def test_a_hundred_thousand_rows(folder):
    curve = "t,y\n" + "".join(f"{i},{2 * i}\n" for i in range(100_001))
    measured = "t,y\n" + "".join(f"{i}.5,0\n" for i in range(100_000))
    assert np.array_equal(simulated(folder, curve, measured), 2 * np.arange(100_000) + 1)


SLOPE = """
    echo >> calls.log
    awk '{ print "t,y"; for (t = 0; t <= 4; t++) printf "%d,%.17g\\n", t, $1 * t }' "$1" > curve.csv
"""
PROBLEM = "VARIABLE k FROM 0 TO 9 START 1\nBB_EXE bb.sh\nMAX_BB_EVAL 12\nFIT curve.csv TO m.csv\n"


def test_check_run_draw_and_change_the_measurements(folder):
    folder.problem("", SLOPE, PROBLEM)
    folder.write("m.csv", "time,<b>$h\n1,2\n2.5,5\n")
    assert "y against t, matched by position to <b>$h" in folder.cli("check", "p.txt").stdout
    folder.cli("run", "p.txt")
    assert folder.report()["x"] == pytest.approx([2], abs=1e-3)

    html = page(Series(read_run(str(folder / "p.txt"), ())[1]), "", [])
    assert "<figcaption>Residuals of &lt;b&gt;$h" in html
    data = re.search(r'id="run"[^>]*>(.*?)</script>', html)[1]
    curve, residuals = json.loads(data)["figures"][:2]
    assert [each["y"] for each in curve["data"]] == [[2, 5], pytest.approx([2, 5], abs=0.01)]
    assert residuals["data"][0]["x"] == [1, 2.5]

    folder.write("m.csv", "time,<b>$h\n1,1\n2.5,2.5\n")
    calls = len(folder.lines("calls.log"))
    said = folder.cli("run", "p.txt", "--resume").stderr
    assert "FIT changed" in said and "12 of its 12 calls" in said
    assert (folder.report()["x"], len(folder.lines("calls.log"))) == ([1], calls)

    folder.write("m.csv", "time,<b>$h\n1,1\n3,2.5\n")
    rows = list(csv.DictReader(csv_lines(read_run(str(folder / "p.txt"), ())[1])))
    assert {row["set_aside"] for row in rows} == {"1"}
    assert list(rows[0])[:4] == ["call", "k", "sum of squares", "simulated <b>$h[0]"]


def test_a_stale_curve_is_not_read(folder):
    folder.write("m.csv", "t,y\n1,2.5\n")
    folder.write("case/curve.csv", LINES)
    with pytest.raises(nomadpy.RunError, match=r"p\.txt:4: FIT: the call did not write curve"):
        nomadpy.optimize(folder.problem("BB_WORKDIR case", "true", PROBLEM))


def test_a_function_returns_the_table(folder):
    measured = folder.write("m.csv", "t,y\n1,2\n2,4\n3,106\n")
    params = {"VARIABLE": "k FROM 0 TO 9 START 2", "FIT": f"model TO {measured}", "MAX_BB_EVAL": 1}
    times = np.arange(5.0)
    for loss, f in (("SQUARES", 100**2), ("HUBER 3", 3 * 197), ("HUBER", 199), ("MAX", 100)):
        result = nomadpy.optimize(
            params | {"FIT_LOSS": loss}, lambda k: {"y": k * times, "t": times}
        )
        assert result.f == f
    with pytest.raises(nomadpy.ParameterError, match=r"return a mapping.*RESIDUAL\*m"):
        nomadpy.optimize(params, lambda k: k * times)
