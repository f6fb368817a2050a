"""The starting points and the fixed values, from START, X0, FIXED_VARIABLE or the bounds."""

from dataclasses import replace

import numpy as np

from nomadpy.core.arrays import Mask, Vector
from nomadpy.core.bounds import without_stand_ins
from nomadpy.core.problem import Problem
from nomadpy.core.space import Space
from nomadpy.parameters.build.blame import MOST_NAMED, blame, refuse_variables
from nomadpy.parameters.build.variable_kinds import has_range, mask_of
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.entries import MistakeError
from nomadpy.parameters.syntax.vector_forms import AT_START, Assignment
from nomadpy.text.numbers import exact_text

_GRID_TOLERANCE = 1e-9  # in steps of the grid: a value this near to it is off only by rounding
_NO_CENTRE = "variable {i} is unbounded and has no START; add START, or both FROM and TO"


def vector_of(assignment: Assignment, dimension: int, unset: float) -> Vector:
    return np.array([assignment.get(i, unset) for i in range(dimension)], dtype=float)


def given_starts(params: KeywordValues, space: Space) -> list[Vector]:
    fixed = {i: x for i, x in params.merged("FIXED_VARIABLE").items() if x != AT_START}
    fixed |= {int(i): space.lower[i] for i in np.flatnonzero(space.lower == space.upper)}
    points = _x0_points(params)
    if params.variables:
        return _declared_starts(params, space, points, fixed)
    starts = []
    for place, point in points:
        with params.findings.at(place):
            start = vector_of(fixed | point, params.dimension, np.nan)
            if unset := ", ".join(map(params.label, np.flatnonzero(np.isnan(start))[:MOST_NAMED])):
                raise MistakeError(f"X0 has no value for variable {unset}; write X0 ( a b ... )")
            starts.append(_on_grid(params, start, space, "X0"))
    return starts


def fixed_values(params: KeywordValues, space: Space, starts: list[Vector]) -> dict[int, float]:
    amended = {i for line in params.lines("FIXED_VARIABLE") for i in line.value}
    declared = {i: x for i, x in params.declared("FIXED_VARIABLE").items() if i not in amended}
    given = {i: x for i, x in declared.items() if x != AT_START}
    values = _own_values(params, space, given, "FIXED")
    unknown = _without_start(params, starts)
    for i in declared.keys() - given.keys():
        if len(at_start := {start[i] for start in starts}) == 1 and i not in unknown:
            values[i] = at_start.pop()
        else:
            blame(
                params,
                i,
                "",
                f"variable {params.label(i)} is FIXED with no single START; write FIXED VALUE",
            )
    for line in params.lines("FIXED_VARIABLE"):
        with params.findings.at(line.place):
            values |= _fixed_by_line(params, space, line.value, starts, unknown)
    return values


def with_default_start(problem: Problem, params: KeywordValues) -> Problem:
    cache_file, bounded = params["CACHE_FILE"], has_range(problem)
    sampled = params["LH_SEARCH"][0] or params["LH_EVAL"]
    has_stored_points = (cache_file and cache_file.exists()) or "IMPORT_HISTORY" in params
    if has_stored_points or (sampled and bounded.all()):
        return problem
    remedy = "add X0 ( a b ... ), or both bounds for variable {i} (one like 1e20 gives no centre)"
    keywords = "" if params.variables else "LH_SEARCH LH_EVAL"
    if refuse_variables(params, ~bounded, keywords, f"X0 is missing; {remedy}", _NO_CENTRE):
        return problem
    if not params.variables:
        params.notify("no X0; starting at the centre of the bounds")
    center = _center(problem.space, problem.kinds.logarithmic[problem.free])
    return replace(problem, starts=(problem.point(center),))


def _x0_points(params: KeywordValues) -> list[tuple[str, Assignment]]:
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
    return whole + [numbered[number] for number in sorted(numbered)]


