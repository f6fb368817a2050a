"""Running a method, and starting it again if its first step was wrong by orders of magnitude."""

import contextlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nomadpy.algorithms.base.start import barrier_of
from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.base.stopping import CONVERGENCE
from nomadpy.algorithms.mads.mesh import with_first_frames
from nomadpy.algorithms.scaling.calibration import NOISE, Calibration
from nomadpy.algorithms.trust_region.initial_sample import first_steps
from nomadpy.core.arrays import Mask
from nomadpy.core.evaluation import Evaluation, Failure
from nomadpy.core.protocol import Step, Stop
from nomadpy.models.step_length import AxisSamples

# All by judgement.
_GROSS = 1e8  # f's first changes are this many times smaller, or larger, than f
_FAINT, _WILD = 1e-5, 1e3  # the same for a step's effect on the components of a composite f
_STALL_IN_GRADIENTS, _STALL_GAIN = 10, 1e-6  # a stall: so long with less than this relative gain
_NEIGHBOURS = 4  # of the best point, whose differences show the noise
_MOST_CONFIRMATIONS = 4  # probes at the best point, in a run
_WIDE = 1e3  # in steps: nearer bounds leave no room for a much longer one
_CLAIMS_OF_CONVERGENCE = (*(stop.code for stop in CONVERGENCE), "MIN_FRAME_SIZE", "MIN_MESH_SIZE")


