"""The first steps of a run, found by starting its method on made-up results."""

import itertools
from contextlib import closing
from dataclasses import replace

import numpy as np

from nomadpy.algorithms.methods import optimize
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.cache import Cache
from nomadpy.core.evaluation import Evaluation, Outcome
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import NEIGHBORS, START_ORIGIN, Candidate, Context
from nomadpy.core.settings import Method

_MOST_REQUESTS = 30


def first_steps(problem: Problem, method: Method, start: Vector) -> Vector:
    """How far each variable first moves from the start; 0 if the first requests leave it there."""
    x, context = start[problem.free], Context(Cache())
    steps, ordered = np.zeros(len(x)), ~problem.kinds.categorical[problem.free]
    method = replace(method, lh_search=(0, 0), has_neighbors_exe=False)
    run, result = (
        optimize(replace(problem, starts=(start,), is_noisy=False, disco=None), method, context),
        None,
    )
    with np.errstate(all="ignore"), closing(run):
        for _ in range(_MOST_REQUESTS * (not method.lh_eval)):
            try:
                wanted = list(itertools.islice(run.send(result), 2 * len(x)))
            except StopIteration:
                break
            if wanted and wanted[0].origin != START_ORIGIN:
                moves = np.abs(np.array([each.x for each in wanted]) - x)
                steps = np.where(steps > 0, steps, _sizes(moves))
            if steps[ordered].all() or any(each.side == NEIGHBORS for each in wanted):
                break
            result = _answer(problem, wanted[0], context) if wanted else None
    return problem.point(steps * ordered, fixed=0.0)


def _sizes(moves: Matrix) -> Vector:
    """A variable's first move along its own axis, or else its longest move."""
    alone = moves * ((moves > 0).sum(axis=1, keepdims=True) == 1)
    first = alone[np.argmax(alone > 0, axis=0), np.arange(moves.shape[1])]
    return np.where(first > 0, first, moves.max(axis=0))


def _answer(problem: Problem, candidate: Candidate, context: Context) -> Evaluation:
    """Feasible, and worse than all before it, so that the start stays the best point."""
    cache = context.cache_for(candidate.side)
    if known := cache.get(candidate.x):
        return known
    f, constraints = 1.0 + len(cache), np.where(problem.equalities, 0.0, -1.0)
    evaluation = Evaluation(
        candidate.x,
        Outcome(),
        len(cache),
        candidate.origin,
        f,
        constraints,
        h=0.0,
        hard_violation=0.0,
        counts=True,
        failure=None,
        objectives=(f,) * len(problem.objective_indices),
        side=candidate.side,
    )
    cache.add(evaluation)
    return evaluation
