"""A real one-node Slurm, private to these tests and bound to loopback."""

import os
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from support import BOWL, ENVIRONMENT, LOG_CALL, ROOT, wait_until

pytestmark = pytest.mark.slurm

CONFIGURATION = """
ClusterName=nomadpy
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser=root
AuthInfo=socket={home}/munge.socket,cred_expire=5
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
ProctrackType=proctrack/pgid
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MpiDefault=none
ReturnToService=2
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
SlurmctldLogFile={home}/slurmctld.log
SlurmdLogFile={home}/slurmd.log
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=main Nodes={host} Default=YES State=UP
"""


class Slurm:
    def __init__(self, home):
        self.environment = ENVIRONMENT | {"SLURM_CONF": str(home / "slurm.conf")}

    def __call__(self, *command, cwd=None):
        options = {"env": self.environment, "capture_output": True, "text": True, "timeout": 200}
        return subprocess.run(command, cwd=cwd, **options).stdout.strip()

    def wait_for_an_empty_queue(self):
        wait_until(lambda: not self("squeue", "-h"), 150, pause=0.3)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture(scope="module")
def slurm():
    with tempfile.TemporaryDirectory(prefix="slurm-") as name:
        home, daemons = Path(name), []
        home.chmod(0o755)
        host, ports = socket.gethostname().partition(".")[0], [free_port(), free_port()]
        (home / "slurm.conf").write_text(CONFIGURATION.format(home=home, host=host, ports=ports))
        (home / "munge.key").write_bytes(os.urandom(128))
        (home / "munge.key").chmod(0o600)
        control = Slurm(home)
        munge = [f"--{part}-file={home}/munge.{part}" for part in ("key", "pid", "log", "seed")]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        try:
            for command in (
                ["munged", "-F", f"--socket={home}/munge.socket", *munge],
                ["slurmctld", "-D"],
                ["slurmd", "-D"],
            ):
                daemons.append(subprocess.Popen(command, env=control.environment, **quiet))
                wait_until((home / "munge.socket").exists)
            wait_until(lambda: control("sinfo", "-h", "-o", "%t") == "idle", pause=0.3)
            yield control
            control("scancel", "--me")
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait(30)


def test_batch_jobs_are_started_replaced_and_cancelled(folder, slurm):
    lose_job = '[ "$NOMADPY_TAG" = 9 ] && mkdir once 2>&- && scancel $SLURM_JOB_ID && sleep 600\n'
    line = "CLUSTER SLURM queue=main cores=2 memory=1GB walltime=00:10:00 host=127.0.0.1"
    folder.problem(f"{line}\nMAX_BB_EVAL 40", "echo $SLURM_JOB_ID >> jobs\n" + lose_job + BOWL)
    folder.cli("p.txt", env=slurm.environment)
    report = folder.report()
    assert (report["evaluations"], report["failures"]) == (40, {}) and report["f"] < 1e-6
    assert len(set(folder.lines("jobs"))) == 2
    wait_until(lambda: not slurm("squeue", "-h", "-t", "PD,R"), 20, pause=0.3)
    refused = folder.cli(
        "p.txt", "--set", line.replace("main", "absent"), env=slurm.environment, status=1
    )
    assert "invalid partition" in refused.stderr.lower()


def test_the_allocation_that_the_job_is_in(folder, slurm):
    script = "echo $SLURM_STEP_ID >> steps\n" + BOWL
    folder.problem("CLUSTER ALLOCATION host=127.0.0.1\nMAX_BB_EVAL 30", script)
    slurm("sbatch", "-n", "2", "--wrap", "nomadpy run p.txt", cwd=folder.path)
    slurm.wait_for_an_empty_queue()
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
