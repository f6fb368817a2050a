"""A Hessian from the changes of slope over earlier steps."""

import numpy as np

from nomadpy.core.arrays import Matrix, Vector

_DAMPING = 0.03  # the least curvature of a pair, over the one expected; Powell (1978) has 0.2


def damped_bfgs(diagonal: Vector, pairs: list[tuple[Vector, Vector]]) -> Matrix:
    """From a multiple of the diagonal, through pairs of a step and its change of slope.

    The multiple is the geometric mean of the two that Barzilai and Borwein (1988) give.
    """
    for step, change in reversed(pairs):
        if step @ change > 0:
            diagonal = diagonal * np.sqrt(change @ (change / diagonal) / (step @ (diagonal * step)))
            break
    added, removed = np.zeros((2, len(pairs), len(diagonal)))
    for k, (step, change) in enumerate(pairs):
        expected = diagonal * step + (added @ step) @ added - (removed @ step) @ removed
        ours, theirs = step @ expected, step @ change
        if ours > 0:
            share = 1.0 if theirs >= _DAMPING * ours else (1 - _DAMPING) * ours / (ours - theirs)
            change = share * change + (1 - share) * expected
            added[k], removed[k] = change / (step @ change) ** 0.5, expected / ours**0.5
    return np.diag(diagonal) + added.T @ added - removed.T @ removed
