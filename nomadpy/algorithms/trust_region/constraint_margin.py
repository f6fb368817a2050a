"""Margins that make steps land on the feasible side of the inequalities."""

import numpy as np

from nomadpy.algorithms.trust_region import constants as c
from nomadpy.core.arrays import Vector
from nomadpy.core.problem import Problem
from nomadpy.models.quadratic import Quadratics


class ConstraintMargin:
    """A step past an EB constraint is lost, so their models are bent inward by their errors."""

    def __init__(self, problem: Problem) -> None:
        self._inequalities = np.append(False, ~problem.equalities)
        self._unrelaxable = np.append(False, problem.unrelaxable)
        self._errors = np.zeros(len(self._inequalities))  # relative, for a full step

    def tighten(self, models: Quadratics, rounding: float = 0.0) -> Quadratics:
        """`rounding` is how far, in trust radii, a point may move when it is made a double."""
        if not self._inequalities.any():
            return models
        reach = models.reach()
        least = min(max(c.LEAST_MARGIN, rounding), c.OVERSHOOT)
        # method.md eq. 9
        margin = c.OVERSHOOT * np.clip(models.constants, 0, reach) + least * reach
        bend = 2 * self._unrelaxable * self._errors * reach
        return Quadratics(
            models.constants + self._inequalities * margin,
            models.gradients,
            models.hessians + bend[:, None, None] * np.eye(models.gradients.shape[1]),
        )

    def learn(self, models: Quadratics, step: Vector, constraints: Vector) -> None:
        if self._unrelaxable.any():
            reach = models.reach()[1:] * max(float(step @ step), c.LEAST_SQUARED_STEP)
            errors = np.abs(constraints - models.at(step)[1:]) / np.where(reach > 0, reach, np.inf)
            self._errors[1:] = (self._errors[1:] + np.fmin(errors, c.MOST_MODEL_ERROR)) / 2
