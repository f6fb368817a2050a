"""Models built afresh at each iteration, from points within twice the radius (Peyrega 5.2.2)."""

from dataclasses import dataclass

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.trust_region.constraint_margin import ConstraintMargin
from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step
from nomadpy.models.ball import HalfSpaces
from nomadpy.models.poised import completing_subset, monomials, poised_subset
from nomadpy.models.quadratic import Quadratics, fit
from nomadpy.models.subproblem import minimize_model, multipliers

# The thresholds on the ratio, and the factors on the radius.
ETA_0, ETA_1 = 0.0, 0.5
GAMMA_DECREASE, GAMMA_INCREASE = 0.5, 2.0
# By judgement: the largest radius, in first frames; a step, in radii, that shows a small gradient.
_LARGEST_RADIUS, _SHORT_STEP = 1e6, 0.1
# The sample's range in radii. By judgement: candidates for each of its points, and spare new ones.
_SAMPLE_RANGE, _CANDIDATES, _SPARE = 2.0, 4, 8


@dataclass(frozen=True, eq=False)
class Proposal:
    """The solution of a subproblem. Models are of steps in units of the trust radius."""

    models: Quadratics
    step: Vector
    multipliers: Vector
    found: Evaluation

    @property
    def is_short(self) -> bool:
        return bool(np.linalg.norm(self.step) < _SHORT_STEP)

    @property
    def objective_gain(self) -> float:
        return float(self.models.constants[0] - self.models.at(self.step)[0])


def next_radius(radius: float, ratio: float) -> float:
    """Step 4 of algorithm 1."""
    if ratio >= ETA_1:
        return min(GAMMA_INCREASE * radius, _LARGEST_RADIUS)
    return radius if ratio > ETA_0 else GAMMA_DECREASE * radius


def propose(
    evaluator: Evaluator, center: Evaluation, radius: float, degree: int, complete: bool = True
) -> Step[Proposal | None]:
    """Model, subproblem (eq. 5.3, 6.2) and evaluation. `complete` evaluates missing samples."""
    scale = radius * evaluator.mesh.first_frame_size
    sample = yield from _sample(evaluator, center, scale, degree, complete)
    values = np.array([[each.f, *each.constraints] for each in [center, *sample]])
    if not sample or not np.isfinite(values).all():
        return None
    points = (np.array([each.x for each in [center, *sample]]) - center.x) / scale
    fitted = fit(points, values - values[0])
    models = Quadratics(values[0], fitted.gradients, fitted.hessians)
    if not np.isfinite(models.reach()).all():
        return None
    sides = HalfSpaces.around(evaluator.space, center.x, np.diag(scale))
    tightened = ConstraintMargin(evaluator.problem).tighten(models)
    equalities = evaluator.problem.equalities
    step = minimize_model(tightened, equalities, sides)
    found = yield from evaluator.evaluate_one(center.x + scale * step, "model step", center.x)
    if found is None or found.failure or found is center:
        return None
    return Proposal(models, step, multipliers(tightened, equalities, sides, step), found)


def _sample(
    evaluator: Evaluator, center: Evaluation, scale: Vector, degree: int, complete: bool
) -> Step[list[Evaluation]]:
    dimension = len(scale)
    size = monomials(np.zeros((1, dimension)), degree).shape[1]
    near = evaluator.cache.nearest(center.x, scale, _SAMPLE_RANGE, _CANDIDATES * size)
    near = [each for each in near if each is not center]
    points = np.reshape([each.x for each in near], (-1, dimension))
    rows = monomials((points - center.x) / scale, degree)
    chosen = poised_subset(rows)
    sample = [near[i] for i in chosen]
    if not complete or len(chosen) == size:
        return sample
    directions = evaluator.rng.standard_normal((_CANDIDATES * size + _SPARE, dimension))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    offered = evaluator.mesh.project(center.x, center.x + scale * directions)
    wanted = completing_subset(rows[chosen], monomials((offered - center.x) / scale, degree))
    found = yield from evaluator.evaluate(offered[wanted], "geometry", center.x)
    usable = [each for each in found if each.f < np.inf and np.isfinite(each.constraints).all()]
    return [each for each in dict.fromkeys(sample + usable) if each is not center]
