"""The default method, on the problem as the cliffs known at one moment make it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from nomadpy.algorithms.disco.walls import Wall
from nomadpy.algorithms.transforms.transformed_run import Run
from nomadpy.core.cache import Cache
from nomadpy.core.cliffs import Cliffs, with_violation
from nomadpy.core.diagnostics import Diagnostics
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import OutputType, Problem
from nomadpy.core.protocol import Candidate, Context, Step, Stop
from nomadpy.core.settings import Method


class Descent:
    """`problem` holds the walls. Revealing points that no wall covers make one more PB output."""

    def __init__(
        self,
        problem: Problem,
        method: Method,
        outer: Context,
        run: Run,
        cliffs: Cliffs,
        walls: list[Wall],
    ) -> None:
        self.best: Evaluation | None = None  # as judged without the exclusion
        self.is_clear = False  # whether it keeps its distance, for all that this descent knows
        self.stop: Stop | None = None
        self.iterations = 0
        self._outer, self._cliffs, self._loose = outer, cliffs, cliffs.revealing
        for wall in walls:
            self._loose = self._loose[wall.height(self._loose) > wall.band]
        if len(self._loose):
            tolerances = np.append(problem.equality_tolerance, 0.0)
            outputs = (*problem.outputs, OutputType.PB)
            problem = replace(problem, outputs=outputs, equality_tolerance=tolerances)
        self._problem = problem
        self._leader: Evaluation | None = None
        # Its minima may be excluded later on, so they are not reported.
        diagnostics = Diagnostics(notices=outer.diagnostics.notices)
        self._inner = Context(Cache(), outer.pending, width=outer.width, diagnostics=diagnostics)
        self._inner.is_width_fixed = outer.is_width_fixed
        for call in outer.cache:
            self._seen(call)
        self._steps = run(problem, method, self._inner)
        self._request: Iterable[Candidate] = ()
        self._answers: list[Evaluation | None] = [None]

    def hear(self, results: Iterable[Evaluation]) -> None:
        self._answers += filter(None, map(self._seen, results))

    def advance(self) -> Step[None]:
        """Until one more result has come, or the method has stopped."""
        self._inner.width = self._outer.width
        answers, self._answers = self._answers or [None], []
        try:
            for answer in answers:
                self._request = self._steps.send(answer)
        except StopIteration as ending:
            self.stop = ending.value
            return
        finally:
            ours, theirs = self._inner.diagnostics, self._outer.diagnostics
            theirs.converged, theirs.responds = ours.converged, theirs.responds | ours.responds
        if result := (yield map(self._noted, self._request)):
            self.hear([result])

    def _noted(self, candidate: Candidate) -> Candidate:
        if candidate.frame:
            self.iterations = max(self.iterations, candidate.frame.iteration)
        return candidate

    def _seen(self, call: Evaluation) -> Evaluation | None:
        """The call as the method sees it; None if it is beyond a wall."""
        if known := self._inner.cache.get(call.x):
            return known
        if not self._problem.space.allows(call.x):
            return None
        seen, excess = call, 0.0
        if len(self._loose):
            excess = self._cliffs.excess(np.linalg.norm(self._loose - call.x, axis=1).min())
            constraints = np.append(call.constraints, np.nan if call.failure else excess)
            seen = replace(with_violation(self._problem, call, excess), constraints=constraints)
        self._inner.cache.add(seen)
        if not call.failure and (self._leader is None or seen.rank < self._leader.rank):
            self._leader, self.best, self.is_clear = seen, call, excess <= 0
        return seen
