"""The answer of a noisy run, from its calls alone. docs/noise.md explains the rules."""

import math
from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem, sum_of_squares
from nomadpy.core.replicates import Noise, Replicates, mean_outcome, pooled_noise

ENOUGH_CALLS = 8  # fresh ones, to replace an answer; the median error is then a quarter of a call's
# In standard errors: a lead that no lucky draw explains, and a lag that bars a confirmed point.
_CLEAR, _WORSE = 4.0, 1.5
_MOST_KEPT = 16  # earlier answers to fall back on, and repeated points to share their noise


def student(freedom: Vector, probability: float) -> Vector:
    """The quantile of Student's t."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(np.maximum(freedom, 1), probability))


@dataclass(frozen=True, eq=False)
class Estimate:
    """The mean of f and of each constraint over some calls at one point.

    A constraint counts as met if it still holds with its `margins` added.
    """

    problem: Problem
    point: Replicates
    calls: tuple[Evaluation, ...]
    mean: Vector
    noise: Noise
    is_confirmed: bool  # by several calls that played no part in choosing the point

    @property
    def is_certain(self) -> bool:
        """Whether there are calls enough to end a run on."""
        return self.is_confirmed and len(self.calls) >= ENOUGH_CALLS

    @cached_property
    def errors(self) -> Vector:
        return self.noise.deviation / math.sqrt(len(self.calls))

    @cached_property
    def margins(self) -> Vector:
        """For f as well. A point that was picked from many needs wider ones."""
        factor = student(self.noise.freedom, self.problem.confidence)
        return self.errors * (factor if self.is_confirmed else np.maximum(factor, _CLEAR))

    def half_width(self, probability: float) -> float:
        """Of the interval that holds the true f with this probability."""
        return float(self.errors[0] * student(self.noise.freedom[:1], (1 + probability) / 2)[0])

    @cached_property
    def tested(self) -> Vector:
        """The constraints with their margins. An equality must be within twice its own."""
        values, margins = self.mean[1:], self.margins[1:]
        nearest = np.maximum(np.abs(values) - 2 * margins, 0.0)
        return np.where(self.problem.equalities, nearest, values + margins)

    @cached_property
    def violations(self) -> tuple[float, float]:
        """Of the EB constraints, and of the others."""
        if len(self.mean) == 1:
            return 0.0, 0.0
        problem, excess = self.problem, self.problem.violations(self.tested)
        h = problem.infeasibility(excess[~problem.unrelaxable])
        return sum_of_squares(excess[problem.unrelaxable]), h * (h > problem.h_min)

    @property
    def is_feasible(self) -> bool:
        return not any(self.violations)

    @cached_property
    def evaluation(self) -> Evaluation:
        """As if one call had given the means."""
        (hard, h), f = self.violations, float(self.mean[0])
        return replace(
            self.calls[-1],
            outcome=mean_outcome(self.calls),
            f=f,
            objectives=(f,),
            constraints=self.mean[1:],
            tested=self.tested,
            h=h,
            hard_violation=hard,
        )

    def beats(self, other: "Estimate", lead: float) -> bool:
        """In feasibility, or else in f by `lead` standard errors."""
        if self.violations != other.violations:
            return self.violations < other.violations
        error = math.hypot(self.errors[0], other.errors[0])
        return bool(self.mean[0] + lead * error < other.mean[0])


class Estimates:
    """A method names its choice by confirming it. Any other point needs a clear lead."""

    def __init__(self, problem: Problem) -> None:
        self.points: dict[bytes, Replicates] = {}
        self.best: Estimate | None = None
        self._problem = problem
        self._held: deque[Estimate] = deque(maxlen=_MOST_KEPT)  # the confirmed answers so far
        self._hopefuls: list[Estimate] = []  # other points that have led, the best last
        self._repeated: deque[Replicates] = deque(maxlen=_MOST_KEPT)
        nothing = np.zeros(1 + len(problem.constraint_indices))
        self._latest_noise = Noise(nothing, nothing)

    @property
    def confirmed(self) -> Estimate | None:
        """The latest answer that is still feasible, or else the latest."""
        feasible = (each for each in reversed(self._held) if each.is_feasible)
        return next(feasible, self._held[-1]) if self._held else None

    @property
    def noise(self) -> Noise:
        """At the confirmed answer."""
        return held.noise if (held := self.confirmed) else self._latest_noise

    def add(self, call: Evaluation) -> None:
        if call.outcome.failure is not None:
            return
        point = self.points.setdefault(call.x.tobytes(), Replicates(call.x))
        point.add(call)
        if len(point.every) > 1 and point not in self._repeated:
            self._repeated.appendleft(point)
        new = self.of(point)
        if len(point.every) > 1:
            self._latest_noise = new.noise
        self._place(new, is_fresh=call is new.calls[-1] and new.is_confirmed)
        if len(point.every) > 1:  # the noise is better known now
            self._hopefuls = [self.of(each.point) for each in self._hopefuls]
            self._hopefuls.sort(key=lambda each: (each.violations, each.mean[0]), reverse=True)
        held, hopeful = self.confirmed, self._hopefuls[-1] if self._hopefuls else None
        self.best = hopeful if hopeful and (not held or hopeful.beats(held, _CLEAR)) else held

    def of(self, point: Replicates) -> Estimate:
        noise, sample = self.noise, point.sample
        if len(point.every) > 1:
            noise = pooled_noise(point.every, (each.every for each in self._repeated))
        if noise.freedom[0] < min(self.noise.freedom[0], 2):  # two calls may agree by chance
            noise = Noise(np.maximum(noise.deviation, self.noise.deviation), self.noise.freedom)
        calls = tuple(sample.calls)
        return Estimate(self._problem, point, calls, sample.mean, noise, len(point.fresh) > 1)

    def _place(self, new: Estimate, is_fresh: bool) -> None:
        places = [i for i, each in enumerate(self._held) if each.point is new.point]
        if places and not is_fresh:
            return
        for i in places:
            self._held[i] = new
        held, others = self.confirmed, [old for old in self._hopefuls if old.point is not new.point]
        if held and held.point is new.point:
            return
        if is_fresh and (held is None or self._replaces(new, held)):
            for i in places:
                del self._held[i]
            self._held.append(new)
            self._hopefuls = others
        elif not places and (not others or len(new.point.every) > 1 or new.beats(others[-1], 0)):
            self._hopefuls = [*others[1 - _MOST_KEPT :], new]

    def _replaces(self, new: Estimate, held: Estimate) -> bool:
        if len(new.calls) >= min(len(held.calls), ENOUGH_CALLS):
            return not held.beats(new, _WORSE)
        return new.beats(held, _CLEAR)
