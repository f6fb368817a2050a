"""Nelder-Mead steps on a simplex of cached points."""

import numpy as np

from nomadpy.algorithms.state import State
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step

_ORIGIN = "Nelder-Mead"


def nelder_mead_search(state: State) -> Step[None]:
    """Reflect, expand and contract; where the method would shrink, the poll takes over."""
    simplex = _cached_simplex(state)
    for _ in range(10 * len(simplex)):
        simplex.sort(key=lambda vertex: vertex.rank)
        replacement = yield from _replacement_for_worst(state, simplex)
        if replacement is None or replacement in simplex:
            return
        simplex[-1] = replacement


def _replacement_for_worst(state: State, simplex: list[Evaluation]) -> Step[Evaluation | None]:
    best, worst = simplex[0], simplex[-1]
    centroid = np.mean([vertex.x for vertex in simplex[:-1]], axis=0)
    # The coefficients of Gao and Han keep the method moving in higher dimensions.
    dimension = max(len(centroid), 2)
    expansion, contraction = 1 + 2 / dimension, 0.75 - 0.5 / dimension

    def trial(length: float) -> Step[Evaluation | None]:
        return state.evaluate_one(centroid + length * (centroid - worst.x), _ORIGIN, best.x)

    reflected = yield from trial(1.0)
    if reflected is None:
        return None
    if reflected.rank < best.rank:
        expanded = yield from trial(expansion)
        return expanded if expanded and expanded.rank < reflected.rank else reflected
    if reflected.rank < simplex[-2].rank:
        return reflected
    outside = reflected.rank < worst.rank
    contracted = yield from trial(contraction if outside else -contraction)
    to_beat = reflected if outside else worst
    return contracted if contracted and contracted.rank < to_beat.rank else None


def _cached_simplex(state: State) -> list[Evaluation]:
    """The best nearby points that are affinely independent; empty if there are too few."""
    best, frame, dimension = state.best, state.mesh.frame_size, state.space.dimension
    near = state.cache.nearest(best.x, frame, 8.0, 6 * dimension)
    simplex, edges = [best], np.empty((0, dimension))
    for vertex in sorted(near, key=lambda each: each.rank):
        edge = (vertex.x - best.x) / frame
        edge -= edges.T @ (edges @ edge)
        if (length := np.linalg.norm(edge)) > 0.01:
            simplex.append(vertex)
            edges = np.vstack([edges, edge / length])
            if len(edges) == dimension:
                return simplex
    return []
