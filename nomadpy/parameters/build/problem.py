"""From the keywords that describe the variables to a consistent Problem."""

from dataclasses import replace

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.bounds import LARGEST_BOUND
from nomadpy.core.problem import Problem, stated_types
from nomadpy.core.space import Space
from nomadpy.core.stored_points import stored_cache, stored_history
from nomadpy.parameters.build.known_constraints import with_allowed_starts, with_known_constraints
from nomadpy.parameters.build.linear import rows_of, with_linear_starts
from nomadpy.parameters.build.outputs import equality_tolerances
from nomadpy.parameters.build.statement import build_statement, printed_types
from nomadpy.parameters.build.variable_kinds import (
    build_kinds,
    catalogues_of,
    categorical_mask,
    check_kinds,
    has_range,
)
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.entries import MistakeError, refuse_variables
from nomadpy.parameters.syntax.vector_forms import AT_START, Assignment
from nomadpy.text.errors import ParameterError
from nomadpy.text.numbers import exact_text

_SPACE_KEYWORDS = set("LOWER_BOUND UPPER_BOUND BB_INPUT_TYPE GRANULARITY CHOICES CAT_GROUP".split())
_GRID_TOLERANCE = 1e-9  # in steps of the grid: a value this near to it is off only by rounding


def build_problem(params: KeywordValues) -> Problem | None:
    """None if there are mistakes that would make further checks misleading."""
    if not params.dimension or params.broken & _SPACE_KEYWORDS:
        return None
    space = _space(params)
    if space is None:
        return None
    starts = _starts(params, space)
    lower, upper = space.lower.copy(), space.upper.copy()
    fixed_at = starts or _stored_start(params, space)
    for line in params.lines("FIXED_VARIABLE"):
        with params.findings.at(line.place):
            for i, value in _fixed_values(line.value, fixed_at, space, params).items():
                lower[i] = upper[i] = value
    if (lower == upper).all():
        message = "every variable is fixed; leave at least one free"
        params.refuse(message, "FIXED_VARIABLE", "UPPER_BOUND")
    problem = _problem(params, lower, upper, space.granularity, starts)
    if not (starts or params.is_written("X0")):
        problem = _without_x0(problem, params)
    problem = with_known_constraints(problem)
    check_kinds(problem, params)
    return with_allowed_starts(with_linear_starts(problem, params), params)


def _problem(
    params: KeywordValues, lower: Vector, upper: Vector, granularity: Vector, starts: list[Vector]
) -> Problem:
    names = params["VARIABLE_NAMES"] or tuple(f"x{i}" for i in range(params.dimension))
    statement, printed = build_statement(params, names), printed_types(params)
    outputs = (*printed, *stated_types(statement))
    return Problem(
        names=names,
        lower=lower,
        upper=upper,
        granularity=granularity,
        outputs=outputs,
        starts=tuple(np.where(lower == upper, lower, start) for start in starts),
        linear_equalities=rows_of(params, "LINEAR_EQUALITY"),
        linear_inequalities=rows_of(params, "LINEAR_INEQUALITY"),
        kinds=build_kinds(params),
        choices=params.choices,
        h_norm=params["H_NORM"],
        h_min=params["H_MIN"],
        equality_tolerance=equality_tolerances(params, printed, outputs),
        statement=statement,
    )


def _stored_start(params: KeywordValues, space: Space) -> list[Vector]:
    """The best stored point, if FIXED_VARIABLE needs a start's value and there is no X0."""
    fixed = params.merged("FIXED_VARIABLE")
    if AT_START not in fixed.values() or "X0" in params or params.broken:
        return []
    given = _vector({i: x for i, x in fixed.items() if x != AT_START}, params.dimension, np.nan)
    lower, upper = (np.where(np.isnan(given), bound, given) for bound in (space.lower, space.upper))
    problem = _problem(params, lower, upper, space.granularity, [])
    try:
        files = [stored_history(path, problem) for path in params["IMPORT_HISTORY"]]
        files += [stored_cache(params["CACHE_FILE"], problem)] if "CACHE_FILE" in params else []
    except ParameterError as error:
        params.findings.mistakes.append(str(error))
        return []
    known = {each.x.tobytes(): each for file in files for each in file.known}
    answered = [each for each in known.values() if each.failure is None]
    return [problem.point(min(answered, key=lambda each: each.rank).x)] if answered else []


def _vector(assignment: Assignment, dimension: int, unset: float) -> Vector:
    return np.array([assignment.get(i, unset) for i in range(dimension)], dtype=float)


