"""From the keywords that describe the variables to a consistent Problem."""

from dataclasses import replace

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.bounds import LARGEST_BOUND
from nomadpy.core.problem import Problem, stated_types
from nomadpy.core.space import Space
from nomadpy.core.stored_points import stored_cache, stored_history
from nomadpy.parameters.build.blame import refuse_variables
from nomadpy.parameters.build.disco import build_disco
from nomadpy.parameters.build.known_constraints import with_allowed_starts, with_known_constraints
from nomadpy.parameters.build.linear import rows_of, with_linear_starts
from nomadpy.parameters.build.noise import is_noisy
from nomadpy.parameters.build.outputs import equality_tolerances
from nomadpy.parameters.build.starts import (
    fixed_values,
    given_starts,
    vector_of,
    with_default_start,
)
from nomadpy.parameters.build.statement import build_statement, printed_types
from nomadpy.parameters.build.steps import list_offset_steps
from nomadpy.parameters.build.variable_kinds import (
    build_kinds,
    catalogues_of,
    categorical_mask,
    check_kinds,
)
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.vector_forms import AT_START
from nomadpy.text.errors import ParameterError

_SPACE_KEYWORDS = set("LOWER_BOUND UPPER_BOUND BB_INPUT_TYPE GRANULARITY CHOICES CAT_GROUP".split())
_BOUNDS = "UPPER_BOUND LOWER_BOUND"


def build_problem(params: KeywordValues) -> Problem | None:
    """None if there are mistakes that would make further checks misleading."""
    if not params.dimension or params.broken & {"VARIABLE", *_SPACE_KEYWORDS}:
        return None
    space = _space(params)
    if space is None:
        return None
    starts = given_starts(params, space)
    lower, upper = space.lower.copy(), space.upper.copy()
    fixed_at = starts or _stored_start(params, space)
    for i, value in fixed_values(params, space, fixed_at).items():
        lower[i] = upper[i] = value
    if (lower == upper).all():
        message = "every variable is fixed; leave at least one free"
        params.refuse(message, "FIXED_VARIABLE", "UPPER_BOUND", "VARIABLE")
    problem = _problem(params, lower, upper, space.granularity, starts)
    if not (starts or params.has_start):
        problem = with_default_start(problem, params)
    problem = with_known_constraints(replace(problem, disco=build_disco(params, problem)))
    check_kinds(problem, params)
    return with_allowed_starts(with_linear_starts(problem, params), params)


def _problem(
    params: KeywordValues, lower: Vector, upper: Vector, granularity: Vector, starts: list[Vector]
) -> Problem:
    names = params.names or tuple(f"x{i}" for i in range(params.dimension))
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
        is_noisy=is_noisy(params),
        confidence=params["NOISY_CONFIDENCE"],
    )


def _stored_start(params: KeywordValues, space: Space) -> list[Vector]:
    """The best stored point, if FIXED_VARIABLE needs a start's value and there is no X0."""
    fixed = params.merged("FIXED_VARIABLE")
    if AT_START not in fixed.values() or "X0" in params or params.broken:
        return []
    given = vector_of({i: x for i, x in fixed.items() if x != AT_START}, params.dimension, np.nan)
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


def _space(params: KeywordValues) -> Space | None:
    n = params.dimension
    kinds = np.array(list(map(params.merged("BB_INPUT_TYPE").get, range(n))))
    lower = vector_of(params.merged("LOWER_BOUND"), n, -np.inf)
    upper = vector_of(params.merged("UPPER_BOUND"), n, np.inf)
    lower[lower <= -LARGEST_BOUND], upper[upper >= LARGEST_BOUND] = -np.inf, np.inf
    granularity = vector_of(params.merged("GRANULARITY"), n, 0.0)
    binary, integer = kinds == "B", (kinds == "I") | (kinds == "B") | categorical_mask(params)
    for i, words in params.choices.items():
        lower[i], upper[i] = 0, len(words) - 1
    fractional = integer & (granularity > 1) & (granularity % 1 != 0)
    message = "GRANULARITY of the integer variable {i} must be a whole number"
    declared = "variable {i} is an integer, but its step is not; make that a whole number"
    refuse_variables(params, fractional, "GRANULARITY BB_INPUT_TYPE", message, declared)
    granularity[integer] = np.ceil(granularity[integer]).clip(1)
    granularity[binary] = 1.0
    lower[binary], upper[binary] = lower[binary].clip(0), upper[binary].clip(None, 1)
    if not list_offset_steps(params, lower, upper):
        return None
    for i, values in params.catalogues.items():
        lower[i], upper[i] = max(lower[i], values[0]), min(upper[i], values[-1])
        granularity[i] = float(f"{min(np.diff(values), default=1.0):.12g}")
    message = "LOWER_BOUND of variable {i} is above its UPPER_BOUND; swap or widen them"
    declared = "variable {i} has no value within its bounds; widen them"
    is_empty = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    if refuse_variables(params, is_empty, _BOUNDS, message, declared):
        return None
    space = Space(lower, upper, granularity, catalogues=catalogues_of(params))
    message = "variable {i} has no value on its grid; widen its bounds"
    return None if refuse_variables(params, space.lower > space.upper, _BOUNDS, message) else space
