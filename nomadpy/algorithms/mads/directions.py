"""Poll steps: sets of mesh steps, one in each row."""

from collections.abc import Iterable

import numpy as np

from nomadpy.algorithms.mads.halton import HaltonIndex, adjusted, integer_basis
from nomadpy.algorithms.mads.lower_triangular import LowerTriangular
from nomadpy.algorithms.mads.mesh import Mesh, MeshPart
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.settings import DirectionType as Kind

_COMPLETED_BY_A_SUM = (Kind.ORTHO_NEG, Kind.LT_N1, Kind.GPS_N1, Kind.GPS_N1_RAND)
_FINEST_INTEGER_LEVEL = 50  # beyond it, a double no longer holds the integers exactly
# Guards against rounding: the least weight in a positive combination, and pivot of a regular basis.
_LEAST_WEIGHT, _LEAST_PIVOT = 1e-9, 1e-8


class Directions:
    def __init__(
        self, mesh: Mesh | MeshPart, rng: np.random.Generator, labels: Iterable[int] = ()
    ) -> None:
        """`labels` say which variables are polled together."""
        masks = [np.equal(list(labels), label) for label in sorted(set(labels))]
        self.groups = [
            (mask, Directions(MeshPart(mesh, mask), rng))
            for mask in masks
            if len(masks) > 1 and isinstance(mesh, Mesh)
        ]
        self._mesh = mesh
        self._rng = rng
        self._dimension = len(mesh.frame_size)
        self._triangular = LowerTriangular(self._dimension, rng)
        self._halton = HaltonIndex(self._dimension)

    def steps(
        self, kind: Kind, target: Vector | None = None, shape: Matrix | None = None
    ) -> Matrix:
        """ORTHO N+1 QUAD gives n steps only: its last one is chosen once these have failed.

        Where there is a choice, steps lean toward `target`. `shape` holds axes, in frames, along
        which the orthogonal directions are stretched.
        """
        mesh, rng, dimension = self._mesh, self._rng, self._dimension
        match kind:
            case Kind.NONE:
                return np.empty((0, dimension))
            case Kind.SINGLE | Kind.LT_1 | Kind.GPS_1:
                return mesh.steps(self._axis(kind)[None])
            case Kind.DOUBLE | Kind.LT_2:
                return mesh.steps(np.outer([1, -1], self._axis(kind)))
            case Kind.GPS_UNIFORM | Kind.GPS_UNIFORM_RAND:
                # A pattern search's mesh is the lattice that its own directions generate.
                signs = rng.choice([-1, 1], dimension) if kind is Kind.GPS_UNIFORM_RAND else 1
                return regular_simplex(dimension) * signs * mesh.frame_size
        directions = self._frame(kind, shape)
        if kind is Kind.UNIFORM:
            steps = mesh.steps(regular_simplex(dimension) @ directions)
            if completes(steps[:-1], steps[-1], mesh):
                return steps
        basis = self._basis(kind, directions)
        if kind in (Kind.ORTHO_NEG, Kind.ORTHO_QUAD, Kind.UNIFORM):
            lean = rng.standard_normal(dimension) if target is None else target / mesh.frame_size
            basis = basis * np.where(basis / mesh.frame_size @ lean < 0, -1.0, 1.0)[:, None]
        if kind is Kind.ORTHO_QUAD:
            return basis
        by_sum = kind in _COMPLETED_BY_A_SUM or kind is Kind.UNIFORM
        return np.vstack([basis, completion(basis, mesh) if by_sum else -basis])

    @property
    def _level(self) -> int:
        """The frame is about 2^level mesh cells wide."""
        cells = (self._mesh.frame_size / self._mesh.mesh_size).max()
        return int(np.clip(np.round(np.log2(cells)), 0, _FINEST_INTEGER_LEVEL))

    def _axis(self, kind: Kind) -> Vector:
        if kind is Kind.GPS_1:
            return np.ones(self._dimension)
        if kind in (Kind.LT_1, Kind.LT_2):
            return self._triangular.direction(self._level)
        return self._rng.standard_normal(self._dimension)

    def _frame(self, kind: Kind, shape: Matrix | None) -> Matrix:
        """n independent directions."""
        rng, dimension = self._rng, self._dimension
        match kind:
            case Kind.GPS_2N | Kind.GPS_N1:
                return np.eye(dimension)
            case Kind.GPS_2N_RAND | Kind.GPS_N1_RAND:
                return rng.permutation(np.eye(dimension) * rng.choice([-1, 1], dimension))
            case Kind.LT_2N | Kind.LT_N1:
                return self._triangular.basis(self._level)
            case Kind.HALTON:
                level = self._level if self._mesh.index.max() <= 0 else -self._level
                return integer_basis(adjusted(self._halton.next(level), level, dimension))
            case Kind.QR_2N:
                return np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]
        reflection = householder(rng.standard_normal(dimension))
        return reflection if shape is None else reflection @ shape.T

    def _basis(self, kind: Kind, directions: Matrix) -> Matrix:
        mesh = self._mesh
        exact = directions * mesh.mesh_size
        if kind is Kind.HALTON and (np.abs(exact) <= mesh.frame_size * (1 + 1e-12)).all():
            return exact
        basis = mesh.steps(directions)
        # Rounding to a coarse mesh can make the basis singular.
        return basis if _is_regular(basis / mesh.frame_size) else mesh.steps(np.eye(len(basis)))


def householder(axis: Vector) -> Matrix:
    """The orthonormal basis I - 2vv' (Audet 2014, 3.4)."""
    return np.eye(len(axis)) - 2 * np.outer(axis, axis) / (axis @ axis)


def regular_simplex(dimension: int) -> Matrix:
    """n + 1 directions with equal angles between them."""
    corner = np.full(dimension, (1 - np.sqrt(dimension + 1)) / dimension)
    vertices = np.vstack([np.eye(dimension), corner])
    return vertices - vertices.mean(axis=0)


def completion(basis: Matrix, mesh: Mesh | MeshPart, weights: Vector | None = None) -> Matrix:
    """The negative combination of the basis that makes it span positively.

    If rounding to a coarse mesh spoils it, the opposite of every basis step is returned instead.
    """
    for mix in (weights, np.ones(len(basis))):
        if mix is not None:
            last = mesh.steps(-(mix @ basis / mesh.frame_size)[None])
            if completes(basis, last[0], mesh):
                return last
    return -basis


def completes(basis: Matrix, last: Vector, mesh: Mesh | MeshPart) -> bool:
    """Whether the n + 1 steps span positively."""
    scaled = basis / mesh.frame_size
    if not _is_regular(scaled):
        return False
    return bool((np.linalg.solve(scaled.T, -last / mesh.frame_size) > _LEAST_WEIGHT).all())


def _is_regular(matrix: Matrix) -> bool:
    return bool(np.abs(np.diag(np.linalg.qr(matrix, mode="r"))).min() > _LEAST_PIVOT)
