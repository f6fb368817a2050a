"""What the steps of a direct search share, and the one way in which they get points evaluated."""

from collections.abc import Iterable

import numpy as np

from nomadpy.algorithms.mesh import Mesh
from nomadpy.core.arrays import Vector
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

    @property
    def best(self) -> Evaluation:
        best = self.barrier.best
        assert best is not None, "a state is built around an evaluated point"
        return best

    @property
    def centers(self) -> list[Evaluation]:
        return self.barrier.poll_centers(self.method.rho)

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
