"""Nonlinear constraints on the variables alone, which cost nothing to evaluate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector

# In a constraint's own unit: the rounding that an inequality is allowed, and an equality.
_ROUNDING, _EQUALITY_ROUNDING = 1e-15, 1e-11
_DIFFERENCE_STEP = (1e-5, 1e-7)  # as shares of a variable's scale, and of its value


@dataclass(frozen=True, eq=False)
class KnownConstraints:
    """g(x) <= 0, or g(x) = 0. `function` maps a row for each point to a row of values for each."""

    function: Callable[[Matrix], Matrix]
    equalities: Mask

    def at(self, x: Vector) -> Vector:
        values: Vector = self.function(x[None])[0]
        return values

    def violations(self, points: Matrix) -> Vector:
        """One for each point: zero if they all hold, and infinite if one is undefined."""
        values = self.function(points)
        excess = np.where(self.equalities, np.abs(values) - _EQUALITY_ROUNDING, values - _ROUNDING)
        return np.where(np.isnan(excess), np.inf, excess.clip(0)).sum(axis=1)

    def are_met(self, x: Vector) -> bool:
        return not self.violations(x[None])[0]

    def jacobian(self, x: Vector, scale: Vector) -> Matrix:
        """By central differences; one-sided at the edge of a formula's domain."""
        steps = _DIFFERENCE_STEP[0] * scale + _DIFFERENCE_STEP[1] * np.abs(x)
        values = self.function(np.vstack([x, x + np.diag(steps), x - np.diag(steps)]))
        with np.errstate(all="ignore"):
            slopes = (values[1:] - values[0]) / np.append(steps, -steps)[:, None]
        slopes = slopes.reshape(2, len(x), -1)
        is_defined = np.isfinite(slopes)
        return (np.where(is_defined, slopes, 0).sum(axis=0) / is_defined.sum(axis=0).clip(1)).T

    def through(self, to_x: Callable[[Matrix], Matrix]) -> "KnownConstraints":
        """The same constraints on z, given the x of each row of z."""
        return KnownConstraints(lambda z: self.function(to_x(z)), self.equalities)
