"""The folder of a call that may be the best: how it is known, and how a worker hands it over."""

import hashlib
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Outcome, judge
from nomadpy.core.problem import Problem
from nomadpy.core.record import Job
from nomadpy.simulator.disk_use import folder_size, free_space

MARK = ".nomadpy-call"  # in each folder that we may remove; it holds the key of the call


def call_key(problem: Problem, point: Vector, outcome: Outcome) -> str:
    """The same for the same input and outputs, also after variables have been reordered."""
    digest = hashlib.sha256(" ".join(sorted(problem.for_blackbox(point))).encode())
    for values in (outcome.outputs, *(outcome.named[name] for name in sorted(outcome.named))):
        digest.update(repr((np.ravel(values) + 0.0).tolist()).encode())
    return digest.hexdigest()[:32]


def key_of(folder: Path) -> str | None:
    """None for what is not a folder of ours."""
    try:
        return None if folder.is_symlink() else (folder / MARK).read_text(errors="replace")
    except OSError:
        return None


def may_be_best(problem: Problem, job: Job, outcome: Outcome) -> bool:
    if outcome.failure or job.side or job.tag < 0:
        return False
    if job.to_beat is None:
        return True
    problem = problem.with_units(job.to_beat.units).with_equalities(job.to_beat.opposed)
    return judge(problem, job.point[problem.free], outcome, job.tag, "").rank < job.to_beat.rank


def stage(folder: Path, staging: Path, key: str) -> None:
    """It appears under its key only once it is whole. Raises OSError."""
    if (staging / key).exists():
        return
    is_copied = folder.stat().st_dev != staging.stat().st_dev
    if is_copied and 2 * folder_size(folder) > free_space(staging):
        raise OSError("the disk is nearly full")
    (folder / MARK).write_text(key)
    draft = tempfile.mkdtemp(dir=staging)
    try:
        os.rename(shutil.move(folder, draft), staging / key)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
