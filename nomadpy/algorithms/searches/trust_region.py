"""The trust-region search: a descent that lives across iterations, and its restarts."""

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
from nomadpy.core.diagnostics import DescentEnd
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
        steps = first_steps(evaluator.space, evaluator.method, evaluator.mesh, center.x)
        if center.composite:  # a fit's start says more of its scale than wide bounds do
            size, is_ours = (
                np.abs(center.x),
                ~(evaluator.method.has_initial_size | evaluator.space.granular),
            )
            dwarfs = is_ours & (size > 0) & (np.abs(steps) > k.DWARFING * size)
            steps = np.where(dwarfs, np.sign(steps) * size, steps)
        self._first_size = np.abs(steps)
        axes = np.diag(steps) if self._metric.axes is None else self._metric.axes
        self._descent = self._descent_from(center, scale * axes)
        self._best_seen = self._best_at_start = evaluator.best
        self._stencil = JacobianStencil(evaluator, self._first_size)
        self._recalled: set[bytes] = set()  # the sets of variables that were put back
        self._restarts = 0
        self._jump = 0.0  # how far from the best point the latest exploration began
        self._is_exploring = False  # the descent started away from the best point
        self._entry: int | None = None  # of the latest fresh start, in the list of descents

    def turn(self) -> Step[None]:
        evaluator = self._evaluator
        self._follow_other_searches()
        if self._descent.has_ended:
            yield from self._recall_lost_variables()
        if self._descent.has_ended:
            yield from self._measure_jacobian(self._descent, has_stalled=True)
        if self._descent.has_ended and evaluator.method.restarts:
            yield from self._restart()
        descent = self._descent
        if not descent.has_ended:
            yield from self._descend(descent)
        self._best_seen = evaluator.best
        self._is_exploring &= evaluator.best not in descent.region.points
        if not self._is_exploring:
            self._metric.axes = descent.region.full_axes()

    def _descend(self, descent: Descent) -> Step[None]:
        evaluator = self._evaluator
        before = evaluator.best
        end = len(evaluator.cache) + c.TURN_IN_GRADIENTS * evaluator.round_size
        while not descent.has_ended and len(evaluator.cache) < end:
            yield from descent.advance()
            is_creeping = isinstance(descent, CompositeDescent) and descent.is_creeping
            if (self._is_exploring and self._is_in_vain(descent)) or (
                is_creeping and self._lost().any()
            ):
                descent.stop()
            yield from self._measure_jacobian(descent, has_stalled=False)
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

    def _is_in_vain(self, descent: Descent) -> bool:
        """Whether an exploration is settling at a worse point, or is back at the known one."""
        center, best = descent.region.center, self._evaluator.best
        is_back = self._frames_between(center, best) < c.RETURN_DISTANCE * self._jump
        return descent.cannot_beat(best) or (is_back and best not in descent.region.points)

    def _frames_between(self, one: Evaluation, other: Evaluation) -> float:
        return float(np.abs((one.x - other.x) / self._first_size).max())

    def _follow_other_searches(self) -> None:
        best, descent, region = self._evaluator.best, self._descent, self._descent.region
        if best is self._best_seen or self._is_exploring:
            return
        if not descent.has_ended and region.holds(best):
            step = np.linalg.lstsq(region.axes, best.x - region.center.x, None)[0]
            if descent.offer(best) and region.center is best:
                region.resize(max(1.0, float(np.linalg.norm(step)) / 2))
        elif _gained(self._best_seen, best):
            moved = self._frames_between(best, self._best_seen)
            self._start(best, self._learned_shape() * min(moved, 1.0))

    def _restart(self) -> Step[None]:
        """In turn: at the best point, to get over noise and kinks; then somewhere else."""
        evaluator, rng, best = self._evaluator, self._evaluator.rng, self._evaluator.best
        self._restarts += 1
        self._note_end()
        is_settled = self._descent.has_settled and not _gained(self._descent.region.center, best)
        if not is_settled and (self._restarts % 2 or _gained(self._best_at_start, best)):
            keeps_shape = rng.random() < c.KEEP_SHAPE
            shape = self._learned_shape() if keeps_shape else np.diag(self._first_size)
            self._start(best, shape * 10 ** rng.uniform(*c.NEAR_RESTART))
            return
        evaluator.context.diagnostics.converged = best
        size = self._first_size * 10 ** rng.uniform(*c.FAR_RESTART)
        jump = np.maximum(size, evaluator.space.granularity) * rng.standard_normal(len(size))
        # Far above where the run began, a descent spends its calls on getting back down.
        height = max(self._first_center.f - best.f, abs(best.f)) or np.inf
        for _ in range(c.MOST_HALVINGS):
            found = yield from evaluator.evaluate_one(best.x + jump, ORIGIN, best.x)
            if found is None or not c.HIGHEST_RESTART * height < found.f - best.f < np.inf:
                break
            jump, size = jump / 2, size / 2
        center = found if found and self._outputs.is_usable(found) else best
        self._start(center, np.diag(np.minimum(size / 2, self._first_size)))
        self._is_exploring = center is not best
        self._jump = self._frames_between(center, best)
        self._entry = None if self._is_exploring else self._entry

    def _note_end(self) -> None:
        region, best = self._descent.region, self._evaluator.best
        ends = self._evaluator.context.diagnostics.descents
        is_back = self._frames_between(region.center, best) < c.RETURN_DISTANCE * self._jump
        point = region.center if self._is_exploring and not is_back else best
        end = DescentEnd(point, np.linalg.norm(region.full_axes(), axis=1), point is best)
        if self._entry is None:
            self._entry = len(ends)
            ends.append(end)
        elif point.rank <= ends[self._entry].best.rank and not ends[self._entry].has_converged:
            ends[self._entry] = end

    def _lost(self) -> Mask:
        """A fit's parameters that have run off to where they have no effect, if that is news."""
        descent, best = self._descent, self._evaluator.best
        is_lost = np.abs(best.x - self._first_center.x) > self._first_size
        if not isinstance(descent, CompositeDescent) or best not in descent.region.points:
            return np.zeros_like(is_lost)
        size = np.maximum(np.abs(best.x), self._first_size)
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
            center, np.diag(np.maximum(self._first_size, c.SHORTEST_FIRST * np.abs(center.x)))
        )
        self._is_exploring, self._jump = center is not evaluator.best, 0.0

    def _learned_shape(self) -> Matrix:
        """The learned axes, as long as the first ones but less narrow, so that errors can heal."""
        return self._first_size[:, None] * self._metric.shape_in(self._first_size, NARROWEST)

    def _descent_from(self, center: Evaluation, axes: Matrix) -> Descent:
        kind = CompositeDescent if center.composite else ParallelDescent
        return kind(self._evaluator, self._outputs, center, axes)

    def _start(self, center: Evaluation, axes: Matrix) -> None:
        space = self._evaluator.space
        if space.has_grid:
            granules = space.granularity * self._evaluator.rng.uniform(*c.RESTART_GRANULES)
            axes = np.diag(np.maximum(np.linalg.norm(axes, axis=1), granules))
        self._descent = self._descent_from(center, axes)
        self._best_at_start, self._is_exploring = self._evaluator.best, False


def _gained(old: Evaluation, new: Evaluation) -> bool:
    return new.gain_over(old) > c.SIGNIFICANT_GAIN * min(abs(old.level), 1e300)


def first_points(space: Space, method: Method, start: Vector) -> list[Candidate]:
    """The points that the search will want first, if `start` turns out to be usable."""
    mesh = make_mesh(space, start, method)
    axes = np.diag(first_steps(space, method, mesh, start))
    return [Candidate(x, ORIGIN) for x in axis_points(mesh, start, axes)]
