"""Running a method in other variables z, between a driver that knows only x and that method."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Protocol

from nomadpy.core.arrays import Vector
from nomadpy.core.cache import Cache
from nomadpy.core.evaluation import Evaluation, Failure, Outcome, judge
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import NEIGHBORS, Candidate, Context, Step, Stop
from nomadpy.core.settings import Method

Run = Callable[[Problem, Method, Context], Step[Stop]]
_OUTSIDE = Outcome(failure=Failure.REJECTED, reason="it breaks a known constraint")


class Transform(Protocol):
    """A change of variables, with the problem and the method as they are in z."""

    problem: Problem
    method: Method

    def to_x(self, z: Vector) -> Vector | None:
        """None if the blackbox must not see the point."""

    def to_z(self, x: Vector) -> Vector | None:
        """None if no z stands for the point."""


class TransformedRun:
    def __init__(
        self,
        variables: Transform,
        outer: Context,
        run: Run,
        starts: Sequence[Vector],
        known: Iterable[Evaluation],
    ) -> None:
        self._variables = variables
        self._outer = outer
        self._inner = Context(Cache(), width=outer.width, diagnostics=outer.diagnostics)
        self._inner.is_width_fixed = outer.is_width_fixed
        self._xs: dict[bytes, Vector] = {}  # so that a z gives back its x exactly
        self._asked: dict[bytes, list[Candidate]] = {}  # by the key in x
        self._answers: deque[Evaluation] = deque()
        for evaluation in known:
            self._hear(evaluation)
        self._answers.clear()
        zs = [z for x in starts if (z := self._z_for(x)) is not None]
        self._problem = replace(variables.problem, starts=tuple(map(variables.problem.point, zs)))
        self._steps = run(self._problem, variables.method, self._inner)

    def advance(
        self, calls: float, watch: Callable[[Evaluation], object] | None = None
    ) -> Step[Stop | None]:
        """Until the method ends or, with None as the result, has made so many more calls."""
        inner, outer = self._inner, self._outer
        end = len(outer.cache) + calls
        while len(outer.cache) < end:
            inner.width = outer.width
            asked = (each for key in outer.pending for each in self._asked.get(key, ()))
            inner.pending = {each.key: each for each in asked}
            try:
                request = self._steps.send(self._answers.popleft() if self._answers else None)
            except StopIteration as stopped:
                return stopped.value
            if result := (yield self._translated(request)):
                self._hear(result)
                if watch and not result.side:
                    watch(result)
        return None

    def finish(self) -> Step[Stop]:
        stop = yield from self.advance(float("inf"))
        assert stop is not None
        return stop

    def _z_for(self, x: Vector) -> Vector | None:
        if (z := self._variables.to_z(x)) is not None:
            self._xs[z.tobytes()] = x
        return z

    def _translated(self, request: Iterable[Candidate]) -> Iterator[Candidate]:
        for candidate in request:
            z = candidate.x
            x = self._xs[z.tobytes()] if z.tobytes() in self._xs else self._variables.to_x(z)
            if x is None:
                refusal = judge(self._problem, z, _OUTSIDE, -1, candidate.origin)
                self._remember(
                    replace(refusal, side=candidate.side, repeat=candidate.repeat),
                    keep=bool(candidate.side),
                )
                return
            self._xs[z.tobytes()] = x
            outer = Candidate(x, candidate.origin, side=candidate.side, repeat=candidate.repeat)
            self._asked.setdefault(outer.key, []).append(candidate)
            yield outer

    def _hear(self, result: Evaluation) -> None:
        asked = self._asked.pop(result.key, ())
        zs = list({each.key: each.x for each in asked}.values())
        if not zs and result.side != NEIGHBORS and (z := self._z_for(result.x)) is not None:
            zs = [z]
        for z in zs:
            known = self._inner.cache_for(result.side).get(z, result.repeat)
            self._remember(known or replace(result, x=z))

    def _remember(self, evaluation: Evaluation, keep: bool = True) -> None:
        cache = self._inner.cache_for(evaluation.side)
        if keep and cache.get(evaluation.x, evaluation.repeat) is None:
            cache.add(evaluation)
        self._answers.append(evaluation)
