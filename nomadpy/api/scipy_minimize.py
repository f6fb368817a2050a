"""`nomadpy.minimize`, with SciPy's conventions."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nomadpy.api.scipy_constraints import Constraints, bounds_of, real_values
from nomadpy.api.scipy_options import Options
from nomadpy.core.alarm import Alarm
from nomadpy.core.arrays import Vector
from nomadpy.core.barrier import Success
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import NO_START, Stop
from nomadpy.output.noise import standard_error
from nomadpy.run import runner
from nomadpy.run.resume import load_for_run
from nomadpy.text.errors import ParameterError, RunError

_GOALS = ("CONVERGED", "MIN_FRAME_SIZE", "MIN_MESH_SIZE", "F_TARGET", "STOP_IF_FEASIBLE")
_BY_CALLBACK = Stop("CALLBACK", "`callback` raised `StopIteration`.")
_NO_CHOICE = Stop("CONVERGED", "Every variable is fixed by bounds or equalities.")
_SUCCESS, _AT_A_LIMIT, _INFEASIBLE, _NO_VALUE, _STOPPED = 0, 1, 2, 3, 99


class Escape(BaseException):
    """Carries the user's exception past the code that would take it for a failed call."""


class _NotScalarError(ParameterError, TypeError):
    """Some of SciPy's methods raise ValueError for this, and others TypeError."""


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> Any:
    """Minimize `fun(x, *args)`, and return a `scipy.optimize.OptimizeResult`.

    Also works as `method=` in `scipy.optimize.minimize`. The options are those of COBYLA and
    COBYQA, `seed` or `rng`, and any keyword. `callback` is called at each better point.
    """
    start = np.atleast_1d(np.asarray(x0, dtype=float))
    if start.ndim != 1 or not start.size:
        raise ParameterError("x0 must be a vector of one dimension, and not empty")
    lower, upper = bounds_of(bounds, len(start))
    start = np.clip(start, lower, upper)
    chosen = Options({**(options or {}), **more_options})
    rules = Constraints(constraints, start)
    extra = args if isinstance(args, tuple) else (args,)
    task = _Task(fun, extra, start, lower, upper, rules, chosen, chosen.scaling(len(start)))
    if (point := rules.only_point(lower, upper)) is not None:
        return _result_at(point, task)
    parameters = load_for_run(task.keywords(), needs_program=False)
    alarm = Alarm()
    follower = _Follower(task, parameters.problem, callback, alarm)
    try:
        _, progress, stop = runner.run(parameters, task.blackbox, (), alarm, [follower])
    except Escape as escape:
        raise escape.args[0] from None
    except RunError:
        if follower.without_value is None:
            raise
        progress, stop = follower.without_value, NO_START
    if stop.code == "SIGINT":
        raise KeyboardInterrupt
    is_feasible = progress.best_feasible is not None
    return _concluded(follower.result(progress), stop, is_feasible, chosen)


