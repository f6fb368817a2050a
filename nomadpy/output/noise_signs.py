"""Whether the outputs of a run without NOISY look noisy, though no point was repeated."""

from collections.abc import Sequence

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.core.protocol import SLOPES_ORIGIN
from nomadpy.output.insights import variable_scales
from nomadpy.output.readable import output_name, shortened

# All by judgement, and tried on the suites of `nomadpy bench`.
_GROUP = 10  # calls whose scatter is compared
_NEAR, _APART = 5e-5, 20.0  # the nearest lie within this share of the scale; others so much farther
_LEAST_RATIO = 0.3  # of the near calls' scatter to the far ones'; a kink gives a twentieth
_ROUNDING = 1e-4  # of an output's size: five printed digits scatter less
_MOST_REPEATS = 0.2  # of the calls, that have the value of the one before
_NEGLIGIBLE = 1e-6  # of an output's change over the first calls
_STEEPER, _FOR_SLOPE = 4.0, 40  # the scatter would take so many times the slope to so many calls
_MOST_CALLS, _MOST_OUTPUTS, _MOST_CENTERS = 5000, 50, 60


def noise_remarks(problem: Problem, progress: Progress) -> list[str]:
    """Noise is scatter that stays the same as the points draw together."""
    best = progress.best
    if problem.is_noisy or best is None or problem.is_multiobjective:
        return []
    # Differences along the axes scatter as the slopes do, however short they are.
    calls = [each for each in progress.history[:_MOST_CALLS] if each.origin != SLOPES_ORIGIN]
    calls = [each for each in calls if each.f < np.inf]
    if len(calls) < 3 * _GROUP:
        return []
    with np.errstate(all="ignore"):
        points = np.array([each.x for each in calls]) / variable_scales(problem, best)
        scatter = _lasting_scatter(_from_tightest_cluster(points), _values(calls))
    if not scatter.any():
        return []
    i = int(np.flatnonzero(scatter)[0])
    name = shortened(output_name(problem, problem.constraint_indices[i - 1])) if i else ""
    what = name or "the objective"
    size = "" if i else f" by about {scatter[0]:.2g}"
    return [
        f"the outputs look noisy: {what} scatters{size} between points that are almost the same, "
        "so the best value may be a lucky draw. 'nomadpy check --repeat 5' tells for sure; if it "
        "is so, set NOISY yes and use --resume"
    ]


def _values(calls: Sequence[Evaluation]) -> Matrix:
    return np.array([np.append(each.f, each.constraints[:_MOST_OUTPUTS]) for each in calls])


def _from_tightest_cluster(points: Matrix) -> Vector:
    """Each point's distance from the one, among some, that has the closest neighbours."""
    centers = points[:: len(points) // _MOST_CENTERS + 1]
    distances = (np.abs(points - center).max(axis=1) for center in centers)
    return np.asarray(min(distances, key=lambda each: np.partition(each, _GROUP)[_GROUP]))


def _lasting_scatter(distances: Vector, values: Matrix) -> Vector:
    """For each output, the deviation of its noise, or 0 if there is no sign of any."""
    order = np.argsort(distances, kind="stable")
    near, reach = order[:_GROUP], distances[order[_GROUP // 2]]
    far = order[_GROUP:][distances[order[_GROUP:]] >= _APART * reach][:_GROUP]
    if reach > _NEAR or len(far) < _GROUP:
        return np.zeros(values.shape[1])
    scatter = _scatter(values[near])
    is_noisy = scatter > _LEAST_RATIO * _scatter(values[far])
    is_noisy &= scatter > _ROUNDING * np.median(np.abs(values[near]), axis=0)
    # An output that depends on few variables stays exactly the same while the others move.
    is_noisy &= (np.diff(values, axis=0) == 0).mean(axis=0) < _MOST_REPEATS
    first = np.quantile(np.abs(values[1:_GROUP] - values[0]), 0.75, axis=0)
    is_noisy &= scatter > _NEGLIGIBLE * first
    # The far calls may all lie along a valley or a constraint, and the near ones across it.
    wider = order[distances[order] >= _STEEPER * _APART * reach][:_FOR_SLOPE]
    slopes = np.abs(values[wider] - np.median(values[near], axis=0)) / distances[wider, None]
    is_noisy &= scatter > _STEEPER * reach * slopes.max(axis=0, initial=0.0)
    return np.where(is_noisy, scatter, 0.0)


def _scatter(values: Matrix) -> Vector:
    """Rousseeuw and Croux's Qn, from the lower quartile of the gaps, which a jump leaves alone."""
    first, second = np.triu_indices(len(values), 1)
    return np.asarray(2.2 * np.quantile(np.abs(values[first] - values[second]), 0.25, axis=0))
