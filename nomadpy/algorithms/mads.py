"""Mesh adaptive direct search: search, poll, update."""

from collections.abc import Callable

import numpy as np

from nomadpy.algorithms.poll import poll
from nomadpy.algorithms.searches.nelder_mead import nelder_mead_search
from nomadpy.algorithms.searches.simple import (
    latin_hypercube_search,
    model_search,
    speculative_search,
)
from nomadpy.algorithms.start import sample_only, start
from nomadpy.algorithms.state import State
from nomadpy.algorithms.stopping import iteration_stop, mesh_stop
from nomadpy.core.barrier import Success
from nomadpy.core.cache import Cache
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import NO_START, Step, Stop
from nomadpy.core.settings import Method


def mads(problem: Problem, method: Method, cache: Cache) -> Step[Stop]:
    rng = np.random.default_rng(method.seed)
    if method.lh_eval:
        return (yield from sample_only(problem, method, rng))
    state = yield from start(problem, method, cache, rng)
    if state is None:
        return NO_START
    failures = 0
    while not (stop := iteration_stop(state, failures)):
        was_exhausted = state.mesh.is_exhausted(state.best.x)
        yield from _iterate(state)
        failures = failures + 1 if state.success is Success.NONE else 0
        if stop := mesh_stop(state, was_exhausted):
            break
    return stop


def _iterate(state: State) -> Step[None]:
    method = state.method
    searches: list[tuple[bool, Callable[[State], Step[None]]]] = [
        (method.speculative_search and state.success is Success.FULL, speculative_search),
        (method.quad_model_search, model_search),
        (method.lh_search[1] > 0, latin_hypercube_search),
        (method.nm_search, nelder_mead_search),
        (True, poll),
    ]
    state.iteration += 1
    state.success = Success.NONE
    for enabled, step in searches:
        if enabled and state.success is not Success.FULL:
            yield from step(state)
    state.barrier.end_iteration(state.success)
    if state.success is Success.NONE:
        state.mesh.refine()
    elif state.success is Success.FULL and state.last_step is not None:
        state.mesh.enlarge(state.last_step)