def _declared_starts(
    params: KeywordValues, space: Space, points: list[tuple[str, Assignment]], fixed: Assignment
) -> list[Vector]:
    """What X0 leaves out comes from START or, failing that, is the centre of the range."""
    if "X0" in params.broken or not (points or params.declared("X0")):
        return []
    is_log, starts = mask_of(params, "LOG_SCALE"), []
    center = _center(space, is_log)
    for place, point in points or [(params.source, {})]:
        own = {i: x for i, x in params.declared("X0").items() if i not in point and i not in fixed}
        with params.findings.at(place):
            given = _on_grid(params, vector_of(point, params.dimension, np.nan), space, "X0")
            rest = vector_of(_own_values(params, space, own, "START") | fixed, len(given), np.nan)
            start = np.where(np.isnan(given), rest, given)
            lower, upper = without_stand_ins(space.lower, space.upper, (np.nan_to_num(start),))
            has_center = np.isfinite(np.where(is_log, space.upper, upper) - lower)
            refuse_variables(params, np.isnan(start) & ~has_center, "", _NO_CENTRE)
            starts.append(
                np.where(np.isnan(start), np.where(has_center, center, space.middle), start)
            )
    return starts


def _center(space: Space, is_log: Mask) -> Vector:
    with np.errstate(over="ignore", invalid="ignore"):
        geometric = np.sqrt(np.abs(space.lower * space.upper))
        roots = np.sqrt(np.abs(space.lower)) * np.sqrt(np.abs(space.upper))
    geometric = np.where(np.isinf(geometric), roots, geometric)
    return space.snap(np.where(is_log & np.isfinite(geometric), geometric, space.middle))


def _without_start(params: KeywordValues, starts: list[Vector]) -> set[int]:
    """The variables that start at their centre while others have a START or an X0."""
    given = {i for _, point in _x0_points(params) for i in point} | params.declared("X0").keys()
    return set(range(params.dimension)) - given if given and starts else set()


def _own_values(
    params: KeywordValues, space: Space, values: Assignment, clause: str
) -> dict[int, float]:
    """Those of a clause of the VARIABLE lines, on the grid."""
    point = vector_of(values, params.dimension, np.nan)
    for i, fault in _faults(params, point, space).items():
        message = f"variable {params.label(i)} has {clause} {fault}"
        blame(params, i, "UPPER_BOUND LOWER_BOUND GRANULARITY BB_INPUT_TYPE", message)
    snapped = space.snap(point)
    return {i: float(snapped[i]) for i in values}


def _on_grid(params: KeywordValues, point: Vector, space: Space, keyword: str) -> Vector:
    """The point, or a mistake. NaN stands for a coordinate that is not to be checked."""
    for i, fault in _faults(params, point, space).items():
        raise MistakeError(f"{keyword}: variable {params.label(i)} is {fault}")
    return np.where(np.isnan(point), np.nan, space.snap(point))


def _faults(params: KeywordValues, point: Vector, space: Space) -> dict[int, str]:
    snapped, faults = space.snap(point), {}
    for i in np.flatnonzero(np.abs(snapped - point) > _GRID_TOLERANCE * space.granularity)[
        :MOST_NAMED
    ]:
        value, low, high = (exact_text(vector[i]) for vector in (point, space.lower, space.upper))
        if not space.lower[i] <= point[i] <= space.upper[i]:
            fault = f"outside its bounds [{low}, {high}]"
        elif space.catalogues[i]:
            fault = "not one of its values"
        elif params.variables and space.granularity[i] == 1:
            fault = "not a whole number"
        else:
            fault = f"not a multiple of {exact_text(space.granularity[i])}"
        faults[int(i)] = f"{value}, {fault}; use {exact_text(snapped[i])}, say"
    return faults


def _fixed_by_line(
    params: KeywordValues,
    space: Space,
    assignment: Assignment,
    starts: list[Vector],
    unknown: set[int],
) -> dict[int, float]:
    values = np.full(params.dimension, np.nan)
    for i, value in assignment.items():
        at_start, label = {float(start[i]) for start in starts}, params.label(i)
        if value != AT_START:
            values[i] = value
            if at_start - {value} and "X0" in params:
                fixed = f"variable {label} is fixed at {exact_text(value)}"
                params.notify(f"{fixed}, which replaces its X0 value", "FIXED_VARIABLE")
        elif len(at_start) == 1 and not (params.variables and i in unknown):
            values[i] = at_start.pop()
        elif at_start or not params.is_written("X0"):
            start = "START" if params.variables else "X0 value"
            raise MistakeError(
                f"variable {label} has no single {start}, or stored point, to be fixed at; "
                f"write FIXED_VARIABLE {label} VALUE"
            )
    values = _on_grid(params, values, space, "FIXED_VARIABLE")
    return {i: float(values[i]) for i in assignment if not np.isnan(values[i])}
