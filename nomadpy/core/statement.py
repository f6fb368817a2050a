"""The objectives and constraints as the user has stated them, and what they make of a call."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.fit import Fit
from nomadpy.core.long_vectors import as_kept
from nomadpy.formulas.composite import Composite, composite_of
from nomadpy.formulas.tree import Formula, FormulaError, Scope, unequal_lengths

Named = Mapping[str, float | tuple[float, ...]]  # outputs by name: numbers and vectors
Units = tuple[tuple[int, float], ...]  # for each comparison: how many constraints, and their scale

# A longer vector is split into so many runs, of which the method sees the worst element each.
_MOST_PIECES = 128


def scope_of(named: Named) -> dict[str, Matrix]:
    kept = as_kept(named).items()
    return {name: np.array(value, dtype=float).reshape(-1, 1) for name, value in kept}


@dataclass(frozen=True)
class Objective:
    formula: Formula
    is_maximized: bool
    place: str

    @property
    def text(self) -> str:
        return f"{'MAXIMIZE' if self.is_maximized else 'MINIMIZE'} {self.formula.text}"

    def score(self, scope: Scope) -> float:
        """What the method minimizes."""
        value = self.formula.value(scope)
        if len(value) > 1:
            raise FormulaError(
                f"{self.formula.text} has {len(value)} elements; reduce it, as with max or sum"
            )
        return float(0.0 - value[0, 0] if self.is_maximized else value[0, 0])


@dataclass(frozen=True)
class Reading:
    """A comparison at one point, by its worst element. It holds if `excess` is at most 0."""

    comparison: "Comparison"
    value: float
    limit: float
    excess: float


@dataclass(frozen=True)
class Comparison:
    """`subject relation limit`. The relation is <=, >= or =."""

    subject: Formula
    relation: str
    limit: Formula
    is_hard: bool
    place: str

    @property
    def text(self) -> str:
        return f"{self.subject.text} {self.relation} {self.limit.text}"

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.subject.names, *self.limit.names)

    @cached_property
    def size_of_limit(self) -> float:
        """Zero unless the limit is a constant."""
        return 0.0 if self.limit.names else abs(float(self.limit.value({})[0, 0]))

    def sides(self, scope: Scope) -> tuple[Matrix, Matrix]:
        """Element by element: max(v) <= 1 is v <= 1, whose elements have no kink."""
        subject, limit = self.subject.value(scope), self.limit.value(scope)
        if self.relation != "=":
            above, below = ("max", "min") if self.relation == "<=" else ("min", "max")
            if len(limit) == 1:
                subject = self.subject.pieces(scope, above)
            if len(subject) == 1:
                limit = self.limit.pieces(scope, below)
        if len({len(subject), len(limit)} - {1}) > 1:
            raise unequal_lengths(self.text, [subject, limit])
        return subject, limit

    def excess(self, scope: Scope) -> Matrix:
        subject, limit = self.sides(scope)
        with np.errstate(all="ignore"):
            return limit - subject if self.relation == ">=" else subject - limit

    def reading(self, scope: Scope) -> Reading:
        subject, limit = np.broadcast_arrays(*self.sides(scope))
        excess = self._badness(self.excess(scope)[:, 0])
        worst = int(np.argmax(excess))
        return Reading(self, float(subject[worst, 0]), float(limit[worst, 0]), float(excess[worst]))

    def scores(self, scope: Scope, count: int, scale: float) -> Vector:
        """Always `count` of them, though a vector's length may differ from call to call."""
        excess = self.excess(scope)[:, 0]
        if len(excess) > count:
            runs = np.array_split(excess, count)
            excess = np.array([run[np.argmax(self._badness(run))] for run in runs])
        with np.errstate(all="ignore"):
            return excess[np.arange(count) * len(excess) // count] / scale

    def unit(self, scope: Scope) -> tuple[int, float]:
        """Its scale is its limit or, if that is zero or varies, the size of its terms."""
        terms = (*self.subject.terms(), *self.limit.terms())
        sizes = np.abs(np.concatenate([term.value(scope).ravel() for term in terms]))
        scale = self.size_of_limit or float(sizes.max(initial=0.0, where=np.isfinite(sizes)))
        return min(len(self.excess(scope)), _MOST_PIECES), scale or 1.0

    def _badness(self, excess: Vector) -> Vector:
        return np.abs(excess) if self.relation == "=" else excess


@dataclass(frozen=True)
class Statement:
    """Empty for a file in NOMAD's form. The `known` comparisons are of variables alone."""

    objectives: tuple[Objective, ...] = ()
    constraints: tuple[Comparison, ...] = ()
    known: tuple[Comparison, ...] = ()
    printed_names: tuple[str, ...] = ()  # of the plain numbers, by OUTPUT_NAMES
    sources: tuple[tuple[str, str], ...] = ()  # each OUTPUT's name, and how it is found
    learned: Units | None = None
    fit: Fit | None = None

    def __bool__(self) -> bool:
        return bool(self.objectives or self.constraints or self.known)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Those that are needed to score a call."""
        of_objectives = [name for each in self.objectives for name in each.formula.names]
        of_constraints = [name for each in self.constraints for name in each.names]
        return tuple(dict.fromkeys(of_objectives + of_constraints))

    @cached_property
    def units(self) -> Units:
        """Until a call has shown them, each comparison is one constraint."""
        return self.learned or tuple((1, each.size_of_limit or 1.0) for each in self.constraints)

    @cached_property
    def width(self) -> int:
        return len(self.objectives) + sum(count for count, _ in self.units)

    def with_units(self, units: Units) -> "Statement":
        return replace(self, learned=units)

    def scores(self, scope: Scope) -> list[float]:
        """The objectives to be minimized, then the constraints as c <= 0 or c = 0.

        Raises FormulaError, with the place of the formula.
        """
        scores: list[float] = []
        try:
            for objective in self.objectives:
                place = objective.place
                scores.append(objective.score(scope))
            for comparison, unit in zip(self.constraints, self.units, strict=True):
                place = comparison.place
                scores += comparison.scores(scope, *unit).tolist()
        except FormulaError as error:
            raise FormulaError(f"{place}: {error}") from None
        return scores

    def composite(self, scope: Scope) -> Composite | None:
        """The objective's structure, if there is one objective and it has any."""
        if len(self.objectives) != 1:
            return None
        objective = self.objectives[0]
        return composite_of(objective.formula, -1.0 if objective.is_maximized else 1.0, scope)

    @cached_property
    def labels(self) -> Sequence[str]:
        """For each of the scores."""
        pairs = zip(self.constraints, self.units, strict=True)
        of_constraints = [each.text for each, (count, _) in pairs for _ in range(count)]
        return [each.formula.text for each in self.objectives] + of_constraints
