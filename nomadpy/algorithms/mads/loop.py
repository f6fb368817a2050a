"""Mesh adaptive direct search: search, poll, update."""

from dataclasses import replace

from nomadpy.algorithms.base.concurrency import interleave
from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.base.stopping import CONVERGENCE, iteration_stop, mesh_stop
from nomadpy.algorithms.base.surrogate import descend_on_surrogate
from nomadpy.algorithms.exploration.search import GlobalSearch
from nomadpy.algorithms.large_scale.search import (
    LargeScaleSearch,
    affords_quadratics,
    begins_on_slopes,
)
from nomadpy.algorithms.mads.poll import poll, surrogate_search
from nomadpy.algorithms.searches.cma_es import CmaSearch
from nomadpy.algorithms.searches.nelder_mead import NelderMeadSearch
from nomadpy.algorithms.searches.portfolio import Portfolio, Turn
from nomadpy.algorithms.searches.simple import latin_hypercube_search, speculative_search
from nomadpy.algorithms.searches.trust_region import TrustRegionSearch
from nomadpy.algorithms.searches.vns import VnsSearch
from nomadpy.core.barrier import Success
from nomadpy.core.protocol import Step, Stop
from nomadpy.core.settings import MANY_VARIABLES

# All by judgement.
# A small grid runs out of points; this many iterations without a new one end the restarts.
_MOST_STALLED_ITERATIONS = 30
# The mesh may move several rungs at once, to catch up with the scale that the searches work at.
# It does so while the trust region spans fewer, or more, frames than these.
_MOST_RUNGS, _FEWEST_FRAMES, _MOST_FRAMES = 6, 0.1, 10
# Successes with less than this relative gain, before the barrier is tightened, and before they
# count as failures.
_LEAST_GAIN, _PATIENCE, _MOST_IDLE_SUCCESSES = 1e-4, 5, 30
# With many variables, polls could go on for days with relative gains under this.
_CREEP = 1e-9
# The workers that one descent can use: so many for each variable, and at least so many.
_WORKERS_PER_VARIABLE, _LEAST_WORKERS = 4, 16
# In first steps: the scales of the first extra descents, and the range of log10 of the others'.
_FIRST_SCALES, _LOG_SCALES = (4.0, 0.25), (-1.5, 1.2)
_SURROGATE_GRADIENTS = 100  # the default budget on the surrogate, in simplex gradients


