"""A simulated table is matched to the measurements, and taken to their abscissas."""

import csv
import json
import re
import zlib

import numpy as np
import pytest
from reading import text_file
from support import ENVIRONMENT

import nomadpy
from nomadpy.cli.recorded_run import read_run
from nomadpy.output.csv_export import csv_lines
from nomadpy.output.page.document import page
from nomadpy.output.series import Series
from nomadpy.simulator.curves import read_curves
from nomadpy.simulator.interpolation import interpolate
from nomadpy.text.curve_table import read_simulated_table
from nomadpy.text.pointer import ReadError

LINES = "t,a,b\n0,0,10\n1,1,20\n2,2,30\n"
DAYS = "day,a\n2024-01-01,0\n2024-01-03,2\n"


def simulated(folder, curve, measured, options=""):
    folder.write("m.csv", measured)
    fit = folder.load(f"VARIABLE k FROM 0 TO 1\nFIT c TO m.csv {options}").problem.statement.fit
    found = read_curves(fit.rules[0], read_simulated_table(text_file(curve)))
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
    with pytest.raises(ReadError, match=message):
        simulated(folder, curve, measured)


@pytest.mark.parametrize(
    ("own", "theirs", "value"),
    [
        ("A (mmol/L)", "A (mol/L)", 0.002),
        ("A [mM]", "a [MM]", 2e-9),
        ("p (MPa)", "p (mPa)", 2e9),
        ("c (M)", "c (mol/L)", 2),
        ("c (mol L-1)", "conc [mmol\u00b7dm\u207b\u00b3]", 2000),
        ("m (\u00b5g)", "m (ug)", 2),
        ("V (m3)", "V (m\u00b3)", 2),
        ("c (mg/100mL)", "c (mg/L)", 20),
        ("U (W/(m2 K))", "U [kW/m^2/\u00b0C]", 0.002),
        ("M (kNm)", "M (N m)", 2000),
        ("T (degC)", "T (K)", 275.15),
        ("T (deg C)", "T (\u2103)", 2),
        ("Zone:T [C](Hourly)", "room (\u00b0F)", 35.6),
        ("T_C", "T_K", 275.15),
        ("X [-]", "X [%]", 200),
        ("A_mM", "A_uM", 2000),
        ("A(mM)", "A / uM", 2000),
        ("c_mg_per_L", "c in g/L", 0.002),
        ("N (cells/mL)", "n [cells/mL]", 2),
        ("A", "A (mM)", 2),
        ("V(out)", "Vout (V)", 2),
        ("V(in)", "Vin (V)", 2),
        ("x(1)", "X (%)", 2),
        ("C_A", "conc (mM)", 2),
        ("y_sim", "y_obs", 2),
    ],
)
def test_units_of_a_column(folder, own, theirs, value):
    found = simulated(folder, f"t,{own}\n0,1\n2,3\n", f"t,{theirs}\n1,0\n")
    assert found == pytest.approx([value], rel=1e-12)


@pytest.mark.parametrize(
    ("own", "theirs", "message"),
    [
        ("c (mg/L)", "c (mM)", "cannot be converted; pair other"),
        ("c (mM)", "c (mm)", "cannot be converted; pair other"),
        ("f (Hz)", "f (rad/s)", "cannot be converted; pair other"),
        ("N (cells)", "N (CFU)", r'write COLUMNS "N \(cells\)"="N \(CFU\)"'),
        ("gain (dB)", "gain (-)", "write COLUMNS"),
        ("c_mg_L", "c_mg_mL", "write COLUMNS"),
        ("V(in)", "V(out)", "write COLUMNS"),
        ("x(1)", "x(2)", "write COLUMNS"),
        ("T_in", "T_m", "square brackets"),
        ("y (m)", "y (9**9**9)", "write COLUMNS"),
        ("y (m)", "y (Ym9 Ym9 Ym9/0)", "write COLUMNS"),
        ("y (m)", f"y ({'m ' * 90}m)", "write COLUMNS"),
    ],
)
def test_units_that_cannot_be_converted(folder, own, theirs, message):
    tables = f"t,{own}\n0,1\n2,3\n", f"t,{theirs}\n1,0\n"
    with pytest.raises(ReadError, match=message):
        simulated(folder, *tables)
    if "COLUMNS" in message:
        assert simulated(folder, *tables, f'COLUMNS "{own}"="{theirs}"') == [2]


