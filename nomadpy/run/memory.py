"""Refusing at once a problem whose matrices cannot fit in this process's memory."""

import contextlib
import math
import os
import resource
from pathlib import Path

from nomadpy.algorithms.large_scale.search import affords_quadratics, hands_over_to_psd_mads
from nomadpy.core.problem import Problem
from nomadpy.core.settings import Method
from nomadpy.text.errors import ParameterError

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# The n-by-n matrices that are alive together, at the least.
_FOR_DIRECTIONS, _FOR_MODELS, _FOR_EACH_OUTPUT = 6, 30, 3


def check_memory(problem: Problem, method: Method) -> None:
    needed, available = _bytes_needed(problem, method), _bytes_available()
    if needed > available:
        raise ParameterError(
            f"{method.algorithm} needs over {needed / 1e9:.3g} GB for "
            f"{problem.space.dimension} variables, and {available / 1e9:.3g} GB are allowed; "
            "use ALGORITHM PSD_MADS, fix some variables, or ask for more memory"
        )


def _bytes_needed(problem: Problem, method: Method) -> float:
    n, matrices = problem.space.dimension, float(_FOR_DIRECTIONS)
    is_psd = method.algorithm == "PSD_MADS" or hands_over_to_psd_mads(problem, method)
    has_quadratics = problem.is_noisy or problem.is_multiobjective or affords_quadratics(problem)
    if method.lh_eval or (is_psd and not problem.has_linear_constraints):
        return 0.0
    if method.algorithm in ("DFTR", "DFTRL", "PBTR") and method.pbtr_sample_sets != "LIN_LIN":
        matrices = n * n  # a row and a column for each coefficient of a quadratic, four times over
    elif method.algorithm == "MADS" and method.quad_model_search and has_quadratics:
        matrices = _FOR_MODELS + _FOR_EACH_OUTPUT * (1 + len(problem.constraint_indices))
    return 8 * matrices * n * n


def _bytes_available() -> float:
    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for name in _CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    with contextlib.suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_MEM_PER_NODE"]) * 2**20)
    return min((limit for limit in limits if limit > 0), default=math.inf)
