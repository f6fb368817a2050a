"""LINEAR_EQUALITY and LINEAR_INEQUALITY: a consistent system, and starts that satisfy it."""

from dataclasses import replace

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.polyhedron import Rows, null_space
from nomadpy.core.problem import Problem
from nomadpy.parameters.entries import MistakeError
from nomadpy.parameters.sheet import Sheet

_KEYWORDS = ("LINEAR_EQUALITY", "LINEAR_INEQUALITY")


def rows_of(sheet: Sheet, name: str) -> Rows:
    table = np.reshape(sheet[name], (-1, sheet.dimension + 1))
    return Rows(table[:, :-1], table[:, -1])


def with_linear_starts(problem: Problem, sheet: Sheet) -> Problem:
    if not problem.has_linear_constraints or sheet.findings.mistakes:
        return problem
    with sheet.checking(*_KEYWORDS):
        tied = problem.linear_equalities.matrix.any(axis=0)
        if (tied & problem.free & (problem.granularity > 0)).any():
            raise MistakeError(
                "a granular variable cannot be in a LINEAR_EQUALITY; use an EQPB output"
            )
        if not null_space(problem.linear_equalities.matrix[:, problem.free]).size:
            raise MistakeError("the equalities leave nothing to optimize; remove one")
        given = problem.starts or (problem.point(problem.space.middle),)
        starts = tuple(_nearest_start(problem, point) for point in given)
        if not all(map(np.array_equal, problem.starts, starts)):
            sheet.findings.notices.append(
                f"{sheet.place('X0')}: X0 breaks a linear constraint; starting from the nearest "
                "point that does not"
            )
        return replace(problem, starts=starts)
    return problem


def _nearest_start(problem: Problem, point: Vector) -> Vector:
    if problem.meets_linear_constraints(point):
        return point
    equalities, span = problem.linear_equalities, problem.upper - problem.lower
    moving = problem.free & (problem.granularity == 0)
    scale = np.where(
        np.isfinite(span),
        np.minimum(span, 10 * np.maximum(np.abs(point), 1)),
        np.maximum(np.abs(point), 1),
    )
    axes = np.diag(scale)[:, moving]
    if len(equalities) and axes.size:
        for _ in range(2):  # the second pass removes the first one's rounding
            gap = equalities.sides - equalities.matrix @ point
            point = point + axes @ np.linalg.lstsq(equalities.matrix @ axes, gap, rcond=None)[0]
    if not equalities.are_met(point, as_equalities=True):
        raise MistakeError("the equalities contradict each other or the fixed values; correct one")
    limits = problem.linear_inequalities + Rows.of_bounds(problem.lower, problem.upper)
    steps = axes @ null_space(equalities.matrix @ axes)
    nearest = limits.nearest(point, steps) if steps.size else None
    if nearest is not None:
        nearest = problem.point(problem.space.snap(nearest[problem.free]))
    if nearest is None or not problem.meets_linear_constraints(nearest):
        remedy = "give an X0 that does" if problem.space.has_grid else "correct or widen one"
        raise MistakeError(f"no point was found within the bounds and linear constraints; {remedy}")
    return nearest
