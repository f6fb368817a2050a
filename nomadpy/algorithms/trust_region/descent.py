"""One trust-region descent, from a start to a stationary point."""

import contextlib
from dataclasses import replace

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.trust_region import constants as c
from nomadpy.algorithms.trust_region.constraint_margin import ConstraintMargin
from nomadpy.algorithms.trust_region.edges import Edges
from nomadpy.algorithms.trust_region.initial_sample import ORIGIN, sample_axes
from nomadpy.algorithms.trust_region.kinks import Kinks
from nomadpy.algorithms.trust_region.merit import Merit
from nomadpy.algorithms.trust_region.output_kinds import OutputKinds
from nomadpy.algorithms.trust_region.region import TrustRegion
from nomadpy.algorithms.trust_region.ridge import Ridge
from nomadpy.algorithms.trust_region.securing import Securing
from nomadpy.algorithms.trust_region.steps import Solution, correction, geometry_step, model_step
from nomadpy.algorithms.trust_region.termination import Termination
from nomadpy.algorithms.trust_region.valley import Valley
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step
from nomadpy.models.ball import HalfSpaces
from nomadpy.models.composite import CompositeModel
from nomadpy.models.metric import reshaping
from nomadpy.models.quadratic import Quadratics
from nomadpy.models.subproblem import multipliers


