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

# Set on the invariance test.
NOISE = 1e-2  # of an output's level: a smaller response may be noise
_MOST_ROUNDS = 12
_FARTHEST = 1e24  # from the first guess, either way
_BLIND_STRETCH = (1e8, 1e16)  # in turn, while a variable has no visible effect
_BLIND_SHRINK = (1e-6, 1e-7, 1e-10)  # in turn, while a step is suspect
_LEAST_REACH = 100.0  # in steps; a smaller error in the first guess is left to the method
_LEAST_FACTOR = 20.0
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
    blind_moves: int = 0
    is_over: bool = False
    was_straight: bool = False  # at some length: so the outputs are not just noise

    def stretch(self, reach: float, straight_for: float, may_be_right: bool, share: float) -> bool:
        """Go to half the reach, using at most this share of the room. False if there is no need."""
        is_first, is_blind = self.length == self.guess, math.isinf(reach)
        self.was_straight |= straight_for > _LEAST_REACH
        if may_be_right and self.length * min(reach, straight_for) > self.guess / _LEAST_FACTOR:
            return self._give_up()
        factor = self._blind(_BLIND_STRETCH) if is_blind else reach / 2
        wanted = min(max(self.length, self.floor) * factor, share * self.room)
        least = 1.5 if share == 1 else self.least_factor if is_first else _LEAST_FACTOR / 2
        if wanted > least * self.length and (reach > _LEAST_REACH or not is_first):
            self.too_short = self.length
            return self._move(wanted, is_blind)
        # Flat or straight as far as one can see: the first guess was as good as any.
        is_at_limit = straight_for == 0 or self.length > 0.1 * _FARTHEST * self.guess
        return is_blind and is_at_limit and self.length > self.guess and self._give_up()

    def shrink(self, factor: float, is_suspect: bool) -> None:
        is_first = self.length == self.guess
        is_blind = factor * (self.least_factor if is_first else _LEAST_FACTOR) > 1
        wanted = max(self.length * (self._blind(_BLIND_SHRINK) if is_blind else factor), self.floor)
        if (is_suspect or not is_blind) and wanted < self.length / _LEAST_FACTOR:
            self.too_long = self.length
            self._move(wanted, is_blind)

    def _blind(self, factors: tuple[float, ...]) -> float:
        return factors[min(self.blind_moves, len(factors) - 1)]

    def _move(self, wanted: float, is_blind: bool) -> bool:
        low, high = self.too_short, self.too_long
        if low and high < math.inf and not 3 * low < wanted < high / 3:
            wanted = math.sqrt(low * high)
        self.is_over = high < _LEAST_FACTOR**2 * low
        self.length, self.blind_moves = float(f"{wanted:.2g}"), self.blind_moves + is_blind
        return True

    def _give_up(self) -> bool:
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
        shares = np.where(seen.is_flat & (noise is not None), 1.0, 0.2)
        is_hemmed_in = (np.abs(new.steps).max(axis=0) < 0.1) & (new.steps != 0).any(axis=0)
        may_be_right = is_shorter & first.is_tame(new)
        moves = [
            search.stretch(reach[i], straight_for[i], may_be_right[i], shares[i])
            for i, search in searches.items()
            if not is_hemmed_in[i]
        ]
        return any(moves)

    def _shrink(self, searches: dict[int, _Search], new: AxisSamples) -> None:
        factors, is_suspect = new.shrinkage(), new.is_suspect()
        is_first = np.isinf(self._rise_if_too_long).all(axis=1)
        is_suspect &= (
            is_first
            | _is_undiminished(new, self._rise_if_too_long)
            | ~new.is_tame()
            | (new.failures > 0)
        )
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
