"""Runs on a real one-node Slurm."""

import json
import re
import shutil
import subprocess
import urllib.request

import one_node_slurm
import pytest
from support import BOWL, LOG_CALL, ROOT, wait_until

pytestmark = pytest.mark.slurm

JOBS = "CLUSTER SLURM host=127.0.0.1 memory=1GB"
QUIETEST = -42.5416  # dB, from the normal equations: the side lobes' power is quadratic
# As a module would, it puts MPICH first on the path.
MODULE_LOAD = 'CLUSTER_SETUP export PATH="$PWD/mpich:$PATH"'


@pytest.fixture(scope="module")
def daemons():
    with one_node_slurm.started() as slurm:
        yield slurm


@pytest.fixture
def slurm(daemons):
    yield daemons
    daemons("scancel", "--me")
    daemons("scontrol", "update", "PartitionName=main", "State=UP")
    daemons.wait_for_an_empty_queue()


@pytest.fixture
def run(folder, slurm):
    """Starts a run in the background, and ends it if the test does not."""
    started = []

    def start(*arguments):
        started.append(folder.start("run", "p.txt", *arguments, env=slurm.environment))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def examples(folder):
    ignored = shutil.ignore_patterns("build", "results", "*.0.*")
    for name in ("params", "blackboxes"):
        shutil.copytree(ROOT / name, folder / name, ignore=ignored)
    targets = [f"blackboxes/build/antenna_{kind}" for kind in ("openmp", "mpi")]
    command = ["make", "-f", ROOT / "Makefile", "MPI_FORTRAN=mpif90.mpich", *targets]
    subprocess.run(command, cwd=folder.path, check=True, capture_output=True)
    (folder / "mpich").mkdir()
    for name, program in (("mpirun", "mpirun.mpich"), ("hydra_pmi_proxy",) * 2):
        (folder / "mpich" / name).symlink_to(shutil.which(program))
    return folder


def on_loopback(folder, example):
    """The example's own CLUSTER line, and a history of its outputs."""
    line = re.search(r"(?m)^CLUSTER .*", (folder / example).read_text())[0]
    return [example, "--set", f"{line} host=127.0.0.1", "--set", f"HISTORY_FILE {folder / 'h.txt'}"]


def last_outputs(folder):
    return [float(line.split()[-1]) for line in folder.lines("h.txt")]


def in_a_job(folder, slurm, *options, command="nomadpy run p.txt"):
    slurm("sbatch", "--output=job.out", *options, "--wrap", command, cwd=folder.path)
    slurm.wait_for_an_empty_queue()
    return (folder / "job.out").read_text()


def succeeds(process):
    out, err = process.communicate(timeout=200)
    assert process.returncode == 0, out + err
    return out + err


def test_the_openmp_example_gets_its_threads(examples, slurm):
    examples.cli("run", *on_loopback(examples, "params/openmp.txt"), env=slurm.environment)
    assert examples.report("params/openmp.0.report.yaml")["f"] == pytest.approx(QUIETEST, abs=0.05)
    assert last_outputs(examples) == [4] * 200
    wait_until(lambda: not slurm.jobs(), 20, pause=0.3)


@pytest.mark.parametrize("launcher", ["mpirun", "srun -n 2 --mpi=pmi2"])
def test_the_mpi_example_in_jobs(examples, slurm, launcher):
    program = f"{launcher} {examples / 'blackboxes/build/antenna_mpi'}"
    changes = [MODULE_LOAD, "MAX_BB_EVAL 8", *[f'BB_EXE "${program}"'] * (launcher != "mpirun")]
    options = [word for change in changes for word in ("--set", change)]
    examples.cli("run", *on_loopback(examples, "params/mpi.txt"), *options, env=slurm.environment)
    assert last_outputs(examples) == [2] * 8


