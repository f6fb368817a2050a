"""Trading the slack of a constraint between variables that no subproblem holds together.

Once a shared constraint is active, a subproblem's best moves violate it. Earlier moves that made
room at a small cost are remembered, and added to such a move if the sum looks like a gain.
"""

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem

# By judgement: the moves remembered; how far a variable may have drifted since, in its move's
# lengths. With no drift allowed, the small gains of a fine mesh would void every move.
_MOST_MOVES, _MOST_DRIFT = 1000, 0.25


class FeasibilityRepair:
    def __init__(self, problem: Problem, most_moved: int) -> None:
        self._problem = problem
        self._count = 0
        self._variables = np.zeros((_MOST_MOVES, most_moved), dtype=int)
        self._before = np.full((_MOST_MOVES, most_moved), np.nan)
        self._after = np.zeros((_MOST_MOVES, most_moved))
        self._costs = np.zeros(_MOST_MOVES)
        self._effects = np.zeros((_MOST_MOVES, len(problem.constraint_indices)))

    def remember(self, old: Evaluation, new: Evaluation) -> None:
        moved, effect = np.flatnonzero(new.x != old.x), new.constraints - old.constraints
        is_clean = np.isfinite(new.f - old.f) and np.isfinite(effect).all()
        if is_clean and (effect < 0).any() and 0 < len(moved) <= self._variables.shape[1]:
            slot, moved = self._count % _MOST_MOVES, np.resize(moved, self._variables.shape[1])
            self._variables[slot], self._before[slot] = moved, old.x[moved]
            self._after[slot], self._costs[slot] = new.x[moved], new.f - old.f
            self._effects[slot] = effect
            self._count += 1

    def repaired(self, best: Evaluation, tempting: Evaluation) -> Vector | None:
        """A point like the infeasible `tempting`, predicted to be feasible and to beat `best`."""
        relief = -self._effects @ self._problem.violations(tempting.constraints)
        x, f, constraints = tempting.x, tempting.f, tempting.constraints
        allowed = _MOST_DRIFT * np.abs(self._after - self._before)
        still_apply = np.abs(x[self._variables] - self._before) <= allowed
        still_apply &= (x == best.x)[self._variables]
        useful = np.flatnonzero((relief > 0) & still_apply.all(axis=1))
        taken: dict[int, int] = {}  # the move of each variable
        for move in useful[np.argsort(self._costs[useful] / relief[useful], kind="stable")]:
            # The shortest moves are the cheapest for their relief, but may not add up to enough.
            variables = self._variables[move].tolist()
            rivals = {taken[i] for i in variables if i in taken}
            if relief[move] <= sum(relief[each] for each in rivals):
                continue
            for each in rivals:
                f, constraints = f - self._costs[each], constraints - self._effects[each]
                for i in self._variables[each].tolist():
                    taken.pop(i, None)
            taken |= dict.fromkeys(variables, move)
            f, constraints = f + self._costs[move], constraints + self._effects[move]
            if f >= best.f:
                return None
            if not self._problem.violations(constraints).any():
                moves, x = list(taken.values()), x.copy()
                x[self._variables[moves]] = self._after[moves]
                return x
        return None
