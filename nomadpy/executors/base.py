"""Executors decide where blocks of jobs run. Results may come back in any order."""

import contextlib
import math
import queue
import threading
import time
from collections.abc import Callable

from nomadpy.core.alarm import Alarm
from nomadpy.core.evaluation import Outcome
from nomadpy.core.record import Job

Result = tuple[int, list[Outcome]]  # the worker, and an outcome for each job of its block
POLL_SECONDS = 0.1


class Executor:
    workers = 1
    # Told of a block that ends while nobody waits for it, in the order of `next_result`.
    on_end: Callable[[int, list[Outcome]], None] | None = None
    on_wait: Callable[[str], None] = staticmethod(lambda _: None)  # told what is awaited, or ""
    calls_left = math.inf  # that the budget allows, counting those under way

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


class BackgroundExecutor(Executor):
    """Its blocks end in other threads, whatever the main one is doing."""

    def __init__(self, alarm: Alarm) -> None:
        self._alarm = alarm
        # Not a SimpleQueue: a timed get that is delayed past its deadline may then wait for ever.
        self._results: queue.Queue[Result | BaseException] = queue.Queue()
        self._in_order = threading.Lock()

    def next_result(self) -> Result:
        while True:
            with contextlib.suppress(queue.Empty):
                result = self._results.get(timeout=POLL_SECONDS)
                if isinstance(result, BaseException):
                    raise result
                return result
            self._alarm.check()

    def _deliver(self, obtain: Callable[[], Result | None]) -> None:
        try:
            if result := obtain():
                with self._in_order:
                    if self.on_end:
                        self.on_end(*result)
                    self._results.put(result)
        except BaseException as error:
            self._results.put(error)
