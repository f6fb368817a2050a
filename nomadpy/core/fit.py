"""A calibration: residuals between the simulator and measurements, and the loss over them."""

import hashlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nomadpy.core.arrays import Vector
from nomadpy.formulas.tree import FormulaError, Scope
from nomadpy.text.dates import DateStyle, Times
from nomadpy.text.headings import Heading

RESIDUALS = "residuals"  # in a formula: the RESIDUAL outputs, then each curve's weighted misfit
LOSSES = {
    "SQUARES": f"sum({RESIDUALS}^2)",
    "ABSOLUTE": f"sum(abs({RESIDUALS}))",
    "HUBER": f"sum(huber({RESIDUALS}, {{threshold!r}}))",
    "MAX": f"max(abs({RESIDUALS}))",
}


@dataclass(frozen=True, eq=False)
class Curve:
    """One measured column. The named output `output` is the simulator's at these abscissas.

    Dates are seconds since 1970. A residual is weight * (simulated - measured). Where the weight
    is 0, the simulated value may be NaN.
    """

    output: str
    heading: str
    abscissa_heading: str
    source: str  # the file of measurements, as the user named it
    abscissas: Vector
    measured: Vector
    weights: Vector
    has_dates: bool = False


@dataclass(frozen=True, eq=False)
class FittedColumn:
    """How a curve is found in the simulator's table."""

    curve: Curve
    heading: Heading
    rows: NDArray[np.intp]  # of the measurements, among those of their table
    simulated: str | int | None  # the column's heading or number, if the user gave it
    position: int  # among the measured columns, from 0
    is_chosen: bool  # by COLUMNS


@dataclass(frozen=True, eq=False)
class MeasuredColumn:
    """Any but the abscissa, a SIGMA or a WEIGHT. The simulated table shows if it is a label."""

    heading: Heading
    cells: list[str]
    is_text: bool
    is_fitted: bool


@dataclass(frozen=True, eq=False)
class CurveRule:
    """One FIT line. `file` is the simulator's, or None for stdout; `times` are the measured."""

    file: str | None
    abscissa: str | int | None  # the simulated column, if the user gave it
    columns: tuple[FittedColumn, ...]
    dates: DateStyle
    times: Times | None
    path: Path  # of the measurements
    place: str
    abscissa_heading: Heading  # this and the next three are of the measured table
    abscissas: Vector
    lines: NDArray[np.intp]
    measured: tuple[MeasuredColumn, ...]
    under: str = ""  # this and the next point at the simulator's table
    occurrence: int = 0
    warned: set[str] = field(default_factory=set)

    def how(self, column: FittedColumn) -> str:
        """All that the output depends on. Journals compare this, so its form never changes."""
        target = column.simulated or (column.curve.heading, column.position)
        at, dates = digest(column.curve.abscissas), f"{self.dates.order} {self.dates.zone}"
        how = f"COLUMN {target!r} AGAINST {self.abscissa!r} IN {self.file} AT {at} {dates}".strip()
        is_pointed = self.under or self.occurrence
        return f"{how} UNDER {self.under!r} {self.occurrence}" if is_pointed else how

    def pairing(self, column: FittedColumn) -> str:
        """A digest of what `how` leaves out: the measured units, and what may be labels."""
        headings = (self.abscissa_heading, column.heading)
        units = [[unit for _, unit in each.splits] for each in headings]
        return hashlib.sha256(repr((units, self._labels)).encode()).hexdigest()[:16]

    @cached_property
    def _labels(self) -> list[list[str]]:
        """Words with no gap; and numbers that each recur, where abscissas do."""
        repeats = len(np.unique(self.abscissas)) < len(self.abscissas)
        return [
            each.cells
            for each in self.measured
            if all(each.cells)
            and (each.is_text or (repeats and min(Counter(each.cells).values()) > 1))
        ]


def digest(*vectors: Vector) -> str:
    return hashlib.sha256(np.concatenate(vectors).astype("<f8").tobytes()).hexdigest()[:16]


@dataclass(frozen=True, eq=False)
class Fit:
    loss: str  # a key of LOSSES
    printed: tuple[int, ...] = ()  # the places of the RESIDUAL outputs among the plain numbers
    curves: tuple[Curve, ...] = ()
    threshold: float = 1.0  # of HUBER
    rules: tuple[CurveRule, ...] = ()  # that find the curves

    @cached_property
    def sources(self) -> dict[str, str]:
        """Each curve's output, and how it is found."""
        return {each.curve.output: rule.how(each) for rule in self.rules for each in rule.columns}

    @cached_property
    def pairings(self) -> dict[str, str]:
        return {
            each.curve.output: rule.pairing(each) for rule in self.rules for each in rule.columns
        }

    def lacks_values(self, named: Mapping[str, float | tuple[float, ...]]) -> bool:
        """Whether a measurement counts now that was left out of this call by a weight of 0."""
        return any(
            np.isnan(np.asarray(named[each.output])[each.weights != 0]).any()
            for each in self.curves
        )

    @property
    def formula_text(self) -> str:
        return LOSSES[self.loss].format(threshold=self.threshold)

    @property
    def count(self) -> int:
        return len(self.printed) + sum(len(curve.measured) for curve in self.curves)

    @cached_property
    def _places(self) -> "np.ndarray[tuple[int, ...], np.dtype[np.intp]]":
        return np.array(self.printed, dtype=np.intp)

    def residuals(self, printed: Vector, scope: Scope) -> Vector:
        """Raises FormulaError if a curve's output is missing."""
        parts = [printed[self._places]]
        for curve in self.curves:
            if len(scope.get(curve.output, ())) != len(curve.measured):
                raise FormulaError(
                    f"FIT got no curve for {curve.source}; give the residuals themselves, with "
                    "BB_OUTPUT_TYPE RESIDUAL*m"
                )
            simulated = scope[curve.output][:, 0]
            with np.errstate(over="ignore"):
                misfit = curve.weights * (simulated - curve.measured)
            parts.append(np.where(np.isnan(simulated) & (curve.weights == 0), 0.0, misfit))
        return np.concatenate(parts)
