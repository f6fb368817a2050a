"""The steps that a trust region can take: on its models, to feasibility, or for geometry."""

from dataclasses import dataclass, replace

import numpy as np

from nomadpy.algorithms.trust_region import constants as c
from nomadpy.algorithms.trust_region.region import TrustRegion
from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.known_constraints import KnownConstraints
from nomadpy.models.ball import HalfSpaces, minimize_in_region
from nomadpy.models.chance_steps import ChanceProblem
from nomadpy.models.composite import CompositeModel
from nomadpy.models.quadratic import Quadratics
from nomadpy.models.subproblem import excess, follow_known, minimize_model, restore_feasibility


@dataclass(frozen=True)
class Solution:
    """The first of the `models` has the objective's value and slope at the step."""

    step: Vector
    models: Quadratics
    hessian: Matrix  # of the objective, at the step
    risk: ChanceProblem | None = None  # if the step is a bet beside an edge


def model_step(
    region: TrustRegion,
    models: Quadratics,
    equalities: Mask,
    cuts: HalfSpaces,
    firm: Mask,
    composite: CompositeModel | None = None,
) -> Solution:
    """The models' optimum. Granular variables are rounded, and the others adjusted to that.

    A `composite` model stands in for the first one.
    """
    space, known = region.space, region.space.known
    sides = HalfSpaces.flat_around(space, region.center.x, region.axes) + cuts

    def placed(step: Vector) -> Vector:
        point = space.snap(region.point_at(step))
        return region.steps_to(space.pulled_inside(point, region.extent + space.granularity))

    whole = _Subproblem(models, equalities, firm, sides, known, (region.center.x, region.axes))
    step, slope, hessian = whole.solve(composite)
    if (space.granular & region.moving).any():
        step = placed(step)
        basis = c.RADIUS_AFTER_ROUNDING * region.slice_basis(space.granular)
        if basis.size:
            rest = composite and composite.restricted(step, basis)
            step = step + basis @ whole.restricted(step, basis).solve(rest)[0]
    step = placed(step) if known else step
    if composite is None:
        return Solution(step, models, hessian)
    excess_change = slope @ step - composite.changes(step[None])[0]
    bend = 2 * excess_change * np.outer(step, step) / max(float(step @ step) ** 2, 1e-300)
    matched = Quadratics(np.zeros(1), (slope - bend @ step)[None], bend[None])
    return Solution(step, models.with_first(matched), hessian)


@dataclass(frozen=True)
class _Subproblem:
    """A step s is the point x + axes @ s, for the `place` (x, axes)."""

    models: Quadratics
    equalities: Mask
    firm: Mask
    sides: HalfSpaces
    known: KnownConstraints | None
    place: tuple[Vector, Matrix]

    def restricted(self, origin: Vector, basis: Matrix) -> "_Subproblem":
        (x, axes), models = self.place, self.models.shifted(origin).composed(basis)
        place = (x + axes @ origin, axes @ basis)
        return replace(self, models=models, sides=self.sides.within(origin, basis), place=place)

    def solve(self, composite: CompositeModel | None) -> tuple[Vector, Vector, Matrix]:
        """The step, with the objective's gradient and Hessian there."""
        if composite:
            return composite.minimize(self._step_for, self._is_as_feasible)
        step = self._step_for(self.models[:1])
        return step, self.models.jacobian(step)[0], self.models.hessians[0]

    def _step_for(self, objective: Quadratics) -> Vector:
        models, equalities, known = self.models.with_first(objective), self.equalities, self.known
        if known is None:
            return minimize_model(models, equalities, self.sides, self.firm)
        tangents = HalfSpaces.tangents(known, *self.place)
        step = minimize_model(models, equalities, self.sides + tangents, self.firm)
        return follow_known(models, equalities, self.sides, known, self.place, step)

    def _is_as_feasible(self, step: Vector, other: Vector) -> bool:
        if not len(self.equalities):
            return True
        constraints = self.models[1:]
        ours, theirs = (np.abs(excess(constraints.at(s), self.equalities)) for s in (step, other))
        return bool((ours <= theirs + c.LEAST_MARGIN * constraints.reach()).all())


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
