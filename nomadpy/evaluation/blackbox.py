"""What an executor needs of a blackbox, and the blackbox that is a Python function."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Failure, Outcome, outcome_of
from nomadpy.core.numbers import exact_text
from nomadpy.core.problem import OutputType

Function = Callable[[Vector], ArrayLike]


@dataclass(frozen=True, slots=True, eq=False)
class Job:
    """`may_cut_short`: phase one is over, so a violated EB constraint makes other outputs moot."""

    tag: int
    point: Vector
    may_cut_short: bool = False


class Blackbox:
    def evaluate(self, job: Job) -> Outcome:
        raise NotImplementedError

    def close(self) -> None:
        """End any call in progress and clean up."""


class Retrying(Blackbox):
    def __init__(self, blackbox: Blackbox, retries: int) -> None:
        self._blackbox = blackbox
        self._retries = retries

    def evaluate(self, job: Job) -> Outcome:
        for _ in range(self._retries):
            if (outcome := self._blackbox.evaluate(job)).failure is None:
                return outcome
        return self._blackbox.evaluate(job)

    def close(self) -> None:
        self._blackbox.close()


class FunctionBlackbox(Blackbox):
    def __init__(self, function: Function, types: tuple[OutputType, ...]) -> None:
        self._function = function
        self._types = types

    def evaluate(self, job: Job) -> Outcome:
        try:
            returned = self._function(job.point.copy())
        except Exception as error:
            return Outcome((), "", Failure.CRASH, repr(error), traceback.format_exc().rstrip())
        try:
            values = _flatten(returned)
        except (TypeError, ValueError):
            return Outcome(
                (), "", Failure.BAD_OUTPUT, f"it returned {returned!r:.200}, not numbers"
            )
        text = " ".join(map(exact_text, values))
        if len(values) != len(self._types):
            reason = (
                f"BB_OUTPUT_TYPE declares {len(self._types)} outputs, "
                f"but {len(values)} numbers were returned"
            )
            return Outcome((), text, Failure.BAD_OUTPUT, reason)
        return outcome_of(values, text, self._types)


def _flatten(returned: object) -> list[float]:
    """Accepts a number, a sequence, or a mix such as `f, constraint_array`."""
    if isinstance(returned, float):
        return [float(returned)]
    if isinstance(returned, list | tuple):
        return [value for part in returned for value in _flatten(part)]
    values: list[float] = np.asarray(returned, dtype=float).ravel().tolist()
    return values
