"""Where the next descent begins: a jump from the best point, or new ground that looks good."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.exploration import constants as c
from nomadpy.algorithms.exploration.basins import Basins
from nomadpy.algorithms.exploration.box import Box, positions, standings
from nomadpy.algorithms.exploration.terrain import Terrain
from nomadpy.core.arrays import Matrix
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step
from nomadpy.models.gaussian_process import FIRST_PRIOR, GaussianProcess

SAMPLE, JUMP = "global sample", "jump"


class Starts:
    def __init__(self, evaluator: Evaluator, box: Box, basins: Basins, terrain: Terrain) -> None:
        self._evaluator = evaluator
        self._box = box
        self._basins = basins
        self._terrain = terrain
        self._first_f = evaluator.best.f
        self._prior = FIRST_PRIOR
        self._waiting: list[Evaluation] = []  # sampled, and no descent's start so far

    def jump(self) -> Step[None]:
        evaluator, rng, best = self._evaluator, self._evaluator.rng, self._evaluator.best
        first_size, sizes = (
            self._box.first_size,
            c.RUGGED_JUMP if self._terrain.is_rugged else c.JUMP,
        )
        size = first_size * 10 ** rng.uniform(*sizes)
        jump = np.maximum(size, evaluator.space.granularity) * rng.standard_normal(len(size))
        # Far above where the run began, a descent spends its calls on getting back down.
        height = max(self._first_f - best.f, abs(best.f)) or np.inf
        for _ in range(c.MOST_HALVINGS):
            found = yield from evaluator.evaluate_one(best.x + jump, JUMP, best.x)
            if found is None or not c.HIGHEST_JUMP * height < found.f - best.f:
                break
            jump, size = jump / 2, size / 2
        if found and found is not best and found.violation != (best.violation or None):
            yield from self._basins.descend(found, np.diag(np.minimum(size / 2, first_size)))

    def on_new_ground(self) -> Step[None]:
        evaluator, center = self._evaluator, self._evaluator.best.x
        points = self._promising_points(round(c.START_SAMPLE * evaluator.round_size))
        found = yield from evaluator.evaluate(
            evaluator.mesh.project(center, points), SAMPLE, center
        )
        usable = [each for each in found if each.failure is None]
        self._waiting = sorted({*self._waiting, *usable}, key=lambda each: (each.rank, each.tag))
        del self._waiting[c.MOST_MODELLED :]
        for _ in range(c.MOST_HILL_TESTS):
            if not self._waiting:
                return
            start = self._waiting.pop(0)
            if (yield from self._is_new(start)):
                yield from self._basins.descend(start, np.diag(c.START_SIZE * self._box.width))
                return

    def _is_new(self, start: Evaluation) -> Step[bool]:
        """Whether a hill parts the point from the nearest better minimum."""
        evaluator = self._evaluator
        better = [each for each in (*self._basins.minima, evaluator.best) if each.rank < start.rank]
        if start.violation == evaluator.best.violation > 0:
            return False  # a constraint that only says no would say so all the way
        if not better:
            return start is evaluator.best
        distances = self._box.distances(start.x[None], positions(better))[0]
        if distances.min() < c.NEW_START:
            return False
        if not start.feasible:
            return True  # the order of infeasible points says little of their basins
        nearest = better[int(np.argmin(distances))]
        between = yield from evaluator.evaluate_one(
            start.x + (nearest.x - start.x) * c.HILL_PLACE, SAMPLE, start.x
        )
        return between is None or between.rank > start.rank

    def _promising_points(self, count: int) -> Matrix:
        """Low on the global model and far from what is known, with varying emphasis."""
        box, rng, known = self._box, self._evaluator.rng, self._box.sample()
        trials = box.random_points(c.MOST_TRIALS + count)
        gaps = box.distances(trials, positions(known)).min(axis=1)
        known = [known[i] for i in rng.permutation(len(known))[: c.MOST_MODELLED]]
        middle, unit = box.lower + box.width / 2, box.width / 12**0.5
        try:
            model = GaussianProcess(
                (positions(known) - middle) / unit, standings(known), self._prior, rng
            )
            values, self._prior = model.at((trials - middle) / unit), model.prior
        except np.linalg.LinAlgError:
            values = np.zeros(len(trials))
        # The farthest points of all are the corners, which are no better than the rest.
        enough, chosen = np.quantile(gaps, c.GAP_QUANTILE) or 1.0, []
        for weight in rng.uniform(0, c.MODEL_WEIGHT, count):
            i = int(
                np.argmin(
                    weight * values - np.minimum(gaps / enough, 1.0) + 1e-3 * rng.random(len(gaps))
                )
            )
            gaps = np.minimum(gaps, box.distances(trials, trials[i][None])[:, 0])
            chosen.append(i)
        return trials[chosen]
