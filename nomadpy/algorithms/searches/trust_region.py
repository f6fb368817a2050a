"""The trust-region search: a descent that lives across iterations, and its restarts."""

from collections.abc import Callable

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.base.metric import NARROWEST, Metric
from nomadpy.algorithms.mads.mesh import make_mesh
from nomadpy.algorithms.searches.jacobian import JacobianStencil
from nomadpy.algorithms.trust_region import composite_constants as k
from nomadpy.algorithms.trust_region import constants as c
from nomadpy.algorithms.trust_region.composite_descent import CompositeDescent
from nomadpy.algorithms.trust_region.descent import Descent
from nomadpy.algorithms.trust_region.initial_sample import ORIGIN, axis_points, first_steps
from nomadpy.algorithms.trust_region.output_kinds import OutputKinds
from nomadpy.algorithms.trust_region.parallel import ParallelDescent
from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Candidate, Step
from nomadpy.core.settings import Method
from nomadpy.core.space import Space


class TrustRegionSearch:
    def __init__(
        self, evaluator: Evaluator, metric: Metric, center: Evaluation, scale: float = 1.0
    ) -> None:
        self._evaluator = evaluator
        self._metric = metric
        self._outputs = OutputKinds(evaluator.problem)
        for evaluation in evaluator.cache:
            self._outputs.observe(evaluation)
        self._first_center = center
        self._milestone = evaluator.best, len(evaluator.cache)  # the last real gain, and when
        steps = first_steps(evaluator.space, evaluator.method, evaluator.mesh, center.x)
        if center.composite:  # a fit's start says more of its scale than wide bounds do
            size, is_ours = (
                np.abs(center.x),
                ~(evaluator.method.has_initial_size | evaluator.space.granular),
            )
            dwarfs = is_ours & (size > 0) & (np.abs(steps) > k.DWARFING * size)
            steps = np.where(dwarfs, np.sign(steps) * size, steps)
        self.first_size = np.abs(steps)
        axes = np.diag(steps) if self._metric.axes is None else self._metric.axes
        self.descent = self._descent_with(center, scale * axes)
        self._best_seen = evaluator.best
        self._best_at_start: Evaluation | None = None  # of the latest restart
        self._stencil = JacobianStencil(evaluator, self.first_size)
        self._recalled: set[bytes] = set()  # the sets of variables that were put back
        self._is_recalling = False  # the descent started with some of them put back

    def turn(self, should_pause: Callable[[Descent], bool] = lambda _: False) -> Step[None]:
        evaluator = self._evaluator
        self._follow_other_searches()
        if self.descent.has_ended:
            yield from self._recall_lost_variables()
        if self.descent.has_ended:
            yield from self._measure_jacobian(self.descent, has_stalled=True)
        if self.descent.has_ended and evaluator.method.restarts and not self._is_settled:
            self._restart()
        descent = self.descent
        if not descent.has_ended:
            yield from self._descend(descent, should_pause)
        if descent.has_ended:
            yield from self._recall_lost_variables()
        self._best_seen = evaluator.best
        self._is_recalling &= evaluator.best not in descent.region.points
        if not self._is_recalling:
            self._metric.axes = descent.region.full_axes()

    def descent_from(self, center: Evaluation, axes: Matrix) -> Descent:
        space = self._evaluator.space
        if space.has_grid:
            granules = space.granularity * self._evaluator.rng.uniform(*c.RESTART_GRANULES)
            axes = np.diag(np.maximum(np.linalg.norm(axes, axis=1), granules))
        return self._descent_with(center, axes)

    def adopt(self, descent: Descent) -> None:
        """Go on with a descent that holds the best point."""
        self.descent, self._is_recalling = descent, False
        self._best_seen, self._best_at_start = self._evaluator.best, None

    def has_gained(self, old: Evaluation) -> bool:
        return _gained(old, self._evaluator.best)

    @property
    def is_worth_restarting(self) -> bool:
        """Kinks and noise end a descent early: another is worth it until one gains nothing."""
        before = self._best_at_start
        return not self._is_settled and (before is None or self.has_gained(before))

    @property
    def _is_settled(self) -> bool:
        return self.descent.has_settled and not self.has_gained(self.descent.region.center)

    def _descend(self, descent: Descent, should_pause: Callable[[Descent], bool]) -> Step[None]:
        evaluator = self._evaluator
        before = evaluator.best
        end = len(evaluator.cache) + c.TURN_IN_GRADIENTS * evaluator.round_size
        while not descent.has_ended and len(evaluator.cache) < end:
            yield from descent.advance()
            is_creeping = isinstance(descent, CompositeDescent) and descent.is_creeping
            if (self._is_recalling and descent.cannot_beat(evaluator.best)) or (
                is_creeping and self._lost().any()
            ):
                descent.stop()
            yield from self._measure_jacobian(descent, has_stalled=False)
            if should_pause(descent):
                break
        yield from descent.restore_feasibility()
        has_stalled = evaluator.best.gain_over(before) < k.STALLED * abs(before.level)
        yield from self._measure_jacobian(descent, descent.has_ended or has_stalled)

    def _measure_jacobian(self, descent: Descent, has_stalled: bool) -> Step[None]:
        evaluator = self._evaluator
        if not (evaluator.problem.statement.fit and isinstance(descent, CompositeDescent)):
            return
        has_converged = descent.has_converged and evaluator.best in descent.region.points
        if (has_converged or has_stalled) and not (evaluator.parent or self._lost().any()):
            yield from self._stencil.measure(descent.reach(), is_urgent=has_converged)

    def _frames_between(self, one: Evaluation, other: Evaluation) -> float:
        return float(np.abs((one.x - other.x) / self.first_size).max())

    def _follow_other_searches(self) -> None:
        best, descent, region = self._evaluator.best, self.descent, self.descent.region
        if best is self._best_seen or self._is_recalling:
            return
        if not descent.has_ended and region.holds(best):
            step = np.linalg.lstsq(region.axes, best.x - region.center.x, None)[0]
            if descent.offer(best) and region.center is best:
                region.resize(max(1.0, float(np.linalg.norm(step)) / 2))
        elif _gained(self._best_seen, best):
            moved = self._frames_between(best, self._best_seen)
            self._start(best, self._learned_shape() * min(moved, 1.0))

    def _restart(self) -> None:
        """At the best point, with another size, to get over noise and kinks."""
        rng = self._evaluator.rng
        shape = self._learned_shape() if rng.random() < c.KEEP_SHAPE else np.diag(self.first_size)
        self._start(self._evaluator.best, shape * 10 ** rng.uniform(*c.NEAR_RESTART))

    def _lost(self) -> Mask:
        """A fit's parameters that have run off to where they have no effect, if that is news."""
        descent, best = self.descent, self._evaluator.best
        is_lost = np.abs(best.x - self._first_center.x) > self.first_size
        if not isinstance(descent, CompositeDescent) or best not in descent.region.points:
            return np.zeros_like(is_lost)
        size = np.maximum(np.abs(best.x), self.first_size)
        is_lost &= descent.region.moving & ~(descent.reach() < k.LOST_REACH * size)
        return is_lost & (is_lost.tobytes() not in self._recalled)

    def _recall_lost_variables(self) -> Step[None]:
        """Descend again with those at their start."""
        evaluator, is_lost, best = self._evaluator, self._lost(), self._evaluator.best
        if not is_lost.any():
            return
        self._recalled.add(is_lost.tobytes())
        x = np.where(is_lost, self._first_center.x, best.x)
        found = yield from evaluator.evaluate_one(x, ORIGIN, best.x)
        center = found if found and self._outputs.is_usable(found) else best
        self._start(
            center, np.diag(np.maximum(self.first_size, c.SHORTEST_FIRST * np.abs(center.x)))
        )
        self._is_recalling = center is not evaluator.best

    def _learned_shape(self) -> Matrix:
        """The learned axes, as long as the first ones but less narrow, so that errors can heal."""
        return self.first_size[:, None] * self._metric.shape_in(self.first_size, NARROWEST)

    def _descent_with(self, center: Evaluation, axes: Matrix) -> Descent:
        kind = CompositeDescent if center.composite else ParallelDescent
        evaluator, descent = self._evaluator, kind(self._evaluator, self._outputs, center, axes)
        if self.has_gained(self._milestone[0]):
            self._milestone = evaluator.best, len(evaluator.cache)
        stood = (len(evaluator.cache) - self._milestone[1]) / evaluator.round_size
        if stood > c.LONG_STANDING and evaluator.rng.random() > c.LATE_KINKS:
            descent.forgo_kinks()
        return descent

    def _start(self, center: Evaluation, axes: Matrix) -> None:
        self.descent = self.descent_from(center, axes)
        self._best_at_start, self._is_recalling = self._evaluator.best, False


def _gained(old: Evaluation, new: Evaluation) -> bool:
    return new.gain_over(old) > c.SIGNIFICANT_GAIN * min(abs(old.level), 1e300)


def first_points(space: Space, method: Method, start: Vector) -> list[Candidate]:
    """The points that the search will want first, if `start` turns out to be usable."""
    mesh = make_mesh(space, start, method)
    axes = np.diag(first_steps(space, method, mesh, start))
    return [Candidate(x, ORIGIN) for x in axis_points(mesh, start, axes)]
