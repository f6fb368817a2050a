"""The merit function that weighs the objective against the constraints."""

import numpy as np

from nomadpy.algorithms.trust_region import constants as c
from nomadpy.core.arrays import Mask, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.models.quadratic import Quadratics
from nomadpy.models.subproblem import excess


class Merit:
    """f + |weights · violations|, with each violation in trust radii (method.md eq. 10)."""

    def __init__(self, equalities: Mask) -> None:
        self._equalities = equalities
        self._weights = np.zeros(len(equalities))
        self._penalty = 0.0  # relative to the objective's change over one radius
        self._ignores_objective = False
        self._anchor: Evaluation | None = None
        self._funnel = np.full(len(equalities), np.inf)

    def update_phase(self, center: Evaluation) -> bool:
        """True in phase one, where f is left out."""
        self._ignores_objective = center.hard_violation > 0
        return self._ignores_objective

    def anchor(self, center: Evaluation, scale: Vector) -> None:
        """Tie the violation allowed to the least infeasible centre so far (method.md eq. 12)."""
        if len(scale) and (self._anchor is None or center.rank[:3] <= self._anchor.rank[:3]):
            self._anchor = center
            scale = np.where(scale > 0, scale, np.inf)
            radii = np.linalg.norm(excess(center.constraints, self._equalities) / scale)
            self._funnel = scale * max(c.FUNNEL_WIDTH * float(radii), 1.0)

    def admits(self, new: Evaluation) -> bool:
        """The weights follow the models, so on their own they could let the violation run away."""
        return bool(np.linalg.norm(excess(new.constraints, self._equalities) / self._funnel) <= 1)

    def __call__(self, f: float, constraints: Vector) -> float:
        if not len(constraints):
            return f
        off = self._weights * np.where(self._weights > 0, excess(constraints, self._equalities), 0)
        return (0.0 if self._ignores_objective else f) + float(np.sqrt(off @ off))

    def gain(self, old: Evaluation, new: Evaluation) -> float:
        return self(0.0, old.constraints) - self(new.f - old.f, new.constraints)

    def predicted_gain(self, models: Quadratics, step: Vector) -> float:
        after = models.at(step)
        return self(0.0, models.constants[1:]) - self(after[0], after[1:])

    def adapt(self, models: Quadratics, step: Vector, multipliers: Vector) -> None:
        """Set a penalty above the multipliers, and high enough for the step to be a descent."""
        if not len(multipliers):
            return
        reach = models.reach()
        per_radius = 1 / np.where(reach[1:] > 0, reach[1:], np.inf)
        unit = reach[0] or 1.0
        after = models.at(step)
        before_off, after_off = (
            np.linalg.norm(per_radius * excess(values[1:], self._equalities))
            for values in (models.constants, after)
        )
        # method.md eq. 11
        needed = c.PENALTY_FACTOR * np.linalg.norm(multipliers * reach[1:])
        if before_off > after_off:
            needed = max(needed, 2 * after[0] / (before_off - after_off))
        capped = min(float(needed) / unit, c.MOST_PENALTY)
        self._penalty = max(capped, c.PENALTY_DECAY * self._penalty, c.LEAST_PENALTY)
        self._weights = self._penalty * unit * per_radius
