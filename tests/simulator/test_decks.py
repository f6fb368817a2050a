"""The journal holds the value that the simulator read from its deck."""

import json
import random
import shutil
import subprocess

import pytest

from nomadpy.text.template import Template

# Each deck is one line of fields parted by bars. The first two are x and y.
BOWL = """
    cat "$1" >> decks.log
    sed s/D/E/g "$1" | awk -F'|' '{ printf "f = %.17g\\n", ($1 - 0.7123456)^2 + ($2 - 1.23456)^2 }'
"""
BASE = 'BB_EXE bb.sh\nBB_INPUT_TEMPLATE in.template\nOUTPUT f AFTER "f"\nMINIMIZE f\n'
XY = "VARIABLE x FROM -2 TO 2 START 0.123456789\nVARIABLE y FROM -2 TO 2 START -0.3\n"


def run(folder, template, lines=XY, calls=40):
    folder.write("in.template", f"{template}\n")
    return folder.run(f"{lines}\nMAX_BB_EVAL {calls}\nHISTORY_FILE h.txt\n", BOWL, BASE)


def decks(folder):
    rows = (line.replace("D", "E").split("|") for line in folder.lines("decks.log"))
    return [tuple(map(float, row)) for row in rows]


def journalled(folder):
    records = [json.loads(line[9:]) for line in folder.lines("p.0.journal")[1:]]
    return [tuple(record["point"]) for record in records if record["type"] == "call"]


def agreed(folder):
    """The points, which the simulator has read and the journal holds, each once."""
    points = journalled(folder)
    assert sorted(decks(folder)) == sorted(set(points))
    return points


def filled(field, value):
    return Template("", field).fill({"v": value}).decode()


@pytest.mark.parametrize(
    ("field", "value", "text"),
    [
        ("{{v}}", 1e-05, "1e-05"),
        ("{{v}}", -0.30000000000000004, "-0.30000000000000004"),
        ("{{v}}", 7.739594081807401e-09, "7.739594081807401e-9"),
        ("{{v}}", -7.739594081807401e-09, "-7.7395940818074e-9"),
        ("{{v}}", 1.234567890123456e-10, "1.23456789012346e-10"),
        ("{{v}}", 0.0001234567890123456, "1.234567890123456e-4"),
        ("{{v}}", 1.2345678901234568e16, "12345678901234568.0"),
        ("{{v}}", 10**25, "1.0e25"),
        ("{{v}}", "a word of more than twenty letters", "a word of more than twenty letters"),
        ("{{v:8}}", 2.5, "     2.5"),
        ("{{v:8}}", 1e-05, " 0.00001"),
        ("{{v:8}}", 3.14159265, "3.141593"),
        ("{{v:8}}", 0.123456789, ".1234568"),
        ("{{v:8}}", -7.7395940818e-09, "-7.74e-9"),
        ("{{v:8}}", 1234567.8, "1234568."),
        ("{{v:8}}", 99999999.7, "   1.0e8"),
        ("{{v:8}}", 2.06843e11, "206.84e9"),
        ("{{v:8}}", 12345678, "12345678"),
        ("{{ v : 8 }}", "steel", "steel   "),
    ],
)
def test_a_field_has_as_many_digits_as_fit(field, value, text):
    assert filled(field, value) == text


def samples(count=400):
    rng = random.Random(0)
    return [rng.uniform(-1, 1) * 10.0 ** rng.randint(-30, 30) for _ in range(count)]


def test_a_bare_field_is_short_and_is_json():
    for value in samples():
        text = filled("{{v}}", value)
        assert len(text) <= 20 and json.loads(text) == pytest.approx(value, rel=1e-13)
        assert text == repr(value) or len(repr(value)) > 20
        assert float(filled("{{v}}", float(text))) == float(text)


