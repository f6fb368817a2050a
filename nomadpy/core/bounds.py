"""Bounds such as 1e20, which people write for "none".

No call leaves them. But they say nothing of a variable's range: they give no centre, no period
and no box to sample.
"""

import numpy as np

from nomadpy.core.arrays import Matrix, Vector

LARGEST_BOUND = 1e300  # from here on a bound is infinite: the width of the box could overflow
_LEAST_STAND_IN = 1e20
_REACH = 1e10  # a bound within this factor of the start, or of the other bound, is meant


def without_stand_ins(
    lower: Vector, upper: Vector, starts: Matrix | tuple[Vector, ...] = ()
) -> tuple[Vector, Vector]:
    """The bounds, with infinity for each that is huge and far beyond all else that is known."""
    low, high = lower <= -_LEAST_STAND_IN, upper >= _LEAST_STAND_IN
    known = np.vstack([np.where(low, 0.0, lower), np.where(high, 0.0, upper), *starts])
    magnitude = np.abs(known).max(axis=0)
    low &= -lower / _REACH > magnitude
    high &= upper / _REACH > magnitude
    return np.where(low, -np.inf, lower), np.where(high, np.inf, upper)
