"""A call to be made, and a finished one as the journal keeps it."""

from dataclasses import dataclass

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation, Outcome, judge
from nomadpy.core.problem import Problem


@dataclass(frozen=True, slots=True, eq=False)
class Job:
    """`may_cut_short`: phase one is over, so a violated EB constraint makes other outputs moot."""

    tag: int
    point: Vector
    origin: str = ""
    may_cut_short: bool = False
    on_surrogate: bool = False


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
    on_surrogate: bool = False

    @classmethod
    def of(cls, evaluation: Evaluation, problem: Problem) -> "CallRecord":
        point = problem.point(evaluation.x)
        return cls(evaluation.tag, point, evaluation.outcome, evaluation.origin)

    def judged(self, problem: Problem) -> Evaluation:
        return judge(problem, self.point[problem.free], self.outcome, self.tag, self.origin)
