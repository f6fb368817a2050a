"""The box that is explored, and an even sample of what is known in it."""

import itertools

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.exploration import constants as c
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.evaluation import Evaluation


class Box:
    """The bounds; where they are missing or remote, some first steps around the best point."""

    def __init__(self, evaluator: Evaluator, first_size: Vector) -> None:
        self._evaluator = evaluator
        self.first_size = first_size
        self._space = space = evaluator.space
        self._is_ranged = space.upper - space.lower < c.WIDEST_BOX * first_size
        self.is_bounded = bool(self._is_ranged.all())
        ranges = space.upper - space.lower + space.granularity
        self.width = np.where(self._is_ranged, ranges, 2 * c.REACH * first_size)
        fineness = np.minimum(self.width / space.granularity, c.PROBE_COUNTS[-1])
        self.is_fine = fineness == fineness.max()  # the variables along which ripples can show
        self._sample: list[Evaluation] = []
        self._places = np.empty((c.MOST_SAMPLED, space.dimension))
        self._seen = self._kept = 0

    @property
    def lower(self) -> Vector:
        """Half a granule below a bound gives the end values their fair share."""
        space = self._space
        around = np.minimum(self._evaluator.best.x - self.width / 2, space.upper - self.width)
        least = space.lower - space.granularity / 2
        return np.where(self._is_ranged, least, np.maximum(around, least))

    def random_points(self, count: int) -> Matrix:
        unit = self._evaluator.rng.random((count, len(self.width)))
        return self._space.snap(self.lower + unit * self.width)

    def reflected(self, points: Matrix) -> Matrix:
        lower, upper = self._space.lower, self._space.upper
        points = np.where(points < lower, 2 * lower - points, points)
        return self._space.snap(np.where(points > upper, 2 * upper - points, points))

    def distances(self, these: Matrix, those: Matrix) -> Matrix:
        """Root mean square, in widths: a row for each of these."""
        from scipy.spatial.distance import cdist

        return cdist(these / self.width, those / self.width) / len(self.width) ** 0.5

    def sample(self) -> list[Evaluation]:
        """The latest calls that were not next to an earlier one, so that no descent dominates."""
        cache, least = self._evaluator.cache, c.SPACING**2 * len(self.width)
        for each in itertools.islice(cache, max(self._seen, len(cache) - c.MOST_SAMPLED), None):
            place = each.x / self.width
            offsets = self._places[: len(self._sample)] - place
            if np.einsum("ij,ij->i", offsets, offsets).min(initial=np.inf) > least:
                slot = self._kept % c.MOST_SAMPLED
                self._sample[slot : slot + 1], self._places[slot] = [each], place
                self._kept += 1
        self._seen = len(cache)
        return list(self._sample)


def positions(evaluations: list[Evaluation]) -> Matrix:
    return np.array([each.x for each in evaluations])


def standings(evaluations: list[Evaluation]) -> Vector:
    """From 0 for the best to 1 for the worst; equal ones share theirs.

    An order is all that the objective, violations, refusals and failures have in common. The
    objective of an infeasible point does not count: it is lowest where the constraints forbid.
    """
    keys = [each.rank if each.feasible else (*each.rank[:3], np.inf) for each in evaluations]
    places = {key: i for i, key in enumerate(sorted(set(keys)))}
    ranks = np.array([places[key] for key in keys])
    counts = np.bincount(ranks)
    return (np.cumsum(counts) - (counts + 1) / 2)[ranks] / max(len(ranks) - 1, 1)
