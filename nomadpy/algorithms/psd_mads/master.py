"""PSD-MADS (Le Digabel ch. 4): subproblems in a few variables, and a pollster in all of them.

A *level* l stands for the paper's mesh size Δ0/4^l, whose poll size is Δ0/2^l.
"""

import math

import numpy as np
from numpy.typing import NDArray

from nomadpy.algorithms.base.concurrency import interleave
from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.base.stopping import iteration_stop, mesh_stop
from nomadpy.algorithms.mads.lower_triangular import LowerTriangular
from nomadpy.algorithms.psd_mads.lengths import Choices, Lengths, ranges
from nomadpy.algorithms.psd_mads.repair import FeasibilityRepair
from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Candidate, Step, Stop

Indices = NDArray[np.int64]

_PUBLISHED_SLAVES = 11  # that solve subproblems, in the paper's tests
# By judgement: the last level; the first whose steps may land on a bound; a speculative step over
# the successful one.
_FINEST_LEVEL, _SHORT_LEVEL, _SPECULATION = 45, 2, 3
# By judgement: a subproblem's variables that try a jump; for jumps and for drawn frames, the
# octaves of lengths below a variable's range, and the classes in each.
_JUMPS, _JUMP_LENGTHS, _FRAME_LENGTHS = 2, (4, 3), (8, 1)
_LAST_DRAWN_LEVEL = 8  # beyond it the run is converging, and the jumps alone look afar


def psd_mads(state: State) -> Step[Stop]:
    master = _Master(state)
    slaves = [master.slave(number) for number in range(master.slaves)]
    return (yield from interleave(state.evaluator.context, slaves))


