"""What an executor needs of a blackbox, and the blackbox that is a Python function."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Failure, Outcome
from nomadpy.core.problem import Problem
from nomadpy.core.record import Job
from nomadpy.simulator.returned import outcome_of_returned
from nomadpy.simulator.seeds import call_seed


@dataclass(frozen=True)
class Seeded:
    """A function of the vector and the call's seed."""

    function: Callable[[Vector, int], object]


Function = Callable[[Vector], object] | Seeded


class Blackbox:
    """Several threads may call `evaluate` at once, each with a worker number of its own."""

    def evaluate(self, block: list[Job], worker: int) -> list[Outcome]:
        raise NotImplementedError

    def close(self) -> None:
        """End any call in progress and clean up."""


class Retrying(Blackbox):
    def __init__(self, blackbox: Blackbox, retries: int) -> None:
        self._blackbox = blackbox
        self._retries = retries

    def evaluate(self, block: list[Job], worker: int) -> list[Outcome]:
        outcomes = dict(zip(block, self._blackbox.evaluate(block, worker), strict=True))
        for _ in range(self._retries):
            if failed := [
                job for job in block if outcomes[job].failure not in (None, Failure.REJECTED)
            ]:
                outcomes.update(zip(failed, self._blackbox.evaluate(failed, worker), strict=True))
        return list(outcomes.values())

    def close(self) -> None:
        self._blackbox.close()


class BySide(Blackbox):
    """Sends each job to the program of its side."""

    def __init__(self, blackboxes: dict[str, Blackbox]) -> None:
        self._blackboxes = blackboxes

    def evaluate(self, block: list[Job], worker: int) -> list[Outcome]:
        outcomes: dict[Job, Outcome] = {}
        for side, blackbox in self._blackboxes.items():
            if jobs := [job for job in block if job.side == side]:
                outcomes.update(zip(jobs, blackbox.evaluate(jobs, worker), strict=True))
        return [outcomes[job] for job in block]

    def close(self) -> None:
        for blackbox in self._blackboxes.values():
            blackbox.close()


class FunctionBlackbox(Blackbox):
    def __init__(self, function: Function, problem: Problem, seed: int = 0) -> None:
        self._function = function
        self._seed = seed
        self._problem = problem

    def evaluate(self, block: list[Job], worker: int) -> list[Outcome]:
        return [self._call(job) for job in block]

    def _call(self, job: Job) -> Outcome:
        function, point = self._function, job.point * self._problem.kinds.scaling
        try:
            if isinstance(function, Seeded):
                returned = function.function(point, call_seed(self._problem, self._seed, job.tag))
            else:
                returned = function(point)
        except Exception as error:
            return Outcome((), "", Failure.CRASH, repr(error), traceback.format_exc().rstrip())
        return outcome_of_returned(returned, self._problem)
