"""Categorical, periodic, logarithmic, grouped and scaled variables; statistics; imports."""

import numpy as np
import pytest
from support import BOWL, LOG_CALL, NO_SEARCHES, points_of, solve, sphere

BY_LABEL = """awk '{ split("3 1 4 0 5", price); print ($1 - $2)^2 + price[$2 + 1] }' "$1" """
MIXED = "DIMENSION 2\nBB_EXE bb.sh\nX0 ( 0 0 )\nMAX_BB_EVAL 150\n"


def test_a_category_that_pays_only_after_a_descent_is_found():
    prices, centers = [3, 1, 4, 0, 5], [0, 0, 1, 3, -2]

    def function(x):
        return prices[int(x[0])] + ((x[1:] - centers[int(x[0])]) ** 2).sum()

    bounds = {"LOWER_BOUND": [0, -5, -5], "UPPER_BOUND": [4, 5, 5]}
    result = solve(function, [0, 0, 0], CAT_GROUP=0, MAX_BB_EVAL=200, **bounds)
    assert result.x == pytest.approx([3, 3, 3], abs=1e-3)
    assert set(points_of(result)[:, 0]) == {0, 1, 2, 3, 4}


@pytest.mark.parametrize(
    "lines",
    ["BB_INPUT_TYPE ( R C )", "CAT_GROUP 1\nCATMADS_OPTIMIZATION yes\nNB_THREADS_PARALLEL_EVAL 3"],
)
def test_both_nomads_ways_to_declare_a_category(folder, lines):
    folder.run(f"{lines}\nLOWER_BOUND ( -5 0 )\nUPPER_BOUND ( 5 4 )", BY_LABEL, MIXED)
    assert folder.report()["x"] == pytest.approx([3, 3], abs=1e-2)


def test_only_listed_neighbours_are_visited(folder):
    folder.script("""awk '{ print $1, ($2 == 0 ? 1 : 0) }' "$1" """, "neighbors.sh")
    folder.run("BB_INPUT_TYPE ( R C )\nNEIGHBORS_EXE neighbors.sh", LOG_CALL + BY_LABEL, MIXED)
    assert {line.split()[1] for line in folder.lines("calls.log")} == {"0", "1"}
    assert folder.report()["x"] == pytest.approx([1, 1], abs=1e-2)


def test_categories_without_bounds_or_neighbours_are_refused(folder):
    done = folder.run("BB_INPUT_TYPE ( R C )", BY_LABEL, MIXED, status=2)
    assert "p.txt:5" in done.stderr and "NEIGHBORS_EXE" in done.stderr


@pytest.mark.parametrize("template", ["", "BB_INPUT_TEMPLATE deck.in"])
def test_choices_reach_the_simulator_as_words(folder, template):
    folder.write("deck.in", "{{size:g}} {{metal}}\n")
    base = "DIMENSION 2\nVARIABLE_NAMES size metal\nCHOICES metal tin lead zinc\nX0 ( 0 lead )\n"
    blackbox = LOG_CALL + """awk '{ print ($1 - 1)^2 + ($2 != "zinc") }' "$1" """
    done = folder.run(f"BB_EXE bb.sh\nMAX_BB_EVAL 60\n{template}", blackbox, base)
    assert folder.lines("calls.log")[0] == "0 lead" and "zinc" in done.stdout
    assert {line.split()[1] for line in folder.lines("calls.log")} == {"tin", "lead", "zinc"}
    assert folder.report()["f"] < 1e-4


def test_a_periodic_variable_crosses_its_bound():
    keywords = {"LOWER_BOUND": 0, "UPPER_BOUND": 2 * np.pi, "RESTARTS": False, "MAX_BB_EVAL": 60}

    def function(x):
        return -np.cos(x[0] - 6)

    result = solve(function, [0.3], PERIODIC_VARIABLE=0, **keywords)
    assert result.x[0] == pytest.approx(6, abs=1e-3)
    assert points_of(result).min() >= 0 and points_of(result).max() <= 2 * np.pi
    assert solve(function, [0.3], **keywords).x[0] == 0


def test_a_logarithmic_variable_crosses_decades_quickly():
    def function(x):
        return ((np.log10(x) - [-7, 2]) ** 2).sum()

    keywords = {"LOWER_BOUND": 1e-9, "UPPER_BOUND": 1e3, "MAX_BB_EVAL": 30}
    assert solve(function, [1, 1], LOG_SCALE="*", **keywords).x == pytest.approx([1e-7, 100], 1e-3)
    assert solve(function, [1, 1], **keywords).f > 0.1


def test_a_poll_step_moves_one_group():
    keywords = {"VARIABLE_GROUP": "0-1", "MAX_ITERATIONS": 1, "EVAL_OPPORTUNISTIC": False}
    moved = (points_of(solve(sphere, [1] * 4, **keywords, **NO_SEARCHES)) != 1)[1:]
    assert len(moved) >= 6 and (moved[:, :2].any(axis=1) != moved[:, 2:].any(axis=1)).all()


def test_scaling_applies_to_what_the_simulator_receives(folder):
    folder.run("SCALING ( 10 - )\nMAX_BB_EVAL 40", LOG_CALL + BOWL)
    assert folder.lines("calls.log")[0] == "1 0.1"
    assert folder.report()["x"] == pytest.approx([0.1, 2], abs=1e-3)


def test_statistics_are_summed_and_averaged(folder):
    extra = """
        BB_OUTPUT_TYPE OBJ STAT_SUM STAT_AVG
        STAT_SUM_TARGET 10
        STATS_FILE s.txt STAT_SUM STAT_AVG
        DISPLAY_ALL_EVAL yes
    """
    folder.run(extra, BOWL + "\necho 2.5 7")
    assert folder.report()["stop_code"] == "STAT_SUM_TARGET"
    assert np.loadtxt(folder / "s.0.txt").tolist() == [[2.5, 7], [5, 7], [7.5, 7], [10, 7]]


def test_an_imported_history_is_a_free_warm_start(folder):
    folder.write("old.txt", "0.1 0.1 4.42\n4 4\n1 2.5 0.25\n")
    folder.run("IMPORT_HISTORY old.txt\nMAX_BB_EVAL 1", LOG_CALL + BOWL)
    (call,) = folder.lines("calls.log")
    assert np.abs(np.array(call.split(), dtype=float) - [1, 2.5]).max() <= 1
    assert call != "1 2.5" and folder.report()["f"] <= 0.25


def test_a_history_of_another_problem_is_refused(folder):
    folder.write("old.txt", "0 0 1\n1 2 3 4 5\n")
    done = folder.run("IMPORT_HISTORY old.txt", status=2)
    assert "old.txt:2" in done.stderr


def test_a_history_with_choices_can_be_imported(folder):
    base = "DIMENSION 2\nCHOICES 1 8 4 zinc\nX0 ( 0 zinc )\nBB_EXE bb.sh\n"
    blackbox = """awk '{ print ($1 - 1)^2 + ($2 != 4) }' "$1" """
    folder.run("MAX_BB_EVAL 40\nHISTORY_FILE h.txt", blackbox, base)
    first = folder.report()
    assert {line.split()[1] for line in folder.lines("h.0.txt")} == {"8", "4", "zinc"}
    folder.run("MAX_BB_EVAL 0\nIMPORT_HISTORY h.0.txt", blackbox, base)
    assert folder.report()["x"] == first["x"] and first["x"][1] == "4"
