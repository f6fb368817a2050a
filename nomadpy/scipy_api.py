"""`nomadpy.minimize`, with SciPy's conventions."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nomadpy import assembly
from nomadpy.core.alarm import Alarm
from nomadpy.core.arrays import Vector
from nomadpy.core.barrier import Success
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import Stop
from nomadpy.parameters.keywords import BY_SPELLING
from nomadpy.resume import load_for_run
from nomadpy.scipy_constraints import Constraints, bounds_of

_OPTIONS = {
    "maxfev": "MAX_BB_EVAL",
    "maxiter": "MAX_ITERATIONS",
    "seed": "SEED",
    "tol": "MIN_FRAME_SIZE",
}
_GOALS = ("CONVERGED", "MIN_FRAME_SIZE", "MIN_MESH_SIZE", "F_TARGET", "STOP_IF_FEASIBLE")
_BY_CALLBACK = Stop("CALLBACK", "`callback` raised `StopIteration`.")


class _Escape(BaseException):
    """Carries the user's exception past the code that would take it for a failed call."""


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

    Also works as `method=` in `scipy.optimize.minimize`. The options are `maxfev`, `maxiter`,
    `tol`, `seed`, `disp`, and any keyword. `callback` is called at each better point.
    """
    start, args = (
        np.atleast_1d(np.asarray(x0, dtype=float)),
        args if isinstance(args, tuple) else (args,),
    )
    lower, upper = bounds_of(bounds, len(start))
    start = np.clip(start, lower, upper)
    rules = Constraints(constraints, start)
    keywords = {"DIMENSION": len(start), "X0": start, "LOWER_BOUND": lower, "UPPER_BOUND": upper}
    keywords |= {
        "RESTARTS": False,
        **rules.keywords(),
        **_keywords({**(options or {}), **more_options}),
    }
    parameters = load_for_run(keywords, needs_program=False)

    def blackbox(x: Vector) -> Vector:
        try:
            return np.append(np.asarray(fun(x.copy(), *args), dtype=float).item(), rules.outputs(x))
        except Exception as error:
            raise _Escape(error) from None

    alarm = Alarm(parameters.settings.limits.max_time)
    listeners = [_Callback(callback, parameters.problem, alarm)] if callback else []
    try:
        progress, stop = assembly.run(parameters, blackbox, alarm, listeners)
    except _Escape as escape:
        raise escape.args[0] from None
    if stop.code == "SIGINT":
        raise KeyboardInterrupt
    result, feasible = _result(parameters.problem, progress), progress.best_feasible is not None
    status = 99 if stop is _BY_CALLBACK else 2 if not feasible else 0 if stop.code in _GOALS else 1
    message = stop.text if feasible else f"No feasible point was found. {stop.text}"
    result.update(success=status == 0, status=status, message=message)
    return result


def _keywords(options: dict[str, Any]) -> dict[str, Any]:
    from scipy.optimize import OptimizeWarning

    keywords = {"DISPLAY_DEGREE": 2} if options.pop("disp", False) else {}
    for name, value in options.items():
        keyword = _OPTIONS.get(name, name)
        if keyword.isupper() or keyword.upper() in BY_SPELLING:
            keywords[keyword.upper()] = value
        elif value is not None and value is not False:
            warnings.warn(f"nomadpy does not use {name}", OptimizeWarning, stacklevel=3)
    return keywords


def _result(problem: Problem, progress: Progress) -> Any:
    from scipy.optimize import OptimizeResult

    best = progress.best
    if best is None:
        return OptimizeResult(x=problem.starts[0], fun=np.nan, maxcv=np.nan, nfev=0, nit=0)
    violation = np.where(problem.equalities, np.abs(best.constraints), best.constraints)
    return OptimizeResult(
        x=problem.point(best.x),
        fun=best.f,
        maxcv=float(violation.max(initial=0.0)),
        nfev=len(progress.history),
        nit=progress.improvements + progress.phase_one_improvements,
    )


class _Callback(Listener):
    def __init__(self, callback: Callable[..., Any], problem: Problem, alarm: Alarm) -> None:
        self._callback = callback
        self._problem = problem
        self._alarm = alarm
        try:
            self._wants_result = set(inspect.signature(callback).parameters) == {
                "intermediate_result"
            }
        except ValueError:  # a built-in, such as list.append
            self._wants_result = False

    def evaluated(self, evaluation: Evaluation, progress: Progress) -> None:
        if progress.success is Success.NONE:
            return
        result = _result(self._problem, progress)
        try:
            self._callback(intermediate_result=result) if self._wants_result else self._callback(
                result.x
            )
        except StopIteration:
            self._alarm.ring(_BY_CALLBACK)
