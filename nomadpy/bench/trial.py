"""One solver on one instance, and the record of how it went."""

import time
from dataclasses import dataclass, field

import numpy as np

from nomadpy.bench.instance import Instance
from nomadpy.core.arrays import Vector

BUDGET_IN_GRADIENTS = 100  # a gradient is n + 1 evaluations


class BudgetSpent(BaseException):
    """Not an Exception, so that no solver takes it for a failed evaluation."""


@dataclass
class Record:
    """`improvements` holds (evaluation number, f) for each better feasible point.

    The last three are of the solver's answer to a noisy instance.
    """

    dimension: int
    evaluations: int = 0
    solver_seconds: float = 0.0
    improvements: list[tuple[int, float]] = field(default_factory=list)
    true_f: float = np.inf
    reported_f: float | None = None
    standard_error: float | None = None

    def evaluations_to_reach(self, value: float) -> float:
        return next((count for count, f in self.improvements if f <= value), np.inf)

    def best_within(self, calls: int) -> float:
        return min((f for count, f in self.improvements if count <= calls), default=np.inf)

    def longest_stretch(self, value: float) -> int:
        """The most calls spent waiting for a first or a better feasible point, until `value`."""
        end = int(min(self.evaluations_to_reach(value), self.evaluations))
        counts = [count for count, _ in self.improvements if count < end]
        return int(np.diff([0, *counts, end]).max())


class Trial:
    """The blackbox that a solver calls. It keeps the budget and the score."""

    def __init__(self, instance: Instance, seed: int, budget: int | None = None) -> None:
        self.instance = instance
        self.seed = seed
        self.budget = budget or BUDGET_IN_GRADIENTS * (len(instance.x0) + 1)
        self.record = Record(len(instance.x0))
        self._noise = np.random.default_rng([seed, 1, *instance.stream])
        self._returned_at: float | None = None

    def __call__(self, x: Vector) -> Vector:
        record, instance = self.record, self.instance
        if record.evaluations >= self.budget:
            raise BudgetSpent
        if self._returned_at is not None:
            record.solver_seconds += time.process_time() - self._returned_at
        record.evaluations += 1
        x = np.array(x, dtype=float)
        with np.errstate(all="ignore"):
            truth = instance.truth(x)
            seen = instance.distort(x, truth, self._noise) if instance.distort else truth
        best = record.improvements[-1][1] if record.improvements else np.inf
        if truth[0] < best and not np.isnan(seen).any() and instance.is_feasible(x, truth[1:]):
            record.improvements.append((record.evaluations, float(truth[0])))
        self._returned_at = time.process_time()
        return seen

    def report(self, x: Vector, f: float | None = None, error: float | None = None) -> None:
        """The solver's answer, with what it says of the value there."""
        record = self.record
        record.true_f = float(self.instance.truth(np.array(x, dtype=float))[0])
        record.reported_f = None if f is None else float(f)
        record.standard_error = None if error is None else float(error)
