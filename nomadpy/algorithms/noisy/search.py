"""The loop of a noisy run: descend, polish by regression, explore, and keep an answer confirmed."""

import numpy as np

from nomadpy.algorithms.base.sampling import latin_hypercube
from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.base.stopping import iteration_stop
from nomadpy.algorithms.mads.mesh import FRAMES_IN_RANGE
from nomadpy.algorithms.noisy import constants as c
from nomadpy.algorithms.noisy.cloud import WIDE_ORIGIN, Cloud
from nomadpy.algorithms.noisy.contest import challenge, confirm
from nomadpy.algorithms.noisy.descents import descend
from nomadpy.algorithms.noisy.ledger import Ledger
from nomadpy.algorithms.trust_region.initial_sample import first_steps
from nomadpy.core.arrays import Vector
from nomadpy.core.protocol import CONFIRMATION_ORIGIN, Step, Stop

SETTLED = Stop("CONVERGED", "No further gain can be told from the noise")


def noisy_search(state: State) -> Step[Stop]:
    return NoisySearch(state).run()


class NoisySearch:
    def __init__(self, state: State) -> None:
        self._state = state
        self._ledger = ledger = Ledger(state)
        start = ledger.answer.point.x
        steps = first_steps(ledger.space, state.method, state.mesh, start)
        self._first_axes = np.diag(np.copysign(np.maximum(np.abs(steps), ledger.scale), steps))
        self._local = Cloud(ledger, start, self._first_axes)
        self._wide: Cloud | None = None
        self._explorations = 0
        self._tried: list[Vector] = []
        ledger.spare = lambda count: self._local.draw(count)

    def run(self) -> Step[Stop]:
        state, ledger, idle = self._state, self._ledger, 0
        yield from self._open()
        while not (stop := iteration_stop(state.evaluator, idle)):
            state.iteration.begin()
            before = ledger.answer
            is_gaining = yield from self._polish()
            idle = 0 if is_gaining else idle + 1
            if not state.method.restarts and idle >= c.IDLE_TURNS:
                return SETTLED
            if state.method.restarts and not is_gaining:
                for _ in range(c.EXPLORATIONS):
                    if (yield from self._explore()):
                        break
            if ledger.answer.point is before.point:  # it may owe that to luck, which this dilutes
                yield from ledger.finish([before.point.x] * c.NOISE_CALLS, CONFIRMATION_ORIGIN)
            yield from confirm(ledger, ledger.answer.point.x)
        return stop

    def _open(self) -> Step[None]:
        ledger = self._ledger
        start = ledger.answer.calls[-1]
        yield from ledger.finish([start.x] * (c.NOISE_CALLS + 1), CONFIRMATION_ORIGIN)
        center, axes = yield from descend(self._state, ledger, start, self._first_axes, False)
        self._local = Cloud(ledger, center.x, c.FIRST_CLOUD * axes)
        self._tried.append(center.x)

    def _turn(self, rounds: int) -> int:
        return max(rounds * self._ledger.round_size, round(c.TURN_SHARE * self._ledger.calls))

    def _polish(self) -> Step[bool]:
        """Whether it has gained enough for another turn."""
        ledger, cloud = self._ledger, self._local
        leg, gains = self._turn(c.POLISH_ROUNDS) // 2, []
        yield from cloud.run(leg)
        for _ in range(c.MOST_LEGS):
            gains.append((yield from challenge(ledger, cloud, is_passing=True)))
            before = cloud.center, cloud.axes
            yield from cloud.run(leg)
            if not (is_moving := cloud.has_left(*before)):
                break
        gains.append((yield from challenge(ledger, cloud)))
        gain = sum(each for each in gains if each and each < np.inf)
        least = c.GAINING * cloud.temperature + c.ROUNDING * abs(ledger.answer.mean[0])
        return gain > least or (is_moving and gain > 0)

    def _explore(self) -> Step[bool]:
        """Whether it has found a better basin."""
        ledger, rng = self._ledger, self._ledger.rng
        if self._wide is None:
            self._wide = yield from self._sample_widely()
        wide, before = self._wide, ledger.answer
        self._explorations += 1
        if self._explorations % 2:
            yield from wide.run(self._turn(c.WIDE_ROUNDS))
            x = wide.center
            yield from ledger.finish([x], WIDE_ORIGIN)
        else:
            x = self._best_untried(wide)
        self._tried.append(x)
        if (start := ledger.estimate_at(x)) is None:
            return False
        axes = wide.axes * 10 ** rng.uniform(*c.EXPLORING_RADIUS)
        center, axes = yield from descend(self._state, ledger, start.calls[-1], axes, True)
        self._tried.append(center.x)
        held = ledger.answer
        if held.is_feasible and center.f > held.mean[0] + c.OUT_OF_REACH * ledger.noise[0]:
            return False
        trial = Cloud(ledger, center.x, c.FIRST_CLOUD * axes)
        yield from trial.run(c.TRIAL_ROUNDS * ledger.round_size)
        yield from challenge(ledger, trial)
        if ledger.answer.point is before.point:
            return False
        self._local = trial
        return True

    def _sample_widely(self) -> Step[Cloud]:
        ledger = self._ledger
        x, reach = ledger.answer.point.x, FRAMES_IN_RANGE * ledger.scale / 2
        count = c.SAMPLE_ROUNDS * ledger.round_size
        points = latin_hypercube(ledger.space, count, ledger.rng, x, reach)
        center = ledger.allowed(points.mean(axis=0)[None])[0]
        wide = Cloud(ledger, center, np.diag(points.std(axis=0)), is_wide=True)
        yield from wide.call(points)
        wide.update()
        return wide

    def _best_untried(self, wide: Cloud) -> Vector:
        ledger = self._ledger
        table = ledger.table()[np.array(ledger.rows_of(wide.drawn), dtype=int)]
        tried = self._tried[-c.MOST_TRIED :]
        gaps = np.min([np.linalg.norm((table.points - x) / ledger.scale, axis=1) for x in tried], 0)
        excess = ledger.problem.violations(table.means[:, 1:]).sum(axis=1)
        order = np.lexsort((table.means[:, 0], excess, gaps < c.APART, table.bad > 0))
        return table.points[order[0]].copy() if len(order) else wide.center
