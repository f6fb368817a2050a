"""A normal distribution of calls, which its regression moves and shapes."""

from collections import deque

import numpy as np

from nomadpy.algorithms.noisy import constants as c
from nomadpy.algorithms.noisy.ledger import ORIGIN, Ledger
from nomadpy.algorithms.noisy.steps import model_step
from nomadpy.algorithms.noisy.survey import Survey, survey
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.protocol import Step

WIDE_ORIGIN = "wide regression"


class Cloud:
    """The points center + axes @ s, for a standard normal s.

    A wide cloud fits only its own calls: the clusters that descents leave would hide the trend.
    """

    def __init__(self, ledger: Ledger, center: Vector, axes: Matrix, is_wide: bool = False) -> None:
        self.center = center
        self.survey: Survey | None = None
        self.temperature = 0.0
        self.drawn: deque[Vector] = deque(maxlen=c.MOST_RECENT)
        self._ledger = ledger
        self._is_wide = is_wide
        self.axes = self._confined(axes)

    def draw(self, count: int) -> Matrix:
        """In opposite pairs, whose differences show the slope whatever the curvature."""
        half = self._ledger.rng.standard_normal(((count + 1) // 2, len(self.center)))
        half *= np.sqrt(len(self.center) / (half * half).sum(axis=1, keepdims=True)) ** c.SHELL
        steps = np.stack([half, -half], axis=1).reshape(-1, len(self.center))[:count]
        return self._ledger.allowed(self.center + steps @ self.axes.T)

    def has_left(self, center: Vector, axes: Matrix) -> bool:
        """Whether it has moved or grown much since it had this centre and these axes."""
        moved = np.linalg.norm(np.linalg.solve(self.axes, self.center - center))
        grown = np.linalg.norm(np.linalg.solve(axes, self.axes), 2)
        return bool(moved > c.FAR_MOVE * len(center) ** 0.5 or grown > c.FAR_GROWTH)

    def call(self, points: Matrix) -> Step[None]:
        self.drawn.extend(points)
        yield from self._ledger.start(points, WIDE_ORIGIN if self._is_wide else ORIGIN)

    def run(self, calls: int) -> Step[None]:
        ledger = self._ledger
        while calls > 0:
            fitted = self.survey.weight if self.survey else 0.0
            count = max(ledger.round_size, round(c.BATCH_SHARE * min(fitted, c.MOST_FITTED)))
            count += count % 2
            yield from self.call(self.draw(count))
            calls -= count
            self.update()

    def update(self) -> None:
        ledger = self._ledger
        table = ledger.table()
        own = np.array(ledger.rows_of(self.drawn), dtype=int)
        if not self._is_wide:
            recent = np.arange(max(len(table.counts) - c.MOST_RECENT // 2, 0), len(table.counts))
            own = np.union1d(own, np.append(recent, ledger.rows_of([ledger.answer.point.x])))
        try:
            self.survey = survey(ledger, table[own.astype(int)], self.center, self.axes)
            if self.survey:
                self._follow(self.survey)
            elif not table.counts[own[-ledger.round_size :].astype(int)].all():
                self.axes = self._confined(self.axes * c.LEAST_FACTOR)  # its calls mostly fail
        except np.linalg.LinAlgError:
            self.survey, self.axes = None, np.diag(np.linalg.norm(self.axes, axis=1))

    def _follow(self, found: Survey) -> None:
        # noise.md eq. 2 and 3
        n, origin = len(self.center), np.zeros(len(self.center))
        floor = c.LEAST_CURVATURE * max(self.temperature, found.scatter[0])
        models = found.expansion(origin, c.STEP_BLUR)
        x, weights = model_step(self._ledger, found, models, self.center, c.STEP * n**0.5, floor)
        step, weights = found.steps_to(x), np.append(1.0, weights)
        gain = float(weights @ (models.constants - models.at(step)))
        scatter = float(np.linalg.norm(weights * found.scatter))
        if self._is_wide:
            heat = c.WIDE_TEMPERATURE * scatter
        else:
            noise = float(np.linalg.norm(weights * found.noise))
            heat = c.TEMPERATURE * min(scatter, max(noise, scatter * c.ROUGH_SHARE))
            heat *= min(c.COOLING_FROM * n / found.weight, 1.0) ** (1 / 3)
        self.temperature = heat
        heat = max(heat, gain / n, 1e-300)
        wide = found.expansion(step, 1.0)
        pulls = wide.gradients[1:] * weights[1:, None] / (c.ACROSS * heat)
        precision = np.tensordot(weights, wide.hessians, 1) / heat + pulls.T @ pulls
        if not (np.isfinite(precision).all() and np.isfinite(x).all()):
            return
        curvatures, directions = np.linalg.eigh(precision)
        # A curvature that noise may have made up must not hold the cloud back.
        doubt = c.CURVATURE_DOUBT * scatter / heat * (n / found.weight) ** 0.5
        factors = np.maximum(curvatures - doubt, 1e-9) ** (-c.RATE / 2)
        factors = factors.clip(c.LEAST_FACTOR, c.MOST_FACTOR)
        if not self._is_wide and scatter > c.MOST_SCATTER * noise:
            factors *= c.MISFIT_SHRINK
        self.center = x
        self.axes = self._confined(self.axes @ (directions * factors) @ directions.T)

    def _confined(self, axes: Matrix) -> Matrix:
        """No wider than the bounds, and no narrower than a granule or than rounding."""
        space, scale = self._ledger.space, self._ledger.scale
        lower, upper = space.bounds_near(self.center)
        size = np.maximum(np.abs(self.center), scale)
        widest = np.where(
            upper - lower < np.inf, c.MOST_RANGES * (upper - lower), c.MOST_SIZES * size
        )
        for i in range(len(axes)):
            if (extent := np.linalg.norm(axes[i])) > widest[i]:
                along = axes[i] / extent
                axes = axes - (1 - widest[i] / extent) * np.outer(axes @ along, along)
        lack = (c.LEAST_GRANULES * space.gaps(self.center)) ** 2 - (axes * axes).sum(axis=1)
        least = np.maximum(np.sqrt(np.maximum(lack, 0.0)), 1e-12 * size)
        return np.asarray(np.linalg.qr(np.vstack([axes.T, np.diag(least)]), mode="r")).T
