"""A value is read only if the user's words leave one candidate.

The texts are our own, laid out as those of the programs named are; test_corpus.py has real ones.
"""

import contextlib
import re

import pytest
import yaml
from reading import read

from nomadpy.text.errors import ParameterError
from nomadpy.text.pointer import ReadError

HEAD = "VARIABLE x FROM 0 TO 1\nBB_EXE bb.sh\n"

CALCULIX = """
 displacements (vx,vy,vz) for set TIP and time  0.5000000E+00

        41  1.000000E-03  0.000000E+00 -2.500000E-01
        42  2.000000E-03  0.000000E+00 -2.600000E-01

 displacements (vx,vy,vz) for set TIP and time  0.1000000E+01

        41  3.000000E-03  0.000000E+00 -5.100000E-01
        42  4.000000E-03  0.000000E+00 -5.200000E-01

 stresses (elem, integ.pnt.,sxx,syy,szz) for set EALL and time  0.1000000E+01

         1   1  1.100000E+02  2.000000E+00  3.000000E+00
         1   2 -1.200000E+02  2.000000E+00  3.000000E+00

 total volume for set EALL and time  0.1000000E+01

        5.200000E+04
"""
TWO_TABLES = (
    "mode  omega  hertz\n1  62.8  10.5\n\nnode  x  y  z\n1  0.1  0.2  0.3\n2  0.4  0.5  0.6\n"
)
NO_POLAR = """ Calculated polar for: NACA 2412

 xtrf =   1.000 (top)        1.000 (bottom)
 Mach =   0.000     Re =     1.000 e 6     Ncrit =   9.000

  alpha    CL        CD       CDp       CM
 ------ -------- --------- --------- --------
"""
LAMMPS = """Per MPI rank memory allocation (min/avg/max) = 3.2 | 3.2 | 3.2 Mbytes
   Step          Temp          E_pair
         0   3             -6.7733681
        50   1.6758903     -4.7955425
       100   1.6458363     -4.7492704
Loop time of 2.5 on 1 procs for 100 steps with 4000 atoms

Performance: 17280.0 tau/day, 40.0 timesteps/s
99.3% CPU use with 1 MPI tasks x 1 OpenMP threads
"""
FOAM = "".join(f"Time = {t}\n\n  Cd: 0.4{t}\n  Cd(f): 0.22\n  Cd(r): 0.19\n\n" for t in (3, 2, 1))


def call(folder, text, words, status=0, more=""):
    (folder / "stored").write_text(text)
    lines = f"OUTPUT y {words} IN out\nMINIMIZE sum(y)\nMAX_BB_EVAL 1\n{more}"
    said = folder.run(lines, "cp stored out", HEAD, status).stderr
    return said if status else folder.report()["f"]


def offered(folder, text, words):
    """What each line that the message offers reads, once it is pasted."""
    lines = re.findall(r"^ +OUTPUT y (.*) IN out$", call(folder, text, words, status=1), re.M)
    return [call(folder, text, each) for each in lines]


@pytest.mark.parametrize(
    ("text", "words", "value"),
    [
        ("drag at Mach 0.8 = 0.0123\n", 'AFTER "drag"', 0.0123),
        ("drag at Mach 0.8 = 0.0123\n", 'AFTER "drag at Mach" NUMBER 2', 0.0123),
        ("stress (not averaged) = 12.5\n", 'AFTER "stress"', 12.5),
        (FOAM, 'AFTER "Cd"', 0.41),
        (FOAM, 'AFTER "Cd" OCCURRENCE 1', 0.43),
        (FOAM, 'OCCURRENCE -2 AFTER "Cd"', 0.42),
        (FOAM, 'after "Cd" under "Time = 2"', 0.42),
        (CALCULIX, 'UNDER "total volume" COLUMN 1', 52000),
        (CALCULIX, 'UNDER "displacements" COLUMN 4 ROW WHERE 1 = 42', -0.52),
        (CALCULIX, 'ROW WHERE 1=42 COLUMN vz OCCURRENCE 1 UNDER "displacements"', -0.26),
        (CALCULIX, 'UNDER "stresses" COLUMN sxx ROW WHERE 1 = 1 AND 2 = 2', -120),
        (LAMMPS, "COLUMN Temp", 3 + 1.6758903 + 1.6458363),
        (LAMMPS, "COLUMN Temp ROW -1", 1.6458363),
        (LAMMPS, "COLUMN 1 ROW WHERE 2 = CPU", 99.3),
    ],
)
def test_the_value_that_is_pointed_at(folder, text, words, value):
    assert call(folder, text, words) == pytest.approx(value, rel=1e-14)


