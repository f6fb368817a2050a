"""The fields of Method: what each algorithm implies, and how one keyword bears on another."""

from typing import Any

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.problem import Problem
from nomadpy.core.settings import DirectionType
from nomadpy.parameters.build.variable_kinds import has_range
from nomadpy.parameters.keywords.values import Sheet
from nomadpy.parameters.syntax.entries import MistakeError
from nomadpy.parameters.syntax.vector_forms import Relative

_SIZES = (
    "INITIAL_FRAME_SIZE",
    "INITIAL_MESH_SIZE",
    "MIN_FRAME_SIZE",
    "MIN_MESH_SIZE",
    "VNS_MESH_SIZE",
)
_SWITCHES = {
    "PSD_MADS_OPTIMIZATION": "PSD_MADS",
    "CS_OPTIMIZATION": "CS",
    "NM_OPTIMIZATION": "NM",
    "QUAD_MODEL_OPTIMIZATION": "PBTR",
    **dict.fromkeys(("VNS_MADS_OPTIMIZATION", "DMULTIMADS_OPTIMIZATION"), "MADS"),
    **dict.fromkeys(("CATMADS_OPTIMIZATION", "CATADS_OPTIMIZATION"), "MADS"),
}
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
_POWER_MESH_KEYWORDS = (
    "MESH_UPDATE_BASIS",
    "MESH_COARSENING_EXPONENT",
    "MESH_REFINING_EXPONENT",
    "INITIAL_MESH_INDEX",
)


def method_fields(sheet: Sheet, problem: Problem) -> dict[str, Any]:
    """The fields that are not plain copies of a keyword."""
    algorithm = _algorithm(sheet)
    _imply(sheet, algorithm)
    _check(sheet, algorithm, problem)
    models = "MODELS" not in sheet["DISABLE"]
    model_search = sheet["QUAD_MODEL_SEARCH"] and models
    cma_search = sheet["CMA_SEARCH" if "CMA_SEARCH" in sheet else "NM_SEARCH"]
    vns_share = _vns_share(sheet)
    restarts = (
        (sheet["MAX_BB_EVAL"] or sheet["MAX_EVAL"] or sheet["MULTI_OVERALL_BB_EVAL"]) is not None
        and bool(model_search or cma_search or sheet["NM_SEARCH"] or vns_share)
        and not ("MIN_FRAME_SIZE" in sheet or "MIN_MESH_SIZE" in sheet)
    )
    return {
        "algorithm": algorithm,
        "quad_model_search": model_search,
        "cma_search": cma_search,
        "vns_mads_search": vns_share,
        "restarts": restarts if sheet["RESTARTS"] is None else sheet["RESTARTS"],
        "eval_queue_sort": _ordering(sheet, models),
        "sufficient_decrease": sheet["SUFFICIENT_DECREASE"] * (algorithm == "GSS"),
        "has_neighbors_exe": "NEIGHBORS_EXE" in sheet,
        "oracle": None,
        **{
            name.lower(): _directions(sheet[name], models)
            for name in ("DIRECTION_TYPE", "DIRECTION_TYPE_SECONDARY_POLL")
        },
        **{name.lower(): _sizes(sheet, name, problem) for name in _SIZES},
    }


def _algorithm(sheet: Sheet) -> str:
    chosen = {name: algorithm for name, algorithm in _SWITCHES.items() if sheet[name]}
    chosen |= {"ALGORITHM": sheet["ALGORITHM"]} if "ALGORITHM" in sheet or not chosen else {}
    with sheet.checking(*chosen):
        if len(set(chosen.values())) > 1:
            raise MistakeError(f"{' and '.join(chosen)} name different methods; keep one")
    return next(iter(chosen.values()))


def _imply(sheet: Sheet, algorithm: str) -> None:
    sheet.implied.update(_IMPLIED.get(algorithm, {}))
    names = [kind.value for kind in sheet["DIRECTION_TYPE"]]
    if algorithm == "MADS" and all(name.startswith("GPS") for name in names):
        sheet.implied.update({"MESH_TYPE": "PATTERN", "MESH_UPDATE_BASIS": "2"})
    elif algorithm == "MADS" and (
        any(name.startswith(_ON_THE_POWER_MESH) for name in names)
        or any(name in sheet for name in _POWER_MESH_KEYWORDS)
    ):
        sheet.implied["MESH_TYPE"] = "SMESH"
    if sheet["VNS_MADS_OPTIMIZATION"]:
        sheet.implied["VNS_MADS_SEARCH"] = "1.0"
    has_surrogate = "SURROGATE_EXE" in sheet and not sheet["EVAL_SURROGATE_OPTIMIZATION"]
    if has_surrogate and sheet["SGTE_EVAL_SORT"]:
        sheet.implied["EVAL_QUEUE_SORT"] = "SURROGATE"


