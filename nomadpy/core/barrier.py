"""The progressive barrier (Peyrega 5.2.3), with phase one, PEB and the filter."""

from enum import IntEnum

import numpy as np

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import OutputType, Problem


class Success(IntEnum):
    NONE = 0
    PARTIAL = 1  # less infeasible, but with a worse objective
    FULL = 2


class Barrier:
    """Holds the incumbents. Until a point is admissible, the least violating one leads."""

    def __init__(self, h_max: float, problem: Problem | None = None) -> None:
        self.h_max = h_max
        self.least_gain = 0.0  # the sufficient decrease of GSS
        self.is_revised = False  # PBTR's faster lowering of h_max (Peyrega 5.4.2)
        self._is_filter = problem is not None and OutputType.F in problem.outputs
        # PEB constraints, and those of them that a poll centre has met, which are EB from then on.
        self._may_harden = problem.constraints_of(OutputType.PEB) if problem else np.zeros(0, bool)
        self._hardened = np.zeros(0, dtype=int)
        self.feasible: Evaluation | None = None
        self._undominated: list[Evaluation] = []  # by rising h, hence by falling f
        self._nearest_admissible: Evaluation | None = None
        self._reference: Evaluation | None = None  # the infeasible incumbent of this iteration

    @property
    def infeasible(self) -> Evaluation | None:
        """The one with the best f or, for a filter, the least infeasible one."""
        return self._undominated[0 if self._is_filter else -1] if self._undominated else None

    @property
    def in_phase_one(self) -> bool:
        return self.feasible is None and not self._undominated

    @property
    def best(self) -> Evaluation | None:
        """The best feasible point, or else the one nearest to feasibility."""
        return self.feasible or next(iter(self._undominated), self._nearest_admissible)

    def poll_centers(self, rho: float) -> list[Evaluation]:
        """The primary centre, then the secondary one if there are two incumbents."""
        feasible, infeasible = self.feasible, self.infeasible
        if feasible and infeasible:
            prefers_infeasible = infeasible.f < feasible.f - rho
            return [infeasible, feasible] if prefers_infeasible else [feasible, infeasible]
        center = feasible or infeasible or self._nearest_admissible
        return [center] if center else []

    def insert(self, new: Evaluation) -> Success:
        if new.outcome.failure is not None:
            return Success.NONE
        if not new.admissible or new.h > self.h_max:
            return self._insert_outside(new)
        if len(self._hardened) and self._breaks_hardened(new):
            return Success.NONE
        if self.feasible and new.f >= self.feasible.f - self.least_gain:
            return Success.NONE
        if new.h == 0:
            old, self.feasible = self.feasible, new
            self._undominated = [each for each in self._undominated if each.f < new.f]
            # A gain at the level of rounding is kept, but must not keep a run alive.
            return Success.NONE if old and old.f - new.f < 1e-13 * abs(old.f) else Success.FULL
        return self._insert_infeasible(new)

    def end_iteration(self, success: Success) -> None:
        """Lower h_max: below the infeasible incumbent's h after a partial success, else to it."""
        if self._may_harden.any() and not self.in_phase_one:
            self._harden()
        if self._reference is not None and not self._is_filter:
            limit = self._reference.h
            lower = [old.h for old in self._undominated if old.h < limit]
            self.h_max = limit
            if success is Success.PARTIAL and lower:
                self.h_max = lower[-1] - 0.1 * self.is_revised * (lower[-1] - lower[0])
            self._undominated = [old for old in self._undominated if old.h <= self.h_max]
        self._reference = self.infeasible

    def tighten(self) -> None:
        """Lower h_max past the more infeasible half of the undominated points."""
        kept = len(self._undominated) // 2 or int(self.feasible is None)
        if kept < len(self._undominated):
            self.h_max = self._undominated[kept - 1].h if kept else self._undominated[0].h / 100
            del self._undominated[kept:]
            self._reference = None

    def _harden(self) -> None:
        center = self.feasible or self._undominated[-1]
        self._hardened = np.flatnonzero(self._may_harden & (center.constraints <= 0))
        self._undominated = [old for old in self._undominated if not self._breaks_hardened(old)]
        self._reference = self._reference if self._reference in self._undominated else None

    def _breaks_hardened(self, point: Evaluation) -> bool:
        return bool((point.constraints[self._hardened] > 0).any())

    def _insert_outside(self, new: Evaluation) -> Success:
        old = self._nearest_admissible
        if not self.in_phase_one or (old and old.rank[1:3] <= new.rank[1:3]):
            return Success.NONE
        self._nearest_admissible = new
        return Success.FULL

    def _insert_infeasible(self, new: Evaluation) -> Success:
        if any(old.h <= new.h and old.f <= new.f for old in self._undominated):
            return Success.NONE
        ends_phase_one = self.in_phase_one
        kept = [old for old in self._undominated if old.h < new.h or old.f < new.f]
        self._undominated = sorted([*kept, new], key=lambda point: point.h)
        reference = self._reference
        if reference is None:
            return Success.FULL if ends_phase_one else Success.NONE
        if new.h <= reference.h and new.f <= reference.f:
            return Success.FULL
        return Success.PARTIAL if new.h < reference.h or self._is_filter else Success.NONE
