"""Differences around a converged fit, from which its standard errors are computed."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.trust_region.initial_sample import axis_pairs
from nomadpy.core.arrays import Vector
from nomadpy.core.protocol import JACOBIAN_ORIGIN, Step

# By judgement. A step changes the residuals by this share of their size, far above the rounding of
# the outputs and well within the range that an error describes. Its limits are relative.
_SHARE_OF_RESIDUALS, _SHORTEST, _LONGEST = 0.1, 1e-4, 1e-3
_LEAST_SIZE = 0.01  # of a variable near zero, in first steps
_PAUSE_IN_GRADIENTS = 10


class JacobianStencil:
    def __init__(self, evaluator: Evaluator, first_size: Vector) -> None:
        self._evaluator = evaluator
        self._first_size = first_size
        self._center = np.full(len(first_size), np.inf)
        self._steps = first_size
        self._due = 0  # in calls

    def measure(self, reach: Vector, is_urgent: bool) -> Step[None]:
        """Unless the best point is within the last stencil, or only drifts from a recent one.

        `reach` is how far each variable must move to double the objective.
        """
        evaluator, best = self._evaluator, self._evaluator.best
        is_smooth = ~evaluator.space.granular
        limits = np.where(is_smooth, self._steps, 0.0)
        if (
            not (best.feasible and is_smooth.any())
            or (np.abs(best.x - self._center) <= limits).all()
        ):
            return
        if not is_urgent and len(evaluator.cache) < self._due:
            return
        self._due = len(evaluator.cache) + _PAUSE_IN_GRADIENTS * evaluator.round_size
        shortest = _SHORTEST * np.maximum(np.abs(best.x), _LEAST_SIZE * self._first_size)
        longest = _LONGEST * np.maximum(np.abs(best.x), self._first_size)
        self._center = best.x
        self._steps = np.fmax(np.fmin(_SHARE_OF_RESIDUALS * reach, longest), shortest)
        sides = axis_pairs(evaluator.mesh, best.x, np.diag(self._steps)[:, is_smooth])
        yield from evaluator.evaluate(np.vstack(list(sides)), JACOBIAN_ORIGIN, best.x)
