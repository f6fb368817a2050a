"""A real Dask cluster on loopback, and the job scripts of the batch systems."""

import contextlib
import os
import re
import shlex
import signal
import socket
import stat
import subprocess
import sys

import pytest
from distributed import LocalCluster
from support import BASE, BOWL, LOG_CALL, is_alive, wait_until
from test_workers import AFTER_THE_FIRST, BUSY_METHOD, journalled

from nomadpy import ParameterError
from nomadpy.executors.clusters import batch_cluster

LOOPBACK = "127.0.0.1"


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
    look = "ps -ww -o args= -p $(ps -o ppid= -p $PPID) > worker; echo $PPID > pid\n"
    look += "ls -ld nomadpy-tls-* > mode\n"
    folder.run(f"CLUSTER ALLOCATION launcher=env host={LOOPBACK}\nMAX_BB_EVAL 8", look + BOWL)
    assert folder.report()["evaluations"] == 8 and not list(folder.path.glob("nomadpy-tls-*"))
    assert f"tls://{LOOPBACK}:" in folder.lines("worker")[0]
    assert folder.lines("mode")[0].startswith("drwx------")
    wait_until(lambda: not is_alive(folder.lines("pid")[0]))


def test_clusters_that_cannot_start(folder):
    with socket.socket() as unused:
        unused.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{unused.getsockname()[1]}"
        assert "cannot start CLUSTER" in folder.run(f"CLUSTER {address}", status=1).stderr
    assert (
        "false ended"
        in folder.run(f"CLUSTER ALLOCATION launcher=false host={LOOPBACK}", status=1).stderr
    )


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("SLURM queue=short", ["#SBATCH -p short", "--cpus-per-task=4", "--mem=8G", "-t 01:30:00"]),
        ("PBS queue=short", ["#PBS -q short", "ncpus=4:mem=8", "walltime=01:30:00"]),
        ("SGE queue=short", ["#$ -q short", "-pe smp 4", "mem_free=8589934592", "h_rt=01:30:00"]),
        ("LSF queue=short", ["#BSUB -q short", "#BSUB -n 4", "#BSUB -M", "#BSUB -W 1:30"]),
        ("HTCONDOR", ["DaskWorkerCores = 4", "Memory = 8589934592", "execute_duration = 5400"]),
    ],
)
def test_job_scripts(folder, monkeypatch, kind, expected):
    place = folder / "my runs; $(touch owned)"
    place.mkdir()
    monkeypatch.chdir(place)
    options = f"cores=4 cores_per_call=2 memory=8GiB walltime=01:30:00 host={LOOPBACK}"
    cluster = folder.load(f"{BASE}CLUSTER {kind} {options}").settings.workers.cluster
    with contextlib.ExitStack() as resources:
        jobs = batch_cluster(cluster, resources)
        script = jobs.job_script()
        assert stat.S_IMODE(next(place.iterdir()).stat().st_mode) == 0o700
    assert all(part in script for part in [*expected, "tls://", "--nthreads 2 --no-dashboard"]), (
        script
    )
    if kind != "HTCONDOR":
        (line,) = re.findall("^cd .*", script, re.M)
        assert shlex.split(line) == ["cd", str(place)]
        subprocess.run(["bash", "-n"], input=script, text=True, check=True)


@pytest.mark.parametrize(
    "line",
    [
        "SLURM queue='a; rm x'",
        "SLURM walltime=soon",
        "SLURM colour=red",
        "SLRUM",
        "PBS cores=2 cores_per_call=4",
    ],
)
def test_options_that_would_not_stay_text_are_refused(folder, line):
    with pytest.raises(ParameterError, match=r"p.txt:6: CLUSTER"):
        folder.load(f"{BASE}CLUSTER {line}")
