"""Whether a step along each axis is far too short or far too long, from two points on it.

Each output gets a parabola g·t + c·t² along each axis, with t in steps. Its vertex is where the
function wants to go, whatever the units. An output's own size, its *level*, is only supporting
evidence, since a constant may have been added to it.
"""

from dataclasses import dataclass, replace

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector

# Set on the invariance test, and as far out as keeps most first steps of the standard suites.
_HAS_VERTEX = 0.15  # in steps: a nearer vertex means that the output turns within the step
_NEAR_VERTEX = 1 / 30  # and one so near, that the step is too long if the rise is also steep
_EVEN = 1e-3  # or, so near, that both sides may have reached a plateau
_STEEP = 1e3  # times what there is to gain
_LOPSIDED = 300.0  # times the change on the other side
_EXPLOSIVE = 1e4  # times the level
_STRAIGHT = 1e3  # a vertex so many steps away
_FINEST_VERTEX = 1e-14  # a nearer one is lost in rounding
_CANCELLATION = 1e-11  # of the largest fall along any axis
_ROUNDING_ERRORS = 4.0  # a change of fewer units in the last place is none


@dataclass(frozen=True, eq=False)
class AxisSamples:
    """`steps[side, axis]` are in step lengths; `changes[side, axis, output]` is NaN on failure.

    `resolution` is each output's unit in the last place. Results have a row for each axis.
    """

    steps: Matrix
    changes: Matrix
    levels: Vector
    resolution: Vector
    is_objective: Mask

    @classmethod
    def of(cls, steps: Matrix, values: Matrix, center: Vector, is_objective: Mask) -> "AxisSamples":
        """An output may be a difference of larger terms, and carry their rounding errors."""
        changes, levels = np.where(np.isfinite(values), values - center, np.nan), np.abs(center)
        fall = np.fmax.reduce(-changes.reshape(-1, len(levels)), initial=0.0)
        printed = _relative_resolution(values.reshape(-1, len(levels))) * levels
        cancelled = _CANCELLATION * np.minimum(fall, _EXPLOSIVE * levels)
        return cls(steps, changes, levels, np.maximum(printed, cancelled), is_objective)

    def blurred(self, noise: Vector) -> "AxisSamples":
        """As if changes up to these sizes could be noise."""
        return replace(self, resolution=np.maximum(self.resolution, noise / _ROUNDING_ERRORS))

    @property
    def rise(self) -> Matrix:
        """The largest change of each output, either way."""
        return np.fmax.reduce(np.abs(self.changes), initial=0.0)

    @property
    def gain(self) -> Matrix:
        """The fall that was seen, or that a vertex between the two points promises."""
        slope, curvature = self._parabolas()
        is_between = self._is_two_sided & (np.abs(slope) < 2 * _HAS_VERTEX * curvature)
        promised = np.where(is_between, slope**2 / (4 * curvature), 0.0)
        return np.maximum(self._fall, promised)

    @property
    def responds(self) -> Mask:
        return self.rise > _ROUNDING_ERRORS * self.resolution

    @property
    def failures(self) -> Vector:
        return np.isnan(self.changes).any(axis=2).sum(axis=0)

    @property
    def is_flat(self) -> Mask:
        return ~self.responds.any(axis=1) & (self.failures < 2)

    def is_tame(self, other: "AxisSamples | None" = None) -> Mask:
        """Whether changes stay within sight of the levels, and of the gains here or in `other`."""
        gain = np.maximum(self.gain, (other or self).gain).max(axis=0)
        usual = np.where(gain > 0, np.minimum(gain, self.levels), self.levels)
        usual = np.where(self.is_objective & (usual > 0), usual, np.maximum(gain, self.levels))
        return (self.rise <= _LOPSIDED * usual).all(axis=1) & (self.failures < 2)

    def straight_for(self) -> Vector:
        """For how many steps, at the least, every output goes on without turning."""
        slope, curvature = map(np.abs, self._parabolas())
        steps = slope / (2 * np.maximum(curvature, _ROUNDING_ERRORS * self.resolution))
        steps = np.where(self.responds, np.nan_to_num(steps), np.inf).min(axis=1)
        return np.where(self.is_flat | (self.failures > 0), 0.0, steps)

    def reach(self, notable: Matrix) -> Vector:
        """In how many steps an output turns, or changes by `notable`; infinite if none shows."""
        slope, curvature = map(np.abs, self._parabolas())
        is_curved = curvature > _ROUNDING_ERRORS * self.resolution
        steps = np.minimum(
            np.where(is_curved, slope / (2 * curvature), np.inf), notable / self.rise
        )
        steps = np.where(self.responds, np.where(np.isnan(slope), 1.0, steps), np.inf).min(axis=1)
        return np.where(self.failures < 2, steps, 0.0)

    def shrinkage(self) -> Vector:
        """The factor by which a step is too long for outputs that grow like a power; else 1."""
        slope, curvature = map(np.abs, self._parabolas())
        rise, to_vertex = self.rise, slope / (2 * curvature)
        has_vertex = self._is_two_sided & (to_vertex < _HAS_VERTEX)
        seen = np.where(self.is_objective, self._fall, np.fmin.reduce(np.abs(self.changes)))
        seen = np.nan_to_num(np.where(has_vertex, 0.0, seen)).max(axis=0)
        promised = np.where(has_vertex & (to_vertex > _FINEST_VERTEX), self.gain, 0.0).max(axis=0)
        # Far out on a quartic, a parabola promises much more than there is.
        wanted = np.where(self.levels > 0, np.minimum(promised, self.levels), promised)
        wanted = np.where(self.is_objective, wanted, self.levels)
        wanted = np.maximum(wanted, np.maximum(seen, _STEEP * self.resolution))
        is_steep = has_vertex & (to_vertex < _NEAR_VERTEX) & (rise > _STEEP * wanted)
        is_steep &= self.is_objective | (wanted > 0)
        is_steep &= (to_vertex > _FINEST_VERTEX) | (rise > _LOPSIDED * self.levels)
        factors = np.maximum(to_vertex, np.sqrt(wanted / rise).clip(_FINEST_VERTEX))
        return np.minimum(np.where(is_steep, factors, 1.0).min(axis=1), self._overshoot())

    def explodes(self) -> Mask:
        """Whether both calls failed, or an output soars on one side."""
        highest, least = np.fmax.reduce(self.changes), np.fmin.reduce(np.abs(self.changes))
        usual = np.maximum(self.levels, self._fall.max(axis=0))
        is_lopsided = highest > _LOPSIDED * np.maximum(least, self._fall.max(axis=0))
        is_huge = (highest > _EXPLOSIVE * usual) & (usual > 0) & ~self._is_straight
        is_odd = np.where(self.is_objective, is_lopsided | is_huge, is_lopsided & is_huge)
        return (is_odd & self.responds).any(axis=1) | (self.failures == 2)

    def is_even(self) -> Mask:
        """Whether f is the same on both sides: at a minimum of the axis, or on a plateau."""
        slope, curvature = map(np.abs, self._parabolas())
        is_even = self._is_two_sided & (slope < 2 * _EVEN * curvature) & self.is_objective
        return np.asarray((is_even & self.responds).any(axis=1))

    def _overshoot(self) -> Vector:
        """Where all is straight, only the distance to the constraints gives a scale."""
        rise, is_limit = self.rise, self.responds & ~self.is_objective & (self.levels > 0)
        to_limits = np.where(is_limit, self.levels / rise, 0.0).max(axis=1)
        others = np.sort(np.where(self.responds, rise, np.inf), axis=0)[0]
        is_outsized = (rise > _LOPSIDED * self.levels) & self.is_objective
        is_outsized |= rise > _EXPLOSIVE * others
        is_long = (to_limits > 0) & (to_limits < 1 / _LOPSIDED) & is_outsized.any(axis=1)
        return np.where(is_long & (self._is_straight | ~self.responds).all(axis=1), to_limits, 1.0)

    @property
    def _fall(self) -> Matrix:
        return np.fmax.reduce(-self.changes, initial=0.0)

    @property
    def _is_two_sided(self) -> Mask:
        return (self.steps.prod(axis=0) < -0.01)[:, None]

    @property
    def _is_straight(self) -> Mask:
        slope, curvature = map(np.abs, self._parabolas())
        return slope > _STRAIGHT * curvature

    def _parabolas(self) -> tuple[Matrix, Matrix]:
        """g and c, or NaN without two distinct points."""
        (first, second), (one, other) = self.steps[:, :, None], self.changes
        curvature = (one / first - other / second) / (first - second)
        curvature = np.where(np.isfinite(curvature), curvature, np.nan)
        return one / first - curvature * first, curvature


def _relative_resolution(values: Matrix) -> Vector:
    """For each column: that of a double, of a single, or of a print-out of six digits."""
    relative = np.full(values.shape[1], 4 * np.finfo(float).eps)
    for k, column in enumerate(values.T):
        numbers = column[np.isfinite(column)].tolist()
        if all(float(f"{y:.6g}") == y for y in numbers):
            relative[k] = 1e-5
        elif all(float(f"{y:.9g}") == y or float(np.float32(y)) == y for y in numbers):
            relative[k] = 1e-6
    return relative
