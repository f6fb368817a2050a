"""The fields of Method: what each algorithm implies, and how one keyword bears on another."""

from typing import Any

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.problem import Problem
from nomadpy.core.settings import MANY_VARIABLES, DirectionType
from nomadpy.parameters.build.noise import check_noise
from nomadpy.parameters.build.variable_kinds import has_range
from nomadpy.parameters.keywords.stand_ins import METHOD_SWITCHES, STAND_INS, stand_in_text
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.entries import MistakeError
from nomadpy.parameters.syntax.vector_forms import Relative

_SIZES = "INITIAL_FRAME_SIZE INITIAL_MESH_SIZE MIN_FRAME_SIZE MIN_MESH_SIZE VNS_MESH_SIZE".split()
_SWITCHES = {
    "PSD_MADS_OPTIMIZATION": "PSD_MADS",
    "CS_OPTIMIZATION": "CS",
    "NM_OPTIMIZATION": "NM",
    "QUAD_MODEL_OPTIMIZATION": "PBTR",
    **dict.fromkeys(("VNS_MADS_OPTIMIZATION", "DMULTIMADS_OPTIMIZATION"), "MADS"),
    **dict.fromkeys(("CATMADS_OPTIMIZATION", "CATADS_OPTIMIZATION"), "MADS"),
    **dict.fromkeys(("DISCO_MADS_OPTIMIZATION", *METHOD_SWITCHES), "MADS"),
}
_MODEL_SWITCHES = (
    "QUAD_MODEL_SEARCH SGTELIB_MODEL_SEARCH SGTELIB_MODEL_EVAL QP_OPTIMIZATION".split()
)
# What a pattern search implies, unless the file says otherwise.
_PATTERN = {
    "DIRECTION_TYPE": "GPS 2N STATIC",
    "DIRECTION_TYPE_SECONDARY_POLL": "GPS 2N STATIC",
    "MESH_TYPE": "PATTERN",
    "MESH_UPDATE_BASIS": "2",
    "EVAL_QUEUE_SORT": "DIR_LAST_SUCCESS",
    **dict.fromkeys(("QUAD_MODEL_SEARCH", "NM_SEARCH", "SPECULATIVE_SEARCH"), "no"),
}
_IMPLIED = {"GPS": _PATTERN, "GSS": _PATTERN, "CS": _PATTERN | {"MESH_COARSENING_EXPONENT": "0"}}
_ON_THE_POWER_MESH = ("LT", "ORTHO HALTON")
_POWER_MESH_KEYWORDS = """MESH_UPDATE_BASIS MESH_COARSENING_EXPONENT MESH_REFINING_EXPONENT
    INITIAL_MESH_INDEX""".split()
_SURROGATE_SWITCHES = """SURROGATE_SCREENING SURROGATE_FIRST VNS_MADS_SEARCH_WITH_SURROGATE
    EVAL_SURROGATE_OPTIMIZATION HAS_SGTE""".split()


