"""DiscoMADS ends at the exclusion radius from a cliff, and from a failing region."""

import json
import math

import numpy as np
import pytest
from support import points_of, solve

import nomadpy

RADIUS, DETECTION = 0.3, 0.01
DISCO = f"DISCO_MADS_OPTIMIZATION yes\nDISCO_MADS_EXCLUSION_RADIUS {RADIUS}\n"
CLIFF = f"DISCO_MADS_DETECTION_RADIUS {DETECTION}\nDISCO_MADS_LIMIT_RATE 50\n"
MODES = {"jump": "BB_OUTPUT_TYPE OBJ-R\n" + CLIFF, "failure": "DISCO_MADS_HID_CONST yes\n"}
# The bowl's centre is 1.5 along a slanted direction. The flat edge is 1 along it, and so is the
# nearest point of the round one. Either way, the best point that keeps its distance is at 0.7.
SHAPES = {"flat": "1 - along", "round": "sqrt(square - 4 * along + 4) - 1"}


def direction(n):
    return np.arange(1, n + 1) / np.linalg.norm(np.arange(1, n + 1))


def write(folder, mode, n=2, shape="flat", extra=""):
    beyond = "exit 1" if mode == "failure" else "f += 10"
    program = f"""awk '{{
        for (i = 1; i <= NF; i++) {{ along += i * $i; norm += i * i; square += $i * $i }}
        along /= sqrt(norm); f = square - 3 * along + 2.25
        if ({SHAPES[shape]} < 0) {beyond}
        printf "%.17g\\n", f }}' "$1" """
    base = f"DIMENSION {n}\nX0 * -0.5\nLOWER_BOUND * -4\nUPPER_BOUND * 4\nBB_EXE bb.sh\n"
    folder.problem(f"{DISCO}{MODES[mode]}REPORT_FILE r.yaml\n{extra}", program, base)


def assert_at_the_radius(report, mode, shape="flat"):
    x, unit = np.array(report["x"]), direction(len(report["x"]))
    distance = 1 - unit @ x if shape == "flat" else np.linalg.norm(x - 2 * unit) - 1
    farthest = 1.02 * RADIUS + DETECTION * (mode == "jump")
    assert report["feasible"] and report["revealing_distance"] >= RADIUS
    assert 0.98 * RADIUS < distance < farthest
    assert report["f"] < 1.02 * (0.5 + farthest) ** 2


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("n", "shape", "seed"),
    [
        (2, "flat", 0),
        pytest.param(2, "round", 1, marks=pytest.mark.slow),
        pytest.param(5, "flat", 2, marks=pytest.mark.slow),
        pytest.param(5, "round", 3, marks=pytest.mark.slow),
    ],
)
def test_ends_at_the_exclusion_radius(folder, mode, n, shape, seed):
    budget = (n + 1) * (60 if shape == "flat" else 100)
    write(folder, mode, n, shape, f"SEED {seed}\nMAX_BB_EVAL {budget}")
    folder.cli("run", "p.txt")
    assert_at_the_radius(folder.report("r.yaml"), mode, shape)


def test_every_account_of_a_resumed_run_keeps_the_distance(folder):
    files = "SOLUTION_FILE s.txt\nHISTORY_FILE h.txt\nADD_SEED_TO_FILE_NAMES no\n"
    write(folder, "jump", extra=files + "MAX_BB_EVAL 150")
    assert "OBJ-R" in folder.cli("check", "p.txt").stdout
    folder.cli("run", "p.txt", "--set", "MAX_BB_EVAL 55")
    done = folder.cli("run", "p.txt", "--resume")
    assert "diverges" not in done.stderr and "the radius of 0.3 is kept" in done.stdout
    report, status = folder.report("r.yaml"), folder.cli("status", "p.txt", "--json")
    assert_at_the_radius(report, "jump")
    assert list(json.loads(status.stdout)["best"].values()) == report["x"]
    assert np.loadtxt(folder / "s.txt")[:2] == pytest.approx(report["x"])
    # The definition, worked out from the history alone.
    history = np.loadtxt(folder / "h.txt")
    xs, fs = history[:, :2], history[:, 2]
    gaps = np.linalg.norm(xs[:, None] - xs, axis=2)
    revealing = ((gaps < DETECTION) & (np.abs(fs[:, None] - fs) > 50 * gaps + 1e-9)).any(axis=1)
    assert report["revealing_points"] == revealing.sum() > 0
    assert report["f"] == pytest.approx(fs[gaps[:, revealing].min(axis=1) >= RADIUS].min())
    assert fs.min() < report["f"] / 2


def test_takes_over_an_ordinary_run_with_workers(folder):
    write(folder, "failure", extra="MAX_BB_EVAL 220")
    off = ("--set", "DISCO_MADS_OPTIMIZATION no", "--set", "MAX_BB_EVAL 40")
    assert "no distance is kept" in folder.cli("run", "p.txt", *off).stderr
    assert folder.report("r.yaml")["f"] < 0.5 and "revealing_points" not in folder.report("r.yaml")
    done = folder.cli("run", "p.txt", "--resume", "--workers", 3)
    assert "DISCO_MADS changed" in done.stderr and "diverges" not in done.stderr
    assert_at_the_radius(folder.report("r.yaml"), "failure")


