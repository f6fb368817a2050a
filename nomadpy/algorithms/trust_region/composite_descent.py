"""A descent that models the components of a composite objective, such as a fit's residuals."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.trust_region import composite_constants as k
from nomadpy.algorithms.trust_region import constants as c
from nomadpy.algorithms.trust_region.initial_sample import ORIGIN, axis_pairs
from nomadpy.algorithms.trust_region.output_kinds import OutputKinds
from nomadpy.algorithms.trust_region.parallel import ParallelDescent
from nomadpy.algorithms.trust_region.steps import Solution
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step
from nomadpy.models.ball import HalfSpaces
from nomadpy.models.composite import CompositeModel
from nomadpy.models.least_change import SampleSet
from nomadpy.models.metric import reshaping
from nomadpy.models.quadratic import Quadratics


class CompositeDescent(ParallelDescent):
    """The outer function gives curvature from n + 1 points on, so its steps are bolder."""

    def __init__(
        self, evaluator: Evaluator, outputs: OutputKinds, center: Evaluation, axes: Matrix
    ) -> None:
        super().__init__(evaluator, outputs, center, axes)
        self.has_converged = self.is_creeping = False
        self._first_f = abs(center.f)
        self._hessian = np.zeros((len(center.x),) * 2)  # of the objective, in the variables
        self._slope = np.zeros(len(center.x))

    def reach(self) -> Vector:
        """How far each variable must move, on its own, to double the objective."""
        return np.sqrt(2 * abs(self.region.center.f) / self._hessian.diagonal())

    def _open(self) -> Step[None]:
        """A short step along each axis. The other side too if that fails, or starts from zero."""
        evaluator, region, x = self._evaluator, self.region, self.region.center.x
        if evaluator.width > 1:
            yield from super()._open()
            return
        shares = np.where(evaluator.space.granular, 1.0, k.FIRST_DIFFERENCE)
        first, second = axis_pairs(evaluator.mesh, x, shares[:, None] * region.axes)
        yield from self._sample(first)
        usable = {each.x.tobytes() for each in region.points[1:]}
        yield from self._sample(
            second[[not (y.tobytes() in usable and x[y != x].all()) for y in first]]
        )
        if not len(region.center.constraints):
            region.center = min(region.points, key=lambda each: each.f)
        region.resize(k.FIRST_RADIUS)
        self._confine()

    def _sample(self, points: Matrix) -> Step[None]:
        x = self.region.center.x
        for each in (
            yield from self._evaluator.evaluate(points[(points != x).any(axis=1)], ORIGIN, x)
        ):
            self.region.add(each)

    def _composite(self) -> CompositeModel | None:
        """None in phase one, or if the components' number changes from call to call."""
        region, own = self.region, self.region.center.composite
        if own is None or region.center.hard_violation:
            return None
        pairs = ((each.x, each.composite) for each in region.points)
        alike = [(x, other.components) for x, other in pairs if other and other.terms == own.terms]
        if len(alike) < min(len(region.points), region.dimension + 1):
            return None
        steps = region.steps_to(np.array([x for x, _ in alike]))
        changes = np.array([components for _, components in alike])
        changes -= own.components
        # method.md eq. 16
        distances = np.linalg.norm(steps, axis=1)
        slopes = np.sqrt(np.einsum("pm,pm->p", changes, changes)) / np.where(
            distances > 0, distances, np.inf
        )
        limit = k.OUTLYING * np.quantile(slopes, c.USUAL_QUANTILE, method="higher")
        for i in np.flatnonzero(slopes > limit) if limit > 0 else ():
            changes[i] *= (1 + np.log(slopes[i] / limit)) * limit / slopes[i]
        basis = SampleSet(steps / k.SMOOTH_RANGE).cardinal_functions()
        basis = basis.composed(np.eye(region.dimension) / k.SMOOTH_RANGE)
        return CompositeModel(own.terms, own.components, basis, changes).compressed()

    def _step(self) -> Step[None]:
        region = self.region
        if self._evaluator.width > 1:
            yield from super()._step()
            return
        sample, is_in_doubt, self._in_doubt = region.refit(), self._in_doubt, False
        if is_in_doubt:
            direction, variance = sample.weakest_direction(region.tangent_basis())
            if variance > k.MOST_SLOPE_VARIANCE:
                step = self._geometry_step(direction)
                if (yield from self._try(k.GEOMETRY_LENGTH * step)) is None:
                    region.resize(c.SHRINK)
                return
        yield from self._model_step()

    def _solve(self, models: Quadratics, cuts: HalfSpaces) -> tuple[Solution, Vector]:
        solution, weights = super()._solve(models, cuts)
        region, step = self.region, solution.step
        to_steps = np.zeros(region.axes.shape)
        to_steps[region.moving] = np.linalg.inv(region.axes[region.moving]).T
        self._hessian = to_steps @ solution.hessian @ to_steps.T
        self._slope = to_steps @ solution.models.gradients[0]
        least = max(k.CONVERGED_GAIN * abs(region.center.f), k.CONVERGED_ZERO * self._first_f)
        is_informed = len(region.points) > region.dimension + 2
        gain = self._merit.predicted_gain(solution.models, step) if is_informed else np.inf
        self.has_converged = gain < least and float(np.linalg.norm(step)) < c.INTERIOR
        self.is_creeping = gain < k.CREEPING * abs(region.center.f)
        return solution, weights

    def _is_too_short(self, length: float, predicted: float) -> bool:
        """Near a zero of the residuals, a short step still gains much."""
        return length < c.SHORT_STEP and predicted < k.WORTHWHILE * abs(self.region.center.f)

    def _adapt_radius(self, ratio: float, length: float) -> None:
        # method.md eq. 18
        self._in_doubt = ratio < c.POOR
        if ratio < k.GOOD:
            factor = k.SHRINK if self._in_doubt else 1.0
        else:
            factor = k.GROW_IF_EXACT if abs(ratio - 1) < k.EXACT else k.GROW
        self.region.resize(max(factor * min(length, 1.0), k.LEAST_FACTOR))

    def _reshape(self, models: Quadratics, weights: Vector, new_points: float = 1.0) -> None:
        axes = self.region.axes
        hessian = axes.T @ self._hessian @ axes + np.tensordot(weights, models.hessians[1:], 1)
        slope = float(np.linalg.norm(self._slope @ axes + weights @ models.gradients[1:]))
        if hessian.any():
            self.region.transform(reshaping(hessian, k.SLOPE * slope, k.RESHAPING * new_points))
