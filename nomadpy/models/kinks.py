"""A model with kinks, f = r_0 + Σ|r_k| with quadratic r_k, fitted to values of f alone.

Once the sign of each r_k at each point is given, the fit is a Gaussian process's regression. The
signs are then taken from the fit, and so on. They begin soft and harden, as in annealing, and
rival fits from other starts guard against a poor local solution. See method.md eq. 16a.
"""

from dataclasses import dataclass

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.models.quadratic import Quadratics

# The prior, set on the nonsmooth Moré-Wild suite. A slope's deviation, over the upper quartile of
# the slopes seen. A piece's curvature and cubic remainder, for a unit slope in the variables'
# sizes. How far that slope leans from the region's mean axis to its shortest.
_SLOPE, _BEND, _REMAINDER, _LEAN = 2.0, 0.3, 0.1, 0.3
# The widths of the soft signs, over a point's change in f: for a new fit, a new kink, and a refit.
_COLD = (1, 0.5, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.003, 0.001)
_WARM, _REFIT = _COLD[3:], _COLD[-3:]
# A point's change counts as at least this share of the median. The error that a width adds.
_LEAST_CHANGE, _WIDTH_ERROR = 0.1, 0.5
# The error allowed, over a point's change: at first, its range, and the residuals that it aims at.
_FIRST_ERROR, _ERRORS, _AIM = 0.03, (1e-3, 0.3), 0.4
# Rivals to each fit, and the share that start cold; the degrees of freedom of a residual's t law.
_RIVALS, _COLD_SHARE, _FREEDOM = 2, 0.15, 4


@dataclass(frozen=True, eq=False)
class _Fit:
    cost: float
    weights: Matrix  # of the kernel: a row for each point, and a column for each piece
    kinks: Matrix  # the values of r_1, r_2, ...
    residuals: Vector


class KinkFitter:
    def __init__(self, count: int, rng: np.random.Generator) -> None:
        self._count, self._rng = count, rng
        self._error = _FIRST_ERROR

    def fit(
        self, steps: Matrix, changes: Vector, basis: Matrix, guess: Matrix | None
    ) -> Quadratics:
        """The pieces r_0, r_1, ... `basis` turns a step into an offset in the variables' sizes.

        The `guess` holds the last fit's r_1, r_2, ... at these steps.
        """
        data = _Data(steps, changes, basis, self._error)
        best = (
            data.anneal(self._planes(data, self._count), _COLD)
            if guess is None
            else data.anneal(guess, _REFIT)
        )
        for _ in range(_RIVALS):
            if self._rng.random() < _COLD_SHARE:
                rival = data.anneal(self._planes(data, self._count), _COLD)
            else:
                rival = data.anneal(self._with_a_new_kink(data, best.kinks), _WARM)
            best = min(best, rival, key=lambda each: each.cost)
        misses = np.minimum((best.residuals / data.sizes / self._error) ** 2, 9)
        factor = np.clip(np.sqrt(misses.mean()) / _AIM, 0.5, 2) ** 0.5
        self._error = float(np.clip(self._error * factor, *_ERRORS))
        return data.pieces(best.weights)

    def _planes(self, data: "_Data", count: int) -> Matrix:
        """Random kinks through the centre."""
        values = data.steps @ self._rng.standard_normal((data.steps.shape[1], count))
        return np.asarray(values * data.size / self._count / np.abs(values).mean(axis=0))

    def _with_a_new_kink(self, data: "_Data", kinks: Matrix) -> Matrix:
        """In place of one that is weak, or has all points on one side."""
        strength = kinks.std(axis=0) * (kinks.min(axis=0) * kinks.max(axis=0) < 0)
        weakest = np.argmin(strength * self._rng.exponential(size=self._count))
        return np.where(np.arange(self._count) == weakest, self._planes(data, 1) / 2, kinks)


class _Data:
    """Slopes are judged in the region's metric, and curvature in the variables' sizes."""

    def __init__(self, steps: Matrix, changes: Vector, basis: Matrix, error: float) -> None:
        self.steps, self._changes, self._basis, self._error = steps, changes, basis, error
        self.size = float(np.median(np.abs(changes)))
        self.sizes = np.abs(changes) + _LEAST_CHANGE * self.size
        lengths, self._offsets = np.linalg.norm(steps, axis=1), steps @ basis.T
        slopes = np.abs(changes[lengths > 0]) / lengths[lengths > 0]
        self._slope = _SLOPE * float(np.quantile(slopes, 0.75))
        logs = np.log(np.linalg.svd(basis, compute_uv=False))
        steepness = self._slope / np.exp(_LEAN * logs[-1] + (1 - _LEAN) * logs.mean())
        self._bend, products = _BEND * steepness, self._offsets @ self._offsets.T
        self._kernel = (
            self.size**2 + self._slope**2 * steps @ steps.T + (self._bend * products) ** 2
        )
        self._remainder = (_REMAINDER * steepness) ** 2 * products.diagonal() ** 3

    def anneal(self, kinks: Matrix, widths: tuple[float, ...]) -> _Fit:
        from scipy.linalg.lapack import dposv

        signs = np.ones((len(kinks), kinks.shape[1] + 1))
        for width in widths:
            signs[:, 1:] = kinks / np.hypot(kinks, width * self.sizes[:, None])
            noise = self._remainder + ((self._error + _WIDTH_ERROR * width) * self.sizes) ** 2
            system = self._kernel * (signs @ signs.T)
            np.einsum("ii->i", system)[:] += noise
            _, solution, problem = dposv(system, self._changes, lower=1)
            if problem:
                raise np.linalg.LinAlgError("the kinks cannot be fitted")
            weights = solution[:, None] * signs
            values = self._kernel @ weights
            kinks = values[:, 1:]
        residuals = self._changes - values[:, 0] - np.abs(kinks).sum(axis=1)
        misfit = (_FREEDOM + 1) * np.log1p(residuals**2 / noise / _FREEDOM).sum()
        return _Fit(float((weights * values).sum() + misfit), weights, kinks, residuals)

    def pieces(self, weights: Matrix) -> Quadratics:
        rows = self._offsets @ self._basis
        return Quadratics(
            self.size**2 * weights.sum(axis=0),
            self._slope**2 * weights.T @ self.steps,
            2 * self._bend**2 * (rows.T * weights.T[:, None, :]) @ rows,
        )
