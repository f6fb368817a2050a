"""From keywords to Settings: the rules by which one keyword bears on another."""

from dataclasses import fields
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.problem import Problem
from nomadpy.core.settings import (
    Command,
    DirectionType,
    Display,
    Files,
    Limits,
    Method,
    Settings,
    Simulator,
    Workers,
)
from nomadpy.parameters.entries import MistakeError
from nomadpy.parameters.files_builder import default_path, file_fields
from nomadpy.parameters.problem_builder import merged
from nomadpy.parameters.sheet import Sheet
from nomadpy.parameters.simulator_builder import simulator_fields
from nomadpy.parameters.vector_forms import Relative

Group = TypeVar("Group")
_SIZES = ("INITIAL_FRAME_SIZE", "INITIAL_MESH_SIZE", "MIN_FRAME_SIZE", "MIN_MESH_SIZE")


def build_settings(
    sheet: Sheet, problem: Problem, path: Path | None, programs: tuple[Command, ...], seed: int
) -> Settings:
    quiet = path is None and "DISPLAY_DEGREE" not in sheet
    watched = programs or "BB_MAX_FAILURE_STREAK" in sheet
    streak = sheet["BB_MAX_FAILURE_STREAK"] if watched else None
    return Settings(
        limits=_fill(Limits, sheet, bb_max_failure_streak=streak),
        method=_method(sheet, problem, seed),
        simulator=_fill(
            Simulator,
            sheet,
            failed_calls=default_path(sheet, path, "failed"),
            **simulator_fields(sheet, problem, programs),
        ),
        workers=_workers(sheet),
        display=_fill(Display, sheet, display_degree=0 if quiet else sheet["DISPLAY_DEGREE"]),
        files=_fill(Files, sheet, **file_fields(sheet, path, seed)),
    )


def _fill(group: type[Group], sheet: Sheet, **derived: Any) -> Group:
    """Each field takes the value of the keyword of its name, unless it is derived."""
    names = [field.name for field in fields(group)]  # type: ignore[arg-type]
    return group(**{name: sheet[name.upper()] for name in names if name not in derived}, **derived)


def _method(sheet: Sheet, problem: Problem, seed: int) -> Method:
    models = "MODELS" not in sheet["DISABLE"]
    directions = {
        name.lower(): tuple(
            DirectionType.ORTHO_NEG if kind is DirectionType.ORTHO_QUAD and not models else kind
            for kind in dict.fromkeys(sheet[name])
        )
        for name in ("DIRECTION_TYPE", "DIRECTION_TYPE_SECONDARY_POLL")
    }
    with sheet.checking("DIRECTION_TYPE"):
        if DirectionType.NONE in sheet["DIRECTION_TYPE"]:
            raise MistakeError("NONE is for the secondary poll only; use ORTHO 2N, say")
    model_search = sheet["QUAD_MODEL_SEARCH"] and models
    cma_search = sheet["CMA_SEARCH" if "CMA_SEARCH" in sheet else "NM_SEARCH"]
    restarts = (
        (sheet["MAX_BB_EVAL"] or sheet["MAX_EVAL"]) is not None
        and (model_search or cma_search or sheet["NM_SEARCH"])
        and not ("MIN_FRAME_SIZE" in sheet or "MIN_MESH_SIZE" in sheet)
    )
    return _fill(
        Method,
        sheet,
        algorithm=_algorithm(sheet),
        seed=seed,
        quad_model_search=model_search,
        cma_search=cma_search,
        restarts=restarts if sheet["RESTARTS"] is None else sheet["RESTARTS"],
        eval_queue_sort=_ordering(sheet, models),
        **directions,
        **{name.lower(): _sizes(sheet, name, problem) for name in _SIZES},
    )


def _algorithm(sheet: Sheet) -> str:
    chosen = {name: "PSD_MADS" for name in ["PSD_MADS_OPTIMIZATION"] if sheet[name]}
    chosen |= {"ALGORITHM": sheet["ALGORITHM"]} if "ALGORITHM" in sheet or not chosen else {}
    with sheet.checking(*chosen):
        if len(set(chosen.values())) > 1:
            raise MistakeError(f"{' and '.join(chosen)} name different methods; keep one")
    return next(iter(chosen.values()))


def _workers(sheet: Sheet) -> Workers:
    with sheet.checking("CLUSTER"):
        if sheet["CLUSTER"] and not all(
            map(find_spec, ("distributed", "dask_jobqueue", "cryptography"))
        ):
            raise MistakeError('CLUSTER needs Dask; in the checkout, run: pip install ".[cluster]"')
    return _fill(Workers, sheet)


def _ordering(sheet: Sheet, models: bool) -> str:
    if "EVAL_SORT" in sheet["DISABLE"]:
        return "NONE"
    rule: str = "RANDOM" if sheet["RANDOM_EVAL_SORT"] else sheet["EVAL_QUEUE_SORT"]
    if rule == "QUADRATIC_MODEL" and not (models and sheet["MODEL_EVAL_SORT"]):
        return "DIR_LAST_SUCCESS"
    return rule


def _sizes(sheet: Sheet, name: str, problem: Problem) -> Vector:
    sizes = np.full(problem.dimension, np.nan)
    with sheet.checking(name):
        for i, size in merged(sheet, name).items():
            if isinstance(size, Relative):
                size = size.fraction * (problem.upper[i] - problem.lower[i])
            if not np.isfinite(size):
                raise MistakeError(f"{name}: a relative size needs both bounds of variable {i}")
            if size == 0 and problem.free[i] and name.startswith("INITIAL"):
                raise MistakeError(f"{name}: variable {i} has size 0; write - for the default")
            sizes[i] = size
    return sizes[problem.free]
