"""Finding the right length of step for each variable, in rounds of two points on each axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nomadpy.algorithms.mads.mesh import make_mesh, with_first_frames
from nomadpy.algorithms.trust_region.initial_sample import axis_pairs
from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import Candidate, Step
from nomadpy.core.settings import Method
from nomadpy.models.step_length import AxisSamples

ORIGIN = "step calibration"

# Set on the invariance test, and as far out as keeps most first steps of the standard suites.
NOISE = 1e-2  # of an output's level: a smaller response may be noise
_MOST_ROUNDS = 12
_FARTHEST = 1e24  # from the first guess, either way
_STRETCH_LADDER = (1e8, 1e16)  # in turn, while a variable has no visible effect
_SHRINK_LADDER = (1e-6, 1e-7, 1e-10)  # in turn, while a step is suspect
_STEEPER = 3.0  # a slope so many times that seen from afar means that an output levels off
_MILD = 100.0  # a failed call is evidence only if the step turns out so many times too long
_LEAST_REACH = 300.0  # in steps; a smaller error in the first guess is left to the method
_SHARE_OF_REACH, _SHARE_OF_ROOM = 0.25, 0.2  # how far a stretched step goes
_LEAST_FACTOR = 20.0  # of a correction
_LEAST_FACTOR_IF_GIVEN = 1e3  # the user may want a short step, or a long one
_SMALLEST_USUAL_STEP = 1e-6  # below it, a start near zero may be why f is small too
_FINEST_STEP = 1e-15  # of the coordinate


@dataclass
class _Search:
    """A bracketed search in the logarithm of one variable's step length."""

    guess: float
    floor: float
    room: float
    least_factor: float
    length: float
    too_short: float = 0.0
    too_long: float = math.inf
    rungs: int = 0
    is_over: bool = False
    was_straight: bool = False  # at some length: so the outputs are not just noise

    def stretch(self, reach: float, straight_for: float, share: float) -> bool:
        """Go toward the reach, using at most this share of the room. False if there is no need."""
        is_first, is_unknown = self.length == self.guess, math.isinf(reach)
        self.was_straight |= straight_for > _LEAST_REACH
        factor = self._rung(_STRETCH_LADDER) if is_unknown else reach * _SHARE_OF_REACH
        wanted = min(max(self.length, self.floor) * factor, share * self.room)
        least = 1.5 if share == 1 else self.least_factor if is_first else _LEAST_FACTOR / 2
        if wanted > least * self.length and (reach > _LEAST_REACH or not is_first):
            self.too_short = self.length
            return self._move(wanted, is_unknown)
        # Flat or straight as far as one can see: the first guess was as good as any.
        is_at_limit = straight_for == 0 or self.length > 0.1 * _FARTHEST * self.guess
        return is_unknown and is_at_limit and self.length > self.guess and self.give_up()

    def shrink(self, factor: float, is_suspect: bool) -> None:
        is_first = self.length == self.guess
        is_unknown = factor * (self.least_factor if is_first else _LEAST_FACTOR) > 1
        wanted = max(
            self.length * (self._rung(_SHRINK_LADDER) if is_unknown else factor), self.floor
        )
        if (is_suspect or not is_unknown) and wanted < self.length / _LEAST_FACTOR:
            self.too_long = self.length
            self._move(wanted, is_unknown)

    def _rung(self, factors: tuple[float, ...]) -> float:
        return factors[min(self.rungs, len(factors) - 1)]

    def _move(self, wanted: float, is_unknown: bool) -> bool:
        low, high = self.too_short, self.too_long
        if low and high < math.inf and not 3 * low < wanted < high / 3:
            wanted = math.sqrt(low * high)
        self.is_over = high < _LEAST_FACTOR**2 * low
        self.length, self.rungs = float(f"{wanted:.2g}"), self.rungs + is_unknown
        return True

    def give_up(self) -> bool:
        self.length, self.is_over = self.guess, True
        return True


