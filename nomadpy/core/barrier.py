"""The progressive barrier (Peyrega 5.2.3), with phase one for the extreme barrier."""

from enum import IntEnum

from nomadpy.core.evaluation import Evaluation


class Success(IntEnum):
    NONE = 0
    PARTIAL = 1  # less infeasible, but with a worse objective
    FULL = 2


class Barrier:
    """Holds the incumbents. Until a point is admissible, the least violating one leads."""

    def __init__(self, h_max: float) -> None:
        self.h_max = h_max
        self.feasible: Evaluation | None = None
        self._undominated: list[Evaluation] = []  # by rising h, hence by falling f
        self._nearest_admissible: Evaluation | None = None
        self._reference: Evaluation | None = None  # the infeasible incumbent of this iteration

    @property
    def infeasible(self) -> Evaluation | None:
        return self._undominated[-1] if self._undominated else None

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
            return (
                [infeasible, feasible]
                if infeasible.f < feasible.f - rho
                else [feasible, infeasible]
            )
        center = feasible or infeasible or self._nearest_admissible
        return [center] if center else []

    def insert(self, new: Evaluation) -> Success:
        if new.outcome.failure is not None:
            return Success.NONE
        if not new.admissible or new.h > self.h_max:
            return self._insert_outside(new)
        if self.feasible and new.f >= self.feasible.f:
            return Success.NONE
        if new.h == 0:
            old, self.feasible = self.feasible, new
            self._undominated = [each for each in self._undominated if each.f < new.f]
            # A gain at the level of rounding is kept, but must not keep a run alive.
            return Success.NONE if old and old.f - new.f < 1e-13 * abs(old.f) else Success.FULL
        return self._insert_infeasible(new)

    def end_iteration(self, success: Success) -> None:
        """Lower h_max: below the infeasible incumbent's h after a partial success, else to it."""
        if self._reference is not None:
            limit = self._reference.h
            lower = [old.h for old in self._undominated if old.h < limit]
            self.h_max = max(lower) if success is Success.PARTIAL and lower else limit
            self._undominated = [old for old in self._undominated if old.h <= self.h_max]
        self._reference = self.infeasible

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
        return Success.PARTIAL if new.h < reference.h else Success.NONE