class Descent:
    def __init__(
        self, evaluator: Evaluator, outputs: OutputKinds, center: Evaluation, axes: Matrix
    ) -> None:
        self.region = TrustRegion(evaluator.space, outputs, center, axes)
        self.has_ended = not outputs.is_usable(center)
        self._evaluator = evaluator
        self._problem = evaluator.problem
        self._outputs = outputs
        self._merit = Merit(evaluator.problem.equalities)
        self._margin = ConstraintMargin(evaluator.problem)
        self._termination = Termination(evaluator.mesh.first_frame_size, evaluator.method)
        self._edges = Edges(self.region, outputs, evaluator.mesh.first_frame_size, evaluator.rng)
        self._kinks = Kinks(self.region, evaluator.mesh.first_frame_size, evaluator.rng)
        self._ridge = Ridge(self.region, evaluator.rng)
        self._valley = Valley(self.region, evaluator.mesh.first_frame_size, evaluator.rng)
        self._securing = Securing(evaluator, self.region)
        self._is_open = False
        self._in_doubt = False  # the last step was poor: the geometry or the radius is to blame

    def advance(self) -> Step[None]:
        """Spend about one evaluation; at first, 2n."""
        region, known = self.region, len(self._evaluator.cache)
        try:
            if not self._is_open:
                self._is_open = True
                yield from self._open()
            region.freeze_granular_variables()
            self.has_ended = not region.dimension or self._termination.is_reached(region)
            if not self.has_ended:
                yield from self._step()
        except np.linalg.LinAlgError:
            self.has_ended = True  # the region has degenerated; a restart mends that
        idle = len(self._evaluator.cache) == known
        self._termination.idle_steps = self._termination.idle_steps + 1 if idle else 0

    def offer(self, evaluation: Evaluation) -> bool:
        """Learn from a point, and move there if it is better. True if it entered the models."""
        region = self.region
        is_new = region.add(evaluation)
        if is_new and self._is_better(evaluation, region.center):
            region.center = evaluation
        return is_new

    def forgo_kinks(self) -> None:
        self._kinks.forgo()

    def stop(self) -> None:
        self.has_ended = True

    @property
    def has_settled(self) -> bool:
        """Whether f was resolved to rounding in a round region, as no kink or noise allows."""
        region = self.region
        return self._termination.is_flat and region.center.feasible and self.is_round

    @property
    def is_round(self) -> bool:
        axes = self.region.axes / self._evaluator.mesh.first_frame_size[:, None]
        return bool(
            axes.size and np.isfinite(axes).all() and np.linalg.cond(axes) < c.MOST_ROUND_ASPECT
        )

    def cannot_beat(self, rival: Evaluation) -> bool:
        """Whether the descent is settling at a point that is clearly worse."""
        behind = self.region.center.f - rival.f if rival.feasible else 0.0
        return bool(0 < c.HOPELESS_GAP * self.region.typical_change[0] < behind)

    def restore_feasibility(self) -> Step[None]:
        """Turn the progress of an infeasible centre into a feasible point, in case the run ends."""
        region, best, point = self.region, self._evaluator.best, self.region.center
        if not self._is_open or not point.admissible or point.feasible:
            return
        with contextlib.suppress(np.linalg.LinAlgError):
            for _ in range(0 if best.feasible and best.f <= point.f else c.MOST_CORRECTIONS):
                region.refit()
                target = self._corrected(point, region.steps_to(point.x))
                new = None if target is None else (yield from self._try(target))
                if new is None or not 0 < new.h < c.VIOLATION_LEFT * point.h:
                    return
                point = new

    def _is_better(self, new: Evaluation, old: Evaluation) -> bool:
        barred = [(each.hard_violation > 0, self._outputs.refuses(each)) for each in (new, old)]
        if barred[0] != barred[1]:
            return barred[0] < barred[1]
        return self._merit.gain(old, new) > 0 and self._merit.admits(new)

    def _try(self, step: Vector) -> Step[Evaluation | None]:
        """The evaluation, unless it was known, failed, or violates a nonquantifiable constraint."""
        old = self.region.center
        new = yield from self._evaluator.evaluate_one(self.region.point_at(step), ORIGIN, old.x)
        if new is None or not self.offer(new):
            return None
        return None if self._outputs.refuses(new) > self._outputs.refuses(old) else new

    def _open(self) -> Step[None]:
        return sample_axes(self._evaluator, self.region)

    def _step(self) -> Step[None]:
        region = self.region
        sample = region.refit()
        if self._in_doubt:
            self._in_doubt = False
            direction, variance = sample.weakest_direction(region.tangent_basis())
            if variance > c.MOST_SLOPE_VARIANCE:
                step = self._geometry_step(direction)
                if (yield from self._try(step)) is None:
                    region.resize(c.SHRINK)
                return
            region.resize(c.SHRINK)
        yield from self._model_step()

    def _geometry_step(self, direction: Vector) -> Vector:
        return geometry_step(
            direction, self.region.bounds() + self._edges.cuts(), self.region.models
        )

    def _model_step(self) -> Step[None]:
        if (secured := self._securing.step()) is not None:
            self._securing.note((yield from self._try(secured)))
            return
        region, merit, edges, old = self.region, self._merit, self._edges, self.region.center
        leap = self._ridge.leap(c.LEAST_LEAP * edges.stake) if edges.are_near else None
        if leap is not None:
            yield from self._leap(leap)
            return
        leap = self._valley.leap(self._kinks.are_suspected)
        if leap is not None:
            self._valley.land((yield from self._try(leap)))
            return
        solution, weights = self._solve(self._guiding_models(), edges.cuts(at_random=True))
        step, models = solution.step, solution.models
        length, predicted = float(np.linalg.norm(step)), merit.predicted_gain(models, step)
        negligible = c.NEGLIGIBLE_GAIN * abs(old.f) if old.feasible else 0.0
        if not predicted > negligible or (
            self._is_too_short(length, predicted) and not (len(weights) or edges.are_near)
        ):
            region.resize(c.SHRINK_ON_NO_GAIN)
            self._in_doubt = True
            return
        probe = edges.probe(solution.risk, step, predicted) if solution.risk else None
        if probe is not None:
            yield from self._try(probe)
            return
        new = yield from self._try(step)
        if new is None:
            region.resize(c.SHRINK_AT_EDGE if edges.are_near else c.SHRINK_ON_FAILURE)
            return
        self._kinks.judge(step, new.f - old.f)
        self._margin.learn(models, step, new.constraints)
        if region.center is old and not new.feasible and new.f < old.f:
            yield from self._correct(new, step, predicted)
        gain = merit.gain(old, new if region.center is old else region.center)
        if self._kinks.are_known and gain > c.ROUNDING_RATIO * predicted:
            region.transform(self._kinks.rounding())
        else:
            self._reshape(region.models if self._kinks.are_used else models, weights)
        self._adapt_radius((min(gain, 0.0) if region.center is old else gain) / predicted, length)
        self._confine()

    def _is_too_short(self, length: float, predicted: float) -> bool:
        return length < c.SHORT_STEP

    def _adapt_radius(self, ratio: float, length: float) -> None:
        # method.md eq. 14
        self._in_doubt = ratio < c.POOR
        factor = c.GROW if ratio >= c.GOOD else 1.0
        is_held_back = self._edges.are_near and ratio >= c.GOOD
        least = c.LEAST_FACTOR_AT_EDGE if is_held_back else c.LEAST_FACTOR
        self.region.resize(max(factor * min(length, 1.0), least))

    def _composite(self) -> CompositeModel | None:
        """A better model of the objective than the region's quadratic, if there is one."""
        return None if self.region.center.hard_violation else self._kinks.model()

    def _confine(self) -> None:
        """Along a variable that hardly matters, the region would otherwise grow without end."""
        space, frame = self.region.space, self._evaluator.mesh.first_frame_size
        size = np.maximum(np.abs(self.region.center.x), c.LEAST_FRAMES * frame)
        widest = c.MOST_RANGES * (space.upper - space.lower)
        self.region.confine(np.minimum(widest, c.MOST_SIZES * size))

    def _guiding_models(self) -> Quadratics:
        """In phase one, only the EB constraints matter."""
        models = self.region.models
        if self._merit.update_phase(self.region.center):
            return models.scaled(np.append(0.0, self._problem.unrelaxable))
        return models

    def _solve(self, models: Quadratics, cuts: HalfSpaces) -> tuple[Solution, Vector]:
        """The step and its Lagrange multipliers. The merit function is adapted to them."""
        region, equalities = self.region, self._problem.equalities
        tightened = self._margin.tighten(models, region.rounding)
        firm = self._problem.unrelaxable & (region.center.constraints <= 0)
        solution = model_step(region, tightened, equalities, cuts, firm, self._composite())
        step, tightened = solution.step, solution.models
        solution = replace(solution, models=(models := models.with_first(tightened[:1])))
        if not len(equalities):
            return self._bet(solution, tightened), np.zeros(0)
        weights = multipliers(tightened, equalities, region.bounds_at(step) + cuts, step)
        scale = np.minimum(region.models.reach(), c.FUNNEL_UNIT * region.typical_change)
        self._merit.anchor(region.center, scale[1:])
        self._merit.adapt(models, step, weights)
        return self._bet(solution, tightened), weights

    def _bet(self, solution: Solution, tightened: Quadratics) -> Solution:
        """Beside an edge, the step that is worth most, given its chance of success."""
        step, models = solution.step, solution.models
        risk = self._edges.problem(tightened, self._problem.equalities, step)
        gain = self._merit.predicted_gain(models, step) if risk else 0.0
        if risk is None or not gain > 0:
            return solution
        there = replace(models[:1].shifted(step), hessians=solution.hessian[None])
        objective = there.shifted(-step)  # a composite's model is matched at the step only
        risk = replace(risk, models=risk.models.with_first(objective))
        return Solution(risk.best_bet(gain), models.with_first(objective), solution.hessian, risk)

    def _reshape(self, models: Quadratics, weights: Vector, new_points: float = 1.0) -> None:
        lagrangian = np.append(1.0, weights)
        slope = float(np.linalg.norm(lagrangian @ models.gradients))
        hessian = np.tensordot(lagrangian, models.hessians, 1)
        self.region.transform(reshaping(hessian, slope, new_points))

    def _leap(self, step: Vector) -> Step[None]:
        region, old = self.region, self.region.center
        new = yield from self._try(step)
        if new and region.center is old and not new.feasible and new.f < old.f:
            yield from self._correct(new, step, 0.0)
        if region.center is not old:
            region.resize(float(np.clip(np.linalg.norm(step), 1, c.MOST_LEAP_GROWTH)))

    def _correct(self, trial: Evaluation, step: Vector, predicted: float) -> Step[None]:
        """The second-order correction: from a good but infeasible point back to the constraints."""
        # method.md eq. 13
        target = self._corrected(trial, step)
        if target is not None:
            models = self.region.models_through(trial, step)
            after = models.at(target - step)
            before = self._merit(0.0, self.region.center.constraints)
            gain = before - self._merit(after[0], after[1:])
            if gain > c.GAIN_KEPT * predicted:
                yield from self._try(target)

    def _corrected(self, point: Evaluation, step: Vector) -> Vector | None:
        models = self.region.models_through(point, step)
        constraints = self._margin.tighten(models, self.region.rounding)[1:]
        return correction(self.region, step, constraints, self._problem.equalities)
