"""The Python interface."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from nomadpy.api.by_name import taking_a_vector
from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation, Failure
from nomadpy.core.long_vectors import CompactNamed, LongVector
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.core.protocol import Stop
from nomadpy.core.signature import variables_of
from nomadpy.output.noise import standard_error
from nomadpy.parameters.load import Source
from nomadpy.run import runner
from nomadpy.run.ask_tell import AskTellSession
from nomadpy.run.resume import load_for_run
from nomadpy.simulator.returned import outcome_of_returned
from nomadpy.text.errors import ParameterError


@dataclass(frozen=True, eq=False)
class Call:
    """One blackbox call. `failure` is its cause, or None; f and h are infinite for a failure.

    `f` has the sign of the user's objective. `variables` is x by name, and `named` the outputs
    that have a name.
    """

    x: Vector
    outputs: tuple[float, ...]
    f: float
    h: float
    feasible: bool
    failure: str | None
    variables: dict[str, float | str] = field(default_factory=dict, repr=False)
    named: dict[str, float | tuple[float, ...]] = field(default_factory=dict, repr=False)

    if not TYPE_CHECKING:  # which would take any attribute for one that exists

        def __getattribute__(self, name: str) -> Any:
            """Tuples and dictionaries are made when first read: a history may hold millions."""
            value = object.__getattribute__(self, name)
            if type(value) is LongVector:
                value = vars(self)[name] = tuple(value)
            elif type(value) is CompactNamed:
                value = vars(self)[name] = dict(value)
            elif type(value) is partial:
                value = vars(self)[name] = value()
            return value


@dataclass(frozen=True, eq=False)
class Result:
    """The best feasible point or, if `feasible` is false, the least infeasible one.

    With several objectives that is the best in the first one, and `front` holds the Pareto front.
    With NOISY, `f` and `named` are means of calls at x, and `standard_error` is that of f.
    """

    x: Vector
    f: float
    h: float
    feasible: bool
    evaluations: int
    stop_reason: str
    history: list[Call] = field(repr=False)
    front: list[Call] = field(default_factory=list, repr=False)
    variables: dict[str, float | str] = field(default_factory=dict, repr=False)
    named: dict[str, float | tuple[float, ...]] = field(default_factory=dict, repr=False)
    standard_error: float | None = field(default=None, repr=False)


def optimize(parameters: Source, blackbox: Callable[..., object] | None = None) -> Result:
    """Optimize a blackbox.

    `parameters` is the path of a parameter file, or a mapping from keyword to value.
    `blackbox` replaces BB_EXE. It gets the variables by name if its signature names them, or else
    the vector. It returns a mapping of outputs, or the outputs in order; a NaN or an exception
    fails that call only.

    Raises ParameterError for bad parameters, and RunError if the run cannot proceed.
    """
    loaded = load_for_run(parameters, needs_program=blackbox is None)
    function = None if blackbox is None else taking_a_vector(blackbox, loaded)
    problem, progress, stop = runner.run(loaded, function)
    if stop.code == "SIGINT":
        raise KeyboardInterrupt
    return result_of(problem, progress, stop)


class AskTell:
    """An optimization whose points you evaluate yourself, in any order.

    With a parameter file or a JOURNAL_FILE, the state is the journal, which other processes and
    `nomadpy ask` and `tell` can share.
    """

    def __init__(self, parameters: Source) -> None:
        self._parameters = load_for_run(
            parameters, ["RESUME yes"] * (not isinstance(parameters, Mapping)), needs_program=False
        )
        self._parameters.announce()
        self._session = AskTellSession(self._parameters)

    def ask(self, n: int = 1) -> dict[int, Vector]:
        """Up to n points by id; fewer if the run is over or needs some results first."""
        return {
            job.tag: job.point * self._parameters.problem.kinds.scaling
            for job in self._session.ask(n)
        }

    def tell(self, id: int, outputs: ArrayLike | Mapping[str, object]) -> None:
        """Record a point's outputs, by name or in their order; a NaN marks a failure."""
        outcome = outcome_of_returned(outputs, self._parameters.problem)
        if outcome.failure is Failure.BAD_OUTPUT:
            raise ParameterError(outcome.reason)
        self._session.tell(id, outcome)

    def result(self) -> Result:
        """The best point so far."""
        return result_of(self._parameters.problem, *self._session.progress())


def result_of(problem: Problem, progress: Progress, stop: Stop) -> Result:
    history = [_call(problem, evaluation) for evaluation in progress.history]
    front = [_call(problem, evaluation) for evaluation in progress.front.in_order()]
    (worst,) = problem.signed([math.inf])
    nothing = Call(np.full(problem.dimension, np.nan), (), worst, math.inf, False, None)
    best = _call(problem, progress.best) if progress.best else nothing
    return Result(
        best.x,
        best.f,
        best.h,
        best.feasible,
        progress.counted,
        stop.text,
        history,
        front,
        best.variables,
        best.named,
        standard_error(progress.estimate),
    )


def _call(problem: Problem, evaluation: Evaluation) -> Call:
    point, outcome = problem.point(evaluation.x), evaluation.outcome
    named = problem.named_outputs(outcome.outputs, outcome.named)
    return Call(
        x=point,
        variables=cast(Any, partial(variables_of, problem, point)),
        named=cast(Any, named) if isinstance(named, CompactNamed) else dict(named),
        outputs=cast(Any, outcome.outputs),
        f=problem.signed([evaluation.f])[0],
        h=evaluation.violation,
        feasible=evaluation.feasible,
        failure=evaluation.failure.value if evaluation.failure else None,
    )