@pytest.mark.parametrize("launcher", ["mpirun", "srun --mpi=pmi2"])
def test_two_mpi_calls_at_once_in_an_allocation(examples, slurm, launcher):
    # The ranks of calls 1 and 2 wait for each other, so they must all be running at once.
    rank = """
        [ "$NOMADPY_TAG" = 1 -o "$NOMADPY_TAG" = 2 ] && echo "$NOMADPY_TAG" >> ranks &&
            until [ "$(wc -l < ranks)" = 4 ]; do sleep 0.1; done
        exec blackboxes/build/antenna_mpi "$1"
    """
    examples.script(rank, "rank.sh")
    text = "DIMENSION 7\nX0 * 0.8\nBB_OUTPUT_TYPE OBJ EXTRA_O\nMAX_BB_EVAL 8\n"
    text += "HISTORY_FILE h.txt\nADD_SEED_TO_FILE_NAMES no\n"
    text += "CLUSTER ALLOCATION tasks_per_call=2\nBB_TIMEOUT 60\n"
    examples.write("p.txt", f'{text}{MODULE_LOAD}\nBB_EXE "${launcher} ./rank.sh"')
    said = in_a_job(examples, slurm, "--ntasks=4", "--mem-per-cpu=100")
    assert last_outputs(examples) == [2] * 8, said
    assert sorted(examples.lines("ranks")) == ["1", "1", "2", "2"]


# Each task of a call notes its node. The first one answers.
TASK = f"""
    echo $SLURMD_NODENAME >> nodes.$NOMADPY_TAG
    [ $NOMADPY_TAG -gt 2 ] || until [ $(cat nodes.* | wc -l) -ge $TOGETHER ]; do sleep 0.1; done
    [ $SLURM_PROCID != 0 ] || {BOWL}
"""
ON_TASKS = 'DIMENSION 2\nX0 * 0\nBB_EXE "$srun bb.sh"\nBB_TIMEOUT 30\nMAX_BB_EVAL 6\n'


def test_a_call_spans_the_nodes_of_its_job(folder, slurm):
    lines = f"{JOBS} queue=pair tasks_per_call=4\nCLUSTER_SETUP export TOGETHER=4"
    folder.problem(lines, TASK, ON_TASKS)
    folder.cli("p.txt", env=slurm.environment)
    for tag in range(6):
        assert len(nodes := folder.lines(f"nodes.{tag}")) == 4 and set(nodes) == {"left", "right"}


def test_calls_share_out_the_nodes_of_an_allocation(folder, slurm):
    lines = "CLUSTER ALLOCATION tasks_per_call=2\nCLUSTER_SETUP export TOGETHER=6"
    folder.problem(lines, TASK, ON_TASKS)
    said = in_a_job(folder, slurm, "--partition=pair", "--ntasks=6", "--mem-per-cpu=100")
    assert not folder.report()["failures"], said
    shares = sorted(sorted(folder.lines(f"nodes.{tag}")) for tag in range(3))
    assert shares == [["left", "left"], ["left", "right"], ["right", "right"]]


@pytest.mark.parametrize("is_allocation", [False, True])
def test_simultaneous_calls_get_a_gpu_each(folder, slurm, is_allocation):
    script = """
        echo "$CUDA_VISIBLE_DEVICES" >> gpus
        until [ $(wc -l < gpus) -ge 2 ]; do sleep 0.1; done
    """
    cluster = "CLUSTER ALLOCATION host=127.0.0.1" if is_allocation else f"{JOBS} cores=2"
    folder.problem(f"{cluster} gpus_per_call=1\nBB_TIMEOUT 30\nMAX_BB_EVAL 2", script + BOWL)
    if is_allocation:
        in_a_job(folder, slurm, "--ntasks=2", "--gpus=2")
    else:
        folder.cli("p.txt", env=slurm.environment)
    assert sorted(folder.lines("gpus")) == ["0", "1"]


