"""Several workers on one machine, and blocks."""

import io
import random
import signal
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from support import (
    BASE,
    BOWL,
    LOG_CALL,
    Folder,
    is_alive,
    points_of,
    rosenbrock,
    solve,
    sphere,
    wait_until,
)

from nomadpy.bench.parallel import time_to_solve
from nomadpy.bench.problems.large import g2
from nomadpy.core.problem import OutputType
from nomadpy.journal import format as journal_format
from nomadpy.simulator.answer import UnreadableError
from nomadpy.simulator.blocks import block_outcomes

UNEVEN = "sleep \"0.0$(od -An -N1 -tu1 /dev/urandom | awk '{ print $1 % 4 }')\"\n"
VALLEY = """awk '{ printf "%.17g\\n", 9 * ($2 - $1^2)^2 + ($1 - 2)^2 }' "$1" """


def journalled(folder):
    path = folder / "p.0.journal"
    return journal_format.read(io.BytesIO(path.read_bytes() if path.exists() else b""), "j").calls


def test_eight_calls_overlap_from_the_first(folder):
    meet = 'echo "$NOMADPY_WORKER $NOMADPY_TAG" >> met\n'
    meet += "until [ $(wc -l < met) -ge 8 ]; do sleep 0.02; done\n"
    extra = "LH_SEARCH 16 10\nNB_THREADS_OPENMP 8\nMAX_BB_EVAL 50\nBB_TIMEOUT 30"
    folder.run(extra, meet + LOG_CALL + BOWL, BASE.replace("X0", "#"))
    assert sorted(folder.lines("met")[:8]) == [f"{i} {i}" for i in range(8)]
    assert folder.report()["failures"] == {}
    assert len(set(folder.lines("calls.log"))) == len(folder.lines("calls.log")) == 50


def test_a_slow_call_holds_nobody_up_and_still_counts(folder):
    slow = 'if [ "$NOMADPY_TAG" = 2 ]; then\n'
    slow += "until [ $(wc -l < calls.log) -ge 40 ]; do sleep 0.02; done; echo -7; exit; fi\n"
    folder.problem("MAX_BB_EVAL 60\nBB_TIMEOUT 60", LOG_CALL + slow + VALLEY)
    folder.cli("p.txt", "--workers", "3")
    assert (folder.report()["f"], folder.report()["evaluations"]) == (-7, 60)


def test_synchronous_runs_are_repeatable(folder):
    extra = "ASYNCHRONOUS no\nNB_THREADS_PARALLEL_EVAL 4\nMAX_BB_EVAL 62\nHISTORY_FILE h.txt"
    folder.run(extra, UNEVEN + VALLEY)
    again = Folder(folder / "again")
    again.run(extra.replace("62", "30"), UNEVEN + VALLEY)
    assert again.cli("p.txt", "--resume", "--set", "MAX_BB_EVAL 62").stderr == ""
    assert folder.lines("h.0.txt") == again.lines("h.0.txt")


@pytest.mark.parametrize(
    "extra", ["", "ASYNCHRONOUS no", "BB_MAX_BLOCK_SIZE 3", "ALGORITHM PSD_MADS"]
)
@pytest.mark.slow
def test_killed_parallel_runs_repeat_no_finished_call(folder, extra):
    folder.problem(
        f"NB_THREADS_PARALLEL_EVAL 4\nMAX_BB_EVAL 90\n{extra}", LOG_CALL + UNEVEN + VALLEY
    )
    dice = random.Random(1)
    for last in (False, False, True):
        finished = {tuple(call.point) for call in journalled(folder)}
        made, run = len(folder.lines("calls.log")), folder.start("p.txt", "--resume")
        if not last:
            goal = made + dice.randrange(15, 30)
            wait_until(lambda: len(folder.lines("calls.log")) >= goal)  # noqa: B023
            run.kill()
        assert run.communicate()[1] == ""
        assert not finished & {
            tuple(map(float, x.split())) for x in folder.lines("calls.log")[made:]
        }
    assert len({tuple(call.point) for call in journalled(folder)}) == folder.report()["calls"] == 90


