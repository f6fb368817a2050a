"""What the steps of a direct search share, and the one way in which they get points evaluated."""

import copy
from collections import deque
from collections.abc import Iterable

import numpy as np

from nomadpy.algorithms.mads.directions import Directions
from nomadpy.algorithms.mads.mesh import Mesh, MeshPart
from nomadpy.algorithms.mads.opportunism import Opportunism
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.barrier import Barrier, Success
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import Candidate, Context, Frame, Step
from nomadpy.core.settings import Method

_MOST_LATE = 200


class State:
    def __init__(
        self,
        problem: Problem,
        method: Method,
        context: Context,
        rng: np.random.Generator,
        mesh: Mesh,
        barrier: Barrier,
    ) -> None:
        self.problem = problem
        self.space = problem.space
        self.method = method
        self.context = context
        self.cache = context.cache
        self.rng = rng
        self.mesh = mesh
        self.barrier = barrier
        self.directions = Directions(mesh, rng)
        labels = problem.kinds.groups[problem.free]
        masks = [labels == label for label in np.unique(labels)]
        self.groups = [
            (mask, Directions(MeshPart(mesh, mask), rng)) for mask in masks if len(masks) > 1
        ]
        self.iteration = 0
        self.success = Success.NONE  # the best outcome in this iteration so far
        self.last_step: Vector | None = None  # the step of the latest full success
        self.last_winner: Evaluation | None = None  # the point that it reached
        self.learned_axes: Matrix | None = None  # of the trust region around the best point
        self.first_center = self.best
        self.late: deque[Evaluation] = deque(maxlen=_MOST_LATE)  # results that no step waited for
        self._parent: tuple[State, str] | None = None
        self._quota: int | None = None
        self._proposed: dict[bytes, Vector] = {}

    def lane(self, quota: int) -> "State":
        """A view for one of several lines of work, with a share of the workers."""
        lane = copy.copy(self)
        lane.late, lane._proposed, lane._quota = copy.copy(self.late), {}, quota
        return lane

    def apart(self, mesh: Mesh, barrier: Barrier, origin: str) -> "State":
        """A view with incumbents of its own, whose findings still count here."""
        inner = State(self.problem, self.method, self.context, self.rng, mesh, barrier)
        inner._parent, inner._quota, inner.iteration = (self, origin), self._quota, self.iteration
        return inner

    @property
    def width(self) -> int:
        return self._quota or self.context.width

    @property
    def round_size(self) -> int:
        """The unit of a search's effort: a gradient's worth of points, or one for each worker."""
        return max(self.space.dimension + 1, self.context.width)

    @property
    def idle(self) -> int:
        """How many more points would get a worker now."""
        return max(self.width - len(self.pending_points()), 0)

    @property
    def is_busy(self) -> bool:
        return bool(self.pending_points())

    def pending_points(self) -> list[Vector]:
        pending = self.context.pending
        if self._quota is None:
            return [candidate.x for candidate in pending.values()]
        self._proposed = {key: x for key, x in self._proposed.items() if key in pending}
        return list(self._proposed.values())

    @property
    def best(self) -> Evaluation:
        best = self.barrier.best
        assert best is not None, "a state is built around an evaluated point"
        return best

    @property
    def centers(self) -> list[Evaluation]:
        return self.barrier.poll_centers(self.method.rho)

    def frames_spanned(self) -> float:
        """The size of the learned axes in frames; one if nothing has been learned."""
        continuous = ~self.space.granular
        if self.learned_axes is None or not continuous.any():
            return 1.0
        extent = np.linalg.norm(self.learned_axes, axis=1)
        return float((extent / self.mesh.frame_size)[continuous].max())

    def shape_in(self, units: Vector, narrowest: float) -> Matrix:
        """The learned axes in these units, scaled to lengths from `narrowest` to one."""
        if self.learned_axes is None:
            return np.eye(len(units))
        directions, lengths, _ = np.linalg.svd(self.learned_axes / units[:, None])
        return directions * np.maximum(lengths / lengths[0], narrowest)

    def search_axes(self, frames: float) -> Matrix:
        """Axes for a search to start with: the learned shape, about so many frames long."""
        frame = self.mesh.frame_size
        if self.space.has_grid:
            return np.diag(np.maximum(frames * frame, self.space.granularity))
        size = min(1.0, 100 * self.frames_spanned())
        return frames * size * frame[:, None] * self.shape_in(frame, 1e-2)

    def evaluate(
        self, points: Iterable[Vector], origin: str, center: Vector, opportunistic: bool = False
    ) -> Step[list[Evaluation]]:
        """Evaluations of the distinct points, as they finish. Late results of others count too."""
        frame, origin = self.frame_around(center), self._parent[1] if self._parent else origin
        waiting = {x.tobytes(): Candidate(x, origin, frame) for x in points if np.isfinite(x).all()}
        opportunism = Opportunism(self.method, self.barrier) if opportunistic else None
        finished: list[Evaluation] = []
        while waiting:
            news = yield self._noted([*waiting.values(), *self._fillers(waiting, frame)])
            if news is None or news.side:
                continue
            is_awaited = waiting.pop(news.x.tobytes(), None) is not None
            (finished if is_awaited else self.late).append(news)
            success = self.absorb(news, center)
            if opportunism and opportunism.is_enough(success):
                break
        return finished

    def exchange(self, points: Iterable[Vector], origin: str) -> Step[Evaluation | None]:
        """Propose the points, and get whichever result comes next."""
        center = self.best.x
        frame = self.frame_around(center)
        news = yield self._noted([Candidate(x, origin, frame) for x in points])
        if news is None or news.side:
            return None
        self.absorb(news, center)
        return news

    def frame_around(self, center: Vector) -> Frame:
        mesh, h_max = self.mesh, self.barrier.h_max
        return Frame(self.iteration, center, mesh.frame_size, mesh.mesh_size, mesh.index, h_max)

    def evaluate_one(self, x: Vector, origin: str, center: Vector) -> Step[Evaluation | None]:
        """The evaluation of the mesh point nearest to x; None if x is not finite."""
        finished = yield from self.evaluate([self.mesh.project(center, x)], origin, center)
        return finished[0] if finished else None

    def absorb(self, evaluation: Evaluation, center: Vector) -> Success:
        if self._parent:
            self._parent[0].absorb(evaluation, self._parent[0].best.x)
        success = self.barrier.insert(evaluation)
        self.success = max(self.success, success)
        if success is Success.FULL:
            self.last_step, self.last_winner = evaluation.x - center, evaluation
        return success

    def _fillers(self, waiting: dict[bytes, Candidate], frame: Frame) -> list[Candidate]:
        """For the workers that a step leaves idle: points like those of the polls to come."""
        if self.width == 1 or self.problem.kinds.categorical.any():
            return []
        count = self.idle - sum(key not in self.context.pending for key in waiting)
        if count <= 0:
            return []
        directions = self.rng.standard_normal((count, self.space.dimension))
        directions *= (
            2 ** self.rng.uniform(-2, 1, (count, 1)) / np.abs(directions).max(axis=1)[:, None]
        )
        points = self.mesh.project(self.best.x, self.best.x + directions @ self.search_axes(1.0).T)
        return [Candidate(x, "next poll", frame) for x in points if self.cache.get(x) is None]

    def _noted(self, request: list[Candidate]) -> list[Candidate]:
        if self._quota is not None:
            self._proposed.update((each.x.tobytes(), each.x) for each in request)
        return request
