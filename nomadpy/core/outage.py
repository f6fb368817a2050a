"""Telling a simulator that is down from a region where it fails."""

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Stop

OUTAGE_CODE = "BB_MAX_FAILURE_STREAK"


class FailureStreak:
    def __init__(self, limit: int | None) -> None:
        self._limit = limit
        self._patience = limit
        self.calls: list[Evaluation] = []

    def add(self, evaluation: Evaluation) -> None:
        if evaluation.outcome.failure is None:
            self.calls.clear()
            self._patience = self._limit
        else:
            self.calls.append(evaluation)

    @property
    def is_suspicious(self) -> bool:
        return bool(self._patience and len(self.calls) >= self._patience)

    def excuse(self) -> None:
        """The simulator works, so these failures are real. Wait longer before asking again."""
        self.calls.clear()
        self._patience = self._patience and 2 * self._patience

    def stop(self) -> Stop:
        text = f"{len(self.calls)} calls in a row failed ({OUTAGE_CODE} {self._limit})"
        return Stop(OUTAGE_CODE, text, "error")