@pytest.mark.parametrize(
    ("own", "theirs", "at"),
    [
        ("Time [min]", "Time [h]", "1.5"),
        ("t (Min)", "time (Hours)", "1.5"),
        ("time / min", "time / s", "5400"),
        ("time_min", "time_h", "1.5"),
        ("t/min", "Time(hr)", "1.5"),
        ("Time [min]", "Time", "01:30:00"),
        ("Time [min]", "Time [hh:mm]", "01:30"),
        ("Time [s]", "Time [mm:ss]", "01:30"),
    ],
)
def test_units_of_the_abscissa(folder, own, theirs, at):
    found = simulated(folder, f"{own},y\n0,0\n120,4\n", f"{theirs},y\n{at},0\n")
    assert found == pytest.approx([3])


BLOCKS = "time,condition,conc\n0,A,0\n2,A,2\n0,B,10\n2,B,30\n"
TURNS = "time,condition,conc\n0,A,0\n0,B,10\n2,A,2\n2,B,30\n"
MIXED = "time,condition,conc\n2,B,0\n0,A,NA\n1,A,0\n0.5,B,0\n"
WEIGHTED = "t,a,w\n1,0,1\n9,0,0\n"


def doses(table):
    return table.replace(",A,", ",1,").replace(",B,", ",2.5,")


@pytest.mark.parametrize(
    ("curve", "measured", "options", "values"),
    [
        ("t,a\nmin,mM\n0,0\n120,4\n", "t,a\n[h],[uM]\n1.5,0\n", "", [3000]),
        ("t,a,b\nmin,-,CFU\n0,0,0\n60,4,8\n", "t,b,a\nh,CFU,%\n1,0,0\n", "", [8, 400]),
        ("i,t [min],b (g),a (g)\n1,0,0,0\n2,60,1,2\n", "t [h],a (mg)\n1,0\n", "", [2000]),
        ("t,N\nmin,CFU\n0,0\n120,4\n", "Time,N\nh,CFU\n1.5,0\n", "", [3]),
        (LINES, "Run 5,Tank 2,May\nt,b,a\n1,0,0\n", "", [20, 1]),
        ("t y\n# first run\n0 0\n2 2\n", "t (s),y (m)\n1,0\n", "", [1]),
        ("# t y\n# s m\n0 0\n120 2\n", "t y\nmin cm\n1 0\n", "", [100]),
        ("t,y\n00:00,0\n02:00,4\n", "Time [h],y\n1.5,0\n", "", [3]),
        ("t [h],y\n0,0\n1.1,1\n1.1,5\n2,6\n", "t [s],y\n3960,0\n", "", [5]),
        (BLOCKS, MIXED, "", [30, 1, 15]),
        (TURNS, MIXED, "", [30, 1, 15]),
        (doses(BLOCKS), doses(MIXED), "COLUMNS conc", [30, 1, 15]),
        (doses(TURNS), doses(MIXED), "", [2.5, 1, 1, 2.5, 30, 1, 15]),
        (BLOCKS, "time,condition,y\n0,B,0\n2,B,0\n0,A,0\n2,A,0\n", "", [10, 30, 0, 2]),
        ("t,c,y\n0,A,0\n1,B,10\n2,A,2\n3,B,30\n", "t,c,y\n1,A,0\n2,B,0\n", "", [1, 20]),
        ("t,c,y\n0,up,0\n1,up,1\n2,on,2\n3,on,3\n", "t,c,y\n1.5,up,0\n3,on,0\n", "", [1.5, 3]),
        (
            "t,c,d,y\n1,A,1,5\n1,A,2,6\n1,B,1,7\n",
            "t,d,c,y\n1,1,B,0\n1,2,A,0\n",
            "COLUMNS y",
            [7, 6],
        ),
        ("t,note,y\n0,ok,0\n2,ok,2\n", "t,y,note\n1,0,lid open\n2,0,\n", "", [1, 2]),
        ("t,on,y\n0,0,0\n1,0,1\n1,1,1\n3,1,3\n", "t,on,y\n2,0,0\n2,0,0\n", "", [1, 1, 2, 2]),
        ("0 0\n1 0\n1 1\n2 1\n2 2\n3 2\n3 3\n4 3\n", "t,y\n1.5,0\n3,0\n", "", [1, 3]),
        ("0 0\n1 1\n1 5\n2 6\n2 9\n3 10\n", "t,y\n1.5,0\n", "", [5.5]),
        (LINES, WEIGHTED, "WEIGHT w", [1, np.nan]),
        (LINES + "3,NaN,0\n", WEIGHTED, "WEIGHT w", [1, np.nan]),
        (BLOCKS, "time,condition,conc,w\n1,A,0,1\n1,C,0,0\n", "WEIGHT w", [1, np.nan]),
        ("d,y\n 01/21  23:00:00,0\n 01/22  01:00:00,2\n", "d,y\n01/21 24:00:00,0\n", "", [1]),
        ("d y\n02/28 24:00 0\n03/01 02:00 2\n", "d,y\nMar 1 01:00,0\n", "", [1]),
        ("name,t,y\nx,0,0\nx,2,2\n", "site,time,y\np,1,0\n", "ABSCISSA t=time", [1]),
        (",t,y\n,0,0\n,2,2\n", ",,time,h\n,,1,0\n", "", [1]),
    ],
)
def test_pairing(folder, curve, measured, options, values):
    assert simulated(folder, curve, measured, options) == pytest.approx(values, nan_ok=True)


