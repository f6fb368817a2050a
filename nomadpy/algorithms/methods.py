"""The methods by name."""

from collections.abc import Callable

import numpy as np

from nomadpy.algorithms.mads import mads
from nomadpy.algorithms.psd_mads import psd_mads
from nomadpy.algorithms.searches.trust_region import first_points
from nomadpy.algorithms.start import sample_only, start
from nomadpy.algorithms.state import State
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import NO_START, Context, Step, Stop
from nomadpy.core.settings import Method

METHODS: dict[str, Callable[[State], Step[Stop]]] = {"MADS": mads, "PSD_MADS": psd_mads}


def optimize(problem: Problem, method: Method, context: Context) -> Step[Stop]:
    rng = np.random.default_rng(method.seed)
    if method.lh_eval:
        return (yield from sample_only(problem, method, context, rng))
    with_models = method.algorithm == "MADS" and method.quad_model_search
    state = yield from start(problem, method, context, rng, first_points if with_models else None)
    if state is None:
        return NO_START
    return (yield from METHODS[method.algorithm](state))