class _Master:
    def __init__(self, state: State) -> None:
        self._state = state
        self.slaves = state.method.psd_mads_nb_subproblem or state.evaluator.width
        self._size = min(state.method.psd_mads_nb_var_in_subproblem, state.problem.space.dimension)
        self._first_size = state.mesh.first_frame_size
        self._level = self._pollster_level = self._failures = 0
        self._fruitless = 0  # subproblems in a row
        self._finest_allowed = [0] * self.slaves
        self._covered = np.zeros(state.problem.space.dimension, dtype=bool)  # since the last update
        self._pollster_is_out = False
        self._ranges, rng = ranges(state), state.evaluator.rng
        self._jumps, self._frames = Lengths(*_JUMP_LENGTHS, rng), Lengths(*_FRAME_LENGTHS, rng)
        self._meshes = Choices(2, rng)  # the paper's, or one with a drawn frame
        self._repair = FeasibilityRepair(state.problem, self._size)

    def slave(self, number: int) -> Step[Stop]:
        """Solve subproblems, keeping the variables after a success. Slaves take turns to poll.

        See fig. 4.3, and fig. 4.2 for the pollster.
        """
        state, level, improved = self._state, 0, False
        while not (stop := iteration_stop(state.evaluator, self._failures)):
            if not improved:
                variables = state.evaluator.rng.choice(len(state.best.x), self._size, replace=False)
            self._finest_allowed[number], before = self._level, state.best
            is_drawn = self._meshes.draw() if self._level <= _LAST_DRAWN_LEVEL else 0
            level, improved = yield from self._subproblem(variables, level, is_drawn)
            # A drawn frame that fails says nothing of convergence.
            self._covered[variables] |= not is_drawn
            self._fruitless = self._fruitless + (not is_drawn) if state.best is before else 0
            # Eq. 4.4, where a success by any of the paper's slaves counts, however many we have.
            is_gaining = self._fruitless < max(self.slaves, _PUBLISHED_SLAVES)
            level = max(level - 1, 0) if is_gaining else min(level + 1, self._level)
            if not self._pollster_is_out and (stop := (yield from self._poll())):
                break
        return stop

    def _poll(self) -> Step[Stop | None]:
        """The pollster's one direction, then the update of the meshes (eq. 4.5 and 4.6)."""
        state, method, level = self._state, self._state.method, self._pollster_level
        direction = LowerTriangular(len(state.best.x), state.evaluator.rng).direction(level)
        self._pollster_is_out = True
        step = self._step(np.arange(len(direction)), direction, self._first_size, level)
        yield from self._try(step, "pollster", may_land=True)
        self._pollster_is_out = False
        is_covered = 100 * self._covered.mean() >= method.psd_mads_subproblem_percent_coverage
        if not (state.iteration.success or is_covered or method.psd_mads_original):
            return None
        self._failures = 0 if state.iteration.success else self._failures + 1
        self._level = max(*self._finest_allowed, 0 if state.iteration.success else (level + 1) // 3)
        if is_covered and self._fruitless > max(self.slaves, _PUBLISHED_SLAVES):
            # Or the pollster's own small successes would keep the subproblems coarse for ever.
            self._level = min(self._level + 1, _FINEST_LEVEL)
        finer = min(level + 1, _FINEST_LEVEL)
        self._pollster_level = self._level if state.iteration.success else finer
        if self._pollster_level != level:
            state.mesh.set_frame(self._first_size * 2.0**-self._pollster_level)
        state.barrier.end_iteration(state.iteration.success)
        was_exhausted = max(level, self._level) == _FINEST_LEVEL
        stop = mesh_stop(state.evaluator, was_exhausted) if is_covered else None
        if state.iteration.success or not method.psd_mads_original:
            self._covered[:] = False
        state.iteration.begin()
        return stop

    def _subproblem(self, variables: Indices, level: int, is_drawn: int) -> Step[tuple[int, bool]]:
        """Jumps, then LTMADS on the paper's mesh or a drawn one. Returns as `_solve` does."""
        state, finest = self._state, self._level
        left = state.method.psd_mads_subproblem_max_bb_eval or math.inf
        left -= 2 * len(variables[:_JUMPS])
        jumped = yield from self._jump(variables)
        before = state.best
        if is_drawn:
            choice = self._frames.draw()
            frame = self._ranges * self._frames.share(choice)
            _, improved = yield from self._solve(variables, frame, 0, 0, left)
            self._frames.note(choice, before, state.best)
        else:
            level, improved = yield from self._solve(
                variables, self._first_size, level, finest, left
            )
        self._meshes.note(is_drawn, before, state.best)
        return level, jumped or improved

    def _solve(
        self, variables: Indices, frame: Vector, level: int, finest: int, left: float
    ) -> Step[tuple[int, bool]]:
        """LTMADS on a few variables (eq. 4.3). Returns its last level, and whether it gained."""
        state, improved = self._state, False
        directions = LowerTriangular(len(variables), state.evaluator.rng)
        while left > 0:
            basis, won = directions.basis(level), False
            for direction in np.vstack([basis, -basis]):
                if left > 0 and not won:
                    step = self._step(variables, direction, frame, level)
                    won = yield from self._try(step, "subproblem", level >= _SHORT_LEVEL)
                    left -= 1
                    if won and left > 0 and state.method.speculative_search:
                        further = _SPECULATION * step
                        yield from self._try(further, "speculative search", level >= _SHORT_LEVEL)
                        left -= 1
            improved |= won
            if not won and level >= finest:
                break
            level = max(level - 1, 0) if won else level + 1
        return level, improved

    def _jump(self, variables: Indices) -> Step[bool]:
        """A search along single variables, either way."""
        state, improved = self._state, False
        for i in variables[:_JUMPS]:
            choice, before = self._jumps.draw(), state.best
            frame = self._ranges * self._jumps.share(choice)
            for sign in state.evaluator.rng.permutation([[-1.0], [1.0]]):
                if (yield from self._try(self._step(np.array([i]), sign, frame, 0), "jump", False)):
                    improved = True
                    break
            self._jumps.note(choice, before, state.best)
        return improved

    def _step(self, variables: Indices, direction: Vector, frame: Vector, level: int) -> Vector:
        space = self._state.problem.space
        size = np.maximum(frame * 2.0**-level, space.granularity)[variables]
        step = np.zeros(space.dimension)
        step[variables] = direction * 2.0**-level * size
        return step

    def _try(self, step: Vector, origin: str, may_land: bool) -> Step[bool]:
        """Step from the best point of all the slaves, which is the paper's cache search."""
        state, space = self._state, self._state.problem.space
        center = state.best
        # A long step past a bound is dropped, as in the paper; a short one lands on the bound.
        if not may_land and not space.contains(center.x + step):
            return False
        new = yield from self._evaluate(center, step, origin)
        self._repair.remember(center, new)
        is_tempting = state.best.feasible and not new.feasible and new.f < state.best.f
        if is_tempting and (x := self._repair.repaired(state.best, new)) is not None:
            yield from self._evaluate(state.best, x - state.best.x, "trade")
        # Another slave has moved on meanwhile; the two gains may well add up.
        if new.rank < center.rank and state.best is not new:
            yield from self._evaluate(state.best, step, origin)
        return new.rank < center.rank

    def _evaluate(self, center: Evaluation, step: Vector, origin: str) -> Step[Evaluation]:
        state = self._state
        x = state.mesh.translate(center.x, step)
        result = None
        while result is None or result.x.tobytes() != x.tobytes():
            result = yield [Candidate(x, origin, state.evaluator.frame_around(center.x))]
        state.evaluator.absorb(result, center.x)
        return result
