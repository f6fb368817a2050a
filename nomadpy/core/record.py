"""A finished call, as the journal keeps it."""

from dataclasses import dataclass

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation, Outcome, judge
from nomadpy.core.problem import Problem


@dataclass(frozen=True, slots=True, eq=False)
class CallRecord:
    """`seconds` is the run's clock, over all its restarts, when the call ended."""

    tag: int
    point: Vector
    outcome: Outcome
    origin: str
    seconds: float

    @classmethod
    def of(cls, evaluation: Evaluation, problem: Problem, seconds: float) -> "CallRecord":
        point = problem.point(evaluation.x)
        return cls(evaluation.tag, point, evaluation.outcome, evaluation.origin, seconds)

    def judged(self, problem: Problem) -> Evaluation:
        return judge(problem, self.point[problem.free], self.outcome, self.tag, self.origin)
