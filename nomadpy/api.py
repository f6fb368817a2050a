"""The Python interface."""

import math
from dataclasses import dataclass, field

import numpy as np

from nomadpy import assembly
from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.core.protocol import Stop
from nomadpy.evaluation.blackbox import Function
from nomadpy.parameters.load import Source
from nomadpy.resume import load_for_run


@dataclass(frozen=True, eq=False)
class Call:
    """One blackbox call. `failure` is its cause, or None; f and h are infinite for a failure."""

    x: Vector
    outputs: tuple[float, ...]
    f: float
    h: float
    feasible: bool
    failure: str | None


@dataclass(frozen=True, eq=False)
class Result:
    """The best feasible point or, if `feasible` is false, the least infeasible one."""

    x: Vector
    f: float
    h: float
    feasible: bool
    evaluations: int
    stop_reason: str
    history: list[Call] = field(repr=False)


def optimize(parameters: Source, blackbox: Function | None = None) -> Result:
    """Minimize a blackbox.

    `parameters` is the path of a parameter file, or a mapping from keyword to value.
    `blackbox(x)` returns the outputs in BB_OUTPUT_TYPE order and replaces BB_EXE; a NaN or an
    exception fails that call only.

    Raises ParameterError for bad parameters, and RunError if the run cannot proceed.
    """
    loaded = load_for_run(parameters, needs_program=blackbox is None)
    progress, stop = assembly.run(loaded, blackbox)
    if stop.code == "SIGINT":
        raise KeyboardInterrupt
    return result_of(loaded.problem, progress, stop)


def result_of(problem: Problem, progress: Progress, stop: Stop) -> Result:
    history = [_call(problem, evaluation) for evaluation in progress.history]
    nothing = Call(np.full(problem.dimension, np.nan), (), math.inf, math.inf, False, None)
    best = _call(problem, progress.best) if progress.best else nothing
    return Result(best.x, best.f, best.h, best.feasible, progress.counted, stop.text, history)


def _call(problem: Problem, evaluation: Evaluation) -> Call:
    return Call(
        x=problem.point(evaluation.x),
        outputs=evaluation.outcome.outputs,
        f=evaluation.f,
        h=evaluation.h + evaluation.hard_violation,
        feasible=evaluation.feasible,
        failure=evaluation.failure.value if evaluation.failure else None,
    )
