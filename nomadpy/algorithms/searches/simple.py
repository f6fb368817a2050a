"""The searches that keep nothing between iterations."""

from nomadpy.algorithms.base.sampling import latin_hypercube
from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.base.surrogate import screened
from nomadpy.algorithms.mads.ordering import ordered
from nomadpy.core.protocol import Step


def speculative_search(state: State) -> Step[None]:
    """After a success from p to x, try p + 4(x - p)."""
    winner, step = state.iteration.last_winner, state.iteration.last_step
    if winner is not None and step is not None:
        center = winner.x - step
        points = yield from screened(
            state, winner.x, state.mesh.project(center, (winner.x + 3 * step)[None])
        )
        yield from state.evaluator.evaluate(points, "speculative search", center)


def latin_hypercube_search(state: State) -> Step[None]:
    center, method = state.centers[0].x, state.method
    reach = 10 * state.mesh.frame_size
    sample = latin_hypercube(
        state.problem.space, method.lh_search[1], state.evaluator.rng, center, reach
    )
    points = yield from screened(state, center, state.mesh.project(center, sample))
    points = yield from ordered(state, center, points)
    opportunistic = method.opportunistic_lh and method.eval_opportunistic
    yield from state.evaluator.evaluate(points, "Latin hypercube", center, opportunistic)
