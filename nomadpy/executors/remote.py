"""What runs on a Dask worker. A run's blackbox is kept there between its calls."""

import threading

from nomadpy.core.alarm import Alarm
from nomadpy.core.evaluation import Outcome
from nomadpy.core.record import Job
from nomadpy.simulator.blackbox import Blackbox
from nomadpy.simulator.factory import BlackboxSpec

_lock = threading.Lock()
_runs: dict[str, tuple[Blackbox, Alarm]] = {}


def evaluate(run: str, spec: BlackboxSpec, block: list[Job], worker: int) -> list[Outcome]:
    with _lock:
        if run not in _runs:
            alarm = Alarm()
            _runs[run] = (spec.make(alarm), alarm)
        blackbox, _ = _runs[run]
    return blackbox.evaluate(block, worker)


def end(run: str) -> None:
    with _lock:
        if run in _runs:
            blackbox, alarm = _runs.pop(run)
            alarm.cancel_calls()
            blackbox.close()
