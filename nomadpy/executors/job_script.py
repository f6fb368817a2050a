"""The script of a batch job, from CLUSTER's options and the site's jobqueue.yaml."""

import math
import os
import re
import shlex
import sys
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import dask

from nomadpy.core.settings import Cluster
from nomadpy.executors.batch_systems import BATCH_SYSTEMS, seconds_of
from nomadpy.text.errors import ParameterError

FOLDER_PREFIX = "nomadpy-tls-"
PILOT, SHELL_SCRIPT = "pilot.py", "job.sh"  # in the run's private folder
_BYTES_PER_CORE = 2 * 10**9  # unless a size is given
_FROM_THE_SITE = ("cores", "memory", "walltime", "interface", "disk")


@dataclass(frozen=True)
class JobScript:
    """Only HTCondor is given something other than the `shell` script itself."""

    shell: str
    submitted: str
    logs: Path


def site_settings(kind: str) -> dict[str, Any]:
    """What jobqueue.yaml says, without Dask's own defaults, such as its wall time of 30 minutes."""
    found = dask.config.get(f"jobqueue.{kind.lower()}", {}, config=dask.config.collect()) or {}
    return {name.replace("_", "-"): value for name, value in found.items() if value is not None}


def with_site_options(cluster: Cluster) -> Cluster:
    site = site_settings(cluster.kind)
    if isinstance(site.get("walltime"), int):  # YAML reads an unquoted 2:00:00 as seconds
        minutes, seconds = divmod(site["walltime"], 60)
        site["walltime"] = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    options = {name: str(site[name]) for name in _FROM_THE_SITE if name in site}
    if "host" in cluster.options:
        options.pop("interface", None)
    if int(options.get("cores", 0)) < cluster.tasks_per_call * cluster.cores_per_call:
        options.pop("cores", None)
    return replace(cluster, options=options | cluster.options)


def walltime_of(cluster: Cluster) -> float | None:
    text = cluster.options.get("walltime", "")
    return seconds_of(text + ":00" * (cluster.kind == "LSF" and text.count(":") == 1))


def shell_lines(cluster: Cluster, folder: Path, job_id: str = "") -> list[str]:
    """The set-up lines are shell by declaration. All else of the user's is quoted."""
    site, start = site_settings(cluster.kind), shlex.quote(os.getcwd())
    prologue = site.get("job-script-prologue") or site.get("env-extra") or []
    python = site.get("python") or shlex.quote(sys.executable)
    # With -E, a module that sets PYTHONHOME or PYTHONPATH affects the simulator, and not us.
    pilot = f'exec {python} -E {start}/{folder / PILOT} "{job_id}"'
    return [f"cd {start}", *prologue, *cluster.setup, pilot]


def job_script(cluster: Cluster, folder: Path) -> JobScript:
    """`folder` is relative and of our naming, since directives have no reliable quoting."""
    system, site = BATCH_SYSTEMS[cluster.kind], site_settings(cluster.kind)
    import_module("dask_jobqueue")  # it sets the defaults that are replaced below
    logs = Path(site.get("log-directory") or folder)
    arguments = {"cores": cluster.cores, "memory": _memory(cluster), "processes": 1}
    common = {"name": "nomadpy", "job_name": site.get("name", "nomadpy"), "scheduler": ""}
    no_default = {f"jobqueue.{cluster.kind.lower()}.walltime": None}
    try:
        with dask.config.set(no_default):
            job = getattr(import_module(f"dask_jobqueue.{cluster.kind.lower()}"), system.job_class)(
                **arguments, **common, log_directory=str(logs), **_options(cluster, site)
            )
    except (ValueError, TypeError, OSError) as error:
        raise ParameterError(f"CLUSTER {cluster.kind}: {error}; see to jobqueue.yaml") from None
    body = shell_lines(cluster, folder, system.job_id)
    if cluster.kind != "HTCONDOR":
        text = "\n".join([job.shebang, job.job_header, "", *body, ""])
        return JobScript(text, text, logs)
    header = [f"{name} = {value}" for name, value in job.job_header_dict.items()]
    header += [*cluster.directives, "Executable = /bin/bash", "transfer_executable = false"]
    header += [f"Arguments = {folder / SHELL_SCRIPT} $(ClusterId)", "Queue", ""]
    return JobScript("\n".join([*body, ""]), "\n".join(header), logs)


