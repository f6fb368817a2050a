"""A Gaussian process that tells a trend from the ripples on it (method.md, "The global model").

The prior is a quadratic, plus a Matérn field for the ripples that the points resolve, plus white
noise for those that they do not. Points are expected to be about √n from the origin.
"""

import numpy as np

from nomadpy.core.arrays import Matrix, Vector

# The prior's weights of the quadratic, the field and the noise, and the field's length: at first,
# their limits, and the spread of their logarithms in a random step. By judgement.
FIRST_PRIOR = np.array([1.0, 0.3, 0.1, 0.7])
_LEAST, _MOST = np.array([0.03, 0.01, 1e-5, 0.1]), np.array([30.0, 100.0, 30.0, 3.0])
_SPREAD = np.array([0.8, 0.8, 0.8, 0.3])
_CONSTANT_WEIGHT = 3.0


class _Pairs:
    """What the covariance needs of each pair of points, whatever the prior."""

    def __init__(self, these: Matrix, those: Matrix) -> None:
        n = these.shape[1]
        self._products = these @ those.T / n
        ours, theirs = (these * these).sum(axis=1) / n, (those * those).sum(axis=1) / n
        self._distances = np.sqrt(np.maximum(ours[:, None] + theirs - 2 * self._products, 0.0))
        self._bowl = _CONSTANT_WEIGHT + np.outer(ours, theirs)

    def covariance(self, prior: Vector) -> Matrix:
        quadratic, field, _, length = prior
        z = self._distances * (3**0.5 / length)
        trend = self._bowl + self._products * (1 + quadratic * self._products)
        return trend + field * (1 + z) * np.exp(-z)


class GaussianProcess:
    """Of the `prior` and a random step from it, the more likely is taken, and kept in `prior`."""

    def __init__(
        self, points: Matrix, values: Vector, prior: Vector, rng: np.random.Generator
    ) -> None:
        self._points = points
        self._values = (values - values.mean()) / (values.std() or 1.0)
        pairs = _Pairs(points, points)
        other = np.clip(prior * np.exp(_SPREAD * rng.standard_normal(4)), _LEAST, _MOST)
        fits = [(*self._fit(pairs, each), each) for each in (prior, other)]
        likelihood, self._factor, self._weights, self.prior = max(fits, key=lambda fit: fit[0])
        if likelihood == -np.inf:
            raise np.linalg.LinAlgError("the points are too close, or too far apart")

    def at(self, points: Matrix) -> Vector:
        """The posterior mean, in standard deviations of the values."""
        return _Pairs(points, self._points).covariance(self.prior) @ self._weights

    def explained(self) -> float:
        """The share of the variance that it predicts, with each point left out in turn."""
        from scipy.linalg.lapack import dpotri

        errors = self._weights / dpotri(self._factor, lower=1)[0].diagonal()
        return max(0.0, 1 - float(errors @ errors) / len(errors))

    def _fit(self, pairs: _Pairs, prior: Vector) -> tuple[float, Matrix, Vector]:
        from scipy.linalg.lapack import dpotrf, dpotrs

        covariance, values = pairs.covariance(prior), self._values
        covariance.flat[:: len(values) + 1] += prior[2]
        factor, failure = dpotrf(covariance, lower=1)
        if failure or not np.isfinite(factor[-1, -1]):
            return -np.inf, factor, values
        weights = dpotrs(factor, values, lower=1)[0]
        misfit = len(values) / 2 * np.log(max(float(values @ weights), 1e-300))
        return float(-misfit - np.log(factor.diagonal()).sum()), factor, weights
