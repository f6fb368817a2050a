"""When to leave a list of trial points: NOMAD 3's refinements of "at the first success"."""

from nomadpy.core.barrier import Barrier, Success
from nomadpy.core.settings import Method


class Opportunism:
    def __init__(self, method: Method, barrier: Barrier) -> None:
        self._method = method
        self._barrier = barrier
        self._before = barrier.feasible
        self._tried = self._successes = 0
        self._has_had_its_lucky_try = not method.opportunistic_lucky_eval

    def is_enough(self, success: Success) -> bool:
        """To be called after each evaluation."""
        method = self._method
        self._tried += 1
        self._successes += success is Success.FULL
        satisfied = (
            self._successes >= max(method.opportunistic_min_nb_success or 1, 1)
            and self._tried >= (method.opportunistic_min_eval or 0)
            and self._has_gained_enough()
        )
        if satisfied and not self._has_had_its_lucky_try:
            self._has_had_its_lucky_try = True
            return False
        return satisfied

    def _has_gained_enough(self) -> bool:
        old, new = self._before, self._barrier.feasible
        percent = self._method.opportunistic_min_f_imprvmt
        return not (percent and old and new) or 100 * (old.f - new.f) >= percent * abs(old.f)
