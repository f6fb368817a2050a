"""The slopes of all outputs, from differences: few of them where the outputs are local."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.large_scale import constants as c
from nomadpy.algorithms.trust_region.output_kinds import OutputKinds
from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import SLOPES_ORIGIN, Step
from nomadpy.models.sparse_jacobian import colours, secant_update


def outputs_of(evaluation: Evaluation) -> Vector:
    return np.append(evaluation.f, evaluation.constraints)


class Slopes:
    """`jacobian` has a row for f and each constraint, and a column for each of the `variables`.

    Steps are in those variables alone, in `unit`s.
    """

    def __init__(
        self, evaluator: Evaluator, outputs: OutputKinds, variables: Mask, unit: Vector
    ) -> None:
        self.variables, self.unit = variables, unit
        self.jacobian = np.zeros((1 + len(evaluator.best.constraints), len(unit)))
        self.pattern = self.jacobian != 0  # where an output has ever responded
        self.is_known = np.zeros(len(unit), dtype=bool)  # the columns of the last measurement
        self._evaluator = evaluator
        self._outputs = outputs
        self._least_difference = c.LEAST_DIFFERENCE
        self._is_local = np.zeros(len(self.jacobian), dtype=bool)
        self._colours = np.zeros(len(unit), dtype=int)

    @property
    def has_local_rows(self) -> bool:
        return bool((self._is_local & self.pattern.any(axis=1)).any())

    def allow_for_noise(self, center: Evaluation, length: float) -> Step[None]:
        """Third differences on a line show noise and rounding (Moré and Wild 2011)."""
        n, counts = len(self.unit), np.arange(1, c.NOISE_CALLS + 1)
        is_smooth = ~self._evaluator.space.granular[self.variables]
        self._least_difference = c.LEAST_DIFFERENCE
        for _ in range(c.NOISE_LINES * bool(is_smooth.any())):
            step = is_smooth * self._signed(center, length) * self._evaluator.rng.uniform(0, 1, n)
            line = yield from self._evaluate(center, np.outer(counts / c.NOISE_CALLS, step))
            if not all(line) or self._evaluator.space.has_constraints:
                return
            values = np.array([outputs_of(each) for each in (center, *line) if each])
            noise = np.sqrt(np.mean(np.diff(values, 3, axis=0) ** 2, axis=0) / 20)
            slopes = np.abs(values[-1] - values[0]) / (length * np.maximum(1, n**0.5 / 4))
            slopes = np.linalg.norm(self.jacobian, axis=1) if self.pattern.any() else slopes
            needed = c.SIGNAL_TO_NOISE * n**0.5 * noise / np.where(slopes > 0, slopes, np.inf)
            least = max(needed[0], np.median(needed)) if slopes[0] else c.FLAT_FACTOR * length
            self._least_difference = float(np.clip(least, c.LEAST_DIFFERENCE, c.MOST_DIFFERENCE))
            if slopes[0] or length >= c.MOST_DIFFERENCE:
                return
            length = self._least_difference

    def measure(self, center: Evaluation, length: float, columns: Mask) -> Step[None]:
        """One call for each of these variables; another, the other way, if that one fails."""
        n, before, steps = len(self.unit), outputs_of(center), self._signed(center, length)
        moves, changes = np.zeros((n, n)), np.zeros((n, len(before)))
        self.is_known = np.zeros(n, dtype=bool)
        for sign in (1.0, -1.0):
            missing = np.flatnonzero(columns & ~self.is_known)
            found = yield from self._evaluate(center, sign * np.diag(steps)[missing])
            for i, new in zip(missing, found, strict=True):
                if new:
                    moves[i], changes[i] = self.step_between(center, new), outputs_of(new) - before
                    self.is_known[i] = True
        if np.count_nonzero(moves) == np.count_nonzero(moves.diagonal()):
            slopes = changes.T / np.where(moves.diagonal() != 0, moves.diagonal(), np.inf)
        else:  # a known constraint has turned some of the steps
            slopes = np.asarray(np.linalg.lstsq(moves, changes, rcond=1e-4)[0].T, dtype=float)
        self.jacobian = np.where(self.is_known, slopes, self.jacobian)
        self.jacobian[1:][self._outputs.unmodelled] = 0.0
        self._learn_pattern()

    def refresh(self, old: Evaluation, center: Evaluation, length: float) -> Step[None]:
        """After a step: the local rows by moving many variables at once, the others by a secant."""
        move = self.step_between(old, center)
        miss = outputs_of(center) - outputs_of(old) - self.jacobian @ move
        self.jacobian = secant_update(self.jacobian, self.pattern, move, 2 * miss)
        groups = self._colours == np.unique(self._colours)[:, None]
        found = yield from self._evaluate(center, groups * self._signed(center, length))
        for group, new in zip(groups, found, strict=True):
            if new:
                step, change = self.step_between(center, new), outputs_of(new) - outputs_of(center)
                seen = self.pattern & group & (step != 0) & self._is_local[:, None]
                self.jacobian = np.where(seen, change[:, None] / step, self.jacobian)

    def step_between(self, old: Evaluation, new: Evaluation) -> Vector:
        return (new.x - old.x)[self.variables] / self.unit

    def points_at(self, center: Evaluation, steps: Matrix) -> Matrix:
        points = np.tile(center.x, (len(steps), 1))
        points[:, self.variables] += steps * self.unit
        return self._evaluator.mesh.project(center.x, points)

    def usable(self, x: Vector) -> Evaluation | None:
        """The point's evaluation, if it has one with real outputs."""
        if (found := self._evaluator.cache.get(x)) is None:
            return None
        self._outputs.observe(found)
        return found if self._outputs.is_usable(found) else None

    def _signed(self, center: Evaluation, length: float) -> Vector:
        """Toward the farther bound; a whole gap for a granular variable."""
        space, x = self._evaluator.space, center.x
        length = min(max(length, self._least_difference), c.MOST_DIFFERENCE)
        least = np.maximum(space.gaps(x), 1e3 * np.spacing(np.abs(x)))[self.variables] / self.unit
        is_up = (space.upper - x >= x - space.lower)[self.variables]
        return np.where(is_up, 1.0, -1.0) * np.maximum(length, least)

    def _evaluate(self, center: Evaluation, steps: Matrix) -> Step[list[Evaluation | None]]:
        points = self.points_at(center, steps)
        yield from self._evaluator.evaluate(points, SLOPES_ORIGIN, center.x)
        return [None if each is center else each for each in map(self.usable, points)]

    def _learn_pattern(self) -> None:
        if (self.pattern | (self.jacobian == 0)).all():
            return
        self.pattern |= self.jacobian != 0
        self._is_local = self.pattern.mean(axis=1) <= c.LOCAL_SHARE
        self._colours = colours(self.pattern[self._is_local])
        is_cheap = self._colours.max() < c.COLOUR_SHARE * len(self.unit)
        self._is_local &= is_cheap and not self._evaluator.space.has_constraints
