"""The integer directions of LTMADS (Le Digabel 1.4.3)."""

import numpy as np

from nomadpy.core.arrays import Matrix, Vector


class LowerTriangular:
    """At level l the mesh size is 4^-l, and entries reach 2^l. b(l) is drawn once a level."""

    def __init__(self, dimension: int, rng: np.random.Generator) -> None:
        self._dimension = dimension
        self._rng = rng
        self._by_level: dict[int, Vector] = {}

    def direction(self, level: int) -> Vector:
        """b(l)."""
        if level not in self._by_level:
            b = self._inner_entries(level, (self._dimension,))
            b[self._rng.integers(self._dimension)] = self._rng.choice([-1, 1]) * 2.0**level
            self._by_level[level] = b
        return self._by_level[level]

    def basis(self, level: int) -> Matrix:
        """n directions, one in each row: b(l), completed by a shuffled triangular matrix."""
        rng, others, b = self._rng, self._dimension - 1, self.direction(level)
        triangle = np.tril(self._inner_entries(level, (others, others)), -1)
        triangle += np.diag(rng.choice([-1, 1], others) * 2.0**level)
        columns = np.insert(rng.permutation(triangle), int(np.abs(b).argmax()), 0.0, axis=0)
        return rng.permutation(np.vstack([columns.T, b]))

    def _inner_entries(self, level: int, shape: tuple[int, ...]) -> Matrix:
        """Integers strictly between -2^l and 2^l."""
        return np.floor(self._rng.random(shape) * (2.0 ** (level + 1) - 1)) - (2.0**level - 1)
