"""One solver on one Moré-Wild problem whose residuals are in the open, and the peers for that."""

import contextlib
import math
import warnings
import zlib
from collections.abc import Callable

import numpy as np

import nomadpy
from nomadpy.bench.problems import more_wild
from nomadpy.bench.trial import BudgetSpent, Record
from nomadpy.core.arrays import Matrix, Vector

LOSSES: dict[str, Callable[[Vector], float]] = {
    "SQUARES": lambda residuals: (residuals**2).sum(),
    "ABSOLUTE": lambda residuals: np.abs(residuals).sum(),
    "MAX": lambda residuals: np.abs(residuals).max(),
}
_TIGHT = 1e-15  # a peer's tolerances, so that it does not quit early
_STEP_FOR_SIX_DIGITS = 1e-3  # relative: the square root of the rounding


class FitTrial:
    """The blackbox: `exact`, `rounded` to six digits, or `failing` at one point in ten.

    It scores the true residuals, and ends the run once their loss is at most `goal`.
    """

    def __init__(
        self,
        name: str,
        seed: int,
        groups: int,
        goal: float = -math.inf,
        variant: str = "exact",
        loss: str = "SQUARES",
    ) -> None:
        self._truth, self.x0 = more_wild.fit(name)
        self.seed, self.loss, self._goal, self._variant = seed, loss, goal, variant
        self.count = len(self._truth(self.x0))
        self.budget = groups * (len(self.x0) + 1)
        self.record = Record(len(self.x0))

    def __call__(self, x: Vector) -> Vector:
        record, x = self.record, np.array(x, dtype=float)
        best = record.improvements[-1][1] if record.improvements else math.inf
        if record.evaluations >= self.budget or best <= self._goal:
            raise BudgetSpent
        record.evaluations += 1
        is_unlucky = zlib.crc32(x.tobytes(), self.seed) % 10 == 0
        if self._variant == "failing" and is_unlucky and not np.array_equal(x, self.x0):
            return np.full(self.count, np.nan)
        with np.errstate(all="ignore"):
            residuals = self._truth(x)
            if (value := float(LOSSES[self.loss](residuals))) < best:
                record.improvements.append((record.evaluations, value))
        if self._variant == "rounded":
            return np.array([float(f"{each:.6g}") for each in residuals])
        return residuals

    def solved_by(self, solver: str) -> Record:
        with contextlib.suppress(BudgetSpent):
            SOLVERS[solver](self)
        return self.record

    def keywords(self) -> dict[str, object]:
        start = {"DIMENSION": len(self.x0), "X0": self.x0}
        return start | {"MAX_BB_EVAL": self.budget, "SEED": self.seed}

    def retrying(self, x: Vector) -> Vector:
        """A point that fails is moved by its last bit and called again, which counts."""
        while np.isnan(residuals := self(x)).all():
            x = np.nextafter(x, np.inf)
        return residuals


def _open(trial: FitTrial) -> None:
    fit = {"BB_OUTPUT_TYPE": f"RESIDUAL*{trial.count}", "FIT_LOSS": trial.loss}
    nomadpy.optimize(trial.keywords() | fit, trial)


def _opaque(trial: FitTrial) -> None:
    with np.errstate(all="ignore"):
        nomadpy.optimize(trial.keywords(), lambda x: LOSSES[trial.loss](trial(x)))


def _dfols(trial: FitTrial, function: Callable[[Vector], Vector]) -> None:
    import dfols

    with warnings.catch_warnings(action="ignore"), contextlib.suppress(ValueError):
        dfols.solve(function, trial.x0, maxfun=trial.budget, rhoend=1e-12, do_logging=False)


def _scipy(trial: FitTrial, function: Callable[[Vector], Vector], step: float = 0.0) -> None:
    from scipy.optimize import least_squares

    latest = [trial.x0]

    def residuals(x: Vector) -> Vector:
        latest[0] = function(x)
        return latest[0]

    def differences(x: Vector) -> Matrix:
        """SciPy's own `diff_step` falls back to 1e-8 for a variable at zero."""
        steps = step * np.where(x == 0, 1.0, np.abs(x))
        return np.transpose([function(x + each) - latest[0] for each in np.diag(steps)]) / steps

    tolerances = dict.fromkeys(("ftol", "xtol", "gtol"), _TIGHT)
    # It raises ValueError when it gives up on a Jacobian with a NaN, which the record shows.
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(ValueError):
        jac = differences if step else "2-point"
        least_squares(residuals, trial.x0, jac, max_nfev=trial.budget, **tolerances)


SOLVERS: dict[str, Callable[[FitTrial], None]] = {
    "nomadpy": _open,
    "opaque": _opaque,
    "DFO-LS": lambda trial: _dfols(trial, trial),
    "DFO-LS, retrying": lambda trial: _dfols(trial, trial.retrying),
    "SciPy": lambda trial: _scipy(trial, trial),
    "SciPy, retrying": lambda trial: _scipy(trial, trial.retrying),
    "SciPy, steps of 1e-3": lambda trial: _scipy(trial, trial, _STEP_FOR_SIX_DIGITS),
}