def test_a_title_with_a_time_offers_the_number_under_it(folder):
    assert 'UNDER "total volume' in call(folder, CALCULIX, 'AFTER "total volume"', status=1)
    assert 52000 in offered(folder, CALCULIX, 'AFTER "total volume"')


def test_two_tables_are_both_offered(folder):
    assert offered(folder, TWO_TABLES, "COLUMN 3") == [10.5, 0.2 + 0.5]


def test_two_labels_are_both_offered(folder):
    assert offered(folder, "wing mass = 3.5\ntail mass = 1.25\n", 'AFTER "mass"') == [3.5, 1.25]


@pytest.mark.parametrize("words", ["COLUMN 3", "COLUMN CD", "COLUMN 2 ROW -1"])
def test_a_polar_with_no_row_fails(folder, words):
    assert "no row of numbers" in call(folder, NO_POLAR, words, status=1)


@pytest.mark.parametrize(
    ("text", "words", "value"),
    [
        ('@ title "Energy"\n@ s0 legend "1 Potential"\n0.0 -5.5\n2.0 -6.5\n&\n',
         "COLUMN 2", [-5.5, -6.5]),
        ("; run 3 of 4\n; t  y\n0 1.5\n1 2.5\n", "COLUMN y", [1.5, 2.5]),
        ("$ 2 cases\n$ id  load\n1 1.5\n2 2.5\n", "COLUMN 2", [1.5, 2.5]),
        ("# Time force\n1 (0.5 1.5 2.5)\n2 (3.5 4.5 5.5)\n", "COLUMN 3", [1.5, 4.5]),
        ("i  x  y\n1 0.5 1.5 converged\n2 0.7 2.5\n3 0.9 3.5\n", "COLUMN 3", [1.5, 2.5, 3.5]),
        ("1 0.5 1.5 9.0\n2 0.7 2.5\n3 0.9 3.5 8.0\n", "COLUMN 2 ROW 2", 0.7),
        ("Cl = 0.9\nCd = 0.02\nCl/Cd = 45\n", 'AFTER "Cd"', 0.02),
        ("Cl/Cd = 45\nCl = 0.9\n2*Cl = 1.8\n", 'AFTER "Cl"', 0.9),
        ("v(out) = 1.5\nv(out)/v(in) = 3\nmax(v(out)) = 7\n", 'AFTER "v(out)"', 1.5),
        ("Results\n\n12.5  ! total mass\n0.5   ! total drag ratio\n",
         "COLUMN 1 ROW WHERE 4 = mass", 12.5),
    ],
)  # fmt: skip
def test_marks_rows_brackets_and_expressions_of_other_programs(text, words, value):
    assert read(text, words) == value


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        (FOAM, "COLUMN 2 ROW -1", "no table, but come in many places"),
        (FOAM, 'AFTER "Cd" OCCURRENCE 4', "no OCCURRENCE 4"),
        (FOAM, 'AFTER "Cd" NUMBER 2', "NUMBER is 2, but 1 follow"),
        (FOAM.replace("  Cd: 0.42\n", ""), 'UNDER "Time = 2" AFTER "Cd:"', "is not"),
        (LAMMPS, "COLUMN Temp ROW 4", "no ROW 4; the table has 3"),
        (LAMMPS, "COLUMN Temp ROW WHERE Step = 75", "no row has Step = 75"),
        (LAMMPS.replace("99.3%", "n/a"), "COLUMN 1 ROW WHERE 2 = CPU", "not a number"),
        (CALCULIX, 'UNDER "stresses" COLUMN 3 ROW WHERE 1 = 1', "several rows"),
        ("Out\n\n1.5 total mass\n\n2.5 total drag\n", "COLUMN 1 ROW WHERE 2 = total", "several"),
        ("1 0.5 1.5\n2 0.7\n3 0.9 3.5\n", "COLUMN 3", "this row has 2 cells"),
    ],
)
def test_what_the_words_do_not_settle_fails(text, words, message):
    with pytest.raises(ReadError, match=message):
        read(text, words)


