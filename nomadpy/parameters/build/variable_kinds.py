"""Categorical, periodic, logarithmic, grouped and scaled variables."""

import numpy as np

from nomadpy.core.arrays import Mask
from nomadpy.core.bounds import without_stand_ins
from nomadpy.core.problem import Problem
from nomadpy.core.space import Catalogues
from nomadpy.core.variable_kinds import VariableKinds
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.entries import refuse_variables


def categorical_mask(params: KeywordValues) -> Mask:
    declared = [i for i, kind in params.merged("BB_INPUT_TYPE").items() if kind == "C"]
    is_declared = np.isin(np.arange(params.dimension), [*declared, *params.choices])
    return is_declared | _mask(params, "CAT_GROUP")


def build_kinds(params: KeywordValues) -> VariableKinds:
    groups = np.zeros(params.dimension, dtype=np.int64)
    for label, line in enumerate(params.lines("VARIABLE_GROUP"), start=1):
        with params.findings.at(line.place):
            members = np.isin(np.arange(params.dimension), line.value)
            refuse_variables(members & (groups > 0), "variable {i} is in two groups; keep one")
            groups[members] = label
    factors = params.merged("SCALING")
    scaling = np.array([factors.get(i, 1.0) for i in range(params.dimension)])
    periodic, logarithmic = _mask(params, "PERIODIC_VARIABLE"), _mask(params, "LOG_SCALE")
    masks = (categorical_mask(params), periodic, logarithmic)
    return VariableKinds(*masks, groups, scaling, catalogues_of(params))


def catalogues_of(params: KeywordValues) -> Catalogues:
    return tuple(params.catalogues.get(i, ()) for i in range(params.dimension))


def has_range(problem: Problem) -> Mask:
    """Which variables have two bounds that are meant. On a log scale, 1e20 is not far."""
    lower, upper = without_stand_ins(problem.lower, problem.upper, problem.starts)
    return np.isfinite(np.where(problem.kinds.logarithmic, problem.upper, upper) - lower)


def check_kinds(problem: Problem, params: KeywordValues) -> None:
    kinds, unbounded = problem.kinds, ~has_range(problem)
    in_rows = (problem.linear_equalities + problem.linear_inequalities).matrix.any(axis=0)
    special = kinds.categorical.astype(int) + kinds.periodic + kinds.logarithmic + in_rows

    def refuse(keyword: str, wrong: Mask, fault: str) -> None:
        with params.checking(keyword, "PERIODIC_VARIABLE", "CAT_GROUP", "CHOICES", "BB_INPUT_TYPE"):
            refuse_variables(wrong & problem.free, "variable {i} " + fault)

    refuse("SCALING", kinds.scaling == 0, "has the factor 0; write - for none")
    refuse("SCALING", (kinds.scaling != 1) & kinds.categorical, "is categorical; write - for it")
    refuse("PERIODIC_VARIABLE", kinds.periodic & unbounded, "has no period; give both bounds")
    refuse("LOG_SCALE", kinds.logarithmic & (problem.lower <= 0), "needs a LOWER_BOUND above 0")
    if "NEIGHBORS_EXE" not in params:
        fault = "has unknown categories; give both bounds, CHOICES or NEIGHBORS_EXE"
        refuse("BB_INPUT_TYPE", kinds.categorical & unbounded, fault)
    fault = "can be only one of categorical, periodic, logarithmic and linearly constrained"
    refuse("LOG_SCALE", special > 1, fault)
    for name in ("NEIGHBORS_EXE", "CATMADS_OPTIMIZATION", "CATADS_OPTIMIZATION"):
        if params[name] and not kinds.categorical.any():
            params.refuse(f"{name} needs categorical variables; add CAT_GROUP", name)
    is_restated = problem.has_known_constraints or (kinds.periodic | kinds.logarithmic).any()
    if "NEIGHBORS_EXE" in params and (is_restated or problem.is_multiobjective):
        needs = "needs one objective, and no linear, periodic or logarithmic variables"
        remedy = "remove it, and bound the categories instead"
        params.refuse(f"NEIGHBORS_EXE {needs}; {remedy}", "NEIGHBORS_EXE")


def _mask(params: KeywordValues, name: str) -> Mask:
    return np.isin(np.arange(params.dimension), [i for listed in params[name] for i in listed])
