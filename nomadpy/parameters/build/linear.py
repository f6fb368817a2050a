"""LINEAR_EQUALITY and LINEAR_INEQUALITY: a consistent system, and starts that satisfy it."""

from dataclasses import replace

import numpy as np

from nomadpy.core.arrays import Mask, Vector
from nomadpy.core.known_constraints import KnownConstraints
from nomadpy.core.linear_programs import always_tight, nearest_by_milp
from nomadpy.core.polyhedron import Rows, null_space
from nomadpy.core.problem import Problem
from nomadpy.core.space import Space
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.entries import MistakeError

_KEYWORDS = ("LINEAR_EQUALITY", "LINEAR_INEQUALITY", "CONSTRAINT")
_LEEWAY = 1e3  # between a guessed scale and the one that the rows imply
_BOUNDED_REACH = 10  # a variable with two bounds is taken to range this far beyond its size
_LEAST_SCALE = 1e-100  # of a fixed variable; a guard against division by zero
_MOVED_START = "breaks a linear constraint; starting from the nearest point that does not"


def rows_of(params: KeywordValues, name: str) -> Rows:
    table = np.reshape(params[name], (-1, params.dimension + 1))
    return Rows(table[:, :-1], table[:, -1])


def with_linear_starts(problem: Problem, params: KeywordValues) -> Problem:
    if not problem.has_linear_constraints or params.findings.mistakes:
        return problem
    with params.checking(*_KEYWORDS):
        if not _has_freedom(problem):
            raise MistakeError("the equalities leave nothing to optimize; remove one")
        given = problem.starts or (problem.point(problem.space.middle),)
        restated = _with_hidden_equalities(problem, given[0])
        starts = tuple(_nearest_start(restated, point) for point in given)
        is_moved = not all(map(np.array_equal, problem.starts, starts))
        if is_moved and (params.has_start or not params.variables):
            subject = "X0" if "X0" in params or not params.variables else "the start"
            params.notify(f"{subject} {_MOVED_START}", "X0", "CONSTRAINT")
        return replace(restated, starts=starts)
    return problem


def _has_freedom(problem: Problem) -> bool:
    matrix = problem.linear_equalities.matrix[:, problem.free]
    columns = np.abs(matrix).max(axis=0, initial=0.0)
    return bool(null_space(matrix / np.where(columns > 0, columns, 1.0)).size)


def _with_hidden_equalities(problem: Problem, point: Vector) -> Problem:
    """Inequalities that leave each other no room, as a.x <= b and a.x >= b do, become equalities.

    Their rows are kept as 0 <= 0, so that the others keep their numbers.
    """
    rows, limits, scale = problem.linear_inequalities, _limits(problem), _scale(problem, point)
    inside: Vector | None = point
    if not _is_start(problem, point, 0 * scale):
        boxed = rows + Rows.of_bounds(problem.lower, problem.upper)
        inside = nearest_by_milp(boxed, problem.linear_equalities, point, scale, 0 * scale)
    if inside is None:
        return problem
    fixed_values = np.where(problem.free, -np.inf, problem.lower)
    fixed = Rows.of_bounds(fixed_values, np.full(len(point), np.inf))
    is_tight = always_tight(limits, problem.linear_equalities + fixed, inside, scale)
    is_kept = ~is_tight[: len(rows)]
    equalities = problem.linear_equalities + Rows(limits.matrix[is_tight], limits.sides[is_tight])
    kept = Rows(rows.matrix * is_kept[:, None] + 0.0, rows.sides * is_kept + 0.0)
    restated = replace(problem, linear_equalities=equalities, linear_inequalities=kept)
    return restated if is_tight.any() and _has_freedom(restated) else problem


