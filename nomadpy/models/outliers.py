"""Keeping one huge value from ruling a model."""

import numpy as np

from nomadpy.core.arrays import Matrix, Vector

_OUTLYING = 100.0  # typical changes, by judgement (method.md eq. 3)


def typical_sizes(changes: Matrix) -> Vector:
    """The median size in each column, leaving out the rows that change nothing."""
    sizes = np.sort(np.abs(changes), axis=0)
    unchanged = (sizes == 0).sum(axis=0)
    return sizes[(unchanged + len(sizes) - 1) // 2, np.arange(sizes.shape[1])]


def compress_outliers(changes: Matrix, typical: Vector) -> Matrix:
    """Changes far beyond the typical one grow only logarithmically."""
    limits = _OUTLYING * typical
    excess = np.abs(changes) / np.where(limits > 0, limits, np.inf)
    if excess.max() <= 1:
        return changes
    return np.where(excess > 1, np.sign(changes) * limits * (1 + np.log(excess.clip(1))), changes)
