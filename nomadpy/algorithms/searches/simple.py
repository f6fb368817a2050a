"""The searches that keep nothing between iterations."""

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.base.sampling import latin_hypercube
from nomadpy.algorithms.base.surrogate import screened
from nomadpy.algorithms.mads.ordering import ordered
from nomadpy.core.arrays import Vector
from nomadpy.core.protocol import Step

# By judgement: a sample's reach in frames, where a bound is missing; the successful steps that a
# speculative one adds.
_REACH_IN_FRAMES, _SPECULATION = 10, 3


def speculative_search(evaluator: Evaluator) -> Step[None]:
    """After a success from p to x, try p + 4(x - p)."""
    winner, step = evaluator.iteration.last_winner, evaluator.iteration.last_step
    if winner is not None and step is not None:
        center = winner.x - step
        points = evaluator.mesh.project(center, (winner.x + _SPECULATION * step)[None])
        points = yield from screened(evaluator, winner.x, points)
        yield from evaluator.evaluate(points, "speculative search", center)


def latin_hypercube_search(evaluator: Evaluator, center: Vector) -> Step[None]:
    method, reach = evaluator.method, _REACH_IN_FRAMES * evaluator.mesh.frame_size
    sample = latin_hypercube(evaluator.space, method.lh_search[1], evaluator.rng, center, reach)
    points = yield from screened(evaluator, center, evaluator.mesh.project(center, sample))
    points = yield from ordered(evaluator, center, points)
    opportunistic = method.opportunistic_lh and method.eval_opportunistic
    yield from evaluator.evaluate(points, "Latin hypercube", center, opportunistic)
