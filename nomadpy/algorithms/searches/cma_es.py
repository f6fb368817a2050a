"""Covariance matrix adaptation (Hansen's CMA-ES). It needs only the order of the points."""

import math

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.base.metric import Metric
from nomadpy.core.arrays import Matrix
from nomadpy.core.protocol import Step

# By judgement: a turn's calls in simplex gradients, the first size in the metric's axes, the least
# spread in granules, and the distance, over √n, at which the distribution starts anew.
_TURN_IN_GRADIENTS, _FIRST_SIZE, _JITTER, _FAR = 6, 0.5, 0.3, 2


class CmaSearch:
    def __init__(self, evaluator: Evaluator, metric: Metric) -> None:
        self._evaluator = evaluator
        self._metric = metric
        self._strategy: CmaEs | None = None
        self._best_seen = evaluator.best

    def turn(self) -> Step[None]:
        evaluator, dimension = self._evaluator, self._evaluator.space.dimension
        strategy = self._strategy
        if (
            strategy is None
            or strategy.has_collapsed
            or strategy.is_far_from(evaluator.best.x, self._best_seen.x)
        ):
            strategy = self._strategy = CmaEs(
                evaluator.best.x, self._metric.search_axes(_FIRST_SIZE)
            )
        for _ in range(math.ceil(_TURN_IN_GRADIENTS * (dimension + 1) / strategy.population)):
            draws = evaluator.rng.standard_normal((strategy.population, dimension))
            # A granular variable keeps a chance of changing, however narrow the distribution.
            jitter = evaluator.space.granularity * evaluator.rng.standard_normal(draws.shape)
            points = evaluator.mesh.project(
                evaluator.best.x, strategy.mean + draws @ strategy.axes.T + jitter * _JITTER
            )
            found = yield from evaluator.evaluate(points, "covariance adaptation", evaluator.best.x)
            ranks = {each.x.tobytes(): each.rank for each in found}
            if len(set(ranks.values())) < 2 or any(x.tobytes() not in ranks for x in points):
                strategy.has_collapsed = True
                break
            order = sorted(range(len(points)), key=lambda i: ranks[points[i].tobytes()])
            strategy.learn(draws[order])
            strategy.mean = np.clip(strategy.mean, evaluator.space.lower, evaluator.space.upper)
        self._best_seen = evaluator.best


class CmaEs:
    """Samples are mean + axes @ z. The axes are updated by multiplication, so stay regular."""

    def __init__(self, mean: Matrix, axes: Matrix) -> None:
        n = len(mean)
        self.mean = mean
        self.axes = axes
        self.population = 4 + int(3 * math.log(n))
        self.has_collapsed = False
        raw = math.log((self.population + 1) / 2) - np.log(np.arange(1, self.population + 1))
        self._weights = raw.clip(0) / raw.clip(0).sum()
        self._mass = mass = 1 / (self._weights @ self._weights)
        self._active_weights = self._weights + raw.clip(None, 0) / -raw.clip(None, 0).sum()
        self._path_rate = (mass + 2) / (n + mass + 5)
        self._rank_one_rate = 2 / ((n + 1.3) ** 2 + mass)
        self._rank_mu_rate = 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass)
        self._path = np.zeros(n)

    def is_far_from(self, best: Matrix, best_before: Matrix) -> bool:
        """Whether another search has moved the best point out of the distribution."""
        if best is best_before:
            return False
        offset = np.linalg.lstsq(self.axes, best - self.mean, rcond=None)[0]
        return bool(np.linalg.norm(offset) > _FAR * len(best) ** 0.5)

    def learn(self, ranked_draws: Matrix) -> None:
        n, rate = len(self.mean), self._path_rate
        shift = self._weights @ ranked_draws
        self.mean = self.mean + self.axes @ shift
        self._path = (1 - rate) * self._path + math.sqrt(rate * (2 - rate) * self._mass) * shift
        change = self._rank_one_rate * (np.outer(self._path, self._path) - np.eye(n))
        change += self._rank_mu_rate * (ranked_draws.T * self._active_weights) @ ranked_draws
        logs, directions = np.linalg.eigh(change)
        expected_length = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
        growth = rate / (1 + rate) * (np.linalg.norm(self._path) / expected_length - 1)
        self.axes = (
            self.axes @ (directions * np.exp(logs.clip(-1, 1) / 2 + min(growth, 1))) @ directions.T
        )
