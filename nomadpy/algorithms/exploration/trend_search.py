"""One trend after another, over the whole box and around the best point in turn."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.exploration import constants as c
from nomadpy.algorithms.exploration.basins import Basins
from nomadpy.algorithms.exploration.box import Box
from nomadpy.algorithms.exploration.terrain import Terrain
from nomadpy.algorithms.exploration.trend import Trend
from nomadpy.core.arrays import Matrix
from nomadpy.core.protocol import Step


class TrendSearch:
    def __init__(self, evaluator: Evaluator, box: Box, basins: Basins, terrain: Terrain) -> None:
        self._evaluator = evaluator
        self._box = box
        self._basins = basins
        self._terrain = terrain
        self._trend: Trend | None = None
        self._count = 0

    def turn(self) -> Step[None]:
        """A descent follows a trend's end, and the very first turn, in case the run is short."""
        is_first = self._trend is None
        if self._trend is None or self._trend.has_ended:
            self._trend = self._new_trend()
        trend = self._trend
        yield from trend.turn()
        if trend.best and (trend.has_ended or is_first):
            yield from self._basins.descend(trend.best, c.TREND_DESCENT * trend.axes)

    def _new_trend(self) -> Trend:
        evaluator, box, is_first = self._evaluator, self._box, not self._count
        is_near = self._count % 2 == self._terrain.is_rugged
        self._count += 1
        size = 10 ** evaluator.rng.uniform(*c.NEAR_TREND) if is_near else c.TREND_SIZE
        mean = evaluator.best.x if is_near or is_first else box.random_points(1)[0]
        axes = np.diag(np.maximum(size * box.width, evaluator.space.granularity))
        if is_near and not evaluator.space.has_grid:
            axes = axes @ self._learned_shape()
        return Trend(evaluator, box, mean, axes, c.FIRST_PACE if is_first else c.LATER_PACE)

    def _learned_shape(self) -> Matrix:
        """Of unit volume, and rounder than what was learned, so that errors can heal."""
        learned = self._trend.axes if self._trend and self._terrain.is_rugged else None
        learned = self._evaluator.metric.axes if learned is None else learned
        if learned is None or not np.isfinite(learned).all():
            return np.eye(len(self._box.width))
        directions, lengths, _ = np.linalg.svd(learned / self._box.width[:, None])
        logs = c.SHAPE_KEPT * np.log(np.fmax(lengths / lengths[0], c.NARROWEST_SHAPE))
        return directions * np.exp(logs - logs.mean())