@pytest.mark.parametrize(
    ("curve", "measured", "message"),
    [
        ("t (steps),y\n0,0\n2,2\n", "t (h),y\n1,0\n", "write ABSCISSA"),
        ("t,b,a (g)\n0,0,0\n2,2,2\n", "t,a (mol)\n1,0\n", "cannot be converted"),
        ("y,x\n0,0\n2,2\n", "t,y\n1,0\n", "add ABSCISSA"),
        ("name,t,y\nx,0,0\nx,2,2\n", "time,y\n1,0\n", "name, holds text.*ABSCISSA"),
        (BLOCKS, "time,condition,conc\n1,A,0\n1,C,0\n", "no row has condition 'C', as m.csv:3"),
        (doses(BLOCKS), "time,condition,conc\n1,1,0\n1,7,0\n", "no row has condition '7'"),
        ("t,c,y\n0,A,0\n2,A,2\n", "t,c,y\n1,A,0\n2,B,0\n", "no row has c 'B'"),
        ("t,d,y\n0,1,0\n2,1,2\n", "t,d,y\n0,1,0\n2,1,0\n0,2,0\n2,2,0\n", "no row has d '2'"),
        (doses(BLOCKS), doses(BLOCKS).replace(".5", "").replace(",1,", ",3,"), "no row has"),
        (BLOCKS, "time,conc\n2,0\n", "turns back.*labels"),
        (TURNS, "time,conc\n2,0\n", "m.csv:2 .* not a jump"),
        ("0 1\n0 1\n1 2\n1 3\n", "t,y\n1,0\n", "not a jump"),
        ("0 0\n1 1\n1 2\n1 3\n2 4\n", "t,y\n1,0\n", "not a jump"),
        ("d,y\n01/21 01:00,0\n01/21 03:00,2\n", "d,y\n2024-01-21 02:00,0\n", "no year"),
        ("d,y\n01/21 01:00,0\n01/21 03:00,2\n", "d,y\n01/22 02:00,0\n", "= 01-22 02:00"),
    ],
)
def test_what_cannot_be_paired(folder, curve, measured, message):
    with pytest.raises(ReadError, match=message):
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
    with pytest.raises(ReadError, match="turns back") as raised:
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


def printing(header, row):
    """A program that writes this row for t = 0, 30, ..., 120; k is its variable."""
    loop = f"for (t = 0; t <= 120; t += 30) {{ {row} }}"
    return f"""echo >> calls.log; awk '{{ k = $1; print "{header}"; {loop} }}' "$1" > curve.csv"""


@pytest.mark.parametrize(
    ("header", "row", "measured", "said"),
    [
        (
            "Time [min],A (mmol/L)",
            'print t "," k * t',
            "Time [h],A (mol/L)\n0.5,0.06\n1.25,0.15\n",
            "mmol/L converted to mol/L; min converted to h",
        ),
        (
            "time,condition,conc",
            'print t ",A," k * t; print t ",B," 3 * k * t',
            "time,condition,conc\n30,A,60\n30,B,NA\n45,B,270\n60,A,120\n",
            "rows paired by condition",
        ),
        (
            "Date/Time,T [C](Hourly)",
            'printf " 01/21  %02d:00:00,%.17g\\n", 20 + t / 30, k * t',
            "when,T (K)\n01/21 21:00,333.15\n01/22 00:00,513.15\n",
            "C converted to K",
        ),
    ],
)
def test_a_run_finds_the_rate(folder, header, row, measured, said):
    folder.problem("", printing(header, row), PROBLEM)
    folder.write("m.csv", measured)
    assert said in " ".join(folder.cli("check", "p.txt").stdout.split())
    folder.cli("run", "p.txt")
    assert folder.report()["x"] == pytest.approx([2], abs=1e-3)


