"""Linear constraints that are known before any call."""

from dataclasses import dataclass

import numpy as np

from nomadpy.core.apart import apart
from nomadpy.core.arrays import Matrix, Vector

_MARGIN = 1e-12  # a projection aims this far inside if there is room, so rounding does no harm
_ROUNDING = 1e-14
_EQUALITY_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Rows:
    """matrix @ x <= sides, or matrix @ x = sides."""

    matrix: Matrix
    sides: Vector

    @classmethod
    def none(cls, dimension: int) -> "Rows":
        return cls(np.empty((0, dimension)), np.empty(0))

    @classmethod
    def of_bounds(cls, lower: Vector, upper: Vector) -> "Rows":
        identity, sides = np.eye(len(lower)), np.concatenate([upper, -lower])
        return cls(np.vstack([identity, -identity])[np.isfinite(sides)], sides[np.isfinite(sides)])

    def __len__(self) -> int:
        return len(self.sides)

    def __add__(self, other: "Rows") -> "Rows":
        return Rows(np.vstack([self.matrix, other.matrix]), np.append(self.sides, other.sides))

    def through(self, origin: Vector, basis: Matrix) -> "Rows":
        """The same constraints on z, for x = origin + basis @ z; those that z cannot affect go."""
        matrix = self.matrix @ basis
        sizes = np.abs(self.matrix) @ np.abs(basis).max(axis=1, initial=0.0)
        kept = np.abs(matrix).sum(axis=1) > 1e-12 * sizes
        return Rows(matrix[kept], (self.sides - self.matrix @ origin)[kept])

    def are_met(self, x: Vector, equality_scale: Vector | None = None) -> bool:
        """To within the rounding of the sums. Given the variables' scale, as equalities."""
        excess, entries = self.matrix @ x - self.sides, np.abs(self.matrix)
        if equality_scale is not None:
            size = entries @ (np.abs(x) + equality_scale)
            return bool((np.abs(excess) <= _EQUALITY_ROUNDING * size).all())
        return bool((excess <= _ROUNDING * (entries @ np.abs(x))).all())

    def violations(self, points: Matrix) -> Vector:
        """Of the inequalities, for each row of points, each relative to its largest coefficient."""
        entries = np.abs(self.matrix)
        excess = points @ self.matrix.T - self.sides - _ROUNDING * (np.abs(points) @ entries.T)
        sizes = entries.max(axis=1, initial=0.0)
        return (excess.clip(0) / np.where(sizes > 0, sizes, 1.0)).sum(axis=1)

    def nearest(self, x: Vector, basis: Matrix) -> Vector | None:
        """The point x + basis @ s with the shortest s that meets the inequalities, if any."""
        if self.are_met(x):
            return x
        size = np.abs(self.matrix) @ np.abs(x) + np.abs(self.sides)
        for margin in (_MARGIN, 0.0, -_MARGIN):
            rows = Rows(self.matrix, self.sides - margin * size).through(x, basis)
            if len(rows) and (step := _least_distance(rows)) is not None:
                return x + basis @ step
        return None


def _least_distance(rows: Rows) -> Vector | None:
    """min |s| subject to the rows, through its dual: non-negative least squares."""
    from scipy.optimize import nnls

    lengths = np.linalg.norm(rows.matrix, axis=1)
    normals, distances = rows.matrix / lengths[:, None], rows.sides / lengths
    unit = float(-distances.min())
    if not unit > 0:  # SciPy's nnls aborts the process on a matrix without columns
        return np.zeros(normals.shape[1])
    near = distances < 1e8 * unit
    columns = -np.vstack([normals[near].T, distances[near] / unit])
    target = np.eye(len(columns))[-1]
    try:
        weights, _ = apart(lambda: nnls(columns, target, maxiter=50 * len(rows)), *columns.shape)
        residual = columns @ weights - target
    except (RuntimeError, ValueError):
        return None
    return unit * -residual[:-1] / residual[-1] if residual[-1] < -1e-12 else None


def null_space(matrix: Matrix) -> Matrix:
    """Orthonormal columns. Redundant rows do no harm."""
    if not matrix.size:
        return np.eye(matrix.shape[1])
    lengths = np.linalg.norm(matrix, axis=1, keepdims=True)
    _, singular_values, axes = np.linalg.svd(matrix / np.where(lengths > 0, lengths, 1.0))
    return axes[np.count_nonzero(singular_values > 1e-10) :].T
