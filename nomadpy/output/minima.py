"""The distinct minima among the points at which the run's descents ended."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.diagnostics import DescentEnd
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.models.ball import minimize_in_ball
from nomadpy.output.noise_signs import noise_remarks

Rows = NDArray[np.intp]

MOST_LISTED = 20  # in the report and on the page
# All by judgement. Lengths are shares of each variable's range.
_NEAR, _NEAR_IF_ROUGH = 0.01, 0.04  # two ends within this are the same minimum
_EXTENTS = 4  # and so are two within so many extents
_WIDEST = 0.05  # a descent whose usual extent is wider has located nothing yet
_CONE = 0.3  # a call is between two points within this slope of the line, seen from both
_MIDDLE = 0.25  # of the way from each: a call in here would have shown a hill
_TIE, _TIE_IF_ROUGH = 1e-7, 1e-3  # of a call's usual height above the best: such values are equal
_FLAT, _LEAST_FLAT_STEP = 1e-4, 1e-4  # a valley: a call this far rose by this share of the usual
_RESOLVED = 1e-5  # a point with n + 1 calls this near is precisely located
# A rough end is on a slope if a quadratic fit of the nearest calls falls by this share of its gap
# to the best, at a step of more than half of _NEAR_IF_ROUGH.
_STILL_FALLING, _CALLS_PER_TERM, _MOST_FITTED = 0.02, 1.5, 20
_ROUNDING = 1e-13
_MOST_STEPS = 30  # of a walk downhill


@dataclass
class Minimum:
    best: Evaluation
    count: int = 0  # of the descents that reached it
    is_rough: bool = True  # nothing converged there


@dataclass(frozen=True)
class Minima:
    """Best first. Some of the `descents` may have been left on the way to any of them."""

    found: list[Minimum] = field(default_factory=list)
    descents: int = 0


def distinct_minima(problem: Problem, progress: Progress) -> Minima:
    """Empty unless the run has one objective, a feasible point, no noise, and has restarted."""
    best, ends = progress.best_feasible, progress.diagnostics.descents
    if best is None or problem.is_multiobjective or len(ends) < 2:
        return Minima()
    if problem.is_noisy or noise_remarks(problem, progress):  # every lucky draw is a minimum
        return Minima()
    # An end's own x may be in other variables. Stored points have no tag to tell them apart.
    calls = {each.tag: each for each in progress.history}
    known = [
        (best if end.best.outcome is best.outcome else calls.get(end.best.tag), end) for end in ends
    ]
    feasible = [(call, end) for call, end in known if call and call.feasible]
    found = {best: Minimum(best)}
    with np.errstate(all="ignore"):
        landscape = _Landscape(problem, best, progress)
        for call, end in sorted(feasible, key=lambda pair: (pair[0].f, not pair[1].has_converged)):
            if bottom := landscape.bottom(call, end, list(found)):
                minimum = found.setdefault(bottom, Minimum(bottom))
                minimum.count += 1
                minimum.is_rough &= not end.has_converged
        for minimum in found.values():
            minimum.is_rough = minimum.is_rough and not landscape.is_resolved(minimum.best)
    is_unrecorded = not found[best].count  # another search found it
    found[best].count += is_unrecorded
    return Minima(sorted(found.values(), key=lambda each: each.best.f), len(ends) + is_unrecorded)


class _Landscape:
    """The calls, with lengths as shares of the ranges. One that is not feasible is a high wall."""

    def __init__(self, problem: Problem, best: Evaluation, progress: Progress) -> None:
        calls = list(dict.fromkeys([best, *progress.history]))
        space, kinds = problem.space, problem.kinds.of(problem.free)
        self._calls, self._rows = calls, {each: row for row, each in enumerate(calls)}
        self._kinds, self._space = kinds, space
        self._is_in_null_space = bool(len(problem.linear_equalities))
        self._has_known_constraints = problem.has_known_constraints
        points, bounds = np.array([each.x for each in calls]), np.array([space.lower, space.upper])
        points, bounds = (np.where(kinds.logarithmic, np.log10(x), x) for x in (points, bounds))
        self._f = np.array([each.f if each.feasible else np.inf for each in calls])
        ranges = np.where(kinds.periodic, bounds[1] - bounds[0], np.ptp(points, axis=0))
        self._ranges = np.where(ranges > 0, ranges, 1.0)
        self._ranges[np.isin(problem.free_names, progress.diagnostics.without_effect)] = np.inf
        self._points: Matrix = points / self._ranges
        heights = self._f[np.isfinite(self._f)] - self._f[0]
        self._height = np.quantile(heights, 0.75)
        self._tie = _TIE * self._height + _ROUNDING * abs(self._f[0])

    def bottom(
        self, call: Evaluation, end: DescentEnd, known: list[Evaluation]
    ) -> Evaluation | None:
        """The minimum that a descent reached, known or new; None if it was left on a slope."""
        if call in known:
            return call
        row, rows = self._rows[call], [self._rows[each] for each in known]
        extent = self._extent(end)
        if not end.has_converged and np.median(extent) > _WIDEST:
            return None
        near = _NEAR if end.has_converged else _NEAR_IF_ROUGH
        reach = np.maximum(_EXTENTS * np.minimum(extent, _WIDEST), near)
        gaps = self._space.gaps(call.x) / np.where(self._kinds.logarithmic, call.x * np.log(10), 1)
        reach = np.maximum(reach, 1.01 * gaps / self._ranges * ~self._kinds.categorical)
        here = row
        for _ in range(_MOST_STEPS):
            distances = np.linalg.norm(self._offsets(here, rows) / reach, axis=1)
            if distances.min() <= 1:
                return known[distances.argmin()]
            lower = np.flatnonzero(self._f < self._f[here] - self._tie)
            lower = lower[np.linalg.norm(self._offsets(here, lower) / reach, axis=1) <= 1]
            if not len(lower):
                break
            here = lower[self._f[lower].argmin()]
        nearest = int(distances.argmin())
        if self._shows_no_hill(here, rows[nearest]):
            return known[nearest]
        tie = self._tie + _TIE_IF_ROUGH * self._height * (not end.has_converged)
        for i in distances.argsort():
            is_level = abs(self._f[rows[i]] - self._f[here]) <= tie
            if is_level and (self._is_flat(here) or self._is_flat(rows[i])):
                return known[i]
        has_stayed = np.linalg.norm(self._offsets(row, [here]) / reach) <= 1
        if has_stayed and (end.has_converged or not self._is_on_slope(here)):
            return self._calls[here]
        return None

    def is_resolved(self, call: Evaluation) -> bool:
        distances = np.linalg.norm(self._offsets(self._rows[call], slice(None)), axis=1)
        return bool((distances < _RESOLVED).sum() > len(call.x) + 1)

    def _is_on_slope(self, row: int) -> bool:
        """As in a curved valley. Near a constraint, or with few calls, there is no telling."""
        offsets, space, x = self._offsets(row, slice(None)), self._space, self._calls[row].x
        distances, n = np.linalg.norm(offsets, axis=1), len(x)
        order = np.argsort(distances, kind="stable")
        count = int(_CALLS_PER_TERM * n * (n + 3) / 2)
        nearest = order[distances[order] > 0][:count]
        may_move = ~space.granular & (space.lower < x) & (x < space.upper)
        if n > _MOST_FITTED or len(nearest) < count or not may_move.any():
            return False
        radius, (i, j) = np.median(distances[nearest]), np.triu_indices(n)
        s, rises = offsets[nearest] / radius, self._f[nearest] - self._f[row]
        if not np.isfinite(rises).all() or self._has_known_constraints:
            return False
        weights = 1 / (0.1 + (distances[nearest] / radius) ** 3)
        terms = np.hstack([s, s[:, i] * s[:, j]]) * weights[:, None]
        fitted, upper = np.linalg.lstsq(terms, rises * weights, None)[0], np.zeros((n, n))
        upper[i, j] = fitted[n:]
        gradient = fitted[:n][may_move] / radius
        hessian = (upper + upper.T)[may_move][:, may_move] / radius**2
        step = minimize_in_ball(gradient, hessian, _NEAR_IF_ROUGH)
        fall = -(gradient + hessian @ step / 2) @ step
        is_far = np.linalg.norm(step) > _NEAR_IF_ROUGH / 2
        return bool(is_far and fall > _STILL_FALLING * (self._f[row] - self._f[0]))

    def _extent(self, end: DescentEnd) -> Vector:
        """Zero where the method's variables do not stand for the user's one by one."""
        extent, ordered = np.zeros(len(self._ranges)), ~self._kinds.categorical
        if len(end.extent) == ordered.sum() and not self._is_in_null_space:
            extent[ordered] = end.extent
        return np.nan_to_num(extent / self._ranges)

    def _offsets(self, row: int, others: list[int] | Rows | slice) -> Matrix:
        """The short way round a period; another category is a whole range away."""
        offsets = self._points[others] - self._points[row]
        periodic, categorical = self._kinds.periodic, self._kinds.categorical
        offsets[:, periodic] -= offsets[:, periodic].round()
        offsets[:, categorical] = offsets[:, categorical] != 0
        return offsets

    def _shows_no_hill(self, row: int, other: int) -> bool:
        """Whether there are calls between the two, and none is higher than both."""
        offsets = self._offsets(row, slice(None))
        way = offsets[other]
        along = offsets @ way / (way @ way)
        aside = np.linalg.norm(offsets - along[:, None] * way, axis=1) / np.linalg.norm(way)
        inside = np.minimum(along, 1 - along)
        between = aside < _CONE * inside
        has_hill = (self._f[between] > self._f[[row, other]].max() + self._tie).any()
        return bool((inside[between] > _MIDDLE).any() and not has_hill)

    def _is_flat(self, row: int) -> bool:
        """Whether f hardly rises in some direction, as along a valley or an idle variable.

        The calls cannot rule that out along a constraint.
        """
        distances = np.linalg.norm(self._offsets(row, slice(None)), axis=1)
        if np.isinf(self._f[distances < _NEAR]).any():
            return True
        around = (distances > _LEAST_FLAT_STEP) & (distances < _WIDEST) & np.isfinite(self._f)
        curvatures = (self._f[around] - self._f[row]) / distances[around] ** 2
        return not around.any() or bool(curvatures.min() <= _FLAT * np.quantile(curvatures, 0.75))
