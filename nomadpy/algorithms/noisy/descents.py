"""The default method's descent, for as long as its steps change the outputs by more than noise."""

import numpy as np

from nomadpy.algorithms.base.start import barrier_of
from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.noisy import constants as c
from nomadpy.algorithms.noisy.ledger import Ledger
from nomadpy.algorithms.trust_region.composite_descent import CompositeDescent
from nomadpy.algorithms.trust_region.parallel import ParallelDescent
from nomadpy.algorithms.trust_region.region import TrustRegion
from nomadpy.core.arrays import Matrix
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import CONFIRMATION_ORIGIN, Step


def descend(
    state: State, ledger: Ledger, start: Evaluation, axes: Matrix, is_exploring: bool
) -> Step[tuple[Evaluation, Matrix]]:
    """The centre and the axes at which it ends."""
    problem, method, outer = state.problem, state.method, state.evaluator
    barrier = barrier_of(problem, method, [start])
    evaluator = State.around(start.x, barrier, problem, method, outer.context, outer.rng).evaluator
    kind = CompositeDescent if start.composite else ParallelDescent
    descent = kind(evaluator, ledger.outputs, start, axes)
    region, began, measured, measured_at = descent.region, ledger.calls, ledger.calls, start
    noise = ledger.noise
    while not descent.has_ended:
        yield from descent.advance()
        if is_exploring and _is_hopeless(ledger, region, ledger.calls - began):
            break
        is_sunk = _is_sunk(region, noise)
        has_moved = abs(region.center.f - measured_at.f) > c.SAME_LEVEL * noise[0]
        is_due = ledger.calls - measured > c.ROUNDS_UNMEASURED * ledger.round_size
        if (is_due or (is_sunk and has_moved)) and not is_exploring:
            measured_at = region.center
            yield from ledger.finish([measured_at.x] * c.NOISE_CALLS, CONFIRMATION_ORIGIN)
            estimate = ledger.estimate_at(measured_at.x)
            noise, measured = estimate.noise.deviation if estimate else noise, ledger.calls
            is_sunk = _is_sunk(region, noise)
        if is_sunk:
            break
    axes = region.full_axes()
    return region.center, axes if np.isfinite(axes).all() else np.diag(ledger.scale)


def _is_sunk(region: TrustRegion, noise: Matrix) -> bool:
    """Whether f, or a constraint that may bind, changes by little more than its noise."""
    changes, values = region.typical_change, region.center.constraints
    matters = np.append(True, np.abs(values) < c.SUNK * noise[1:])
    is_fitted = changes.any()
    return bool(is_fitted and (matters & (changes < c.SUNK * noise)).any())


def _is_hopeless(ledger: Ledger, region: TrustRegion, calls: int) -> bool:
    answer = ledger.answer
    behind = region.center.f - answer.mean[0] if answer.is_feasible else 0.0
    is_long = calls > c.MOST_EXPLORING_ROUNDS * ledger.round_size and behind > 0
    return bool(is_long or 0 < c.HOPELESS * region.typical_change[0] < behind)
