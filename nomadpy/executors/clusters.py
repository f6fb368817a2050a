"""CLUSTER: joining a Dask scheduler, or starting one with workers in batch jobs.

Dask workers run whatever they are sent, so a cluster that we start speaks only TLS.
"""

import logging
import math
import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
import dask_jobqueue
from distributed import Client, LocalCluster, Security, Status

from nomadpy.core.settings import Cluster, Workers
from nomadpy.text.errors import RunError

_BATCH_SYSTEMS = {
    "SLURM": dask_jobqueue.SLURMCluster,
    "PBS": dask_jobqueue.PBSCluster,
    "SGE": dask_jobqueue.SGECluster,
    "LSF": dask_jobqueue.LSFCluster,
    "HTCONDOR": dask_jobqueue.HTCondorCluster,
}
# Dask opens an HTTP port even with no dashboard; it goes on loopback.
_NO_WORKER_DASHBOARD = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@dataclass(frozen=True)
class Link:
    """`tend` is called every few seconds, to replace lost jobs or to notice that all is lost."""

    client: Any
    workers: int
    tend: Callable[[], None] = lambda: None


def connect(settings: Workers, resources: ExitStack) -> Link:
    """All that is started is stopped when `resources` is closed."""
    cluster, wanted = settings.cluster, settings.nb_threads_parallel_eval
    assert cluster is not None
    logging.getLogger("distributed").setLevel(logging.ERROR)
    for name in ("asyncio", "tornado.application"):
        logging.getLogger(name).addFilter(_is_no_refused_job)
    try:
        if cluster.kind in _BATCH_SYSTEMS:
            return _in_batch_jobs(cluster, wanted, resources)
        if cluster.kind == "ALLOCATION":
            return _in_allocation(cluster, wanted, resources)
        client = resources.enter_context(Client(cluster.kind, set_as_default=False, timeout=10))
        return Link(client, wanted or max(sum(client.nthreads().values()), 1))
    except RunError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError) as error:
        raise RunError(f"cannot start CLUSTER {cluster.kind}: {error}") from None


def _is_no_refused_job(record: logging.LogRecord) -> bool:
    """Dask's event loop repeats each one with a traceback; it is reported here without."""
    return not (record.exc_info and str(record.exc_info[1]).startswith("Command exited"))


def batch_cluster(cluster: Cluster, resources: ExitStack) -> Any:
    """A scheduler with no job yet."""
    options, security = cluster.options, _temporary_credentials(resources)
    arguments: dict[str, Any] = {
        "cores": cluster.cores,
        "processes": 1,
        "memory": options.get("memory", f"{2 * cluster.cores}GB"),
        "job_name": "nomadpy",
        "python": shlex.quote(sys.executable),
        "job_script_prologue": [f"cd {shlex.quote(os.getcwd())}"],
        "worker_extra_args": ["--nthreads", str(cluster.calls_per_job), *_NO_WORKER_DASHBOARD],
        "interface": options.get("interface"),
        **_job_options(cluster),
    }
    scheduler = _scheduler_options(cluster, resources) | {"dashboard": "dashboard" in options}
    return resources.enter_context(
        _BATCH_SYSTEMS[cluster.kind](
            security=security,
            scheduler_options=scheduler,
            silence_logs=logging.CRITICAL,
            **arguments,
        )
    )


def _job_options(cluster: Cluster) -> dict[str, Any]:
    options: dict[str, Any] = {
        name: cluster.options[name]
        for name in ("queue", "walltime", "account")
        if name in cluster.options
    }
    if cluster.kind == "HTCONDOR":
        directives = {"accounting_group": options["account"]} if "account" in options else {}
        if "walltime" in options:
            directives["allowed_execute_duration"] = _seconds(options["walltime"])
        return {"disk": cluster.options.get("disk", "1GB"), "job_extra_directives": directives}
    if cluster.kind in ("SGE", "LSF") and "account" in options:
        options["project"] = options.pop("account")
    if cluster.kind == "LSF" and "walltime" in options:
        hours, minutes = divmod(math.ceil(_seconds(options["walltime"]) / 60), 60)
        options["walltime"] = f"{hours}:{minutes:02}"
    if cluster.kind == "SGE":
        # dask-jobqueue asks SGE for neither cores nor memory, since their names vary by site.
        if "memory" in cluster.options:
            options["resource_spec"] = (
                f"mem_free={dask.utils.parse_bytes(cluster.options['memory'])}"
            )
        if cluster.cores > 1:
            options["job_extra_directives"] = [
                f"-pe {cluster.options.get('pe', 'smp')} {cluster.cores}"
            ]
    return options


