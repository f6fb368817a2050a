"""The steps that a trust region can take: on its models, to feasibility, or for geometry."""

import numpy as np

from nomadpy.algorithms.trust_region import constants as c
from nomadpy.algorithms.trust_region.region import TrustRegion
from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.models.ball import HalfSpaces, minimize_in_region
from nomadpy.models.quadratic import Quadratics
from nomadpy.models.subproblem import excess, follow_known, minimize_model, restore_feasibility


def model_step(
    region: TrustRegion, models: Quadratics, equalities: Mask, cuts: HalfSpaces, firm: Mask
) -> Vector:
    """The models' optimum. Granular variables are rounded, and the others adjusted to that."""
    space, known = region.space, region.space.known
    sides = HalfSpaces.flat_around(space, region.center.x, region.axes) + cuts

    def solve(models: Quadratics, sides: HalfSpaces, x: Vector, axes: Matrix) -> Vector:
        if known is None:
            return minimize_model(models, equalities, sides, firm)
        step = minimize_model(models, equalities, sides + HalfSpaces.tangents(known, x, axes), firm)
        return follow_known(models, equalities, sides, known, (x, axes), step)

    def placed(step: Vector) -> Vector:
        point = space.snap(region.point_at(step))
        return region.steps_to(space.pulled_inside(point, region.extent + space.granularity))

    step = solve(models, sides, region.center.x, region.axes)
    if (space.granular & region.moving).any():
        step = placed(step)
        basis = c.RADIUS_AFTER_ROUNDING * region.slice_basis(space.granular)
        if basis.size:
            inner, x = models.shifted(step).composed(basis), region.point_at(step)
            step = step + basis @ solve(inner, sides.within(step, basis), x, region.axes @ basis)
    return placed(step) if known else step


def correction(
    region: TrustRegion, origin: Vector, constraints: Quadratics, equalities: Mask
) -> Vector | None:
    """The shortest move from `origin`, where `constraints` are centred, back to feasibility."""
    basis = region.slice_basis(region.space.granular)
    constraints = constraints.composed(basis)
    reach = constraints.reach()
    usable = reach > 0
    constraints, equalities = constraints[usable].scaled(1 / reach[usable]), equalities[usable]
    if not excess(constraints.constants, equalities).any():
        return None
    move = restore_feasibility(constraints, equalities, region.bounds().within(origin, basis), 1.0)
    before = np.linalg.norm(excess(constraints.at(0 * move), equalities))
    after = np.linalg.norm(excess(constraints.at(move), equalities))
    return origin + basis @ move if after < c.CORRECTION_RESIDUAL * before else None


def geometry_step(direction: Vector, sides: HalfSpaces, promise: Quadratics) -> Vector:
    """A step far along the direction or its opposite; of two as long, the more promising."""
    flat = np.zeros((len(direction),) * 2)
    options = [minimize_in_region(sign * direction, flat, sides) for sign in (1, -1)]
    lengths = [abs(step @ direction) for step in options]
    if min(lengths) < c.CRAMPED * max(lengths):
        return options[int(np.argmax(lengths))]
    values = promise.at_each(np.array(options))
    violation = np.maximum(values[:, 1:], 0).sum(axis=1)
    return options[int(np.lexsort((values[:, 0], violation))[0])]
