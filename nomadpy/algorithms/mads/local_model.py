"""Quadratic models fitted to the cached points around a centre."""

from dataclasses import dataclass

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.models.ball import HalfSpaces
from nomadpy.models.quadratic import Quadratics, fit
from nomadpy.models.subproblem import minimize_model

# By judgement: how far away, and how many, the fitted points may be (a fit costs the cube); the
# norm of the least weights, which keep the last poll step inside the negative cone.
_RADIUS_IN_FRAMES, _MOST_POINTS, _LEAST_WEIGHTS = 8.0, 150, 0.1
_MOST_CURVATURES = 2e5  # numbers in all the Hessians; more would cost seconds for each poll


@dataclass(frozen=True, eq=False)
class LocalModel:
    """Models of the objective, then of the constraints, in steps measured in frames."""

    evaluator: Evaluator
    center: Vector
    models: Quadratics

    @classmethod
    def around(cls, evaluator: Evaluator, center: Vector) -> "LocalModel | None":
        """None if too few points are near to fit even a plane, or the models would be huge."""
        dimension, frame = len(center), evaluator.mesh.frame_size
        wanted = min((dimension + 1) * (dimension + 2) // 2, max(_MOST_POINTS, 2 * dimension + 1))
        near = evaluator.cache.nearest(center, frame, _RADIUS_IN_FRAMES, wanted)
        if (
            len(near) <= dimension
            or (1 + len(near[0].constraints)) * dimension**2 > _MOST_CURVATURES
        ):
            return None
        points = (np.array([each.x for each in near]) - center) / frame
        values = np.array([[each.f, *each.constraints] for each in near])
        if evaluator.barrier.in_phase_one:
            values[:, 0] = 0.0
        size = np.abs(points).max()
        models = fit(points / size, values).composed(np.eye(dimension) / size)
        return cls(evaluator, center, models) if np.isfinite(models.hessians).all() else None

    def order(self, points: Matrix) -> Matrix:
        """The points by predicted violation, then by predicted objective."""
        values = self.models.at_each((points - self.center) / self.evaluator.mesh.frame_size)
        violation = (self.evaluator.problem.violations(values[:, 1:]) ** 2).sum(axis=1)
        return points[np.lexsort((values[:, 0], violation))]

    def best_opposite_mix(self, basis: Matrix) -> Vector:
        """Positive weights w such that the model favours the step -w @ basis."""
        dimension = len(basis)
        opposite = -(basis / self.evaluator.mesh.frame_size).T
        least = np.full(dimension, _LEAST_WEIGHTS / np.sqrt(dimension))
        models = self.models.composed(opposite).shifted(least)
        sides = HalfSpaces(-np.eye(dimension), np.zeros(dimension))
        return least + minimize_model(models, self.evaluator.problem.equalities, sides)
