"""Leaps along a ridge where edges meet.

There, two edges pass for one that bars the way, and the descent jams. But the places where it
jammed lie on the ridge, and so show where it leads (the ravine method of Gelfand and Tsetlin).
"""

import numpy as np

from nomadpy.algorithms.trust_region import constants as c
from nomadpy.algorithms.trust_region.region import TrustRegion
from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation


class Ridge:
    def __init__(self, region: TrustRegion, rng: np.random.Generator) -> None:
        self._region, self._rng = region, rng
        self._trail: list[tuple[Evaluation, int]] = []  # centres, and the calls before each
        self._steps = 0  # since the last leap
        self._behind = self._left = region.center  # the ends of the line that it continued
        self._has_leapt = False

    def leap(self, least_gain: float) -> Vector | None:
        """A step, if one is due: now and then, and at once after a leap that succeeded."""
        region, center = self._region, self._region.center
        if not self._trail or self._trail[-1][0] is not center:
            self._trail = [*self._trail[-c.LONGEST_TRAIL :], (center, len(region.history))]
        goes_on, self._has_leapt = self._has_leapt and center is not self._left, False
        self._steps += 1
        if not goes_on and (self._steps < c.LEAP_INTERVAL or not self._look_back(least_gain)):
            return None
        self._steps, self._left, self._has_leapt = 0, center, True
        drop = self._behind.f - center.f
        move = center.x - self._behind.x + c.GAIN_GIVEN_UP * drop * self._inward(drop)
        factor = c.NEXT_LEAP if goes_on else self._rng.uniform(*c.FIRST_LEAP)
        return region.steps_to(region.space.snap(center.x + factor * move))

    def _look_back(self, least_gain: float) -> bool:
        """Choose an earlier centre: a recent one, at which the descent lingered."""
        stays = np.diff([calls for _, calls in self._trail])
        drops = np.array([each.f for each, _ in self._trail[:-1]]) - self._region.center.f
        weights = (drops > least_gain) * stays**2 * c.TRAIL_FADING ** np.arange(len(stays), 0, -1)
        if not weights.any():
            return False
        self._behind = self._trail[self._rng.choice(len(weights), p=weights / weights.sum())][0]
        return True

    def _inward(self, drop: float) -> Vector:
        """Towards good points well above the centre, for each unit of f."""
        region, center = self._region, self._region.center
        recent = region.history[-c.LONGEST_TRAIL * region.dimension :]
        level = center.f + c.WELL_ABOVE * drop
        above = [each for each, usable in recent if usable and each.f > level > center.f]
        ways = [(each.x - center.x) / (each.f - center.f) for each in above]
        return np.mean(ways[-2 * region.dimension :], axis=0) if ways else np.zeros(len(center.x))
