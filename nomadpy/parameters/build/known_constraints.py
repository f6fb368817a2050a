"""CONSTRAINT lines on variables alone: linear rows, or functions; and starts that meet them."""

from dataclasses import dataclass, replace

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.known_constraints import KnownConstraints
from nomadpy.core.polyhedron import Rows
from nomadpy.core.problem import Problem
from nomadpy.core.space import Space
from nomadpy.core.statement import Comparison
from nomadpy.formulas.operations import joined
from nomadpy.formulas.tree import Scope
from nomadpy.parameters.build.linear import with_linear_rows
from nomadpy.parameters.build.variable_kinds import has_range
from nomadpy.parameters.keywords.values import KeywordValues

# By judgement: random points in search of a start, and how many of the best are projected.
_SAMPLED, _PROJECTED = 4000, 30
_DECADES = (-2, 3)  # of a variable's size, within which it is sampled if it has no range


def with_known_constraints(problem: Problem) -> Problem:
    equalities, inequalities = problem.linear_equalities, problem.linear_inequalities
    curved = []
    for each in problem.statement.known:
        if (row := _row(problem, each)) is None:
            curved.append(each)
        elif each.relation == "=":
            equalities += row
        else:
            inequalities += row
    problem = replace(problem, linear_equalities=equalities, linear_inequalities=inequalities)
    return replace(problem, known=_known(problem, curved)) if curved else problem


def with_allowed_starts(problem: Problem, params: KeywordValues) -> Problem:
    if problem.known is None or params.findings.mistakes:
        return problem
    given = problem.starts or (problem.point(problem.space.middle),)
    starts = []
    for point in given:
        start = point if problem.meets_known_constraints(point) else _start_near(problem, point)
        broken = _first_broken(problem, point)
        if start is None:
            params.findings.mistakes.append(
                f"{broken.place}: no point within the bounds was found that meets {broken.text} "
                "and the other constraints on variables; correct one, or give a START that does"
            )
            return problem
        if start is not point and problem.starts and (params.has_start or not params.variables):
            params.findings.notices.append(
                f"{broken.place}: the start breaks {broken.text}; "
                "starting from a near point that does not"
            )
        starts.append(start)
    return replace(problem, starts=tuple(starts))


def _row(problem: Problem, comparison: Comparison) -> Rows | None:
    """None unless it is linear in the variables in which the method moves."""
    subject, limit, kinds = comparison.subject.linear(), comparison.limit.linear(), problem.kinds
    if subject is None or limit is None:
        return None
    row = np.array([subject.get(name, 0.0) - limit.get(name, 0.0) for name in (*problem.names, "")])
    is_special = kinds.categorical | kinds.periodic | kinds.logarithmic
    if comparison.relation == "=":
        is_special = is_special | kinds.listed
    if row[:-1][is_special].any() or not np.isfinite(row).all():
        return None
    row = -row if comparison.relation == ">=" else row
    return Rows(row[None, :-1] + 0.0, 0.0 - row[-1:])


@dataclass(frozen=True)
class _Excess:
    """Of each comparison, in its own unit."""

    columns: dict[str, int]
    comparisons: list[Comparison]
    units: list[float]

    def __call__(self, points: Matrix) -> Matrix:
        scope, pairs = _scope(self.columns, points), zip(self.comparisons, self.units, strict=True)
        with np.errstate(all="ignore"):
            return joined(*(each.excess(scope) / unit for each, unit in pairs)).T


def _scope(columns: dict[str, int], points: Matrix) -> Scope:
    return {name: points[None, :, i] for name, i in columns.items()}


def _known(problem: Problem, comparisons: list[Comparison]) -> KnownConstraints:
    used = {name for each in comparisons for name in each.names}
    columns = {name: i for i, name in enumerate(problem.names) if name in used}
    point = problem.starts[0] if problem.starts else problem.point(problem.space.middle)
    scope = _scope(columns, point[None])
    excess = _Excess(columns, comparisons, [each.unit(scope)[1] for each in comparisons])
    is_equality = [each.relation == "=" for each in comparisons for _ in each.excess(scope)]
    return KnownConstraints(excess, np.array(is_equality))


def _first_broken(problem: Problem, point: Vector) -> Comparison:
    scope = _scope({name: i for i, name in enumerate(problem.names)}, point[None])
    known = problem.statement.known
    relative = [each.reading(scope).excess / each.unit(scope)[1] for each in known]
    return known[int(np.argmax(relative))]


def _start_near(problem: Problem, point: Vector) -> Vector | None:
    space, x = _space_with_every_constraint(problem, point), point[problem.free]
    is_ranged, rng = has_range(problem)[problem.free], np.random.default_rng(0)
    is_log = problem.kinds.logarithmic[problem.free]
    size = np.where(x == 0, 1.0, np.abs(x))
    scale = np.where(is_ranged & ~is_log, space.upper - space.lower, size)
    shares = rng.random((_SAMPLED, len(x)))
    with np.errstate(all="ignore"):
        linear = space.lower + shares * (space.upper - space.lower)
        within = np.where(is_log, space.lower * (space.upper / space.lower) ** shares, linear)
        around = x + size * (2 * shares - 1) * 10 ** rng.uniform(*_DECADES, (_SAMPLED, 1))
        sample = space.snap(np.where(is_ranged, within, around))
        order = np.lexsort((np.abs((sample - x) / scale).sum(axis=1), space.violations(sample)))
        for trial in (x, *sample[order[:_PROJECTED]]):
            start = problem.point(space.pulled_inside(trial, scale))
            if problem.admits(start):
                return start
    return None


def _space_with_every_constraint(problem: Problem, point: Vector) -> Space:
    known, tied = problem.known, problem.linear_equalities
    assert known is not None
    units = np.abs(tied.matrix) @ np.abs(point) + np.abs(tied.sides)

    def values(points: Matrix) -> Matrix:
        gaps = (points @ tied.matrix.T - tied.sides) / np.where(units > 0, units, 1.0)
        return np.hstack([known.function(points), gaps])

    every = KnownConstraints(values, np.append(known.equalities, [True] * len(tied)).astype(bool))
    return with_linear_rows(problem, every.through(problem.points))
