"""Latin hypercube samples."""

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.bounds import without_stand_ins
from nomadpy.core.space import Space


def latin_hypercube(
    space: Space, count: int, rng: np.random.Generator, center: Vector, reach: Vector
) -> Matrix:
    """Points within the bounds; a missing bound is taken to be `reach` away from `center`."""
    from scipy.stats.qmc import LatinHypercube

    lower, upper = without_stand_ins(space.lower, space.upper, (center,))
    lower = np.where(np.isfinite(lower), lower, center - reach)
    upper = np.where(np.isfinite(upper), upper, center + reach)
    # Half a granule more on each side gives the end values their fair share.
    lower, upper = lower - space.granularity / 2, upper + space.granularity / 2
    unit = LatinHypercube(space.dimension, seed=rng).random(count)
    points = space.snap(lower + unit * (upper - lower))
    if not space.has_constraints:
        return points
    return np.array([space.pulled_inside(x, upper - lower) for x in points])