class ScaleCheck:
    """It costs no call where the first steps are about right.

    A method that `opens_on_axes` has the points that a calibration needs. For another, one is made
    if its first calls look grossly wrong. Variables still in doubt are probed before it may stop.
    """

    def __init__(
        self, state: State, method: Callable[[State], Step[Stop]], opens_on_axes: bool
    ) -> None:
        self._state = state
        self._method = method
        self._opens_on_axes = opens_on_axes and state.metric.axes is None
        space = state.problem.space
        self._steps = first_steps(space, state.method, state.mesh, state.first_center.x)
        self._in_doubt = np.ones(space.dimension, dtype=bool)
        self._is_stretched = ~self._in_doubt
        self._confirmations = 0
        self._run = method(state)
        self._unheard: list[Evaluation] = []

    def run(self) -> Step[Stop]:
        if not np.isfinite(self._state.first_center.f):
            return (yield from self._run)
        stop = yield from self._check_first_steps()
        while True:
            stop = stop or (yield from self._advance(self._stall_test()))
            if stop and stop.code not in _CLAIMS_OF_CONVERGENCE:
                return stop
            if (yield from self._confirm()):
                stop = None
            elif stop:
                return stop

    def _advance(self, is_due: Callable[[Evaluation], bool]) -> Step[Stop | None]:
        """Let the method work until it ends, or until a result makes a check due."""
        result = None
        try:
            request = self._run.send(None)
            while self._unheard:
                request = self._run.send(self._unheard.pop(0))
            while not ((result := (yield request)) and not result.side and is_due(result)):
                request = self._run.send(result)
        except StopIteration as stopped:
            return stopped.value
        self._unheard.append(result)
        return None

    def _check_first_steps(self) -> Step[Stop | None]:
        state, everything = self._state, np.ones(len(self._steps), dtype=bool)
        center, stop, seen = state.first_center, None, list[Evaluation]()
        calibration = self._calibration_at(center)
        awaited: set[bytes] = set()
        if self._opens_on_axes:
            points = [x for side in calibration.points(everything) for x in side]
            awaited = {x.tobytes() for x in points if state.evaluator.cache.get(x) is None}

        opening = len(center.x) + (int((center.x == 0).sum()) if center.composite else 2)

        def is_due(result: Evaluation) -> bool:
            seen.append(result)
            calibration.tell(result)
            awaited.discard(result.x.tobytes())
            return not awaited if self._opens_on_axes else len(seen) >= opening

        if awaited or not self._opens_on_axes:
            stop = yield from self._advance(is_due)
        if stop or not (self._opens_on_axes or _looks_grossly_wrong(center, seen)):
            return stop
        samples = yield from calibration.run(everything)
        is_longer, space = np.abs(calibration.steps) > np.abs(self._steps), state.problem.space
        is_clear = (samples.rise > NOISE * samples.levels).any(axis=1)
        is_narrow = space.upper - space.lower < _WIDE * np.abs(self._steps)
        self._in_doubt = is_longer | ~(is_clear | (is_narrow & calibration.has_responded))
        self._note_responses(calibration.has_responded, ~everything)
        self._go_on_from(calibration, samples)
        return None

    def _calibration_at(self, center: Evaluation) -> Calibration:
        state = self._state
        return Calibration(state.problem, state.method, center, self._steps, self._is_stretched)

    def _stall_test(self) -> Callable[[Evaluation], bool]:
        """With restarts a method never claims convergence, so a long stall stands in for that."""
        state, milestone, idle = self._state, self._state.best, 0
        is_needed = state.method.restarts and self._in_doubt.any()

        def has_stalled(result: Evaluation) -> bool:
            nonlocal milestone, idle
            gained = result.gain_over(milestone) > _STALL_GAIN * min(abs(milestone.level), 1e300)
            milestone, idle = (result, 0) if gained else (milestone, idle + 1)
            return idle > _STALL_IN_GRADIENTS * state.evaluator.round_size

        return has_stalled if is_needed else lambda _: False

    def _confirm(self) -> Step[bool]:
        """Probe the variables in doubt at the best point. True if the method starts again."""
        state, doubted = self._state, self._in_doubt
        if not doubted.any():
            return False
        calibration = self._calibration_at(state.best)
        near = state.evaluator.cache.nearest(state.best.x, np.abs(self._steps), np.inf, _NEIGHBOURS)
        samples = yield from calibration.run(doubted, [state.best, *near])
        changed = calibration.steps != self._steps
        self._note_responses(calibration.has_responded, doubted & ~calibration.has_responded)
        self._confirmations += 1
        self._in_doubt = doubted & changed.any() & (self._confirmations < _MOST_CONFIRMATIONS)
        self._go_on_from(calibration, samples)
        return bool(changed.any())

    def _note_responses(self, responsive: Mask, idle: Mask) -> None:
        names = np.array(self._state.problem.free_names)
        self._state.evaluator.context.diagnostics.note_responses(names[responsive], names[idle])

    def _go_on_from(self, calibration: Calibration, samples: AxisSamples) -> None:
        old, changed = self._state, calibration.steps != self._steps
        self._unheard += calibration.heard
        if not changed.any():
            return
        self._announce(calibration, changed)
        frames = calibration.frames(samples, old.mesh.first_frame_size)
        method, center = with_first_frames(old.method, frames), calibration.center
        barrier = barrier_of(old.problem, method, old.evaluator.cache)
        context, rng = old.evaluator.context, old.evaluator.rng
        state = State.around(center.x, barrier, old.problem, method, context, rng)
        state = self._state = replace(state, first_center=center)
        state.iteration.number = old.iteration.number
        self._is_stretched = self._is_stretched | (np.abs(calibration.steps) > np.abs(self._steps))
        self._steps = calibration.steps
        state.metric.axes = np.diag(self._steps) if self._opens_on_axes else None
        with contextlib.closing(self._run):
            self._run, self._unheard = self._method(state), []

    def _announce(self, calibration: Calibration, changed: Mask) -> None:
        """Only a size that the user chose is worth a word."""
        state = self._state
        is_users = changed & state.method.has_initial_size & (self._confirmations == 0)
        if is_users.any() and not state.problem.is_restated:
            i = int(np.argmax(is_users))
            state.evaluator.context.diagnostics.notify(
                f"INITIAL_FRAME_SIZE does not suit {state.problem.free_names[i]}"
                f"{' and others' * bool(is_users.sum() > 1)}: going on with steps of "
                f"{abs(calibration.steps[i]):.2g}, not {abs(self._steps[i]):.2g}"
            )


def _looks_grossly_wrong(center: Evaluation, first_calls: list[Evaluation]) -> bool:
    if own := center.composite:
        alike = [each.composite for each in first_calls if each.composite]
        moves = [each.components - own.components for each in alike if each.terms == own.terms]
        effects, level = (
            np.linalg.norm(moves or [np.zeros(1)], axis=1),
            np.linalg.norm(own.components),
        )
        is_faint = (effects > 0) & (effects < _FAINT * min(level, effects.max()))
        is_wild = effects.max() > _WILD * level > 0 or any(
            each.failure is Failure.INFINITE for each in first_calls
        )
        return bool(is_wild or is_faint.any() or effects.max() <= _FAINT * level)
    changes = np.array([abs(each.f - center.f) for each in first_calls])
    size = abs(center.f)
    return bool(changes.max() <= size / _GROSS or np.median(changes) > _GROSS * size > 0)