def _nearest_start(problem: Problem, point: Vector) -> Vector:
    """Grid variables stay put if the others can do the work."""
    scale, smooth = _scale(problem, point), problem.free & (problem.granularity == 0)
    if _is_start(problem, point, np.zeros(len(point))):
        return point
    near = _projected(problem, point, scale, smooth)
    if near is not None and _is_start(problem, near, scale):
        return near
    equalities = problem.linear_equalities
    if not equalities.are_met(_on_equalities(equalities, point, scale, problem.free), scale):
        raise MistakeError("the equalities contradict each other or the fixed values; correct one")
    limits = problem.linear_inequalities + Rows.of_bounds(problem.lower, problem.upper)
    rough = nearest_by_milp(
        limits, equalities, point, scale, problem.granularity * ~problem.kinds.listed
    )
    if rough is not None:
        rough = problem.point(problem.space.snap(rough[problem.free]))
        for near in (_projected(problem, rough, scale, smooth), rough):
            if near is not None and _is_start(problem, near, scale):
                return near
    if problem.kinds.listed.any() and rough is not None:
        near = problem.point(
            with_linear_rows(problem).pulled_inside(rough[problem.free], scale[problem.free])
        )
        if _is_start(problem, near, scale):
            return near
    what = "bounds, granularity" if problem.space.has_grid else "bounds"
    raise MistakeError(
        f"no point was found within the {what} and linear constraints; correct or widen one"
    )


def with_linear_rows(problem: Problem, known: KnownConstraints | None = None) -> Space:
    """The free variables' space, with the linear inequalities."""
    space, spread = problem.space, np.eye(problem.dimension)[:, problem.free]
    rows = problem.linear_inequalities.through(problem.point(0 * space.middle), spread)
    return Space(space.lower, space.upper, space.granularity, rows, space.catalogues, known)


def _is_start(problem: Problem, point: Vector, scale: Vector) -> bool:
    equalities, inequalities = problem.linear_equalities, problem.linear_inequalities
    return equalities.are_met(point, scale) and inequalities.are_met(point)


def _limits(problem: Problem) -> Rows:
    lower = np.where(problem.free, problem.lower, -np.inf)
    upper = np.where(problem.free, problem.upper, np.inf)
    return problem.linear_inequalities + Rows.of_bounds(lower, upper)


def _scale(problem: Problem, point: Vector) -> Vector:
    """Of each variable: its size or one, unless the rows show that its unit is far from that."""
    rows = problem.linear_equalities + problem.linear_inequalities
    span = problem.upper - problem.lower
    size = np.maximum(np.abs(point), 1) * np.where(np.isfinite(span), _BOUNDED_REACH, 1)
    terms, entries = np.abs(rows.matrix) @ np.abs(point) + np.abs(rows.sides), np.abs(rows.matrix)
    implied = (terms[:, None] / np.where(entries > 0, entries, np.inf)).max(axis=0)
    size = np.where(implied > 0, size.clip(implied / _LEEWAY, implied * _LEEWAY), size)
    return np.where(problem.free, np.minimum(span, size), np.maximum(np.abs(point), _LEAST_SCALE))


def _on_equalities(equalities: Rows, point: Vector, scale: Vector, moving: Mask) -> Vector:
    axes = np.diag(scale)[:, moving]
    if len(equalities) and axes.size:
        lengths = np.linalg.norm(equalities.matrix @ axes, axis=1, keepdims=True)
        lengths[lengths == 0] = 1.0
        for _ in range(2):  # the second pass removes the first one's rounding
            gap = (equalities.sides - equalities.matrix @ point) / lengths[:, 0]
            point = point + axes @ np.linalg.lstsq(equalities.matrix @ axes / lengths, gap, None)[0]
    return point


def _projected(problem: Problem, point: Vector, scale: Vector, moving: Mask) -> Vector | None:
    """The nearest point that the moving variables reach, to within rounding, if there is one."""
    equalities, axes = problem.linear_equalities, np.diag(scale)[:, moving]
    point = _on_equalities(equalities, point, scale, moving)
    steps = axes @ null_space(equalities.matrix @ axes)
    nearest = _limits(problem).nearest(point, steps) if steps.size else point
    return None if nearest is None else np.clip(nearest, problem.lower, problem.upper) + 0.0
