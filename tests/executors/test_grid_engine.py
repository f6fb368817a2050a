"""A real one-node Grid Engine, private to these tests, in a network that has only loopback."""

import os
import re
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from support import BOWL, COMMAND, ENVIRONMENT, wait_until

pytestmark = pytest.mark.slurm

PROGRAMS, DEFAULTS = Path("/usr/lib/gridengine"), Path("/usr/share/gridengine")  # Debian's
# The daemons listen on every address, and need a host name that their address resolves to.
UNSHARE = ["unshare", "--net", "--uts", "sh", "-ec"]
NETWORK = "ip link set lo up; hostname localhost"
CLUSTER = "CLUSTER SGE queue=main host=127.0.0.1"


def with_settings(text, **settings):
    """Grid Engine's files have a name and a value on each line."""
    for name, value in settings.items():
        text, count = re.subn(rf"(?m)^{name}\s.*", f"{name} {value}", text)
        assert count == 1, name
    return text


class GridEngine:
    def __init__(self, home, namespace_holder):
        self.home = home
        self.enter = ["nsenter", f"--target={namespace_holder}", "--net", "--uts"]
        self.environment = ENVIRONMENT | {"SGE_ROOT": str(home), "SGE_CELL": "default"}
        self.environment |= {"SGE_QMASTER_PORT": "6444", "SGE_EXECD_PORT": "6445"}

    def __call__(self, *command, cwd=None, status=0):
        options = {"env": self.environment, "capture_output": True, "text": True, "timeout": 200}
        done = subprocess.run([*self.enter, *command], cwd=cwd, **options)
        assert status in (None, done.returncode), done.stdout + done.stderr
        return done

    def file(self, text):
        (path := self.home / "settings").write_text(text)
        return path

    def create_cell(self):
        home, common = self.home, self.home / "default/common"
        for path in (common, home / "spool", home / "qmaster/job_scripts", home / "execd"):
            path.mkdir(parents=True)
        for name in ("bin", "lib", "util", "utilbin"):
            (home / name).symlink_to(f"/var/lib/gridengine/{name}")
        (common / "act_qmaster").write_text("localhost\n")
        bootstrap = with_settings(
            (DEFAULTS / "default-bootstrap").read_text(),
            admin_user="none",
            spooling_params=home / "spool",
            qmaster_spool_dir=home / "qmaster",
        )
        (common / "bootstrap").write_text(bootstrap)
        configuration = with_settings(
            (DEFAULTS / "default-configuration").read_text(),
            execd_spool_dir=home / "execd",
            mailer="/bin/true",
            min_uid=0,
            min_gid=0,
            load_report_time="00:00:02",
            execd_params="ENABLE_ADDGRP_KILL=false",  # another cell may use the same group ids
        )
        self(PROGRAMS / "spoolinit", "berkeleydb", "libspoolb", home / "spool", "init")
        self(PROGRAMS / "spooldefaults", "configuration", self.file(configuration))
        self(PROGRAMS / "spooldefaults", "complexes", DEFAULTS / "util/resources/centry")
        self(PROGRAMS / "spooldefaults", "usersets", DEFAULTS / "util/resources/usersets")
        self(PROGRAMS / "spooldefaults", "managers", "root")

    def start(self, name, resources):
        log = resources.enter_context((self.home / f"{name}.log").open("w"))
        in_foreground = self.environment | {"SGE_ND": "1"}
        daemon = subprocess.Popen([*self.enter, name], env=in_foreground, stdout=log, stderr=log)
        resources.callback(daemon.wait)
        resources.callback(daemon.kill)  # an orderly end takes long, and nothing is to be kept

    def create_queue(self):
        self("qconf", "-as", "localhost")
        scheduler = with_settings(
            self("qconf", "-ssconf").stdout, schedule_interval="0:0:1", job_load_adjustments="NONE"
        )
        self("qconf", "-Msconf", self.file(scheduler))
        self("qconf", "-Ap", self.file(PARALLEL_ENVIRONMENT))
        queue = with_settings(
            self("qconf", "-sq").stdout,
            qname="main",
            hostlist="localhost",
            slots=8,
            pe_list="smp",
            load_thresholds="NONE",
        )
        self("qconf", "-Aq", self.file(queue))

    def wait_for_an_empty_queue(self):
        wait_until(lambda: not self("qstat").stdout, pause=0.3)

    def delete_jobs(self):
        self("qdel", "-u", "root", status=None)
        self.wait_for_an_empty_queue()

    def run(self, folder, status=0):
        return self(*COMMAND, "run", "p.txt", cwd=folder.path, status=status)


PARALLEL_ENVIRONMENT = """pe_name smp
slots 8
user_lists NONE
xuser_lists NONE
start_proc_args NONE
stop_proc_args NONE
allocation_rule $pe_slots
control_slaves FALSE
job_is_first_task TRUE
urgency_slots min
accounting_summary FALSE
qsort_args NONE
"""


