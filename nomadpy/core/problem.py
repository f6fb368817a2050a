"""What is to be optimized: the variables and the meaning of the blackbox's outputs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.disco import Disco
from nomadpy.core.fit import RESIDUALS
from nomadpy.core.known_constraints import KnownConstraints
from nomadpy.core.long_vectors import as_kept, compact_named
from nomadpy.core.polyhedron import Rows
from nomadpy.core.rounding import Rounding
from nomadpy.core.space import Space
from nomadpy.core.statement import Named, Statement, Units, scope_of
from nomadpy.core.variable_kinds import VariableKinds
from nomadpy.text.numbers import exact_text


class OutputType(Enum):
    OBJ = "OBJ"
    PB = "PB"
    EB = "EB"
    EQPB = "EQPB"
    PEB = "PEB"
    F = "F"
    CNT_EVAL = "CNT_EVAL"
    STAT_SUM = "STAT_SUM"
    STAT_AVG = "STAT_AVG"
    EXTRA_O = "EXTRA_O"
    RESIDUAL = "RESIDUAL"


Pairs = tuple[tuple[int, ...], ...]  # of constraints, by their place among the constraints
CONSTRAINT_TYPES = (OutputType.PB, OutputType.EB, OutputType.EQPB, OutputType.PEB, OutputType.F)


@dataclass(frozen=True, eq=False)
class Problem:
    """A variable with equal bounds is fixed.

    A *point* has every variable, as the user sees it; an *x* has the free ones only. `outputs`
    are what the method sees: the plain numbers that are `printed`, then the statement's scores.
    """

    names: tuple[str, ...]
    lower: Vector
    upper: Vector
    granularity: Vector
    outputs: tuple[OutputType, ...]
    starts: tuple[Vector, ...]
    h_norm: str
    h_min: float
    equality_tolerance: Vector  # for each constraint
    linear_equalities: Rows
    linear_inequalities: Rows
    kinds: VariableKinds
    choices: dict[int, tuple[str, ...]]  # the words for the values 0, 1, ... of some variables
    known_rows: Rows | None = None  # inequalities that a method can see and steer by
    redundant: tuple[int, ...] = ()  # constraints that repeat another one, and need no model
    statement: Statement = field(default_factory=Statement)
    known: KnownConstraints | None = None  # on points
    is_noisy: bool = False  # whether a point gives other outputs at each call
    confidence: float = 0.95  # with which a noisy constraint must hold
    disco: Disco | None = None  # the distance that an answer must keep from cliffs
    rounding: Rounding | None = None  # by the fields of the templates, if there are any

    @property
    def dimension(self) -> int:
        return len(self.lower)

    @cached_property
    def free(self) -> Mask:
        return self.lower < self.upper

    @cached_property
    def space(self) -> Space:
        bounds = (self.lower[self.free], self.upper[self.free], self.granularity[self.free])
        known = self.known and self.known.through(self.points)
        return Space(*bounds, self.known_rows, self.kinds.of(self.free).catalogues, known)

    @cached_property
    def printed(self) -> tuple[OutputType, ...]:
        return self.outputs[: len(self.outputs) - self.statement.width]

    @property
    def has_known_constraints(self) -> bool:
        return self.has_linear_constraints or self.known is not None

    def meets_known_constraints(self, point: Vector) -> bool:
        is_met = self.known is None or self.known.are_met(point)
        return is_met and self.meets_linear_constraints(point)

    @property
    def has_linear_constraints(self) -> bool:
        return bool(len(self.linear_equalities) or len(self.linear_inequalities))

    def meets_linear_constraints(self, point: Vector) -> bool:
        equalities, inequalities = self.linear_equalities, self.linear_inequalities
        return equalities.are_met(point, self._rounding_scale) and inequalities.are_met(point)

    @cached_property
    def _rounding_scale(self) -> Vector:
        """A point near zero still carries the rounding of the larger ones that led to it."""
        tied = self.linear_equalities.matrix.any(axis=0)
        largest = np.abs(np.reshape(self.starts, (-1, self.dimension))[:, tied]).max(initial=0.0)
        return np.minimum(self.upper - self.lower, min(largest or 1.0, 1.0))

    @cached_property
    def objective_indices(self) -> list[int]:
        return [i for i, kind in enumerate(self.outputs) if kind is OutputType.OBJ]

    @cached_property
    def count_indices(self) -> list[int]:
        return [i for i, kind in enumerate(self.outputs) if kind is OutputType.CNT_EVAL]

    @cached_property
    def statistic_indices(self) -> list[int]:
        kinds = (OutputType.STAT_SUM, OutputType.STAT_AVG)
        return [i for i, kind in enumerate(self.outputs) if kind in kinds]

    @property
    def is_multiobjective(self) -> bool:
        return len(self.objective_indices) > 1

    @cached_property
    def free_names(self) -> list[str]:
        return [name for name, free in zip(self.names, self.free, strict=True) if free]

    def restated(
        self,
        lower: Vector,
        upper: Vector,
        granularity: Vector,
        kinds: VariableKinds,
        rows: Rows,
        kept: Mask,
        to_x: Callable[[Matrix], Matrix],
    ) -> "Problem":
        """The same outputs over other variables, all free: the `kept` ones, then nameless ones."""
        names = [name for name, is_kept in zip(self.free_names, kept, strict=True) if is_kept]
        return replace(
            self,
            names=(*names, *[""] * (len(lower) - len(names))),
            lower=lower,
            upper=upper,
            granularity=granularity,
            starts=(),
            linear_equalities=Rows.none(len(lower)),
            linear_inequalities=Rows.none(len(lower)),
            kinds=kinds,
            choices={},
            known_rows=rows,
            known=self.space.known and self.space.known.through(to_x),
            rounding=None,
        )

    def with_units(self, units: Units | None) -> "Problem":
        """With the lengths and scales of the stated constraints, as a call has shown them."""
        if units is None or units == self.statement.units:
            return self
        statement, before = self.statement.with_units(units), self.statement.units
        own = len(self.constraint_indices) - sum(count for count, _ in before)
        firsts = own + np.cumsum([0, *(count for count, _ in before[:-1])])
        stated = np.repeat(self.equality_tolerance[firsts], [count for count, _ in units])
        return replace(
            self,
            statement=statement,
            outputs=(*self.printed, *stated_types(statement)),
            equality_tolerance=np.append(self.equality_tolerance[:own], stated),
        )

    def signed(self, objectives: Sequence[float]) -> tuple[float, ...]:
        """From what the method minimizes to what the user stated, or back."""
        flips = [each.is_maximized for each in self.statement.objectives]
        return tuple(0.0 - y if flips and flips[i] else y for i, y in enumerate(objectives))

    def named_outputs(self, printed: Sequence[float], named: Named) -> Named:
        names = self.statement.printed_names
        if not names:
            return named
        return compact_named({**dict(zip(names, printed, strict=False)), **as_kept(named)})

    def scope(self, point: Vector, printed: Sequence[float], named: Named) -> dict[str, Matrix]:
        """What the names in a formula stand for, at one call."""
        variables = dict(zip(self.names, point[:, None, None], strict=True))
        scope = scope_of(self.named_outputs(printed, named)) | variables
        if fit := self.statement.fit:
            scope[RESIDUALS] = fit.residuals(np.asarray(printed), scope)[:, None]
        return scope

    def residuals(self, x: Vector, printed: Sequence[float], named: Named) -> Vector:
        """Of a fit, at a call that did not fail."""
        return self.scope(self.point(x), printed, named)[RESIDUALS][:, 0]

    def with_equalities(self, pairs: Pairs) -> "Problem":
        """Both constraints of each pair become EQPB outputs."""
        if not pairs:
            return self
        chosen = {self.constraint_indices[i] for pair in pairs for i in pair}
        kinds = (OutputType.EQPB if i in chosen else kind for i, kind in enumerate(self.outputs))
        return replace(self, outputs=tuple(kinds), redundant=tuple(second for _, second in pairs))

    @property
    def is_restated(self) -> bool:
        return self.known_rows is not None

    @cached_property
    def constraint_indices(self) -> list[int]:
        return [i for i, kind in enumerate(self.outputs) if kind in CONSTRAINT_TYPES]

    @cached_property
    def equalities(self) -> Mask:
        """Which of the constraints are c = 0."""
        return self.constraints_of(OutputType.EQPB)

    @cached_property
    def unrelaxable(self) -> Mask:
        """Which of the constraints are under the extreme barrier."""
        return self.constraints_of(OutputType.EB)

    def point(self, x: Vector, fixed: float | None = None) -> Vector:
        """x with the fixed variables put back, at their values or at `fixed`."""
        point = self.lower.copy() if fixed is None else np.full(self.dimension, fixed)
        point[self.free] = x
        return point

    def points(self, xs: Matrix) -> Matrix:
        """For a row each."""
        points = np.tile(self.lower, (len(xs), 1))
        points[:, self.free] = xs
        return points

    def admits(self, point: Vector) -> bool:
        """Whether the point respects bounds, grid, fixed values and known constraints."""
        snapped = self.point(self.space.snap(point[self.free]))
        if (rounding := self.rounding) is None:
            return np.array_equal(snapped, point) and self.meets_known_constraints(point)
        return (  # as far as a deck can show them
            self.space.contains(point[self.free])
            and np.array_equal(rounding.nearest(snapped), rounding.nearest(point))
            and (self.meets_known_constraints(point) or rounding.excuses(point))
        )

    def coordinates(self, point: Vector) -> list[str]:
        """The point as text that reads back exactly, with integers in full."""
        pairs = zip(point.tolist(), self.granularity.tolist(), strict=True)
        return [exact_text(value, integer=step > 0) for value, step in pairs]

    def shown(self, point: Vector) -> list[float | str]:
        """The coordinates, with ints for integer variables and words for named choices."""
        pairs = zip(point.tolist(), self.granularity.tolist(), strict=True)
        values = [
            int(x) if step and step.is_integer() and x.is_integer() else x for x, step in pairs
        ]
        return [self.choices[i][int(x)] if i in self.choices else x for i, x in enumerate(values)]

    def for_blackbox(self, point: Vector) -> list[str]:
        """The words of an input line."""
        words = self.coordinates(point * self.kinds.scaling)
        for i, names in self.choices.items():
            words[i] = names[int(point[i])]
        return words

    def violations(self, constraints: Matrix) -> Matrix:
        """By how much each constraint is broken, for one vector of values or a row each."""
        excess = np.where(
            self.equalities, np.abs(constraints) - self.equality_tolerance, constraints
        )
        return np.maximum(excess, 0.0)

    def infeasibility(self, violations: Vector) -> float:
        """h. As in NOMAD 4, the L2 norm is a sum of squares with no root."""
        if not violations.any():
            return 0.0
        if self.h_norm == "L1":
            return float(violations.sum())
        if self.h_norm == "LINF":
            return float(violations.max())
        return sum_of_squares(violations)

    def constraints_of(self, kind: OutputType) -> Mask:
        return np.array([self.outputs[i] is kind for i in self.constraint_indices], dtype=bool)


def stated_types(statement: Statement) -> list[OutputType]:
    types = [OutputType.OBJ] * len(statement.objectives)
    for each, (count, _) in zip(statement.constraints, statement.units, strict=True):
        soft = OutputType.EQPB if each.relation == "=" else OutputType.PB
        types += [OutputType.EB if each.is_hard else soft] * count
    return types


def sum_of_squares(violations: Vector) -> float:
    """Positive whenever a violation is, however small; infinite on overflow."""
    values = violations.tolist()
    return max(sum(value * value for value in values), 5e-324) if any(values) else 0.0
