"""A real Slurm on this machine, private and bound to loopback.

The partition `pair` is two further daemons, which Slurm takes for nodes. As a script, this runs
the command that it is given there.
"""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

from support import ENVIRONMENT, wait_until

CONFIGURATION = """
ClusterName=nomadpy
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
GresTypes=gpu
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
SlurmdSpoolDir={home}/spool-%n
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd-%n.pid
SlurmctldLogFile={home}/slurmctld.log
SlurmdLogFile={home}/slurmd-%n.log
NodeName={host} NodeAddr=127.0.0.1 RealMemory=16000 Port={ports[1]} CPUs=8 Gres=gpu:2
NodeName=left NodeHostname={host} NodeAddr=127.0.0.1 RealMemory=16000 Port={ports[2]} CPUs=3
NodeName=right NodeHostname={host} NodeAddr=127.0.0.1 RealMemory=16000 Port={ports[3]} CPUs=3
PartitionName=main Nodes={host} Default=YES State=UP
PartitionName=pair Nodes=left,right State=UP
"""
# Slurm hands out any device as a GPU.
DEVICES = "NodeName={host} Name=gpu File=/dev/null\nNodeName={host} Name=gpu File=/dev/zero\n"


class Slurm:
    def __init__(self, home):
        self.environment = ENVIRONMENT | {"SLURM_CONF": str(home / "slurm.conf")}

    def __call__(self, *command, cwd=None):
        options = {"env": self.environment, "capture_output": True, "text": True, "timeout": 200}
        return subprocess.run(command, cwd=cwd, **options).stdout.strip()

    def jobs(self, states="PD,R"):
        return self("squeue", "-h", "-t", states, "-o", "%i").split()

    def wait_for_an_empty_queue(self):
        wait_until(lambda: not self("squeue", "-h"), 150, pause=0.3)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def started():
    with tempfile.TemporaryDirectory(prefix="slurm-") as name:
        home, daemons = Path(name), []
        home.chmod(0o755)
        host, ports = socket.gethostname().partition(".")[0], [free_port() for _ in range(4)]
        (home / "slurm.conf").write_text(CONFIGURATION.format(home=home, host=host, ports=ports))
        (home / "gres.conf").write_text(DEVICES.format(host=host))
        (home / "munge.key").write_bytes(os.urandom(128))
        (home / "munge.key").chmod(0o600)
        control = Slurm(home)
        munge = [f"--{part}-file={home}/munge.{part}" for part in ("key", "pid", "log", "seed")]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        try:
            for command in (
                ["munged", "-F", f"--socket={home}/munge.socket", *munge],
                ["slurmctld", "-D"],
                *(["slurmd", "-D", "-N", node] for node in (host, "left", "right")),
            ):
                daemons.append(subprocess.Popen(command, env=control.environment, **quiet))
                wait_until((home / "munge.socket").exists)
            wait_until(
                lambda: set(control("sinfo", "-h", "-o", "%t").split()) == {"idle"}, pause=0.3
            )
            yield control
            control("scancel", "--me")
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait(30)


if __name__ == "__main__":
    with started() as slurm:
        status = subprocess.run(sys.argv[1:], env=slurm.environment).returncode
    sys.exit(status)