def _memory(cluster: Cluster) -> int:
    return int(
        dask.utils.parse_bytes(cluster.options.get("memory", cluster.cores * _BYTES_PER_CORE))
    )


def _options(cluster: Cluster, site: dict[str, Any]) -> dict[str, Any]:
    """The arguments that differ from one of dask-jobqueue's classes to another."""
    given, kind, seconds = cluster.options, cluster.kind, walltime_of(cluster)
    tasks, gpus = cluster.calls_per_job * cluster.tasks_per_call, cluster.gpus_per_job
    extra = site.get("job-extra-directives") or site.get("job-extra")
    if kind == "HTCONDOR":
        wanted = {"accounting_group": given.get("account"), "request_gpus": gpus}
        wanted["allowed_execute_duration"] = int(seconds or 0)
        chosen = {name: value for name, value in wanted.items() if value}
        return {"disk": given.get("disk", "1GB"), "job_extra_directives": chosen | (extra or {})}
    common = ("queue", "walltime", "account")
    options: dict[str, Any] = {name: given[name] for name in common if name in given}
    if kind in ("SGE", "LSF") and "account" in options:
        options["project"] = options.pop("account")
    theirs, ours, replaced = [*(extra or ()), *cluster.directives], [], list[str]()
    if kind == "SLURM":
        ours, replaced = _slurm_directives(cluster, theirs, site), ["-n 1", "--cpus-per", "--mem="]
    elif kind == "PBS" and (gpus or cluster.tasks_per_call > 1):
        chunks = cluster.tasks_per_call  # one for each task, so that they may spread over nodes
        chunk = f"ncpus={cluster.cores // chunks}:mem={_memory(cluster) // chunks // 1024}kb"
        chunk += f":mpiprocs=1:ompthreads={cluster.cores_per_call}" * (chunks > 1)
        chunk += f":ngpus={math.ceil(gpus / chunks)}" * bool(gpus)
        options["resource_spec"] = f"select={chunks}:{chunk}"
    elif kind == "SGE":
        # dask-jobqueue asks SGE for neither cores nor memory, since their names vary by site.
        environment = given.get("pe", "mpi" if cluster.tasks_per_call > 1 else "smp")
        ours = ["-S /bin/bash", *[f"-pe {environment} {cluster.cores}"] * (cluster.cores > 1)]
        ours += [f"-l mem_free={_memory(cluster)}"] * ("memory" in given)
        ours += [f"-l gpu={gpus}"] * bool(gpus)
    elif kind == "LSF":
        ours = [f'-gpu "num={gpus}"'] * bool(gpus)
        replaced = ["span[hosts=1]"] * (tasks > cluster.calls_per_job)
        if seconds:
            options["walltime"] = "{}:{:02}".format(*divmod(math.ceil(seconds / 60), 60))
    skipped = [*(site.get("job-directives-skip") or site.get("header-skip") or ())]
    ours = [line for line in ours if not any(part in line for part in skipped)]
    return options | {
        "job_extra_directives": ours + theirs,
        "job_directives_skip": skipped + replaced,
    }


def _slurm_directives(cluster: Cluster, theirs: list[str], site: dict[str, Any]) -> list[str]:
    """A task for each call or MPI rank. Memory goes by the CPU, so that steps can share the job."""
    nodes = cluster.options.get("nodes", "1" if cluster.tasks_per_call == 1 else "")
    megabytes = math.ceil(_memory(cluster) / cluster.cores / 2**20)
    memory = f"--mem={site['job-mem']}" if "job-mem" in site else f"--mem-per-cpu={megabytes}M"
    sets_memory = any(re.search(r"(^|\s)--mem\b(?!-bind)", line) for line in theirs)
    return [
        f"--ntasks={cluster.calls_per_job * cluster.tasks_per_call}",
        f"--cpus-per-task={site.get('job-cpu', cluster.cores_per_call)}",
        *[f"--nodes={nodes}"] * bool(nodes),
        *[memory] * (not sets_memory),
        *[f"--gpus={cluster.gpus_per_job}"] * bool(cluster.gpus_per_job),
    ]
