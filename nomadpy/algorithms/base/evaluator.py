"""The one way in which the steps of a method get points evaluated."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from nomadpy.algorithms.base.iteration import Iteration
from nomadpy.algorithms.base.metric import Metric
from nomadpy.algorithms.mads.opportunism import Opportunism
from nomadpy.core.arrays import Vector
from nomadpy.core.barrier import Barrier, Success
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import Candidate, Context, Frame, Step
from nomadpy.core.settings import Method

# By judgement.
_MOST_LATE = 200  # results kept for a step that may want them; older ones are in the cache
_FILLER_OCTAVES = (-2, 1)  # fillers are as long as the next two polls, or the one before


@dataclass(eq=False)
class Evaluator:
    """Every result goes through it into the barrier and the iteration. Steps only read its parts.

    `quota` is its share of the workers, if it has one. With a `parent`, the results count there
    too, under the given origin.
    """

    problem: Problem
    method: Method
    context: Context
    rng: np.random.Generator
    barrier: Barrier
    metric: Metric
    iteration: Iteration
    quota: int | None = None
    parent: "tuple[Evaluator, str] | None" = None
    late: deque[Evaluation] = field(default_factory=deque)  # results that no step waited for

    def __post_init__(self) -> None:
        self.space, self.cache = self.problem.space, self.context.cache
        self.mesh = self.metric.mesh
        self.late = deque(self.late, _MOST_LATE)
        self._proposed: dict[bytes, Vector] = {}

    @property
    def best(self) -> Evaluation:
        best = self.barrier.best
        assert best is not None, "a method starts from an evaluated point"
        return best

    @property
    def width(self) -> int:
        return self.quota or self.context.width

    @property
    def round_size(self) -> int:
        """The unit of a search's effort: a simplex gradient, or a point for each worker."""
        return max(self.space.dimension + 1, self.context.width)

    @property
    def idle(self) -> int:
        """How many more points would get a worker now."""
        return max(self.width - len(self.pending_points()), 0)

    def pending_points(self) -> list[Vector]:
        pending = self.context.pending
        if self.quota is None:
            return [candidate.x for candidate in pending.values()]
        self._proposed = {key: x for key, x in self._proposed.items() if key in pending}
        return list(self._proposed.values())

    def evaluate(
        self, points: Iterable[Vector], origin: str, center: Vector, opportunistic: bool = False
    ) -> Step[list[Evaluation]]:
        """Evaluations of the distinct points, as they finish. Late results of others count too."""
        frame, origin = self.frame_around(center), self.parent[1] if self.parent else origin
        waiting = {x.tobytes(): Candidate(x, origin, frame) for x in points if np.isfinite(x).all()}
        opportunism = Opportunism(self.method, self.barrier) if opportunistic else None
        finished: list[Evaluation] = []
        while waiting:
            result = yield self._noted([*waiting.values(), *self._fillers(waiting, frame)])
            if result is None or result.side:
                continue
            is_awaited = waiting.pop(result.x.tobytes(), None) is not None
            (finished if is_awaited else self.late).append(result)
            success = self.absorb(result, center)
            if opportunism and opportunism.is_enough(success):
                break
        return finished

    def evaluate_one(self, x: Vector, origin: str, center: Vector) -> Step[Evaluation | None]:
        """The evaluation of the mesh point nearest to x; None if x is not finite."""
        finished = yield from self.evaluate([self.mesh.project(center, x)], origin, center)
        return finished[0] if finished else None

    def next_result(self, points: Iterable[Vector], origin: str) -> Step[Evaluation | None]:
        """Propose the points, and get whichever result comes next."""
        frame = self.frame_around(self.best.x)
        result = yield self._noted([Candidate(x, origin, frame) for x in points])
        if result is None or result.side:
            return None
        self.absorb(result, frame.center)
        return result

    def frame_around(self, center: Vector) -> Frame:
        mesh, number, h_max = self.mesh, self.iteration.number, self.barrier.h_max
        return Frame(number, center, mesh.frame_size, mesh.mesh_size, mesh.index, h_max)

    def absorb(self, evaluation: Evaluation, center: Vector) -> Success:
        if self.parent:
            self.parent[0].absorb(evaluation, self.parent[0].best.x)
        success = self.barrier.insert(evaluation)
        self.iteration.note(success, evaluation, center)
        return success

    def _fillers(self, waiting: dict[bytes, Candidate], frame: Frame) -> list[Candidate]:
        """For the workers that a step leaves idle: points like those of the polls to come."""
        if self.width == 1 or self.problem.kinds.categorical.any():
            return []
        count = self.idle - sum(key not in self.context.pending for key in waiting)
        if count <= 0:
            return []
        directions, best = self.rng.standard_normal((count, self.space.dimension)), self.best.x
        lengths = 2 ** self.rng.uniform(*_FILLER_OCTAVES, (count, 1))
        directions *= lengths / np.abs(directions).max(axis=1)[:, None]
        points = self.mesh.project(best, best + directions @ self.metric.search_axes(1.0).T)
        return [Candidate(x, "next poll", frame) for x in points if self.cache.get(x) is None]

    def _noted(self, request: list[Candidate]) -> list[Candidate]:
        if self.quota is not None:
            self._proposed.update((each.x.tobytes(), each.x) for each in request)
        return request
