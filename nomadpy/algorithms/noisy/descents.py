"""The default method's descent, for as long as its steps change the outputs by more than noise."""

import numpy as np

from nomadpy.algorithms.base.start import barrier_of
from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.noisy import constants as c
from nomadpy.algorithms.noisy.ledger import REPEAT_ORIGIN, Ledger
from nomadpy.algorithms.trust_region.composite_descent import CompositeDescent
from nomadpy.algorithms.trust_region.parallel import ParallelDescent
from nomadpy.algorithms.trust_region.region import TrustRegion
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import CONFIRMATION_ORIGIN, Step
from nomadpy.core.replicates import Noise


def descend(
    state: State, ledger: Ledger, start: Evaluation, axes: Matrix, is_exploring: bool
) -> Step[tuple[Evaluation, Matrix]]:
    """The centre and the axes at which it ends."""
    problem, method, outer = state.problem, state.method, state.evaluator
    barrier = barrier_of(problem, method, [start])
    evaluator = State.around(start.x, barrier, problem, method, outer.context, outer.rng).evaluator
    kind = CompositeDescent if start.composite else ParallelDescent
    descent = kind(evaluator, ledger.outputs, start, axes)
    region, began, noise = descent.region, ledger.calls, ledger.estimates.noise
    measured, level, size, spread = began, start.f, 0.0, 0.0
    while not descent.has_ended:
        yield from descent.advance()
        if is_exploring and _is_hopeless(ledger, region, ledger.calls - began):
            break
        if len(region.points) <= region.dimension + 1:
            continue
        spreads = _spreads(region)
        is_sunk, now = _is_sunk(region, spreads, noise), _size(region)
        # A region that shrinks while f scatters as before is in more noise than was measured.
        has_shrunk = now < size / c.SUSPECT_SHRINK
        is_due = has_shrunk and spreads[0] > spread / c.SUSPECT_FALL
        if has_shrunk or now > size:
            size, spread = now, spreads[0]
        if not is_exploring:
            is_due |= ledger.calls - measured > c.ROUNDS_UNMEASURED * ledger.round_size
            is_due |= is_sunk and abs(region.center.f - level) > c.SAME_LEVEL * noise.deviation[0]
        if is_due:
            center = region.center
            origin = REPEAT_ORIGIN if is_exploring else CONFIRMATION_ORIGIN
            yield from ledger.finish([center.x] * c.NOISE_CALLS, origin)
            estimate = ledger.estimate_at(center.x)
            noise, measured, level = estimate.noise if estimate else noise, ledger.calls, center.f
            is_sunk = _is_sunk(region, spreads, noise)
        if is_sunk:
            break
    axes = region.full_axes()
    return region.center, axes if np.isfinite(axes).all() else np.diag(ledger.scale)


def _spreads(region: TrustRegion) -> Vector:
    """Of each output over the region's points. The centre is a lucky draw, so no reference."""
    changes = region.changes()
    return np.asarray(np.quantile(np.abs(changes - np.median(changes, axis=0)), 0.68, axis=0))


def _size(region: TrustRegion) -> float:
    return float(np.exp(np.log(region.extent[region.moving]).mean()))


def _is_sunk(region: TrustRegion, spreads: Vector, noise: Noise) -> bool:
    """Whether f, or a constraint that may bind, changes by little more than its noise."""
    limits = c.SUNK * noise.deviation * (1 + 1 / np.maximum(noise.freedom, 1))
    matters = np.append(True, np.abs(region.center.constraints) < limits[1:])
    return bool((matters & (spreads < limits)).any())


def _is_hopeless(ledger: Ledger, region: TrustRegion, calls: int) -> bool:
    answer = ledger.answer
    behind = region.center.f - answer.mean[0] if answer.is_feasible else 0.0
    is_long = calls > c.MOST_EXPLORING_ROUNDS * ledger.round_size and behind > 0
    return bool(is_long or 0 < c.HOPELESS * region.typical_change[0] < behind)
