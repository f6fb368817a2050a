"""What runs on a Dask worker. A run's blackbox is kept there between its calls."""

import os
import threading
from dataclasses import replace

import dask
from distributed import get_worker

from nomadpy.core.alarm import Alarm
from nomadpy.core.evaluation import Outcome
from nomadpy.core.record import Job
from nomadpy.simulator.blackbox import Blackbox
from nomadpy.simulator.factory import BlackboxSpec

# Set by the pilot of a job of ours.
job = ""
environment: dict[str, str] | None = None

_lock = threading.Lock()
_runs: dict[str, tuple[Blackbox, Alarm]] = {}


def job_name() -> str:
    return job


def evaluate(run: str, spec: BlackboxSpec, block: list[Job], worker: int) -> list[Outcome]:
    with _lock:
        if run not in _runs:
            simulator = replace(spec.simulator, environment=environment or _without_dask())
            alarm = Alarm()
            _runs[run] = (replace(spec, simulator=simulator).make(alarm), alarm)
        blackbox, _ = _runs[run]
    return blackbox.evaluate(block, worker)


def end(run: str) -> None:
    with _lock:
        if run in _runs:
            blackbox, alarm = _runs.pop(run)
            alarm.cancel_calls()
            blackbox.close()


def _without_dask() -> dict[str, str]:
    """The environment of someone else's worker, less what its nanny has put there."""
    own = {name: value for name, value in os.environ.items() if not name.startswith("DASK_")}
    if get_worker().nanny:
        added = {"PYTHONHASHSEED": 6640} | dask.config.get(
            "distributed.nanny.pre-spawn-environ", {}
        )
        return {name: value for name, value in own.items() if value != str(added.get(name))}
    return own
