"""Between an algorithm, which may ask for any point, and decks that hold only so many digits."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.cache import Cache
from nomadpy.core.evaluation import Evaluation, Failure, Outcome, judge
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import START_ORIGIN, Candidate, Context, Stop

NO_NEW_DECK = Stop("CONVERGED", "The steps are finer than the digits of the template's fields")
_OUTSIDE = Outcome(failure=Failure.REJECTED, reason="once rounded, it breaks a known constraint")
_PATIENCE_IN_GRADIENTS = 60  # to refine the mesh to its end and restart takes about 15


def as_asked(call: Evaluation, candidate: Candidate) -> Evaluation:
    is_same = call.key == candidate.key
    return call if is_same else replace(call, x=candidate.x, repeat=candidate.repeat)


class RoundedCalls:
    """Keeps the algorithm's `context`, which has each call at the point that it asked for."""

    def __init__(self, problem: Problem, made: Context, context: Context) -> None:
        """The algorithm is about to start, from the calls that were `made`."""
        assert problem.rounding is not None
        self._problem, self._rounding, self._context = problem, problem.rounding, context
        self._gradient = problem.space.dimension + 1
        self._calls: dict[tuple[str, bytes], Evaluation] = {}  # by side and deck
        self._sent: dict[tuple[str, bytes], bytes] = {}  # likewise: the key of the candidate
        self.has_put_off = False  # whether a candidate was neither started nor answered
        self._repeats = 0  # candidates in a row that gave no new deck
        context.cache, context.side_caches = Cache(), defaultdict(Cache)
        for cache in (made.cache, *made.side_caches.values()):
            for call in cache.in_order:
                self.hear(call, problem.point(call.x))
        for key, candidate in context.pending.items():
            point = self._rounding.written(problem.point(candidate.x))
            self._sent[candidate.side, self._rounding.deck(point)] = key

    @property
    def is_spinning(self) -> bool:
        return self._repeats > _PATIENCE_IN_GRADIENTS * self._gradient

    def hear(self, answer: Evaluation, point: Vector) -> None:
        """Of a call that was made at that point."""
        self._context.cache_for(answer.side).add(answer)
        self._calls[answer.side, self._rounding.deck(point)] = answer
        self._repeats = 0

    def resolve(self, candidate: Candidate) -> Vector | Evaluation | None:
        """The point to call, or an answer that needs no call, or None if it has to wait."""
        problem, wanted = self._problem, self._problem.point(candidate.x)
        point, pending = self._rounding.written(wanted), self._context.pending
        call: Evaluation | None
        deck = (candidate.side, self._rounding.deck(point))
        is_moved = candidate.origin != START_ORIGIN and not np.array_equal(point, wanted)
        if is_moved and self._rounding.breaks_a_limit(point):
            call = replace(judge(problem, candidate.x, _OUTSIDE, -1, ""), side=candidate.side)
        elif problem.is_noisy:  # one draw must not pass for two
            return point
        elif (call := self._calls.get(deck)) is None and self._sent.get(deck) not in pending:
            self._sent[deck] = candidate.key
            return point
        # Points for idle workers would otherwise be answered for ever, while results wait.
        if call is None or (pending and self._repeats > self._gradient):
            self.has_put_off = True
            return None
        answer = as_asked(call, candidate)
        self._context.cache_for(candidate.side).add(answer)
        self._repeats += 1
        return answer