def mads(state: State) -> Step[Stop]:
    """Workers beyond what one descent can use descend at other scales, and then explore."""
    width, dimension, method = state.evaluator.width, state.problem.space.dimension, state.method
    if method.surrogate_first:
        yield from _start_from_surrogate_optimum(state)
        state = replace(state, first_center=state.best)
    count = width // max(_WORKERS_PER_VARIABLE * dimension, _LEAST_WORKERS)
    can_split = method.quad_model_search and state.evaluator.context.is_width_fixed
    if count < 2 or method.uses_surrogate or not (can_split and affords_quadratics(state.problem)):
        return (yield from Mads(state).run())
    parts = [state.with_workers(width // count + (i < width % count)) for i in range(count)]
    scales = [*_FIRST_SCALES, *10 ** state.evaluator.rng.uniform(*_LOG_SCALES, count)]
    rivals = [_descents(part, scale) for part, scale in zip(parts[1:], scales, strict=False)]
    return (yield from interleave(state.evaluator.context, [Mads(parts[0]).run(), *rivals]))


def _start_from_surrogate_optimum(state: State) -> Step[None]:
    calls = state.method.max_surrogate_eval_optimization or _SURROGATE_GRADIENTS * (
        len(state.best.x) + 1
    )
    x = yield from descend_on_surrogate(state, state.best.x, lambda inner: Mads(inner).run(), calls)
    yield from state.evaluator.evaluate([x], "surrogate optimum", state.best.x)


def _descents(part: State, scale: float) -> Step[Stop]:
    search = _model_search(part, scale, is_leader=False)
    while True:
        known = len(part.evaluator.cache)
        yield from search.turn()
        if len(part.evaluator.cache) == known:  # idle for now, but the others must go on
            yield from part.evaluator.next_result([], "")


def _leader(state: State) -> Turn:
    if not begins_on_slopes(state.problem, state.best):
        return _model_search(state).turn

    def successor() -> Turn:
        return _model_search(replace(state, first_center=state.best)).turn

    return LargeScaleSearch(state.evaluator, state.metric, successor).turn


def _model_search(
    state: State, scale: float = 1.0, is_leader: bool = True
) -> TrustRegionSearch | GlobalSearch:
    local = TrustRegionSearch(state.evaluator, state.metric, state.first_center, scale)
    is_global = state.method.restarts and state.method.global_search
    return GlobalSearch(state.evaluator, local, is_leader) if is_global else local


class Mads:
    def __init__(self, state: State) -> None:
        self._state = state
        method = state.method
        rivals = ((method.cma_search, CmaSearch), (method.nm_search, NelderMeadSearch))
        turns = [_leader(state)] if method.quad_model_search else []
        turns += [kind(state.evaluator, state.metric).turn for on, kind in rivals if on]
        self._portfolio = Portfolio(state.evaluator, turns)
        self._vns = VnsSearch(state) if method.vns_mads_search else None
        self._may_speculate = False
        self._idle_successes = 0

    def run(self) -> Step[Stop]:
        state, failures, stalled = self._state, 0, 0
        while not (stop := iteration_stop(state.evaluator, failures)):
            was_exhausted, known = state.mesh.is_exhausted(state.best.x), len(state.evaluator.cache)
            yield from self.iterate()
            failures = failures + 1 if state.iteration.success is Success.NONE else 0
            stalled = stalled + 1 if len(state.evaluator.cache) == known else 0
            stop = mesh_stop(state.evaluator, was_exhausted)
            converged = stop in CONVERGENCE
            if converged and state.method.restarts and stalled < _MOST_STALLED_ITERATIONS:
                state.evaluator.context.diagnostics.converged = state.best
                state.mesh.reset()
            elif stop and not (converged and self._portfolio.is_gaining):
                break
        return stop

    def iterate(self) -> Step[None]:
        state, method, iteration = self._state, self._state.method, self._state.iteration
        iteration.begin()
        best, frames = state.best, (state.mesh.frame_size / state.mesh.first_frame_size).max()
        state.barrier.least_gain = method.sufficient_decrease * frames**2
        if self._may_speculate:
            yield from speculative_search(state.evaluator)
        self._may_speculate = method.speculative_search and self._has_succeeded
        if method.eval_queue_sort == "SURROGATE" and self._portfolio and not self._has_succeeded:
            yield from surrogate_search(state)
        if method.lh_search[1] and not self._has_succeeded:
            yield from latin_hypercube_search(state.evaluator, state.centers[0].x)
        if not self._has_succeeded:
            yield from self._portfolio.search()
        if self._vns and not self._has_succeeded:
            yield from self._vns.search()
            if self._has_succeeded:
                self._portfolio.give_way_to_leader()
        is_parallel = state.evaluator.width > 1
        if is_parallel and not iteration.success and state.best.gain_over(best) > 0:
            iteration.success = Success.PARTIAL  # another descent has found a better point
        # A search that closes in on feasibility is succeeding, even if the objective rises.
        closing_in = iteration.success is Success.PARTIAL and state.best is not best
        if not self._has_succeeded and not closing_in:
            yield from poll(state)
            self._may_speculate = method.speculative_search and self._has_succeeded
        if self._portfolio:
            self._hasten_barrier(state.best.gain_over(best) > _LEAST_GAIN * abs(best.level))
        is_creeping = state.best.feasible and state.best.gain_over(best) < _CREEP * abs(best.level)
        if self._portfolio and is_creeping and len(best.x) >= MANY_VARIABLES:
            iteration.success = Success.NONE
        self._update()

    def _hasten_barrier(self, has_gained: bool) -> None:
        """Infeasible incumbents can succeed by tiny steps for ever, while the best point stands."""
        state = self._state
        if has_gained:
            self._idle_successes = 0
        if has_gained or state.iteration.success is Success.NONE:
            return
        self._idle_successes += 1
        if self._idle_successes <= _PATIENCE:
            return
        state.barrier.tighten()
        if not state.best.feasible and self._idle_successes > _MOST_IDLE_SUCCESSES:
            state.iteration.success = Success.NONE  # the violation is as low as it gets here
        elif not state.best.feasible and state.iteration.success is Success.PARTIAL:
            state.mesh.enlarge(state.mesh.frame_size)

    @property
    def _has_succeeded(self) -> bool:
        return self._state.iteration.success is Success.FULL

    def _update(self) -> None:
        state, mesh = self._state, self._state.mesh
        state.barrier.end_iteration(state.iteration.success)
        if state.iteration.success is Success.FULL and state.iteration.last_step is not None:
            mesh.enlarge(state.iteration.last_step)
            for _ in range(_MOST_RUNGS - 1):
                if state.metric.frames_spanned() > _MOST_FRAMES:
                    mesh.enlarge(state.iteration.last_step)
        elif state.iteration.success is Success.NONE:
            mesh.refine()
            for _ in range(_MOST_RUNGS - 1):
                if state.metric.frames_spanned() < _FEWEST_FRAMES:
                    mesh.refine()
