"""`nomadpy.least_squares`, with SciPy's conventions."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nomadpy.api import scipy_fit_arguments as arguments
from nomadpy.api.scipy_constraints import real_values
from nomadpy.api.scipy_losses import Loss
from nomadpy.api.scipy_minimize import Escape, taking_a_result
from nomadpy.core.alarm import Alarm
from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import JACOBIAN_ORIGIN, Stop
from nomadpy.output.uncertainty import fit_summary
from nomadpy.run import runner
from nomadpy.run.resume import load_for_run
from nomadpy.text.errors import ParameterError

_STOPPED, _AT_THE_LIMIT, _GTOL, _FTOL, _XTOL, _FTOL_AND_XTOL = -2, 0, 1, 2, 3, 4
_MESSAGES = {
    _STOPPED: "`callback` raised `StopIteration`.",
    _AT_THE_LIMIT: "`max_nfev` calls were made.",
    _GTOL: "The gradient is within `gtol`.",
    _FTOL: "The next step would lower the cost by less than `ftol`.",
    _XTOL: "The next step is within `xtol`.",
    _FTOL_AND_XTOL: "The next step is within both `ftol` and `xtol`.",
}
_LEAST_CERTAIN_GAIN = 1e-6  # of the cost: an error of 1e-3 in the Jacobian promises as much
_STEPS_PER_VARIABLE = 100  # SciPy's default limit, which leaves out the n calls of each Jacobian


def least_squares(
    fun: Callable[..., Any],
    x0: ArrayLike,
    jac: Any = "2-point",
    bounds: Any = (-math.inf, math.inf),
    method: str = "trf",
    ftol: float | None = 1e-8,
    xtol: float | None = 1e-8,
    gtol: float | None = 1e-8,
    x_scale: Any = None,
    loss: Any = "linear",
    f_scale: float = 1.0,
    diff_step: Any = None,
    tr_solver: str | None = None,
    tr_options: Mapping[str, Any] | None = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: Iterable[Any] = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Callable[..., Any] | None = None,
    workers: Any = None,
) -> Any:
    """Fit the residuals `fun(x, *args, **kwargs)`, as `scipy.optimize.least_squares` does.

    Returns an `OptimizeResult`, which also has `standard_errors`. `max_nfev` and `nfev` count
    every call. The arguments that choose derivatives and algorithms are not used, and warn.
    """
    unused = {"jac": jac, "method": method, "diff_step": diff_step, "tr_solver": tr_solver}
    unused |= {"tr_options": tr_options, "jac_sparsity": jac_sparsity, "workers": workers}
    arguments.warn_of_unused(unused)
    if verbose not in (0, 1, 2):
        raise ParameterError("`verbose` must be in [0, 1, 2]")
    if max_nfev is not None and not max_nfev > 0:
        raise ParameterError("`max_nfev` must be None or a positive integer")
    start, extra = arguments.start_of(x0), tuple(args)
    lower, upper = arguments.bounds_around(start, bounds)
    steps = arguments.first_steps(x_scale, start, upper - lower)
    tolerances = arguments.Tolerances.of(ftol, xtol, gtol)
    task = _Task(lambda x: fun(x, *extra, **(kwargs or {})), start, Loss(loss, f_scale))
    budget = max_nfev or _STEPS_PER_VARIABLE * len(start) * (len(start) + 1)
    keywords = {"DIMENSION": len(start), "X0": start, "LOWER_BOUND": lower, "UPPER_BOUND": upper}
    keywords |= {"INITIAL_FRAME_SIZE": steps, "RESTARTS": False, "FIT_LOSS": task.loss.keyword}
    keywords |= {"BB_OUTPUT_TYPE": f"RESIDUAL*{len(task.first)}"}
    keywords |= {"MAX_BB_EVAL": None if math.isinf(budget) else math.ceil(budget)}
    parameters = load_for_run(keywords, needs_program=False)
    follower = _Follower(task, parameters.problem, tolerances, callback, verbose)
    try:
        _, progress, stop = runner.run(parameters, task.blackbox, (), follower.alarm, [follower])
    except Escape as escape:
        raise escape.args[0] from None
    if stop.code == "SIGINT":
        raise KeyboardInterrupt
    return follower.concluded(progress, stop)


class _Task:
    """The call at x0 shows how many residuals there are, and serves as the run's first."""

    def __init__(self, fun: Callable[[Vector], Any], start: Vector, loss: Loss) -> None:
        self._fun, self.start, self.loss, self.calls = fun, start, loss, 0
        self.first = self._residuals(start)
        if not (self.first.size and np.isfinite(self.first).all()):
            raise ParameterError("residuals are not finite in the initial point, or there are none")
        self.initial_cost = loss.cost(self.first)
        self.unjudged = {start.tobytes(): self.first}  # the residuals, by point

    def _residuals(self, x: Vector) -> Vector:
        self.calls += 1
        returned = self._fun(x.copy())
        if np.ndim(returned) > 1:
            shape = np.shape(returned)
            raise ParameterError(f"`fun` must return at most 1-d array_like, not the shape {shape}")
        return real_values(returned)

    def blackbox(self, x: Vector) -> Vector:
        try:
            residuals = self.first if np.array_equal(x, self.start) else self._residuals(x)
            if residuals.size == 1 and not np.isfinite(residuals[0]):
                return np.full(len(self.first), np.nan)
            if residuals.shape != self.first.shape:
                raise ParameterError(
                    f"`fun` returned {len(self.first)} residuals at x0, and then {len(residuals)}"
                )
            self.unjudged[x.tobytes()] = residuals
            return np.where(np.isfinite(residuals), self.loss.outputs(residuals), np.nan)
        except Exception as error:
            raise Escape(error) from None


