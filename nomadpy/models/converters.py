"""Converters (Peyrega 4.4): matrices whose columns span the steps with A·step = 0."""

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.polyhedron import null_space


def converter(name: str, matrix: Matrix, freedom: Vector) -> Matrix:
    """`freedom` says how far each variable is from its bounds; only BN uses it."""
    steps = null_space(matrix)
    if name == "SVD":
        return steps
    if name == "PROJECTION":
        return steps @ steps.T
    from scipy.linalg import qr

    rank = matrix.shape[1] - steps.shape[1]
    if name == "QR":
        return qr(matrix.T, pivoting=True)[0][:, rank:]
    # Pivoting makes basic the variables that are far from a bound and keep B well conditioned.
    rows = null_space(steps.T).T
    basic = qr(rows * (freedom + 1e-3), mode="r", pivoting=True)[1][:rank]
    basis = np.delete(np.eye(matrix.shape[1]), basic, axis=1)
    basis[basic] = -np.linalg.solve(rows[:, basic], rows @ basis)
    return basis
