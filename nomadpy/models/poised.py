"""Choosing well-poised interpolation points, by QR factorizations with pivoting."""

import numpy as np
from numpy.typing import NDArray

from nomadpy.core.arrays import Matrix

_LEAST_PIVOT = 0.01  # for points of size about one, by judgement


def monomials(points: Matrix, degree: int) -> Matrix:
    """A row for each point, without the constant: the centre itself stands for that."""
    if degree == 1:
        return points
    first, second = np.triu_indices(points.shape[1])
    return np.hstack([points, points[:, first] * points[:, second]])


def poised_subset(rows: Matrix) -> NDArray[np.intp]:
    """The rows that each add enough to those chosen before."""
    from scipy.linalg import qr

    if not len(rows):
        return np.zeros(0, dtype=np.intp)
    triangle, order = qr(rows.T, mode="r", pivoting=True)
    return order[: np.count_nonzero(np.abs(np.diag(triangle)) > _LEAST_PIVOT)]


def completing_subset(chosen: Matrix, offered: Matrix) -> NDArray[np.intp]:
    """The offered rows that best make up what the chosen ones lack."""
    from scipy.linalg import qr

    lacking = (
        np.linalg.qr(chosen.T, mode="complete")[0][:, len(chosen) :]
        if len(chosen)
        else np.eye(offered.shape[1])
    )
    if not lacking.size:
        return np.zeros(0, dtype=np.intp)
    return qr((offered @ lacking).T, mode="r", pivoting=True)[1][: lacking.shape[1]]
