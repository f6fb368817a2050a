"""Nelder-Mead on its own."""

import numpy as np

from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.classic.loop import iterate
from nomadpy.algorithms.searches.nelder_mead import ORIGIN, first_simplex, replacement_for_worst
from nomadpy.core.protocol import Step, Stop


def nelder_mead(state: State) -> Step[Stop]:
    simplex = yield from first_simplex(state.evaluator, state.metric)

    def iteration() -> Step[float]:
        simplex.sort(key=lambda vertex: vertex.rank)
        best = simplex[0]
        if len(simplex) == 1:
            return 0.0
        replacement = yield from replacement_for_worst(state.evaluator, simplex)
        if replacement and replacement not in simplex:
            simplex[-1] = replacement
        else:
            halfway = np.array([(best.x + vertex.x) / 2 for vertex in simplex[1:]])
            points = state.mesh.project(best.x, halfway)
            found = yield from state.evaluator.evaluate(points, ORIGIN, best.x)
            shrunk = list(dict.fromkeys([best, *found]))
            simplex[:] = [best] if set(shrunk) == set(simplex) else shrunk
        spread = np.ptp([vertex.x for vertex in simplex], axis=0)
        return float((spread / state.mesh.first_frame_size).max())

    return (yield from iterate(state, iteration))
