"""Variable neighbourhood search (Le Digabel fig. 3.3): shake the best point, then descend."""

import numpy as np

from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.base.surrogate import descend_on_surrogate
from nomadpy.algorithms.mads.mesh import FRAMES_IN_RANGE
from nomadpy.algorithms.mads.poll import poll
from nomadpy.algorithms.searches.simple import speculative_search
from nomadpy.core.arrays import Vector
from nomadpy.core.barrier import Barrier, Success
from nomadpy.core.protocol import Step

_ORIGIN = "VNS"
_LARGEST_AMPLITUDE = 20  # which reaches from one bound to the other; the paper's ξ_max
# By judgement: a descent's budget in simplex gradients; the default VNS mesh's cells in a frame.
_DESCENT_IN_GRADIENTS, _CELLS = 30, 10


class VnsSearch:
    def __init__(self, state: State) -> None:
        self._state = state
        space, first = state.problem.space, state.mesh.first_frame_size
        size, default = state.method.vns_mesh_size, first / _CELLS
        self._mesh_size = np.maximum(np.where(np.isnan(size), default, size), space.granularity)
        lower, upper = space.bounds_near(state.best.x)
        span = np.where(np.isfinite(upper - lower), upper - lower, FRAMES_IN_RANGE * first)
        self._unit = np.maximum(span / _LARGEST_AMPLITUDE, self._mesh_size)
        self._amplitude = 1
        self._calls = 0
        self._seen = 0  # the size of the cache after the last search
        self._optima: list[Vector] = []

    def search(self) -> Step[None]:
        """Runs once the steps are as fine as its mesh, within its share or if nothing else can."""
        state, method, cache = self._state, self._state.method, self._state.evaluator.cache
        others_are_idle, self._seen = len(cache) == self._seen, len(cache)
        is_over_share = self._calls >= method.vns_mads_search * len(cache)
        is_over_share &= not (others_are_idle and method.restarts)
        region = state.metric.frames_spanned() * state.mesh.frame_size
        fineness = np.minimum(state.mesh.mesh_size, region)
        if is_over_share or (fineness > self._mesh_size * (1 + 1e-9)).any():
            return
        best, known = state.best, len(cache)
        self._optima.append(best.x)
        shaken = self._shaken(best.x)
        if method.vns_mads_search_with_surrogate:
            limit = _DESCENT_IN_GRADIENTS * state.evaluator.round_size
            shaken = yield from descend_on_surrogate(state, shaken, self._descend, limit)
        start = yield from state.evaluator.evaluate_one(shaken, _ORIGIN, best.x)
        if start and not start.outcome.failure and not method.vns_mads_search_with_surrogate:
            barrier = Barrier(state.method.h_max_0, state.problem)
            barrier.insert(start)
            yield from self._descend(state.nested(best.x, barrier, _ORIGIN))
        self._calls += len(cache) - known
        self._seen = len(cache)
        has_won = state.best is not best
        self._amplitude = 1 if has_won else self._amplitude % _LARGEST_AMPLITUDE + 1

    def _shaken(self, x: Vector) -> Vector:
        """A point of the VNS mesh (eq. 3.2) at the amplitude's distance, in the maximum norm."""
        space, rng = self._state.problem.space, self._state.evaluator.rng
        direction = rng.uniform(-1, 1, len(x))
        step = self._amplitude * self._unit * direction / np.abs(direction).max()
        step = np.round(step / self._mesh_size) * self._mesh_size
        outside = (x + step < space.lower) | (x + step > space.upper)
        return space.snap(x + np.where(outside, -step, step))

    def _descend(self, inner: State) -> Step[None]:
        """Poll until that fails on a mesh no coarser than the VNS mesh, or near a known optimum."""
        inner.mesh.set_frame(self._unit / 2)
        radius = inner.method.vns_descent_stop
        cache, iteration = inner.evaluator.cache, inner.iteration
        end = len(cache) + _DESCENT_IN_GRADIENTS * inner.evaluator.round_size
        while len(cache) < end:
            # The descent stop of eq. 3.3.
            if radius and np.abs(np.array(self._optima) - inner.best.x).max(axis=1).min() <= radius:
                return
            may_speculate = iteration.success is Success.FULL and inner.method.speculative_search
            iteration.success = Success.NONE
            if may_speculate:
                yield from speculative_search(inner.evaluator)
            if iteration.success is not Success.FULL:
                yield from poll(inner)
            inner.barrier.end_iteration(iteration.success)
            if iteration.success is Success.NONE:
                if (inner.mesh.frame_size <= self._mesh_size * (1 + 1e-9)).all():
                    break
                inner.mesh.refine()
        self._optima.append(inner.best.x)
