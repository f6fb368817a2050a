"""A calibration: residuals between the simulator and measurements, and the loss over them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.formulas.tree import Formula, Scope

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

    Dates are seconds since 1970. A residual is weight * (simulated - measured).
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
class Fit:
    loss: str  # a key of LOSSES
    printed: tuple[int, ...] = ()  # the places of the RESIDUAL outputs among the plain numbers
    curves: tuple[Curve, ...] = ()
    threshold: float = 1.0  # of HUBER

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
            simulated = Formula("name", curve.output).value(scope)[:, 0]
            parts.append(curve.weights * (simulated - curve.measured))
        return np.concatenate(parts)
