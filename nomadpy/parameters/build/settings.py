"""From keywords to Settings."""

from dataclasses import fields, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from nomadpy.core.machine import threads_per_call, usable_cores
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
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.entries import MistakeError

Group = TypeVar("Group")


def build_settings(
    params: KeywordValues,
    problem: Problem,
    path: Path | None,
    programs: tuple[Command, ...],
    seed: int,
) -> Settings:
    quiet = path is None and "DISPLAY_DEGREE" not in params
    if problem.is_multiobjective:
        params.implied["DISPLAY_STATS"] = "BBE OBJ FRONT_SIZE"
    return Settings(
        limits=_limits(params, problem, is_external=bool(programs)),
        method=_fill(Method, params, seed=seed, **method_fields(params, problem)),
        simulator=_fill(
            Simulator,
            params,
            failed_calls=default_path(params, path, "failed"),
            **simulator_fields(params, problem, programs),
        ),
        workers=_workers(params, is_external=bool(programs)),
        display=_fill(Display, params, display_degree=0 if quiet else params["DISPLAY_DEGREE"]),
        files=_fill(Files, params, **file_fields(params, path, seed)),
        given=frozenset(params.given()),
    )


def _fill(group: type[Group], params: KeywordValues, **derived: Any) -> Group:
    """Each field takes the value of the keyword of its name, unless it is derived."""
    names = [field.name for field in fields(group)]  # type: ignore[arg-type]
    return group(**{name: params[name.upper()] for name in names if name not in derived}, **derived)


def _limits(params: KeywordValues, problem: Problem, is_external: bool) -> Limits:
    target = " ".join(f"{value:.15g}" for value in params["F_TARGET"] or ())
    limits = _fill(Limits, params, f_target_text=target, **_l_curve(params, problem))
    if not is_external and "BB_MAX_FAILURE_STREAK" not in params:
        limits = replace(limits, bb_max_failure_streak=None)
    with params.checking("F_TARGET"):
        if limits.f_target and len(limits.f_target) != len(problem.objective_indices):
            raise MistakeError("F_TARGET needs one value for each objective")
        if limits.f_target:
            limits = replace(limits, f_target=problem.signed(limits.f_target))
    with params.checking("STAT_SUM_TARGET"):
        if limits.stat_sum_target is not None and OutputType.STAT_SUM not in problem.outputs:
            raise MistakeError(
                "STAT_SUM_TARGET needs an output to add up; add STAT_SUM to BB_OUTPUT_TYPE"
            )
    # In NOMAD 3, MAX_BB_EVAL limits each of the runs that make up a bi-objective one.
    runs, overall = params["MULTI_NB_MADS_RUNS"], params["MULTI_OVERALL_BB_EVAL"]
    totals = [
        total
        for total in (overall, runs and limits.max_bb_eval and runs * limits.max_bb_eval)
        if total
    ]
    limits = replace(limits, max_bb_eval=min(totals, default=limits.max_bb_eval))
    if params["EVAL_SURROGATE_OPTIMIZATION"]:
        budget = params["MAX_SURROGATE_EVAL_OPTIMIZATION"] or limits.max_bb_eval
        limits = replace(limits, max_bb_eval=budget)
    return limits


def _l_curve(params: KeywordValues, problem: Problem) -> dict[str, Any]:
    target = params["L_CURVE_TARGET"]
    if target is not None and (problem.is_noisy or len(problem.objective_indices) != 1):
        text = "ignoring L_CURVE_TARGET: it needs one objective, without noise"
        params.notify(text, "L_CURVE_TARGET")
        target = None
    return {
        "l_curve_target": None if target is None else problem.signed([target])[0],
        "l_curve_target_text": "" if target is None else f"{target:.15g}",
    }


def _workers(params: KeywordValues, is_external: bool) -> Workers:
    with params.checking("CLUSTER"):
        needed = ("distributed", "dask_jobqueue", "cryptography") if params["CLUSTER"] else ()
        if not all(map(find_spec, needed)):
            raise MistakeError('CLUSTER needs Dask; in the checkout, run: pip install ".[cluster]"')
    cluster, setup, directives = (params[f"CLUSTER{end}"] for end in ("", "_SETUP", "_DIRECTIVE"))
    starts_workers = cluster is not None and cluster.kind.isalpha()
    is_batch = starts_workers and cluster.kind != "ALLOCATION"
    for name, has_effect in (("CLUSTER_SETUP", starts_workers), ("CLUSTER_DIRECTIVE", is_batch)):
        if name in params and not has_effect:
            params.notify(f"{name} has no effect, since CLUSTER starts no job", name)
    workers, threads = params["NB_THREADS_PARALLEL_EVAL"] or 1, threads_per_call()
    if is_external and not cluster and workers * threads > usable_cores() and threads > 1:
        params.notify(
            f"{workers} workers of {threads} threads each exceed the {usable_cores()} cores of "
            "this machine; lower --workers or OMP_NUM_THREADS",
            "NB_THREADS_PARALLEL_EVAL",
        )
    cluster = cluster and replace(cluster, setup=setup, directives=directives)
    return _fill(Workers, params, cluster=cluster)
