"""A simulator that is down, and a region where it fails."""

import math

import pytest
from support import BASE, BOWL, LOG_CALL, Folder, solve, sphere, wait_until

import nomadpy

FILES = "HISTORY_FILE h.txt\nCACHE_FILE c.txt\n"
FAR = """awk '{ printf "%.17g\\n", 9 * ($2 - $1^2 / 9)^2 + ($1 - 21)^2 }' "$1" """
GRID = "DIMENSION 2\nX0 ( 0 0 )\nGRANULARITY * 1\nBB_EXE bb.sh\n"


def down(first, last=10**6, how="echo no licence >&2; exit 1"):
    test = f"n=$(wc -l < calls.log); [ $n -ge {first} -a $n -le {last} -a ! -e up ]"
    return f"{LOG_CALL}if {test}; then {how}; fi\n"


def assert_resumes_as_if_never_down(folder, extra, blackbox, base=BASE):
    assert not any("ERROR" in line or "FAILED" in line for line in folder.lines("c.txt"))
    folder.write("up", "")
    folder.cli("p.txt", "--resume")
    direct = Folder(folder / "direct")
    direct.run(extra, blackbox, base)
    assert folder.lines("h.0.txt") == direct.lines("h.0.txt")


def test_an_outage_stops_the_run_and_its_points_are_tried_again(folder):
    extra = "MAX_BB_EVAL 60\n" + FILES
    done = folder.run(extra, down(10) + BOWL, status=1)
    assert "25 calls in a row failed" in done.stderr and "no licence" in done.stderr
    assert_resumes_as_if_never_down(folder, extra, BOWL)


@pytest.mark.parametrize("how", ["exit 1", "echo NaN; exit", "echo No licence; exit"])
def test_an_outage_on_a_coarse_grid_is_no_convergence(folder, how):
    extra = "BB_MAX_FAILURE_STREAK 9999\n" + FILES
    assert "seems to be down" in folder.run(extra, down(13, how=how) + FAR, GRID, status=1).stderr
    assert_resumes_as_if_never_down(folder, extra, FAR, GRID)


def test_an_outage_that_lasts_to_the_end_of_the_budget(folder):
    folder.run("MAX_BB_EVAL 18\n" + FILES, down(13) + FAR, status=1)
    assert len(folder.lines("calls.log")) == 18 + 1
    assert_resumes_as_if_never_down(folder, "MAX_BB_EVAL 18\n" + FILES, FAR)


@pytest.mark.parametrize("ending", ["kill", "terminate"])
def test_a_run_that_is_cut_off_in_an_outage(folder, ending):
    extra = "MAX_BB_EVAL 30\n" + FILES
    folder.problem(extra, down(10, how="[ $n = 15 ] && sleep 600; exit 1") + FAR)
    run = folder.start("p.txt")
    wait_until(lambda: len(folder.lines("calls.log")) == 15)
    getattr(run, ending)()
    run.communicate()
    assert_resumes_as_if_never_down(folder, extra, FAR)
    assert len(folder.lines("calls.log")) == 30 + 6


@pytest.mark.parametrize(("last", "workers"), [(22, 1), (34, 1), (25, 3)])
def test_an_outage_that_ends_by_itself_costs_no_budget(folder, last, workers):
    extra = f"MAX_BB_EVAL 50\nNB_THREADS_PARALLEL_EVAL {workers}\n" + FILES
    assert "taken back" in folder.run(extra, down(10, last) + FAR).stderr
    failures = sum(folder.report()["failures"].values())
    assert folder.report()["evaluations"] == 50 and failures < workers
    assert len(folder.lines("c.txt")) == 2 + 50
    made = len(folder.lines("calls.log"))
    assert folder.cli("p.txt", "--resume", "--set", "MAX_BB_EVAL 55").stderr == ""
    assert len(folder.lines("calls.log")) == made + 5


def test_a_slow_success_does_not_hide_an_outage(folder):
    slow = '[ "$NOMADPY_TAG" != 8 ] || until [ $(wc -l < calls.log) -ge 16 ]; do sleep 0.01; done\n'
    failing = '[ "$NOMADPY_TAG" -ge 0 -a "$NOMADPY_TAG" -lt 9 -o -e up ] || exit 1\n'
    extra = "NB_THREADS_PARALLEL_EVAL 4\nLH_SEARCH 40 0\nMAX_BB_EVAL 50"
    folder.run(extra, LOG_CALL + slow + failing + BOWL, status=1)
    folder.write("up", "")
    folder.cli("p.txt", "--resume")
    assert folder.report()["evaluations"] == 50 and folder.report()["failures"] == {}


def test_a_failing_region_is_no_outage_and_is_checked_once(folder):
    only_x0 = LOG_CALL + 'grep -qx "0.1 0.1" "$1" && echo 1'
    folder.run("MAX_BB_EVAL 30\nBB_MAX_FAILURE_STREAK 5", only_x0)
    calls = folder.lines("calls.log")
    assert folder.report()["failures"] == {"crash": 29} and calls.count("0.1 0.1") == 3
    folder.cli("p.txt", "--resume")
    assert folder.lines("calls.log") == calls


def test_nans_before_any_success_are_no_outage(folder):
    extra = "LH_SEARCH 40 0\nMAX_BB_EVAL 45"
    folder.run(extra, down(1, 35, "echo NaN; exit") + BOWL)
    assert folder.report()["failures"] == {"nan": 35} and len(folder.lines("calls.log")) == 45


@pytest.mark.slow
def test_a_function_is_checked_within_its_budget_only():
    def run(budget):
        calls.clear()
        return solve(dying, [9, 9], GRANULARITY=1, MAX_BB_EVAL=budget)

    def dying(x):
        calls.append(x)
        return sphere(x) if len(calls) < 4 else math.nan

    calls = []
    with pytest.raises(nomadpy.RunError, match="seems to be down"):
        run(5000)
    for budget in (10, len(calls) - 1):
        run(budget)
        assert len(calls) == budget
