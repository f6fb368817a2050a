"""Sequential quadratic programming on differences, from one feasible point to the next."""

import math
from collections import deque

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.large_scale import constants as c
from nomadpy.algorithms.large_scale.arc import Arc
from nomadpy.algorithms.large_scale.line_search import LineSearch
from nomadpy.algorithms.large_scale.slopes import Slopes
from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step
from nomadpy.models.quasi_newton import damped_bfgs


class SlopeDescent:
    def __init__(
        self,
        evaluator: Evaluator,
        slopes: Slopes,
        center: Evaluation,
        difference: float = c.FIRST_DIFFERENCE,
    ) -> None:
        self.center = center
        self.last_step = np.zeros(len(slopes.unit))
        self.failing = 0  # iterations in a row in which a step's call failed
        self.levels = [center.level]  # after each iteration
        self._evaluator = evaluator
        self._slopes = slopes
        self._difference = difference
        self._limits = np.ones(len(slopes.unit))
        most_pairs = max(min(c.MOST_PAIRS, int(c.MOST_STORED / slopes.jacobian.size)), 1)
        self._pairs: deque[tuple[Vector, Matrix]] = deque(maxlen=most_pairs)
        self._measured: tuple[Evaluation, Matrix] | None = None  # a centre and its Jacobian
        self._whole: tuple[Evaluation, Matrix] | None = None
        self._multipliers = np.zeros(len(center.constraints))
        self._setbacks = 0
        self._is_new = True  # no multipliers have been found

    @property
    def has_ended(self) -> bool:
        first, recent, now = self.levels[0], self.levels[-c.RECENT - 1 :][0], self.levels[-1]
        least = max(c.NEGLIGIBLE * abs(first - now), c.ROUNDING * abs(now))
        is_idle = len(self.levels) > c.RECENT and abs(recent - now) <= least
        return is_idle or self._setbacks >= c.MOST_SETBACKS

    def advance(self) -> Step[None]:
        """One Jacobian, and the steps that can be had from it."""
        slopes, before = self._slopes, self.center
        if self._measured is None or self._setbacks > 1:
            yield from slopes.allow_for_noise(before, self._difference)
        yield from self._measure(np.ones(len(slopes.unit), dtype=bool))
        old = before
        has_failed = yield from self._step(c.MOST_TRIALS)
        for _ in range(c.CHEAP_STEPS * slopes.has_local_rows):
            gain, whole = self.center.gain_over(old), abs(before.f - self.center.f)
            if self.center is old or (old.feasible and gain < c.CHEAP_GAIN * whole):
                break
            yield from slopes.refresh(old, old := self.center, self._difference)
            yield from self._step(c.CHEAP_TRIALS)
        yield from self._follow_few(before)
        self.failing = self.failing + 1 if has_failed else 0
        self._adapt(slopes.step_between(before, self.center))
        if self.center.feasible > before.feasible:
            self.levels = []
        self.levels.append(self.center.level)

    def _measure(self, columns: Mask) -> Step[None]:
        """A pair runs from the last measurement; a whole one also from the last whole one."""
        slopes, was_known = self._slopes, self._slopes.is_known
        yield from slopes.measure(self.center, self._difference, columns)
        self._note_pair(self._measured, was_known & slopes.is_known)
        if columns.all() and self._whole is not self._measured:
            self._note_pair(self._whole, slopes.is_known)
        self._measured = self.center, slopes.jacobian
        self._whole = self._measured if columns.all() else self._whole

    def _note_pair(self, earlier: tuple[Evaluation, Matrix] | None, columns: Mask) -> None:
        if earlier and earlier[0] is not self.center:
            step = self._slopes.step_between(earlier[0], self.center)
            self._pairs.append((step, (self._slopes.jacobian - earlier[1]) * columns))

    def _follow_few(self, before: Evaluation) -> Step[None]:
        """If a few variables made nearly all of the step, further steps need only their slopes."""
        squares = self._slopes.step_between(before, self.center) ** 2
        few = squares >= np.sort(squares)[-math.ceil(c.FEW * len(squares))]
        few &= squares > 0
        if not (before.feasible and squares[few].sum() > c.CONCENTRATED * squares.sum()):
            return
        least = c.FEW_GAIN * few.mean() * self.center.gain_over(before)
        for _ in range(c.FEW_STEPS):
            old = self.center
            yield from self._measure(few)
            yield from self._step(c.FEW_TRIALS)
            if self.center.gain_over(old) <= least:
                return

    def _adapt(self, step: Vector) -> None:
        if not step.any():  # the slopes, the curvature or the limits are to blame
            self._setbacks += 1
            self._limits *= c.SHRINK
            self._difference *= c.SHRINK
            self._pairs.clear()
            return
        # As the moving asymptotes of Svanberg (1987), the limits close in on an oscillation.
        has_turned = (step * self.last_step < 0) & bool(len(self._multipliers))
        is_long = np.abs(step) > self._limits / 2
        self._limits *= np.where(has_turned, c.NARROW, np.where(is_long, c.WIDEN, 1.0))
        size = float(np.sqrt(np.mean(step * step)))
        self.last_step, self._setbacks, self._difference = step, 0, c.DIFFERENCE_SHARE * size

    def _step(self, trials: int) -> Step[bool]:
        """True if a call failed."""
        evaluator, slopes = self._evaluator, self._slopes
        # The first iteration may be feasible and better at once. If it is not, that comes first.
        restores = not self.center.feasible and len(self.levels) > 1
        arc = Arc(evaluator, slopes, self.center, *self._hessian_and_limits(), restores)
        lately = max(self.levels[-c.UPHILL_ITERATIONS - 1 :]) - self.center.level
        search = LineSearch(evaluator, slopes, arc, self.center, c.UPHILL * lately)
        self.center = yield from search.run(trials)
        if arc.multipliers is not None and not (arc.is_elastic or restores):
            self._multipliers, self._is_new = arc.multipliers, False
        return arc.has_failed_calls

    def _hessian_and_limits(self) -> tuple[Matrix, Vector]:
        """Of the Lagrangian. At first a constraint is taken to bend in a size as 1/x does."""
        space, slopes, x = self._evaluator.space, self._slopes, self.center.x
        jacobian, variables = np.abs(slopes.jacobian), slopes.variables
        is_size = ((space.lower >= 0) & (x > 0))[variables] & bool(len(self._multipliers))
        sizes = np.where(is_size, np.maximum(x[variables] / slopes.unit, c.LEAST_SIZE), np.inf)
        pull = np.abs(self._multipliers) @ jacobian[1:]
        pull = jacobian[0] if len(self._multipliers) and self._is_new else pull
        if pull.any():
            lengths = np.where(is_size, sizes, c.FIRST_CURVATURE)
            diagonal = c.FIRST_CURVATURE * (pull + c.FLOOR * pull.mean()) / lengths
        else:
            diagonal = np.full(len(sizes), (jacobian[0] / self._limits).max() or 1.0)
        weights = np.append(1.0, self._multipliers)
        hessian = damped_bfgs(diagonal, [(step, weights @ change) for step, change in self._pairs])
        limits = np.minimum(self._limits, c.TO_ZERO * sizes)
        if self._pairs and not len(self._multipliers):  # limits would only spoil the direction
            known = slopes.is_known
            newton = np.linalg.solve(hessian[np.ix_(known, known)], slopes.jacobian[0, known])
            limits = np.full(len(limits), 2 * np.abs(newton).max(initial=0) or 1.0)
        return hessian, np.maximum(limits, space.gaps(x)[variables] / slopes.unit)
