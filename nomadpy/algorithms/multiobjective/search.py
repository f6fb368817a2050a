"""Several objectives, after DMulti-MADS: every point of the front has a frame of its own.

An iteration picks a centre on the front and a goal: to fill the widest gap, to extend an end, or to
push the centre forward. A model step pursues that goal; a poll follows if the front gains nothing.
Some iterations are long steps instead.
"""

from collections import Counter

import numpy as np

from nomadpy.algorithms.base.concurrency import interleave
from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.base.stopping import CONVERGED, iteration_stop, mesh_stop
from nomadpy.algorithms.categorical.search import category_changes
from nomadpy.algorithms.mads.loop import Mads
from nomadpy.algorithms.multiobjective.long_steps import LongSteps
from nomadpy.algorithms.multiobjective.model_search import ParetoModels, Scalarization
from nomadpy.core.arrays import Matrix
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.front import Front, hypervolume
from nomadpy.core.protocol import Step, Stop
from nomadpy.core.settings import DirectionType

# All by judgement.
# Shares of the iterations (the others fill gaps); the vain tries that halve an end's share.
_END_SHARE, _PUSH_SHARE, _END_PATIENCE = 0.2, 0.15, 4
# Gaps compared; the neighbours of a centre that can bound one; category changes in a poll.
_SAMPLED_CENTERS, _NEIGHBOURS, _CATEGORY_CHANGES = 40, 8, 2
# A frame's limits, in first frames; the most that a gap widens its centre's frame.
_SMALLEST_FRAME, _LARGEST_FRAME, _MOST_WIDENING = 1e-9, 8.0, 4
# A model step's point gets a frame so many times the step, and at least this share of the old one.
_GROWTH, _LEAST_SHARE = 2, 0.5
# With no budget, a run ends once the hypervolume grows by less than this share in so many simplex
# gradients. The reference point lies beyond the front by this share of its extent.
_LEAST_GROWTH, _PATIENCE_IN_GRADIENTS, _REFERENCE_MARGIN = 2e-3, 25, 0.1
# Any run ends after so many iterations without a new point, and so many more for each worker.
_MOST_IDLE, _IDLE_PER_WORKER = 200, 10


def pareto_search(state: State) -> Step[Stop]:
    single = Mads(state)
    while not state.best.feasible:
        for x in category_changes(state.evaluator, state.best.x):
            yield from state.evaluator.evaluate([x], "categorical poll", state.best.x)
        was_exhausted = state.mesh.is_exhausted(state.best.x)
        yield from single.iterate()
        if state.best.feasible:
            break
        if stop := iteration_stop(state.evaluator, 0) or mesh_stop(state.evaluator, was_exhausted):
            return stop
    state.mesh.reset()
    search = _ParetoSearch(state)
    loops = [search.run(state.with_workers(1).evaluator) for _ in range(state.evaluator.width)]
    return (yield from interleave(state.evaluator.context, loops))


