"""A request to stop that reaches into a call or a step in progress: a signal, or MAX_TIME."""

import time

from nomadpy.core.protocol import Stop


class CancelledError(Exception):
    """A call was abandoned because the alarm rang."""


class Alarm:
    owns_process = False  # whether we are the command, and not a library
    _max_time: float | None = None
    _stop: Stop | None = None
    _is_over = False

    def start(self, max_time: float | None) -> None:
        self._max_time, self._began = max_time, time.monotonic()

    def ring(self, stop: Stop) -> None:
        """Safe in a signal handler. The first reason stands."""
        self._stop = self._stop or stop

    @property
    def may_ring(self) -> bool:
        """By itself, while the method computes."""
        return self.owns_process or self._max_time is not None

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
