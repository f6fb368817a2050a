"""Quadratic models that keep what earlier points taught them about curvature.

This is Powell's least Frobenius change of the Hessian, read as a Gaussian process: the change is
the prior's quadratic term, and further terms stand for the part of the function that is no
quadratic. Far points then fade out by themselves, any set of points is usable, and the posterior
variance of the gradient tells where a geometry point is needed.
"""

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.models.quadratic import Quadratics, from_multipliers, interpolation_system

# method.md eq. 4: the weights of the cubic term and the remainder, set on the benchmark suites.
_CUBIC_WEIGHT, _SIXTH_WEIGHT, _EIGHTH_WEIGHT = 0.05, 1e-4, 1e-5


class SampleSet:
    """Points around the origin, in units of the trust radius."""

    def __init__(self, points: Matrix) -> None:
        self._points = points
        self._system = interpolation_system(points, 1e-14)
        products = points @ points.T
        squares = products.diagonal()
        count = len(points)
        self._system[:count, :count] += _CUBIC_WEIGHT * products * products * products
        remainder = _SIXTH_WEIGHT * squares**3 + _EIGHTH_WEIGHT * squares**4
        np.einsum("ii->i", self._system)[:count] += remainder + 1e-10 * squares

    def fit(self, values: Matrix, hessians: Matrix) -> Quadratics:
        """Models of the columns of `values`, with Hessians as near as possible to the old ones.

        An old Hessian is scaled down first if that fits better, so stale curvature dies out.
        See method.md eq. 5 and 6.
        """
        points, (count, outputs) = self._points, values.shape
        curved = 0.5 * ((points @ hessians) * points).sum(axis=2).T
        sides = np.zeros((len(self._system), 2 * outputs))
        sides[:count] = np.hstack([values, curved])
        solution = np.linalg.solve(self._system, sides)
        of_values, of_curved = solution[:, :outputs], solution[:, outputs:]
        size = (of_curved[:count] * curved).sum(axis=0)
        kept = (of_curved[:count] * values).sum(axis=0) / np.where(size > 0, size, np.inf)
        kept = kept.clip(0.0, 1.0) if count > points.shape[1] + 1 else np.ones(outputs)
        change = from_multipliers(points, of_values - kept * of_curved)
        hessians = change.hessians + kept[:, None, None] * hessians
        return Quadratics(change.constants, change.gradients, hessians)

    def cardinal_functions(self) -> Quadratics:
        """Their sum, weighted by any values, models those values. Each is 0 at the origin."""
        solution = np.linalg.solve(self._system, np.eye(len(self._system), len(self._points)))
        models = from_multipliers(self._points, np.asarray(solution, dtype=float))
        return Quadratics(0 * models.constants, models.gradients, models.hessians)

    def weakest_direction(self, basis: Matrix | None = None) -> tuple[Vector, float]:
        """Where the slope is least certain, and its variance for a unit error in curvature."""
        # method.md eq. 7
        start = len(self._points) + 1
        slopes = np.eye(len(self._system))[:, start:]
        covariance = -np.linalg.solve(self._system, slopes)[start:]
        if basis is not None:  # only these orthonormal directions can be taken
            covariance = basis @ basis.T @ covariance @ basis @ basis.T
        variances, axes = np.linalg.eigh(covariance)
        return axes[:, -1], float(variances[-1])
