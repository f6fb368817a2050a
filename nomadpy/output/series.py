"""The calls that can be drawn, as arrays with a row each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.record import CallRecord
from nomadpy.output.calls import Call, CallTable
from nomadpy.output.minima import MOST_LISTED, distinct_minima

Rows = NDArray[np.intp]

_LARGEST = 1e150  # the drawing libraries overflow on more; simulators print such penalties
_LOG_RATIO = 100  # positive values that span this factor get a logarithmic axis
_USUAL_SHARE = 0.95  # of the values, which an axis must show
_WILD = 10  # times the span of the usual values


def drawable(values: Matrix) -> Matrix:
    return np.where(np.abs(values) < _LARGEST, values, np.nan)


@dataclass(frozen=True)
class Scale:
    is_log: bool = False
    limits: tuple[float, float] | None = None  # if a few wild values are left outside

    @classmethod
    def of(cls, values: Vector, needed: Vector) -> "Scale":
        """A few wild values must not flatten the rest, but the `needed` ones are in view."""
        values, needed = values[np.isfinite(values)], needed[np.isfinite(needed)]
        if not len(values):
            return cls()
        every = np.append(values, needed)
        if every.min() > 0 and every.max() > _LOG_RATIO * every.min():
            return cls(is_log=True)
        usual = np.append(np.quantile(values, [1 - _USUAL_SHARE, _USUAL_SHARE]), needed)
        span = float(np.ptp(usual))
        if not 0 < _WILD * span < np.ptp(values):
            return cls()
        near = every[(every >= usual.min() - span) & (every <= usual.max() + span)]
        return cls(limits=(float(near.min()) - 0.05 * span, float(near.max()) + 0.05 * span))


class Series:
    """The calls of the present problem, after any stored point that is best or on the front."""

    def __init__(self, table: CallTable) -> None:
        self.table, self.problem = table, table.problem
        problem, progress = table.problem, table.progress
        made = set(progress.history)
        answers = dict.fromkeys(filter(None, [progress.best_call, *progress.front.points]))
        self.calls = [
            *(Call(0, CallRecord.of(each, problem), each) for each in answers if each not in made),
            *(call for call in table.calls if call.evaluation),
        ]
        self.evaluations = [call.evaluation for call in self.calls if call.evaluation]
        self.numbers = np.array([call.number for call in self.calls])
        self.points: Matrix = np.array([call.record.point for call in self.calls])
        self.failed: Mask = np.array([call.failure is not None for call in self.calls])
        self.feasible: Mask = np.array([call.feasible for call in self.calls])
        self.infeasible = ~self.failed & ~self.feasible
        none = [np.nan] * len(table.objective_names)
        self.objectives = drawable(np.array([table.objectives(c) or none for c in self.calls]))
        self.signs = np.array(problem.signed([1.0] * len(none)))  # -1 for a maximum
        row_of = {each: row for row, each in enumerate(self.evaluations)}
        self.front: Rows = np.array([row_of[each] for each in progress.front.in_order()], np.intp)
        best = progress.best_call
        self.best: Rows = np.array([row_of[best]] if best and not best.failure else [], np.intp)
        # With noise: the answer after each call that changed it. Its estimate is the `trace`.
        self._answers = {
            row_of[call]: each for call, each in progress.answers.items() if call in row_of
        }
        self.trace = self.objectives.copy()
        for row, answer in self._answers.items():
            self.trace[row] = drawable(np.array(problem.signed(answer.objectives)))
        self.leaders = self._leaders()

    @property
    def answer(self) -> Rows:
        """The front if there is one, or else the best point."""
        return self.front if len(self.front) else self.best

    @cached_property
    def other_minima(self) -> Rows:
        found = distinct_minima(self.problem, self.table.progress).found[1:MOST_LISTED]
        return np.array([self.evaluations.index(each.best) for each in found], np.intp)

    def improvements(self, objective: int) -> Rows:
        """The feasible calls that are better in this objective than all before them."""
        if self._answers:
            return np.array([row for row, each in self._answers.items() if each.feasible], np.intp)
        scores = np.where(self.feasible, self.objectives[:, objective], np.nan)
        scores *= self.signs[objective]
        return np.flatnonzero(scores < np.fmin.accumulate(np.append(np.inf, scores))[:-1])

    def _leaders(self) -> Rows:
        """The best row after each one."""
        ranks, rows = [each.rank for each in self.evaluations], [0]
        by_tag = {each.tag: row for row, each in enumerate(self.evaluations)}
        for row in range(1, len(ranks)):
            if answer := self._answers.get(row):
                rows.append(by_tag.get(answer.tag, row))
            else:
                leads = not self._answers and ranks[row] < ranks[rows[-1]]
                rows.append(row if leads else rows[-1])
        return np.array(rows)
