"""Learning the shape of the trust region."""

import numpy as np

from nomadpy.core.arrays import Matrix

# method.md eq. 15, set on the benchmark suites: the rate times n, the share of the slope below
# which curvature is ignored, and the cap on a logarithm.
_RATE, _SLOPE_SHARE, _MOST_LOG = 0.6, 0.3, 3.0


def reshaping(hessian: Matrix, slope: float, new_points: float = 1.0) -> Matrix:
    """A volume-keeping change of axes that goes part of the way to making the curvature uniform.

    A kink looks like strong curvature, so the region narrows across it and lengthens along it.
    Curvature that is small beside the slope does not matter within the region, and is ignored.
    """
    curvatures, axes = np.linalg.eigh(hessian)
    logs = np.log(np.abs(curvatures) + _SLOPE_SHARE * slope + 1e-300)
    logs = np.clip(logs - logs.mean(), -_MOST_LOG, _MOST_LOG)
    return axes * np.exp(-0.5 * new_points * _RATE / max(len(logs), 2) * (logs - logs.mean()))