@pytest.mark.skipif(not shutil.which("gfortran"), reason="needs gfortran")
def test_fortran_reads_fixed_width_fields_as_we_do(folder):
    source = """
        real(8) :: a, b, c
        do
          read (*, '(F8.3,E12.4,F20.9)', end=9) a, b, c
          print '(3ES26.17E3)', a, b, c
        end do
        9 end
    """
    folder.write("r.f90", source)
    subprocess.run(["gfortran", "r.f90", "-o", "r"], cwd=folder.path, check=True)
    rows = [[filled(field, v) for field in ("{{v:8}}", "{{v:12}}", "{{v}}")] for v in samples()]
    deck = "".join("".join(row) + "\n" for row in rows)
    done = subprocess.run([folder / "r"], input=deck, capture_output=True, text=True, check=True)
    assert list(map(float, done.stdout.split())) == [float(text) for row in rows for text in row]


@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")
def test_calculix_reads_a_small_density_whole(folder):
    corners = ["0,0,0", "1,0,0", "0,1,0", "0,0,1"]
    cards = [
        *("*NODE, NSET=NALL", *(f"{i},{xyz}" for i, xyz in enumerate(corners, start=1))),
        *("*ELEMENT, TYPE=C3D4, ELSET=EALL", "1,1,2,3,4", "*BOUNDARY", "1,1,3", "2,1,3", "3,1,3"),
        *("*MATERIAL, NAME=M", "*ELASTIC", "1.,0.", "*DENSITY", "{{rho}}"),
        *("*SOLID SECTION, ELSET=EALL, MATERIAL=M", "*STEP", "*STATIC"),
        *("*DLOAD", "EALL,GRAV,4.e9,0.,0.,1.", "*NODE PRINT, NSET=NALL", "U", "*END STEP"),
    ]
    folder.write("case/a.inp.template", "\n".join(cards) + "\n")
    lines = """
        VARIABLE rho FROM 7e-9 TO 8e-9 START 7.739594081807401e-09
        BB_EXE bb.sh
        BB_WORKDIR case
        BB_INPUT_TEMPLATE case/a.inp.template
        BB_OUTPUT_TYPE OBJ
        HISTORY_FILE h.txt
        LH_EVAL 6
    """
    folder.run(lines, "ccx a > log && awk '$1 == 4 { print $4 }' a.dat", base="")
    calls = [tuple(map(float, line.split())) for line in folder.lines("h.0.txt")]
    assert len(calls) == 7 and all(sag == pytest.approx(1e9 * rho, 1e-6) for rho, sag in calls)


@pytest.mark.parametrize(
    ("template", "more"),
    [
        ("{{x:8.3f}}|{{y:12.5E}}", ""),
        ("{{x:6}}|{{y:.2D}}", "NB_THREADS_PARALLEL_EVAL 3"),
        ("{{x:.2f}}|{{y:g}}", "ALGORITHM NM"),
    ],
)
def test_every_file_holds_the_values_that_were_read(folder, template, more):
    done = run(folder, template, XY + more)
    points, report = agreed(folder), folder.report()
    assert [tuple(map(float, line.split()[:2])) for line in folder.lines("h.0.txt")] == points
    assert tuple(report["x"]) in points and report["f"] < 1e-3
    assert f" {report['x'][0]:g} " in done.stdout


def test_a_bare_field_that_rounds_is_journalled_as_read(folder):
    lines = "VARIABLE x FROM -9e-12 TO -1e-12\nVARIABLE y FROM 1e-11 TO 1e-3\nLH_EVAL 12"
    run(folder, "{{x}}|{{y}}", lines)
    assert max(len(word) for line in folder.lines("decks.log") for word in line.split("|")) == 20
    assert len(agreed(folder)) >= 12


def test_fields_that_round_nothing_change_no_call(folder):
    run(folder, "{{x}}|{{y}}")
    points = agreed(folder)
    folder.run(XY + "MAX_BB_EVAL 40", BOWL.replace("-F'|'", ""), BASE.replace("BB_INPUT", "#"))
    assert journalled(folder) == points


