"""Learning the shape of the trust region."""

import numpy as np

from nomadpy.core.arrays import Matrix

_RATE = 0.6  # over n: a Hessian takes that many points to change


def reshaping(hessian: Matrix, slope: float, new_points: float = 1.0) -> Matrix:
    """A volume-keeping change of axes that goes part of the way to making the curvature uniform.

    A kink looks like strong curvature, so the region narrows across it and lengthens along it.
    Curvature that is small beside the slope does not matter within the region, and is ignored.
    """
    curvatures, axes = np.linalg.eigh(hessian)
    logs = np.log(np.abs(curvatures) + 0.3 * slope + 1e-300)
    logs = np.clip(logs - logs.mean(), -3.0, 3.0)
    return axes * np.exp(-0.5 * new_points * _RATE / max(len(logs), 2) * (logs - logs.mean()))
