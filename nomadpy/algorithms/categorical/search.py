"""Categorical variables, which have no order.

Each combination of categories is a *slice*: an ordinary problem in the other variables. The search
is best-first: it descends in the most promising slice, and polls the categories around its optimum.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.base.stopping import CONVERGED, NO_PHASE_ONE_SOLUTION, iteration_stop
from nomadpy.algorithms.transforms.transformed_run import Run, TransformedRun
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import NEIGHBORS, Candidate, Step, Stop
from nomadpy.core.settings import Method

# All by judgement.
# A round of descent, in simplex gradients; the factor on the first, which also builds the models.
_ROUND_IN_GRADIENTS, _FIRST_ROUND = 3, 1.5
# Categories of one variable in one poll; the move, in first frames, that calls for another poll;
# changes tried in search of a new combination.
_MOST_LEVELS_POLLED, _LEAST_MOVE, _MOST_CHANGES = 8, 0.1, 30
# After so many rounds, a leader that gains less than this share of the slices' spread is slow.
_LEADER_ROUNDS, _SLOW_GAIN = 2, 0.01
# A feasible rival gets so many rounds, and more while so many like its last would close the gap.
_FEASIBLE_ROUNDS, _ROUNDS_TO_CLOSE = 2, 3
# An infeasible one gets so many, and more while each gains this share of the violation left.
_INFEASIBLE_ROUNDS, _LEAST_FALL = 3, 0.3


def category_changes(evaluator: Evaluator, x: Vector) -> Matrix:
    """x with one category changed, in each of the possible ways, in random order."""
    problem, space, points = evaluator.problem, evaluator.space, []
    for i in np.flatnonzero(problem.kinds.categorical[problem.free]):
        others = int(space.upper[i] - space.lower[i])
        count = min(others, _MOST_LEVELS_POLLED)
        for shift in 1 + evaluator.rng.choice(others, count, replace=False):
            points.append(x.copy())
            points[-1][i] = space.lower[i] + (x[i] - space.lower[i] + shift) % (others + 1)
    return evaluator.rng.permutation(np.reshape(points, (-1, len(x))))


class _FixedCategories:
    """The variables that are left once the categories are those of x."""

    def __init__(self, problem: Problem, method: Method, x: Vector) -> None:
        space, kinds = problem.space, problem.kinds.of(problem.free)
        self._x, self._kept = x, ~kinds.categorical
        kept = self._kept
        rows = space.rows.through(x * ~kept, np.eye(len(x))[:, kept])
        bounds = (space.lower[kept], space.upper[kept], space.granularity[kept])
        self.problem = problem.restated(*bounds, kinds.of(kept), rows, kept, self.to_x)
        self.method = replace(
            method.with_sizes(lambda size: size[kept]),
            lh_search=(0, method.lh_search[1]),
            max_iterations=None,
            max_consecutive_failed_iterations=None,
        )

    def to_x(self, z: Matrix) -> Matrix:
        x = np.tile(self._x, (*z.shape[:-1], 1))
        x[..., self._kept] = z
        return x

    def to_z(self, x: Vector) -> Vector | None:
        return x[self._kept] if (self._kept | (x == self._x)).all() else None


@dataclass(eq=False)
class _Slice:
    best: Evaluation
    points: dict[Evaluation, None] = field(default_factory=dict)
    descent: TransformedRun | None = None
    rounds: int = 0
    last_gain: float = np.inf
    has_converged: bool = False
    polled_at: Evaluation | None = None


class CategoricalSearch:
    def __init__(self, state: State, run: Run) -> None:
        self._state = state
        self._run = run
        self._categorical = state.problem.kinds.categorical[state.problem.free]
        gradient = max((~self._categorical).sum() + 1, state.evaluator.width)
        self._calls_per_round = _ROUND_IN_GRADIENTS * gradient
        self._slices: dict[bytes, _Slice] = {}
        for evaluation in state.evaluator.cache:
            self._note(evaluation)

    def run(self) -> Step[Stop]:
        state, failures = self._state, 0
        while not (stop := iteration_stop(state.evaluator, failures)):
            state.iteration.number += 1
            best, leader = state.best, self._slice_of(state.best)
            is_busy = yield from self._work_on(leader)
            # While the leader gains fast, the others can wait.
            is_old = leader.rounds > _LEADER_ROUNDS
            if state.best is best or (is_old and leader.last_gain < _SLOW_GAIN * self._spread()):
                rival = self._most_promising(leader)
                is_busy |= (yield from self._work_on(rival)) if rival else (yield from self._jump())
            failures = failures + 1 if state.best is best else 0
            if not is_busy:
                return (yield from self._finish(leader))
        return stop

    def _work_on(self, part: _Slice) -> Step[bool]:
        """A round of descent, and a poll if one is due. False if there was nothing left to do."""
        is_leader, did_work = part.best is self._state.best, False
        if not part.has_converged and (is_leader or self._may_catch_up(part)):
            yield from self._descend(part)
            did_work = True
        is_settled = part.has_converged or not (is_leader or self._may_catch_up(part))
        is_due = is_settled or (is_leader and part.rounds.bit_count() == 1)
        if is_due and self._has_moved_since_poll(part):
            yield from self._poll(part)
            did_work = True
        return did_work

    def _has_moved_since_poll(self, part: _Slice) -> bool:
        old, frame = part.polled_at, self._state.mesh.first_frame_size
        return old is None or np.abs((part.best.x - old.x) / frame).max() > _LEAST_MOVE

    def _may_catch_up(self, part: _Slice) -> bool:
        best = self._state.best
        gap = part.best.f - best.f if part.best.feasible and best.feasible else 0.0
        if not part.best.feasible:
            return (
                part.rounds < _INFEASIBLE_ROUNDS or part.last_gain > _LEAST_FALL * part.best.level
            )
        return part.rounds < _FEASIBLE_ROUNDS or _ROUNDS_TO_CLOSE * part.last_gain > gap

    def _most_promising(self, leader: _Slice) -> _Slice | None:
        """The extended poll: without a budget, only for points within the trigger."""
        state, method = self._state, self._state.method
        size, is_relative = method.extended_poll_trigger
        limit = state.best.f + size * (abs(state.best.f) if is_relative else 1)
        limit = np.inf if method.restarts or not state.best.feasible else limit
        open_slices = [
            part
            for part in self._slices.values()
            if part is not leader and part.best.f < limit and method.extended_poll_enabled
            if self._has_moved_since_poll(part)
            or (not part.has_converged and self._may_catch_up(part))
        ]
        # An infeasible point with a good f may well be mended, so both count.
        by_rank = sorted(open_slices, key=lambda part: part.best.rank)
        by_f = sorted(open_slices, key=lambda part: part.best.f)
        f_place = {part: place for place, part in enumerate(by_f)}
        places = {part: place + f_place[part] for place, part in enumerate(by_rank)}
        return min(places, key=lambda part: places[part], default=None)

    def _descend(self, part: _Slice, restarts: bool = False) -> Step[Stop | None]:
        state, before = self._state, part.best
        if self._categorical.all():
            part.has_converged = True
            return None
        if part.descent is None:
            method, context = replace(state.method, restarts=restarts), state.evaluator.context
            fixing = _FixedCategories(state.problem, method, before.x)
            part.descent = TransformedRun(fixing, context, self._run, [before.x], part.points)
        calls = np.inf if restarts else self._calls_per_round * (1 if part.rounds else _FIRST_ROUND)
        stop = yield from part.descent.advance(calls, self._note)
        part.rounds, part.has_converged = part.rounds + 1, stop is not None
        part.last_gain = part.best.gain_over(before)
        return stop

    def _poll(self, part: _Slice) -> Step[None]:
        center = part.polled_at = part.best
        points = yield from self._neighbours(center.x)
        is_leader = center is self._state.best and self._state.method.eval_opportunistic
        yield from self._evaluate(points, center.x, is_leader)
        # Take every cheap step before paying for a descent.
        best = self._state.best
        if is_leader and (best.x != center.x)[self._categorical].any():
            yield from self._poll(self._slice_of(best))

    def _neighbours(self, x: Vector) -> Step[Matrix]:
        state, result = self._state, None
        if not state.method.has_neighbors_exe:
            return category_changes(state.evaluator, x)
        while not (result and result.side == NEIGHBORS):
            if result := (yield [Candidate(x, "neighbors", side=NEIGHBORS)]):
                self._note(result)
        listed = np.reshape(result.outcome.outputs, (-1, state.problem.dimension))
        return state.problem.space.snap(listed[:, state.problem.free])

    def _jump(self) -> Step[bool]:
        """With budget left and nothing else to try: categories that have not been seen together."""
        state, method = self._state, self._state.method
        if not method.restarts or method.has_neighbors_exe or not method.extended_poll_enabled:
            return False
        x = state.best.x
        for _ in range(_MOST_CHANGES):
            x = category_changes(state.evaluator, x)[0]
            is_new = x[self._categorical].tobytes() not in self._slices
            if is_new and state.evaluator.cache.get(x) is None:
                yield from self._evaluate(x[None], state.best.x, False)
                return True
        return False

    def _finish(self, leader: _Slice) -> Step[Stop]:
        self._note_idle_categories(leader.polled_at or leader.best)
        if self._state.method.restarts:
            leader.descent = None
            if stop := (yield from self._descend(leader, restarts=True)):
                return stop
        return NO_PHASE_ONE_SOLUTION if self._state.barrier.in_phase_one else CONVERGED

    def _note_idle_categories(self, center: Evaluation) -> None:
        responds: dict[int, bool] = {}
        for each in self._state.evaluator.cache:
            moved = np.flatnonzero(each.x != center.x)
            if len(moved) == 1 and self._categorical[moved[0]]:
                differs = each.f != center.f or (each.constraints != center.constraints).any()
                responds[moved[0]] = responds.get(moved[0], False) or bool(differs)
        names = self._state.problem.free_names
        responsive = [names[i] for i in responds if responds[i]]
        tried = [names[i] for i in responds]
        self._state.evaluator.context.diagnostics.note_responses(responsive, tried)

    def _evaluate(self, points: Matrix, center: Vector, opportunistic: bool) -> Step[None]:
        evaluator = self._state.evaluator
        found = yield from evaluator.evaluate(points, "categorical poll", center, opportunistic)
        for evaluation in [*found, *evaluator.late, evaluator.best]:
            self._note(evaluation)
        evaluator.late.clear()

    def _spread(self) -> float:
        """How much the choice of categories matters."""
        values = sorted(part.best.f for part in self._slices.values() if part.best.admissible)
        return values[len(values) // 2] - values[0] if len(values) > 1 else np.inf

    def _slice_of(self, evaluation: Evaluation) -> _Slice:
        categories = evaluation.x[self._categorical].tobytes()
        return self._slices.setdefault(categories, _Slice(evaluation))

    def _note(self, evaluation: Evaluation) -> None:
        if evaluation.side or evaluation.outcome.failure:
            return
        self._state.barrier.insert(evaluation)
        part = self._slice_of(evaluation)
        part.points[evaluation] = None
        part.best = min(part.best, evaluation, key=lambda each: each.rank)
