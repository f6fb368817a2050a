"""The box and the grid in which an algorithm moves."""

from decimal import Decimal

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.polyhedron import Rows

_REMOTE = 1e9  # times the coordinate, or times one


class Space:
    """Bounds and granularity (0 for a continuous variable) of a set of variables."""

    def __init__(
        self, lower: Vector, upper: Vector, granularity: Vector, rows: Rows | None = None
    ) -> None:
        self.dimension = len(lower)
        self.granularity = granularity
        self.rows = rows or Rows.none(len(lower))  # further inequalities
        self.granular = granularity > 0
        self.has_grid = bool(self.granular.any())
        # k * 0.1 drifts in binary; k * 1 / 10 is the double nearest to the decimal value.
        ratios = [Decimal(repr(float(step or 1))).as_integer_ratio() for step in granularity]
        self._numerator = np.array([float(top) for top, _ in ratios])
        self._denominator = np.array([float(bottom) for _, bottom in ratios])
        self.lower = self._round_up(lower)
        self.upper = 0.0 - self._round_up(-upper)

    def snap(self, points: Matrix) -> Matrix:
        """The nearest points (one, or a row each) that are on the grid and within the bounds."""
        if self.has_grid:
            points = np.where(self.granular, self._grid_value(self._grid_index(points)), points)
        # Adding zero turns -0.0 into 0.0, so that equal points have equal bytes.
        return np.minimum(np.maximum(points, self.lower), self.upper) + 0.0

    @property
    def middle(self) -> Vector:
        """Halfway between the bounds, with 0 standing in for a missing one."""
        lower, upper = (np.where(np.isinf(bound), 0.0, bound) for bound in (self.lower, self.upper))
        return self.snap(lower / 2 + upper / 2)

    def bounds_near(self, x: Vector) -> tuple[Vector, Vector]:
        """The bounds, without those so far from x that they say nothing of its scale."""
        reach = _REMOTE * np.maximum(np.abs(x), 1.0)
        return (
            np.where(x - self.lower < reach, self.lower, -np.inf),
            np.where(self.upper - x < reach, self.upper, np.inf),
        )

    def pulled_inside(self, point: Vector, scale: Vector) -> Vector:
        """The nearest point that meets the further inequalities, if one is found."""
        if self.rows.are_met(point) or not np.isfinite(point).all():
            return point
        limits = self.rows + Rows.of_bounds(self.lower, self.upper)
        axes = np.diag(scale)[:, ~self.granular]
        nearest = limits.nearest(point, axes) if axes.size else None
        return point if nearest is None else self.snap(nearest)

    def contains(self, point: Vector) -> bool:
        return bool(((self.lower <= point) & (point <= self.upper)).all())

    def _grid_index(self, points: Matrix) -> Matrix:
        return np.round(points * self._denominator / self._numerator)

    def _grid_value(self, index: Matrix) -> Matrix:
        return index * self._numerator / self._denominator

    def _round_up(self, bound: Vector) -> Vector:
        index = self._grid_index(bound)
        index += self._grid_value(index) < bound
        return np.where(self.granular, self._grid_value(index), bound)