def test_a_run_warns_once_of_a_choice_made_by_position(folder):
    folder.write("m.csv", "time,rep1,rep2\n30,60,61\n")
    done = folder.run("", printing("time,substrate,product", 'print t "," k "," t'), PROBLEM)
    assert done.stderr.count("rep2 to product; state the pairs, as in COLUMNS") == 1


def test_a_run_offers_another_abscissa(folder):
    folder.write("m.csv", "time,y\n30,60\n")
    done = folder.run("", printing("site,t,y", 'print "a," t "," k'), PROBLEM, status=1)
    assert re.search(r"curve.csv:2: the abscissa, site, .* ABSCISSA", done.stderr)


def test_a_weight_of_zero_leaves_out_a_row_and_keeps_the_calls(folder):
    folder.write("m.csv", "t,y,w\n1,2,1\n2,40,1\n99,5,0\n")
    folder.run("", SLOPE, PROBLEM.replace("m.csv", "m.csv WEIGHT w"))
    assert folder.report()["x"] == [9]
    folder.write("m.csv", "t,y,w\n1,2,1\n2,40,0\n99,5,0\n")
    calls = len(folder.lines("calls.log"))
    said = folder.cli("run", "p.txt", "--resume", "--set", "MAX_BB_EVAL 30").stderr
    assert f"{calls} of its {calls} calls" in said
    assert folder.report()["x"] == pytest.approx([2], abs=1e-3)
    assert "residuals of y" in page(Series(read_run(str(folder / "p.txt"), ())[1]), "", [])


def test_a_function_returns_units_and_labels(folder):
    measured = folder.write("m.csv", "t [h],dose,y (g)\n1,2,0.24\n0.5,1,0.06\n1,1,NA\n")
    params = {"VARIABLE": "k FROM 0 TO 9 START 2", "FIT": f"f TO {measured} COLUMNS y"}
    t, dose = np.tile([0, 40, 80], 2), np.repeat([1, 2], 3)
    result = nomadpy.optimize(
        params | {"MAX_BB_EVAL": 1}, lambda k: {"dose": dose, "y (mg)": k * dose * t, "t [min]": t}
    )
    assert result.f == pytest.approx(0, abs=1e-20)


def test_units_that_are_spelled_alike_need_no_library(folder):
    folder.problem("", printing("t [h],y (mM)", 'print t "," k'), PROBLEM)
    folder.write("m.csv", "time [h],A (mM)\n1,2\n")
    done = folder.cli("check", "p.txt", env=ENVIRONMENT | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "nomadpy.text.units" in done.stderr and " pint" not in done.stderr


@pytest.mark.parametrize(
    "edited",
    [
        "t [s],c,y,w\n1,A,2,1\n1,B,6,1\n9,A,0,0\n",
        "t [h],c,y,w\n1,B,6,1\n1,A,2,1\n9,A,0,0\n",
        "t [h],c,y,w\n1,A,2,1\n1,B,6,1\n9,A,0,1\n",
    ],
)
def test_calls_that_were_paired_otherwise_are_set_aside(folder, edited):
    folder.write("m.csv", "t [h],c,y,w\n1,A,2,1\n1,B,6,1\n9,A,0,0\n")
    program = printing("t [min],c,y", 'print t ",A," k; print t ",B," 3 * k')
    folder.run("", program, PROBLEM.replace("m.csv", "m.csv WEIGHT w"))
    folder.write("m.csv", edited)
    assert "; 0 of its" in folder.cli("run", "p.txt", "--resume", status=None).stderr


@pytest.mark.parametrize(("unit", "status"), [("min", 1), ("hours", 0)])
def test_a_journal_that_ignored_units_is_resumed_only_if_they_agree(folder, unit, status):
    folder.write("m.csv", "t [h],y\n1,2\n2,5\n")
    folder.run("", printing(f"t [{unit}],y", 'print t "," k * t'), PROBLEM.replace("12", "2"))
    version, start, *rest = folder.lines("p.0.journal")
    start = re.sub(r'"PAIRING": ?{[^}]*}, ?', "", start.partition(" ")[2])
    start = f"{zlib.crc32(start.encode()):08x} {start}"
    folder.write("p.0.journal", "\n".join([version, start, *rest, ""]))
    said = folder.cli("run", "p.txt", "--resume", "--set", "MAX_BB_EVAL 5", status=status).stderr
    assert ("ignored units" in said) == bool(status) and "changed" not in said
