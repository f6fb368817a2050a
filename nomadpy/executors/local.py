"""Executors decide where blocks of jobs run. Results may come back in any order."""

import contextlib
import queue
import threading
import time
from collections import deque
from collections.abc import Callable

from nomadpy.core.alarm import Alarm
from nomadpy.core.evaluation import Outcome
from nomadpy.core.record import Job
from nomadpy.simulator.blackbox import Blackbox

Result = tuple[int, list[Outcome]]  # the worker, and an outcome for each job of its block
POLL_SECONDS = 0.1
_SECONDS_TO_WIND_DOWN = 5.0


class Executor:
    workers = 1
    # Told of a block that ends while nobody waits for it, in the order of `next_result`.
    on_end: Callable[[int, list[Outcome]], None] | None = None

    def submit(self, block: list[Job], worker: int) -> None:
        raise NotImplementedError

    def next_result(self) -> Result:
        """Wait for any block. Raises CancelledError if the alarm rings."""
        raise NotImplementedError

    def close(self) -> list[Result]:
        """End the blocks in progress. Returns any results that `on_end` was not told of."""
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


class BackgroundExecutor(Executor):
    """Its blocks end in other threads, whatever the main one is doing."""

    def __init__(self, alarm: Alarm) -> None:
        self._alarm = alarm
        self._results: queue.SimpleQueue[Result | BaseException] = queue.SimpleQueue()
        self._in_order = threading.Lock()

    def next_result(self) -> Result:
        while True:
            self._tend()
            with contextlib.suppress(queue.Empty):
                result = self._results.get(timeout=POLL_SECONDS)
                if isinstance(result, BaseException):
                    raise result
                return result
            self._alarm.check()

    def _tend(self) -> None:
        """Upkeep, while the main thread waits."""

    def _deliver(self, obtain: Callable[[], Result | None]) -> None:
        try:
            if result := obtain():
                with self._in_order:
                    if self.on_end:
                        self.on_end(*result)
                    self._results.put(result)
        except BaseException as error:
            self._results.put(error)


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
