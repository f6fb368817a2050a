"""Using the user's cheap stand-in for the blackbox (Le Digabel 3.3.2)."""

import contextlib
from collections.abc import Callable
from dataclasses import replace

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.base.state import State
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.barrier import Barrier
from nomadpy.core.cache import Cache
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import SURROGATE, Candidate, Context, Step


def surrogate_values(evaluator: Evaluator, points: Matrix) -> Step[list[Evaluation]]:
    """One for each row. Late results of the true blackbox still count."""
    cache = evaluator.context.cache_for(SURROGATE)
    waiting = {x.tobytes(): Candidate(x, "surrogate", side=SURROGATE) for x in points}
    while waiting:
        result = yield list(waiting.values())
        if result and result.side:
            waiting.pop(result.x.tobytes(), None)
        elif result:
            evaluator.absorb(result, evaluator.best.x)
            evaluator.late.append(result)
    return [found for x in points if (found := cache.get(x))]


def screened(evaluator: Evaluator, center: Vector, points: Matrix) -> Step[Matrix]:
    """With SURROGATE_SCREENING, only the points that the surrogate prefers to the centre."""
    if not evaluator.method.surrogate_screening or not len(points):
        return points
    (reference,) = yield from surrogate_values(evaluator, center[None])
    values = yield from surrogate_values(evaluator, points)
    return points[[each.rank < reference.rank for each in values]]


def descend_on_surrogate(
    state: State, start: Vector, descend: Callable[[State], Step[object]], most_calls: int
) -> Step[Vector]:
    """The best point that `descend` finds on the surrogate alone, one call at a time."""
    barrier, cache = Barrier(state.method.h_max_0, state.problem), Cache()

    def evaluate(x: Vector) -> Step[Evaluation]:
        """To the descent, the surrogate is the blackbox."""
        if (known := cache.get(x)) is None:
            (found,) = yield from surrogate_values(state.evaluator, x[None])
            cache.add(known := replace(found, side=""))
        return known

    barrier.insert((yield from evaluate(start)))
    if barrier.best is None:
        return start
    method = replace(state.method, eval_queue_sort="DIR_LAST_SUCCESS", surrogate_screening=False)
    method = replace(method, vns_mads_search=0.0, restarts=False)
    inner = State.around(start, barrier, state.problem, method, Context(cache), state.evaluator.rng)
    steps, result = descend(inner), None
    with contextlib.suppress(StopIteration):
        while len(cache) <= most_calls:
            wanted = next(iter(steps.send(result)), None)
            result = (yield from evaluate(wanted.x)) if wanted else None
    if result:
        barrier.insert(result)
    return inner.best.x
