"""CLUSTER: joining a Dask scheduler, or starting one with workers in batch jobs or in ours.

Dask workers run whatever they are sent, so a cluster that we start speaks only TLS.
"""

import contextlib
import logging
import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable, Collection
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster, Security

from nomadpy.core.settings import Cluster, Workers
from nomadpy.executors import job_script
from nomadpy.executors.batch_systems import BATCH_SYSTEMS
from nomadpy.executors.call_environment import task_hosts
from nomadpy.executors.job_pool import JobPool
from nomadpy.text.errors import RunError

_CONNECT_SECONDS, _DEATH_TIMEOUT, _SECONDS_TO_LEAVE = 10, 60, 10
_LOG_BYTES = 1500
# Its stdin ends when nomadpy does, however that happens. Each line lists the jobs that are left.
_CLEANER = """
trap '' HUP INT TERM USR1
while read -r line; do jobs=$line; done
[ -z "$jobs" ] || "$2" $jobs
rm -rf -- "$1"
"""


@dataclass(frozen=True)
class Connection:
    """`check` raises RunError once no worker can come any more."""

    client: Any
    workers: int
    folder: Path | None = None  # private to the run, and seen by every node
    pool: JobPool | None = None
    calls_per_job: int = 1
    check: Callable[[], None] = lambda: None


def connect(settings: Workers, resources: ExitStack) -> Connection:
    """All that is started is stopped when `resources` is closed."""
    cluster, wanted = settings.cluster, settings.nb_threads_parallel_eval
    assert cluster is not None
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        if cluster.kind in BATCH_SYSTEMS:
            return _in_batch_jobs(job_script.with_site_options(cluster), wanted, resources)
        if cluster.kind == "ALLOCATION":
            return _in_allocation(cluster, wanted, resources)
        client = Client(cluster.kind, set_as_default=False, timeout=_CONNECT_SECONDS)
        resources.enter_context(client)
        return Connection(client, wanted or max(sum(client.nthreads().values()), 1))
    except RunError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError, subprocess.SubprocessError) as error:
        raise RunError(f"cannot start CLUSTER {cluster.kind}: {error}") from None


def _in_batch_jobs(cluster: Cluster, wanted: int | None, resources: ExitStack) -> Connection:
    system, calls = BATCH_SYSTEMS[cluster.kind], cluster.calls_per_job
    folder, note_jobs = _private_folder(resources, system.cancel_command)
    script = job_script.job_script(cluster, folder)
    client = _start_scheduler(cluster, folder, calls, "0.0.0.0", resources)
    (folder / job_script.SHELL_SCRIPT).write_text(script.shell)
    (submitted := folder / "job").write_text(script.submitted)
    pool = JobPool(system, submitted, script.logs, job_script.walltime_of(cluster), note_jobs)
    resources.callback(pool.close)
    return Connection(client, wanted or calls, folder, pool, calls)


def _in_allocation(cluster: Cluster, wanted: int | None, resources: ExitStack) -> Connection:
    """A simulator that starts its own tasks needs them free, so its workers stay beside us."""
    launcher = shlex.split(cluster.options.get("launcher", ""))
    starts_tasks = "tasks_per_call" in cluster.options and not launcher
    workers = (wanted or int(os.environ.get("SLURM_NTASKS", 1))) if launcher else 0
    if not launcher:
        workers = _calls_that_fit(cluster, wanted)
        launcher = [] if starts_tasks else _srun(cluster, workers)
    folder, _ = _private_folder(resources)
    calls, host = (workers, "127.0.0.1") if starts_tasks else (1, "0.0.0.0")
    client = _start_scheduler(cluster, folder, calls, host, resources)
    script, log = folder / job_script.SHELL_SCRIPT, folder / "log"
    script.write_text("\n".join([*job_script.shell_lines(cluster, folder), ""]))
    command = [*launcher, "bash", str(script.absolute())]
    with log.open("wb") as file:
        step = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
    resources.callback(_stop_process, step)

    def check() -> None:
        if step.poll() is not None:
            said = log.read_bytes()[-_LOG_BYTES:].decode(errors="replace")
            raise RunError(f"{command[0]} ended, and the workers with it: {said}".rstrip())

    return Connection(client, workers, folder, check=check)


