"""Poll steps: sets of mesh steps, one in each row."""

import numpy as np

from nomadpy.algorithms.mesh import Mesh
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.settings import DirectionType


def poll_steps(
    kind: DirectionType,
    mesh: Mesh,
    rng: np.random.Generator,
    target: Vector | None,
    shape: Matrix | None = None,
) -> Matrix:
    """ORTHO N+1 QUAD gives n steps only: its last one is chosen once these have failed.

    Where a direction type has the choice, its steps lean toward `target`. `shape` holds
    axes, in frames, along which the directions are stretched.
    """
    dimension = len(mesh.frame_size)
    if kind is DirectionType.NONE:
        return np.empty((0, dimension))
    axis = rng.standard_normal(dimension)
    if kind is DirectionType.SINGLE:
        return mesh.steps(axis[None])
    if kind is DirectionType.DOUBLE:
        return mesh.steps(np.array([axis, -axis]))
    reflection = householder(axis) if shape is None else householder(axis) @ shape.T
    if kind is DirectionType.UNIFORM:
        steps = mesh.steps(regular_simplex(dimension) @ reflection)
        if completes(steps[:-1], steps[-1], mesh):
            return steps
    basis = _basis(reflection, mesh)
    if kind is DirectionType.ORTHO_2N:
        return np.vstack([basis, -basis])
    lean = rng.standard_normal(dimension) if target is None else target / mesh.frame_size
    basis = basis * np.where(basis / mesh.frame_size @ lean < 0, -1.0, 1.0)[:, None]
    return (
        basis if kind is DirectionType.ORTHO_QUAD else np.vstack([basis, completion(basis, mesh)])
    )


def householder(axis: Vector) -> Matrix:
    """The orthonormal basis I - 2vv' (Audet 2014, 3.4)."""
    return np.eye(len(axis)) - 2 * np.outer(axis, axis) / (axis @ axis)


def regular_simplex(dimension: int) -> Matrix:
    """n + 1 directions with equal angles between them."""
    corner = np.full(dimension, (1 - np.sqrt(dimension + 1)) / dimension)
    vertices = np.vstack([np.eye(dimension), corner])
    return vertices - vertices.mean(axis=0)


def completion(basis: Matrix, mesh: Mesh, weights: Vector | None = None) -> Matrix:
    """The negative combination of the basis that makes it span positively.

    If rounding to a coarse mesh spoils it, the opposite of every basis step is returned instead.
    """
    for mix in (weights, np.ones(len(basis))):
        if mix is not None:
            last = mesh.steps(-(mix @ basis / mesh.frame_size)[None])
            if completes(basis, last[0], mesh):
                return last
    return -basis


def completes(basis: Matrix, last: Vector, mesh: Mesh) -> bool:
    """Whether the n + 1 steps span positively."""
    scaled = basis / mesh.frame_size
    if not _is_regular(scaled):
        return False
    return bool((np.linalg.solve(scaled.T, -last / mesh.frame_size) > 1e-9).all())


def _basis(directions: Matrix, mesh: Mesh) -> Matrix:
    basis = mesh.steps(directions)
    # Rounding to a coarse mesh can make the basis singular.
    return basis if _is_regular(basis / mesh.frame_size) else mesh.steps(np.eye(len(basis)))


def _is_regular(matrix: Matrix) -> bool:
    return bool(np.abs(np.diag(np.linalg.qr(matrix, mode="r"))).min() > 1e-8)