def _seconds(walltime: str) -> int:
    hours, minutes, seconds = map(int, walltime.split(":"))
    return 3600 * hours + 60 * minutes + seconds


def _in_batch_jobs(cluster: Cluster, wanted: int | None, resources: ExitStack) -> Link:
    jobs = batch_cluster(cluster, resources)
    resources.callback(_forget_refused_jobs, jobs)
    workers = wanted or cluster.calls_per_job

    async def submit_missing_jobs() -> None:
        await jobs
        for job in list(jobs.workers.values()):
            await job  # raises what the line above swallows: a submission that was refused

    def tend() -> None:
        with suppress(RuntimeError):  # a busy batch system may accept the job next time
            jobs.sync(submit_missing_jobs)

    jobs.scale(jobs=math.ceil(workers / cluster.calls_per_job))
    jobs.sync(submit_missing_jobs)
    return Link(resources.enter_context(Client(jobs, set_as_default=False)), workers, tend)


def _forget_refused_jobs(jobs: Any) -> None:
    """Dask cannot close a cluster that holds a job which never got an id."""
    for job in jobs.workers.values():
        if job.job_id is None:
            job.status = Status.closed


def _in_allocation(cluster: Cluster, wanted: int | None, resources: ExitStack) -> Link:
    security = _temporary_credentials(resources)
    workers = wanted or int(os.environ.get("SLURM_NTASKS", "1"))
    launcher = shlex.split(cluster.options.get("launcher", ""))
    if not launcher and "SLURM_JOB_ID" not in os.environ:
        raise RunError(
            "CLUSTER ALLOCATION needs to run inside a Slurm job; "
            'elsewhere, add a launcher such as launcher="mpirun -n 8"'
        )
    options = _scheduler_options(cluster, resources)
    options.setdefault("host", None if "interface" in cluster.options else "0.0.0.0")
    scheduler = resources.enter_context(
        LocalCluster(
            n_workers=0,
            security=security,
            interface=cluster.options.get("interface"),
            scheduler_kwargs={"dashboard": "dashboard" in cluster.options},
            silence_logs=logging.CRITICAL,
            **options,
        )
    )
    command = [*(launcher or ["srun", f"--ntasks={workers}", "--kill-on-bad-exit=0"])]
    command += [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
    command += ["--nthreads", "1", "--memory-limit", "0", "--death-timeout", "60"]
    command += ["--tls-ca-file", security.tls_ca_file, "--tls-cert", security.tls_worker_cert]
    command += ["--tls-key", security.tls_worker_key, *_NO_WORKER_DASHBOARD]
    if "interface" in cluster.options:
        command += ["--interface", cluster.options["interface"]]
    log = resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    step = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    resources.callback(_stop_process, step)

    def tend() -> None:
        if step.poll() is not None:
            log.seek(0)
            raise RuntimeError(f"{command[0]} ended: {log.read()[-1500:].decode(errors='replace')}")

    return Link(resources.enter_context(Client(scheduler, set_as_default=False)), workers, tend)


def _stop_process(process: "subprocess.Popen[bytes]") -> None:
    process.terminate()
    try:
        process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()


def _scheduler_options(cluster: Cluster, resources: ExitStack) -> dict[str, Any]:
    if "dashboard" not in cluster.options:
        resources.enter_context(dask.config.set({"distributed.scheduler.http.routes": []}))
    options = {"dashboard_address": f"127.0.0.1:{cluster.options.get('dashboard', 0)}"}
    return options | ({"host": cluster.options["host"]} if "host" in cluster.options else {})


def _temporary_credentials(resources: ExitStack) -> Any:
    """Dask's temporary credentials, in a private folder within the one that the jobs start in.

    dask-jobqueue puts their paths in a script unquoted; relative ones hold no text of the user's.
    """
    made = Security.temporary()
    folder = resources.enter_context(tempfile.TemporaryDirectory(prefix="nomadpy-tls-", dir="."))
    certificate, key = (Path(Path(folder).name, name) for name in ("certificate.pem", "key.pem"))
    certificate.write_text(made.tls_worker_cert)
    key.write_text(made.tls_worker_key)
    files = {
        f"tls_{role}_{part}": str(path)
        for role in ("client", "scheduler", "worker")
        for part, path in (("cert", certificate), ("key", key))
    }
    return Security(require_encryption=True, tls_ca_file=str(certificate), **files)
