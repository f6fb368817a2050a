"""The best point of a survey's models, within a radius."""

import numpy as np

from nomadpy.algorithms.noisy.ledger import Ledger
from nomadpy.algorithms.noisy.survey import Survey
from nomadpy.core.arrays import Vector
from nomadpy.core.polyhedron import null_space
from nomadpy.models.ball import HalfSpaces
from nomadpy.models.quadratic import Quadratics
from nomadpy.models.subproblem import minimize_model, multipliers


def model_step(
    ledger: Ledger, found: Survey, models: Quadratics, x: Vector, radius: float, floor: float
) -> tuple[Vector, Vector]:
    """A point that may be called, and the multipliers there. The `models` are expanded at x.

    f gets a curvature of at least `floor`, so that noise does not throw the point about.
    """
    space, equalities, n = ledger.space, found.equalities, len(x)
    curvatures, directions = np.linalg.eigh(models.hessians[0])
    convex = (directions * np.maximum(curvatures, floor)) @ directions.T
    models = models.with_first(Quadratics(models.constants[:1], models.gradients[:1], convex[None]))
    models, axes = models.composed(radius * np.eye(n)), radius * found.axes
    sides = HalfSpaces.around(space, x, axes)
    step = minimize_model(models, equalities, sides)
    weights = multipliers(models, equalities, sides, step) if len(equalities) else np.zeros(0)
    target = space.snap(x + axes @ step)
    if space.has_grid and not space.granular.all():  # the others make up for the rounding
        rows = axes[space.granular]
        basis = null_space(rows / np.linalg.norm(rows, axis=1, keepdims=True)) / 2
        rounded = models.shifted(np.linalg.solve(axes, target - x).astype(float)).composed(basis)
        along = np.where(space.granular[:, None], 0.0, axes @ basis)
        sides = HalfSpaces.around(space, target, along)
        target = target + along @ minimize_model(rounded, equalities, sides)
    if not np.isfinite(target).all():
        return x, np.zeros(len(equalities))
    target = ledger.allowed(target[None])[0]
    return target if space.allows(target) else x, weights
