"""Nelder-Mead, on a simplex that lives across iterations."""

import numpy as np

from nomadpy.algorithms.state import State
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step

_ORIGIN = "Nelder-Mead"
_STEPS_PER_VERTEX = 4  # in one turn


class NelderMeadSearch:
    def __init__(self, state: State) -> None:
        self._state = state
        self._simplex: list[Evaluation] = []

    def turn(self) -> Step[None]:
        """Reflect, expand and contract. Where the method would shrink, the poll takes over."""
        state = self._state
        if state.best not in self._simplex:
            yield from self._build_simplex()
        simplex = self._simplex
        for _ in range(_STEPS_PER_VERTEX * len(simplex)):
            simplex.sort(key=lambda vertex: vertex.rank)
            replacement = (yield from self._replacement_for_worst()) if len(simplex) > 1 else None
            if replacement is None or replacement in simplex:
                simplex.clear()
                return
            simplex[-1] = replacement

    def _build_simplex(self) -> Step[None]:
        state, best = self._state, self._state.best
        edges = state.search_axes(1.0).T
        edges *= state.rng.choice([-1.0, 1.0], (len(edges), 1))
        outside = (state.space.snap(best.x + edges) == best.x).all(axis=1)
        edges[outside] *= -1
        found = yield from state.evaluate(
            state.mesh.project(best.x, best.x + edges), _ORIGIN, best.x
        )
        self._simplex = list(dict.fromkeys([best, *found]))

    def _replacement_for_worst(self) -> Step[Evaluation | None]:
        simplex = self._simplex
        best, worst = simplex[0], simplex[-1]
        centroid = np.mean([vertex.x for vertex in simplex[:-1]], axis=0)
        # The coefficients of Gao and Han keep the method moving in higher dimensions.
        dimension = max(len(centroid), 2)
        expansion, contraction = 1 + 2 / dimension, 0.75 - 0.5 / dimension

        def trial(length: float) -> Step[Evaluation | None]:
            x = centroid + length * (centroid - worst.x)
            return self._state.evaluate_one(x, _ORIGIN, best.x)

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
