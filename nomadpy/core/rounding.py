"""The points that an input deck can hold, given the formats of its template's fields."""

import math
from dataclasses import dataclass

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.known_constraints import KnownConstraints
from nomadpy.core.polyhedron import Rows
from nomadpy.text.template import Field


@dataclass(frozen=True)
class WrittenVariable:
    fields: tuple[Field, ...]
    scaling: float
    is_whole: bool
    lower: float
    upper: float

    def read(self, x: float) -> float:
        """What the simulator reads. Decimal grids nest, so all the fields can hold this value."""
        value = x * self.scaling
        for field in self.fields:
            value = float(field.read(int(value) if self.is_whole and value.is_integer() else value))
        return value

    def rounded(self, x: float) -> float:
        if (value := self.read(x)) == x * self.scaling:
            return x
        short = float(f"{value / self.scaling:.15g}")  # 0.1, where the quotient is 0.0999...
        return short if self.scaling != 1 and self.read(short) == value else value / self.scaling

    def nearest(self, x: float) -> float:
        """Within the bounds, if any value there can be written."""
        near = self.rounded(x)
        is_out = self.lower <= x <= self.upper and not self.lower <= near <= self.upper
        return self.next_value(near, x - near) if is_out else near

    def next_value(self, x: float, step: float) -> float:
        """The one after x, in the direction of a step that is no longer than the gap."""
        value = self.read(x)
        while self.read(x + step) == value:
            step *= 2
        return self.rounded(x + step)


@dataclass(frozen=True, eq=False)
class Rounding:
    """`variables` are by their place in a point. The constraints are those on variables alone."""

    variables: dict[int, WrittenVariable]
    free: Mask
    equalities: Rows
    inequalities: Rows
    known: KnownConstraints | None

    def deck(self, point: Vector) -> bytes:
        """The same for points that the simulator cannot tell apart."""
        values = point.tolist()
        for i, variable in self.variables.items():
            values[i] = variable.read(values[i])
        return np.array(values).tobytes()

    def nearest(self, point: Vector) -> Vector:
        near = point.copy()
        for i, variable in self.variables.items():
            near[i] = variable.nearest(float(point[i]))
        return near

    def fixed(self, bounds: Vector) -> Vector:
        """The bounds, with those of the fixed variables rounded."""
        is_kept = self.free | np.isinf(bounds)
        return np.where(is_kept, bounds, self.nearest(np.where(is_kept, 1.0, bounds)))

    def written(self, point: Vector) -> Vector:
        """The nearest point, but with values rounded the other way where a constraint gains."""
        near = self.nearest(point)
        if not (len(self.equalities) or len(self.inequalities) or self.known):
            return near
        others = {}
        for i in np.flatnonzero(near != point).tolist():
            variable = self.variables[i]
            other = variable.next_value(float(near[i]), float(point[i] - near[i]))
            if variable.lower <= other <= variable.upper:
                others[i] = other
        while others:
            places, trials = list(others), np.tile(near, (len(others) + 1, 1))
            trials[range(1, len(trials)), places] = list(others.values())
            gaps = np.abs(self._gaps(trials)).sum(axis=1)
            if not (best := np.lexsort((gaps, self._excess(trials)))[0]):
                break
            near = trials[best]
            del others[places[best - 1]]
        return near

    def breaks_a_limit(self, point: Vector) -> bool:
        return bool(self._excess(point[None])[0])

    def excuses(self, point: Vector) -> bool:
        """Whether the constraints hold, the equalities to within a last digit of each field."""
        trials = np.tile(point, (len(self.variables) + 1, 1))
        for trial, (i, variable) in zip(trials[1:], self.variables.items(), strict=True):
            x = float(point[i])
            trial[i] = variable.next_value(x, math.copysign(math.ulp(x or 1e-30), x))
        gaps = self._gaps(trials)
        reach = np.nansum(np.abs(gaps[1:] - gaps[0]), axis=0)
        return bool((np.abs(gaps[0]) <= reach).all()) and not self.breaks_a_limit(point)

    def _gaps(self, points: Matrix) -> Matrix:
        """Of the equalities, for each row of points."""
        gaps = points @ self.equalities.matrix.T - self.equalities.sides
        known = self.known
        return np.hstack([gaps, known.function(points)[:, known.equalities]]) if known else gaps

    def _excess(self, points: Matrix) -> Vector:
        """Over the inequalities, for each row of points."""
        excess = self.inequalities.violations(points)
        if known := self.known:
            kept = ~known.equalities
            limits = KnownConstraints(lambda x: known.function(x)[:, kept], known.equalities[kept])
            excess += limits.violations(points)
        return excess