def test_a_signal_ends_every_call(folder):
    folder.problem(
        "", '[ "$NOMADPY_TAG" -lt 6 ] || { sleep 600 & echo $! >> hung; wait; }\n' + BOWL
    )
    run = folder.start("p.txt", "--workers", "3")
    wait_until(lambda: len(folder.lines("hung")) == 3)
    run.send_signal(signal.SIGTERM)
    assert "Blackbox evaluations:         6" in run.communicate()[0] and run.returncode == 143
    assert not any(map(is_alive, folder.lines("hung")))


def test_an_outage_is_noticed_by_many_workers(folder):
    down = '[ "$NOMADPY_TAG" -ge 0 -a "$NOMADPY_TAG" -lt 9 -o -e up ] || exit 1\n'
    folder.run("NB_THREADS_PARALLEL_EVAL 4\nMAX_BB_EVAL 80", down + VALLEY, status=1)
    folder.write("up", "")
    folder.cli("p.txt", "--resume")
    assert folder.report()["evaluations"] == 80 and folder.report()["failures"] == {}


BUSY_METHOD = """
    import os, signal, sys, time
    from nomadpy.run import runner
    from nomadpy.core.progress import Listener

    class Busy(Listener):
        def evaluated(self, evaluation, progress):
            open("busy", "w").close()
            deadline = time.monotonic() + 30
            while open("p.0.journal").read().count('"call"') < 3 and time.monotonic() < deadline:
                sum(range(10**5))
            os.kill(os.getpid(), signal.SIGKILL)

    runner.run("p.txt", None, sys.argv[1:], None, [Busy()])
"""
AFTER_THE_FIRST = '[ "$NOMADPY_TAG" = 0 ] || until [ -e busy ]; do sleep 0.02; done\n'


def test_calls_that_end_while_the_method_is_busy_are_journalled(folder):
    folder.problem("NB_THREADS_PARALLEL_EVAL 3\nMAX_BB_EVAL 9", LOG_CALL + AFTER_THE_FIRST + BOWL)
    busy = subprocess.run([sys.executable, folder.write("busy.py", BUSY_METHOD)], cwd=folder.path)
    assert busy.returncode == -signal.SIGKILL and len(journalled(folder)) == 3
    assert folder.cli("p.txt", "--resume").stderr == ""
    assert len(set(folder.lines("calls.log"))) == len(folder.lines("calls.log")) == 9


def test_a_block_is_journalled_before_its_failures_are_tried_again(folder):
    script = "grep -c '\"call\"' p.0.journal >> seen\n"
    script += """awk -v n=$(wc -l < seen) '{ print (NR == 1 && n < 3 ? "FAIL" : $1) }' "$1" """
    folder.run("BB_MAX_BLOCK_SIZE 4\nLH_EVAL 3\nMAX_BB_EVAL 4\nBB_RETRIES 2", script)
    assert folder.lines("seen") == ["0", "3", "3"]
    assert (folder.report()["evaluations"], folder.report()["failures"]) == (4, {})


def test_each_worker_has_its_own_persistent_program(folder):
    server = 'echo $NOMADPY_WORKER >> starts; while read -r x y; do sleep 0.01; echo "$x"; done'
    folder.run("BB_PERSISTENT yes\nNB_THREADS_PARALLEL_EVAL 3\nMAX_BB_EVAL 20", server)
    assert sorted(folder.lines("starts")) == ["0", "1", "2"]


def test_a_huge_block_size_keeps_to_the_budget(folder):
    script = 'wc -l < "$1" >> sizes\n' + BOWL
    folder.run("BB_MAX_BLOCK_SIZE 1000000\nLH_SEARCH 30 0\nMAX_BB_EVAL 71", script)
    sizes = list(map(int, folder.lines("sizes")))
    assert sizes[0] == 31 and sum(sizes) == 71 and len(sizes) < 15 and folder.report()["f"] < 1e-6
    folder.run("BB_MAX_BLOCK_SIZE 4\nMAX_BLOCK_EVAL 3", script)
    assert len(folder.lines("sizes")) == len(sizes) + 3


