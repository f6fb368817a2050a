"""Categorical, periodic, logarithmic, grouped and scaled variables."""

import numpy as np

from nomadpy.core.arrays import Mask
from nomadpy.core.bounds import without_stand_ins
from nomadpy.core.problem import Problem
from nomadpy.core.variable_kinds import Traits
from nomadpy.parameters.keywords.values import Sheet
from nomadpy.parameters.syntax.entries import MistakeError, refuse_variables


def categorical_mask(sheet: Sheet) -> Mask:
    declared = [i for i, kind in sheet.merged("BB_INPUT_TYPE").items() if kind == "C"]
    return _mask(sheet, "CAT_GROUP") | np.isin(
        np.arange(sheet.dimension), [*declared, *sheet.choices]
    )


def build_traits(sheet: Sheet) -> Traits:
    groups = np.zeros(sheet.dimension, dtype=np.int64)
    for label, line in enumerate(sheet.lines("VARIABLE_GROUP"), start=1):
        with sheet.findings.at(line.place):
            members = np.isin(np.arange(sheet.dimension), line.value)
            refuse_variables(members & (groups > 0), "variable {i} is in two groups; keep one")
            groups[members] = label
    factors = sheet.merged("SCALING")
    scaling = np.array([factors.get(i, 1.0) for i in range(sheet.dimension)])
    return Traits(
        categorical_mask(sheet),
        _mask(sheet, "PERIODIC_VARIABLE"),
        _mask(sheet, "LOG_SCALE"),
        groups,
        scaling,
    )


def has_range(problem: Problem) -> Mask:
    """Which variables have two bounds that are meant. On a log scale, 1e20 is not far."""
    lower, upper = without_stand_ins(problem.lower, problem.upper, problem.starts)
    return np.isfinite(np.where(problem.traits.logarithmic, problem.upper, upper) - lower)


def check_traits(problem: Problem, sheet: Sheet) -> None:
    traits, unbounded = problem.traits, ~has_range(problem)
    in_rows = (problem.linear_equalities + problem.linear_inequalities).matrix.any(axis=0)
    special = traits.categorical.astype(int) + traits.periodic + traits.logarithmic + in_rows
    rules = (
        ("SCALING", traits.scaling == 0, "variable {i} has the factor 0; write - for none"),
        (
            "SCALING",
            (traits.scaling != 1) & traits.categorical,
            "variable {i} is categorical; write - for it",
        ),
        (
            "PERIODIC_VARIABLE",
            traits.periodic & unbounded,
            "variable {i} has no period; give both bounds",
        ),
        (
            "LOG_SCALE",
            traits.logarithmic & (problem.lower <= 0),
            "variable {i} needs a LOWER_BOUND above 0",
        ),
        (
            "BB_INPUT_TYPE",
            traits.categorical & unbounded & ("NEIGHBORS_EXE" not in sheet),
            "variable {i} has unknown categories; give both bounds, CHOICES or NEIGHBORS_EXE",
        ),
        (
            "LOG_SCALE",
            special > 1,
            "variable {i} can be only one of categorical, periodic, logarithmic "
            "and linearly constrained",
        ),
    )
    for keyword, wrong, message in rules:
        with sheet.checking(keyword, "PERIODIC_VARIABLE", "CAT_GROUP", "CHOICES", "BB_INPUT_TYPE"):
            refuse_variables(wrong & problem.free, message)
    needs_categories = ("NEIGHBORS_EXE", "CATMADS_OPTIMIZATION", "CATADS_OPTIMIZATION")
    for name in filter(sheet.__getitem__, needs_categories):
        with sheet.checking(name):
            if not traits.categorical.any():
                raise MistakeError(f"{name} needs categorical variables; add CAT_GROUP")
    with sheet.checking("NEIGHBORS_EXE"):
        is_restated = problem.has_linear_constraints or (traits.periodic | traits.logarithmic).any()
        if "NEIGHBORS_EXE" in sheet and (is_restated or problem.is_multiobjective):
            raise MistakeError(
                "NEIGHBORS_EXE needs one objective, and no linear, periodic or logarithmic "
                "variables; remove it, and bound the categories instead"
            )


def _mask(sheet: Sheet, name: str) -> Mask:
    return np.isin(np.arange(sheet.dimension), [i for listed in sheet[name] for i in listed])
