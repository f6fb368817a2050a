"""The first evaluations of a run: X0, the initial Latin hypercube and the cache."""

import itertools
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from nomadpy.algorithms.base.sampling import latin_hypercube
from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.mads.mesh import FRAMES_IN_RANGE, first_frame_size
from nomadpy.core.arrays import Vector
from nomadpy.core.barrier import Barrier, Success
from nomadpy.core.evaluation import Evaluation, Failure
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import START_ORIGIN, Candidate, Context, Step, Stop
from nomadpy.core.settings import Method
from nomadpy.core.space import Space

HeadStart = Callable[[Space, Method, Vector], list[Candidate]]

# Points by the reach of their box, in first frames; ten frames span the usual bounds. By judgement.
_RESCUE: dict[float, int] = {1: 4, 3: 6, 15: 35, 100: 15}
_SWEEP_IN_GRADIENTS = 50  # then over all of the bounds, if there is a budget to end it
# Going on from a cache: the shortest step taken over, in first frames; the mesh is refined, at most
# so often, until that step spans so much of a frame. By judgement.
_SHORTEST_STEP, _MOST_REFINEMENTS, _FEWEST_FRAMES = 1e-8, 40, 0.5


def start(
    problem: Problem,
    method: Method,
    context: Context,
    rng: np.random.Generator,
    head_start: HeadStart | None,
) -> Step[State | None]:
    """The state around the best starting point, or None if none could be evaluated.

    `head_start` gives the points that the method will want next, for workers that would be idle.
    """
    wanted = _first_candidates(problem, method, method.lh_search[0], rng)
    early = []
    if head_start and len(wanted) == 1 and not len(context.cache):
        early = head_start(problem.space, method, wanted[0].x)
    late = yield from _evaluate_all(wanted, early, context)
    barrier = barrier_of(problem, method, (each for each in context.cache if each not in late))
    if barrier.best is None and wanted and _is_undefined(context.cache.get(wanted[0].x)):
        yield from _look_around(problem, method, context, rng, wanted[0].x)
        barrier, late = barrier_of(problem, method, context.cache), []
    if barrier.best is None:
        return None
    state = State.around(barrier.best.x, barrier, problem, method, context, rng)
    if barrier.best in context.earlier[2 * problem.space.dimension :]:
        _take_over_step_size(state, context.earlier)
    for evaluation in late:
        state.evaluator.absorb(evaluation, state.first_center.x)
    return state


def barrier_of(problem: Problem, method: Method, evaluations: Iterable[Evaluation]) -> Barrier:
    barrier = Barrier(method.h_max_0, problem)
    for evaluation in evaluations:
        barrier.insert(evaluation)
    barrier.end_iteration(Success.NONE)
    return barrier


def _is_undefined(evaluation: Evaluation | None) -> bool:
    """The simulator runs, but has no answer here. One that crashes is more likely set up wrong."""
    return evaluation is not None and evaluation.failure is Failure.NAN


def _look_around(
    problem: Problem, method: Method, context: Context, rng: np.random.Generator, center: Vector
) -> Step[None]:
    """Sample ever wider boxes around the centre, and then the bounds, until a call succeeds."""
    if any(each.outcome.failure is None for each in context.cache):
        return
    space, frame = problem.space, first_frame_size(problem.space, center, method)
    counts = dict(_RESCUE)
    if method.restarts and method.global_search and np.isfinite(space.upper - space.lower).all():
        counts[np.inf] = _SWEEP_IN_GRADIENTS * (space.dimension + 1)
    context.diagnostics.notify(
        f"the blackbox gives NaN at X0; trying up to {sum(counts.values())} points around it"
    )
    for frames, count in counts.items():
        lower = np.maximum(space.lower, center - frames * frame)
        upper = np.minimum(space.upper, center + frames * frame)
        box = space.boxed(lower, upper)
        sample = latin_hypercube(box, count, rng, center, min(frames, max(_RESCUE)) * frame)
        waiting = {x.tobytes(): Candidate(x, "search for a start") for x in sample}
        while waiting:
            if result := (yield list(waiting.values())):
                if result.outcome.failure is None:
                    return
                waiting.pop(result.x.tobytes(), None)


def _take_over_step_size(state: State, earlier: Sequence[Evaluation]) -> None:
    """The size of the steps that led to the best point."""
    found_at, mesh, space = earlier.index(state.best), state.mesh, state.problem.space
    before = np.array([each.x for each in earlier[found_at - 2 * space.dimension : found_at]])
    frames = np.median(np.abs((before - state.best.x) / mesh.frame_size).max(axis=1))
    size = np.maximum(np.clip(frames, _SHORTEST_STEP, 1.0) * mesh.frame_size, space.granularity)
    state.metric.axes = np.diag(size)
    for _ in range(_MOST_REFINEMENTS):
        if state.metric.frames_spanned() < _FEWEST_FRAMES:
            mesh.refine()


def sample_only(
    problem: Problem, method: Method, context: Context, rng: np.random.Generator
) -> Step[Stop]:
    yield from _evaluate_all(_first_candidates(problem, method, method.lh_eval, rng), [], context)
    return Stop.by_keyword("LH_EVAL", method.lh_eval, "Latin hypercube sample evaluated")


def _first_candidates(
    problem: Problem, method: Method, sample_size: int, rng: np.random.Generator
) -> list[Candidate]:
    space = problem.space
    given: list[Vector] = [point[problem.free] for point in problem.starts]
    candidates = [Candidate(x, START_ORIGIN) for x in given]
    if sample_size:
        center = given[0] if given else space.snap(np.zeros(space.dimension))
        reach = FRAMES_IN_RANGE * first_frame_size(space, center, method)
        sample = latin_hypercube(space, sample_size, rng, center, reach)
        candidates += [Candidate(x, "Latin hypercube") for x in sample]
    return candidates


def _evaluate_all(
    wanted: list[Candidate], extra: list[Candidate], context: Context
) -> Step[list[Evaluation]]:
    """Returns the results of the extra points that came back meanwhile."""
    waiting: dict[bytes, Candidate] = {}
    for candidate in wanted:
        waiting.setdefault(candidate.x.tobytes(), candidate)
    late = []
    while waiting:
        spare = [each for each in extra if context.cache.get(each.x) is None]
        result = yield itertools.chain(waiting.values(), spare)
        if result is not None and waiting.pop(result.x.tobytes(), None) is None:
            late.append(result)
    return [each for each in late if extra]
