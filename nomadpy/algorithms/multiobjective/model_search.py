"""The model search for several objectives: minimize one, with the others held to a target."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.trust_region.initial_sample import ORIGIN
from nomadpy.algorithms.trust_region.steps import geometry_step
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step
from nomadpy.models.ball import HalfSpaces
from nomadpy.models.least_change import SampleSet
from nomadpy.models.outliers import compress_outliers, typical_sizes
from nomadpy.models.quadratic import Quadratics
from nomadpy.models.subproblem import minimize_model

# All by judgement.
# The fitted points: their range in frames, the cap on their number unless 2n + 1 is more, and the
# slope's variance (method.md eq. 7) above which a geometry step comes first.
_RANGE, _MOST_POINTS, _MOST_SLOPE_VARIANCE = 30.0, 70, 4.0
# The margin inside the constraints, as a share of their change over the frame; the weight of the
# other objectives; a unit so small that it puts points in other categories out of range.
_MARGIN, _OTHERS_WEIGHT, _CATEGORY_UNIT = 0.002, 0.01, 1e-9


@dataclass(frozen=True, eq=False)
class Scalarization:
    """`frame` is in first frames. With no `target`, the other objectives are free."""

    center: Evaluation
    frame: float
    objective: int
    target: Vector | None


class ParetoModels:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self.ordered = ~evaluator.problem.kinds.categorical[evaluator.problem.free]

    def step(
        self, worker: Evaluator, goal: Scalarization, note: Callable[[Evaluation], object]
    ) -> Step[tuple[Evaluation | None, float]]:
        """The point reached and its distance in frames, after any geometry points needed."""
        evaluator, center = self._evaluator, goal.center
        frame = goal.frame * evaluator.mesh.first_frame_size
        scale = np.maximum(frame, evaluator.space.granularity)
        axes = np.diag(scale)[:, self.ordered]
        if not axes.size:
            return None, 0.0
        sides = HalfSpaces.around(evaluator.space, center.x, axes)
        for tries_left in range(axes.shape[1], -1, -1):
            sample, models = self._fit(center, scale)
            if not np.isfinite(models.reach()).all():
                return None, 0.0
            direction, variance = sample.weakest_direction()
            is_ready = variance <= _MOST_SLOPE_VARIANCE or not tries_left
            if is_ready:
                step = self._solve(models, goal, sides)
            else:
                step = geometry_step(direction, sides, models[:1])
            x = center.x + axes @ step
            known = evaluator.cache.get(evaluator.mesh.project(center.x, x))
            found = yield from worker.evaluate_one(x, ORIGIN, center.x)
            if found:
                note(found)
            if is_ready or known or not found:
                break
        return found, float(np.linalg.norm(step))

    def _fit(self, center: Evaluation, scale: Vector) -> tuple[SampleSet, Quadratics]:
        count = int(self.ordered.sum())
        capacity = min((count + 1) * (count + 2), max(2 * count + 1, _MOST_POINTS))
        units = np.where(self.ordered, scale, _CATEGORY_UNIT)
        near = self._evaluator.cache.nearest(center.x, units, _RANGE, capacity)
        near = [center, *(each for each in near if each is not center)]
        steps: Matrix = ((np.array([each.x for each in near]) - center.x) / scale)[:, self.ordered]
        values = np.array([[*each.objectives, *each.constraints] for each in near])
        changes, sample = values - values[0], SampleSet(steps)
        prior = np.zeros((values.shape[1], count, count))
        fitted = sample.fit(compress_outliers(changes, typical_sizes(changes)), prior)
        return sample, Quadratics(values[0], fitted.gradients, fitted.hessians)

    def _solve(self, models: Quadratics, goal: Scalarization, sides: HalfSpaces) -> Vector:
        problem, count = self._evaluator.problem, len(goal.center.objectives)
        reach = models.reach()
        # A little of the other objectives keeps the step off points that are only weakly optimal.
        weights = np.where(np.arange(count) == goal.objective, 1.0, _OTHERS_WEIGHT)
        weights /= np.where(reach > 0, reach, np.inf)[:count]
        held = np.arange(len(reach)) >= (count if goal.target is None else 0)
        held[goal.objective] = False
        target = np.zeros(count) if goal.target is None else goal.target
        limits = np.append(target, -_MARGIN * reach[count:] * ~problem.equalities)
        hessian = np.tensordot(weights, models.hessians[:count], 1)
        combined = Quadratics(
            np.append(0.0, (models.constants - limits)[held]),
            np.vstack([weights @ models.gradients[:count], models.gradients[held]]),
            np.concatenate([hessian[None], models.hessians[held]]),
        )
        is_constraint = (np.arange(len(reach)) >= count)[held]
        equalities = np.append(np.zeros(count, dtype=bool), problem.equalities)[held]
        return minimize_model(combined, equalities, sides, firm=is_constraint)
