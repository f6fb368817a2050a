"""How the present iteration is going."""

from dataclasses import dataclass

from nomadpy.core.arrays import Vector
from nomadpy.core.barrier import Success
from nomadpy.core.evaluation import Evaluation


@dataclass(eq=False)
class Iteration:
    """A method's loop begins and ends each one; its evaluator notes the successes in between."""

    number: int = 0
    success: Success = Success.NONE  # the best outcome so far
    last_step: Vector | None = None  # of the latest full success, in this iteration or before
    last_winner: Evaluation | None = None  # the point that it reached

    def begin(self) -> None:
        self.number, self.success = self.number + 1, Success.NONE

    def note(self, success: Success, evaluation: Evaluation, center: Vector) -> None:
        self.success = max(self.success, success)
        if success is Success.FULL:
            self.last_step, self.last_winner = evaluation.x - center, evaluation
