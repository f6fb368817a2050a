"""Telling outputs that can be modelled from those that only say yes or no."""

import numpy as np

from nomadpy.algorithms.trust_region import constants as c
from nomadpy.core.arrays import Mask
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem


class OutputKinds:
    """A constraint counts as nonquantifiable if it always has the same value when it holds."""

    def __init__(self, problem: Problem) -> None:
        count = len(problem.constraint_indices)
        self._problem = problem
        # The range of each constraint's values: first when it holds, then when it is violated.
        self._lowest = np.full((2, count), np.inf)
        self._highest = np.full((2, count), -np.inf)
        self._times_held = np.zeros(count)
        self._least_sizes = np.full(count + 1, np.inf)
        self._true_sizes = np.zeros(count + 1)  # of values that cannot be sentinels
        self._redundant = np.isin(np.arange(count), problem.redundant)
        self.nonquantifiable: Mask = np.zeros(count, dtype=bool)

    def observe(self, evaluation: Evaluation) -> None:
        if evaluation.failure is not None:
            return
        values = evaluation.constraints
        outputs = np.append(evaluation.f, values)
        if np.isinf(self._least_sizes).all():
            sizes, digits = outputs.clip(0, c.LARGEST_TRUE), c.SENTINEL_DIGITS
            self._true_sizes = np.array([y * (float(f"{y:.{digits}g}") != y) for y in sizes])
        self._least_sizes = np.minimum(self._least_sizes, np.abs(outputs))
        self._true_sizes = np.maximum(self._true_sizes, -outputs)
        if not len(values):
            return
        sides = np.array([values <= 0, values > 0])
        np.minimum(self._lowest, values, out=self._lowest, where=sides)
        np.maximum(self._highest, values, out=self._highest, where=sides)
        self._times_held += sides[0]
        flat = self._lowest >= self._highest
        is_flag = flat[1] & (self._lowest[1] == 1) & np.isin(self._lowest[0], (0, -1))
        well_known = self._times_held > c.FLAT_GRADIENTS * (self._problem.space.dimension + 1)
        self.nonquantifiable = flat[0] & (is_flag | well_known) & ~self._problem.equalities

    @property
    def unmodelled(self) -> Mask:
        return self.nonquantifiable | self._redundant

    def is_usable(self, evaluation: Evaluation) -> bool:
        """Whether the outputs are real values, not a failure by another name."""
        if evaluation.failure is not None:
            return False
        values = np.append(evaluation.f, evaluation.constraints)
        usual = np.maximum(self._least_sizes, self._true_sizes)
        sentinel = (values >= c.SENTINEL) & (values > c.SENTINEL_RATIO * usual)
        sentinel |= np.abs(values) > c.HUGE
        return not (sentinel[0] or (sentinel[1:] & ~self.nonquantifiable).any())

    def refuses(self, evaluation: Evaluation) -> bool:
        """Whether a nonquantifiable constraint says no."""
        return bool((evaluation.constraints[self.nonquantifiable] > 0).any())