@pytest.fixture(scope="module")
def sge():
    needed = (PROGRAMS / "sge_qmaster", PROGRAMS / "sge_execd", "qsub", "unshare", "nsenter", "ip")
    if missing := [str(name) for name in needed if not shutil.which(name)]:
        pytest.skip(f"needs Debian's Grid Engine and iproute2; missing: {', '.join(missing)}")
    tried = subprocess.run([*UNSHARE, NETWORK], capture_output=True, text=True)
    if tried.returncode or os.geteuid():
        pytest.skip(f"needs root, and a network namespace: {tried.stderr.strip()}")
    with ExitStack() as resources:
        home = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="sge-")))
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = subprocess.Popen([*UNSHARE, f"{NETWORK}; echo ready; exec cat"], **pipes)
        resources.enter_context(holder)
        assert holder.stdout.readline() == b"ready\n"
        control = GridEngine(home, holder.pid)
        control.create_cell()
        control.start("sge_qmaster", resources)
        wait_until(lambda: not control("qconf", "-sh", status=None).returncode, 30, pause=0.3)
        control.create_queue()
        control.start("sge_execd", resources)
        resources.callback(control.delete_jobs)
        yield control


def test_calls_get_their_threads_and_set_up_and_a_deleted_job_is_replaced(folder, sge):
    lines = f"""
        {CLUSTER} cores=4 cores_per_call=2 memory=100MB walltime=00:10:00
        CLUSTER_SETUP export SOLVER=$(echo mumps)
        CLUSTER_DIRECTIVE -v LICENCE=site
        MAX_BB_EVAL 40
    """
    script = """
        echo $JOB_ID $NSLOTS $OMP_NUM_THREADS $SOLVER $LICENCE >> seen
        [ "$NOMADPY_TAG" = 9 ] && mkdir once 2>&- && qdel $JOB_ID && sleep 100
    """
    folder.problem(lines, script + BOWL)
    sge.run(folder)
    report = folder.report()
    assert (report["evaluations"], report["failures"]) == (40, {}) and report["f"] < 1e-3
    jobs, given = zip(*(line.split(" ", 1) for line in folder.lines("seen")), strict=True)
    assert len(set(jobs)) == 2 and set(given) == {"4 2 mumps site"}
    sge.wait_for_an_empty_queue()
    assert not list(folder.path.glob("nomadpy-tls-*"))


def test_a_refused_job_stops_the_run_with_grid_engines_words(folder, sge):
    folder.problem(CLUSTER.replace("main", "absent"))
    assert 'unknown queue "absent"' in sge.run(folder, status=1).stderr


def test_a_job_that_dies_in_its_set_up_is_reported_with_its_log(folder, sge):
    folder.problem(f"{CLUSTER}\nCLUSTER_SETUP echo no licence >&2; exit 1")
    said = sge.run(folder, status=1).stderr
    assert "before its worker connected" in said and "no licence" in said


def test_a_job_deleted_while_it_waits_is_replaced(folder, sge):
    folder.problem(f"{CLUSTER}\nMAX_BB_EVAL 3", "echo $JOB_ID >> jobs\n" + BOWL)
    sge("qmod", "-d", "main")
    with ThreadPoolExecutor() as pool:
        run = pool.submit(sge.run, folder)
        try:
            wait_until(lambda: " qw " in sge("qstat").stdout, pause=0.3)
            first = sge("qstat").stdout.splitlines()[-1].split()[0]
            sge("qdel", first)
        finally:
            sge("qmod", "-e", "main")
        run.result()
    assert folder.report()["evaluations"] == 3 and first not in folder.lines("jobs")


@pytest.mark.skipif(not shutil.which("mpirun"), reason="needs MPICH or Open MPI")
def test_a_call_starts_its_own_ranks(folder, sge):
    lines = f"""
        {CLUSTER} tasks_per_call=2 pe=smp
        CLUSTER_SETUP export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
        MAX_BB_EVAL 1
    """
    folder.script("echo ${OMPI_COMM_WORLD_RANK:-$PMI_RANK} $NSLOTS >> ranks", "rank.sh")
    folder.problem(lines, 'mpirun -n "$NOMADPY_TASKS" ./rank.sh || exit\n' + BOWL)
    sge.run(folder)
    assert sorted(folder.lines("ranks")) == ["0 2", "1 2"]


def test_a_job_that_cannot_be_started_stops_the_run_with_the_reason(folder, sge):
    folder.problem(f"{CLUSTER}\nCLUSTER_DIRECTIVE -i absent")
    said = sge.run(folder, status=1).stderr
    assert "Eqw" in said and "absent" in said
    sge.wait_for_an_empty_queue()


def test_the_set_up_counts_towards_the_wall_time(folder, sge):
    script = "echo >> calls; sleep 100"
    folder.problem(f"{CLUSTER} walltime=00:00:25\nCLUSTER_SETUP sleep 6", script)
    assert "outlasted a whole job" in sge.run(folder, status=1).stderr
    assert len(folder.lines("calls")) == 1
