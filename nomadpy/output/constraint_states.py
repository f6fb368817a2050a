"""Each constraint at one point: its value and limit, and whether it binds or is violated."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import OutputType, Problem
from nomadpy.core.statement import Comparison
from nomadpy.formulas.tree import Scope
from nomadpy.output.readable import beside, exact, number, output_name, shortened

# Shares of a constraint's scale: this near to its limit it binds; this far past it is rounding.
_NEAR, _ROUNDING = 1e-4, 1e-9
_CALLS_FOR_SCALE = 20  # the first ones show how much a constraint with no limit of its own varies


@dataclass(frozen=True)
class ConstraintState:
    """`subject relation limit_text`, by the worst of its `elements`."""

    subject: str
    relation: str
    limit_text: str
    value: float
    limit: float
    binds: bool
    is_violated: bool
    key: str  # its name among the report's active constraints
    is_limit_constant: bool = True
    elements: int = 1
    is_known: bool = False  # of variables alone
    is_linear: bool = False

    @property
    def text(self) -> str:
        return f"{self.subject} {self.relation} {self.limit_text}"

    @property
    def excess(self) -> float:
        gap = self.value - self.limit
        return {"<=": gap, ">=": -gap, "=": abs(gap)}[self.relation]

    @property
    def reading(self) -> str:
        """As in `max(stress) = 249.98 <= 250`. Rounding never changes the verdict."""
        if self.is_violated:
            value, limit = beside(self.value, self.limit), beside(self.limit, self.value)
        else:
            value, limit = number(self.value), number(self.limit)
            if self.excess > 0 and self.is_known:
                value = limit
        if not self.is_limit_constant:
            limit = f"{shortened(self.limit_text)} = {limit}"
        relation = ", to equal" if self.relation == "=" else f" {self.relation}"
        return f"{shortened(self.subject)} = {value}{relation} {limit}"

    @property
    def verdict(self) -> str:
        if self.is_violated and self.excess <= 0:  # by the margin that noise calls for
            verdict = "met on average, but IN DOUBT"
        elif self.is_violated:
            verdict = f"VIOLATED by {self.excess:.3g}"
        elif self.excess > 0 and not self.is_known:
            verdict = "met within its tolerance"
        elif self.relation == "=":
            verdict = "met"
        else:
            verdict = "binds" if self.binds else f"met, {-self.excess:.3g} to spare"
        return verdict + f" (the worst of {self.elements})" * (self.elements > 1)


class ConstraintStates:
    """`problem` is the one against which the evaluations were judged."""

    def __init__(self, problem: Problem, history: Sequence[Evaluation] = ()) -> None:
        self._problem = problem
        answered = (each for each in history if each.outcome.failure is None)
        self._early = list(itertools.islice(answered, _CALLS_FOR_SCALE))
        self._scopes = [self._scope(each) for each in self._early]
        self._spreads: dict[Comparison, float] = {}

    def at(self, evaluation: Evaluation) -> list[ConstraintState]:
        """For a call that has not failed."""
        problem, scope = self._problem, self._scope(evaluation)
        tested = evaluation.constraints if evaluation.tested is None else evaluation.tested
        broken = iter((problem.violations(tested) > 0).tolist())
        states = [
            self._of_output(place, evaluation, next(broken))
            for place, index in enumerate(problem.constraint_indices)
            if index < len(problem.printed)
        ]
        statement = problem.statement
        for each, (count, _) in zip(statement.constraints, statement.units, strict=True):
            states.append(self._stated(each, scope, any(list(itertools.islice(broken, count)))))
        return states + self.known_at(problem.point(evaluation.x))

    def known_at(self, point: Vector) -> list[ConstraintState]:
        """Those on variables alone."""
        scope = dict(zip(self._problem.names, point[:, None, None], strict=True))
        stated = [self._stated(each, scope, None) for each in self._problem.statement.known]
        return [*stated, *self._of_rows(point)]

    def _scope(self, call: Evaluation) -> Scope:
        problem = self._problem
        if not problem.statement:
            return {}
        return problem.scope(problem.point(call.x), call.outcome.outputs, call.outcome.named)

    def _of_output(self, place: int, call: Evaluation, is_violated: bool) -> ConstraintState:
        problem, value = self._problem, float(call.constraints[place])
        index = problem.constraint_indices[place]
        name, kind = output_name(problem, index), problem.outputs[index]
        relation = "=" if kind is OutputType.EQPB else "<="
        scale = _mean_size([each.constraints[place] for each in self._early])
        binds = relation == "=" or value >= -_NEAR * scale
        is_named = bool(problem.statement.printed_names)
        key = f"{name} {relation} 0" if is_named else f"output {index} ({kind.value})"
        return ConstraintState(name, relation, "0", value, 0.0, binds, is_violated, key)

    def _stated(self, each: Comparison, scope: Scope, is_violated: bool | None) -> ConstraintState:
        reading, is_known = each.reading(scope), is_violated is None
        scale = each.size_of_limit or _mean_size([reading.limit]) or self._spread(each)
        if is_violated is None:
            is_violated = not reading.excess <= _ROUNDING * max(scale, each.unit(scope)[1])
        return ConstraintState(
            each.subject.text,
            each.relation,
            each.limit.text,
            reading.value,
            reading.limit,
            binds=each.relation == "=" or reading.excess >= -_NEAR * scale,
            is_violated=is_violated,
            key=each.text,
            is_limit_constant=not each.limit.names,
            elements=max(len(each.subject.value(scope)), len(each.limit.value(scope))),
            is_known=is_known,
            is_linear=is_known and None not in (each.subject.linear(), each.limit.linear()),
        )

    def _spread(self, each: Comparison) -> float:
        if each not in self._spreads:
            self._spreads[each] = _mean_size([each.reading(at).excess for at in self._scopes])
        return self._spreads[each]

    def _of_rows(self, point: Vector) -> Iterator[ConstraintState]:
        """The LINEAR_ lines. The problem's rows hold the linear CONSTRAINT lines as well."""
        problem = self._problem
        stated = {row for each in problem.statement.known if (row := _row(problem, each))}
        kinds = (
            ("LINEAR_INEQUALITY", "<=", problem.linear_inequalities),
            ("LINEAR_EQUALITY", "=", problem.linear_equalities),
        )
        for keyword, relation, rows in kinds:
            for i, (row, side) in enumerate(zip(rows.matrix, rows.sides.tolist(), strict=True)):
                if (*row.tolist(), -side) in stated:
                    continue
                value, scale = float(row @ point), float(np.abs(row) @ np.abs(point))
                excess = abs(value - side) if relation == "=" else value - side
                yield ConstraintState(
                    _sum_text(row, problem.names),
                    relation,
                    exact(side),
                    value,
                    side,
                    binds=excess >= -_NEAR * (abs(side) or scale),
                    is_violated=excess > _ROUNDING * (scale + np.abs(row).sum()),
                    key=f"{keyword} {i}",
                    is_known=True,
                    is_linear=True,
                )


def _row(problem: Problem, comparison: Comparison) -> tuple[float, ...]:
    """Its coefficients and its constant, or nothing if it is not linear."""
    subject, limit = comparison.subject.linear(), comparison.limit.linear()
    if subject is None or limit is None:
        return ()
    sign = -1.0 if comparison.relation == ">=" else 1.0
    return tuple(sign * (subject.get(n, 0.0) - limit.get(n, 0.0)) for n in (*problem.names, ""))


def _sum_text(row: Vector, names: Sequence[str]) -> str:
    terms = (
        f"{'-' if row[i] < 0 else '+'} {f'{number(abs(row[i]))}*' * bool(abs(row[i]) != 1)}"
        + names[i]
        for i in np.flatnonzero(row).tolist()
    )
    return " ".join(terms).removeprefix("+ ") or "0"


def _mean_size(values: Sequence[float]) -> float:
    sizes = [abs(float(value)) for value in values if math.isfinite(value)]
    return sum(size / len(sizes) for size in sizes)