class Calibration:
    """`steps` are signed, and start as the guess."""

    def __init__(
        self,
        problem: Problem,
        method: Method,
        center: Evaluation,
        guess: Vector,
        was_stretched: Mask,
    ) -> None:
        self.center = center
        self.steps = self._guess = guess
        self.heard: list[Evaluation] = []  # the results that it waited through, ours and others'
        self.has_responded = np.zeros(len(guess), dtype=bool)
        self._was_stretched = was_stretched
        self._levels_off = np.zeros(len(guess), dtype=bool)
        self._problem = problem
        self._method = method
        self._known = np.flatnonzero(np.isfinite([*center.objectives, *center.constraints]))
        self._results = {center.x.tobytes(): center}

    def tell(self, result: Evaluation) -> None:
        if not result.side:
            self._results[result.x.tobytes()] = result

    def points(self, variables: Mask) -> Matrix:
        """`points[side, i]` for the i-th of the variables."""
        x, frames = self.center.x, np.where(self.steps == self._guess, np.nan, np.abs(self.steps))
        mesh = make_mesh(self._problem.space, x, with_first_frames(self._method, frames))
        axes = np.zeros((len(x), variables.sum()))
        axes[variables, np.arange(variables.sum())] = self.steps[variables]
        return axis_pairs(mesh, x, axes)

    def run(self, variables: Mask, neighbours: Sequence[Evaluation] = ()) -> Step[AxisSamples]:
        """Correct the steps of these variables, and return the samples at the final ones.

        With the `neighbours` of a centre where a method has ended, the search is thorough: it
        distrusts responses like theirs, goes as far as the bounds, and keeps only what gains.
        """
        searches, is_thorough = self._searches(), bool(neighbours)
        first = samples = yield from self._sample(variables)
        near = [self._outputs(each) - self._outputs(self.center) for each in neighbours]
        noise = np.minimum(10 * np.abs(near).max(axis=0, initial=0.0), NOISE * first.levels)
        self._rise_if_too_long = np.full(first.rise.shape, np.inf)
        for _ in range(_MOST_ROUNDS):
            unsettled = {
                i: searches[i]
                for i in np.flatnonzero(variables).tolist()
                if not searches[i].is_over
            }
            # What there is to gain says what is too long, so the short steps are mended first.
            if not self._stretch(unsettled, first, samples, noise if is_thorough else None):
                # At a minimum every step looks long; only a stretched one is likely to be so.
                is_stretched = (np.abs(self.steps) > np.abs(self._guess)) | self._was_stretched
                long = {i: each for i, each in unsettled.items() if is_stretched[i]}
                self._shrink(long if is_thorough else unsettled, samples)
            steps = np.copysign([each.length for each in searches], self._guess)
            if np.array_equal(steps, self.steps):
                break
            self.steps = steps
            samples = yield from self._sample(variables)
        ratio = self.steps / self._guess
        is_kept = ~samples.is_flat & (samples.failures < 2) & (np.abs(np.log10(ratio)) > 1)
        if is_thorough:
            least = np.maximum(10 * first.rise * (ratio > 1)[:, None], 1e-9 * first.levels)
            is_kept &= (samples.gain > least).any(axis=1)
        is_noise = ~_is_undiminished(samples, first.rise) & ~np.array(
            [s.was_straight for s in searches]
        )
        is_kept &= ~(is_noise & first.is_tame(samples) & (first.shrinkage() == 1) & (ratio < 1))
        is_kept &= (ratio > 1) | (ratio < 1 / _MILD) | (first.failures == 0)
        self.steps = np.where(is_kept, self.steps, self._guess)
        return (yield from self._sample(variables))

    def frames(self, samples: AxisSamples, old: Vector) -> Vector:
        """A short step may only mean a start near the optimum, so frames shrink less than steps.

        They shrink to where the outputs change by their own size.
        """
        size, to_level = np.abs(self.steps), np.sqrt(samples.levels / samples.rise)
        reach = size * np.where(samples.responds, to_level, 0.0).max(axis=1).clip(1, 1e6)
        frames = np.where(size > np.abs(self._guess), size, np.minimum(reach, old))
        return np.where(self.steps == self._guess, np.nan, frames)

    def _searches(self) -> list[_Search]:
        space, method, x, size = self._problem.space, self._method, self.center.x, abs(self._guess)
        floor = np.maximum(np.maximum(space.granularity, _FINEST_STEP * abs(x)), size / _FARTHEST)
        floor = np.fmax(floor, method.min_frame_size)
        room = np.maximum(space.upper - x, x - space.lower)
        room = np.minimum(room, _FARTHEST * np.maximum(size, floor))
        least = np.where(method.has_initial_size, _LEAST_FACTOR_IF_GIVEN, _LEAST_FACTOR)
        return [_Search(*row) for row in np.column_stack([size, floor, room, least, size]).tolist()]

    def _stretch(
        self,
        searches: dict[int, _Search],
        first: AxisSamples,
        new: AxisSamples,
        noise: Vector | None,
    ) -> bool:
        is_shorter = np.abs(self.steps) < np.abs(self._guess)
        # A straight objective may be a kinked one, so it must also change little to be stretched.
        is_doubted = new.is_objective & (np.abs(self._guess) < _SMALLEST_USUAL_STEP)[:, None]
        is_doubted &= (new.levels < _LEAST_REACH * new.rise) & ~is_shorter[:, None]
        notable = np.where(is_doubted | (new.levels == 0), np.inf, new.levels)
        notable = np.minimum(notable, self._rise_if_too_long)
        seen = new if noise is None or is_shorter.any() else new.blurred(noise)
        reach, straight_for = seen.reach(notable), new.straight_for()
        shares = np.where(seen.is_flat & (noise is not None), 1.0, _SHARE_OF_ROOM)
        is_hemmed_in = (np.abs(new.steps).max(axis=0) < 0.1) & (new.steps != 0).any(axis=0)
        # A mild suspicion is dropped unless an output is far steeper than it seemed from afar.
        ratio = self.steps / self._guess
        is_steeper = (
            new.responds & first.responds & (new.rise > _STEEPER * ratio[:, None] * first.rise)
        )
        self._levels_off |= is_shorter & is_steeper.any(axis=1)
        is_mild = is_shorter & ~self._levels_off & ~first.explodes() & (first.shrinkage() == 1)
        goes_far = (_MILD * ratio * np.minimum(reach, straight_for) > 1) | new.is_flat
        is_right = is_mild & ((first.failures == 0) | (first.is_tame(new) & goes_far))
        moves = [
            search.give_up()
            if is_right[i]
            else search.stretch(reach[i], straight_for[i], shares[i])
            for i, search in searches.items()
            if not is_hemmed_in[i]
        ]
        return any(moves)

    def _shrink(self, searches: dict[int, _Search], new: AxisSamples) -> None:
        factors, is_even = new.shrinkage(), new.is_even()
        is_first = np.isinf(self._rise_if_too_long).all(axis=1)
        is_even &= is_first | _is_undiminished(new, self._rise_if_too_long)
        is_suspect = is_even | new.explodes() | (new.failures > 0)
        for i, search in searches.items():
            search.shrink(factors[i], is_suspect[i])
        is_shrinking = [i for i, each in searches.items() if each.length < abs(self.steps[i])]
        rises = np.where(new.responds, new.rise, np.inf)
        self._rise_if_too_long[is_shrinking] = rises[is_shrinking]

    def _sample(self, variables: Mask) -> Step[AxisSamples]:
        center, points = self.center, self.points(variables)
        waiting = {x.tobytes(): Candidate(x, ORIGIN) for side in points for x in side}
        while waiting := {key: each for key, each in waiting.items() if key not in self._results}:
            if result := (yield list(waiting.values())):
                self.heard.append(result)
                self.tell(result)
        outputs = self._outputs(center)
        values, steps = np.tile(outputs, (2, len(variables), 1)), np.zeros((2, len(variables)))
        for side, row in enumerate(points):
            for i, x in zip(np.flatnonzero(variables), row, strict=True):
                steps[side, i] = (x[i] - center.x[i]) / abs(self.steps[i])
                values[side, i] = self._outputs(self._results[x.tobytes()])
        samples = AxisSamples.of(steps, values, outputs, self._known < len(center.objectives))
        self.has_responded |= samples.rise.any(axis=1)
        return samples

    def _outputs(self, evaluation: Evaluation) -> Vector:
        objectives = evaluation.objectives or (np.nan,) * len(self.center.objectives)
        return np.append(objectives, evaluation.constraints)[self._known]


def _is_undiminished(new: AxisSamples, old_rise: Matrix) -> Mask:
    return np.asarray((new.responds & (new.rise > NOISE * old_rise)).any(axis=1))
