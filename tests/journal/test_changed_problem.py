"""Resuming after the parameter file was edited."""

import json
import math

import numpy as np
import pytest
from support import LOG_CALL

import nomadpy

BASE = {"DIMENSION": 3, "X0": [1, 1, 1], "LOWER_BOUND": -5, "UPPER_BOUND": 5}
BASE |= {"BB_OUTPUT_TYPE": "OBJ PB", "RESUME": True}


def outputs(x):
    return float(np.sum((x - [2, -1, 0.5]) ** 4 + x**2 / 9)), x[0] + x[2] - 2.2


@pytest.fixture
def resume(tmp_path):
    def resume(budget, function=outputs, **edits):
        def logged(x):
            resume.inputs.append(tuple(x))
            return function(x)

        keywords = BASE | {"JOURNAL_FILE": tmp_path / "j", "MAX_BB_EVAL": budget} | edits
        return nomadpy.optimize(keywords, logged)

    resume.inputs = []
    return resume


@pytest.mark.parametrize(
    ("edits", "applies"),
    [
        ({"UPPER_BOUND": 6}, lambda x: True),
        ({"LOWER_BOUND": [-5, 0.9, -5]}, lambda x: x[1] >= 0.9),
        ({"LINEAR_INEQUALITY": "( 1 -1 0 ) <= 0.5"}, lambda x: x[0] - x[1] <= 0.5 + 1e-12),
        ({"GRANULARITY": [0.125, 0, 0]}, lambda x: x[0] % 0.125 == 0),
        ({"FIXED_VARIABLE": "1"}, lambda x: x[1] == 1),
        ({"SCALING": [4, 1, -2], "X0": [0.25, 1, -0.5]}, lambda x: True),
        ({"BB_OUTPUT_TYPE": "OBJ EB"}, lambda x: True),
    ],
)
def test_calls_are_used_while_they_apply(resume, caplog, edits, applies):
    resume(25)
    edited, scaling = resume(35, **edits), edits.get("SCALING", 1)
    assert caplog.text.count("still apply") == 1
    assert edited.evaluations == len(resume.inputs) == 35
    used = [tuple(call.x * scaling) for call in edited.history]
    assert used == [x for x in resume.inputs if applies(x)]
    assert edited.f == min(f for f, c in map(outputs, map(np.array, used)) if c <= 0)
    assert resume(40, **edits).evaluations == 40 and caplog.text.count("still apply") == 1
    undone = resume(50)
    assert [tuple(call.x) for call in undone.history] == resume.inputs
    assert len(set(resume.inputs)) == 50 and "diverges" not in caplog.text


def test_the_cache_file_never_holds_a_point_in_other_units(resume, tmp_path):
    cache = tmp_path / "c"
    for budget, factor in ((10, 1), (15, 2), (20, 0.5), (25, 1)):
        result = resume(budget, SCALING=factor, CACHE_FILE=cache)
        assert result.f == outputs(result.x * factor)[0]
        for line in cache.read_text().splitlines()[2:]:
            words = line.split()
            assert float(words[7]) == outputs(np.array(words[1:4], dtype=float) * factor)[0]
    assert len((tmp_path / "c.1").read_text().splitlines()) == 2 + 10


def test_a_scaled_point_is_found_on_its_grid(resume):
    resume(12, GRANULARITY=0.3, X0=0.9)
    result = resume(12, GRANULARITY=0.1, SCALING=3, X0=0.3)
    assert np.array([3 * call.x for call in result.history]) == pytest.approx(
        np.array(resume.inputs)
    )


def test_an_ignored_nan_fails_the_call_once_it_is_a_constraint(resume):
    def function(x):
        return outputs(x)[0], -1 if x[0] <= 1 else math.nan

    first = resume(15, function, BB_OUTPUT_TYPE="OBJ EXTRA_O")
    assert first.x[0] > 1 and resume(15, function).x[0] <= 1


@pytest.mark.parametrize("edits", [{"DIMENSION": 2, "X0": 1}, {"BB_OUTPUT_TYPE": "OBJ"}])
def test_a_problem_of_another_shape_is_refused(resume, tmp_path, edits):
    resume(5)
    before = (tmp_path / "j").read_bytes()
    with pytest.raises(nomadpy.ParameterError, match="name another JOURNAL_FILE"):
        resume(9, **edits)
    assert (tmp_path / "j").read_bytes() == before


def test_choices_keep_their_meaning(folder):
    base = "DIMENSION 2\nVARIABLE_NAMES metal t\nBB_EXE bb.sh\nHISTORY_FILE h.txt\n"
    script = """awk '{ print ($2 - 1)^2 + ($1 == "tin" ? 0 : $1 == "iron" ? 10 : 20) }' "$1" """

    def resume(choices, budget):
        extra = f"CHOICES metal {choices}\nX0 ( iron 0 )\nMAX_BB_EVAL {budget}"
        folder.problem(extra, LOG_CALL + script, base)
        facts = budget > 20 and json.loads(folder.cli("status", "p.txt", "--json").stdout)
        folder.cli("p.txt", "--resume")
        assert len(set(folder.lines("calls.log"))) == len(folder.lines("calls.log")) == budget
        return facts and facts["best"]["metal"], folder.report()["x"][0]

    assert resume("iron tin lead", 20)[1] == "tin"
    assert resume("tin zinc lead iron", 22) == ("tin", "tin")
    assert resume("lead iron", 24) == ("iron", "iron")
    folder.cli("plot", "p.txt")
    assert resume("iron tin lead", 26) == ("tin", "tin")


def test_outputs_that_were_cut_short_are_not_taken_for_values(folder):
    folder.script("""awk '{ print 0.5 - $1 }' "$1" """, "limit.sh")
    base = "DIMENSION 1\nX0 ( 1 )\nBB_EXE limit.sh bb.sh\nMAX_BB_EVAL 15\n"
    folder.run("BB_OUTPUT_TYPE EB OBJ", 'cat "$1"', base)
    done = folder.cli("p.txt", "--resume", "--set", "BB_OUTPUT_TYPE PB OBJ")
    assert "15 of its 15" not in done.stderr and folder.report()["failures"] == {}
