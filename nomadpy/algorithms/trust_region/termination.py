"""When a descent has nothing more to gain."""

import numpy as np

from nomadpy.algorithms.mads.mesh import FAR_OFFSET, finest_step
from nomadpy.algorithms.trust_region import constants as c
from nomadpy.algorithms.trust_region.region import TrustRegion
from nomadpy.core.arrays import Vector
from nomadpy.core.settings import Method


class Termination:
    def __init__(self, first_size: Vector, method: Method) -> None:
        self._first_size = first_size
        # A mesh of size δ goes with a frame of about √(δ·Δ0).
        self._least_size = np.fmax(
            method.min_frame_size, np.sqrt(method.min_mesh_size * first_size)
        )
        self._is_limited = ~np.isnan(self._least_size)
        self._landmark = (0.0, 0.0)  # a size of the region, and how much f varied at that size
        self._largest_change = 0.0  # what f has beyond that is an offset
        self.is_flat = False
        self.idle_steps = 0  # in a row, without a new point

    def is_reached(self, region: TrustRegion) -> bool:
        size = (
            region.extent / finest_step(region.center.x, self._first_size, c.SMALLEST_SIZE)
        ).max()
        if self.idle_steps > c.MOST_IDLE_STEPS or not 1 < size < c.LARGEST_SIZE / c.SMALLEST_SIZE:
            return True
        if self._is_limited.any() and (region.extent < self._least_size)[self._is_limited].all():
            return True
        change = region.typical_change[0]
        self._largest_change, level = max(self._largest_change, change), abs(region.center.f)
        least = c.SMALLEST_CHANGE * min(level, FAR_OFFSET * self._largest_change)
        self.is_flat = 0 < change < max(least, 2 * np.spacing(level))
        is_noise = self._is_noise(region, change)
        return (is_noise or self.is_flat) and region.center.feasible

    def _is_noise(self, region: TrustRegion, change: float) -> bool:
        """Whether f varies about as much as it did over points a hundred times as far apart."""
        size = float((region.extent / self._first_size).max()) * region.typical_distance
        old_size, old_change = self._landmark
        has_shrunk = size < old_size / c.NOISE_SHRINK
        if has_shrunk or size > old_size or not old_change:
            self._landmark = (size, change)
        return has_shrunk and change > old_change / c.NOISE_FALL > 0
