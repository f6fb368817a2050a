"""Executors decide where blocks of jobs run. Results may come back in any order."""

import contextlib
import queue
import threading
import time
from collections import deque

from nomadpy.core.alarm import Alarm
from nomadpy.core.evaluation import Outcome
from nomadpy.core.record import Job
from nomadpy.evaluation.blackbox import Blackbox

Result = tuple[int, list[Outcome]]  # the worker, and an outcome for each job of its block
POLL_SECONDS = 0.1
_SECONDS_TO_WIND_DOWN = 5.0


class Executor:
    workers = 1

    def submit(self, block: list[Job], worker: int) -> None:
        raise NotImplementedError

    def next_result(self) -> Result:
        """Wait for any block. Raises CancelledError if the alarm rings."""
        raise NotImplementedError

    def close(self) -> list[Result]:
        """End the blocks in progress. Returns the results that nobody had collected."""
        return []

    def now(self) -> float:
        return time.monotonic()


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


class ThreadExecutor(Executor):
    """A thread for each call in progress; all that it does is wait for a process."""

    def __init__(self, blackbox: Blackbox, workers: int, alarm: Alarm) -> None:
        self.workers = workers
        self._blackbox = blackbox
        self._alarm = alarm
        self._results: queue.SimpleQueue[Result | BaseException] = queue.SimpleQueue()
        self._threads: dict[int, threading.Thread] = {}

    def submit(self, block: list[Job], worker: int) -> None:
        self._threads[worker] = threading.Thread(
            target=self._work, args=(block, worker), daemon=True
        )
        self._threads[worker].start()

    def next_result(self) -> Result:
        while True:
            with contextlib.suppress(queue.Empty):
                result = self._results.get(timeout=POLL_SECONDS)
                if isinstance(result, BaseException):
                    raise result
                return result
            self._alarm.check()

    def close(self) -> list[Result]:
        self._alarm.cancel_calls()
        deadline = time.monotonic() + _SECONDS_TO_WIND_DOWN  # a Python function cannot be ended
        for thread in self._threads.values():
            thread.join(max(deadline - time.monotonic(), 0))
        self._blackbox.close()
        left = [self._results.get() for _ in range(self._results.qsize())]
        return [result for result in left if not isinstance(result, BaseException)]

    def _work(self, block: list[Job], worker: int) -> None:
        try:
            self._results.put((worker, self._blackbox.evaluate(block, worker)))
        except BaseException as error:
            self._results.put(error)
