"""A quadratic fitted to the lowest points, and its best points on a grid."""

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector

# A value's error over its height, which counts as at least this quantile of the heights; the share
# of that error by which a value is disturbed; the least curvature over the largest. By judgement.
_RELATIVE_ERROR, _LEAST_HEIGHT, _DISTURBANCE, _LEAST_CURVATURE = 0.1, 0.1, 0.5, 1e-6


def fit_low_ground(
    steps: Matrix, heights: Vector, rng: np.random.Generator
) -> tuple[Vector, Matrix]:
    """A gradient and a Hessian, with errors taken to be in proportion to the heights.

    The heights are disturbed by such errors, so that repeated fits differ where they are unsure.
    """
    if not heights.any():
        raise np.linalg.LinAlgError("the ground is flat")
    products = steps @ steps.T
    squares = products.diagonal()
    size = np.quantile(heights[heights > 0] / squares[heights > 0], 0.75)
    errors = _RELATIVE_ERROR * (heights + np.quantile(heights[heights > 0], _LEAST_HEIGHT)) / size
    covariance = products + products**2 + np.diag(errors**2 + 1e-10 * squares**2)
    disturbed = heights + _DISTURBANCE * size * errors * rng.standard_normal(len(heights))
    weights = np.linalg.solve(covariance, disturbed)
    return weights @ steps, 2 * (steps.T * weights) @ steps


def settled(steps: Matrix, gradient: Vector, hessian: Matrix, free: Mask) -> Matrix:
    """The steps, with the free variables where the quadratic is lowest."""
    if not free.any():
        return steps
    curvatures, axes = np.linalg.eigh(hessian[np.ix_(free, free)])
    curvatures = np.maximum(np.abs(curvatures), _LEAST_CURVATURE * np.abs(hessian).max())
    slopes = gradient[free] + steps[:, ~free] @ hessian[np.ix_(~free, free)]
    steps = steps.copy()
    steps[:, free] = -slopes @ (axes / curvatures) @ axes.T
    return steps
