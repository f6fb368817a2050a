"""Implicit filtering (Sarrazin-Mc Cann, algorithms 5, 9 and 10), in units of the first frame."""

import numpy as np

from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.classic.loop import iterate
from nomadpy.algorithms.mads.ordering import ordered
from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step, Stop

# By judgement: the line search's halvings and its longest step, in stencil sizes; the least cosine
# between a step and the gradient's change for a BFGS update.
_MOST_HALVINGS, _LONGEST_STEP, _LEAST_COSINE = 3, 10.0, 1e-10


def implicit_filtering(state: State) -> Step[Stop]:
    return (yield from iterate(state, _Filter(state).iteration))


class _Filter:
    def __init__(self, state: State) -> None:
        self._state = state
        self._unit = state.mesh.first_frame_size
        self._size = 1.0
        self._hessian = np.eye(state.problem.space.dimension)
        self._previous: tuple[Vector, Vector] | None = None  # a point, and the gradient there

    def iteration(self) -> Step[float]:
        center = self._state.best
        stencil = yield from self._poll_stencil(center)
        usable = [each for each in stencil if each.failure is None]
        if self._state.best is center:
            self._size /= 2
        elif center.feasible and usable:
            steps = (np.array([each.x for each in usable]) - center.x) / self._unit
            changes = np.array([each.f - center.f for each in usable])
            gradient = np.linalg.lstsq(steps, changes, rcond=None)[0].astype(float)
            if np.isfinite(gradient).all() and gradient.any():
                self._learn_curvature(center.x / self._unit, gradient)
                yield from self._line_search(center, gradient)
        return self._size

    def _poll_stencil(self, center: Evaluation) -> Step[list[Evaluation]]:
        state, kind = self._state, self._state.method.imfil_opportunism
        steps = np.diag(np.maximum(self._size * self._unit, state.problem.space.granularity))
        points = state.mesh.translate(center.x, np.vstack([steps, -steps]))
        found: list[Evaluation] = []
        if kind == "DELAYED":  # n points first, so that there is a whole gradient
            found = yield from state.evaluator.evaluate(points[: len(steps)], "stencil", center.x)
            points = points[len(steps) :] if state.best is center else points[:0]
        if kind != "COMPLETE":
            points = yield from ordered(state.evaluator, center.x, points)
        rest = yield from state.evaluator.evaluate(points, "stencil", center.x, kind != "COMPLETE")
        return found + rest

    def _learn_curvature(self, x: Vector, gradient: Vector) -> None:
        """BFGS, skipped where the curvature is not positive."""
        if self._previous is None:
            self._hessian *= np.linalg.norm(gradient) / (2 * self._size)
        else:
            step, change = x - self._previous[0], gradient - self._previous[1]
            pushed = self._hessian @ step
            if change @ step > _LEAST_COSINE * np.linalg.norm(change) * np.linalg.norm(step):
                update = np.outer(change, change) / (change @ step)
                updated = self._hessian + update - np.outer(pushed, pushed) / (step @ pushed)
                self._hessian = updated if np.isfinite(updated).all() else self._hessian
        self._previous = (x, gradient)

    def _line_search(self, center: Evaluation, gradient: Vector) -> Step[None]:
        step = -np.linalg.lstsq(self._hessian, gradient, rcond=None)[0]
        step /= max(1.0, float(np.linalg.norm(step)) / (_LONGEST_STEP * self._size))
        for halvings in range(_MOST_HALVINGS + 1):
            x = center.x + self._unit * step / 2**halvings
            found = yield from self._state.evaluator.evaluate_one(x, "line search", center.x)
            if found is None or found.rank < center.rank:
                return