def method_fields(params: KeywordValues, problem: Problem) -> dict[str, Any]:
    """The fields that are not plain copies of a keyword."""
    algorithm = _algorithm(params)
    _imply(params, algorithm)
    _check(params, algorithm, problem)
    check_noise(params, algorithm, problem)
    models = "MODELS" not in params["DISABLE"]
    wants_models = any(params[name] for name in _MODEL_SWITCHES)
    model_search = wants_models and models
    _announce_stand_ins(params, algorithm, models)
    nm_search = params["NM_SEARCH"]
    cma_search = params["CMA_SEARCH" if "CMA_SEARCH" in params else "NM_SEARCH"]
    vns_share = _vns_share(params)
    secondary = _directions(params["DIRECTION_TYPE_SECONDARY_POLL"], models)
    restarts = (
        (params["MAX_BB_EVAL"] or params["MAX_EVAL"] or params["MULTI_OVERALL_BB_EVAL"]) is not None
        and bool(model_search or cma_search or nm_search or vns_share)
        and not ("MIN_FRAME_SIZE" in params or "MIN_MESH_SIZE" in params)
    )
    restarts = restarts if params["RESTARTS"] is None else params["RESTARTS"]
    can_explore = restarts and model_search and algorithm == "MADS"
    if "GLOBAL_SEARCH" in params and params["GLOBAL_SEARCH"] and not can_explore:
        needs = "ALGORITHM MADS, QUAD_MODEL_SEARCH and RESTARTS, which MAX_BB_EVAL turns on"
        params.notify(f"GLOBAL_SEARCH needs {needs}; ignored", "GLOBAL_SEARCH")
    has_better = (restarts and params["GLOBAL_SEARCH"]) or problem.space.dimension >= MANY_VARIABLES
    if model_search and has_better and "NM_SEARCH" not in params:
        nm_search, cma_search = False, bool(params["CMA_SEARCH"])
    return {
        "algorithm": algorithm,
        "nm_search": nm_search,
        "lh_search": (
            params["LH_SEARCH"][0],
            max(params["LH_SEARCH"][1], int(params["RANDOM_ALGO_SEARCH"])),
        ),
        "quad_model_search": model_search,
        "cma_search": cma_search,
        "vns_mads_search": vns_share,
        "restarts": restarts,
        "eval_queue_sort": _ordering(params, models),
        "sufficient_decrease": params["SUFFICIENT_DECREASE"] * (algorithm == "GSS"),
        "has_neighbors_exe": "NEIGHBORS_EXE" in params,
        "oracle": None,
        "left_out": (),
        "direction_type": _directions(params["DIRECTION_TYPE"], models),
        "direction_type_secondary_poll": secondary,
        **{name.lower(): _sizes(params, name, problem) for name in _SIZES},
    }


def _algorithm(params: KeywordValues) -> str:
    chosen = {name: algorithm for name, algorithm in _SWITCHES.items() if params[name]}
    chosen |= {"ALGORITHM": params["ALGORITHM"]} if "ALGORITHM" in params or not chosen else {}
    if len(set(chosen.values())) > 1:
        params.refuse(f"{' and '.join(chosen)} name different methods; keep one", *chosen)
    return next(iter(chosen.values()))


def _announce_stand_ins(params: KeywordValues, algorithm: str, models: bool) -> None:
    for name in (name for name in STAND_INS if params[name]):
        if name not in METHOD_SWITCHES and algorithm not in ("MADS", *_IMPLIED):
            params.notify(f"ignoring {name}: ALGORITHM {algorithm} has no such search", name)
        elif name in _MODEL_SWITCHES and not models:
            params.notify(f"ignoring {name}: DISABLE MODELS switches off every model", name)
        else:
            params.notify(f"{name} {stand_in_text(name)}", name)


def _imply(params: KeywordValues, algorithm: str) -> None:
    params.implied.update(_IMPLIED.get(algorithm, {}))
    names = [kind.value for kind in params["DIRECTION_TYPE"]]
    if algorithm == "MADS" and all(name.startswith("GPS") for name in names):
        params.implied.update({"MESH_TYPE": "PATTERN", "MESH_UPDATE_BASIS": "2"})
    elif algorithm == "MADS" and (
        any(name.startswith(_ON_THE_POWER_MESH) for name in names)
        or any(name in params for name in _POWER_MESH_KEYWORDS)
    ):
        params.implied["MESH_TYPE"] = "SMESH"
    if params["VNS_MADS_OPTIMIZATION"]:
        params.implied["VNS_MADS_SEARCH"] = "1.0"
    has_surrogate = "SURROGATE_EXE" in params and not params["EVAL_SURROGATE_OPTIMIZATION"]
    if has_surrogate and params["SGTE_EVAL_SORT"]:
        params.implied["EVAL_QUEUE_SORT"] = "SURROGATE"


