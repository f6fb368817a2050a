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

_GRADIENTS = 100  # the budget is so many times n + 1
_DIGITS, _DEVIATION_TOLERANCE = 4, 0.02
_CERTIFIED_DIGITS = 11


@dataclass(frozen=True)
class Agreement:
    """With the certified values, by the worst parameter."""

    digits: float
    deviation_error: float  # relative; infinite if a standard error is missing
    excess: float  # of the sum of squares, relative
    calls: int
    warnings: list[str]

    @property
    def holds(self) -> bool:
        return self.digits >= _DIGITS and self.deviation_error <= _DEVIATION_TOLERANCE


def agreement(name: str, start: int) -> Agreement:
    """With no bounds and no restarts, from NIST's first start (0) or its second (1)."""
    certified = regression(name)
    count = len(certified.parameters)
    keywords = {
        "DIMENSION": count,
        "X0": certified.starts[start].tolist(),
        "BB_OUTPUT_TYPE": f"RESIDUAL*{len(certified.y)}",
        "MAX_BB_EVAL": _GRADIENTS * (count + 1),
        "RESTARTS": False,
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
        calls=progress.counted,
        warnings=fit.warnings,
    )


def regressions(_: Path) -> Iterator[str]:
    tasks = [(name, start) for name in MODELS for start in (0, 1)]
    with multiprocessing.Pool() as pool:
        found = {task: pool.apply_async(agreement, task) for task in tasks}
        for (name, start), each in found.items():
            yield _line(name, start, each.get())
    for start in (0, 1):
        count = sum(found[name, start].get().holds for name in MODELS)
        yield f"from start {start + 1}: {count} of {len(MODELS)} agree"


def _line(name: str, start: int, each: Agreement) -> str:
    error, difficulty = each.deviation_error, regression(name).difficulty
    line = f"{name} ({difficulty}), start {start + 1}: {each.calls} calls, {each.digits:.1f} digits"
    line += f", standard errors within {error:.2%}" if error < np.inf else ", errors missing"
    miss = [f"; MISSED, sum of squares {each.excess:+.1e} (relative).", *each.warnings]
    return line if each.holds else line + " ".join(miss)


MEASUREMENTS = [regressions]
