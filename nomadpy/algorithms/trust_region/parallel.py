"""A descent that keeps several workers busy, and never waits for a particular point."""

from dataclasses import dataclass

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.trust_region import constants as c
from nomadpy.algorithms.trust_region.descent import Descent
from nomadpy.algorithms.trust_region.initial_sample import ORIGIN, axis_points
from nomadpy.algorithms.trust_region.output_kinds import OutputKinds
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step
from nomadpy.models.ball import HalfSpaces
from nomadpy.models.least_change import SampleSet
from nomadpy.models.quadratic import Quadratics


@dataclass(frozen=True, eq=False)
class _Prediction:
    x: Vector
    center: Evaluation
    gain: float


class ParallelDescent(Descent):
    """Idle workers get model steps at several radii, then points that improve the geometry."""

    def __init__(
        self, evaluator: Evaluator, outputs: OutputKinds, center: Evaluation, axes: Matrix
    ) -> None:
        super().__init__(evaluator, outputs, center, axes)
        self._queue: list[Vector] = []
        self._predictions: dict[bytes, _Prediction] = {}
        self._weights = np.zeros(len(center.constraints))  # the latest multipliers
        self._secured: bytes | None = None  # the point under way that is to be feasible
        self._unlearned = 0  # results since the models were last used

    def _open(self) -> Step[None]:
        evaluator, region = self._evaluator, self.region
        if evaluator.width == 1:
            yield from super()._open()
        else:
            self._queue = list(axis_points(evaluator.mesh, region.center.x, region.axes))

    def _step(self) -> Step[None]:
        evaluator = self._evaluator
        if evaluator.width == 1:
            yield from super()._step()
            return
        while evaluator.late:
            self._digest(evaluator.late.popleft())
        self._queue = [x for x in self._queue if not self._is_taken(x)]
        if evaluator.idle > len(self._queue):
            fewest = evaluator.width // c.WORKERS_PER_PROPOSAL
            self._propose(max(evaluator.idle - len(self._queue), fewest))
        if not self._queue and not bool(evaluator.pending_points()):
            self.region.resize(c.SHRINK)
            return
        count = max(evaluator.idle, 1 - bool(evaluator.pending_points()))
        result = yield from evaluator.next_result(self._queue[:count], ORIGIN)
        if result is not None:
            self._digest(result)

    def _is_taken(self, x: Vector) -> bool:
        known = self._evaluator.cache.get(x)
        if known is not None and known not in self.region.points:
            self._digest(known)
        return known is not None or x.tobytes() in self._evaluator.context.pending

    def _digest(self, new: Evaluation) -> None:
        region, before = self.region, self.region.center
        is_new = self.offer(new)
        self._unlearned += is_new
        if new.x.tobytes() == self._secured:
            self._secured = None
            self._securing.note(new if is_new else None)
        prediction = self._predictions.pop(new.x.tobytes(), None)
        moved = region.center is not before
        if prediction is None or not region.holds(new):
            return
        length = float(
            np.linalg.norm(region.steps_to(new.x) - region.steps_to(prediction.center.x))
        )
        ratio = self._merit.gain(prediction.center, new) / prediction.gain if is_new else -1.0
        if moved and ratio >= c.GOOD:
            region.resize(min(max(c.PARALLEL_GROW * length, c.LEAST_FACTOR), c.MOST_GROWTH))
        elif moved:
            region.resize(min(max(length, c.LEAST_FACTOR), c.MOST_FAIR_GROWTH))
        elif ratio < c.POOR and length < c.LONGEST_POOR:
            region.resize(c.SHRINK)

    def _propose(self, count: int) -> None:
        region = self.region
        steps: list[Vector] = []
        if len(region.points) > region.dimension:
            region.refit()
            count -= self._secure()
            steps = self._model_steps(count)
        if len(steps) < count:
            steps += list(self._geometry_steps(count - len(steps), steps))
        if not steps:
            return
        center = region.center.x
        points = self._evaluator.mesh.project(center, center + np.array(steps) @ region.axes.T)
        self._queue += [x for x in points if np.isfinite(x).all() and not self._is_taken(x)]

    def _secure(self) -> bool:
        """Queue a point that is to be feasible, if one is due and none is under way."""
        evaluator, region = self._evaluator, self.region
        step = None if self._secured in evaluator.context.pending else self._securing.step()
        if step is None:
            return False
        x = evaluator.mesh.project(region.center.x, region.point_at(step))
        if not np.isfinite(x).all() or self._is_taken(x):
            self._securing.note(None)
            return False
        self._queue.insert(0, x)
        self._secured = x.tobytes()
        return True

    def _model_steps(self, count: int) -> list[Vector]:
        """At each radius in turn, unless a step like it is under way."""
        region, evaluator = self.region, self._evaluator
        models = self._guiding_models()
        if self._unlearned:
            new_points = min(self._unlearned * c.RESULT_WEIGHT, region.dimension)
            self._reshape(models, self._weights, new_points)
            self._confine()
            self._unlearned = 0
        room = min(count, max(2, int(evaluator.width * c.MODEL_SHARE)) - len(self._predictions))
        taken = [region.steps_to(each.x) for each in self._predictions.values()]
        steps: list[Vector] = []
        cuts, reach = self._edges.cuts(at_random=True), np.inf
        for radius in c.RADII[: room + 2] if room > 0 else ():
            if len(steps) == room or radius > c.BEYOND_INTERIOR * reach:
                continue
            step, solved = self._step_within(radius, cuts)
            length, gain = float(np.linalg.norm(step)), self._merit.predicted_gain(solved, step)
            reach = length if length < c.INTERIOR * radius else reach
            distances = (np.linalg.norm(step - other) for other in taken)
            if gain > 0 and all(distance > c.DISTINCT * length for distance in distances):
                x = evaluator.mesh.project(region.center.x, region.point_at(step))
                if not self._is_taken(x):
                    self._predictions[x.tobytes()] = _Prediction(x, region.center, gain)
                    taken.append(step)
                    steps.append(step)
        if count and not self._predictions:  # the models see nothing to gain at this size
            region.resize(c.SHRINK_WHEN_IDLE)
        return steps

    def _step_within(self, radius: float, cuts: HalfSpaces) -> tuple[Vector, Quadratics]:
        with self.region.resized(radius):
            scaled = HalfSpaces(cuts.normals, cuts.limits / radius)
            solution, self._weights = self._solve(self._guiding_models(), scaled)
        return radius * solution.step, solution.models.composed(np.eye(len(solution.step)) / radius)

    def _geometry_steps(self, count: int, planned: list[Vector]) -> Matrix:
        """Along the least known directions, counting the points under way; then at random."""
        region, evaluator, n = self.region, self._evaluator, self.region.dimension
        directions = evaluator.rng.standard_normal((count, n))
        if len(region.points) > n and evaluator.width <= c.WORKERS_PER_VARIABLE * n:
            under_way = [region.steps_to(x) for x in evaluator.pending_points()]
            sample = SampleSet(np.vstack([region.steps_to_points(), *under_way, *planned]))
            weakest = sample.weakest_direction(region.tangent_basis())[0]
            directions[0] += c.WEAKEST_WEIGHT * n**0.5 * weakest * np.sign(directions[0, 0])
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        return c.GEOMETRY_LENGTH * directions
