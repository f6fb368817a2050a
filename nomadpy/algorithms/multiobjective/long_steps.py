"""Long steps, for the pieces of a Pareto front that no descent leads to."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.multiobjective.model_search import ParetoModels, Scalarization
from nomadpy.core.arrays import Vector
from nomadpy.core.front import Front
from nomadpy.core.protocol import Step

# All by judgement.
# A step in one variable: its share of the long steps, its reach in first frames, and its range as
# a share of that reach. The others go past an end of the front, by so many octaves of a chord.
_ONE_VARIABLE_SHARE, _REACH_IN_FRAMES, _RANGE, _OCTAVES = 0.65, 10, (-0.15, 1.15), (-2, 2)
# The model steps after a landing, and their radius in first frames.
_MOST_MODEL_STEPS, _MODEL_FRAMES = 3, 2.0
# Long steps' least share of the iterations, and the most added to it. That is halved on a front of
# so many points along each side, and again after so many simplex gradients of long steps.
_LEAST_SHARE, _ADDED_SHARE, _HALF_FILLED, _PATIENCE = 0.05, 0.7, 15, 15


class LongSteps:
    def __init__(self, evaluator: Evaluator, front: Front, models: ParetoModels) -> None:
        self._evaluator = evaluator
        self._front = front
        self._models = models
        self._count = 0

    def share(self) -> float:
        """Of the iterations: high once the known pieces are filled, and fading with each one."""
        points, objectives = self._front.objectives.shape
        filled = points / (points + _HALF_FILLED ** (objectives - 1))
        patience = _PATIENCE * self._evaluator.round_size
        return _LEAST_SHARE + _ADDED_SHARE * filled * patience / (patience + self._count)

    def take(self, worker: Evaluator) -> Step[bool]:
        """True if the front gains."""
        evaluator, front = self._evaluator, self._front
        objective = int(evaluator.rng.integers(front.objectives.shape[1]))
        self._count += 1
        center, step = self._choose(objective)
        found = yield from worker.evaluate_one(center + step, "leap", center)
        is_new_category = bool(found and (found.x != center)[~self._models.ordered].any())
        for _ in range(_MOST_MODEL_STEPS * evaluator.method.quad_model_search):
            if found is None or found.f == np.inf or front.insert(found):
                break
            # Models repair a good but infeasible landing, and give another category its chance.
            is_good = not (found.feasible or front.dominates(found.objectives))
            if not (is_good or is_new_category):
                return False
            goal = Scalarization(found, _MODEL_FRAMES * (1 + is_new_category), objective, None)
            found, _ = yield from self._models.step(worker, goal, front.insert)
        return bool(found and (front.insert(found) or found in front.points))

    def _choose(self, objective: int) -> tuple[Vector, Vector]:
        evaluator, rng, front = self._evaluator, self._evaluator.rng, self._front
        end, other = front.end(objective).x, front.points[rng.integers(len(front))].x
        step = 2 ** rng.uniform(*_OCTAVES) * (end - other) * self._models.ordered
        if rng.random() >= _ONE_VARIABLE_SHARE and step.any():
            return end, step
        center, i = (end, other)[rng.integers(2)], self._count % len(step)
        reach = _REACH_IN_FRAMES * evaluator.mesh.first_frame_size
        low = np.maximum(evaluator.space.lower - center, -reach)[i]
        high = np.minimum(evaluator.space.upper - center, reach)[i]
        # A little beyond the bounds, because a piece often lies on one.
        return center, np.eye(len(step))[i] * (low + rng.uniform(*_RANGE) * (high - low))