def test_the_simulator_sees_what_a_job_script_would(folder, slurm):
    folder.write(
        "dask/jobqueue.yaml",
        """
        jobqueue:
          slurm:
            job-script-prologue: ["export SITE=from-yaml"]
            job-extra-directives: ["--comment=from-yaml"]
        """,
    )
    lines = 'CLUSTER_SETUP export SOLVER="$SITE and $((6 * 7))"\nCLUSTER_DIRECTIVE --nice=7\n'
    script = "env > ours; scontrol show job $SLURM_JOB_ID > job\n" + BOWL
    folder.problem(f"{JOBS}\n{lines}MAX_BB_EVAL 1", script)
    slurm.environment["DASK_CONFIG"] = str(folder / "dask")
    try:
        assert "--nice=7" in folder.cli("check", "p.txt", env=slurm.environment).stdout
        assert not (folder / "ours").exists() and not slurm.jobs()
        done = folder.cli("check", "p.txt", "--submit", env=slurm.environment)
        in_a_job(folder, slurm, command="env > theirs")
    finally:
        del slurm.environment["DASK_CONFIG"]
    assert "X0 is feasible" in done.stdout and "SOLVER=from-yaml and 42" in folder.lines("ours")
    job = (folder / "job").read_text().split()
    assert {"Nice=7", "Comment=from-yaml", "TimeLimit=UNLIMITED"} <= set(job)
    ours, theirs = ({line.split("=")[0] for line in folder.lines(f)} for f in ("ours", "theirs"))
    added = {name for name in ours - theirs if not re.match("SLURM_|SRUN_|NOMADPY_", name)}
    assert added - {"OLDPWD", "_", "SHLVL"} == {"SITE", "SOLVER"}


def test_a_job_cancelled_while_it_waits_is_replaced(folder, slurm, run):
    slurm("scontrol", "update", "PartitionName=main", "State=DOWN")
    folder.problem(f"{JOBS}\nMAX_BB_EVAL 5")
    process = run()
    wait_until(slurm.jobs, pause=0.2)
    (first,) = slurm.jobs()
    slurm("scancel", first)
    wait_until(lambda: slurm.jobs() not in ([], [first]), pause=0.2)
    words = f"job {slurm.jobs()[0]}: PENDING (PartitionDown)"
    wait_until(lambda: words in folder.cli("status", "p.txt").stdout, pause=2)
    assert words in json.loads(folder.cli("status", "p.txt", "--json").stdout)["waiting_for"]
    slurm("scontrol", "update", "PartitionName=main", "State=UP")
    assert words in succeeds(process)
    assert folder.report()["evaluations"] == 5


def test_a_point_that_kills_its_worker_fails_alone(folder, slurm):
    kill = """
        [ "$NOMADPY_TAG" = 3 ] && grep -q -e --worker /proc/$PPID/cmdline &&
            echo >> kills && kill -9 $PPID
        sleep 0.3
    """
    folder.problem(f"{JOBS} cores=4\nMAX_BB_EVAL 16", kill + LOG_CALL + BOWL)
    folder.cli("p.txt", env=slurm.environment)
    report = folder.report()
    assert (report["evaluations"], report["failures"]) == (16, {"crash": 1})
    assert len(folder.lines("kills")) == 3


def test_a_job_that_dies_early_stops_the_run_with_its_log(folder, slurm):
    folder.problem(f"{JOBS}\nCLUSTER_SETUP load-the-solver || exit 1")
    said = folder.cli("p.txt", env=slurm.environment, status=1).stderr
    assert "FAILED" in said and "load-the-solver: command not found" in said


def test_a_job_near_its_wall_time_takes_no_call(folder, slurm):
    # Its limit is a minute, and the first job has spent most of that when its worker comes.
    setup = "CLUSTER_SETUP mkdir late 2>&- && sleep 35"
    script = 'echo "$NOMADPY_TAG $SLURM_JOB_ID" >> starts; sleep 4\n' + BOWL
    folder.problem(f"{JOBS} walltime=00:01:00\n{setup}\nMAX_BB_EVAL 6", script)
    folder.cli("p.txt", env=slurm.environment)
    tags, jobs = zip(*map(str.split, folder.lines("starts")), strict=True)
    assert tags == tuple("012345") and len(set(jobs)) == 2


def test_jobs_that_are_not_needed_are_released(folder, slurm, run):
    script = '[ "$NOMADPY_TAG" = 4 ] && until [ -e go ]; do touch last; sleep 0.2; done\n' + BOWL
    folder.problem(f"{JOBS}\nMAX_BB_EVAL 5", script)
    process = run("--workers", "3")
    wait_until(lambda: (folder / "last").exists() and len(slurm.jobs()) == 1, pause=0.3)
    folder.write("go", "")
    succeeds(process)


