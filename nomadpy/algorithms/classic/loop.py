"""The iteration loop of the methods that have a step size instead of a mesh."""

from collections.abc import Callable

from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.base.stopping import iteration_stop, mesh_stop
from nomadpy.algorithms.mads.mesh import finest_step
from nomadpy.core.protocol import Step, Stop

# By judgement.
SMALLEST_SIZE = 1e-12  # in first frames: a method ends there
_MOST_STALLED_ITERATIONS = 100  # in a row without a new point: the method is cycling


def iterate(state: State, iteration: Callable[[], Step[float]]) -> Step[Stop]:
    """`iteration` returns its step size, in first frames. The frame follows that size."""
    failures, stalled, shown = 0, 0, 1.0
    while not (stop := iteration_stop(state.evaluator, failures)):
        state.iteration.begin()
        known = len(state.evaluator.cache)
        size = yield from iteration()
        stalled = stalled + 1 if len(state.evaluator.cache) == known else 0
        state.barrier.end_iteration(state.iteration.success)
        failures = 0 if state.iteration.success else failures + 1
        first = state.mesh.first_frame_size
        finest = finest_step(state.best.x, first, SMALLEST_SIZE)
        smallest = min(SMALLEST_SIZE, (finest / first).min())
        if not 0.5 < size / shown < 2:  # off by a rung of the mesh
            state.mesh.set_frame(max(size, smallest) * first)
            shown = max(size, smallest)
        is_exhausted = not size > smallest or stalled > _MOST_STALLED_ITERATIONS
        if stop := mesh_stop(state.evaluator, is_exhausted):
            break
    return stop
