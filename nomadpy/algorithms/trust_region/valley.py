"""Leaps along a curved valley with a sharp floor, where the models allow only short steps.

The centres lie on the floor. A polynomial through them averages their errors out, and leads on.
"""

import numpy as np

from nomadpy.algorithms.trust_region import constants as c
from nomadpy.algorithms.trust_region.region import TrustRegion
from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation


class Valley:
    def __init__(self, region: TrustRegion, frame: Vector, rng: np.random.Generator) -> None:
        self._region, self._frame, self._rng = region, frame, rng
        self._trail: list[Evaluation] = []
        self._wait = 0.0  # in steps
        self._interval = c.VALLEY_INTERVAL

    def leap(self, is_sharp: bool) -> Vector | None:
        """A step, if one is due: now and then, and at once after a leap that succeeded."""
        center = self._region.center
        if not center.feasible:
            self._trail = []
        elif not self._trail or center.f < self._trail[-1].f:
            self._trail = [*self._trail[1 - c.VALLEY_TRAIL[1] :], center]
        self._wait -= 1
        is_late = len(self._region.history) > c.VALLEY_AFTER * (len(self._frame) + 1)
        if not (is_sharp and is_late) or self._wait > 0 or len(self._trail) < c.VALLEY_TRAIL[0]:
            return None
        return self._ahead()

    def land(self, new: Evaluation | None) -> None:
        """The result of that step."""
        if new is self._region.center:
            self._interval = c.VALLEY_INTERVAL
            self._region.resize(c.VALLEY_GROWTH)
        else:
            self._wait, self._interval = self._interval, self._interval * c.VALLEY_BACKOFF

    def _ahead(self) -> Vector | None:
        region, rng = self._region, self._rng
        trail = self._trail[-rng.integers(c.VALLEY_TRAIL[0], len(self._trail) + 1) :]
        offsets = np.array([each.x - region.center.x for each in trail])
        chord = offsets[0] / self._frame
        places = -(offsets / self._frame) @ chord / (chord @ chord)  # from -1 to 0
        levels = np.array([each.f for each in trail])
        if not np.corrcoef(places, levels)[0, 1] < -c.STEADY:
            return None
        degree = int(rng.integers(2, 4)) if len(trail) >= c.CUBIC_TRAIL else 2
        curve = np.linalg.lstsq(np.vander(places, degree + 1), offsets, None)[0]
        move = np.vander([rng.uniform(*c.VALLEY_LEAP)], degree + 1)[0] @ curve
        step = region.steps_to(region.space.snap(region.center.x + move))
        return step if np.linalg.norm(step) > c.LEAST_VALLEY_LEAP else None