def _space(params: KeywordValues) -> Space | None:
    n = params.dimension
    kinds = np.array(list(map(params.merged("BB_INPUT_TYPE").get, range(n))))
    lower = _vector(params.merged("LOWER_BOUND"), n, -np.inf)
    upper = _vector(params.merged("UPPER_BOUND"), n, np.inf)
    lower[lower <= -LARGEST_BOUND], upper[upper >= LARGEST_BOUND] = -np.inf, np.inf
    granularity = _vector(params.merged("GRANULARITY"), n, 0.0)
    binary, integer = kinds == "B", (kinds == "I") | (kinds == "B") | categorical_mask(params)
    for i, words in params.choices.items():
        lower[i], upper[i] = 0, len(words) - 1
    with params.checking("GRANULARITY"):
        fractional = integer & (granularity > 1) & (granularity % 1 != 0)
        message = "GRANULARITY of the integer variable {i} must be a whole number"
        refuse_variables(fractional, message)
    granularity[integer] = np.ceil(granularity[integer]).clip(1)
    granularity[binary] = 1.0
    lower[binary], upper[binary] = lower[binary].clip(0), upper[binary].clip(None, 1)
    for i, values in params.catalogues.items():
        lower[i], upper[i] = max(lower[i], values[0]), min(upper[i], values[-1])
        granularity[i] = float(f"{min(np.diff(values), default=1.0):.12g}")
    with params.checking("UPPER_BOUND", "LOWER_BOUND"):
        message = "LOWER_BOUND of variable {i} is above its UPPER_BOUND; swap or widen them"
        refuse_variables((lower > upper) | (lower == np.inf) | (upper == -np.inf), message)
        space = Space(lower, upper, granularity, catalogues=catalogues_of(params))
        message = "variable {i} has no value on its grid; widen its bounds"
        refuse_variables(space.lower > space.upper, message)
        return space
    return None


def _starts(params: KeywordValues, space: Space) -> list[Vector]:
    whole: list[tuple[str, Assignment]] = []
    numbered: dict[int, tuple[str, Assignment]] = {}
    for line in params.lines("X0"):
        number, points = line.value.number, line.value.points
        if number is None:
            whole += [(line.place, point) for point in points]
        elif number < len(whole) and len(points[0]) < params.dimension and number not in numbered:
            # After a whole point, a line for some of its coordinates amends it.
            whole[number] = (line.place, whole[number][1] | points[0])
        else:
            numbered[number] = (line.place, numbered.get(number, ("", {}))[1] | points[0])
    fixed = {i: x for i, x in params.merged("FIXED_VARIABLE").items() if x != AT_START}
    fixed |= {int(i): space.lower[i] for i in np.flatnonzero(space.lower == space.upper)}
    starts = []
    for place, point in whole + [numbered[number] for number in sorted(numbered)]:
        with params.findings.at(place):
            start = _vector(fixed | point, params.dimension, np.nan)
            message = "X0 has no value for variable {i}; write X0 ( a b ... )"
            refuse_variables(np.isnan(start), message)
            starts.append(_on_grid(start, space, "X0"))
    return starts


def _on_grid(point: Vector, space: Space, keyword: str) -> Vector:
    """The point, or a mistake. NaN stands for a coordinate that is not to be checked."""
    snapped = space.snap(point)
    for i in np.flatnonzero(np.abs(snapped - point) > _GRID_TOLERANCE * space.granularity):
        value, low, high = (exact_text(vector[i]) for vector in (point, space.lower, space.upper))
        if space.catalogues[i]:
            fault = "not one of its values"
        elif space.lower[i] <= point[i] <= space.upper[i]:
            fault = f"not a multiple of {exact_text(space.granularity[i])}"
        else:
            fault = f"outside its bounds [{low}, {high}]"
        raise MistakeError(
            f"{keyword}: variable {i} is {value}, {fault}; use {exact_text(snapped[i])}, say"
        )
    return snapped


def _fixed_values(
    assignment: Assignment, starts: list[Vector], space: Space, params: KeywordValues
) -> dict[int, float]:
    values = np.full(params.dimension, np.nan)
    for i, value in assignment.items():
        at_start = {float(start[i]) for start in starts}
        if value != AT_START:
            values[i] = value
            if at_start - {value} and "X0" in params:
                fixed = f"variable {i} is fixed at {exact_text(value)}"
                params.notify(f"{fixed}, which replaces its X0 value", "FIXED_VARIABLE")
        elif len(at_start) == 1:
            values[i] = at_start.pop()
        elif at_start or not params.is_written("X0"):
            raise MistakeError(
                f"variable {i} has no single X0 value, or stored point, to be fixed at; "
                f"write FIXED_VARIABLE {i} VALUE"
            )
    values = _on_grid(values, space, "FIXED_VARIABLE")
    return {i: float(values[i]) for i in assignment if not np.isnan(values[i])}


def _without_x0(problem: Problem, params: KeywordValues) -> Problem:
    space, cache_file = problem.space, params["CACHE_FILE"]
    bounded = has_range(problem)
    sampled = params["LH_SEARCH"][0] or params["LH_EVAL"]
    has_stored_points = (cache_file and cache_file.exists()) or "IMPORT_HISTORY" in params
    if has_stored_points or (sampled and bounded.all()):
        return problem
    with params.checking("LH_SEARCH", "LH_EVAL"):
        remedy = "add X0 ( a b ... ), or both bounds for variable {i}"
        refuse_variables(~bounded, f"X0 is missing; {remedy} (one like 1e20 gives no centre)")
        params.notify("no X0; starting at the centre of the bounds")
        is_log = problem.kinds.logarithmic[problem.free]
        with np.errstate(over="ignore"):
            geometric = np.sqrt(np.abs(space.lower * space.upper))
        roots = np.sqrt(np.abs(space.lower)) * np.sqrt(np.abs(space.upper))
        geometric = np.where(np.isinf(geometric), roots, geometric)
        center = space.snap(np.where(is_log, geometric, space.middle))
        return replace(problem, starts=(problem.point(center),))
    return problem
