"""The methods by name."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nomadpy.algorithms.base.start import sample_only, start
from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.categorical.search import CategoricalSearch
from nomadpy.algorithms.classic.dftr import dftr
from nomadpy.algorithms.classic.implicit_filtering import implicit_filtering
from nomadpy.algorithms.classic.pbtr import pbtr
from nomadpy.algorithms.classic.simplex import nelder_mead
from nomadpy.algorithms.disco.search import DiscoMads
from nomadpy.algorithms.large_scale.search import begins_on_slopes, hands_over_to_psd_mads
from nomadpy.algorithms.mads.loop import mads
from nomadpy.algorithms.multiobjective.search import pareto_search
from nomadpy.algorithms.noisy.search import noisy_search
from nomadpy.algorithms.psd_mads.master import psd_mads
from nomadpy.algorithms.scaling.check import ScaleCheck
from nomadpy.algorithms.searches.trust_region import first_points
from nomadpy.algorithms.transforms.linear import within_linear_constraints
from nomadpy.algorithms.transforms.log_periodic import LogPeriodic
from nomadpy.algorithms.transforms.transformed_run import TransformedRun
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import NO_START, Context, Step, Stop
from nomadpy.core.settings import Method

METHODS: dict[str, Callable[[State], Step[Stop]]] = {
    # The pattern searches are MADS's loop with other directions, meshes and defaults.
    **dict.fromkeys(("MADS", "CS", "GPS", "GSS"), mads),
    "IMFIL": implicit_filtering,
    "NM": nelder_mead,
    **dict.fromkeys(("DFTR", "DFTRL"), dftr),
    "PBTR": pbtr,
    "PSD_MADS": psd_mads,
}


def optimize(problem: Problem, method: Method, context: Context) -> Step[Stop]:
    problem = context.diagnostics.applied_to(problem)
    if problem.disco:
        return DiscoMads(problem, method, context, _within_constraints).run()
    return _within_constraints(problem, method, context)


def _within_constraints(problem: Problem, method: Method, context: Context) -> Step[Stop]:
    if problem.has_known_constraints:
        return within_linear_constraints(problem, method, context, _optimize)
    return _optimize(problem, method, context)


def _optimize(problem: Problem, method: Method, context: Context) -> Step[Stop]:
    kinds = problem.kinds.of(problem.free)
    if kinds.periodic.any() or kinds.logarithmic.any():
        starts = [point[problem.free] for point in problem.starts]
        transformed = TransformedRun(
            LogPeriodic(problem, method), context, _optimize, starts, context.cache
        )
        return (yield from transformed.finish())
    rng = np.random.default_rng(method.seed)
    if method.lh_eval:
        return (yield from sample_only(problem, method, context, rng))
    if hands_over_to_psd_mads(problem, method):
        context.diagnostics.notify(
            f"{problem.space.dimension} variables are too many for the default search, so "
            "PSD-MADS takes over; it moves a few of them at a time"
        )
        method = replace(method, algorithm="PSD_MADS")
    with_models = (
        method.algorithm == "MADS" and method.quad_model_search and not kinds.categorical.any()
    )
    head_start = first_points if with_models and not begins_on_slopes(problem) else None
    state = yield from start(problem, method, context, rng, head_start)
    if state is None:
        return NO_START
    if problem.is_noisy:
        return (yield from noisy_search(state))
    if kinds.categorical.any() and problem.is_multiobjective:
        return (yield from pareto_search(state))
    if kinds.categorical.any():
        return (yield from CategoricalSearch(state, _optimize).run())
    chosen = pareto_search if problem.is_multiobjective else METHODS[method.algorithm]
    opens_on_axes = with_models and not (problem.is_multiobjective or method.uses_surrogate)
    opens_on_axes = opens_on_axes and not (state.best.composite or begins_on_slopes(problem))
    return (
        yield from ScaleCheck(state, chosen, opens_on_axes and not method.surrogate_first).run()
    )
