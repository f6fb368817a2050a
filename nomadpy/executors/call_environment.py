"""The environment of each of the calls that share a job: its threads, tasks and GPUs."""

import itertools
import re
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass

_THREADS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_DEVICES = ("CUDA_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES")
# Of the whole job; srun would take them for its own options.
_WHOLE_JOB = ("SLURM_NTASKS_PER_NODE", "SLURM_GPUS_PER_NODE", "SLURM_JOB_CPUS_PER_NODE")


@dataclass(frozen=True)
class Share:
    """What one call gets. `cores` is for each task, and 0 if the user has left it open."""

    cores: int
    tasks: int
    gpus: int


def call_environments(job: Mapping[str, str], share: Share, count: int) -> list[dict[str, str]]:
    """One for each simultaneous call. Thread counts that the user has set stand."""
    common = {**job, "NOMADPY_CORES": str(share.cores or 1), "NOMADPY_TASKS": str(share.tasks)}
    if (share.cores or count > 1 or share.tasks > 1) and _THREADS[0] not in job:
        common = dict.fromkeys(_THREADS, str(share.cores or 1)) | common
    environments = [dict(common) for _ in range(count)]
    for name in _DEVICES if share.gpus and share.tasks == 1 else ():
        devices = job.get(name, "").split(",")
        for slot, each in enumerate(environments if len(devices) >= count * share.gpus else ()):
            each[name] = ",".join(devices[slot * share.gpus : (slot + 1) * share.gpus])
    if "SLURM_JOB_ID" in job and "SLURM_STEP_ID" not in job:
        hosts = task_hosts(job, share.cores) if share.tasks > 1 else []
        for slot, each in enumerate(environments):
            own = hosts[slot * share.tasks : (slot + 1) * share.tasks]
            each.update(_step_options(each, share, own if count > 1 else []))
            for name in _WHOLE_JOB if count > 1 else ():
                each.pop(name, None)
    return environments


def task_hosts(job: Mapping[str, str], cores: int) -> list[str]:
    """The node of each task that a Slurm job has room for, with so many cores each."""
    nodes = job.get("SLURM_JOB_NODELIST", "")
    if not re.fullmatch(r"[\w.-]*", nodes):
        command = ["scontrol", "show", "hostnames", nodes]
        nodes = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    # As in 2(x3),1: three nodes with two tasks each, and one with one.
    runs = re.findall(r"(\d+)(?:\(x(\d+)\))?", job.get("SLURM_TASKS_PER_NODE", "1"))
    counts = [int(tasks) for tasks, times in runs for _ in range(int(times or 1))]
    each = int(job.get("SLURM_CPUS_PER_TASK", 1))
    pairs = zip(nodes.split(), counts, strict=False)
    return [node for node, tasks in pairs for _ in range(tasks * each // (cores or each))]


def _step_options(job: Mapping[str, str], share: Share, hosts: list[str]) -> dict[str, str]:
    """srun reads these as its options, and mpirun as the list of its hosts."""
    cores = share.cores or job.get("SLURM_CPUS_PER_TASK", 1)
    options: dict[str, object] = dict.fromkeys(("SLURM_NTASKS", "SLURM_NPROCS"), share.tasks)
    options |= dict.fromkeys(("SLURM_CPUS_PER_TASK", "SRUN_CPUS_PER_TASK"), cores)
    options |= {"SLURM_EXACT": 1} | ({"SLURM_GPUS": share.gpus} if share.gpus else {})
    if runs := [(node, len(list(group))) for node, group in itertools.groupby(hosts)]:
        names = ",".join(node for node, _ in runs)
        options |= dict.fromkeys(("SLURM_NODELIST", "SLURM_JOB_NODELIST"), names)
        options |= dict.fromkeys(("SLURM_NNODES", "SLURM_JOB_NUM_NODES"), len(runs))
        options["SLURM_TASKS_PER_NODE"] = ",".join(str(tasks) for _, tasks in runs)
        # Or each of Open MPI's launchers would bind its ranks to the node's first cores.
        binding = "OMPI_MCA_hwloc_base_binding_policy"
        options[binding] = job.get(binding, "none")
    return {name: str(value) for name, value in options.items()}
