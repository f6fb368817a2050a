"""From keywords to Settings."""

from dataclasses import fields, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from nomadpy.core.problem import OutputType, Problem
from nomadpy.core.settings import (
    Command,
    Display,
    Files,
    Limits,
    Method,
    Settings,
    Simulator,
    Workers,
)
from nomadpy.parameters.build.files import default_path, file_fields
from nomadpy.parameters.build.method import method_fields
from nomadpy.parameters.build.simulator import simulator_fields
from nomadpy.parameters.keywords.values import Sheet
from nomadpy.parameters.syntax.entries import MistakeError

Group = TypeVar("Group")


def build_settings(
    sheet: Sheet, problem: Problem, path: Path | None, programs: tuple[Command, ...], seed: int
) -> Settings:
    quiet = path is None and "DISPLAY_DEGREE" not in sheet
    if problem.is_multiobjective:
        sheet.implied["DISPLAY_STATS"] = "BBE OBJ FRONT_SIZE"
    return Settings(
        limits=_limits(sheet, problem, is_external=bool(programs)),
        method=_fill(Method, sheet, seed=seed, **method_fields(sheet, problem)),
        simulator=_fill(
            Simulator,
            sheet,
            failed_calls=default_path(sheet, path, "failed"),
            **simulator_fields(sheet, problem, programs),
        ),
        workers=_workers(sheet),
        display=_fill(Display, sheet, display_degree=0 if quiet else sheet["DISPLAY_DEGREE"]),
        files=_fill(Files, sheet, **file_fields(sheet, path, seed)),
        given=frozenset(sheet.given()),
    )


def _fill(group: type[Group], sheet: Sheet, **derived: Any) -> Group:
    """Each field takes the value of the keyword of its name, unless it is derived."""
    names = [field.name for field in fields(group)]  # type: ignore[arg-type]
    return group(**{name: sheet[name.upper()] for name in names if name not in derived}, **derived)


def _limits(sheet: Sheet, problem: Problem, is_external: bool) -> Limits:
    limits = _fill(Limits, sheet)
    if not is_external and "BB_MAX_FAILURE_STREAK" not in sheet:
        limits = replace(limits, bb_max_failure_streak=None)
    with sheet.checking("F_TARGET"):
        if limits.f_target and len(limits.f_target) != len(problem.objective_indices):
            raise MistakeError("F_TARGET needs one value for each objective")
    with sheet.checking("STAT_SUM_TARGET"):
        if limits.stat_sum_target is not None and OutputType.STAT_SUM not in problem.outputs:
            raise MistakeError(
                "STAT_SUM_TARGET needs an output to add up; add STAT_SUM to BB_OUTPUT_TYPE"
            )
    # In NOMAD 3, MAX_BB_EVAL limits each of the runs that make up a bi-objective one.
    runs, overall = sheet["MULTI_NB_MADS_RUNS"], sheet["MULTI_OVERALL_BB_EVAL"]
    totals = [
        total
        for total in (overall, runs and limits.max_bb_eval and runs * limits.max_bb_eval)
        if total
    ]
    limits = replace(limits, max_bb_eval=min(totals, default=limits.max_bb_eval))
    if sheet["EVAL_SURROGATE_OPTIMIZATION"]:
        budget = sheet["MAX_SURROGATE_EVAL_OPTIMIZATION"] or limits.max_bb_eval
        limits = replace(limits, max_bb_eval=budget)
    return limits


def _workers(sheet: Sheet) -> Workers:
    with sheet.checking("CLUSTER"):
        needed = ("distributed", "dask_jobqueue", "cryptography") if sheet["CLUSTER"] else ()
        if not all(map(find_spec, needed)):
            raise MistakeError('CLUSTER needs Dask; in the checkout, run: pip install ".[cluster]"')
    return _fill(Workers, sheet)