@pytest.mark.parametrize("at", range(4))
@pytest.mark.parametrize(
    ("mark", "row"),
    [
        (",", "a;b,9.5,9.5"),
        (",", "a\tb,9.5,9.5"),
        (",", "**rib**,9.5,9.5"),
        (",", "rib,,"),
        (";", "rib;N/A;N/A"),
        (",", "rib,9.5 kg,9.5 s"),
        ("  ", "rib  *****  *****"),
        ("  ", "rib  9.5"),
        ("  ", "the left wing rib  9.5  9.5"),
        ("  ", "gust: up  9.5  9.5"),
    ],
)
def test_an_odd_row_is_read_or_fails_wherever_it_stands(mark, row, at):
    rows = [mark.join([name, "1.5", "2.5"]) for name in ("spar", "skin", "nose")]
    text = "\n".join([mark.join(["part", "mass", "time"]), *rows[:at], row, *rows[at:], ""])
    masses = [*[1.5] * at, 9.5, *[1.5] * (3 - at)]
    for words, value in [("", masses), ("ROW 1", masses[0]), ("ROW -1", masses[-1])]:
        with contextlib.suppress(ReadError):
            assert read(text, f"COLUMN mass {words}") == value


@pytest.mark.parametrize("mark", [",", "\t", "  "])
@pytest.mark.parametrize("last", ["Elapsed time 0.52", "total mass = 4.0", "done"])
def test_a_closing_line_is_no_row(mark, last):
    text = f"part{mark}mass\nspar{mark}1.5\nskin{mark}2.5\n{last}\n"
    assert read(text, "COLUMN mass") == [1.5, 2.5]


def test_the_last_tables_of_a_long_log():
    steps = [
        f"run\nStep Temp\n{2 * k} {k}.25\n{2 * k + 1} {k}.5\nLoop time 2.5\n\n" for k in range(99)
    ]
    log = "".join(steps)
    assert read(log, "COLUMN Temp ROW -1") == 98.5
    assert read(log, "COLUMN Temp OCCURRENCE -3") == [96.25, 96.5]
    assert read(log, "COLUMN Temp ROW WHERE Step = 6") == 3.25
    with pytest.raises(ReadError, match="no row of numbers under: Step Temp"):
        read(f"{log}run\nStep Temp\nERROR: lost atoms\n", "COLUMN Temp ROW -1")


def test_of_a_table_past_the_limit_only_the_end_is_read():
    table = "t,y\n" + "".join(f"{k},{k}.5\n" for k in range(200_001))
    assert read(table, "COLUMN y ROW -1000") == 199_001.5
    for words in ("COLUMN y", "COLUMN y ROW -1001"):
        with pytest.raises(ReadError, match="over 200,000 rows"):
            read(table, words)


