"""How much of this machine the calls of a run would use."""

import os


def usable_cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return usable or 1


def threads_per_call() -> int:
    """As the environment asks of OpenMP and of BLAS; 1 if it is silent."""
    names = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
    words = (os.environ.get(name, "").partition(",")[0].strip() for name in names)
    return max((int(word) for word in words if word.isdecimal()), default=1) or 1
