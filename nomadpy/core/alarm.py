"""A request to stop that reaches into a call in progress: a signal, or MAX_TIME."""

import time

from nomadpy.core.protocol import Stop


class CancelledError(Exception):
    """A call was abandoned because the alarm rang."""


class Alarm:
    def __init__(self, max_time: float | None = None) -> None:
        self._max_time = max_time
        self._began = time.monotonic()
        self._stop: Stop | None = None
        self._is_over = False

    def ring(self, stop: Stop) -> None:
        """Safe in a signal handler. The first reason stands."""
        self._stop = self._stop or stop

    @property
    def stop(self) -> Stop | None:
        if self._max_time is not None and time.monotonic() - self._began >= self._max_time:
            self.ring(Stop.by_keyword("MAX_TIME", self._max_time, "Maximum allowed time reached"))
        return self._stop

    def cancel_calls(self) -> None:
        """The run is over, for whatever reason."""
        self._is_over = True

    def check(self) -> None:
        if self._is_over or self.stop:
            raise CancelledError