@dataclass(frozen=True)
class _Task:
    """All of SciPy's arguments are in the units of `fun`; the method's are those over SCALING."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    start: Vector
    lower: Vector
    upper: Vector
    rules: Constraints
    options: Options
    scaling: Vector

    @property
    def _may_skip_fun(self) -> bool:
        return "EB" in self.rules.types

    def keywords(self) -> dict[str, Any]:
        lower, upper = np.sort([self.lower / self.scaling, self.upper / self.scaling], axis=0)
        return {
            "DIMENSION": len(self.start),
            "X0": self.start / self.scaling,
            "LOWER_BOUND": lower,
            "UPPER_BOUND": upper,
            "RESTARTS": False,
            "BB_OUTPUT_TYPE": ["OBJ", *self.rules.types, *["CNT_EVAL"] * self._may_skip_fun],
            "EQUALITY_TOLERANCE": self.options.tolerance if "EQPB" in self.rules.types else None,
            **self.rules.linear_keywords(self.scaling),
            **self.options.keywords,
        }

    def as_received(self, scaled: Vector) -> Vector:
        """Dividing and multiplying must not move x0, nor a point across a bound."""
        is_start = scaled == self.start / self.scaling * self.scaling
        mended = np.where(is_start, self.start, np.clip(scaled, self.lower, self.upper))
        return np.where(self.scaling == 1, scaled, mended)

    def blackbox(self, scaled: Vector) -> Vector:
        try:
            f, outputs, was_called = self.evaluate(self.as_received(scaled))
        except Exception as error:
            raise Escape(error) from None
        return np.concatenate([[f], outputs, [was_called] * self._may_skip_fun])

    def evaluate(self, x: Vector) -> tuple[float, Vector, bool]:
        """f, the constraints, and whether `fun` was called."""
        if not self._may_skip_fun:  # constraints may read what `fun` has just computed
            return self._objective(x), self.rules.outputs(x)[0], True
        outputs, is_allowed = self.rules.outputs(x)
        return self._objective(x) if is_allowed else math.inf, outputs, is_allowed

    def _objective(self, x: Vector) -> float:
        returned = self.fun(x.copy(), *self.args)
        returned = returned[0] if self.options.returns_gradient else returned
        if np.size(returned) != 1:
            raise _NotScalarError(f"fun must return a scalar value, not {returned!r:.200}")
        return float(real_values(returned)[0])


def _result_at(point: Vector, task: _Task) -> Any:
    from scipy.optimize import OptimizeResult

    f, outputs, was_called = task.evaluate(point)
    violation = float(np.max([task.rules.violation(outputs), task.rules.linear_violation(point)]))
    result = OptimizeResult(x=point, fun=f, maxcv=violation, nfev=int(was_called), nit=0)
    return _concluded(result, _NO_CHOICE, False, task.options)


def _concluded(result: Any, stop: Stop, is_feasible: bool, options: Options) -> Any:
    if stop is _BY_CALLBACK:
        status, message = _STOPPED, stop.text
    elif math.isnan(result.fun):
        status, message = _NO_VALUE, "No point was found at which all values are numbers."
    elif not (is_feasible or (result.maxcv <= options.allowed_violation and result.fun < math.inf)):
        status, message = _INFEASIBLE, f"No feasible point was found. {stop.text}"
    else:
        status, message = _SUCCESS if stop.code in _GOALS else _AT_A_LIMIT, stop.text
    result.update(success=status == _SUCCESS, status=status, message=message)
    return result


class _Follower(Listener):
    """Turns the progress of a run into SciPy's results, and shows them to the callback."""

    def __init__(
        self, task: _Task, problem: Problem, callback: Callable[..., Any] | None, alarm: Alarm
    ) -> None:
        self.without_value: Progress | None = None  # that of a run whose calls all failed
        self._task = task
        self._problem = problem
        self._callback = None if callback is None else taking_a_result(callback)
        self._alarm = alarm

    def result(self, progress: Progress) -> Any:
        from scipy.optimize import OptimizeResult

        problem, best, task = self._problem, progress.best, self._task
        point = problem.point(best.x) if best else problem.starts[0]
        most_iterations = task.options.keywords.get("MAX_ITERATIONS")
        nit = progress.improvements + progress.phase_one_improvements
        return OptimizeResult(
            x=task.as_received(point * task.scaling),
            fun=best.f if best else math.nan,
            maxcv=_violation(problem, best) if best else math.nan,
            nfev=progress.counted,
            nit=min(nit, most_iterations) if isinstance(most_iterations, int) else nit,
            **({"standard_error": standard_error(progress.estimate)} if problem.is_noisy else {}),
        )

    def evaluated(self, evaluation: Evaluation, progress: Progress) -> None:
        if self._callback and progress.success is not Success.NONE and not self._alarm.stop:
            try:
                self._callback(self.result(progress))
            except StopIteration:
                self._alarm.ring(_BY_CALLBACK)

    def finished(self, progress: Progress, stop: Stop) -> None:
        if progress.best is None and progress.history:
            self.without_value = progress


def _violation(problem: Problem, best: Evaluation) -> float:
    excess = np.where(problem.equalities, np.abs(best.constraints), best.constraints)
    return float(excess.max(initial=0.0))


def taking_a_result(callback: Callable[..., Any]) -> Callable[[Any], object]:
    """From SciPy's signatures: (intermediate_result), (xk), or trust-constr's (xk, state)."""
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:  # a built-in, such as list.append
        return lambda result: callback(result.x)
    if set(parameters) == {"intermediate_result"}:
        return lambda result: callback(intermediate_result=result)
    required = [
        each
        for each in parameters.values()
        if each.default is each.empty and each.kind <= each.POSITIONAL_OR_KEYWORD
    ]
    if len(required) != 2:
        return lambda result: callback(result.x)

    def with_state(result: Any) -> None:
        if callback(result.x.copy(), result):
            raise StopIteration

    return with_state
