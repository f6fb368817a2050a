"""A call to be made, and a finished one as the journal keeps it."""

from dataclasses import dataclass, replace

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation, Outcome, judge
from nomadpy.core.problem import Pairs, Problem
from nomadpy.core.protocol import NEIGHBORS
from nomadpy.core.statement import Units


@dataclass(frozen=True, slots=True)
class Standard:
    """The rank of the best call so far, with what a worker needs to rank its own call alike."""

    rank: tuple[bool, float, float, float]
    units: Units | None
    opposed: Pairs


@dataclass(frozen=True, slots=True, eq=False)
class Job:
    """`may_cut_short`: phase one is over, so a violated EB constraint makes other outputs moot."""

    tag: int
    point: Vector
    origin: str = ""
    may_cut_short: bool = False
    side: str = ""
    to_beat: Standard | None = None


@dataclass(frozen=True, slots=True, eq=False)
class CallRecord:
    """Times are on the run's clock, which counts over all its restarts."""

    tag: int
    point: Vector
    outcome: Outcome
    origin: str
    seconds: float = 0.0
    began: float = 0.0
    worker: int = 0
    block_size: int = 1
    closes_block: bool = True
    side: str = ""
    start: int = 0  # which of the journal's `start` records describes the problem that it was of
    applies: bool = True  # if not, it is no point of the present problem, and only counts

    @classmethod
    def of(cls, evaluation: Evaluation, problem: Problem) -> "CallRecord":
        point = problem.point(evaluation.x)
        return cls(evaluation.tag, point, evaluation.outcome, evaluation.origin)

    def counts(self, problem: Problem) -> bool:
        return self.judged(problem).counts

    def judged(self, problem: Problem) -> Evaluation:
        x = self.point[problem.free]
        if self.side == NEIGHBORS:  # its outputs are points, so there is nothing to judge
            return Evaluation(
                x, self.outcome, self.tag, self.origin, 0, x[:0], 0, 0, False, None, side=self.side
            )
        evaluation = judge(problem, x, self.outcome, self.tag, self.origin)
        return replace(evaluation, side=self.side) if self.side else evaluation