def test_only_loopback_is_open_and_a_kill_leaves_nothing(folder, slurm, run):
    port = one_node_slurm.free_port()
    folder.problem(f"{JOBS} dashboard={port}", "echo $PPID > worker; sleep 600")
    process = run()
    wait_until(lambda: folder.lines("worker"))
    sockets = slurm("ss", "--no-header", "-ltnup").splitlines()
    for pid in (process.pid, *folder.lines("worker")):
        hosts = {line.split()[4].rpartition(":")[0] for line in sockets if f"pid={pid}," in line}
        assert hosts == {"127.0.0.1"}
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert b"Bokeh" in direct.open(f"http://127.0.0.1:{port}/status", timeout=60).read()
    assert list(folder.path.glob("nomadpy-tls-*/key.pem"))
    process.kill()
    wait_until(lambda: not slurm.jobs() and not list(folder.path.glob("nomadpy-tls-*")), pause=0.3)


def test_a_job_cancelled_while_it_runs_is_replaced(folder, slurm):
    lose_job = '[ "$NOMADPY_TAG" = 9 ] && mkdir once 2>&- && scancel $SLURM_JOB_ID && sleep 600\n'
    line = "CLUSTER SLURM queue=main cores=2 memory=1GB walltime=00:10:00 host=127.0.0.1"
    folder.problem(f"{line}\nMAX_BB_EVAL 40", "echo $SLURM_JOB_ID >> jobs\n" + lose_job + BOWL)
    folder.cli("p.txt", env=slurm.environment)
    report = folder.report()
    assert (report["evaluations"], report["failures"]) == (40, {}) and report["f"] < 1e-6
    assert len(set(folder.lines("jobs"))) == 2
    wait_until(lambda: not slurm.jobs(), 20, pause=0.3)
    refused = folder.cli(
        "p.txt",
        "--set",
        line.replace("main", "absent"),
        "--set",
        "SEED 1",
        env=slurm.environment,
        status=1,
    )
    assert "invalid partition" in refused.stderr.lower()


def test_the_allocation_that_the_job_is_in(folder, slurm):
    script = "echo $SLURM_STEP_ID >> steps\n" + BOWL
    folder.problem("CLUSTER ALLOCATION host=127.0.0.1\nMAX_BB_EVAL 30", script)
    in_a_job(folder, slurm, "--ntasks=2")
    assert folder.report()["evaluations"] == 30 and set(folder.lines("steps")) == {"0"}


def test_the_requeueing_script_resumes(folder, slurm):
    hang = (
        '[ "$NOMADPY_TAG" -lt 10 -o -n "$SLURM_RESTART_COUNT" ] || { echo >> hung; sleep 600; }\n'
    )
    folder.problem("MAX_BB_EVAL 30", hang + LOG_CALL + BOWL)
    script = ROOT / "params/slurm-requeue.sh"
    job = slurm("sbatch", "--parsable", "--time=10", script, "p.txt", cwd=folder.path)
    wait_until(lambda: len(folder.lines("hung")) == 4)
    # With a limit of two minutes, Slurm's own warning signal is due at once.
    slurm("scontrol", "update", f"JobId={job}", "TimeLimit=2")
    # Slurm holds a requeued job for cred_expire seconds: time to restore its limit.
    wait_until(lambda: slurm("squeue", "-h", "-j", job, "-o", "%T") == "PENDING", 90, pause=0.1)
    slurm("scontrol", "update", f"JobId={job}", "TimeLimit=10")
    wait_until(lambda: folder.report()["status"] == "finished", 180, pause=0.3)
    slurm.wait_for_an_empty_queue()
    assert folder.report()["evaluations"] == 30
    assert len(set(folder.lines("calls.log"))) == len(folder.lines("calls.log")) == 30
    assert "Signal SIGUSR1" in (folder / f"slurm-{job}.out").read_text()


def test_the_array_script_runs_each_seed(folder, slurm):
    folder.problem("MAX_BB_EVAL 5")
    slurm("sbatch", "--array=3-4", ROOT / "params/slurm-array.sh", "p.txt", cwd=folder.path)
    slurm.wait_for_an_empty_queue()
    assert [folder.report(f"p.{seed}.report.yaml")["seed"] for seed in (3, 4)] == [3, 4]
