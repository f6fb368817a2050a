"""Periodic and logarithmic variables, as ordinary ones."""

from dataclasses import replace

import numpy as np

from nomadpy.algorithms.mads.mesh import FRAMES_IN_RANGE, with_first_frames
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.problem import Problem
from nomadpy.core.settings import Method


class LogPeriodic:
    """A periodic variable loses its bounds, and a logarithmic one is replaced by its logarithm."""

    def __init__(self, problem: Problem, method: Method) -> None:
        self._space = space = problem.space
        kinds = problem.kinds.of(problem.free)
        self._periodic, self._logarithmic = kinds.periodic, kinds.logarithmic
        self._period = np.where(self._periodic, space.upper - space.lower, 1.0)
        plain = np.zeros(space.dimension, dtype=bool)
        pairs = zip(self._logarithmic | self._periodic, kinds.catalogues, strict=True)
        catalogues = tuple(() if is_changed else values for is_changed, values in pairs)
        self.problem = problem.restated(
            lower=np.where(self._periodic, -np.inf, self.to_z(space.lower)),
            upper=np.where(self._periodic, np.inf, self.to_z(space.upper)),
            granularity=np.where(self._logarithmic, 0.0, space.granularity),
            kinds=replace(kinds, periodic=plain, logarithmic=plain, catalogues=catalogues),
            rows=space.rows,
            kept=~plain,
            to_x=self._unsnapped,
        )
        start = problem.starts[0][problem.free] if problem.starts else space.middle
        slope = np.where(self._logarithmic, 1 / (start * np.log(10)), 1.0)
        sized = method.with_sizes(lambda size: size * slope)
        unset = self._periodic & ~sized.has_initial_size
        frames = np.where(unset, self._period / FRAMES_IN_RANGE, np.nan)
        self.method = with_first_frames(sized, frames)

    def to_x(self, z: Vector) -> Vector:
        return self._space.snap(self._unsnapped(z))

    def _unsnapped(self, z: Matrix) -> Matrix:
        lower = np.where(self._periodic, self._space.lower, 0.0)
        x = np.where(self._periodic, lower + (z - lower) % self._period, z)
        return np.where(self._logarithmic, 10.0 ** np.minimum(x, 308), x)

    def to_z(self, x: Vector) -> Vector:
        return np.where(self._logarithmic, np.log10(np.where(self._logarithmic, x, 1.0)), x)