def test_rounding_keeps_within_the_bounds_of_any_kind_of_variable(folder):
    lines = """
        VARIABLE x FROM 0.004 TO 0.666 START 0.004
        VARIABLE y FROM 1e-5 TO 1.09
        VARIABLE z FROM 0 TO 0.75 START 0.25
        LOG_SCALE y
        GRANULARITY ( 0 0 0.25 )
    """
    run(folder, "{{x:.2f}}|{{y:.1f}}|{{z:.1f}}", lines)
    points = agreed(folder)
    assert all(0.01 <= x <= 0.66 and 0.1 <= y <= 1 and z <= 0.7 for x, y, z in points)
    assert folder.report()["x"][:2] == [0.66, 1.0]
    done = folder.cli("p.txt", "--resume", "--set", "CONSTRAINT f <= 9", "--set", "MAX_BB_EVAL 45")
    assert f"{len(points)} of its {len(points)} calls still apply" in done.stderr
    agreed(folder)


def test_a_short_field_in_a_title_does_not_coarsen_the_run(folder):
    assert "differ in their digits" in run(folder, "{{x}}|{{y}}|{{x:.2f}}|{{x:10.3E}}").stderr
    assert decks(folder) == [(x, y, round(x, 2), float(f"{x:.3E}")) for x, y in journalled(folder)]
    assert any(x != round(x, 6) for x, _ in journalled(folder))


def test_a_scaled_variable_is_rounded_as_the_simulator_gets_it(folder):
    run(folder, "{{x:.1f}}|{{y:.2f}}", XY + "SCALING ( 1000 3 )")
    assert len(set(decks(folder))) == len(decks(folder))
    for deck, (x, y) in zip(decks(folder), journalled(folder), strict=True):
        assert deck == pytest.approx((1000 * x, 3 * y), rel=1e-14)


def test_check_and_run_round_the_start_and_a_fixed_value(folder):
    lines = "VARIABLE x FROM 0 TO 2 START 0.126\nVARIABLE y FROM 0 TO 2 FIXED 1.2345"
    assert "the fixed y is 1.23" in run(folder, "{{x:.2f}}|{{y:.2f}}", lines, 5).stderr
    assert agreed(folder)[0] == (0.13, 1.23) and folder.report()["x"][1] == 1.23
    shown = folder.cli("check", "p.txt").stdout.split()
    assert "0.13" in shown and "0.126" not in shown and decks(folder)[-1] == (0.13, 1.23)


def test_calls_that_were_stored_with_more_digits_still_apply(folder):
    lines = "VARIABLE x FROM 0 TO 2 START 0.126\nVARIABLE y FROM 0 TO 2 FIXED 1.2345\n"
    run(folder, "{{x}}|{{y}}", lines + "CACHE_FILE c.txt", 5)
    folder.write("in.template", "{{x:.2f}}|{{y:.2f}}\n")
    assert "Usable stored points: 5" in folder.cli("check", "p.txt", "--no-eval").stdout
    assert "BOUND" not in folder.cli("p.txt", "--resume", "--set", "MAX_BB_EVAL 9").stderr
    assert json.loads(folder.cli("status", "p.txt", "--json").stdout)["set_aside"] == 0
    old, new = decks(folder)[:5], decks(folder)[5:]
    assert len(new) == 4 and not {x for x, _ in new} & {round(x, 2) for x, _ in old}


@pytest.mark.parametrize("limit", ["x + 2 * y <= 1.007", "x^2 + y^2 <= 0.507"])
def test_rounding_breaks_no_limit_on_the_variables(folder, limit):
    run(folder, "{{x:.2f}}|{{y:.2f}}", f"{XY}CONSTRAINT {limit}", 30)
    assert all(eval(limit.replace("^", "**"), {"x": x, "y": y}) for x, y in agreed(folder))
    assert folder.report()["f"] < (0.96 if "*" in limit else 0.53)


