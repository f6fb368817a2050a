"""Variables that have drifted to where they have no effect, as a clipped or saturated input has."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.exploration import constants as c
from nomadpy.algorithms.exploration.basins import Basins
from nomadpy.core.arrays import Mask, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step

ORIGIN = "jump"


class IdleVariables:
    """Each goes back towards its start, to where its effect begins. A descent starts there."""

    def __init__(self, evaluator: Evaluator, first_size: Vector, basins: Basins) -> None:
        self._evaluator, self._first_size, self._basins = evaluator, first_size, basins
        self._start = self._checked = evaluator.best.x

    @property
    def is_due(self) -> bool:
        """A fit puts its lost parameters back by itself."""
        best = self._evaluator.best
        return best.feasible and not best.composite and bool(self._has_left(self._checked).any())

    def turn(self) -> Step[None]:
        best = self._evaluator.best
        self._checked, x = best.x, best.x.copy()
        for i in np.flatnonzero(self._has_left(self._start)):
            x[i] = yield from self._where_it_counts(best, int(i))
        if (x == best.x).all():
            return
        found = yield from self._evaluator.evaluate_one(x, ORIGIN, best.x)
        if found and self._evaluator.best is best:
            yield from self._basins.descend(found, np.diag(c.IDLE_DESCENT * self._first_size))

    def _has_left(self, x: Vector) -> Mask:
        is_far = np.abs(self._evaluator.best.x - x) > c.IDLE_DISTANCE * self._first_size
        return np.asarray(is_far & ~self._evaluator.space.granular)

    def _where_it_counts(self, best: Evaluation, i: int) -> Step[float]:
        """Bisection, on a scale that is logarithmic far from the start."""
        start, unit, x = self._start[i], self._first_size[i], best.x.copy()
        idle, active = np.arcsinh((x[i] - start) / unit), 0.0
        for count in range(c.IDLE_CALLS):
            middle = (idle + active) / 2 if count else (1 - c.IDLE_TEST) * idle
            x[i] = start + unit * np.sinh(middle)
            found = yield from self._evaluator.evaluate_one(x.copy(), ORIGIN, best.x)
            if found and found.f == best.f and (found.constraints == best.constraints).all():
                idle = middle
            elif not count:
                return float(best.x[i])
            elif found and found.rank < best.rank:
                return float(x[i])
            else:
                active = middle
        return float(start + unit * np.sinh(active))
