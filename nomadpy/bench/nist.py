"""Parameters and standard errors against NIST's certified ones: `nomadpy bench nist`."""

import multiprocessing
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nomadpy.bench.overhead import report
from nomadpy.bench.problems.nist import MODELS, regression
from nomadpy.output.uncertainty import fit_summary
from nomadpy.run import runner

__all__ = ["MEASUREMENTS", "report"]

_GRADIENTS = 200  # the budget is so many times n + 1
_DIGITS, _DEVIATION_TOLERANCE = 4, 0.02
_CERTIFIED_DIGITS = 11


@dataclass(frozen=True)
class Agreement:
    """With the certified values, by the worst parameter."""

    digits: float
    deviation_error: float  # relative; infinite if a standard error is missing
    excess: float  # of the sum of squares, relative
    warnings: list[str]

    @property
    def holds(self) -> bool:
        return self.digits >= _DIGITS and self.deviation_error <= _DEVIATION_TOLERANCE


def agreement(name: str, start: int, gradients: int = _GRADIENTS) -> Agreement:
    """On defaults, with no bounds, from NIST's first start (0) or its second (1)."""
    certified = regression(name)
    count = len(certified.parameters)
    keywords = {
        "DIMENSION": count,
        "X0": certified.starts[start].tolist(),
        "BB_OUTPUT_TYPE": f"RESIDUAL*{len(certified.y)}",
        "MAX_BB_EVAL": gradients * (count + 1),
    }
    problem, progress, _ = runner.run(keywords, certified.residuals)
    fit, best = fit_summary(problem, progress), progress.best
    assert fit is not None
    assert best is not None
    miss = max(np.abs(best.x / certified.parameters - 1).max(), 10.0**-_CERTIFIED_DIGITS)
    errors = np.array([np.inf if e is None else e for e in fit.standard_errors.values()])
    return Agreement(
        digits=max(float(-np.log10(miss)), 0.0),
        deviation_error=float(np.abs(errors / certified.deviations - 1).max()),
        excess=best.f / certified.sum_of_squares - 1,
        warnings=fit.warnings,
    )


def regressions(_: Path) -> Iterator[str]:
    tasks = [(name, start) for name in MODELS for start in (0, 1)]
    with multiprocessing.Pool() as pool:
        found = dict(zip(tasks, pool.starmap(agreement, tasks, 1), strict=True))
    for (name, start), each in found.items():
        error, difficulty = each.deviation_error, regression(name).difficulty
        line = f"{name} ({difficulty}), start {start + 1}: {each.digits:.1f} digits"
        line += f", standard errors within {error:.2%}" if error < np.inf else ", errors missing"
        miss = [f"; MISSED, sum of squares {each.excess:+.1e} (relative).", *each.warnings]
        yield line if each.holds else line + " ".join(miss)
    for start in (0, 1):
        count = sum(found[name, start].holds for name in MODELS)
        yield f"from start {start + 1}: {count} of {len(MODELS)} agree"


MEASUREMENTS = [regressions]
