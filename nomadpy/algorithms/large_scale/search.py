"""The leading search of a problem with many variables."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.base.metric import Metric
from nomadpy.algorithms.exploration.box import Box
from nomadpy.algorithms.exploration.terrain import Terrain
from nomadpy.algorithms.large_scale import constants as c
from nomadpy.algorithms.large_scale.descent import SlopeDescent
from nomadpy.algorithms.large_scale.slopes import Slopes
from nomadpy.algorithms.searches.portfolio import Turn
from nomadpy.algorithms.trust_region.initial_sample import first_steps
from nomadpy.algorithms.trust_region.output_kinds import OutputKinds
from nomadpy.core.arrays import Mask
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import Step
from nomadpy.core.settings import MANY_VARIABLES, Method


def affords_quadratics(problem: Problem) -> bool:
    n, outputs = problem.space.dimension, 1 + len(problem.constraint_indices)
    return n <= c.MOST_QUADRATIC and outputs * n * n <= c.MOST_CURVATURES


def begins_on_slopes(problem: Problem, start: Evaluation | None = None) -> bool:
    """A composite objective has its curvature after as few calls, and a grid has no slopes."""
    space = problem.space
    prefers_quadratics = bool(start and start.composite) or space.granular.mean() > 0.5
    is_large = space.dimension >= MANY_VARIABLES
    return is_large and not (prefers_quadratics and affords_quadratics(problem))


def hands_over_to_psd_mads(problem: Problem, method: Method) -> bool:
    """Even a poll's directions are n² numbers."""
    is_plain = not (
        problem.is_multiobjective or problem.kinds.categorical.any() or problem.is_noisy
    )
    is_default = (
        method.algorithm == "MADS" and method.quad_model_search and not method.uses_surrogate
    )
    return is_plain and is_default and problem.space.dimension > c.MOST_VARIABLES


class LargeScaleSearch:
    """Descends on slopes. `successor` makes the search on quadratic models, for what is left."""

    def __init__(self, evaluator: Evaluator, metric: Metric, successor: Callable[[], Turn]) -> None:
        self._evaluator = evaluator
        self._metric = metric
        self._successor = successor if affords_quadratics(evaluator.problem) else None
        self._outputs = OutputKinds(evaluator.problem)
        self._outputs.observe(evaluator.best)
        space, x = evaluator.space, evaluator.best.x
        self._unit = np.abs(first_steps(space, evaluator.method, evaluator.mesh, x))
        self._is_sound = True  # until a descent's arithmetic breaks down
        self._turns = self._plan()

    def turn(self) -> Step[None]:
        """Goes on until there is a better point, or a poll is the better bet."""
        evaluator, best, known = self._evaluator, self._evaluator.best, len(self._evaluator.cache)
        for _ in range(c.MOST_SETBACKS + c.RECENT):
            yield from next(self._turns)
            if evaluator.best is not best or len(evaluator.cache) == known:
                return

    def _plan(self) -> Iterator[Step[None]]:
        evaluator, method = self._evaluator, self._evaluator.method
        box = Box(evaluator, self._unit)
        terrain = Terrain(evaluator, box)
        if self._successor and method.restarts and method.global_search and box.is_bounded:
            yield terrain.probe()
        if not terrain.is_rugged:
            yield from self._descend(evaluator.best, c.FIRST_DIFFERENCE)
        if self._successor:
            turn = self._successor()
            while True:
                yield turn()
        while True:
            best = evaluator.context.diagnostics.converged = evaluator.best
            if method.restarts:
                yield from self._descend(best, 10 ** evaluator.rng.uniform(*c.COARSE))
            if method.restarts and method.global_search:
                yield from self._descend_after_jump()
            yield self._rest()
            if evaluator.best.gain_over(best) > c.NEGLIGIBLE * abs(best.level):
                yield from self._descend(evaluator.best, c.FIRST_DIFFERENCE)

    def _rest(self) -> Step[None]:
        yield from ()

    def _descend_after_jump(self) -> Iterator[Step[None]]:
        evaluator, rng, best = self._evaluator, self._evaluator.rng, self._evaluator.best
        moves = rng.random(len(best.x)) < 10 ** rng.uniform(*c.JUMPING)
        jump = moves * self._unit * 10 ** rng.uniform(*c.JUMP) * rng.standard_normal(len(best.x))
        x = evaluator.mesh.project(best.x, best.x + jump)

        def evaluate() -> Step[None]:
            yield from evaluator.evaluate([x], "jump", best.x)

        yield evaluate()
        if (found := evaluator.cache.get(x)) and self._outputs.is_usable(found):
            yield from self._descend(found, c.FIRST_DIFFERENCE)

    def _descend(self, start: Evaluation, difference: float) -> Iterator[Step[None]]:
        """In all variables at once; or in blocks of them, until a sweep gains nothing."""
        evaluator, n = self._evaluator, len(start.x)
        if n <= (c.MOST_IF_CONSTRAINED if len(start.constraints) else c.MOST_AT_ONCE):
            yield from self._iterations(self._descent(start, np.ones(n, dtype=bool), difference))
            return
        count, first = math.ceil(n / c.BLOCK), start
        evaluator.context.diagnostics.notify(
            f"{n} variables are too many for one model: the search takes {count} subspaces in turn"
        )
        for sweep in itertools.count():
            before = start
            # Neighbours in the list often belong together, but not always.
            order = (
                evaluator.rng.permutation(n)
                if sweep % 2
                else np.roll(range(n), sweep * c.BLOCK // 3)
            )
            for block in np.array_split(order, count):
                descent = self._descent(start, np.isin(range(n), block), difference)
                yield from self._iterations(descent, c.BLOCK_ITERATIONS)
                start = descent.center
            if start.gain_over(before) <= c.NEGLIGIBLE * abs(first.level - start.level):
                return

    def _descent(self, start: Evaluation, variables: Mask, difference: float) -> SlopeDescent:
        slopes = Slopes(self._evaluator, self._outputs, variables, self._unit[variables])
        return SlopeDescent(self._evaluator, slopes, start, difference)

    def _iterations(self, descent: SlopeDescent, most: float = math.inf) -> Iterator[Step[None]]:
        count, self._is_sound = 0, True
        while self._is_sound and count < most and not descent.has_ended:
            if self._successor and descent.failing >= c.MOST_FAILING:
                return  # the edge of a failing region, which the successor can follow
            count += 1
            yield self._iterate(descent)

    def _iterate(self, descent: SlopeDescent) -> Step[None]:
        self._is_sound = False
        with contextlib.suppress(np.linalg.LinAlgError):
            yield from descent.advance()
            self._is_sound = True
        size = float(np.abs(descent.last_step).max())
        if 0 < size < math.inf:
            self._metric.axes = np.diag(
                np.maximum(min(size, 1.0) * self._unit, self._evaluator.space.granularity)
            )
