"""What a Jacobian's zeros are good for."""

import numpy as np
from numpy.typing import NDArray

from nomadpy.core.arrays import Mask, Matrix, Vector


def colours(pattern: Mask) -> NDArray[np.int_]:
    """A group for each column, such that no row has two in one (Curtis, Powell and Reid 1974)."""
    chosen, taken = np.zeros(pattern.shape[1], dtype=int), np.zeros(pattern.T.shape, dtype=bool)
    for i in np.argsort(-pattern.sum(axis=0), kind="stable"):
        chosen[i] = np.argmin(taken[:, pattern[:, i]].any(axis=1))
        taken[chosen[i]] |= pattern[:, i]
    return chosen


def secant_update(jacobian: Matrix, pattern: Mask, step: Vector, miss: Vector) -> Matrix:
    """The least change within the pattern that adds `miss` to jacobian @ step (Schubert 1970)."""
    moves = pattern * step
    squares = moves @ step
    return jacobian + moves * (miss / np.where(squares > 0, squares, np.inf))[:, None]
