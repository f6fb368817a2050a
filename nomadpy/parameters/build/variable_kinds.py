"""Categorical, periodic, logarithmic, grouped and scaled variables."""

import numpy as np

from nomadpy.core.arrays import Mask
from nomadpy.core.bounds import without_stand_ins
from nomadpy.core.problem import Problem
from nomadpy.core.space import Catalogues
from nomadpy.core.variable_kinds import VariableKinds
from nomadpy.parameters.build.blame import MOST_NAMED, refuse_variables
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.entries import MistakeError


def categorical_mask(params: KeywordValues) -> Mask:
    declared = [i for i, kind in params.merged("BB_INPUT_TYPE").items() if kind == "C"]
    is_declared = np.isin(np.arange(params.dimension), [*declared, *params.choices])
    return is_declared | mask_of(params, "CAT_GROUP")


def build_kinds(params: KeywordValues) -> VariableKinds:
    groups = np.zeros(params.dimension, dtype=np.int64)
    for label, line in enumerate(params.lines("VARIABLE_GROUP"), start=1):
        with params.findings.at(line.place):
            members = np.isin(np.arange(params.dimension), line.value)
            if twice := ", ".join(
                map(params.label, np.flatnonzero(members & (groups > 0))[:MOST_NAMED])
            ):
                raise MistakeError(f"variable {twice} is in two groups; keep one")
            groups[members] = label
    factors = params.merged("SCALING")
    scaling = np.array([factors.get(i, 1.0) for i in range(params.dimension)])
    periodic, logarithmic = mask_of(params, "PERIODIC_VARIABLE"), mask_of(params, "LOG_SCALE")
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

    def refuse(keyword: str, wrong: Mask, fault: str, declared: str = "") -> None:
        keywords = f"{keyword} PERIODIC_VARIABLE CAT_GROUP CHOICES BB_INPUT_TYPE"
        messages = ("variable {i} " + text for text in (fault, declared or fault))
        refuse_variables(params, wrong & problem.free, keywords, *messages)

    refuse("SCALING", kinds.scaling == 0, "has the factor 0; write - for none")
    refuse("SCALING", (kinds.scaling != 1) & kinds.categorical, "is categorical; write - for it")
    refuse("PERIODIC_VARIABLE", kinds.periodic & unbounded, "has no period; give both bounds")
    is_signed = kinds.logarithmic & (problem.lower <= 0)
    declared = "is on a log scale, so it cannot reach 0; give it a FROM above 0"
    keywords = "LOG_SCALE LOWER_BOUND" if params.variables else "LOG_SCALE"
    refuse(keywords, is_signed, "needs a LOWER_BOUND above 0", declared)
    if "NEIGHBORS_EXE" not in params:
        fault = "has unknown categories; give both bounds, CHOICES or NEIGHBORS_EXE"
        refuse("BB_INPUT_TYPE", kinds.categorical & unbounded, fault)
    fault = "can be only one of categorical, periodic, logarithmic and linearly constrained"
    refuse("LOG_SCALE", special > 1, fault, f"{fault}; keep one")
    for name in ("NEIGHBORS_EXE", "CATMADS_OPTIMIZATION", "CATADS_OPTIMIZATION"):
        if params[name] and not kinds.categorical.any():
            params.refuse(f"{name} needs categorical variables; add CAT_GROUP", name)
    is_restated = problem.has_known_constraints or (kinds.periodic | kinds.logarithmic).any()
    if "NEIGHBORS_EXE" in params and (is_restated or problem.is_multiobjective):
        needs = "needs one objective, and no linear, periodic or logarithmic variables"
        remedy = "remove it, and bound the categories instead"
        params.refuse(f"NEIGHBORS_EXE {needs}; {remedy}", "NEIGHBORS_EXE")


def mask_of(params: KeywordValues, name: str) -> Mask:
    listed = [i for line in params[name] for i in line]
    return np.isin(np.arange(params.dimension), [*listed, *params.declared(name)])
