"""Turning the progress of an infeasible centre into feasible points, in case the run stops."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.trust_region import constants as c
from nomadpy.algorithms.trust_region.region import TrustRegion
from nomadpy.algorithms.trust_region.steps import correction
from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.models.blend import best_blend
from nomadpy.models.quadratic import Quadratics


class Securing:
    """An attempt of a few calls is due when the best feasible point has stood for a while."""

    def __init__(self, evaluator: Evaluator, region: TrustRegion) -> None:
        self._evaluator, self._region = evaluator, region
        self._equalities = evaluator.problem.equalities
        self._least_wait = c.SECURE_EQUALITIES_AFTER if self._equalities.any() else c.SECURE_AFTER
        self._wait = self._least_wait if evaluator.best.feasible else c.SECURE_AFTER  # in groups
        self._best = evaluator.best
        self._due = 0.0  # in calls
        self._misses: list[Evaluation] = []  # of the attempt under way
        self._postpone(self._wait)

    def step(self) -> Vector | None:
        """The next call of an attempt, if one is due and promises a better feasible point."""
        best, region = self._evaluator.best, self._region
        if best.feasible and best is not self._best:
            self._best, self._wait = best, self._least_wait
            self._postpone(self._wait)
        if not len(self._equalities) or len(self._evaluator.cache) < self._due:
            return None
        if (region.space.granular & region.moving).any():
            return None  # it would settle the descent on the values that these have now
        point = self._misses[-1] if self._misses else region.center
        offers = [offer for offer in (self._blend(), self._correction(point)) if offer]
        if offers:
            return max(offers, key=lambda offer: offer[0])[1]
        if self._misses:
            self._give_up()
        else:
            self._postpone(c.SECURE_RETRY)
        return None

    def note(self, new: Evaluation | None) -> None:
        """The result of that call. The attempt goes on while it closes in."""
        limit = c.VIOLATION_LEFT * self._misses[-1].h if self._misses else np.inf
        if new and 0 < new.h < limit and len(self._misses) + 1 < c.MOST_CORRECTIONS:
            self._misses.append(new)
        else:
            self._give_up()

    def _postpone(self, groups: float) -> None:
        self._due = len(self._evaluator.cache) + groups * self._evaluator.round_size
        self._misses = []

    def _give_up(self) -> None:
        self._postpone(self._wait)
        self._wait *= c.SECURE_BACKOFF

    def _blend(self) -> tuple[float, Vector] | None:
        """The gain promised, and the step. It needs no model, so it works where they are poor."""
        region, best = self._region, self._evaluator.best
        if self._equalities.any():
            return None
        points = [each for each in (*region.points, best) if region.holds(each)]
        values = np.array([each.f for each in points]) - best.f
        if best.feasible and values.min() >= 0:
            return None
        constraints = np.array([each.constraints for each in points])
        # method.md eq. 13b
        missed_by = np.maximum(self._misses[-1].constraints, 0) if self._misses else 0.0
        margins = c.BLEND_MARGIN * np.maximum(constraints, 0) + missed_by
        weights = best_blend(values, constraints + margins)
        if weights is None:
            return None
        gain = -float(weights @ values) if best.feasible else np.inf
        if not gain > c.LEAST_BLEND * abs(np.median(values)):
            return None
        return gain, region.steps_to(weights @ np.array([each.x for each in points]))

    def _correction(self, point: Evaluation) -> tuple[float, Vector] | None:
        """The share of the promised gain that can be counted on, and the step."""
        region, best = self._region, self._evaluator.best
        is_promising = point.admissible and not point.feasible and region.holds(point)
        if not is_promising or (best.feasible and best.f <= point.f):
            return None
        origin = region.steps_to(point.x)
        models = region.models_through(point, origin)
        values, reach = models.constants[1:], models.reach()[1:]
        # method.md eq. 13a
        radii = float(np.max(values / np.where(reach > 0, reach, np.inf), initial=0.0))
        for share in c.SECURE_MARGINS:
            depth = share * min(radii, 1.0) + max(c.LEAST_MARGIN, region.rounding)
            raised = values + ~self._equalities * depth * reach
            constraints = Quadratics(raised, models.gradients[1:], models.hessians[1:])
            step = correction(region, origin, constraints, self._equalities)
            if step is not None:
                gain = best.f - region.center.f - float(models.at(step - origin)[0])
                if gain > 0 or not best.feasible:
                    return 0.0 if self._misses else c.CORRECTION_TRUST * gain, step
        return None
