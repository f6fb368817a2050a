"""A fit at its best call, as the picture and the page draw it."""

from dataclasses import dataclass

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.fit import Curve
from nomadpy.output.series import Rows, Scale, Series, drawable


@dataclass(frozen=True)
class Residuals:
    """In the order of the abscissas. RESIDUAL outputs have no `curve`, and count from 1."""

    abscissas: Vector
    residuals: Vector
    curve: Curve | None = None
    measured: Vector | None = None
    simulated: Vector | None = None
    name: str = ""

    @property
    def abscissa_name(self) -> str:
        return self.curve.abscissa_heading if self.curve else "number"

    @property
    def has_dates(self) -> bool:
        return bool(self.curve and self.curve.has_dates)

    @property
    def is_logarithmic(self) -> bool:
        """As for a frequency sweep: most abscissas would crowd into the first tenth."""
        x = self.abscissas
        return bool(not self.has_dates and Scale.of(x, x).is_log and np.median(x) < x[-1] / 10)

    @property
    def title(self) -> str:
        is_weighted = self.curve is not None and (self.curve.weights != 1).any()
        return ("Weighted residuals" if is_weighted else "Residuals") + (
            f" of {self.name}" * bool(self.name)
        )

    def shown(self, most: int) -> Rows:
        """Of too many, the least and the greatest residual of each stretch: outliers stay."""
        rows = np.arange(len(self.abscissas))
        if len(rows) <= most:
            return rows
        values = np.nan_to_num(self.residuals)
        stretches = np.array_split(rows, most // 2)
        return np.unique(
            [each[[values[each].argmin(), values[each].argmax()]] for each in stretches]
        )


def best_residuals(series: Series) -> list[Residuals]:
    """One for each curve, and one for the RESIDUAL outputs. Empty unless a fit has an answer."""
    fit = series.problem.statement.fit
    if fit is None or not len(series.best):
        return []
    best = series.evaluations[series.best[0]]
    values = drawable(series.problem.residuals(best.x, best.outcome.outputs, best.outcome.named))
    ends = np.cumsum([len(fit.printed), *(len(curve.measured) for curve in fit.curves)])
    printed, *parts = np.split(values, ends[:-1])
    found, headings = [], [curve.heading for curve in fit.curves]
    for curve, part in zip(fit.curves, parts, strict=True):
        order = np.argsort(curve.abscissas, kind="stable")
        measured, simulated = (
            drawable(np.asarray(each))[order]
            for each in (curve.measured, best.outcome.named[curve.output])
        )
        name = curve.heading + f", {curve.source}" * (headings.count(curve.heading) > 1)
        found.append(
            Residuals(curve.abscissas[order], part[order], curve, measured, simulated, name)
        )
    return found + [Residuals(np.arange(1.0, len(printed) + 1), printed)] * bool(len(printed))
