"""Nelder-Mead's steps, and a search whose simplex lives across iterations."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.base.metric import Metric
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step

ORIGIN = "Nelder-Mead"
_STEPS_PER_VERTEX = 4  # in one turn, by judgement


class NelderMeadSearch:
    def __init__(self, evaluator: Evaluator, metric: Metric) -> None:
        self._evaluator = evaluator
        self._metric = metric
        self._simplex: list[Evaluation] = []

    def turn(self) -> Step[None]:
        """Reflect, expand and contract. Where the method would shrink, the poll takes over."""
        evaluator = self._evaluator
        if evaluator.best not in self._simplex:
            self._simplex = yield from first_simplex(evaluator, self._metric)
        simplex = self._simplex
        for _ in range(_STEPS_PER_VERTEX * len(simplex)):
            simplex.sort(key=lambda vertex: vertex.rank)
            replacement = (
                (yield from replacement_for_worst(evaluator, simplex)) if len(simplex) > 1 else None
            )
            if replacement is None or replacement in simplex:
                simplex.clear()
                return
            simplex[-1] = replacement


def first_simplex(evaluator: Evaluator, metric: Metric) -> Step[list[Evaluation]]:
    best, edges = evaluator.best, metric.search_axes(1.0).T
    edges *= evaluator.rng.choice([-1.0, 1.0], (len(edges), 1))
    outside = (evaluator.space.snap(best.x + edges) == best.x).all(axis=1)
    edges[outside] *= -1
    found = yield from evaluator.evaluate(
        evaluator.mesh.project(best.x, best.x + edges), ORIGIN, best.x
    )
    return list(dict.fromkeys([best, *found]))


def replacement_for_worst(
    evaluator: Evaluator, simplex: list[Evaluation]
) -> Step[Evaluation | None]:
    """For a sorted simplex. None if it should shrink."""
    best, worst = simplex[0], simplex[-1]
    centroid = np.mean([vertex.x for vertex in simplex[:-1]], axis=0)
    # The coefficients of Gao and Han keep the method moving in higher dimensions.
    dimension = max(len(centroid), 2)
    expansion, contraction = 1 + 2 / dimension, 0.75 - 0.5 / dimension

    def trial(length: float) -> Step[Evaluation | None]:
        return evaluator.evaluate_one(centroid + length * (centroid - worst.x), ORIGIN, best.x)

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
