"""A global search along one variable at a time, over its whole range."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.exploration import constants as c
from nomadpy.algorithms.exploration.box import Box
from nomadpy.algorithms.exploration.terrain import Terrain
from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step
from nomadpy.models.line import expected_gains, lowest_vertex

ORIGIN = "line search"


class LineSearch:
    """Each line holds changes of f from the centre, and offers the place that promises most.

    A move along one line is taken to leave the others as they are. That is exact if f is
    separable; if not, a turn starts anew whenever the best point has moved.
    """

    def __init__(self, evaluator: Evaluator, box: Box, terrain: Terrain) -> None:
        self._evaluator = evaluator
        self._box = box
        self._terrain = terrain
        self._first: Evaluation | None = None  # the centre at which the lines were begun

    def turn(self) -> Step[None]:
        evaluator, terrain, n = self._evaluator, self._terrain, self._evaluator.space.dimension
        if self._first is None or not (terrain.is_separable or self._first is evaluator.best):
            self._start()
        groups = c.LINE_TURN if terrain.is_separable else c.TANGLED_LINE_TURN
        for _ in range(groups * evaluator.round_size // min(evaluator.width, n)):
            axes = sorted(range(n), key=lambda i: -self._offers[i][0])[: evaluator.width]
            if not (axes := [i for i in axes if self._offers[i][0] > 0]):
                terrain.is_separable = False
                return
            yield from self._try(axes)

    def _start(self) -> None:
        self._first = self._center = self._evaluator.best
        self._lower = self._box.lower
        self._lines = [{float(place): 0.0} for place in self._center.x]
        self._offers = [self._offer(i) for i in range(len(self._lines))]

    def _try(self, axes: list[int]) -> Step[None]:
        evaluator, center = self._evaluator, self._center
        points = np.tile(center.x, (len(axes), 1))
        points[range(len(axes)), axes] = [self._offers[i][1] for i in axes]
        points = evaluator.mesh.project(center.x, points)
        yield from evaluator.evaluate(points, ORIGIN, center.x)
        results = [evaluator.cache.get(x) for x in points]
        for i, new in zip(axes, results, strict=True):
            self._lines[i][self._offers[i][1]] = _change(center, new)
        lowest, i = min((self._lines[i][self._offers[i][1]], i) for i in axes)
        if lowest < 0 and (new := results[axes.index(i)]):
            self._center = new
            self._lines[i] = {place: change - lowest for place, change in self._lines[i].items()}
        for i in axes:
            self._offers[i] = self._offer(i)

    def _offer(self, axis: int) -> tuple[float, float]:
        """The expected gain of the most promising place on a line, and that place."""
        line, lower, width = self._lines[axis], self._lower[axis], self._box.width[axis]
        rng, space = self._evaluator.rng, self._evaluator.space
        places, changes = np.array(list(line.items())).T
        unit = (np.arange(-1, c.LINE_PLACES + 1) + rng.random()) / c.LINE_PLACES
        points = np.tile(self._center.x, (len(unit), 1))
        points[:, axis] = lower + width * unit
        trials = np.setdiff1d(space.snap(points)[:, axis], places)
        if not len(trials) or len(line) >= c.MOST_ON_LINE:
            return 0.0, 0.0
        usual = _usual_rise(changes)
        if len(line) < c.FIRST_ON_LINE or not usual:
            gaps = np.abs(trials[:, None] - places).min(axis=1)
            gaps = np.minimum(gaps, 2 * np.minimum(trials - lower, lower + width - trials))
            urgency = 1e300 / len(line) if len(line) < 2 * c.FIRST_ON_LINE else 0.0
            return urgency, float(trials[np.argmax(gaps * rng.uniform(c.UNEVEN, 1, len(gaps)))])
        highest = changes[np.isfinite(changes)].max()
        values = np.log1p((np.minimum(changes, highest) - changes.min()) / usual)
        gains = expected_gains((places - lower) / width, values, (trials - lower) / width)
        offers = [(usual * float(np.nan_to_num(gains.max())), float(trials[np.argmax(gains)]))]
        offers += [] if space.granular[axis] else [lowest_vertex(places, changes)]
        gain, place = max(offers)
        return gain * (gain > c.LEAST_LINE_GAIN * usual and place not in line), place


def _change(center: Evaluation, new: Evaluation | None) -> float:
    """Of the centre's level; infinite if the new point is of a worse kind."""
    if new is None or (new.admissible, new.feasible) < (center.admissible, center.feasible):
        return np.inf
    if new.rank < center.rank:
        return -min(new.gain_over(center), max(abs(center.level), abs(center.f - new.f)))
    return max(new.level - center.level, 0.0)


def _usual_rise(changes: Vector) -> float:
    rises = changes[np.isfinite(changes)] - changes.min()
    return float(np.median(rises[rises > 0])) if rises.any() else 0.0