def _check(params: KeywordValues, algorithm: str, problem: Problem) -> None:
    if DirectionType.NONE in params["DIRECTION_TYPE"]:
        params.refuse("NONE is for the secondary poll only; use ORTHO 2N, say", "DIRECTION_TYPE")
    has_grid = (problem.space.granular & ~problem.kinds.categorical[problem.free]).any()
    runs_blackbox = not params["EVAL_SURROGATE_OPTIMIZATION"]
    with params.checking("ALGORITHM", *_SWITCHES):
        if algorithm in ("DFTR", "PBTR", "DFTRL") and has_grid:
            raise MistakeError(f"{algorithm} needs continuous variables; use MADS")
        if algorithm != "MADS" and problem.is_multiobjective:
            raise MistakeError(f"{algorithm} takes one objective; use MADS")
        if algorithm == "DFTR" and problem.constraint_indices:
            raise MistakeError("DFTR takes no constraint outputs; use PBTR or DFTRL")
        if "SURROGATE_EXE" in params and runs_blackbox and algorithm not in ("MADS", *_IMPLIED):
            raise MistakeError(f"{algorithm} does not use SURROGATE_EXE; use MADS")
    for name in ("SURROGATE_EXE", "VNS_MADS_SEARCH") if problem.is_multiobjective else ():
        if params[name] and runs_blackbox:
            params.refuse(f"{name} needs a single objective; remove the line", name)
    for name in ("DMULTIMADS_OPTIMIZATION", "MULTI_OVERALL_BB_EVAL", "MULTI_NB_MADS_RUNS"):
        if params[name] and not problem.is_multiobjective and not params.broken:
            params.refuse(f"{name} needs several objectives; write BB_OUTPUT_TYPE OBJ OBJ", name)
    stray = [name for name in _POWER_MESH_KEYWORDS if name in params]
    if stray and params["MESH_TYPE"] in ("GMESH", "XMESH"):
        params.notify(f"{stray[0]} needs MESH_TYPE SMESH; ignored", *stray)
    uses = [name for name in _SURROGATE_SWITCHES if params[name]]
    uses += ["EVAL_QUEUE_SORT"] * (params["EVAL_QUEUE_SORT"] == "SURROGATE")
    if uses and not params.is_written("SURROGATE_EXE"):
        params.refuse(f"{uses[0]} needs a surrogate; add SURROGATE_EXE", *uses)


def _vns_share(params: KeywordValues) -> float:
    """NOMAD 3 gives the share in place of yes."""
    switch = params["VNS_MADS_SEARCH"]
    return float(params["VNS_MADS_SEARCH_TRIGGER"] if switch is True else switch)


def _directions(kinds: tuple[DirectionType, ...], models: bool) -> tuple[DirectionType, ...]:
    return tuple(dict.fromkeys(kind if models else kind.without_model for kind in kinds))


def _ordering(params: KeywordValues, models: bool) -> str:
    if "EVAL_SORT" in params["DISABLE"]:
        return "NONE"
    rule: str = "RANDOM" if params["RANDOM_EVAL_SORT"] else params["EVAL_QUEUE_SORT"]
    if rule == "QUADRATIC_MODEL" and not (models and params["MODEL_EVAL_SORT"]):
        return "DIR_LAST_SUCCESS"
    return rule


def _sizes(params: KeywordValues, name: str, problem: Problem) -> Vector:
    sizes = np.full(problem.dimension, np.nan)
    spans = np.where(has_range(problem), problem.upper - problem.lower, np.inf)
    with params.checking(name):
        for i, size in params.merged(name).items():
            if isinstance(size, Relative):
                size = size.fraction * float(spans[i])
            if not np.isfinite(size):
                raise MistakeError(
                    f"{name}: a relative size needs both bounds of variable {params.label(i)}"
                )
            if size == 0 and problem.free[i] and name.startswith("INITIAL"):
                raise MistakeError(
                    f"{name}: variable {params.label(i)} has size 0; write - for the default"
                )
            sizes[i] = size
    return sizes[problem.free]
