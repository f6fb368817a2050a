"""What the evaluations already made say about the best point."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.output.constraint_states import ConstraintStates

_PROBE = 0.01  # the step for sensitivities, as a share of each variable's scale
_MOST_FITTED_VARIABLES = 200
_MOST_POINTS = 3000
_ON_LIMIT = 1e-6  # of its own scale: this near to a bound is on it
_HUGE, _TINY = 1e300, 1e-300  # guards against overflow, and the logarithm of zero
_MOST_WITH_CROSS_TERMS = 15  # variables; with more, the fit is separable
_POINTS_PER_TERM = 4
_RANK_TOLERANCE = 1e-7  # of the largest singular value
_DETERMINED = 0.99  # the least resolution of a coefficient that is reported


def variable_scales(problem: Problem, best: Evaluation) -> Vector:
    """The range of each free variable or, without bounds or on a logarithmic scale, its size."""
    lower, upper = problem.space.bounds_near(best.x)
    span = upper - lower
    has_range = np.isfinite(span) & ~problem.kinds.logarithmic[problem.free]
    return np.where(has_range, span, np.where(best.x == 0, 1.0, np.abs(best.x)))


def active_bounds(problem: Problem, best: Evaluation) -> dict[str, str]:
    space, tolerance = problem.space, _ON_LIMIT * variable_scales(problem, best)
    has_sides = ~(problem.kinds.categorical | problem.kinds.periodic)[problem.free]
    sides = {"lower": best.x - space.lower, "upper": space.upper - best.x}
    return {
        name: side
        for i, name in enumerate(problem.free_names)
        for side, room in sides.items()
        if has_sides[i] and room[i] <= tolerance[i]
    }


def active_constraints(
    problem: Problem, best: Evaluation, history: Sequence[Evaluation]
) -> list[str]:
    """Those at their limit or past it. A linear equality always is, and is left out."""
    states = ConstraintStates(problem, history).at(best)
    keys = (each.key for each in states if each.binds or each.is_violated)
    return [key for key in keys if not key.startswith("LINEAR_EQUALITY ")]


def gains_by_search(history: Sequence[Evaluation]) -> dict[str, dict[str, float]]:
    """For each kind of step: its calls, its new best points, and how much they improved f."""
    calls, improvements = Counter(each.origin for each in history), Counter[str]()
    gains = dict.fromkeys(calls, 0.0)
    best: Evaluation | None = None
    for each in history:
        if each.outcome.failure is None and (best is None or each.rank < best.rank):
            improvements[each.origin] += 1
            gains[each.origin] += min(best.f - each.f, _HUGE) if best and best.feasible else 0.0
            best = each
    return {
        origin: {"calls": count, "improvements": improvements[origin], "gain": gains[origin]}
        for origin, count in calls.most_common()
    }


def sensitivities(
    problem: Problem, best: Evaluation, history: Sequence[Evaluation]
) -> dict[str, dict[str, float] | None]:
    """By a local quadratic fit: f's slope, and its largest change over a `step` either way.

    None for a variable about which the nearby points say too little.
    """
    ordered = ~problem.kinds.categorical[problem.free]
    found: dict[str, dict[str, float] | None] = dict.fromkeys(problem.free_names)
    steps = np.maximum(_PROBE * variable_scales(problem, best), problem.space.granularity)
    usable = [each for each in history if each.f < np.inf and (ordered | (each.x == best.x)).all()]
    count = ordered.sum()
    if not 0 < count <= _MOST_FITTED_VARIABLES or len(usable) <= count or best.f == np.inf:
        return found
    offsets = ((np.array([each.x for each in usable]) - best.x) / steps)[:, ordered]
    slopes, curvatures = _local_fit(offsets, np.array([each.f for each in usable]) - best.f)
    slopes = slopes * problem.signed([1.0])[0]
    for i, slope, curvature in zip(np.flatnonzero(ordered), slopes, curvatures, strict=True):
        if np.isfinite(slope + curvature):
            name, change = problem.free_names[i], abs(slope) + abs(curvature)
            values = {"slope": slope / steps[i], "step": steps[i], "change": change}
            found[name] = {key: float(f"{value:.4g}") for key, value in values.items()}
    return found


def _local_fit(offsets: Matrix, changes: Vector) -> tuple[Vector, Vector]:
    """The coefficients of each s and each s², or NaN where the points do not determine them."""
    count, distances = offsets.shape[1], np.linalg.norm(offsets, axis=1)
    first, second = np.triu_indices(count if count <= _MOST_WITH_CROSS_TERMS else 0, 1)
    # The points that count most are about one step away: nearer ones show mostly rounding.
    wanted = _POINTS_PER_TERM * (2 * count + len(first))
    nearest = np.argsort(np.abs(np.log(distances + _TINY)))[:wanted]
    s, weights = offsets[nearest], 1 / (1 + distances[nearest] ** 3)
    terms = np.hstack([s, s * s, s[:, first] * s[:, second]]) * weights[:, None]
    if not np.isfinite(terms).all():
        return np.full(count, np.nan), np.full(count, np.nan)
    inverse = np.linalg.pinv(terms, rcond=_RANK_TOLERANCE)
    is_determined = np.einsum("ij,ji->i", inverse, terms) > _DETERMINED
    coefficients = np.where(is_determined, inverse @ (changes[nearest] * weights), np.nan)
    return coefficients[:count], coefficients[count : 2 * count]
