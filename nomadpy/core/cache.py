"""Every point evaluated so far."""

from collections.abc import Iterator

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation, key_of

# Neighbours are sought among the latest points only, so that a query costs the same at any size.
_RECENT_POINTS = 1000


class Cache:
    def __init__(self) -> None:
        self._by_point: dict[bytes, Evaluation] = {}
        self.in_order: list[Evaluation] = []  # as they were added
        self._recent: list[Evaluation] = []
        self._recent_x = np.empty((0, 0))
        self._modelled = 0

    def __len__(self) -> int:
        return len(self._by_point)

    def __iter__(self) -> Iterator[Evaluation]:
        return iter(self._by_point.values())

    def get(self, x: Vector, repeat: int = 0) -> Evaluation | None:
        return self._by_point.get(key_of(x, "", repeat))

    def add(self, evaluation: Evaluation) -> None:
        self._by_point[key_of(evaluation.x, "", evaluation.repeat)] = evaluation
        self.in_order.append(evaluation)
        if evaluation.f < np.inf and np.isfinite(evaluation.constraints).all():
            if not self._modelled:
                self._recent_x = np.empty((_RECENT_POINTS, len(evaluation.x)))
            slot = self._modelled % _RECENT_POINTS
            self._recent[slot : slot + 1] = [evaluation]
            self._recent_x[slot] = evaluation.x
            self._modelled += 1

    def nearest(self, center: Vector, scale: Vector, radius: float, limit: int) -> list[Evaluation]:
        """Recent points with finite outputs within `radius * scale` of `center`, nearest first."""
        if not self._recent:
            return []
        distances = np.abs((self._recent_x[: len(self._recent)] - center) / scale).max(axis=1)
        order = np.argsort(distances, kind="stable")[:limit]
        return [self._recent[i] for i in order[distances[order] <= radius]]
