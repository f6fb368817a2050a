"""Sharing the evaluations among searches by their recent gain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.core.protocol import Step

Turn = Callable[[], Step[None]]

# By judgement: the calls between the searches' first turns; a rival's share of the calls, over
# the leader's; and its factors after a better and a worse turn than the leader's.
_HEAD_START_IN_GRADIENTS = 20
_FIRST_SHARE, _LEAST_SHARE, _MOST_SHARE = 0.2, 0.04, 4.0
_RAISE, _LOWER = 4.0, 0.5
_LATER_IF_COMPOSITE = 3  # only the leader sees what such an objective is made of


@dataclass
class _Member:
    turn: Turn
    share: float
    due: float  # its place in the queue: evaluations spent, each weighed by 1 / share
    gain_rate: float = 0.0


class Portfolio:
    """The first search leads, with a share of one. A rival's share rises when it does better."""

    def __init__(self, evaluator: Evaluator, turns: Sequence[Turn]) -> None:
        self._evaluator = evaluator
        head_start = _HEAD_START_IN_GRADIENTS * evaluator.round_size
        head_start *= _LATER_IF_COMPOSITE if evaluator.best.composite else 1
        self._members = [
            _Member(turn, _FIRST_SHARE if place else 1.0, place * head_start)
            for place, turn in enumerate(turns)
        ]

    def __len__(self) -> int:
        return len(self._members)

    @property
    def is_gaining(self) -> bool:
        """Whether the leader's last turn found a better point."""
        return bool(self._members) and self._members[0].gain_rate > 0

    def give_way_to_leader(self) -> None:
        """In a new basin, what the searches gained in the old one says nothing."""
        for member in self._members[1:]:
            member.due = max(member.due, self._members[0].due + self._evaluator.round_size)

    def search(self) -> Step[None]:
        if not self._members:
            return
        evaluator, leader = self._evaluator, self._members[0]
        member = min(self._members, key=lambda each: each.due)
        best, known = evaluator.best, len(evaluator.cache)
        yield from member.turn()
        spent = len(evaluator.cache) - known
        member.gain_rate = evaluator.best.gain_over(best) / max(spent, 1)
        if member is not leader:
            factor = _RAISE if member.gain_rate > leader.gain_rate else _LOWER
            member.share = min(max(member.share * factor, _LEAST_SHARE), _MOST_SHARE)
        member.due += max(spent, evaluator.round_size) / member.share
