"""Uncertain surfaces between the points that could be evaluated and those that could not.

An edge is the zero set of an unknown quadratic c(u), with c < 0 on the good side. The offset u from
the centre is in units of the variables' sizes. See method.md eq. 16b.
"""

from dataclasses import dataclass

import numpy as np

from nomadpy.core.arrays import Matrix, Vector

# The prior, for slopes of deviation 1, set on the simulator-like suites: the deviations of a
# square's and of a product's coefficient, a square's mean in deviations, the cubic remainder, and
# a blur that keeps the systems regular.
_BEND, _TWIST, _CONVEXITY, _REMAINDER, _BLUR = 0.7, 0.5, 0.3, 0.2, 1e-6
# With more variables the products are too many to learn, and join the remainder.
_MOST_TWISTED = 6


class Monomials:
    """The terms of c, each times the prior deviation of its coefficient."""

    def __init__(self, n: int) -> None:
        self._i, self._j = np.triu_indices(n) if n <= _MOST_TWISTED else np.diag_indices(n)
        self._left_out = 0.0 if n <= _MOST_TWISTED else _TWIST**2 / 2
        self._weights = np.where(self._i == self._j, _BEND, _TWIST)
        self.prior_mean = np.append(np.zeros(n + 1), _CONVEXITY * (self._i == self._j))

    def at(self, u: Matrix) -> Matrix:
        """For one offset, or a row each."""
        products = self._weights * u[..., self._i] * u[..., self._j]
        return np.concatenate([np.ones((*u.shape[:-1], 1)), u, products], axis=-1)

    def jacobian(self, u: Vector) -> Matrix:
        unit = np.eye(len(u))
        products = unit[self._i] * u[self._j, None] + unit[self._j] * u[self._i, None]
        return np.concatenate([0 * unit[:1], unit, self._weights[:, None] * products])

    def noise(self, u: Matrix) -> Vector:
        """The variance of what the terms leave out."""
        square = (u * u).sum(axis=-1)
        return np.asarray(square * (_BLUR**2 + square * (self._left_out + square * _REMAINDER**2)))

    def noise_slope(self, u: Vector) -> Vector:
        """Half the gradient of that variance."""
        square = float(u @ u)
        return (_BLUR**2 + square * (2 * self._left_out + 3 * square * _REMAINDER**2)) * u


@dataclass(frozen=True, eq=False)
class Beliefs:
    """The coefficients of edge k are means[k] + z @ roots[k], for a standard normal z."""

    monomials: Monomials
    means: Matrix
    roots: Matrix

    def __len__(self) -> int:
        return len(self.means)

    def __add__(self, other: "Beliefs") -> "Beliefs":
        means, roots = np.vstack([self.means, other.means]), np.vstack([self.roots, other.roots])
        return Beliefs(self.monomials, means, roots)

    def at(self, u: Vector) -> tuple[Vector, Vector]:
        """The mean and the deviation of each c(u)."""
        row = self.monomials.at(u)
        spread = self.roots @ row
        return self.means @ row, np.sqrt((spread * spread).sum(axis=1) + self.monomials.noise(u))

    def slopes(self, u: Vector) -> tuple[Matrix, Matrix]:
        """The gradients of those means, and of half the variances."""
        jacobian, spread = self.monomials.jacobian(u), self.roots @ self.monomials.at(u)
        of_variances = (spread[:, None] @ self.roots)[:, 0] @ jacobian
        return self.means @ jacobian, of_variances + self.monomials.noise_slope(u)

    def chance(self, u: Vector) -> float:
        """That the point is on the good side of every edge."""
        from scipy.special import ndtr

        mean, deviation = self.at(u)
        return float(ndtr(-mean / deviation).prod())

    def errors(self, rng: np.random.Generator) -> Matrix:
        """A draw of the coefficients, less their means."""
        return np.asarray((rng.standard_normal(self.means.shape)[:, None] @ self.roots)[:, 0])
