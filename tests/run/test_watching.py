"""Status, plots, what the report explains, and shell completion."""

import contextlib
import json
import subprocess
import sys
from pathlib import Path

import pytest
from support import BOWL, CONSTRAINED_BOWL, ENVIRONMENT, LOG_CALL, wait_until

from nomadpy.journal.file import Journal, JournalFile

NAMED = "VARIABLE_NAMES width height\nBB_OUTPUT_TYPE OBJ PB\n"


def status(folder):
    return json.loads(folder.cli("status", "p.txt", "--json").stdout)


@pytest.mark.slow
def test_status_of_a_running_a_killed_and_a_finished_run(folder):
    faults = "n=$(wc -l < calls.log)\n[ $n = 3 ] && exit 1\n"
    faults += "while [ -e hold -a $n = 9 ]; do sleep 0.1; done\n"
    folder.problem(NAMED + "MAX_BB_EVAL 30", LOG_CALL + faults + CONSTRAINED_BOWL)
    hold = folder.write("hold", "")
    with folder.start("run", "p.txt") as run:
        try:
            wait_until(lambda: len(folder.lines("calls.log")) == 9)
            running = status(folder)
        finally:
            run.kill()
            hold.unlink()
    assert (running["state"], running["evaluations"], running["budget"]) == ("running", 8, 30)
    assert running["failures"] == {"crash": 1} and running["seconds_left"] is not None
    assert "killed: continue with --resume" in folder.cli("status", "p.txt").stdout
    folder.cli("run", "p.txt", "--resume")
    finished = status(folder)
    assert (finished["state"], finished["seconds_left"]) == ("finished", 0)
    assert finished["best"] == dict(zip(["width", "height"], folder.report()["x"], strict=True))


@pytest.mark.parametrize(("budget", "stalled"), [(10, False), (90, True)])
def test_status_tells_a_stall(folder, budget, stalled):
    folder.run(f"MAX_BB_EVAL {budget}", BOWL)
    assert status(folder)["stalled"] is stalled


def test_status_before_a_run_says_so(folder):
    folder.problem()
    assert "has the run started" in folder.cli("status", "p.txt", status=1).stderr


@pytest.mark.slow
def test_plots_in_each_format(folder):
    folder.run(NAMED + "MAX_BB_EVAL 30\nNB_THREADS_PARALLEL_EVAL 2", CONSTRAINED_BOWL)
    assert folder.cli("plot", "p.txt").stdout.strip() == "p.0.png"
    assert (folder / "p.0.png").read_bytes().startswith(b"\x89PNG")
    folder.cli("plot", "p.txt", "-o", "new/p.pdf")
    assert (folder / "new/p.pdf").read_bytes().startswith(b"%PDF")
    folder.cli("plot", "p.txt", "-o", "p.svg")
    drawing = (folder / "p.svg").read_text().lower()
    assert all(word in drawing for word in ("width", "height", "infeasible", "worker", "violation"))
    assert ".svg" in folder.cli("plot", "p.txt", "-o", "p.doc", status=2).stderr


def test_the_report_explains_the_best_point(folder):
    blackbox = """awk '{ printf "%.17g %.17g %.17g\\n", 3*$1 - $2, $2 - 2, $1 - 4 }' "$1" """
    folder.run("VARIABLE_NAMES a b\nBB_OUTPUT_TYPE OBJ PB PB\nMAX_BB_EVAL 60", blackbox)
    report = folder.report()
    assert report["active_bounds"] == {"a": "lower"}
    assert report["active_constraints"] == ["output 1 (PB)"]
    assert [report["sensitivity"][name]["slope"] for name in "ab"] == pytest.approx([3, -1], 1e-3)
    assert sum(each["gain"] for each in report["searches"].values()) == pytest.approx(17.2)
    assert sum(each["calls"] for each in report["searches"].values()) == 60


@pytest.mark.parametrize(
    ("words", "offer"), [("nomadpy sta", "status"), ("nomadpy help MAX_BB_E", "MAX_BB_EVAL")]
)
def test_shell_completion(words, offer):
    request = {"_NOMADPY_COMPLETE": "bash_complete", "COMP_WORDS": words}
    request["COMP_CWORD"] = str(words.count(" "))
    program = Path(sys.executable).with_name("nomadpy")
    assert f"plain,{offer}\n" in subprocess.check_output(
        [program], env=ENVIRONMENT | request, text=True
    )


def test_status_says_what_a_live_run_waits_for(folder):
    folder.run("MAX_BB_EVAL 2")
    with contextlib.closing(JournalFile(folder / "p.0.journal")) as file:
        Journal(file).waiting("2 jobs in the queue")
        assert status(folder)["waiting_for"] == "2 jobs in the queue"
        assert "Waiting for   2 jobs in the queue" in folder.cli("status", "p.txt").stdout
    assert status(folder)["waiting_for"] is None
