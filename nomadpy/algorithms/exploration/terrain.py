"""A few calls that tell what kind of function this is, and so where the others should go."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.exploration import constants as c
from nomadpy.algorithms.exploration.box import Box, positions
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step
from nomadpy.models.line import humps, is_polynomial

ORIGIN = "terrain probe"


class Terrain:
    """Smooth until a section shows ripples."""

    def __init__(self, evaluator: Evaluator, box: Box) -> None:
        self._evaluator = evaluator
        self._box = box
        self._first = evaluator.best
        self._has_looked = False
        self._hint: _Section | None = None
        self.is_known = False
        self.has_humps = False
        self.has_steps = False  # a descent has come to rest on a plateau
        self.ripple_height = 0.0
        self.is_separable = False  # until the lines have been made the most of

    @property
    def is_rugged(self) -> bool:
        return self.ripple_height > 0 or self.has_steps

    def has_hint(self) -> bool:
        """Whether f is concave along an axis that the first calls have sampled."""
        if not self._has_looked:
            self._has_looked, known = True, list(self._evaluator.cache)
            moved = positions(known) != self._first.x
            on_axis = moved & (moved.sum(axis=1) == 1)[:, None]
            sections = [
                _Section(self._first, int(i), [known[j] for j in np.flatnonzero(on_axis[:, i])])
                for i in np.flatnonzero(self._box.is_fine)
            ]
            heights = [max(each.humps(c.TELLING_BULGE), default=0.0) for each in sections]
            self._hint = sections[int(np.argmax(heights))] if any(heights) else None
        return self._hint is not None

    def probe(self) -> Step[None]:
        """Along the hint; if that proves smooth, once more later, through the best point."""
        axis = int(self._evaluator.rng.choice(np.flatnonzero(self._box.is_fine)))
        section = self._hint or _Section(self._evaluator.best, axis, [])
        self.ripple_height = yield from self._ripples_along(section)
        self.has_humps |= bool(section.humps(c.TELLING_BULGE))
        self.is_known, self._hint, self._has_looked = self.is_rugged or not self._hint, None, True
        if self.is_rugged:
            self.is_separable = yield from self._effects_add_up(section)

    def _ripples_along(self, section: "_Section") -> Step[float]:
        """Their height: zero if f is convex or a quartic there, or has one hump at most."""
        evaluator, center, axis = self._evaluator, section.center, section.axis
        lower, width = self._box.lower[axis], self._box.width[axis]
        least = (c.PROBE_COUNTS[-1] + 1) * evaluator.space.granularity[axis]
        length = min(max(2 * c.PROBE_REACH * width, least), width)
        first = np.clip(center.x[axis] - length / 2, lower, lower + width - length)
        for count in c.PROBE_COUNTS:
            places, known = list(section.points), len(section.points)
            while len(places) < count:  # uneven, so as to fall in step with no period
                trials = first + length * evaluator.rng.random(c.PROBE_TRIALS)
                places.append(trials[np.abs(trials[:, None] - places).min(axis=1).argmax()])
            points = np.tile(center.x, (len(places) - known, 1))
            points[:, axis] = places[known:]
            section.add((yield from self._evaluate(points, center)))
            heights = section.humps(c.LEAST_BULGE)
            if len(heights) > 1:
                return max(heights)
            if not heights or is_polynomial(*section.profile(), c.LEAST_BULGE):
                break
        return 0.0

    def _effects_add_up(self, section: "_Section") -> Step[bool]:
        """Of some variables and the others: first the section's, then a random half."""
        evaluator, center = self._evaluator, section.center
        n, reach = len(center.x), c.PROBE_REACH * self._box.width
        farthest = max(section.points.values(), key=lambda each: abs(each.f - center.f))
        for part in (np.arange(n) == section.axis, evaluator.rng.permutation(n) < n // 2):
            far = self._box.reflected(center.x + reach * evaluator.rng.uniform(-1, 1, n))
            far[section.axis] = farthest.x[section.axis]
            corners = np.where([part, ~part, part | ~part], far, center.x)
            yield from self._evaluate(corners, center)
            found = map(evaluator.cache.get, evaluator.mesh.project(center.x, corners))
            one, other, both = (each.f - center.f if each else np.nan for each in found)
            if not abs(both - one - other) <= c.MOST_INTERACTION * min(abs(one), abs(other)):
                return False
        return True

    def _evaluate(self, points: Matrix, center: Evaluation) -> Step[list[Evaluation]]:
        evaluator = self._evaluator
        return evaluator.evaluate(evaluator.mesh.project(center.x, points), ORIGIN, center.x)


class _Section:
    """The values of f along one variable, through an evaluated point."""

    def __init__(self, center: Evaluation, axis: int, known: list[Evaluation]) -> None:
        self.center, self.axis = center, axis
        self.points = {center.x[axis]: center}
        self.add(known)

    def add(self, evaluations: list[Evaluation]) -> None:
        for each in evaluations:
            is_on_line = not np.delete(each.x != self.center.x, self.axis).any()
            if is_on_line and np.isfinite(each.f):
                self.points.setdefault(each.x[self.axis], each)

    def profile(self) -> tuple[Vector, Vector]:
        places = sorted(self.points)
        return np.array(places), np.array([self.points[place].f for place in places])

    def humps(self, least: float) -> list[float]:
        return humps(*self.profile(), least)
