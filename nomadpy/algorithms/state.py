"""What the steps of a direct search share, and the one way in which they get points evaluated."""

from collections.abc import Iterable

import numpy as np

from nomadpy.algorithms.mesh import Mesh
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.barrier import Barrier, Success
from nomadpy.core.cache import Cache
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import Candidate, Frame, Step
from nomadpy.core.settings import Method


class State:
    def __init__(
        self,
        problem: Problem,
        method: Method,
        cache: Cache,
        rng: np.random.Generator,
        mesh: Mesh,
        barrier: Barrier,
    ) -> None:
        self.problem = problem
        self.space = problem.space
        self.method = method
        self.cache = cache
        self.rng = rng
        self.mesh = mesh
        self.barrier = barrier
        self.iteration = 0
        self.success = Success.NONE  # the best outcome in this iteration so far
        self.last_step: Vector | None = None  # the step of the latest full success
        self.last_winner: Evaluation | None = None  # the point that it reached
        self.learned_axes: Matrix | None = None  # of the trust region around the best point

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
        mesh = self.mesh
        frame = Frame(
            self.iteration, center, mesh.frame_size, mesh.mesh_size, mesh.index, self.barrier.h_max
        )
        waiting = {x.tobytes(): Candidate(x, origin, frame) for x in points if np.isfinite(x).all()}
        finished = []
        while waiting:
            evaluation = yield list(waiting.values())
            if waiting.pop(evaluation.x.tobytes(), None) is not None:
                finished.append(evaluation)
            if self._absorb(evaluation, center) is Success.FULL and opportunistic:
                break
        return finished

    def evaluate_one(self, x: Vector, origin: str, center: Vector) -> Step[Evaluation | None]:
        """The evaluation of the mesh point nearest to x; None if x is not finite."""
        finished = yield from self.evaluate([self.mesh.project(center, x)], origin, center)
        return finished[0] if finished else None

    def _absorb(self, evaluation: Evaluation, center: Vector) -> Success:
        success = self.barrier.insert(evaluation)
        self.success = max(self.success, success)
        if success is Success.FULL:
            self.last_step, self.last_winner = evaluation.x - center, evaluation
        return success
