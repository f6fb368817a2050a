"""The parts of one running method. Its loop holds them all, and hands each step what it needs.

| Part | Changed by |
|---|---|
| `mesh`, `barrier`'s threshold, the start and end of an `iteration` | the method's loop |
| `barrier`'s incumbents, the `iteration`'s successes, the points under way | the `evaluator` |
| `metric` | the trust-region search |
| `directions` | the poll |
"""

from dataclasses import dataclass, replace

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.base.iteration import Iteration
from nomadpy.algorithms.base.metric import Metric
from nomadpy.algorithms.mads.directions import Directions
from nomadpy.algorithms.mads.mesh import Mesh, make_mesh
from nomadpy.core.arrays import Vector
from nomadpy.core.barrier import Barrier
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import Context
from nomadpy.core.settings import Method


@dataclass(frozen=True, eq=False)
class State:
    problem: Problem
    method: Method
    first_center: Evaluation
    mesh: Mesh
    barrier: Barrier
    metric: Metric
    iteration: Iteration
    directions: Directions
    evaluator: Evaluator

    @classmethod
    def around(
        cls,
        x: Vector,
        barrier: Barrier,
        problem: Problem,
        method: Method,
        context: Context,
        rng: np.random.Generator,
    ) -> "State":
        """A fresh state, with the first mesh that suits x."""
        mesh, iteration = make_mesh(problem.space, x, method), Iteration()
        metric, directions = Metric(mesh), Directions(mesh, rng, problem.kinds.groups[problem.free])
        evaluator = Evaluator(problem, method, context, rng, barrier, metric, iteration)
        parts = (mesh, barrier, metric, iteration, directions, evaluator)
        return cls(problem, method, evaluator.best, *parts)

    def with_workers(self, quota: int) -> "State":
        """For one of several concurrent descents. They share the mesh and the barrier."""
        metric, iteration = replace(self.metric), replace(self.iteration)
        evaluator = replace(self.evaluator, metric=metric, iteration=iteration, quota=quota)
        return replace(self, metric=metric, iteration=iteration, evaluator=evaluator)

    def nested(self, x: Vector, barrier: Barrier, origin: str) -> "State":
        """With a mesh and incumbents of its own; what it finds still counts here."""
        outer = self.evaluator
        inner = State.around(x, barrier, self.problem, self.method, outer.context, outer.rng)
        inner.iteration.number = self.iteration.number
        evaluator = replace(inner.evaluator, quota=outer.quota, parent=(outer, origin))
        return replace(inner, evaluator=evaluator)

    @property
    def best(self) -> Evaluation:
        return self.evaluator.best

    @property
    def centers(self) -> list[Evaluation]:
        return self.barrier.poll_centers(self.method.rho)
