"""The poll step, on which the convergence of MADS rests."""

import itertools

import numpy as np

from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.base.surrogate import surrogate_values
from nomadpy.algorithms.mads.directions import completion
from nomadpy.algorithms.mads.local_model import LocalModel
from nomadpy.algorithms.mads.ordering import ordered
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.barrier import Success
from nomadpy.core.protocol import Step
from nomadpy.core.settings import DirectionType

# A bounded distortion keeps the directions dense in the sphere, as convergence requires.
_NARROWEST_POLL = 0.03  # the shortest axis over the longest; by judgement


def poll(state: State) -> Step[None]:
    """Poll around the primary centre, then around the secondary one."""
    method = state.method
    plans = {"poll": method.direction_type, "secondary poll": method.direction_type_secondary_poll}
    for center, (origin, kinds) in zip(state.centers, plans.items(), strict=False):
        if state.iteration.success is Success.FULL and method.eval_opportunistic:
            return
        if state.directions.groups:
            yield from _try_steps(state, center.x, _steps_by_group(state, kinds), origin)
        else:
            yield from _poll_around(state, center.x, kinds, origin)


def surrogate_search(state: State) -> Step[None]:
    """The poll's point that the surrogate likes best, if it prefers that to the centre.

    The model search leaves few polls to be ordered, so this is what such an order would gain.
    """
    center = state.best.x
    steps = np.vstack([state.directions.steps(DirectionType.ORTHO_2N), np.zeros(len(center))])
    points = state.mesh.translate(center, steps[::-1])
    values = yield from surrogate_values(state.evaluator, points)
    favourite = points[min(range(len(points)), key=lambda i: values[i].rank)]
    yield from state.evaluator.evaluate([favourite], "surrogate search", center)


def _steps_by_group(state: State, kinds: tuple[DirectionType, ...]) -> Matrix:
    axes = np.eye(state.problem.space.dimension)
    pairs = itertools.product(state.directions.groups, kinds)
    return np.vstack([each.steps(kind.without_model) @ axes[rows] for (rows, each), kind in pairs])


def _poll_around(
    state: State, center: Vector, kinds: tuple[DirectionType, ...], origin: str
) -> Step[None]:
    may_shape = state.method.anisotropic_mesh and not state.problem.space.has_grid
    shaped = may_shape and state.metric.axes is not None
    shape = state.metric.shape_in(state.mesh.frame_size, _NARROWEST_POLL) if shaped else None
    sets = [state.directions.steps(kind, state.iteration.last_step, shape) for kind in kinds]
    yield from _try_steps(state, center, np.vstack(sets), origin)
    for kind, basis in zip(kinds, sets, strict=True):
        if kind is DirectionType.ORTHO_QUAD and state.iteration.success is not Success.FULL:
            model = LocalModel.around(state.evaluator, center)
            weights = model.best_opposite_mix(basis) if model else None
            yield from _try_steps(state, center, completion(basis, state.mesh, weights), origin)


def _try_steps(state: State, center: Vector, steps: Matrix, origin: str) -> Step[None]:
    points = state.mesh.translate(center, steps)
    # A step that a bound cancels entirely is wasted; the opposite one is not.
    blocked = (points == center).all(axis=1)
    points[blocked] = state.mesh.translate(center, -steps[blocked])
    points = yield from ordered(state.evaluator, center, points[(points != center).any(axis=1)])
    yield from state.evaluator.evaluate(points, origin, center, state.method.eval_opportunistic)
