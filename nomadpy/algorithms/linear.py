"""Running a method so that the blackbox never sees a point that breaks a linear constraint."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from nomadpy.algorithms.subspace import Subspace
from nomadpy.core.arrays import Vector
from nomadpy.core.cache import Cache
from nomadpy.core.evaluation import Evaluation, Failure, Outcome, judge
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import Candidate, Context, Step, Stop
from nomadpy.core.settings import Method

Run = Callable[[Problem, Method, Context], Step[Stop]]
_FIRST_PHASE_IN_GRADIENTS = 50
_OUTSIDE = Outcome(failure=Failure.REJECTED, reason="it breaks a linear constraint")


def within_linear_constraints(
    problem: Problem, method: Method, context: Context, run: Run
) -> Step[Stop]:
    """SVD_BN has two phases: the first finds out which bounds are active, for BN to choose by."""
    name, best = (
        method.linear_converter,
        min(context.cache, key=lambda each: each.rank, default=None),
    )
    center = best.x if best else problem.starts[0][problem.free]
    if name == "SVD_BN" and len(problem.linear_equalities):
        first = _Translation(problem, replace(method, restarts=False), context, "SVD", center)
        stop = yield from first.run(run, _FIRST_PHASE_IN_GRADIENTS)
        if stop is not None and stop.code != "CONVERGED":
            return stop
        center = min(context.cache, key=lambda each: each.rank).x
        method = replace(method, lh_search=(0, method.lh_search[1]))
    stop = yield from _Translation(problem, method, context, name.removeprefix("SVD_"), center).run(
        run
    )
    assert stop is not None
    return stop


class _Translation:
    """Stands between a method that moves in z and a driver that knows only x."""

    def __init__(
        self, problem: Problem, method: Method, outer: Context, name: str, center: Vector
    ) -> None:
        self._subspace = subspace = Subspace(problem, method, name, center)
        self._outer = outer
        self._inner = Context(Cache(), width=outer.width, is_width_fixed=outer.is_width_fixed)
        self._xs: dict[bytes, Vector] = {}  # for the z that stand for a given x, exactly
        self._asked: dict[bytes, list[Candidate]] = {}  # by x
        self._answers: deque[Evaluation] = deque()
        for known in outer.cache:
            self._inner.cache.add(replace(known, x=self._z_for(known.x)))
        starts = tuple(self._z_for(point[problem.free]) for point in problem.starts)
        self._problem = replace(subspace.problem, starts=starts)

    def run(self, run: Run, gradients: float = np.inf) -> Step[Stop | None]:
        """None if it has made so many gradients' worth of calls."""
        steps, inner, outer = (
            run(self._problem, self._subspace.method, self._inner),
            self._inner,
            self._outer,
        )
        end = len(outer.cache) + gradients * (self._problem.dimension + 1)
        while len(outer.cache) < end:
            inner.width = outer.width
            inner.pending = {
                each.x.tobytes(): each for key in outer.pending for each in self._asked.get(key, ())
            }
            try:
                request = steps.send(self._answers.popleft() if self._answers else None)
            except StopIteration as ending:
                return ending.value
            if news := (yield () if self._answers else self._translated(request)):
                self._hear(news)
        return None

    def _z_for(self, x: Vector) -> Vector:
        z = self._subspace.to_z(x)
        self._xs[z.tobytes()] = x
        return z

    def _translated(self, request: Iterable[Candidate]) -> Iterator[Candidate]:
        for candidate in request:
            z = candidate.x
            x = self._xs.get(z.tobytes(), self._subspace.to_x(z))
            if x is None:
                self._answers.append(judge(self._problem, z, _OUTSIDE, -1, candidate.origin))
                return
            self._xs[z.tobytes()] = x
            self._asked.setdefault(x.tobytes(), []).append(candidate)
            yield Candidate(x, candidate.origin)

    def _hear(self, news: Evaluation) -> None:
        zs = {each.x.tobytes(): each.x for each in self._asked.pop(news.x.tobytes(), ())}
        for z in zs.values() or [self._z_for(news.x)]:
            if (evaluation := self._inner.cache.get(z)) is None:
                self._inner.cache.add(evaluation := replace(news, x=z))
            self._answers.append(evaluation)