def test_an_equality_holds_to_the_last_digit_and_the_run_goes_on(folder):
    run(folder, "{{x:.3f}}|{{y:.3f}}", XY + "CONSTRAINT 3 * x + 7 * y = 1.23456", 3)
    done = folder.cli("p.txt", "--resume", "--set", "UPPER_BOUND * 3", "--set", "MAX_BB_EVAL 20")
    assert "3 of its 3 calls still apply" in done.stderr
    assert all(abs(3 * x + 7 * y - 1.23456) < 0.005 for x, y in agreed(folder))
    assert folder.report()["f"] == pytest.approx(9.5444**2 / 58, rel=2e-3)


@pytest.mark.parametrize("more", ["", "NB_THREADS_PARALLEL_EVAL 2"])
def test_a_run_ends_when_no_new_deck_is_left(folder, more):
    lines = f"VARIABLE x FROM 0 TO 1\nVARIABLE y FROM 0 TO 2\n{more}"
    run(folder, "{{x:.0f}}|{{y:1d}}", lines, 1000)
    assert len(agreed(folder)) <= 6
    assert (folder.report()["stop_code"], folder.report()["x"]) == ("CONVERGED", [1, 1])


def test_workers_go_on_while_steps_are_finer_than_the_fields(folder):
    run(folder, "{{x:.2f}}|{{y:.2f}}", XY + "NB_THREADS_PARALLEL_EVAL 3", 80)
    assert len(agreed(folder)) == 80 and folder.report()["cache_hits"] < 2000


@pytest.mark.parametrize("more", ["", "NOISY yes"])
def test_a_resumed_run_makes_the_calls_of_an_unbroken_one(folder, more):
    run(folder, "{{x:.2f}}|{{y:.1f}}", XY + more)
    unbroken = journalled(folder)
    assert decks(folder) == unbroken and (len(set(unbroken)) < 40) == bool(more)
    run(folder, "{{x:.2f}}|{{y:.1f}}", XY + more, 23)
    assert "diverges" not in folder.cli("p.txt", "--resume", "--set", "MAX_BB_EVAL 40").stderr
    assert journalled(folder) == unbroken


def test_ask_hands_out_points_that_the_deck_can_hold(folder):
    folder.write("in.template", "{{x:.1f}}|{{y:.1f}}\n")
    folder.problem(XY, BOWL, BASE)
    points = []
    for _ in range(4):
        asked = folder.cli("ask", "p.txt", "-n", 3)
        assert "diverges" not in asked.stderr
        for tag, x, y in map(str.split, asked.stdout.splitlines()):
            points.append((float(x), float(y)))
            folder.cli("tell", "p.txt", tag, f"f={(float(x) - 0.71) ** 2 + float(y) ** 2}")
    assert len(set(points)) == len(points) == 12
    assert all(value == round(value, 1) for point in points for value in point)


@pytest.mark.parametrize(
    ("variable", "text"),
    [("INTEGER FROM 12345 TO 20000", "{{y:4}}"), ("FROM 1e-12 TO 2e-12", "{{y:4}}")],
)
def test_a_value_that_cannot_fit_fails_the_call(folder, variable, text):
    folder.write("in.template", "{{x}}|" + text)
    done = folder.run(f"VARIABLE x FROM 0 TO 1\nVARIABLE y {variable}", BOWL, BASE, status=1)
    assert f"does not fit the template's field {text}" in done.stderr


def test_a_format_with_no_value_within_the_bounds_gets_a_notice(folder):
    done = run(folder, "{{x}}|{{y:.3f}}", "VARIABLE x FROM 0 TO 1\nVARIABLE y FROM 1e-9 TO 1e-8", 2)
    assert "{{y:.3f}} can hold no value within the bounds of y" in done.stderr
