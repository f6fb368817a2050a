"""Objectives and constraints as formulas, and a resume under a changed statement."""

import shutil

import numpy as np
import pytest
from support import LOG_CALL, ROOT

import nomadpy

BASE = """
DIMENSION 2
VARIABLE_NAMES x y
X0 ( 0.1 0.1 )
LOWER_BOUND * -5
UPPER_BOUND * 5
BB_EXE bb.sh
OUTPUT_NAMES lift load
"""
WING = (
    LOG_CALL + """awk '{ printf "%.17g %.17g\\n", 9 - ($1-1)^2 - ($2-2)^2, 1e6 * ($1+$2) }' "$1" """
)
BOX = {"DIMENSION": 2, "VARIABLE_NAMES": "x y", "X0": 0.1, "LOWER_BOUND": -5, "UPPER_BOUND": 5}


def test_a_changed_statement_rescores_every_call(folder):
    folder.run("MAXIMIZE lift\nCONSTRAINT load <= 2e6\nMAX_BB_EVAL 20", WING, BASE)
    assert folder.report()["x"] == pytest.approx([0.5, 1.5], abs=1e-4)
    paid = np.loadtxt(folder / "calls.log")

    folder.problem("MINIMIZE load\nCONSTRAINT lift >= 5\nMAX_BB_EVAL 20", WING, BASE)
    done = folder.cli("p.txt", "--resume")
    allowed = paid[((paid - [1, 2]) ** 2).sum(axis=1) <= 4]
    assert folder.report()["x"] == allowed[allowed.sum(axis=1).argmin()].tolist()
    assert len(folder.lines("calls.log")) == 20 and "20 of its 20 calls still apply" in done.stderr

    folder.cli("p.txt", "--resume", "--set", "MAX_BB_EVAL 50")
    assert folder.report()["f"] == pytest.approx(1e6 * (3 - 8**0.5), rel=1e-4)
    assert len(set(folder.lines("calls.log"))) == len(folder.lines("calls.log")) == 50


def test_a_released_journal_resumes_under_a_statement(folder):
    shutil.copytree(ROOT / "tests/fixtures/release-0.1/finished", folder.path, dirs_exist_ok=True)
    before, lines = folder.report(), ["VARIABLE_NAMES a b", "CONSTRAINT a^2 <= 1e6"]
    folder.cli("p.txt", "--resume", *(word for line in lines for word in ("--set", line)))
    assert [folder.report()[key] for key in ("x", "calls")] == [before["x"], before["calls"]]


def test_named_outputs_are_rescored(folder):
    calls = []

    def wing(x):
        calls.append(x)
        return {"mass": x @ x, "stress": 250 + 100 * (1 - x), "spare": float("nan")}

    keywords = BOX | {"JOURNAL_FILE": folder / "j", "RESUME": True, "MINIMIZE": "mass"}
    for limit, budget, mass in ((250, 25, 2), (200, 50, 4.5)):
        stated = {"CONSTRAINT": f"max(stress) <= {limit}", "MAX_BB_EVAL": budget}
        assert nomadpy.optimize(keywords | stated, wing).f == pytest.approx(mass, abs=1e-4)
        assert len(calls) == budget
    keywords |= {"MINIMIZE": "cost", "MAX_BB_EVAL": 51}
    later = nomadpy.optimize(keywords, lambda x: {"cost": 7})
    assert (later.f, len(later.history), later.evaluations) == (7, 1, 51)


def test_the_units_of_a_constraint_do_not_matter():
    def history(unit):
        keywords = {"OUTPUT_NAMES": "f g k", "MINIMIZE": "f", "MAX_BB_EVAL": 40}
        keywords |= {"CONSTRAINT": [f"g >= {3 * unit!r}", "k <= 0"]}
        found = nomadpy.optimize(
            BOX | keywords, lambda x: (x @ x, unit * x.prod(), (2 - x[0]) / unit)
        )
        return [(*call.x, call.h) for call in found.history]

    assert history(2.0**-40) == history(2.0**30)


def test_a_vector_may_change_its_length():
    def stress(x):
        return {"mass": x @ x, "stress": np.linspace(0, 3 - x.sum(), 5 + int(99 * x[0] ** 2))}

    keywords = {"MINIMIZE": "mass", "CONSTRAINT": "stress <= 1", "MAX_BB_EVAL": 60}
    assert nomadpy.optimize(BOX | keywords, stress).f == pytest.approx(2, abs=1e-3)


def test_a_hard_constraint_a_target_and_an_undefined_formula():
    keywords = {"OUTPUT_NAMES": "u v", "MAXIMIZE": "sqrt(u)", "CONSTRAINT": "v <= 1 HARD"}
    result = nomadpy.optimize(BOX | keywords | {"F_TARGET": 0.99}, lambda x: (x[0], x @ x))
    assert "F_TARGET 0.99" in result.stop_reason and 0.98 < result.x[0] <= 1
    assert {call.failure for call in result.history if call.x[0] < 0} == {"nan"}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("MINIMIZE lfit", "p.txt:8: MINIMIZE: lfit is no variable or output; did you mean lift?"),
        ("MINIMIZE __import__('os')", "p.txt:8: MINIMIZE: __import__ is not a function"),
        ("MINIMIZE lift\nCONSTRAINT load", "p.txt:9: CONSTRAINT: there is no limit"),
        ("MINIMIZE lift\nCONSTRAINT 3 <= load <= 1", "p.txt:9: CONSTRAINT: nothing is in this"),
        ("MINIMIZE lift\nCONSTRAINT load = 1 HARD", "remove HARD"),
        ("MINIMIZE lift\nCONSTRAINT x[1] <= 1", "p.txt:9: CONSTRAINT: x[1] is past the end"),
        ("MINIMIZE 3", "is a constant"),
        ("CONSTRAINT load <= 1", "nothing is to be optimized"),
        ("MINIMIZE lift\nBB_OUTPUT_TYPE OBJ PB", "has an objective already"),
        ("BB_OUTPUT_TYPE OBJ", "give one name for each"),
    ],
)
def test_mistakes_name_their_line(folder, lines, message):
    with pytest.raises(nomadpy.ParameterError) as raised:
        folder.load(BASE + lines)
    assert message in str(raised.value)


def test_lines_may_begin_with_any_mark(folder):
    lines = 'MINIMIZE lift\nCONSTRAINT (load) <= 1\nCONSTRAINT (x + y) <= 1\nFAIL_IF "# error"\n'
    statement = folder.load(BASE + lines + 'FAIL_IF "[A]"\nFAIL_IF "[B]"').problem.statement
    assert (len(statement.constraints), len(statement.known)) == (1, 1)


def test_an_unknown_name_that_only_a_call_can_show():
    with pytest.raises(nomadpy.ParameterError, match=r"MINIMIZE.*mas; did you mean mass"):
        nomadpy.optimize(BOX | {"MINIMIZE": "mas"}, lambda x: {"mass": 1.0})
