"""How busy workers in Slurm jobs are kept: `nomadpy bench cluster`. It submits eight jobs."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nomadpy.bench.overhead import NOMADPY, report, timed, write_script

__all__ = ["MEASUREMENTS", "report"]

_WORKERS, _CALLS, _SECONDS = 8, 400, 5
_SLEEPER = f"""#!/bin/sh
sleep {_SECONDS}
date +%s.%N >> ended
awk '{{ for (i = 1; i < NF; i++) f += 100 * ($(i+1) - $i^2)^2 + (1 - $i)^2; print f }}' "$1"
"""
_PARAMETERS = f"""DIMENSION 6
X0 * -1
BB_EXE bb.sh
MAX_BB_EVAL {_CALLS}
CLUSTER SLURM host=127.0.0.1 memory=1GB walltime=00:30:00
CLUSTER_SETUP date +%s.%N >> started
"""


def slurm_jobs(folder: Path) -> Iterator[str]:
    """From the start of the last job to the end of the last call, on a one-node Slurm."""
    write_script(folder / "bb.sh", _SLEEPER)
    (folder / "p.txt").write_text(_PARAMETERS)
    timed([*NOMADPY, "run", "p.txt", "--workers", str(_WORKERS)], folder)
    started, ended = (np.loadtxt(folder / name) for name in ("started", "ended"))
    begin = np.sort(started)[_WORKERS - 1]
    slept, seconds = np.clip(ended - begin, 0, _SECONDS).sum(), ended.max() - begin
    busy = slept / (_WORKERS * seconds)
    yield f"{len(started)} jobs, {len(ended)} calls: busy {busy:.1%} of {seconds:.0f} s"


MEASUREMENTS = [slurm_jobs]
