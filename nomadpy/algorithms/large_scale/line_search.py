"""Choosing a length along an arc. Its calls are few beside those of a Jacobian."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.large_scale import constants as c
from nomadpy.algorithms.large_scale.arc import Arc
from nomadpy.algorithms.large_scale.slopes import Slopes
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step
from nomadpy.models.line import lowest_vertex
from nomadpy.models.subproblem import excess


class LineSearch:
    def __init__(
        self, evaluator: Evaluator, slopes: Slopes, arc: Arc, center: Evaluation, allowance: float
    ) -> None:
        self._evaluator = evaluator
        self._slopes = slopes
        self._arc = arc
        self._center = center
        self._allowance = allowance  # the rise that a step past a kink may have
        self._found = {0.0: center}
        self._rises = {0.0: 0.0}  # of the merit, by length

    def run(self, trials: int) -> Step[Evaluation]:
        """The best point, which is the centre if none is better; or one just past a kink."""
        lengths = list(c.LENGTHS[: self._evaluator.width])
        while lengths and len(self._rises) <= max(trials, 2 * len(lengths)):
            for length, new in (yield from self._arc.points_at(lengths)).items():
                self._rises[length] = self._rise(new) if new else np.inf
                self._found |= {length: new} if new else {}
            length = self._next_length()
            lengths = [length] if length and length not in self._rises else []
        return self._found[self._past_kink() or self._best_length]

    def _past_kink(self) -> float:
        """A length beyond a kink, if the merit rises in a straight line from close to the centre.

        Only slopes from both sides teach BFGS a kink (Lewis and Overton 2013), so it goes uphill.
        """
        best = self._best_length
        above = sorted(a for a, rise in self._rises.items() if a > best and 0 < rise < np.inf)
        if len(above) < 2 or len(self._center.constraints) or best > c.KINK_LENGTH:
            return 0.0
        short, long = above[:2]
        is_straight = self._rises[long] / self._rises[short] < (long / short) ** c.STRAIGHT
        allowed = [a for a in above if self._rises[a] < self._allowance]
        return max(allowed, default=short) if is_straight else 0.0

    @property
    def _best_length(self) -> float:
        return min(self._rises, key=self._rises.__getitem__)

    def _rise(self, new: Evaluation) -> float:
        """Of f plus the weighted violations. Inequalities, once met, are never given up."""
        old, equalities, weights = (
            self._center,
            self._evaluator.problem.equalities,
            self._arc.multipliers,
        )
        assert weights is not None
        before, after = (
            excess(each.constraints, equalities) * (not each.feasible) for each in (old, new)
        )
        if (old.admissible and not new.admissible) or (old.feasible and after[~equalities].any()):
            return np.inf
        if self._arc.restores:
            return -np.inf if new.feasible else self._arc.violation(new) - self._arc.violation(old)
        rise = new.f - old.f + c.MERIT * float(np.abs(weights) @ (np.abs(after) - np.abs(before)))
        return min(rise, -1e-300) if new.feasible > old.feasible else rise

    def _next_length(self) -> float:
        """Zero if another trial promises too little."""
        best, lengths = self._best_length, sorted(self._rises)
        if self._found[best].feasible > self._center.feasible:
            return 0.0
        if not best and self._past_kink() and self._rises[lengths[1]] < self._allowance:
            return 0.0
        if not best:
            return lengths[1] * float(np.clip(self._vertex(lengths[1]), *c.BACK))
        gain = -self._rises[best]
        if best < lengths[-1]:
            fall, place = lowest_vertex(
                np.array(lengths), np.array([self._rises[a] for a in lengths])
            )
            return place if fall > self._least_promise * gain else 0.0
        if len(self._center.constraints):
            return (
                c.ONWARD * best
                if gain > -(1 + self._least_promise) * self._rises[lengths[-2]]
                else 0.0
            )
        factor = min(self._vertex(best), c.MOST_ONWARD)
        return factor * best if (factor - 1) ** 2 > self._least_promise else 0.0

    @property
    def _least_promise(self) -> float:
        return c.LEAST_CONSTRAINED_PROMISE if len(self._center.constraints) else c.LEAST_PROMISE

    def _vertex(self, length: float) -> float:
        """Of the parabola with f's slope at the centre and the merit's rise, over that length."""
        rise = self._rises[length]
        if rise == np.inf or self._arc.restores:
            return c.BACK_FROM_FAILURE
        step = self._slopes.step_between(self._center, self._found[length])
        slope = float(self._slopes.jacobian[0] @ step)
        if slope >= 0:
            return c.BACK_FROM_FAILURE
        return -slope / (2 * (rise - slope)) if rise > slope else np.inf