def test_answers_in_a_block():
    def read(text):
        outcomes = block_outcomes(io.BytesIO(text.encode()), (OutputType.OBJ,), 3)
        return [each.failure.value if each.failure else each.outputs[0] for each in outcomes]

    assert read("1\nFAIL\nREJECT\n") == [1, "nan", "rejected"]
    assert read("1\nerror in mesher\n3\n") == read("1\n\n3\n") == [1, "bad output", 3]
    assert read("1\n2\n") == [1, 2, "bad output"]
    assert read("banner\n1\n2\n3\nbye\n") == [1, 2, 3]
    with pytest.raises(UnreadableError, match="ambiguous"):
        read("banner\n1\noops\n3\n")


@pytest.mark.parametrize(
    "keywords", [{}, {"BB_INPUT_TYPE": "( I R R )"}, {"QUAD_MODEL_SEARCH": False}]
)
@pytest.mark.parametrize("workers", [5, 40])
@pytest.mark.slow
def test_constrained_problems_in_parallel(keywords, workers):
    keywords = keywords | {"NB_THREADS_PARALLEL_EVAL": workers, "ASYNCHRONOUS": False}
    keywords |= {"BB_OUTPUT_TYPE": "OBJ PB", "MAX_BB_EVAL": 1200}
    result = solve(lambda x: (x.sum(), x @ x - 3), [3, 2, 1], **keywords)
    assert result.feasible and result.f < (-2.5 if "QUAD_MODEL_SEARCH" in keywords else -2.999)
    assert len(np.unique(points_of(result), axis=0)) == len(result.history) <= 1200


@pytest.mark.parametrize("algorithm", ["MADS", "PSD_MADS"])
@pytest.mark.parametrize("workers", [1, 6, 40])
@pytest.mark.slow
def test_parallel_runs_end_by_themselves(algorithm, workers):
    keywords = {"ALGORITHM": algorithm, "NB_THREADS_PARALLEL_EVAL": workers, "ASYNCHRONOUS": False}
    assert solve(sphere, [0.3, 0.3], **keywords).f < 1e-8
    assert solve(sphere, [0, 0, 0], BB_INPUT_TYPE="* B", MAX_BB_EVAL=999, **keywords).f == 0


def test_more_workers_shorten_the_wait():
    names = ("MW07", "MW11", "MW19", "MW46")
    serial, eight, many = (
        sum(time_to_solve(n, "mw-smooth", name)[0] for name in names) for n in (1, 8, 64)
    )
    assert serial > 3 * eight and eight > many


@pytest.mark.parametrize(("n", "frame", "goal"), [(20, 2, -0.666), (50, 0.2, -0.75)])
@pytest.mark.slow
def test_psd_mads_beats_the_published_mean_on_g2_from_any_first_frame(n, frame, goal):
    keywords = {"LOWER_BOUND": 0, "UPPER_BOUND": 10, "BB_OUTPUT_TYPE": "OBJ EB EB"}
    keywords |= {"PSD_MADS_OPTIMIZATION": True, "INITIAL_FRAME_SIZE": frame, "MAX_BB_EVAL": 100 * n}
    assert np.mean([solve(g2, [5] * n, SEED=seed, **keywords).f for seed in range(3)]) < goal


def test_psd_mads_keywords(tmp_path):
    def origins(**keywords):
        keywords |= {"ALGORITHM": "PSD_MADS", "MAX_BB_EVAL": 400, "DISPLAY_ALL_EVAL": True}
        solve(rosenbrock, [0] * 12, STATS_FILE=f"{tmp_path}/t GEN_STEP DIRECTION", **keywords)
        rows = [line.split() for line in (tmp_path / "t").read_text().splitlines()]
        moved = max(
            sum(word != "0" for word in row[-12:]) for row in rows if row[0] == "subproblem"
        )
        return Counter(row[0] for row in rows), moved

    usual, moved = origins()
    assert moved == 2 and origins(PSD_MADS_NB_VAR_IN_SUBPROBLEM=4)[1] > 2
    assert origins(PSD_MADS_SUBPROBLEM_MAX_BB_EVAL=5)[0]["pollster"] > usual["pollster"]
    by_coverage = origins(PSD_MADS_ORIGINAL=False)[0]
    assert (
        usual
        != by_coverage
        != origins(PSD_MADS_ORIGINAL=False, PSD_MADS_SUBPROBLEM_PERCENT_COVERAGE=100)[0]
    )
    assert origins(PSD_MADS_NB_SUBPROBLEM=5)[0] != usual
