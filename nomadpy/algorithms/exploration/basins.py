"""Short descents, and the minima that they have led to."""

from collections import deque

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.exploration import constants as c
from nomadpy.algorithms.exploration.box import Box, positions
from nomadpy.algorithms.searches.trust_region import TrustRegionSearch
from nomadpy.algorithms.trust_region.descent import Descent
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.diagnostics import DescentEnd
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step


class Pace:
    """How many calls a descent has had, and what it has gained lately."""

    def __init__(self, descent: Descent, evaluator: Evaluator) -> None:
        self.descent = descent
        self.groups = 0.0
        self._evaluator = evaluator
        self._levels = deque([descent.region.center.f], round(c.RECENT * evaluator.round_size) + 1)
        self._longer = deque(self._levels, round(c.CREEP_GROUPS * evaluator.round_size) + 1)
        self._known = len(evaluator.cache)

    def resume(self) -> None:
        """The calls since the last note were not this descent's."""
        self._known = len(self._evaluator.cache)

    def note(self) -> None:
        calls = len(self._evaluator.cache) - self._known
        self.groups += calls / self._evaluator.round_size
        self._levels += [self.descent.region.center.f] * calls
        self._longer += [self.descent.region.center.f] * calls
        self.resume()

    @property
    def is_on_plateau(self) -> bool:
        """Whether its latest points, though well apart, all have the centre's outputs."""
        region, evaluator = self.descent.region, self._evaluator
        latest, center = region.points[-c.PLATEAU_POINTS :], region.center
        if self.groups < c.GRACE or any(each.f != center.f for each in latest):
            return False
        moves = np.abs(positions(latest) - center.x) / evaluator.mesh.first_frame_size
        is_alike = all((each.constraints == center.constraints).all() for each in latest)
        return is_alike and len(latest) == c.PLATEAU_POINTS and moves.max() > c.PLATEAU_SIZE

    @property
    def recent_gain(self) -> float:
        """Infinite while it is too early to say. A rise toward feasibility is progress too."""
        return abs(self._levels[0] - self._levels[-1]) if self.groups >= c.GRACE else np.inf

    @property
    def lasting_gain(self) -> float:
        """Over a longer time, since at a kink many steps in a row may fail."""
        is_known = self.groups >= c.GRACE + c.CREEP_GROUPS
        return abs(self._longer[0] - self._longer[-1]) if is_known else np.inf


class Basins:
    def __init__(
        self, evaluator: Evaluator, box: Box, local: TrustRegionSearch, follows_best: bool
    ) -> None:
        self._evaluator = evaluator
        self._box = box
        self._local = local
        self._follows_best = follows_best
        self._first_f = evaluator.best.f
        self._ends = evaluator.context.diagnostics.descents
        self._leading: tuple[int, Descent] | None = None  # the best one, and its place in `_ends`
        self.minima: deque[Evaluation] = deque(maxlen=c.MOST_MINIMA)

    @property
    def scale(self) -> float:
        """Without bounds, what a gain is measured by: the run's own, or f's size if less."""
        best = self._evaluator.best
        is_open = best.feasible and not (self._box.is_bounded or best.composite)
        return min(abs(self._first_f - best.f), abs(best.f)) if is_open else 0.0

    def descend(self, start: Evaluation, axes: Matrix) -> Step[None]:
        """Until the descent cannot matter. One that finds the best point is left to be polished."""
        evaluator = self._evaluator
        descent = self._local.descent_from(start, axes)
        pace, region, known = (
            Pace(descent, evaluator),
            descent.region,
            [*self.minima, evaluator.best],
        )
        ways, reached = self._distances(start, known), None
        while not (descent.has_ended or evaluator.best in region.points):
            yield from descent.advance()
            pace.note()
            is_near = self._distances(region.center, known) < c.RETURN_DISTANCE * ways
            near = (known[i] for i in np.flatnonzero(is_near))
            reached = next((each for each in near if each.rank <= region.center.rank), None)
            if reached or self._is_in_vain(pace):
                break
        yield from descent.restore_feasibility()
        if evaluator.best in region.points:
            self._local.adopt(descent)
            self._retire_leader()
        elif reached or (pace.groups and self._is_narrow(descent)):
            self.minima.extend([] if reached else [region.center])
            self._ends.append(DescentEnd(reached or region.center, _extent(descent), False))

    def note_best(self) -> None:
        """Keep the entry of the descent that is being polished up to date."""
        descent, best = self._local.descent, self._evaluator.best
        if self._leading and self._leading[1] is not descent:
            has_moved = self._distances(best, [self._ends[self._leading[0]].best])[0] > c.SPACING
            if has_moved:
                self._retire_leader()
        if self._follows_best and (self._leading or self._is_narrow(descent)):
            place = self._leading[0] if self._leading else len(self._ends)
            self._ends[place : place + 1] = [DescentEnd(best, _extent(descent), descent.has_ended)]
            self._leading = place, descent

    def _retire_leader(self) -> None:
        if self._leading:
            self.minima.append(self._ends[self._leading[0]].best)
        self._leading = None

    def _distances(self, point: Evaluation, others: list[Evaluation]) -> Vector:
        return self._box.distances(point.x[None], positions(others))[0]

    def _is_narrow(self, descent: Descent) -> bool:
        """Whether it has closed in far enough for its centre to stand for a minimum."""
        is_small = _extent(descent) < c.NARROW * self._box.width + self._evaluator.space.granularity
        return descent.has_ended or bool(is_small.all())

    def _is_in_vain(self, pace: Pace) -> bool:
        region, best = pace.descent.region, self._evaluator.best
        promise = c.HOPELESS * max(pace.recent_gain, c.CHANGE_WEIGHT * region.typical_change[0])
        is_behind = best.feasible and region.center.f - best.f > promise
        is_level = promise < c.LEAST_PROMISE * self.scale and region.center.feasible
        return is_behind or is_level or pace.is_on_plateau or pace.groups > c.LONGEST_DESCENT


def _extent(descent: Descent) -> Vector:
    return np.linalg.norm(descent.region.full_axes(), axis=1)
