"""A run shows where its outputs are read, and warns of those that never change."""

import pytest
from support import BASE, CONSTRAINED_BOWL

HEADING, WARNING = "Outputs are read from", "the same value at every call"
SOLVER = """
    echo call >> calls.log
    awk '{ print "step time = 1.0\\nnodes = 42\\nmass = " 1 + $1 + $2^2 + $3 "\\nsag = " $3 }' "$1"
"""
NAMED = """
    VARIABLE a FROM 0 TO 5
    VARIABLE b FROM 0 TO 5
    VARIABLE c FROM 0 TO 5
    BB_EXE bb.sh
    OUTPUT mass AFTER "mass"
    OUTPUT sag AFTER "sag"
    MINIMIZE mass
    MAX_BB_EVAL 10
"""
WRONG = 'OUTPUT volume AFTER "step time"\nOUTPUT count AFTER "nodes"\n'
FIT = "VARIABLE k FROM 0 TO 2\nBB_FUNCTION m.py:f\nFIT curve TO seen.csv\nMAX_BB_EVAL 6\n"


def sources(done):
    """The names under the heading, which comes once."""
    assert done.stderr.count(HEADING) == 1 and HEADING not in done.stdout
    return done.stderr.partition(HEADING)[2].partition("Warning")[0]


@pytest.mark.parametrize(
    "more",
    [
        "",
        "NB_THREADS_PARALLEL_EVAL 2",
        "DISPLAY_DEGREE 1",
        "DISPLAY_STATS BBE OBJ",
    ],
)
def test_the_sources_are_shown_once(folder, more):
    done = folder.run(more, SOLVER, NAMED)
    assert [row.split()[0] for row in sources(done).strip().splitlines()] == ["mass", "sag"]
    assert "sag = " in sources(done) and WARNING not in done.stderr


def test_they_come_from_a_cluster(folder):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **options) as dask:
        folder.write("in.template", "{{a:.2f}} {{b:6}} {{c}}\n")
        more = f"CLUSTER {dask.scheduler_address}\nBB_INPUT_TEMPLATE in.template"
        assert "sag = " in sources(folder.run(more, SOLVER, NAMED))


def test_they_come_from_the_first_new_call_that_succeeds(folder):
    folder.run("", SOLVER, NAMED)
    assert HEADING not in folder.cli("p.txt", "--resume").stderr
    folder.script('[ "$NOMADPY_TAG" = 10 ] && exit 1\necho "mass = 77.$NOMADPY_TAG"; echo sag = 1')
    assert "77.11" in sources(folder.cli("p.txt", "--resume", "--set", "MAX_BB_EVAL 14"))


def test_a_silent_run_and_plain_numbers_show_none(folder):
    assert folder.run("DISPLAY_DEGREE 0", SOLVER, NAMED).stderr == ""
    (folder / "p.0.journal").unlink()
    lines = "BB_OUTPUT_TYPE OBJ PB EXTRA_O\nMAX_BB_EVAL 9"
    assert folder.run(lines, f"{CONSTRAINED_BOWL}; echo 1", BASE).stderr == ""


def test_many_sources_are_cut_short(folder):
    lines = "".join(f'OUTPUT m{i} AFTER "mass"\n' for i in range(40))
    assert "and 22 more" in sources(folder.run(lines, SOLVER, NAMED))


def test_outputs_that_never_change_get_one_warning_before_the_budget_is_spent(folder):
    folder.problem(WRONG, f'[ "$NOMADPY_TAG" = 4 ] && exit 1\n{SOLVER}'.replace("    ", ""), NAMED)
    told = folder.cli("run", "p.txt").stderr
    assert told.count(WARNING) == 1
    warning = told.partition("volume and count have had")[2].partition("failed")[0]
    assert "step time = 1.0" in warning and "nodes = 42" in warning and "sag" not in warning
    assert told.index(WARNING) < told.index("failed")


@pytest.mark.parametrize(("calls", "warnings"), [(1, 0), (3, 1)])
def test_a_short_run_is_warned_at_its_end(folder, calls, warnings):
    folder.problem(WRONG, SOLVER, NAMED)
    done = folder.cli("run", "p.txt", "--set", f"MAX_BB_EVAL {calls}")
    assert done.stderr.count(WARNING) == warnings


def test_a_function_shows_its_pairing_and_a_curve_that_stays(folder):
    folder.write("seen.csv", "t,A,B\n0,1,1\n1,2,1\n")
    folder.write("m.py", "def f(k):\n    return {'t': [0, 1], 'A': [1, k], 'B': [3, 4]}\n")
    done = folder.run(FIT, base="")
    assert "simulated A" in sources(done) and "simulated B" in sources(done)
    assert ": simulated B has had the same value" in done.stderr


def test_a_long_vector_that_a_function_returns_is_watched(folder):
    returned = "{'cost': k * k, 'flat': [1.0] * 5000, 'last': [1.0] * 5000 + [k]}"
    folder.write("m.py", f"def f(k):\n    return {returned}\n")
    done = folder.run(FIT.replace("FIT curve TO seen.csv", "MINIMIZE cost"), base="")
    assert ": flat has had the same value" in done.stderr and HEADING not in done.stderr