def _check(sheet: Sheet, algorithm: str, problem: Problem) -> None:
    with sheet.checking("DIRECTION_TYPE"):
        if DirectionType.NONE in sheet["DIRECTION_TYPE"]:
            raise MistakeError("NONE is for the secondary poll only; use ORTHO 2N, say")
    with sheet.checking("ALGORITHM", *_SWITCHES):
        if (
            algorithm in ("DFTR", "PBTR", "DFTRL")
            and (problem.space.granular & ~problem.traits.categorical[problem.free]).any()
        ):
            raise MistakeError(f"{algorithm} needs continuous variables; use MADS")
        if algorithm != "MADS" and problem.is_multiobjective:
            raise MistakeError(f"{algorithm} takes one objective; use MADS")
        if algorithm == "DFTR" and problem.constraint_indices:
            raise MistakeError("DFTR takes no constraint outputs; use PBTR or DFTRL")
        if (
            "SURROGATE_EXE" in sheet
            and algorithm not in ("MADS", *_IMPLIED)
            and not sheet["EVAL_SURROGATE_OPTIMIZATION"]
        ):
            raise MistakeError(f"{algorithm} does not use SURROGATE_EXE; use MADS")
    for name in ("SURROGATE_EXE", "VNS_MADS_SEARCH") if problem.is_multiobjective else ():
        with sheet.checking(name):
            if sheet[name] and not sheet["EVAL_SURROGATE_OPTIMIZATION"]:
                raise MistakeError(f"{name} needs a single objective; remove the line")
    for name in ("DMULTIMADS_OPTIMIZATION", "MULTI_OVERALL_BB_EVAL", "MULTI_NB_MADS_RUNS"):
        with sheet.checking(name):
            if sheet[name] and not problem.is_multiobjective and not sheet.broken:
                raise MistakeError(f"{name} needs several objectives; write BB_OUTPUT_TYPE OBJ OBJ")
    stray = [name for name in _POWER_MESH_KEYWORDS if name in sheet]
    if stray and sheet["MESH_TYPE"] in ("GMESH", "XMESH"):
        sheet.findings.notices.append(
            f"{sheet.place(*stray)}: {stray[0]} needs MESH_TYPE SMESH; ignored"
        )
    uses = [
        "SURROGATE_SCREENING",
        "SURROGATE_FIRST",
        "VNS_MADS_SEARCH_WITH_SURROGATE",
        "EVAL_SURROGATE_OPTIMIZATION",
        "HAS_SGTE",
    ]
    uses = [name for name in uses if sheet[name]] + ["EVAL_QUEUE_SORT"] * (
        sheet["EVAL_QUEUE_SORT"] == "SURROGATE"
    )
    with sheet.checking(*uses):
        if uses and not {"SURROGATE_EXE"} & (sheet.given().keys() | sheet.broken):
            raise MistakeError(f"{uses[0]} needs a surrogate; add SURROGATE_EXE")


def _vns_share(sheet: Sheet) -> float:
    """NOMAD 3 gives the share in place of yes."""
    switch = sheet["VNS_MADS_SEARCH"]
    return float(sheet["VNS_MADS_SEARCH_TRIGGER"] if switch is True else switch)


def _directions(kinds: tuple[DirectionType, ...], models: bool) -> tuple[DirectionType, ...]:
    return tuple(dict.fromkeys(kind if models else kind.without_model for kind in kinds))


def _ordering(sheet: Sheet, models: bool) -> str:
    if "EVAL_SORT" in sheet["DISABLE"]:
        return "NONE"
    rule: str = "RANDOM" if sheet["RANDOM_EVAL_SORT"] else sheet["EVAL_QUEUE_SORT"]
    if rule == "QUADRATIC_MODEL" and not (models and sheet["MODEL_EVAL_SORT"]):
        return "DIR_LAST_SUCCESS"
    return rule


def _sizes(sheet: Sheet, name: str, problem: Problem) -> Vector:
    sizes = np.full(problem.dimension, np.nan)
    spans = np.where(has_range(problem), problem.upper - problem.lower, np.inf)
    with sheet.checking(name):
        for i, size in sheet.merged(name).items():
            if isinstance(size, Relative):
                size = size.fraction * float(spans[i])
            if not np.isfinite(size):
                raise MistakeError(f"{name}: a relative size needs both bounds of variable {i}")
            if size == 0 and problem.free[i] and name.startswith("INITIAL"):
                raise MistakeError(f"{name}: variable {i} has size 0; write - for the default")
            sizes[i] = size
    return sizes[problem.free]
