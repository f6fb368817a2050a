"""Converters (Peyrega 4.4): matrices whose columns span the steps with A·step = 0."""

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.polyhedron import null_space

_LEAST_FREEDOM = 1e-3  # so that a variable on a bound can still be basic; by judgement


def converter(name: str, matrix: Matrix, freedom: Vector) -> Matrix:
    """`freedom` says how far each variable is from its bounds; only BN uses it."""
    steps = null_space(matrix)
    if name == "SVD":  # 4.4.3
        return steps
    if name == "PROJECTION":  # 4.4.1
        return steps @ steps.T
    from scipy.linalg import qr

    rank = matrix.shape[1] - steps.shape[1]
    if name == "QR":  # 4.4.2
        return qr(matrix.T, pivoting=True)[0][:, rank:]
    # BN (4.4.4). Pivoting makes basic the variables far from a bound that keep B well conditioned.
    rows = null_space(steps.T).T
    basic = qr(rows * (freedom + _LEAST_FREEDOM), mode="r", pivoting=True)[1][:rank]
    basis = np.delete(np.eye(matrix.shape[1]), basic, axis=1)
    basis[basic] = -np.linalg.solve(rows[:, basic], rows @ basis)
    return basis
