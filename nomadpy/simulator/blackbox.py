"""What an executor needs of a blackbox, and the blackbox that is a Python function."""

import math
import traceback
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Failure, Outcome, outcome_of
from nomadpy.core.problem import OutputType, Problem
from nomadpy.core.record import Job
from nomadpy.text.numbers import exact_text, read_printed

Function = Callable[[Vector], ArrayLike]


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
    def __init__(self, function: Function, problem: Problem) -> None:
        self._function = function
        self._problem = problem

    def evaluate(self, block: list[Job], worker: int) -> list[Outcome]:
        return [self._call(job) for job in block]

    def _call(self, job: Job) -> Outcome:
        try:
            returned = self._function(job.point * self._problem.kinds.scaling)
        except Exception as error:
            return Outcome((), "", Failure.CRASH, repr(error), traceback.format_exc().rstrip())
        return outcome_of_returned(returned, self._problem.printed)


def outcome_of_returned(returned: object, types: tuple[OutputType, ...]) -> Outcome:
    try:
        values = _flatten(returned)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        reason = f"it returned {returned!r:.200}, not real numbers"
        return Outcome((), "", Failure.BAD_OUTPUT, reason)
    if len(values) == 1 and math.isnan(values[0]):
        values *= len(types)
    text = " ".join(map(exact_text, values))
    if len(values) != len(types):
        reason = f"BB_OUTPUT_TYPE declares {len(types)} outputs, but {len(values)} numbers came"
        return Outcome((), text, Failure.BAD_OUTPUT, reason)
    return outcome_of(values, text, types)


def _flatten(returned: object) -> list[float]:
    """Accepts a number, a sequence, or a mix such as `f, constraint_array`."""
    if isinstance(returned, float):
        return [float(returned)]
    if isinstance(returned, list | tuple):
        return [value for part in returned for value in _flatten(part)]
    if returned is None:
        return [math.nan]
    if isinstance(returned, str | bytes | bytearray):
        word = returned if isinstance(returned, str) else returned.decode()
        if (value := read_printed(word.strip())) is None:
            raise ValueError(word)
        return [value]
    array = np.asanyarray(returned)
    # A cast to float would drop an imaginary part or a mask, and count a date's days.
    if array.dtype.kind not in "biufOSU":
        raise TypeError(array.dtype)
    if array.dtype.kind == "O" and not isinstance(returned, np.ndarray) and array.ndim == 0:
        return [float(array.item())]  # a Decimal, a Fraction, or the like
    if array.dtype.kind in "OSU" or hasattr(array, "mask"):
        return _flatten(array.tolist())  # with None for what is masked
    values: list[float] = np.asarray(array, dtype=float).ravel().tolist()
    return values
