"""The box and the grid in which an algorithm moves."""

from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.known_constraints import KnownConstraints
from nomadpy.core.polyhedron import Rows
from nomadpy.core.projection import nearest_allowed

Catalogues = tuple[tuple[float, ...], ...]  # for each variable its only values, ascending, or ()

_REMOTE = 1e9  # times the coordinate, or times one


class Space:
    """Bounds and granularity (0 for a continuous variable) of a set of variables.

    The granularity of a variable with a catalogue is the least gap between its values.
    """

    def __init__(
        self,
        lower: Vector,
        upper: Vector,
        granularity: Vector,
        rows: Rows | None = None,
        catalogues: Catalogues = (),
        known: KnownConstraints | None = None,
    ) -> None:
        self.dimension = len(lower)
        self.granularity = granularity
        self.rows = rows or Rows.none(len(lower))  # further inequalities
        self.known = known
        self.catalogues = catalogues or ((),) * len(lower)
        self.listed = np.array(list(map(bool, self.catalogues)), dtype=bool)
        self.granular = granularity > 0
        self.has_grid = bool(self.granular.any())
        # k * 0.1 drifts in binary; k * 1 / 10 is the double nearest to the decimal value.
        ratios = [Decimal(repr(float(step or 1))).as_integer_ratio() for step in granularity]
        self._numerator = np.array([float(top) for top, _ in ratios])
        self._denominator = np.array([float(bottom) for _, bottom in ratios])
        self.lower = self._round_up(lower)
        self.upper = 0.0 - self._round_up(-upper)
        self._listed = {i: np.array(values) for i, values in enumerate(catalogues) if values}
        for i, values in self._listed.items():
            self.lower[i] = values[values >= lower[i]].min(initial=np.inf)
            self.upper[i] = values[values <= upper[i]].max(initial=-np.inf)

    @property
    def has_constraints(self) -> bool:
        return bool(len(self.rows) or self.known)

    def boxed(self, lower: Vector, upper: Vector) -> "Space":
        return Space(lower, upper, self.granularity, self.rows, self.catalogues, self.known)

    def snap(self, points: Matrix) -> Matrix:
        """The nearest points (one, or a row each) that are on the grid and within the bounds."""
        if self.has_grid:
            given = points
            points = np.where(self.granular, self._grid_value(self._grid_index(points)), points)
            for i, values in self._listed.items():
                points[..., i] = values[self._place(i, given[..., i])]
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

    def gaps(self, x: Vector) -> Vector:
        """How far each variable is from its nearest other value."""
        gaps = self.granularity.copy()
        for i, values in self._listed.items():
            gaps[i] = np.abs(values - x[i]).min(
                initial=self.upper[i] - self.lower[i], where=values != x[i]
            )
        return gaps

    def moved(self, x: Vector, places: NDArray[np.int_]) -> Matrix:
        """x, moved by so many places on the grid: a row of them for each point."""
        points = x + places * self.granularity
        for i, values in self._listed.items():
            points[..., i] = values.take(self._place(i, x[..., i]) + places[..., i], mode="clip")
        return self.snap(points)

    def snap_away(self, center: Vector, points: Matrix) -> Matrix:
        """As `snap`, but a step too short for a catalogue's gap reaches the next value."""
        snapped = self.snap(points)
        if not self._listed:
            return snapped
        is_lost = (snapped == center) & (np.abs(points - center) > self.granularity / 2)
        places = np.where(is_lost, np.sign(points - center), 0).astype(int)
        return np.where(is_lost, self.moved(center, places), snapped)

    def allows(self, point: Vector) -> bool:
        """Whether the further constraints hold."""
        return self.rows.are_met(point) and (self.known is None or self.known.are_met(point))

    def violations(self, points: Matrix) -> Vector:
        """Of the further constraints, for each row: zero where they hold."""
        return self.rows.violations(points) + (self.known.violations(points) if self.known else 0.0)

    def pulled_inside(self, point: Vector, scale: Vector) -> Vector:
        """The nearest point that meets the further constraints, if one is found."""
        if self.allows(point) or not np.isfinite(point).all():
            return point
        nearest = nearest_allowed(self, point, scale)
        return point if nearest is None else self.snap(nearest)

    def contains(self, point: Vector) -> bool:
        return bool(((self.lower <= point) & (point <= self.upper)).all())

    def _place(self, i: int, x: Vector) -> NDArray[np.int_]:
        """Of the nearest value in a variable's catalogue."""
        values = self._listed[i]
        return np.searchsorted(values[1:] / 2 + values[:-1] / 2, x)

    def _grid_index(self, points: Matrix) -> Matrix:
        return np.round(points * self._denominator / self._numerator)

    def _grid_value(self, index: Matrix) -> Matrix:
        return index * self._numerator / self._denominator

    def _round_up(self, bound: Vector) -> Vector:
        index = self._grid_index(bound)
        index += self._grid_value(index) < bound
        return np.where(self.granular, self._grid_value(index), bound)
