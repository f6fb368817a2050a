"""Recognising an equality that is spelled as two outputs, c <= 0 and -c <= 0."""

import numpy as np

from nomadpy.core.arrays import Mask, Vector
from nomadpy.core.problem import Pairs, Problem

_SAME_RATIO = 2e-5  # as six printed digits allow
_ROUNDING = 1e-13  # of an output's largest value
_PATIENCE_IN_GRADIENTS = 10  # before signs alone, as of a/b - 1 and b/a - 1, are evidence
_CLOSED_IN = 1e-3  # and only once both have come this near to zero


class OpposedOutputs:
    """Follows the pairs of inequalities that have had opposite signs at every call."""

    def __init__(self, problem: Problem) -> None:
        count = len(problem.constraint_indices)
        self.found: Pairs = ()
        self._gradient = problem.space.dimension + 1
        self._pairs = np.flatnonzero(~problem.equalities)[
            np.array(np.triu_indices(int((~problem.equalities).sum()), 1))
        ]
        self._ratios = np.outer([np.inf, -np.inf], np.ones(self._pairs.shape[1]))  # their range
        self._values = np.outer([np.inf, -np.inf], np.ones(count))
        self._nearest = np.full(count, np.inf)
        self._is_sure = np.zeros(self._pairs.shape[1], dtype=bool)
        self._calls = 0

    def observe(self, constraints: Vector) -> bool:
        """True if `found` has changed. A later call may well refute a pair."""
        if not self._pairs.size or not np.isfinite(constraints).all():
            return False
        self._calls += 1
        self._values = _widened(self._values, constraints)
        self._nearest = np.minimum(self._nearest, np.abs(constraints))
        size = np.abs(self._values).max(axis=0)
        signs = np.sign(constraints) * (np.abs(constraints) > _ROUNDING * size)
        one, other = signs[self._pairs]
        is_far = np.abs(constraints) > _CLOSED_IN * size
        kept = (one == -other) | ((one * other == 0) & ~is_far[self._pairs].any(axis=0))
        self._pairs, self._ratios = self._pairs[:, kept], self._ratios[:, kept]
        top, bottom = np.where(is_far, constraints, np.nan)[self._pairs]
        self._ratios = _widened(self._ratios, top / bottom)
        self._is_sure = self._is_sure[kept] | self._sure(size)
        old, self.found = self.found, tuple(map(tuple, self._pairs[:, self._is_sure].T.tolist()))
        return old != self.found

    def _sure(self, size: Vector) -> Mask:
        (lowest, highest), (least, most) = self._ratios, self._values
        varies = (most - least > _CLOSED_IN * size)[self._pairs].all(axis=0)
        is_multiple = (lowest <= highest) & (highest - lowest <= -_SAME_RATIO * lowest)
        has_crossed = (least < 0) & (most > 0) & (self._nearest < _CLOSED_IN * size)
        by_ratio = is_multiple & varies & (self._calls > max(self._gradient, 3))
        is_late = self._calls > _PATIENCE_IN_GRADIENTS * self._gradient
        return by_ratio | (has_crossed[self._pairs].all(axis=0) & is_late)


def _widened(ranges: Vector, values: Vector) -> Vector:
    return np.array([np.fmin(ranges[0], values), np.fmax(ranges[1], values)])
