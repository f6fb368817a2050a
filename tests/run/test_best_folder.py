"""The work folder of the best call is kept, and never that of another call under its name."""

import os
import signal

import pytest
from support import wait_until

from nomadpy.run.runner import run

PROBLEM = """
    DIMENSION 1
    VARIABLE_NAMES x
    X0 ( 3 )
    BB_EXE bb.sh
    BB_INPUT_TEMPLATE deck.template
    OUTPUT cost AFTER "COST" IN result.txt
    OUTPUT size AFTER "SIZE"
    MINIMIZE cost
    CONSTRAINT size >= 1.5
    MAX_BB_EVAL 8
    DISPLAY_DEGREE 0
"""
SOLVER = """
    echo remark >&2
    awk '{ printf "COST = %.17g\\n", ($1 - 1)^2 > "result.txt"; print "SIZE =", $1 }' "$1"
"""
WORKDIR = "BB_WORKDIR case"


@pytest.fixture(autouse=True)
def inside(folder, monkeypatch):
    monkeypatch.chdir(folder.path)
    folder.write("case/mesh", "")
    folder.write("deck.template", "{{x}}\n")
    folder.problem("", SOLVER, PROBLEM)


def solved(folder, *overrides):
    return run(folder / "p.txt", overrides=overrides)[1]


def assert_is_kept(folder, progress):
    assert progress.best_folder == folder / "p.0.best"
    assert float(folder.lines("p.0.best/deck")[0]) == progress.best.x[0]
    assert float(folder.lines("p.0.best/result.txt")[0].split()[-1]) == progress.best.f
    assert folder.lines("p.0.best/stdout.log")[0].startswith("SIZE =")
    assert folder.lines("p.0.best/stderr.log") == ["remark"]
    assert not (folder / "p.0.best.staging").exists()


@pytest.mark.parametrize(
    "overrides", [[], [WORKDIR], ["BB_WORKDIR ."], [WORKDIR, "NB_THREADS_PARALLEL_EVAL 3"]]
)
def test_it_holds_the_deck_the_results_and_the_logs(folder, overrides):
    progress = solved(folder, *overrides)
    assert progress.best.tag > 0
    assert_is_kept(folder, progress)
    assert not [*folder.path.glob("p.0.best/*.best*"), *folder.path.glob("*.previous")]


def test_it_comes_from_a_cluster_whose_scratch_is_another_disk(folder):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    scratch = ["TMP_DIR /dev/shm"] * os.path.isdir("/dev/shm")
    with distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **options) as dask:
        progress = solved(folder, WORKDIR, f"CLUSTER {dask.scheduler_address}", *scratch)
    assert_is_kept(folder, progress)


def test_a_resume_finds_it_and_a_rescoring_sets_it_aside(folder):
    solved(folder, WORKDIR)
    assert_is_kept(folder, solved(folder, WORKDIR, "RESUME yes"))
    rescored = solved(folder, WORKDIR, "RESUME yes", "CONSTRAINT size >= 2.9")
    assert rescored.best_folder is None and not (folder / "p.0.best").exists()
    assert_is_kept(folder, solved(folder, WORKDIR, "RESUME yes"))


def test_a_kill_between_the_journal_and_the_renaming_loses_nothing(folder):
    solved(folder, WORKDIR)
    key = (folder / "p.0.best/.nomadpy-call").read_text()
    folder.write("p.0.best.staging/.nomadpy-call", "")
    folder.write("p.0.best.staging/half/copied", "")
    (folder / "p.0.best").rename(folder / f"p.0.best.staging/{key}")
    assert_is_kept(folder, solved(folder, WORKDIR, "RESUME yes"))


def test_it_survives_a_kill(folder):
    hang = f'[ "$NOMADPY_TAG" = 5 ] && mkdir {folder / "hung"} && sleep 60\n'
    folder.problem(WORKDIR, hang + SOLVER, PROBLEM)
    with folder.start("run", "p.txt") as process:
        wait_until((folder / "hung").exists)
        process.send_signal(signal.SIGKILL)
    assert (folder / "p.0.best/deck").exists()
    assert_is_kept(folder, solved(folder, "RESUME yes"))


def test_a_folder_of_the_users_is_left_alone(folder, caplog):
    folder.write("p.0.best/notes.txt", "mine")
    assert solved(folder, WORKDIR).best_folder is None
    assert os.listdir(folder / "p.0.best") == ["notes.txt"]
    assert "not one that nomadpy made" in caplog.text
