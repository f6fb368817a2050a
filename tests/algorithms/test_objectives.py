"""Several objectives."""

import numpy as np
import pytest
from support import BASE, LOG_CALL, solve, wait_until

from nomadpy.core.front import hypervolume

TWO_BOWLS = """awk '{ printf "%.17g %.17g\\n", $1^2 + $2^2, ($1 - 2)^2 + $2^2 }' "$1" """
TWO = "BB_OUTPUT_TYPE OBJ OBJ\n"


def two_bowls(x):
    return x @ x, (x[0] - 2) ** 2 + x[1:] @ x[1:]


def front_of(result, count=2):
    return np.array([call.outputs[:count] for call in result.front])


def test_the_front_nears_the_true_one():
    result = solve(two_bowls, [3, 3, 3], BB_OUTPUT_TYPE="OBJ OBJ", MAX_BB_EVAL=200)
    # The true front is (t², (2 - t)²), which dominates 40/3 of the square.
    assert 0.985 * 40 / 3 < hypervolume(front_of(result), np.array([4, 4])) < 40 / 3


def test_the_front_is_feasible_from_an_infeasible_start():
    def function(x):
        return *two_bowls(x), 1 - x[1]

    result = solve(function, [3, -2], BB_OUTPUT_TYPE="OBJ OBJ PB", MAX_BB_EVAL=200)
    heights = np.array([call.x[1] for call in result.front])
    assert len(heights) > 30 and heights.min() >= 1 and np.median(heights) < 1.01


def test_the_front_of_three_objectives_is_every_undominated_call():
    def function(x):
        return ((x - np.eye(3)) ** 2).sum(axis=1)

    result = solve(function, [2, 2, 2], BB_OUTPUT_TYPE="OBJ OBJ OBJ", MAX_BB_EVAL=150)
    seen = np.array([call.outputs for call in result.history])
    undominated = {
        tuple(row)
        for row in seen
        if not ((seen <= row).all(axis=1) & (seen < row).any(axis=1)).any()
    }
    assert set(map(tuple, front_of(result, 3))) == undominated and len(undominated) > 40


def test_a_run_with_no_budget_ends():
    result = solve(two_bowls, [3, 3], BB_OUTPUT_TYPE="OBJ OBJ")
    assert 50 < len(result.front) < result.evaluations < 2000


@pytest.mark.parametrize("extra", ["", "NB_THREADS_PARALLEL_EVAL 4", "DMULTIMADS_OPTIMIZATION yes"])
def test_the_display_and_the_files_hold_the_front(folder, extra):
    done = folder.run(f"{TWO}MAX_BB_EVAL 60\nSOLUTION_FILE s.txt\n{extra}", TWO_BOWLS)
    solution, report = np.loadtxt(folder / "s.0.txt"), folder.report()
    assert report["evaluations"] == 60 and len(solution) == len(report["front"]) > 5
    assert (np.diff(solution[:, 2]) > 0).all() and (np.diff(solution[:, 3]) < 0).all()
    stats = [line.split() for line in done.stdout.splitlines() if line.strip()[:1].isdigit()]
    _, *objectives, size = map(float, stats[-1])
    assert size == len(solution) and np.abs(solution[:, 2:] - objectives).sum(axis=1).min() < 1e-5


@pytest.mark.parametrize(
    ("lines", "budget"),
    [
        ("MULTI_OVERALL_BB_EVAL 30\nMAX_BB_EVAL 10", 30),
        ("MULTI_NB_MADS_RUNS 4\nMAX_BB_EVAL 10", 40),
    ],
)
def test_nomad_3_budgets(folder, lines, budget):
    folder.run(TWO + lines, TWO_BOWLS)
    assert folder.report()["evaluations"] == budget


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_front(folder):
    extra = f"{TWO}MAX_BB_EVAL 100\n"
    folder.run(extra, TWO_BOWLS)
    whole = folder.report()["front"]
    (folder / "p.0.journal").unlink()
    stall = "if [ $(wc -l < calls.log) = 18 ]; then sleep 5; fi\n"
    folder.problem(extra, LOG_CALL + stall + TWO_BOWLS, BASE)
    with folder.start("run", "p.txt") as run:
        wait_until(lambda: len(folder.lines("calls.log")) == 18)
        run.kill()
    folder.cli("run", "p.txt", "--resume")
    assert folder.report()["front"] == whole and len(folder.lines("calls.log")) == 101
