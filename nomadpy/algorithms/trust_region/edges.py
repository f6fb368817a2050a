"""What a descent knows of failing regions, and of constraints that only say yes or no."""

from dataclasses import replace

import numpy as np

from nomadpy.algorithms.trust_region import constants as c
from nomadpy.algorithms.trust_region.output_kinds import OutputKinds
from nomadpy.algorithms.trust_region.region import TrustRegion
from nomadpy.core.arrays import Mask, Vector
from nomadpy.models.ball import HalfSpaces
from nomadpy.models.chance_steps import ChanceProblem
from nomadpy.models.edge_learner import EdgeLearner
from nomadpy.models.edges import Beliefs
from nomadpy.models.quadratic import Quadratics

_FAILURES = -1  # among the indices of constraints


class Edges:
    def __init__(
        self, region: TrustRegion, outputs: OutputKinds, frame: Vector, rng: np.random.Generator
    ) -> None:
        self._region, self._outputs, self._frame, self._rng = region, outputs, frame, rng
        self._learners: dict[int, EdgeLearner] = {}
        self._seen: dict[int, int] = {}  # how much of the region's history each learner has had
        self._fitted = (0, region.center)
        self._beliefs: Beliefs | None = None
        self._scale = frame
        self.stake = 0.0  # what recent bets stood to gain
        self.are_near = False  # the latest model step was held back by an edge

    def cuts(self, at_random: bool = False) -> HalfSpaces:
        """The edges' tangent planes. A random tilt starts each bet from another place."""
        self._learn()
        region, beliefs = self._region, self._beliefs
        if not beliefs:
            return HalfSpaces(np.empty((0, region.dimension)), np.empty(0))
        planes = beliefs.means + (c.TILT * beliefs.errors(self._rng) if at_random else 0.0)
        normals = planes[:, 1 : len(self._scale) + 1] / self._scale @ region.axes
        lengths = np.linalg.norm(normals, axis=1)
        return HalfSpaces(normals / lengths[:, None], np.abs(planes[:, 0]) / lengths)

    def problem(self, models: Quadratics, equalities: Mask, step: Vector) -> ChanceProblem | None:
        """For a step within the cuts; None if it is safe. Granular variables are pinned."""
        region, beliefs = self._region, self._beliefs
        basis = region.axes / self._scale[:, None]
        self.are_near = beliefs is not None and beliefs.chance(basis @ step) < c.SAFE
        if beliefs is None or not self.are_near:
            return None
        pins = region.axes[region.space.granular & region.moving]
        models = Quadratics(
            np.append(models.constants, -pins @ step),
            np.vstack([models.gradients, pins]),
            np.vstack([models.hessians, np.zeros((len(pins), len(step), len(step)))]),
        )
        equalities = np.append(equalities, np.ones(len(pins), dtype=bool))
        return ChanceProblem(beliefs, basis, models, equalities, region.bounds_at(step), step)

    def probe(self, problem: ChanceProblem, bet: Vector, gain: float) -> Vector | None:
        """A step to take in place of a bet whose gain has fallen too fast.

        Bets alone would bisect their way into a false corner. A probe goes far along one edge,
        where it is least known, and keeps clear of the others, so that a failure has one cause.
        """
        beliefs, stake, rng = problem.beliefs, self.stake, self._rng
        self.stake *= np.exp(-c.STAKE_DECAY / len(bet))
        if gain >= c.LEAST_BET * stake or beliefs.chance(problem.basis @ bet) > c.SAFE:
            self.stake = max(self.stake, min(gain, problem.models.reach()[0]))
            return None
        k, slopes = rng.integers(len(beliefs)), slice(1, len(self._scale) + 1)
        normal, tilt = beliefs.means[k, slopes], beliefs.errors(rng)[k, slopes]
        along = (tilt - normal * (normal @ tilt) / (normal @ normal)) @ problem.basis
        if not along.any():
            return None
        margins = np.where(np.arange(len(beliefs)) == k, c.PROBED_MARGIN, c.CLEAR_MARGIN)
        return replace(problem, start=bet).farthest(along, margins, stake)

    def _learn(self) -> None:
        center, history = self._region.center, self._region.history
        if self._fitted == (len(history), center):
            return
        self._fitted, self._beliefs = (len(history), center), None
        self._scale = np.clip(np.abs(center.x), *np.outer(c.EDGE_SCALES, self._frame))
        is_pattern = sum(not usable for _, usable in history[-c.RECENT :]) >= c.LEAST_FAILURES
        kinds = [_FAILURES] if is_pattern or _FAILURES in self._learners else []
        kinds += np.flatnonzero(self._outputs.nonquantifiable & (center.constraints <= 0)).tolist()
        for kind in kinds:
            beliefs = self._learner(kind).fit(center.x, self._scale, is_pattern or kind >= 0)
            if beliefs:
                self._beliefs = self._beliefs + beliefs if self._beliefs else beliefs
        self.are_near &= self._beliefs is not None

    def _learner(self, kind: int) -> EdgeLearner:
        history = self._region.history
        if kind not in self._learners:
            luck = c.BAD_LUCK if kind == _FAILURES else c.WRONG_NO
            self._learners[kind] = EdgeLearner(len(self._scale), luck)
        learner = self._learners[kind]
        for each, usable in history[self._seen.get(kind, 0) :]:
            if kind == _FAILURES:
                learner.add(each.x, not usable)
            elif usable:
                learner.add(each.x, each.constraints[kind] > 0)
        self._seen[kind] = len(history)
        return learner
