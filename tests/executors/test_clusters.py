"""Real Dask clusters on loopback, and what their calls are given."""

import os
import signal
import socket
import subprocess
import sys

import pytest
from distributed import LocalCluster
from support import BOWL, ENVIRONMENT, LOG_CALL, is_alive, wait_until
from test_workers import AFTER_THE_FIRST, BUSY_METHOD, journalled

from nomadpy.core.machine import usable_cores

LOOPBACK = "127.0.0.1"
HERE = f"CLUSTER ALLOCATION launcher=env host={LOOPBACK}"
THREADS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
NO_THREADS = {name: value for name, value in ENVIRONMENT.items() if name not in THREADS}


@pytest.fixture(scope="module")
def scheduler():
    options = {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster.scheduler_address


def test_calls_that_end_while_the_method_is_busy_are_journalled(folder, scheduler):
    extra = f"CLUSTER {scheduler}\nNB_THREADS_PARALLEL_EVAL 2"
    folder.problem(extra, AFTER_THE_FIRST + BOWL)
    script = folder.write("busy.py", BUSY_METHOD.replace("< 3", "< 2"))
    assert subprocess.run([sys.executable, script], cwd=folder.path).returncode == -signal.SIGKILL
    assert len(journalled(folder)) == 2


@pytest.mark.slow
def test_noisy_calls_get_their_own_seeds(folder, scheduler):
    log = 'echo "$NOMADPY_SEED" >> seeds\n'
    folder.run(f"CLUSTER {scheduler}\nNOISY yes\nMAX_BB_EVAL 20", LOG_CALL + log + BOWL)
    assert len(set(folder.lines("seeds"))) == 20 > len(set(folder.lines("calls.log")))


@pytest.mark.slow
def test_workers_lost_or_killed_by_the_simulator(folder, scheduler):
    script = """
        echo "$NOMADPY_TAG" >> tags
        if [ "$NOMADPY_TAG" = 5 ] && mkdir once 2>&-; then echo "$PPID $$" > victim; sleep 600; fi
        [ "$NOMADPY_TAG" = 24 ] && kill -9 $PPID
    """
    folder.problem(f"CLUSTER {scheduler}\nASYNCHRONOUS no\nMAX_BB_EVAL 25", script + BOWL)
    run = folder.start("p.txt")
    wait_until(lambda: folder.lines("victim"))
    worker, simulator = folder.lines("victim")[0].split()
    os.kill(int(worker), signal.SIGKILL)
    run.communicate(timeout=200)
    report = folder.report()
    assert (run.returncode, report["evaluations"], report["failures"]) == (0, 25, {"crash": 1})
    assert report["last_failures"]["crash"]["tag"] == 24 and report["f"] < 1e-3
    assert folder.lines("tags").count("5") == 2 and 2 <= folder.lines("tags").count("24") <= 5
    assert not is_alive(simulator)


def test_a_signal_ends_the_calls_on_the_workers(folder, scheduler):
    hang = '[ "$NOMADPY_TAG" -lt 4 -o -e go ] || { echo $$ >> hung; sleep 600; }\n'
    folder.problem(f"CLUSTER {scheduler}\nMAX_BB_EVAL 12", LOG_CALL + hang + BOWL)
    run = folder.start("p.txt", "--workers", "2")
    wait_until(lambda: folder.lines("hung"))
    run.terminate()
    assert run.communicate()[1] == "" and run.returncode == 143
    wait_until(lambda: not any(map(is_alive, folder.lines("hung"))))
    folder.write("go", "")
    assert folder.cli("p.txt", "--workers", "2", "--resume").stderr == ""
    assert folder.report()["evaluations"] == 12


def test_a_cluster_that_we_start_speaks_tls_and_cleans_up(folder):
    look = "cat nomadpy-tls-*/pilot.py > pilot; echo $PPID > pid; ls -ld nomadpy-tls-* > mode\n"
    folder.run(f"{HERE}\nMAX_BB_EVAL 8", look + BOWL)
    assert folder.report()["evaluations"] == 8 and not list(folder.path.glob("nomadpy-tls-*"))
    assert f"tls://{LOOPBACK}:" in (folder / "pilot").read_text()
    assert folder.lines("mode")[0].startswith("drwx------")
    wait_until(lambda: not is_alive(folder.lines("pid")[0]))


@pytest.mark.slow
def test_clusters_that_cannot_start(folder):
    with socket.socket() as unused:
        unused.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{unused.getsockname()[1]}"
        assert "cannot start CLUSTER" in folder.run(f"CLUSTER {address}", status=1).stderr
    assert (
        "false ended"
        in folder.run(f"CLUSTER ALLOCATION launcher=false host={LOOPBACK}", status=1).stderr
    )


def environment_of_a_call(folder, extra, environment):
    """Without the variables that are ours or a shell's."""
    folder.problem(f"{extra}\nMAX_BB_EVAL 1", "env -0 > seen\n" + BOWL)
    folder.cli("p.txt", env=environment)
    seen = dict(each.split("=", 1) for each in (folder / "seen").read_text().split("\0") if each)
    ignored = ("_", "SHLVL", "PWD", "OLDPWD")
    return {k: v for k, v in seen.items() if k not in ignored and not k.startswith("NOMADPY_")}


def test_a_call_gets_its_threads_and_set_up_and_nothing_of_dasks(folder):
    plain = environment_of_a_call(folder, "", NO_THREADS)
    setup = 'CLUSTER_SETUP export SOLVER="$(echo mumps) #5"'
    seen = environment_of_a_call(folder, f"{HERE} cores_per_call=4\n{setup}", NO_THREADS)
    assert seen == plain | {"SOLVER": "mumps #5"} | dict.fromkeys(THREADS, "4")


def test_the_nanny_of_a_users_own_cluster_does_not_reach_the_call(folder, scheduler):
    seen = environment_of_a_call(folder, f"CLUSTER {scheduler}", NO_THREADS)
    of_the_nanny = {*THREADS, "MALLOC_TRIM_THRESHOLD_", "PYTHONHASHSEED"} - ENVIRONMENT.keys()
    assert "PATH" in seen and not [k for k in seen if k in of_the_nanny or k.startswith("DASK_")]


def test_threads_that_the_user_has_set_stand(folder):
    lines = f"{HERE} cores_per_call=4\nCLUSTER_SETUP export OMP_NUM_THREADS=3"
    seen = environment_of_a_call(folder, lines, NO_THREADS)
    assert [seen.get(name) for name in THREADS] == ["3", None, None]


def test_check_leaves_a_simulator_that_needs_its_job_until_asked(folder):
    folder.problem(f"{HERE}\nCLUSTER_SETUP export SOLVER=mumps", "echo $SOLVER >> seen\n" + BOWL)
    assert "use --submit" in folder.cli("check", "p.txt").stdout and not folder.lines("seen")
    assert "X0 is feasible" in folder.cli("check", "p.txt", "--submit").stdout
    assert folder.lines("seen") == ["mumps"]


def test_more_threads_than_one_machine_has_cores_are_remarked_on(folder):
    cores = usable_cores()
    folder.problem(f"NB_THREADS_PARALLEL_EVAL {cores}")
    crowded, fitting = (
        folder.cli("check", "p.txt", "--no-eval", env=NO_THREADS | {THREADS[0]: count}).stderr
        for count in "21"
    )
    assert f"{cores} workers of 2 threads each exceed the {cores} cores" in crowded
    assert fitting == ""