def _calls_that_fit(cluster: Cluster, wanted: int | None) -> int:
    if "SLURM_JOB_ID" not in os.environ:
        raise RunError(
            "CLUSTER ALLOCATION needs to run inside a Slurm job; "
            'elsewhere, add a launcher such as launcher="mpirun -n 8"'
        )
    tasks = len(task_hosts(os.environ, int(cluster.options.get("cores_per_call", 0))))
    if (needed := (wanted or 1) * cluster.tasks_per_call) > tasks:
        raise RunError(
            f"the calls need {needed} tasks of {cluster.cores_per_call} cores, and this job has "
            f"room for {tasks}; ask sbatch for more, or lower --workers or what each call gets"
        )
    return wanted or tasks // cluster.tasks_per_call


def _srun(cluster: Cluster, workers: int) -> list[str]:
    cores = cluster.options.get("cores_per_call") or os.environ.get("SLURM_CPUS_PER_TASK", "1")
    gpus = [f"--gpus-per-task={cluster.gpus_per_call}"] * bool(cluster.gpus_per_call)
    sizes = [f"--ntasks={workers}", f"--cpus-per-task={cores}", *gpus]
    return ["srun", *sizes, "--mpi=none", "--kill-on-bad-exit=0", "--wait=0"]


def _stop_process(process: "subprocess.Popen[bytes]") -> None:
    process.terminate()
    try:
        process.wait(_SECONDS_TO_LEAVE)
    except subprocess.TimeoutExpired:
        process.kill()


def _private_folder(
    resources: ExitStack, cancel_command: str = ""
) -> tuple[Path, Callable[[Collection[str]], None]]:
    """It goes when we do, as do the jobs last given to the function that is returned."""
    folder = Path(Path(tempfile.mkdtemp(prefix=job_script.FOLDER_PREFIX, dir=".")).name)
    command = ["/bin/sh", "-c", _CLEANER, "nomadpy-cleaner", str(folder), cancel_command]
    quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    cleaner = subprocess.Popen(command, 0, stdin=subprocess.PIPE, start_new_session=True, **quiet)
    resources.enter_context(cleaner)

    def note_jobs(ids: Collection[str]) -> None:
        assert cleaner.stdin
        with contextlib.suppress(OSError, ValueError):
            cleaner.stdin.write(f"{' '.join(ids)}\n".encode())

    return folder, note_jobs


def _start_scheduler(
    cluster: Cluster, folder: Path, calls: int, default_host: str, resources: ExitStack
) -> Any:
    """Returns a client, and leaves in the folder the program that a job runs to join."""
    options, tls = cluster.options, _credentials(folder)
    interface, site = options.get("interface"), job_script.site_settings(cluster.kind)
    if "dashboard" not in options:
        resources.enter_context(dask.config.set({"distributed.scheduler.http.routes": []}))
    scheduler = LocalCluster(
        n_workers=0,
        security=Security(require_encryption=True, **tls),
        host=None if interface else options.get("host", default_host),
        interface=interface,
        dashboard_address=f"127.0.0.1:{options.get('dashboard', 0)}",
        scheduler_kwargs={"dashboard": "dashboard" in options},
        silence_logs=logging.CRITICAL,
    )
    resources.enter_context(scheduler)
    cores = int(options.get("cores_per_call", 0))
    if cluster.kind == "ALLOCATION":
        cores = cores or int(os.environ.get("SLURM_CPUS_PER_TASK", 1))
    settings = {"address": scheduler.scheduler_address, "interface": interface, "tls": tls}
    settings |= {"share": (cores, cluster.tasks_per_call, cluster.gpus_per_call), "calls": calls}
    settings |= {"death_timeout": site.get("death-timeout", _DEATH_TIMEOUT)}
    settings |= {"local_directory": site.get("local-directory", "")}
    paths = [] if "python" in site else [os.path.abspath(path) for path in sys.path]
    (folder / job_script.PILOT).write_text(
        f"import sys\nsys.path[:1] = {paths!a}\n"
        f"from nomadpy.executors.pilot import main\nmain({settings!a})\n"
    )
    return resources.enter_context(Client(scheduler, set_as_default=False))


def _credentials(folder: Path) -> dict[str, str]:
    made = Security.temporary()
    certificate, key = (folder.absolute() / name for name in ("certificate.pem", "key.pem"))
    certificate.write_text(made.tls_worker_cert)
    key.write_text(made.tls_worker_key)
    return {"tls_ca_file": str(certificate)} | {
        f"tls_{role}_{part}": str(path)
        for role in ("client", "scheduler", "worker")
        for part, path in (("cert", certificate), ("key", key))
    }
