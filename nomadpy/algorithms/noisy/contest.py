"""Choosing the answer: a race of repeats among the likeliest points, then fresh calls."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from nomadpy.algorithms.noisy import constants as c
from nomadpy.algorithms.noisy.cloud import Cloud
from nomadpy.algorithms.noisy.ledger import REPEAT_ORIGIN, Ledger
from nomadpy.algorithms.noisy.steps import model_step
from nomadpy.algorithms.noisy.survey import Survey, is_outside
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.estimates import ENOUGH_CALLS, Estimate
from nomadpy.core.protocol import CONFIRMATION_ORIGIN, Step


def challenge(ledger: Ledger, cloud: Cloud, is_passing: bool = False) -> Step[float | None]:
    """Put the cloud's best point against the answer. Returns its expected gain, if it has won.

    A cloud that `is_passing` will soon have a better point, so only a large gain is taken.
    """
    if (found := cloud.survey) is None:
        return None
    for attempt in range(c.ATTEMPTS):
        held = ledger.answer
        points = np.vstack([_model_minimum(ledger, cloud, found, attempt), found.table.points])
        values, errors, excess = _beliefs(ledger, found, points)
        entrants = points[np.lexsort((values - c.OPTIMISM * errors, excess))[: c.ENTRANTS]]
        entrants = np.unique(np.vstack([points[0], entrants, held.point.x]), axis=0)
        calls = 0 if is_passing else c.RACE_ROUNDS * ledger.round_size
        winner, gain = yield from _race(ledger, found, entrants, calls)
        if gain <= (c.PASSING_GAIN if is_passing else c.WORTHWHILE) * found.noise[0]:
            if not held.is_confirmed:
                yield from confirm(ledger, held.point.x, is_passing)
            return None
        yield from confirm(ledger, winner, is_passing)
        if np.array_equal(ledger.answer.point.x, winner):
            return gain
        if (tried := ledger.estimate_at(winner)) and tried.is_feasible:
            break
    return None


def confirm(ledger: Ledger, x: Vector, is_passing: bool = False) -> Step[None]:
    """Fresh calls at a chosen point, until there are enough or it is clearly no answer."""
    enough = _confirmations(ledger)
    for _ in range(2 * enough):
        own, held = ledger.estimate_at(x), ledger.answer
        made = len(own.point.fresh) if own else 0
        if own and made:
            is_out = held.is_feasible and _breaks_a_constraint(own)
            is_worse = own.point is not held.point and held.is_feasible
            is_worse &= own.mean[0] - held.mean[0] > c.GIVE_UP * np.hypot(
                own.errors[0], held.errors[0]
            )
            is_close = not own.is_feasible and made < 2 * enough and (own.mean[1:] <= 0).all()
            is_passed = is_passing and own.point is held.point and made >= c.PASSING_CALLS
            if is_out or is_worse or is_passed or (made >= enough and not is_close):
                return
        count = max(min(ledger.workers, enough - made), 1)
        yield from ledger.finish([x] * count, CONFIRMATION_ORIGIN)
        if ledger.estimate_at(x) is None:
            return


def _breaks_a_constraint(own: Estimate) -> bool:
    """By more than a standard error, so that further calls are unlikely to clear it."""
    values = np.where(own.problem.equalities, own.tested, own.mean[1:] - own.errors[1:])
    return bool(own.problem.violations(values).any())


def _confirmations(ledger: Ledger) -> int:
    share = c.CONSTRAINED_SHARE if ledger.noise[1:].any() else c.CONFIRMING_SHARE
    return max(ENOUGH_CALLS, round(share * ledger.calls))


def _margins(ledger: Ledger, found: Survey) -> Vector:
    """The room that an inequality needs, for fresh calls to show that it holds."""
    quantile = NormalDist().inv_cdf(ledger.problem.confidence)
    return quantile * found.noise[1:] / _confirmations(ledger) ** 0.5 * ~found.equalities


def _model_minimum(ledger: Ledger, cloud: Cloud, found: Survey, attempt: int) -> Vector:
    x, floor = cloud.center, c.LEAST_CURVATURE * cloud.temperature
    for radius in c.LAST_STEPS:
        step = found.steps_to(x)
        models, errors = found.expansion(step), found.predict(step[None])[1][0]
        doubt = (c.CAUTION + attempt) * np.hypot(errors, found.roughness)[1:] * ~found.equalities
        room = np.append(0.0, _margins(ledger, found) + doubt)
        models = replace(models, constants=models.constants + room)
        x, _ = model_step(ledger, found, models, x, radius, floor)
    return x


def _beliefs(ledger: Ledger, found: Survey, points: Matrix) -> tuple[Vector, Vector, Vector]:
    """f at each point, its standard error, and how far the point is from safely feasible.

    A point's own calls count for more, the rougher the outputs are (noise.md eq. 4).
    """
    steps, table, count = found.steps_to(points), ledger.table(), len(found.columns)
    values, errors = found.predict(steps)
    rows = np.array([next(iter(ledger.rows_of([x])), -1) for x in points])
    counts = np.where(rows < 0, 0.0, table.counts[rows])[:, None]
    means, noise = table.means[rows][:, found.columns], found.noise[:count] ** 2
    priors = found.roughness[:count] ** 2 + errors[:, :count] ** 2 * (1 - c.SHARED_ERROR)
    priors = np.where(is_outside(steps)[:, None], 1e6 * found.scatter[:count] ** 2, priors)
    trust = counts * priors / np.maximum(counts * priors + noise, 1e-300)
    values[:, :count] += trust * (means - values[:, :count])
    values[:, count:] *= counts == 0  # a point that has been called shows whether it fails
    room = np.where(found.equalities, np.abs(values[:, 1:]) - errors[:, 1:], values[:, 1:])
    room = room + c.KEPT_MARGIN * _margins(ledger, found)
    excess = (np.maximum(room, 0.0) / found.scatter[1:]).sum(axis=1)
    excess[(rows >= 0) & (table.bad[rows] >= table.counts[rows])] = np.inf
    excess[is_outside(steps) & (counts[:, 0] == 0)] = np.inf
    return values[:, 0], np.sqrt(priors * (1 - trust))[:, 0], excess


def _race(
    ledger: Ledger, found: Survey, entrants: Matrix, calls: int
) -> Step[tuple[Vector, float]]:
    """The winner, and its lead over the answer, which is one of the entrants."""
    held, end = ledger.answer, ledger.calls + calls
    is_held = (entrants == held.point.x).all(axis=1)
    for _ in range(calls + 1):
        values, errors, excess = _beliefs(ledger, found, entrants)
        if held.is_feasible:
            excess[is_held] = 0.0
        else:
            excess[is_held] = np.inf
        order = np.lexsort((values, excess))
        first, rivals = order[0], order[1:][excess[order[1:]] <= excess[order[0]]]
        if not len(rivals) or ledger.calls >= end:
            break
        hopes = (
            values[first] - values[rivals] + c.OPTIMISM * np.hypot(errors[rivals], errors[first])
        )
        rival = rivals[np.argmax(hopes)]
        chosen = rival if errors[rival] > errors[first] else first
        if hopes.max() <= 0 or errors[chosen] <= c.DECISIVE * found.noise[0]:
            break
        yield from ledger.finish([entrants[chosen]], REPEAT_ORIGIN)
    gain = values[is_held][0] - values[first] if held.is_feasible else np.inf
    return entrants[first], float(gain)