def test_a_named_output_is_watched(folder):
    folder.write(
        "m.py",
        """
        def model(a, b):
            return {"lift": -((a - 0.9) ** 2) - b**2, "modes": [a, 10.0 * (a > 1)], "mass": b}
        """,
    )
    variables = "VARIABLE a FROM 0 TO 4 START 0.2\nVARIABLE b START 2\nBB_FUNCTION m.py:model\n"
    statement = "MAXIMIZE lift\nCONSTRAINT mass >= 1\nDISCO_MADS_WATCH modes\nMAX_BB_EVAL 180\n"
    folder.write("p.txt", variables + statement + DISCO + CLIFF)
    assert "Distance from cliffs" in folder.cli("run", "p.txt").stdout
    assert folder.report()["x"] == pytest.approx([0.695, 1], abs=0.008)


def test_no_solution_file_outlives_its_point(folder):
    extra = "SOLUTION_FILE s.txt\nLOWER_BOUND 0-1 0.7\nUPPER_BOUND 0-1 0.8\nMAX_BB_EVAL 25"
    write(folder, "failure", extra=extra)
    done = folder.cli("run", "p.txt", "--set", "X0 * 0.7")
    assert "the radius of 0.3 is violated" in done.stdout
    assert not folder.report("r.yaml")["feasible"] and not list(folder.path.glob("s.*txt"))


def test_ask_and_tell():
    def model(x):
        return (x[0] - 1.5) ** 2 + x[1] ** 2 if x[0] < 1 else math.nan

    keywords = {"DISCO_MADS_OPTIMIZATION": True, "DISCO_MADS_HID_CONST": True, "MAX_BB_EVAL": 120}
    results = []
    for count in (1, 3):
        session = nomadpy.AskTell({"DIMENSION": 2, "X0": [-2, 1]} | keywords)
        while points := session.ask(count):
            for tag, x in reversed(points.items()):
                session.tell(tag, model(x))
        results.append(session.result())
        assert results[-1].x == pytest.approx([0, 0], abs=0.03)
    assert (points_of(results[0]) == points_of(solve(model, [-2, 1], **keywords))).all()


def test_a_steep_slope_is_a_cliff_from_its_rim_on():
    def model(x):  # the second output's slope passes 1 at x = 2
        return [0.1 * x[1] ** 2 - x[0], max(x[0], 0) ** 2 / 4 - 100]

    keywords = {"DISCO_MADS_DETECTION_RADIUS": 0.1, "DISCO_MADS_EXCLUSION_RADIUS": 0.5}
    keywords |= {"DISCO_MADS_OPTIMIZATION": True, "BB_OUTPUT_TYPE": "OBJ PB-R"}
    result = solve(model, [-8, 4], UPPER_BOUND=[10, 10], MAX_BB_EVAL=300, **keywords)
    assert result.feasible and result.x == pytest.approx([1.45, 0], abs=0.06)


def test_without_a_cliff_the_minimum_stands(folder):
    done = folder.run(DISCO + MODES["jump"] + "MAX_BB_EVAL 60")
    assert "No call showed a change faster than 50" in done.stdout
    assert folder.report()["x"] == pytest.approx([1, 2], abs=1e-4)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("", "no output to watch"),
        ("BB_OUTPUT_TYPE OBJ-R OBJ", "takes one objective"),
        ("BB_OUTPUT_TYPE OBJ-R\nNOISY yes", "cannot tell noise"),
        ("BB_OUTPUT_TYPE OBJ-R\nALGORITHM NM", "name different methods"),
        ("BB_OUTPUT_TYPE OBJ-R\nDISCO_MADS_REVEALING_POLL_RADIUS 1.3", "try 1.313"),
        ("BB_OUTPUT_TYPE OBJ-R\nDISCO_MADS_LIMIT_RATE 0", "out of range"),
        ("BB_OUTPUT_TYPE OBJ-R\nBB_INPUT_TYPE * I", "no two points of the grid"),
        ("OUTPUT_NAMES cost\nDISCO_MADS_WATCH cots", "did you mean cost"),
    ],
)
def test_mistakes(folder, lines, message):
    with pytest.raises(nomadpy.ParameterError, match=message):
        folder.load(f"DIMENSION 2\nX0 * 0\n{DISCO}{lines}")


def test_a_mark_on_an_output_line(folder):
    lines = "OUTPUT cost AFTER c\nOUTPUT stress AFTER s\nBB_OUTPUT_TYPE OBJ pb-r"
    disco = folder.load(f"DIMENSION 2\nX0 * 0\n{DISCO}{lines}").problem.disco
    assert (disco.watched_places, disco.watched_names) == ((), ("stress",))
