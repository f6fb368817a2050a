"""From keywords to Settings: the rules by which one keyword bears on another."""

import os
from dataclasses import fields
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
)
from nomadpy.parameters.commands import commands
from nomadpy.parameters.entries import MistakeError
from nomadpy.parameters.problem_builder import merged
from nomadpy.parameters.sheet import Sheet
from nomadpy.parameters.vector_forms import Relative

Group = TypeVar("Group")
_SIZES = ("INITIAL_FRAME_SIZE", "INITIAL_MESH_SIZE", "MIN_FRAME_SIZE", "MIN_MESH_SIZE")


def build_settings(
    sheet: Sheet, problem: Problem, path: Path | None, programs: tuple[Command, ...]
) -> Settings:
    quiet = path is None and "DISPLAY_DEGREE" not in sheet
    return Settings(
        limits=_fill(Limits, sheet),
        method=_method(sheet, problem),
        simulator=_fill(Simulator, sheet, bb_exe=programs),
        display=_fill(Display, sheet, display_degree=0 if quiet else sheet["DISPLAY_DEGREE"]),
        files=_files(sheet, path),
    )


def find_programs(sheet: Sheet) -> tuple[Command, ...]:
    with sheet.checking("BB_EXE"):
        if "BB_EXE" in sheet:
            return commands(sheet["BB_EXE"], sheet.directory, len(sheet["BB_OUTPUT_TYPE"]))
        if "BB_EXE" not in sheet.broken:
            raise MistakeError("BB_EXE is missing; add a line like BB_EXE simulator.sh")
    return ()


def _fill(group: type[Group], sheet: Sheet, **derived: Any) -> Group:
    """Each field takes the value of the keyword of its name, unless it is derived."""
    names = [field.name for field in fields(group)]  # type: ignore[arg-type]
    return group(**{name: sheet[name.upper()] for name in names if name not in derived}, **derived)


def _method(sheet: Sheet, problem: Problem) -> Method:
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
        quad_model_search=model_search,
        cma_search=cma_search,
        restarts=restarts if sheet["RESTARTS"] is None else sheet["RESTARTS"],
        eval_queue_sort=_ordering(sheet, models),
        **directions,
        **{name.lower(): _sizes(sheet, name, problem) for name in _SIZES},
    )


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


def _files(sheet: Sheet, path: Path | None) -> Files:
    stats_file, stats_fields = sheet["STATS_FILE"] or (None, ())
    solution_file = sheet["SOLUTION_FILE"]
    if solution_file is None and sheet["SOLUTION_FILE_FINAL"]:
        solution_file = sheet.directory / "solution.txt"
    seeded = {
        "HISTORY_FILE": sheet["HISTORY_FILE"],
        "SOLUTION_FILE": solution_file,
        "STATS_FILE": stats_file,
        "EVAL_STATS_FILE": sheet["EVAL_STATS_FILE"],
    }
    paths = {name: file and _with_seed(file, name, sheet) for name, file in seeded.items()}
    paths["CACHE_FILE"] = sheet["CACHE_FILE"]
    paths["REPORT_FILE"] = _beside(path, "REPORT_FILE", "report.yaml", sheet)
    _check_distinct(paths, path, sheet)
    return _fill(
        Files, sheet, stats_fields=stats_fields, **{name.lower(): paths[name] for name in paths}
    )


def _beside(path: Path | None, name: str, ending: str, sheet: Sheet) -> Path | None:
    if name in sheet or path is None:
        named: Path | None = sheet[name]
        return named
    return sheet.directory / f"{path.stem}.{sheet['SEED']}.{ending}"


def _with_seed(file: Path, name: str, sheet: Sheet) -> Path:
    seed = str(sheet["SEED"])
    absolute = name in sheet and sheet.lines(name)[0].text.startswith((os.sep, "~"))
    if absolute or not sheet["ADD_SEED_TO_FILE_NAMES"] or file.stem.endswith(seed):
        return file
    return file.with_name(f"{file.stem}.{seed}{file.suffix}")


def _check_distinct(paths: dict[str, Path | None], source: Path | None, sheet: Sheet) -> None:
    owners = {os.path.realpath(source): "the parameter file"} if source else {}
    for name, file in paths.items():
        with sheet.checking(name):
            if file is None or (os.path.exists(file) and not (file.is_file() or file.is_dir())):
                continue
            if os.path.isdir(file):
                raise MistakeError(f"{name}: {file} is a folder; name a file")
            if (owner := owners.setdefault(os.path.realpath(file), name)) != name:
                raise MistakeError(f"{name} would overwrite {owner}; choose another name")
