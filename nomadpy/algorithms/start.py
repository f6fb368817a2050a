"""The first evaluations of a run: X0, the initial Latin hypercube and the cache."""

import numpy as np

from nomadpy.algorithms.mesh import first_frame_size, make_mesh
from nomadpy.algorithms.sampling import latin_hypercube
from nomadpy.algorithms.state import State
from nomadpy.core.arrays import Vector
from nomadpy.core.barrier import Barrier, Success
from nomadpy.core.cache import Cache
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import START_ORIGIN, Candidate, Step, Stop
from nomadpy.core.settings import Method


def start(
    problem: Problem, method: Method, cache: Cache, rng: np.random.Generator
) -> Step[State | None]:
    """The state around the best starting point, or None if none could be evaluated."""
    yield from _evaluate_all(_first_candidates(problem, method, method.lh_search[0], rng))
    barrier = Barrier(method.h_max_0)
    for evaluation in cache:
        barrier.insert(evaluation)
    barrier.end_iteration(Success.NONE)
    if barrier.best is None:
        return None
    mesh = make_mesh(problem.space, barrier.best.x, method)
    return State(problem, method, cache, rng, mesh, barrier)


def sample_only(problem: Problem, method: Method, rng: np.random.Generator) -> Step[Stop]:
    yield from _evaluate_all(_first_candidates(problem, method, method.lh_eval, rng))
    return Stop.by_keyword("LH_EVAL", method.lh_eval, "Latin hypercube sample evaluated")


def _first_candidates(
    problem: Problem, method: Method, sample_size: int, rng: np.random.Generator
) -> list[Candidate]:
    space = problem.space
    given: list[Vector] = [point[problem.free] for point in problem.starts]
    candidates = [Candidate(x, START_ORIGIN) for x in given]
    if sample_size:
        center = given[0] if given else space.snap(np.zeros(space.dimension))
        reach = 10 * first_frame_size(space, center, method)
        sample = latin_hypercube(space, sample_size, rng, center, reach)
        candidates += [Candidate(x, "Latin hypercube") for x in sample]
    return candidates


def _evaluate_all(candidates: list[Candidate]) -> Step[None]:
    waiting: dict[bytes, Candidate] = {}
    for candidate in candidates:
        waiting.setdefault(candidate.x.tobytes(), candidate)
    while waiting:
        evaluation = yield list(waiting.values())
        waiting.pop(evaluation.x.tobytes(), None)