class _ParetoSearch:
    def __init__(self, state: State) -> None:
        self._state = state
        self._front = Front()
        for evaluation in state.evaluator.cache:
            self._front.insert(evaluation)
        self._models = ParetoModels(state.evaluator)
        self._long_steps = LongSteps(state.evaluator, self._front, self._models)
        self._frames: dict[Evaluation, float] = {}
        self._tries: Counter[object] = Counter()  # for each gap and each end, in vain
        self._failures = 0
        self._milestone = (0, self._front.objectives)
        self._idle_iterations = 0

    def run(self, worker: Evaluator) -> Step[Stop]:
        state, cache = self._state, worker.cache
        while not (stop := iteration_stop(state.evaluator, self._failures) or self._convergence()):
            state.iteration.number += 1
            known = len(cache)
            if state.evaluator.rng.random() < self._long_steps.share():
                has_gained = yield from self._long_steps.take(worker)
            else:
                goal, key = self._choose()
                self._tries[key] += 1
                has_gained = yield from self._pursue(worker, goal)
                self._tries[key] -= has_gained and isinstance(key, int)
            self._failures = 0 if has_gained else self._failures + 1
            self._idle_iterations = self._idle_iterations + 1 if len(cache) == known else 0
        return stop

    def _pursue(self, worker: Evaluator, goal: Scalarization) -> Step[bool]:
        center, frame, method = goal.center, goal.frame, self._state.method
        if method.quad_model_search:
            before = self._front.objectives
            found, length = yield from self._models.step(worker, goal, self._front.insert)
            if found in self._front.points and self._front.objectives is not before:
                factor = max(_GROWTH * length, _LEAST_SHARE)
                self._frames[found] = min(factor * frame, _LARGEST_FRAME)
                return True
        found_by_poll = yield from self._poll(worker, center, frame)
        for each in found_by_poll:
            self._frames[each] = min(2 * frame, _LARGEST_FRAME)
        if not found_by_poll:
            self._frames[center] = max(min(self._frame_of(center), frame) / 2, _SMALLEST_FRAME)
        return bool(found_by_poll)

    def _poll(self, worker: Evaluator, center: Evaluation, frame: float) -> Step[list[Evaluation]]:
        """Beside the model search, two directions do: over the iterations they are still dense."""
        state, method = self._state, self._state.method
        state.mesh.set_frame(frame * state.mesh.first_frame_size)
        kinds = (DirectionType.DOUBLE,) if method.quad_model_search else method.direction_type
        steps = np.vstack([state.directions.steps(kind.without_model) for kind in kinds])
        steps = steps * self._models.ordered
        changes = category_changes(state.evaluator, center.x)[:_CATEGORY_CHANGES]
        for x in [*changes, *state.mesh.translate(center.x, steps)]:
            found = yield from worker.evaluate([x], "poll", center.x)
            if joined := list(filter(self._front.insert, found)):
                return joined
        return []

    def _frame_of(self, point: Evaluation) -> float:
        return self._frames.get(point, 1.0)

    def _choose(self) -> tuple[Scalarization, object]:
        """The subproblem, and what to count it against if it fails."""
        rng, points, values = self._state.evaluator.rng, self._front.points, self._front.objectives
        spread = np.ptp(values, axis=0)
        count, draw = values.shape[1], rng.random()
        objective = int(rng.integers(count))
        is_worth_extending = rng.random() < _END_PATIENCE / (_END_PATIENCE + self._tries[objective])
        if len(points) <= count or (draw < _END_SHARE and is_worth_extending) or not spread.all():
            center = self._front.end(objective)
            return Scalarization(center, self._frame_of(center), objective, None), objective
        if draw > 1 - _PUSH_SHARE:
            center = points[rng.integers(len(points))]
            target = np.array(center.objectives)
            return Scalarization(center, self._frame_of(center), objective, target), center
        one, other = (points[i] for i in self._widest_gap(values / spread))
        step = (other.x - one.x) * self._models.ordered / self._state.mesh.first_frame_size
        widest = _MOST_WIDENING * self._frame_of(one)
        frame = float(np.clip(np.linalg.norm(step), _SMALLEST_FRAME, widest))
        target = (np.array(one.objectives) + other.objectives) / 2
        # The objective in which the two differ least is the one to minimize; the others are held.
        objective = int(np.argmin(np.abs(np.subtract(one.objectives, other.objectives)) / spread))
        return Scalarization(one, frame, objective, target), frozenset((one, other))

    def _widest_gap(self, values: Matrix) -> tuple[int, int]:
        """Two points whose middle is far from the whole front, and not often tried in vain."""
        rng, points = self._state.evaluator.rng, self._front.points
        if values.shape[1] == 2:
            order = np.argsort(values[:, 0])
            pairs = np.column_stack([order[:-1], order[1:]])
            widths = np.sqrt(np.abs(np.diff(values[order], axis=0)).prod(axis=1))
        else:
            centers = rng.integers(len(values), size=_SAMPLED_CENTERS)
            nearest = np.argsort(_distances(values[centers], values), axis=1)[
                :, 1 : _NEIGHBOURS + 1
            ]
            picks = rng.integers(nearest.shape[1], size=len(centers))
            pairs = np.column_stack([centers, nearest[np.arange(len(centers)), picks]])
            widths = _distances(values[pairs].mean(axis=1), values).min(axis=1)
        widest = np.argsort(-widths)[:_SAMPLED_CENTERS]
        tries = np.array([self._tries[frozenset((points[i], points[j]))] for i, j in pairs[widest]])
        first, second = rng.permutation(pairs[widest[np.argmax(widths[widest] / 2.0**tries)]])
        return int(first), int(second)

    def _convergence(self) -> Stop | None:
        state, front = self._state, self._front
        if self._idle_iterations > _MOST_IDLE + _IDLE_PER_WORKER * state.evaluator.width:
            return CONVERGED
        calls, old_values = self._milestone
        patience = _PATIENCE_IN_GRADIENTS * state.evaluator.round_size
        if state.method.restarts or len(state.evaluator.cache) < calls + patience:
            return None
        self._milestone = (len(state.evaluator.cache), front.objectives)
        margin = _REFERENCE_MARGIN * np.ptp(front.objectives, axis=0)
        reference = front.objectives.max(axis=0) + margin + 1e-12
        old, new = (hypervolume(values, reference) for values in (old_values, front.objectives))
        return CONVERGED if old >= (1 - _LEAST_GROWTH) * new else None


def _distances(rows: Matrix, others: Matrix) -> Matrix:
    return np.linalg.norm(rows[:, None] - others, axis=2)
