"""The method computes in a thread of its own, so that the alarm is heard however long it takes."""

import contextlib
import ctypes
import queue
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

from nomadpy.core.alarm import Alarm, CancelledError
from nomadpy.core.apart import MAY_FORK
from nomadpy.executors.base import POLL_SECONDS

T = TypeVar("T")

_NAME = "nomadpy-step"
_SECONDS_TO_UNWIND = 0.1


class _Abandoned(BaseException):
    """Not an Exception, so that no method takes it for a failure of its arithmetic."""


class StepThread:
    """One side waits while the other works, so they share the method's state without a lock.

    Nothing of an abandoned step is in the journal: a resumed run computes it again.
    """

    def __init__(self, alarm: Alarm) -> None:
        self._alarm = alarm
        self._steps: queue.SimpleQueue[Callable[[], Any] | None] = queue.SimpleQueue()
        # Not a SimpleQueue: a timed get that is delayed past its deadline may then wait for ever.
        self._ends: queue.Queue[tuple[Any, BaseException | None]] = queue.Queue()
        # No daemon: Python must not exit, and unload BLAS, under a call that still uses it.
        self._thread = threading.Thread(target=self._serve, name=_NAME)

    def compute(self, step: Callable[[], T]) -> T:
        """Raises CancelledError if the alarm rings. No step may follow that."""
        if not self._alarm.may_ring:
            return step()
        if self._thread.ident is None:
            self._thread.start()
        try:
            self._steps.put(step)
            result, error = self._next_end()
        except BaseException:
            self._abandon()
            raise
        if error:
            raise error
        return cast(T, result)

    def close(self) -> None:
        self._steps.put(None)
        if self._thread.is_alive():
            self._thread.join(_SECONDS_TO_UNWIND)

    def _next_end(self) -> tuple[Any, BaseException | None]:
        while True:
            with contextlib.suppress(queue.Empty):
                return self._ends.get(timeout=POLL_SECONDS)
            if self._alarm.stop:
                raise CancelledError

    def _serve(self) -> None:
        MAY_FORK.set(self._alarm.owns_process)
        with contextlib.suppress(_Abandoned):
            while step := self._steps.get():
                try:
                    self._ends.put((step(), None))
                except BaseException as error:
                    self._ends.put((None, error))

    def _abandon(self) -> None:
        """The step ends at its next Python instruction: if it is in LAPACK, once that returns."""
        while self._is_importing():  # half a module would break the report, which may need it too
            time.sleep(POLL_SECONDS / 10)
        thread = ctypes.c_ulong(self._thread.ident or 0)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Abandoned))

    def _is_importing(self) -> bool:
        frame = sys._current_frames().get(self._thread.ident or 0)
        while frame and "importlib._bootstrap" not in frame.f_code.co_filename:
            frame = frame.f_back
        return frame is not None


def is_step_left_running() -> bool:
    """Python would wait for it before it exits."""
    return any(thread.name == _NAME for thread in threading.enumerate())
