"""DiscoMADS's revealing points, and the constraint that keeps an answer away from them."""

import math
from dataclasses import replace

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem

_FIRST_CAPACITY = 64
_ROUNDING = 1e-14  # of an output


class Cliffs:
    """A function of the calls so far, whatever their order. Points are known by their place."""

    def __init__(self, problem: Problem) -> None:
        assert problem.disco is not None
        self.disco = problem.disco
        self.calls: list[Evaluation] = []  # as judged without the exclusion
        self.partners: dict[int, int] = {}  # of each revealing point; a failure is its own
        self.missing: set[str] = set()  # watched names that a call did not give
        self._problem = problem
        self._xs = np.empty((_FIRST_CAPACITY, problem.space.dimension))
        self._distances = np.empty(_FIRST_CAPACITY)  # to the nearest revealing point
        self._values: list[Vector] = []

    @property
    def revealing(self) -> Matrix:
        return self._xs[list(self.partners)]

    def observe(self, call: Evaluation) -> list[int]:
        """Returns the earlier points whose violation has grown."""
        new = len(self.calls)
        if new == len(self._xs):
            self._xs = np.vstack([self._xs, self._xs])
            self._distances = np.tile(self._distances, 2)
        self.calls.append(call)
        self._values.append(self.watched(call))
        self._xs[new], self._distances[new] = call.x, self.distance(call.x)
        distances = self._distances[: new + 1]
        before = distances.clip(max=self.disco.exclusion_radius)
        for one, other in self._revealed_by(new):
            if one not in self.partners:
                self.partners[one] = other
                np.minimum(distances, _apart(self._xs[: new + 1], self._xs[one]), out=distances)
        return np.flatnonzero(distances[:new] < before[:new]).tolist()

    def watched(self, call: Evaluation) -> Vector:
        """NaN where there is no finite value. With hidden constraints: 1 for a failure, else 0."""
        disco, outcome = self.disco, call.outcome
        if disco.hid_const:
            is_huge = disco.hid_const_output_value <= call.f < math.inf
            return np.array([float(call.failure is not None or is_huge)])
        if outcome.failure is not None:
            return np.zeros(0)
        named = self._problem.named_outputs(outcome.outputs, outcome.named)
        self.missing.update(name for name in disco.watched_names if name not in named)
        parts = [outcome.outputs[i] for i in disco.watched_places]
        values = np.hstack([parts, *(named.get(name, np.nan) for name in disco.watched_names)])
        return np.where(np.isfinite(values), values, np.nan)

    def distance(self, x: Vector) -> float:
        """To the nearest revealing point."""
        return float(_apart(self.revealing, x).min(initial=math.inf))

    def excludes(self, x: Vector) -> bool:
        return self.distance(x) < self.disco.exclusion_radius

    def nearest_pair(self, x: Vector) -> tuple[Evaluation, Evaluation]:
        """The nearest revealing point, and the one with which it became so."""
        one = list(self.partners)[int(_apart(self.revealing, x).argmin())]
        return self.calls[one], self.calls[self.partners[one]]

    def judged(self, place: int) -> Evaluation:
        """With the exclusion counted in h."""
        return with_violation(self._problem, self.calls[place], self.excess(self._distances[place]))

    def best(self) -> Evaluation | None:
        """The best feasible call that is not excluded."""
        clear = np.flatnonzero(self._distances[: len(self.calls)] >= self.disco.exclusion_radius)
        feasible = (self.calls[i] for i in clear if self.calls[i].feasible)
        return min(feasible, key=lambda each: each.f, default=None)

    def excess(self, distance: float) -> float:
        """The exclusion constraint, which holds if this is at most 0."""
        return float((self.disco.exclusion_radius - distance) / self.disco.exclusion_radius)

    def _revealed_by(self, new: int) -> list[tuple[int, int]]:
        values, disco = self._values[new], self.disco
        if disco.hid_const:
            return [(new, new)] * bool(values[0])
        gaps, pairs = _apart(self._xs[:new], self._xs[new]), []
        near = np.flatnonzero(gaps < disco.detection_radius)
        for old in near[np.argsort(gaps[near], kind="stable")].tolist():
            if is_steep(values, self._values[old], disco.limit_rate, gaps[old]):
                pairs += [(new, old), (old, new)]
        return pairs


def is_steep(one: Vector, other: Vector, limit_rate: float, gap: float) -> bool:
    """Points that differ by rounding alone must not make a cliff of the outputs' last digits."""
    if len(one) != len(other):
        return False
    return bool((np.abs(one - other) > limit_rate * gap + _ROUNDING * np.abs(one + other)).any())


def with_violation(problem: Problem, call: Evaluation, excess: float) -> Evaluation:
    """With one more PB constraint in h. H_MIN does not excuse it."""
    if excess <= 0 or call.failure is not None:
        return call
    own = problem.infeasibility(np.array([excess]))
    return replace(call, h=max(call.h, own) if problem.h_norm == "LINF" else call.h + own)


def _apart(points: Matrix, x: Vector) -> Vector:
    gaps: Vector = np.linalg.norm(points - x, axis=1)
    return gaps