class _Follower(Listener):
    """Turns the progress of a run into SciPy's results, and ends it by SciPy's tolerances."""

    def __init__(
        self,
        task: _Task,
        problem: Problem,
        tolerances: arguments.Tolerances,
        callback: Callable[..., Any] | None,
        verbose: int,
    ) -> None:
        self.alarm = Alarm()
        self._task, self._problem, self._tolerances = task, problem, tolerances
        self._callback, self._verbose = callback and taking_a_result(callback), verbose
        self._x, self._residuals, self._cost = task.start, task.first, task.initial_cost
        self._improvements = self._stencil_calls = 0
        self._last_was_small = self._has_converged = False
        self._status: int | None = None

    def evaluated(self, evaluation: Evaluation, progress: Progress) -> None:
        residuals = self._task.unjudged.pop(evaluation.x.tobytes(), None)
        is_stencil = evaluation.origin == JACOBIAN_ORIGIN
        self._stencil_calls = self._stencil_calls + 1 if is_stencil else 0
        # The tests need a Jacobian, so they wait for a sign that they may be met.
        is_due = self._stencil_calls >= 2 * len(self._x)
        self._has_converged |= is_due  # the method makes those calls at the end of a descent
        if evaluation is progress.best and residuals is not None and len(progress.history) > 1:
            cost = self._task.loss.cost(residuals)
            self._last_was_small = bool(self._test_step(self._cost - cost, evaluation.x - self._x))
            is_due |= self._last_was_small
            self._x, self._residuals, self._cost = evaluation.x, residuals, cost
            self._announce()
        if is_due and self._status is None:
            self._stop(self._test(self._result(progress)))

    def _announce(self) -> None:
        self._improvements += 1
        if self._verbose == 2:
            print(f"Call {self._task.calls}: cost {self._cost:.4e}")
        try:
            if self._callback and self._status is None:
                self._callback(self._so_far(nit=self._improvements))
        except StopIteration:
            self._stop(_STOPPED)

    def _stop(self, status: int | None) -> None:
        if status is not None:
            self._status = status
            self.alarm.ring(Stop("CONVERGED" if status > 0 else "CALLBACK", _MESSAGES[status]))

    def _so_far(self, **more: Any) -> Any:
        from scipy.optimize import OptimizeResult

        x, fun = self._x.copy(), self._residuals.copy()
        return OptimizeResult(x=x, cost=self._cost, fun=fun, nfev=self._task.calls, **more)

    def _result(self, progress: Progress) -> Any:
        """What needs a Jacobian is NaN if the calls give none that can be trusted."""
        x, residuals, loss, problem = self._x, self._residuals, self._task.loss, self._problem
        summary = fit_summary(problem, progress)
        jacobian, errors = np.full((len(residuals), len(x)), np.nan), np.full(len(x), np.nan)
        if summary and summary.jacobian is not None:
            jacobian = loss.jacobian(residuals, summary.jacobian)
            errors = np.array(list(summary.standard_errors.values()), dtype=float)
            if loss.is_transformed:
                robust = loss.standard_errors(residuals, jacobian)
                errors = np.where(np.isnan(errors), np.nan, robust)
        jac, grad = loss.weighted(residuals, jacobian)
        below, above = x - problem.lower, problem.upper - x
        near = self._tolerances.xtol * np.maximum(np.abs(x), 1.0)
        active = np.where(below <= above, -1, 1) * (np.minimum(below, above) <= near)
        room = np.where(grad > 0, below, above)  # as `trf` scales the gradient
        optimality = float(np.abs(grad * np.where(np.isfinite(room), room, 1.0)).max())
        result = self._so_far(jac=jac, grad=grad, optimality=optimality, active_mask=active)
        result.update(njev=int(not np.isnan(jac).any()), standard_errors=errors)
        return result

    def _test(self, result: Any) -> int | None:
        """SciPy's tests, on the Gauss-Newton step in the variables that no bound holds."""
        if not np.isfinite(result.jac).all():
            return None
        if result.optimality < self._tolerances.gtol:
            return _GTOL
        is_free = (result.active_mask * result.grad >= 0) & result.jac.any(axis=0)
        lengths = np.linalg.norm(result.jac[:, is_free], axis=0)
        inverse = np.linalg.pinv(result.jac[:, is_free] / lengths) / lengths[:, None]
        move = inverse.T @ result.grad[is_free]
        if status := self._test_step(move @ move / 2, inverse @ move):
            return status
        # Where large residuals curve, that step promises gains that are not there. So it is
        # enough that the descent has ended in a small step, and no single variable offers more.
        gain = ((result.grad[is_free] / lengths) ** 2).max(initial=0.0) / 2
        is_settled = self._has_converged and self._last_was_small
        least = max(self._tolerances.ftol, _LEAST_CERTAIN_GAIN) * self._cost
        return _FTOL if is_settled and gain < least else None

    def _test_step(self, gain: float, step: Vector) -> int | None:
        ftol, xtol = self._tolerances.ftol, self._tolerances.xtol
        is_short = np.linalg.norm(step) < xtol * (xtol + np.linalg.norm(self._x))
        if gain < ftol * self._cost:
            return _FTOL_AND_XTOL if is_short else _FTOL
        return _XTOL if is_short else None

    def concluded(self, progress: Progress, stop: Stop) -> Any:
        result = self._result(progress)
        status = self._status or self._test(result)
        if status is not None or stop.code == "MAX_BB_EVAL":
            status = status or _AT_THE_LIMIT
            message = _MESSAGES[status]
        else:  # the method's steps have shrunk to nothing
            status, message = _XTOL, stop.text
        result.update(status=status, message=message, success=status > 0)
        if self._verbose:
            print(
                f"{message}\n{result.nfev} calls took the cost from {self._task.initial_cost:.4e} "
                f"to {result.cost:.4e}; the optimality is {result.optimality:.2e}."
            )
        return result
