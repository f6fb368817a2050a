"""Telling a simulator that is down from a region where it fails: which failures are in doubt."""

from collections.abc import Iterable, Sequence

from nomadpy.core.evaluation import Failure
from nomadpy.core.protocol import Stop
from nomadpy.core.record import CallRecord

OUTAGE_CODE = "BB_MAX_FAILURE_STREAK"
_SHORTEST_DOUBTFUL = 3  # fewer failures in a row are everyday
_SHORTEST_CHECKED_AT_ONCE = 8  # of the streaks that end by themselves


class FailureStreak:
    """`calls` are the failures that no later call has followed with a success."""

    def __init__(self, limit: int | None, confirmed: Iterable[int] = ()) -> None:
        self.calls: list[CallRecord] = []
        self.ended: list[CallRecord] = []  # the longest unchecked streak that ended by itself
        self.has_succeeded = False
        self.has_recovered = False  # whether a success has ever followed a failure
        self._limit = limit
        self._confirmed = set(confirmed)
        self._excused = 0  # failures since the last success that were checked
        self._longest = 0  # of the earlier streaks
        self._longest_checked = 0

    def add(self, call: CallRecord) -> None:
        if call.side or not call.applies:
            return
        if call.outcome.failure is None:
            self._end_at(call)
        elif call.tag in self._confirmed:
            self._excused += 1
            self._longest_checked = max(self._longest_checked, self._excused)
        else:
            self.calls.append(call)

    def is_at_limit(self, has_a_point: bool) -> bool:
        """Until there is a point that works, NaNs are left to the method, which looks for one."""
        if not self._limit or len(self.calls) < self._limit + self._excused:
            return False
        others = sum(call.outcome.failure is not Failure.NAN for call in self.calls)
        return has_a_point or others >= self._limit

    @property
    def is_unusual(self) -> bool:
        return len(self.calls) >= max(_SHORTEST_DOUBTFUL, self._longest + 1, self._excused)

    @property
    def has_long_one_ended(self) -> bool:
        return len(self.ended) >= max(_SHORTEST_CHECKED_AT_ONCE, 2 * self._longest_checked)

    def close(self, checked: Sequence[CallRecord], are_real: bool) -> None:
        """These are no longer in doubt. After real failures, a streak must be longer to count."""
        gone = set(checked)
        if are_real:
            self._excused += len(gone.intersection(self.calls))
            self._longest_checked = max(self._longest_checked, self._excused, len(gone))
        else:
            self._longest = self._longest_checked
        self.calls = [call for call in self.calls if call not in gone]
        self.ended = [call for call in self.ended if call not in gone]

    def stop(self, count: int) -> Stop:
        limit = self._limit
        text = f"{count} calls in a row failed" if count > 1 else "The last call failed"
        remark = f" ({OUTAGE_CODE} {limit})" if limit and count >= limit else ""
        return Stop(OUTAGE_CODE, text + remark, "error")

    def _end_at(self, success: CallRecord) -> None:
        # With several workers, a slow success says nothing of the calls that began after it.
        over = [call for call in self.calls if call.began <= success.began]
        self.calls = [call for call in self.calls if call.began > success.began]
        if self.has_succeeded and len(over) >= max(_SHORTEST_DOUBTFUL, len(self.ended)):
            self.ended = over
        self.has_recovered |= bool(over or self._excused)
        self._longest = max(self._longest, len(over) + self._excused)
        self.has_succeeded, self._excused = True, 0