def test_closing_words_on_stdout_tell_a_whole_run(folder):
    lines = 'OUTPUT y AFTER "cost"\nMINIMIZE y\nFAIL_UNLESS "Job finished"\nMAX_BB_EVAL 1'
    assert '"Job finished" is not in' in folder.run(lines, "echo cost = 2.5", HEAD, 1).stderr
    folder.run(lines, "echo cost = 1.5; echo Job finished", HEAD)
    assert folder.report()["f"] == 1.5


def test_a_longer_label_does_not_stand_in_for_one_that_is_missing(folder):
    script = 'test -e ran || echo "Cd: 0.41"; touch ran; echo "Cd(f): 0.22"'
    folder.run('OUTPUT y AFTER "Cd"\nMINIMIZE y\nMAX_BB_EVAL 2', script, HEAD)
    assert folder.report()["f"] == 0.41 and folder.report()["failures"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ('AFTER "a" ROW 1', "ROW goes with COLUMN, not AFTER"),
        ("COLUMN a NUMBER 1", "NUMBER goes with AFTER, not COLUMN"),
        ('KEY a UNDER "b"', "UNDER goes with AFTER or COLUMN, not KEY"),
        ('AFTER "a" OCCURRENCE 0', "give 1 for the first, or -1 for the last"),
        ('AFTER "a" NUMBER -1', "NUMBER counts from 1"),
        ("COLUMN a ROW 1 ROW 2", "ROW comes twice"),
        ("COLUMN a ROW WHERE b", "write ROW WHERE column = value"),
        ('UNDER "a"', "one of AFTER, COLUMN and KEY"),
        ('UNDER "a" COLUM 1', "did you mean COLUMN"),
    ],
)
def test_mistakes(folder, words, message):
    folder.script("true")
    with pytest.raises(ParameterError, match=f"p.txt:3: OUTPUT: .*{message}"):
        folder.load(f"{HEAD}OUTPUT y {words} IN out\nMINIMIZE y\n")


def test_in_yaml(folder):
    (folder / "stored").write_text(CALCULIX)
    folder.script("cp stored out")
    line = 'y UNDER "displacements" OCCURRENCE 1 COLUMN 4 ROW WHERE 1 = 42 IN out'
    keywords = {"VARIABLE": ["x FROM 0 TO 1"], "BB_EXE": "bb.sh", "OUTPUT": [line]}
    folder.write("p.yaml", yaml.safe_dump(keywords | {"MINIMIZE": "y", "MAX_BB_EVAL": 1}))
    folder.cli("run", "p.yaml")
    assert folder.report()["f"] == -0.26


@pytest.mark.parametrize("stored", ["CACHE_FILE c.txt", "IMPORT_HISTORY h.0.txt"])
def test_one_row_is_stored_as_a_single_number(folder, stored):
    words = 'UNDER "displacements" COLUMN 4 ROW 1'
    call(folder, CALCULIX, words, more="CACHE_FILE c.txt\nHISTORY_FILE h.txt")
    folder.run(f"OUTPUT y {words} IN out\nMINIMIZE -y\nMAX_BB_EVAL 0\n{stored}", "exit 1", HEAD)
    assert folder.report()["f"] == 0.51


def test_a_fit_takes_the_table_under_a_text(folder):
    script = """awk '{ for (k = 1; k <= 2; k++) { print "case " k "\\n\\nt y"
        for (t = 1; t <= 3; t++) print t, k * $1 * t; print "" } }' "$1" > out"""
    folder.write("m.csv", "t,y\n1,0.5\n2,1.0\n3,1.5\n")
    said = folder.run("FIT out TO m.csv\nMAX_BB_EVAL 1", script, HEAD, status=1).stderr
    assert said.count("FIT ... UNDER") == 2
    for words, x in [('UNDER "case" OCCURRENCE 1', 0.5), ('UNDER "case"', 0.25)]:
        folder.run(f"FIT out TO m.csv {words}\nMAX_BB_EVAL 20", script, HEAD)
        assert folder.report()["x"] == pytest.approx([x], abs=1e-4)
