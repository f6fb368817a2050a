"""The shape and size of the trust region at the best point, which the other steps borrow."""

from dataclasses import dataclass

import numpy as np

from nomadpy.algorithms.mads.mesh import Mesh
from nomadpy.core.arrays import Matrix, Vector

# Set on the standard suites.
NARROWEST = 1e-2  # a borrowed shape's shortest axis over its longest, so that errors can heal
_LONGEST_IN_REGIONS = 100.0  # a search starts no wider than this, however coarse the mesh


@dataclass(eq=False)
class Metric:
    """Only the trust-region search sets `axes`, one in each column, once a run is under way."""

    mesh: Mesh
    axes: Matrix | None = None

    def frames_spanned(self) -> float:
        """The size of the axes in frames; one if nothing has been learned."""
        continuous = ~self.mesh.space.granular
        if self.axes is None or not continuous.any():
            return 1.0
        return float((np.linalg.norm(self.axes, axis=1) / self.mesh.frame_size)[continuous].max())

    def shape_in(self, units: Vector, narrowest: float) -> Matrix:
        """The axes in these units, scaled to lengths from `narrowest` to one."""
        if self.axes is None:
            return np.eye(len(units))
        directions, lengths, _ = np.linalg.svd(self.axes / units[:, None])
        return directions * np.maximum(lengths / lengths[0], narrowest)

    def search_axes(self, frames: float) -> Matrix:
        """Axes for a search to start with: the learned shape, about so many frames long."""
        frame, space = self.mesh.frame_size, self.mesh.space
        if space.has_grid:
            return np.diag(np.maximum(frames * frame, space.granularity))
        size = min(1.0, _LONGEST_IN_REGIONS * self.frames_spanned())
        return frames * size * frame[:, None] * self.shape_in(frame, NARROWEST)
