"""The stopping rules that depend on iterations and on the mesh."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.core.arrays import Vector
from nomadpy.core.barrier import Success
from nomadpy.core.protocol import Stop
from nomadpy.text.numbers import exact_text

CONVERGED = Stop("CONVERGED", "Mesh minimum precision reached")
NO_PHASE_ONE_SOLUTION = Stop("PHASE_ONE_FAILED", "Phase one search did not return a feasible point")
UNBOUNDED = Stop("UNBOUNDED", "Max mesh index reached (the objective seems to have no minimum)")
CONVERGENCE = (CONVERGED, NO_PHASE_ONE_SOLUTION)  # the mesh cannot be refined


def iteration_stop(evaluator: Evaluator, failures_in_a_row: int) -> Stop | None:
    limit = evaluator.method.max_iterations
    if limit is not None and evaluator.iteration.number >= limit:
        return Stop.by_keyword("MAX_ITERATIONS", limit, "Maximum number of iterations reached")
    limit = evaluator.method.max_consecutive_failed_iterations
    if limit and failures_in_a_row >= limit:
        text = "Maximum number of consecutive failed iterations reached"
        return Stop.by_keyword("MAX_CONSECUTIVE_FAILED_ITERATIONS", limit, text)
    return None


def mesh_stop(evaluator: Evaluator, was_exhausted: bool) -> Stop | None:
    """`was_exhausted`: whether the iteration just ended ran on the finest mesh there is."""
    mesh, method = evaluator.mesh, evaluator.method
    if mesh.has_diverged(evaluator.best.x):
        return UNBOUNDED
    if evaluator.iteration.success is not Success.NONE:
        return None
    rules = (
        ("MIN_FRAME_SIZE", "Min frame size reached", mesh.frame_size, method.min_frame_size),
        ("MIN_MESH_SIZE", "Min mesh size reached", mesh.mesh_size, method.min_mesh_size),
    )
    for keyword, text, size, minimum in rules:
        given = ~np.isnan(minimum)
        reached = (size < minimum) | (size <= evaluator.space.granularity)
        if reached[given].all() and (size < minimum).any():
            return Stop.by_keyword(keyword, _as_typed(minimum), text)
    if not was_exhausted:
        return None
    return NO_PHASE_ONE_SOLUTION if evaluator.barrier.in_phase_one else CONVERGED


def _as_typed(sizes: Vector) -> str:
    words = ["-" if np.isnan(size) else exact_text(size) for size in sizes]
    return f"* {words[0]}" if len(set(words)) == 1 else f"( {' '.join(words)} )"
