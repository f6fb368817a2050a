"""Following the trend under the ripples: an evolution strategy on a model of the ranks."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.exploration import constants as c
from nomadpy.algorithms.exploration.box import Box, positions, standings
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step
from nomadpy.models.gaussian_process import FIRST_PRIOR, GaussianProcess

ORIGIN = "trend"


class Trend:
    """Points are drawn as mean + axes @ z, from a distribution that narrows step by step."""

    def __init__(
        self, evaluator: Evaluator, box: Box, mean: Vector, axes: Matrix, pace: float
    ) -> None:
        self._evaluator = evaluator
        self._box = box
        self.mean, self.axes = mean, axes
        self._pace = pace
        self._points: list[Evaluation] = []
        self._prior = FIRST_PRIOR
        self._path = np.zeros(len(mean))  # the mean's recent moves, in steps
        self._trials = min(c.TRIALS * (len(mean) + 1), c.MOST_TRIALS)
        self._generations = self._idle_generations = 0
        self.best: Evaluation | None = None  # of its own points
        self.has_ended = False

    def turn(self) -> Step[None]:
        evaluator = self._evaluator
        end = len(evaluator.cache) + c.TREND_TURN * evaluator.round_size
        if not self._points:
            self._points = self._box.sample()
            draws = self._draws(round(c.TREND_SAMPLE * evaluator.round_size))
            yield from self._evaluate(self._box.reflected(self.mean + draws @ self.axes.T))
        while not self.has_ended and len(evaluator.cache) < end:
            known = len(evaluator.cache)
            try:
                yield from self._evaluate(self._generation())
            except np.linalg.LinAlgError:
                self.has_ended = True
            is_idle = len(evaluator.cache) == known
            self._idle_generations = self._idle_generations + 1 if is_idle else 0
            self.has_ended |= self._idle_generations > c.MOST_IDLE_GENERATIONS

    def _evaluate(self, points: Matrix) -> Step[None]:
        evaluator, center = self._evaluator, self._evaluator.best.x
        points = evaluator.mesh.project(center, points)
        found = yield from evaluator.evaluate(points, ORIGIN, center)
        held = set(self._points)
        self._points += [each for each in found if each not in held]
        own = [*found, self.best] if self.best else found
        self.best = min(own, key=lambda each: each.rank, default=None)

    def _draws(self, count: int) -> Matrix:
        return self._evaluator.rng.standard_normal((count, len(self.mean)))

    def _generation(self) -> Matrix:
        """Adapt the distribution to the model, and choose the points that are worth a call."""
        evaluator, n = self._evaluator, len(self.mean)
        self._generations += 1
        inverse = np.asarray(np.linalg.inv(self.axes), dtype=float)
        model, nearest = self._model(inverse)
        count = max(round(c.GENERATION * (n + 1)), evaluator.width, 1)
        draws = self._draws(max(self._trials, c.TRIALS_PER_CALL * count) // 2 + 1)
        draws = np.vstack([draws, -draws])
        wanted = self.mean + draws @ self.axes.T
        points = evaluator.space.snap(wanted)
        beyond = (wanted - wanted.clip(evaluator.space.lower, evaluator.space.upper)) @ inverse.T
        values = model.at((points - self.mean) @ inverse.T) + (beyond * beyond).sum(axis=1) / n
        chosen = self._tournaments(points, values, count)
        if self._generations % c.MINIMUM_EVERY == 0:
            lowest = self._minimum(model, inverse, points[np.argmin(values)])
            chosen = [lowest, *chosen[1:]] if evaluator.cache.get(lowest) is None else chosen
        fit = model.explained()
        self._adapt(draws[np.argsort(values)], min(count / (n + 1), 1.0), fit)
        self.has_ended = self._has_nothing_to_add(nearest, fit)
        return np.array(chosen).reshape(-1, n)

    def _model(self, inverse: Matrix) -> tuple[GaussianProcess, list[Evaluation]]:
        """The k-th best point gets the k-th least squared distance: a bowl then stays a bowl."""
        n, most = len(self.mean), min(c.MODEL_GROUPS * (len(self.mean) + 1), c.MOST_MODELLED)
        steps = (positions(self._points) - self.mean) @ inverse.T
        squares = (steps * steps).sum(axis=1) / n
        order = np.argsort(squares, kind="stable")
        near = order[: min(max(int((squares < c.MODEL_RANGE**2).sum()), 2 * n + 4), most)]
        nearest = [self._points[i] for i in near]
        self._points = [self._points[i] for i in order[: 2 * most]]
        values = np.interp(standings(nearest), np.linspace(0, 1, len(near)), squares[near])
        model = GaussianProcess(steps[near], values, self._prior, self._evaluator.rng)
        self._prior = model.prior
        return model, nearest

    def _tournaments(self, points: Matrix, values: Vector, count: int) -> list[Vector]:
        cache, entrants = self._evaluator.cache, list[int]()
        for i in self._evaluator.rng.permutation(len(points)):
            entrants += [i] * (cache.get(points[i]) is None)
            if len(entrants) == count * c.TRIALS_PER_CALL:
                break
        heats = (entrants[i::count] for i in range(min(count, len(entrants))))
        return [points[min(heat, key=values.__getitem__)] for heat in heats]

    def _minimum(self, model: GaussianProcess, inverse: Matrix, start: Vector) -> Vector:
        for size in c.MINIMUM_SIZES:
            draws = np.vstack([0 * start, self._draws(self._trials // c.FEWER_FOR_MINIMUM)])
            points = self._evaluator.space.snap(start + size * draws @ self.axes.T)
            start = points[np.argmin(model.at((points - self.mean) @ inverse.T))]
        return start

    def _adapt(self, ranked: Matrix, groups: float, fit: float) -> None:
        """Active CMA-ES's updates of mean and shape, on the model; the size follows a schedule."""
        space, n, parents = self._evaluator.space, len(self.mean), int(c.PARENTS * len(ranked))
        weights = np.log(parents + 0.5) - np.log(np.arange(1, parents + 1))
        weights /= weights.sum()
        best, worst = ranked[:parents], ranked[::-1][:parents]
        shift = min(c.MEAN_RATE * groups, 1.0) * self.axes @ (weights @ best)
        self._path += min(c.PATH_RATE * groups, 1.0) * (weights @ best - self._path)
        self.mean = (self.mean + shift).clip(space.lower, space.upper)
        logs, directions = np.linalg.eigh((best.T * weights) @ best - (worst.T * weights) @ worst)
        logs = (logs - logs.mean()) * c.SHAPE_RATE * groups * (c.LEAST_TRUST + fit) / (2 * n**0.5)
        shrinking = groups * (self._pace * c.SHRINK_RATE + c.FIT_SHRINK_RATE * fit)
        if fit < c.NO_FIT and len(self._points) > c.TELLING_GROUPS * (n + 1):
            # There is no trend at this size.
            shrinking += groups * c.NO_FIT_RATE
        shrinking -= groups * c.TRAVEL_RATE * max(float(np.linalg.norm(self._path)) - c.AT_REST, 0)
        factors = np.exp(logs.clip(-c.MOST_RESHAPING, c.MOST_RESHAPING) - shrinking)
        axes = self.axes @ (directions * factors) @ directions.T
        spread = np.linalg.norm(axes, axis=1)
        kept = spread.clip(c.LEAST_GRANULES * space.gaps(space.snap(self.mean)), self._box.width)
        self.axes = axes * (kept / spread)[:, None]

    def _has_nothing_to_add(self, nearest: list[Evaluation], fit: float) -> bool:
        """The ground has become smooth, or flat, or lies far above the best point."""
        best, own = self._evaluator.best, self.best
        if own is None or self._generations * c.GENERATION < c.TELLING_GROUPS:
            return False
        values = [each.f for each in nearest if each.feasible]
        sizes = np.linalg.norm(self.axes, axis=1) / self._box.width
        is_tiny = sizes.max() < c.SMALLEST_TREND
        if fit > c.SMOOTH_FIT or is_tiny or len({each.rank for each in nearest}) < 2:
            return True
        spread = float(np.median(values)) - min(values) if values else np.inf
        return own.feasible and own.f - best.f > c.HOPELESS_TREND * spread
