"""How well the measurements determine a fit's parameters. docs/standard-errors.md explains."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.fit import Fit
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.output import covariance
from nomadpy.output.constraint_states import ConstraintStates
from nomadpy.output.covariance import Resolution
from nomadpy.output.insights import active_bounds
from nomadpy.output.jacobian import Neighborhood, Slopes, continuous, roughness
from nomadpy.output.readable import counted, listed, shortened

# The most that a column may be in doubt: of a stencil, whose true error is about the square of
# this, and of the run's own points.
_ROUGHEST, _ROUGHEST_OWN = 0.2, 0.02
_MOST_DISAGREEMENT = 0.01  # between two estimates of a standard error
_MOST_GAP_OWN = 0.02  # likewise, at worst: two rough estimates may agree by chance
# With a larger error than the first, a Jacobian leaves room for doubt that parameters are
# redundant; with a larger one than the second, it cannot show that they are.
_NOTABLE_BLUR, _MOST_BLUR = 1e-4, 0.01
_NOTABLE_DOUBT = 0.07
_MORE_DIGITS = "have the simulator print more digits, or tighten its tolerances"
_FAINT = 1e-3  # of the root-mean-square error: a step with less effect than this has none
_HIGH_CORRELATION = 0.999
_BOUNDLESS = 100  # times its value: an error that leaves nothing of a parameter
# A Gauss-Newton step shows that a fit has not converged: by the share of the sum of squares
# that it would gain, or by its length in standard errors; unless it is this short, relatively.
_MOST_GAIN, _MOST_ERRORS_AWAY, _NEGLIGIBLE_STEP = 0.04, 0.5, 1e-6


@dataclass(eq=False)
class FitSummary:
    """Of the best point. The dictionaries have the free variables, with None for no value.

    `jacobian` has a column for each free variable: zeros for an integer or categorical one.
    Under known equalities it holds for the steps that keep them.
    """

    residuals: Vector
    measurements: int  # those with a weight
    rmse: float
    standard_errors: dict[str, float | None]
    at_bounds: dict[str, str]
    jacobian: Matrix | None = None
    why_no_jacobian: str = ""
    correlations: dict[str, dict[str, float]] = field(default_factory=dict)
    undetermined: list[list[str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # sentences


def fit_summary(problem: Problem, progress: Progress) -> FitSummary | None:
    """None unless the problem is a fit, and a call has succeeded."""
    problem, best = progress.diagnostics.applied_to(problem), progress.best
    if problem.statement.fit is None or best is None or not math.isfinite(best.f):
        return None
    with np.errstate(all="ignore"):
        return _Analysis(problem, problem.statement.fit, progress, best).summary()


class _Analysis:
    def __init__(self, problem: Problem, fit: Fit, progress: Progress, best: Evaluation) -> None:
        self._problem, self._fit, self._best = problem, fit, best
        self._history, self._names = progress.history, problem.free_names
        residuals = problem.residuals(best.x, best.outcome.outputs, best.outcome.named)
        weights = np.concatenate([np.ones(len(fit.printed)), *(c.weights for c in fit.curves)])
        self._counting = residuals[weights != 0]
        count = len(self._counting)
        rmse = float(np.linalg.norm(residuals)) / math.sqrt(count or 1)
        errors, sides = dict.fromkeys(self._names), active_bounds(problem, best)
        self._found = FitSummary(residuals, count, rmse, errors, sides)
        self._warn = self._found.warnings.append
        states = ConstraintStates(problem, self._history).at(best)
        self._binding = [
            each.text
            for each in states
            if each.binds and not (each.is_known and each.relation == "=")
        ]

    def summary(self) -> FitSummary:
        found, varies = self._found, continuous(self._problem)
        if not varies.any():
            found.why_no_jacobian = "no variable is continuous"
        elif self._problem.is_noisy:
            found.why_no_jacobian = "differences of a NOISY simulator's outputs give no Jacobian"
        elif trusted := self._trusted():
            slopes, resolution = trusted
            found.jacobian = _by_variable(slopes)
            self._name_redundant(resolution)
            self._give_errors(slopes, resolution)
        if found.why_no_jacobian:
            self._warn(f"There are no standard errors: {found.why_no_jacobian}.")
        has_errors = any(error is not None for error in found.standard_errors.values())
        if has_errors and not varies.all():
            held = self._listed(np.flatnonzero(~varies))
            self._warn(f"The errors hold for the values found for {held} (not continuous).")
        if found.at_bounds:
            self._warn(
                f"At a bound: {listed(list(found.at_bounds))}. The best fit may lie beyond it"
                + ", and the standard errors take no account of it" * has_errors
                + "."
            )
        if self._binding and has_errors:
            texts = listed(list(map(shortened, self._binding)))
            self._warn(f"The fit is held by {texts}, of which the standard errors take no account.")
        return found

    def _trusted(self) -> tuple[Slopes, Resolution] | None:
        calls = 2 * int(continuous(self._problem).sum())
        why = (
            "the calls near the best point do not give an accurate Jacobian. It takes "
            f"{calls} calls once the fit has converged; raise MAX_BB_EVAL by at least that, "
            "and use --resume"
        )
        for slopes in Neighborhood(self._problem, self._history, self._best).estimates():
            if not slopes.values.size:
                why = "the equalities leave no variable free"
                break
            if not np.isfinite(np.linalg.norm(slopes.values) + np.linalg.norm(slopes.error)):
                continue
            lengths = np.linalg.norm(slopes.values, axis=0)
            is_rough = roughness(slopes) > (_ROUGHEST if slopes.is_stencil else _ROUGHEST_OWN)
            is_faint = lengths + np.linalg.norm(slopes.error, axis=0) <= _FAINT * self._found.rmse
            is_idle = is_faint & (is_rough | (lengths == 0))
            if not slopes.is_stencil and (is_rough | (lengths == 0)).any():
                continue
            if (is_rough := is_rough & ~is_idle).any():
                names = self._listed(np.flatnonzero(slopes.directions[:, is_rough].any(axis=1)))
                why = f"the residuals are not smooth over a small step in {names}; {_MORE_DIGITS}"
                continue
            resolution = covariance.resolve(slopes, is_idle)
            if _is_accurate(slopes, resolution):
                return slopes, resolution
            if slopes.is_stencil and resolution.gap:
                why = "calls for the Jacobian are missing, and the others do not give it accurately"
            elif slopes.is_stencil:
                why = f"the Jacobian is too rough to tell the parameters apart; {_MORE_DIGITS}"
        self._found.why_no_jacobian = why
        return None

    def _name_redundant(self, resolution: Resolution) -> None:
        groups = resolution.groups
        self._found.undetermined += [[self._names[i] for i in group] for group in groups]
        if idle := [group[0] for group in groups if len(group) == 1]:
            self._warn(
                f"The data do not determine {self._listed(idle)}: a small step has no effect "
                "that shows in the residuals."
            )
        for group in groups:
            if len(group) > 1:
                self._warn(
                    f"The data cannot tell {self._listed(group)} apart: a change in one is made "
                    "up for by the rest. Fix one of them."
                )
        if groups and resolution.blur > _NOTABLE_BLUR:
            self._warn(
                f"That is judged by a Jacobian with an error of {resolution.blur:.0e}. If the "
                f"model is not redundant, the other errors are too small; {_MORE_DIGITS}."
            )

    def _give_errors(self, slopes: Slopes, resolution: Resolution) -> None:
        objectives = [(o.formula.text, o.is_maximized) for o in self._problem.statement.objectives]
        if objectives != [(self._fit.formula_text, False)]:
            self._warn("There are no standard errors: the objective is not that of FIT_LOSS.")
            return
        found, scatter = self._found, covariance.scatter(self._fit, self._counting, resolution.rank)
        if scatter is None:
            self._warn(f"There are no standard errors: {self._why_no_scatter(resolution.rank)}.")
            return
        errors = scatter * np.linalg.norm(resolution.factor, axis=1)
        has_error = continuous(self._problem)
        has_error[[i for group in resolution.groups for i in group]] = False
        if not self._has_converged(slopes, resolution, scatter):
            return
        correlations = covariance.cosines(resolution.factor)
        varying = np.flatnonzero(has_error & resolution.factor.any(axis=1)).tolist()
        for i in np.flatnonzero(has_error).tolist():
            found.standard_errors[self._names[i]] = float(errors[i])
        found.correlations = {
            self._names[i]: {
                self._names[j]: 1.0 if i == j else float(correlations[i, j]) for j in varying
            }
            for i in varying
        }
        self._name_weak(np.where(has_error, errors, 0.0), correlations, slopes.directions)
        if resolution.doubt > _NOTABLE_DOUBT:
            self._warn(
                "The standard errors may be off by a tenth or more: rounding, noise or curvature "
                "shows in the Jacobian."
            )

    def _why_no_scatter(self, rank: int) -> str:
        count, loss = self._found.measurements, self._fit.loss
        if loss == "MAX":
            return "no formula gives them for FIT_LOSS MAX; SQUARES has one"
        if count <= rank:
            return f"with {counted(count, 'measurement')}, none is left over to show the scatter"
        if loss == "HUBER":
            return "too few residuals are within the threshold of FIT_LOSS HUBER; raise it"
        return f"FIT_LOSS ABSOLUTE needs {rank + covariance.LEAST_FOR_MEDIAN} measurements for them"

    def _has_converged(self, slopes: Slopes, resolution: Resolution, scatter: float) -> bool:
        """Whether standard errors mean anything here. Warns if they do not, or only nearly."""
        found, remedy = self._found, "Raise MAX_BB_EVAL, and use --resume."
        if not self._best.feasible:
            self._warn("There are no standard errors: the point is not feasible.")
            return False
        is_pinned = np.array([name in found.at_bounds for name in self._names])
        is_tied = (np.count_nonzero(slopes.directions[is_pinned], axis=1) > 1).any()
        if self._binding or self._fit.loss == "ABSOLUTE" or is_tied:
            # The gradient need not vanish here, but the method makes a stencil on convergence.
            if not slopes.is_stencil:
                self._warn(f"There are no standard errors: the fit has not converged. {remedy}")
            return slopes.is_stencil
        pull = covariance.influence(self._fit, found.residuals)
        assert found.jacobian is not None
        whitened = found.jacobian @ resolution.factor
        move = whitened.T @ pull
        if is_pinned.any():
            rows = resolution.factor[is_pinned]
            rows /= np.linalg.norm(rows, axis=1, keepdims=True).clip(np.finfo(float).tiny)
            move -= np.linalg.pinv(rows) @ (rows @ move)
        length, total = float(np.linalg.norm(move)), float(np.linalg.norm(pull))
        is_short = length <= _NEGLIGIBLE_STEP * np.linalg.norm(found.jacobian * self._best.x)
        if length**2 > _MOST_GAIN * total**2 and is_short:
            self._warn(
                "The model meets the data to within the precision of the run, so the standard "
                "errors show that precision and no scatter of measurements."
            )
        elif length**2 > _MOST_GAIN * total**2:
            self._warn(f"There are no standard errors: the fit has not converged. {remedy}")
            return False
        elif length > _MOST_ERRORS_AWAY * scatter and not is_short:
            self._warn(
                f"The fit has not quite converged: the best values are about "
                f"{length / scatter:.2g} standard errors away. {remedy}"
            )
        return True

    def _name_weak(self, errors: Vector, correlations: Matrix, directions: Matrix) -> None:
        """Those that have an error, but one that says little."""
        space, sizes = self._problem.space, np.abs(self._best.x)
        is_loose: Mask = (errors > sizes) & (sizes > 0)
        is_loose &= [name not in self._found.at_bounds for name in self._names]
        is_log = self._problem.kinds.logarithmic[self._problem.free]
        is_lost = is_loose & (is_log | (errors > _BOUNDLESS * sizes))
        is_lost |= errors > space.upper - space.lower
        # An equality correlates its variables on purpose.
        is_close = (np.abs(correlations) > _HIGH_CORRELATION) & ~(
            (directions != 0) @ (directions != 0).T
        )
        for group in covariance.linked_groups(is_close, errors > 0):
            if len(group) > 1:
                nearest = np.abs(correlations * is_close)[np.ix_(group, group)].max()
                digits = 1 - math.floor(math.log10(max(1 - nearest, 1e-9)))
                self._warn(
                    f"The data hardly tell {self._listed(group)} apart: their correlation "
                    f"reaches {nearest:.{digits}f} in size."
                )
            if is_lost[group].any() or is_loose[group].sum() > 1:
                self._found.undetermined.append([self._names[i] for i in group])
        if (is_loose | is_lost).any():
            names = self._listed(np.flatnonzero(is_loose | is_lost))
            self._warn(f"Poorly determined, with an error larger than the value or range: {names}.")

    def _listed(self, places: Iterable[int | np.integer]) -> str:
        return listed([self._names[i] for i in places])


def _is_accurate(slopes: Slopes, resolution: Resolution) -> bool:
    if resolution.disagreement > _MOST_DISAGREEMENT:
        return False
    if slopes.is_stencil:
        return resolution.blur <= _MOST_BLUR
    return resolution.blur <= _NOTABLE_BLUR and resolution.gap <= _MOST_GAP_OWN


def _by_variable(slopes: Slopes) -> Matrix:
    scale = np.linalg.norm(slopes.directions, axis=1)
    inverse = np.divide(1.0, scale, out=np.zeros_like(scale), where=scale > 0)
    jacobian: Matrix = slopes.values @ np.linalg.pinv(slopes.directions * inverse[:, None])
    return jacobian * inverse
