"""Bayesian regression of noisy values: a quadratic, with Gaussian bumps for what it misses."""

from dataclasses import dataclass

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.models.quadratic import Quadratics

_MOST_WITH_CROSS_TERMS = 20  # variables
_SQUARED_WIDTHS = (0.6, 4.0)  # of the narrow and the wide bumps, over the number of variables
_EVIDENCE_STEPS = 5
# The least prior deviation over the scatter: constant, slopes, |s|², second-order terms, and
# the two kinds of bumps.
_LEAST_PRIOR = np.array([10.0, 1.0, 1.0, 0.4, 0.03, 0.3])
_FIRST_PRIOR = np.array([1.0, 1.0, 1.0, 0.3, 0.1, 10.0])  # variances, over that of the values
_NOISE_WEIGHT = 2.0  # the known noise counts as so many residuals
_RIDGE = 1e-5  # the least scatter, over the spread of the values


class Basis:
    """For points s that spread like a standard normal sample. Bumps stand at the `centers`."""

    def __init__(self, centers: Matrix) -> None:
        n = centers.shape[1]
        self.centers = np.vstack([centers, centers])
        self.widths = n * np.repeat(_SQUARED_WIDTHS, len(centers))  # squared
        self.pairs = np.triu_indices(n) if n <= _MOST_WITH_CROSS_TERMS else np.diag_indices(n)
        self.factors = np.where(self.pairs[0] == self.pairs[1], 0.5**0.5, 1.0)
        self.groups = np.repeat(np.arange(6), [1, n, 1, len(self.factors), *[len(centers)] * 2])

    def at(self, steps: Matrix) -> Matrix:
        """A row of terms for each row of `steps`."""
        squares, centers = (steps * steps).sum(axis=1, keepdims=True), self.centers
        distances = squares + (centers * centers).sum(axis=1) - 2 * steps @ centers.T
        products = steps[:, self.pairs[0]] * steps[:, self.pairs[1]] * self.factors
        bumps = np.exp(-0.5 * distances / self.widths)
        return np.hstack([np.ones_like(squares), steps, squares / 2, products, bumps])

    def expansion(self, coefficients: Matrix, step: Vector, blur: float) -> Quadratics:
        """Taylor's, at the step, for each row of coefficients.

        The bumps are first averaged over a normal sample with the deviation `blur`.
        """
        n, count = len(step), len(coefficients)
        constant, slopes, round_, products = (coefficients[:, self.groups == g] for g in range(4))
        heights = coefficients[:, self.groups >= 4]
        hessians = np.zeros((count, n, n))
        hessians[:, self.pairs[0], self.pairs[1]] = products * self.factors
        hessians = hessians + hessians.transpose(0, 2, 1) + round_[:, :, None] * np.eye(n)
        plain = Quadratics(constant[:, 0], slopes, hessians).shifted(step)
        width = self.widths + blur**2
        towards = (self.centers - step) / width[:, None]
        heights = heights * np.exp(-0.5 * width * (towards * towards).sum(axis=1))
        heights *= (self.widths / width) ** (n / 2)
        total, falls = heights.sum(axis=1), (heights / width).sum(axis=1)
        bends = (towards.T * heights[:, None]) @ towards - falls[:, None, None] * np.eye(n)
        return Quadratics(
            plain.constants + total, plain.gradients + heights @ towards, plain.hessians + bends
        )


@dataclass(frozen=True, eq=False)
class Regression:
    """`scatter` is the deviation of one call from the model: noise, and what is too fine for it."""

    coefficients: Vector
    covariance: Matrix
    scatter: float

    def errors(self, terms: Matrix) -> Vector:
        """The standard error of the model at each row of terms."""
        return np.sqrt(np.maximum(((terms @ self.covariance) * terms).sum(axis=1), 0.0))


def regress(
    basis: Basis, terms: Matrix, values: Vector, counts: Vector, doubts: Vector, noise: float
) -> Regression:
    """Each value is a mean of `counts` calls, and has `doubts` scatters² of further variance.

    The prior variance of each group of terms maximizes the evidence (MacKay 1992).
    """
    groups, weights = basis.groups, 1 / (1 + doubts)
    level = float(np.average(values, weights=weights))
    spread = float(np.sqrt(np.average((values - level) ** 2, weights=weights)))
    spread = max(spread, noise, 1e-14 * abs(level), 1e-100)
    values, known = (values - level) / spread, (noise / spread) ** 2
    priors, variance = _FIRST_PRIOR, max(known, 0.05)
    for _ in range(_EVIDENCE_STEPS):
        averaged = min(known / variance, 0.95)  # the share of the scatter that repeats lower
        own = 1 - averaged + averaged / counts
        weights = 1 / (own + doubts)
        weighted = terms * weights[:, None]
        priors = np.maximum(priors, _LEAST_PRIOR**2 * variance)
        gram = weighted.T @ terms
        inverse = np.linalg.inv(gram + np.diag(variance / priors[groups]))
        coefficients, covariance = inverse @ (weighted.T @ values), inverse * variance
        determined = np.bincount(groups, 1 - covariance.diagonal() / priors[groups], 6)
        priors = np.bincount(groups, coefficients**2, 6) / np.maximum(determined, 1e-3)
        leverage = ((weighted @ inverse) * terms).sum(axis=1)
        squares = weights @ (values - terms @ coefficients) ** 2 + _NOISE_WEIGHT * known
        freedom = (weights * own) @ np.maximum(1 - leverage, 0) + _NOISE_WEIGHT * (known > 0)
        variance = max(float(squares) / max(float(freedom), 1e-3), _RIDGE**2)
    coefficients = coefficients * spread
    coefficients[0] += level
    return Regression(coefficients, covariance * spread**2, spread * variance**0.5)
