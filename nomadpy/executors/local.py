"""Executors for this machine."""

import threading
import time
from collections import deque

from nomadpy.core.alarm import Alarm
from nomadpy.core.record import Job
from nomadpy.executors.base import BackgroundExecutor, Executor, Result
from nomadpy.simulator.blackbox import Blackbox

_SECONDS_TO_WIND_DOWN = 5.0


class SerialExecutor(Executor):
    """Runs each block in the calling thread."""

    def __init__(self, blackbox: Blackbox) -> None:
        self._blackbox = blackbox
        self._blocks: deque[list[Job]] = deque()

    def submit(self, block: list[Job], worker: int) -> None:
        self._blocks.append(block)

    def next_result(self) -> Result:
        return 0, self._blackbox.evaluate(self._blocks.popleft(), 0)

    def close(self) -> list[Result]:
        self._blackbox.close()
        return []


class ThreadExecutor(BackgroundExecutor):
    """A thread for each call in progress; all that it does is wait for a process."""

    def __init__(self, blackbox: Blackbox, workers: int, alarm: Alarm) -> None:
        super().__init__(alarm)
        self.workers = workers
        self._blackbox = blackbox
        self._threads: dict[int, threading.Thread] = {}

    def submit(self, block: list[Job], worker: int) -> None:
        self._threads[worker] = threading.Thread(
            target=self._work, args=(block, worker), daemon=True
        )
        self._threads[worker].start()

    def close(self) -> list[Result]:
        self._alarm.cancel_calls()
        deadline = time.monotonic() + _SECONDS_TO_WIND_DOWN  # a Python function cannot be ended
        for thread in self._threads.values():
            thread.join(max(deadline - time.monotonic(), 0))
        self._blackbox.close()
        return []

    def _work(self, block: list[Job], worker: int) -> None:
        self._deliver(lambda: (worker, self._blackbox.evaluate(block, worker)))
