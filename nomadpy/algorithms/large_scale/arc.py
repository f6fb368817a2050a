"""The steps that one Jacobian allows: of any length, each corrected until it is feasible."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.large_scale import constants as c
from nomadpy.algorithms.large_scale.slopes import Slopes, outputs_of
from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step
from nomadpy.models.quadratic_program import QuadraticProgram
from nomadpy.models.sparse_jacobian import secant_update
from nomadpy.models.subproblem import excess

ORIGIN = "quasi-Newton"

_Track = Generator[Vector, None, Evaluation | None]  # yields the points that it wants evaluated


@dataclass(frozen=True)
class _Sides:
    """rows @ step <= sides, or == for an equality: the outputs' constraints, then known ones."""

    rows: Matrix
    sides: Vector
    equalities: Mask


class Arc:
    """A length multiplies the move limits, and divides the curvature.

    An arc that `restores` leaves the objective out, and aims well inside the constraints.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        slopes: Slopes,
        center: Evaluation,
        hessian: Matrix,
        limits: Vector,
        restores: bool,
    ) -> None:
        space, variables = evaluator.space, slopes.variables
        self._evaluator = evaluator
        self._slopes = slopes
        self._center = center
        self._hessian = hessian
        self._limits = limits
        self._lower, self._upper = (
            (bound - center.x)[variables] / slopes.unit for bound in (space.lower, space.upper)
        )
        self._granular = space.granular[variables]
        self._equalities = evaluator.problem.equalities
        sizes = np.linalg.norm(slopes.jacobian[1:] * limits, axis=1)
        self._per_size = 1 / np.where(sizes > 0, sizes, np.inf)
        self.restores = restores
        self.multipliers: Vector | None = None  # of the first step
        self.is_elastic = False  # whether that step could not meet the constraints' models
        self.has_failed_calls = False

    def violation(self, point: Evaluation) -> float:
        """The largest, over what the move limits let each constraint change."""
        off = self._per_size * excess(point.constraints, self._equalities)
        return float(np.abs(off).max(initial=0))

    def points_at(self, lengths: Sequence[float]) -> Step[dict[float, Evaluation | None]]:
        """For each length the least violating point, if any call succeeds. All go in step."""
        tracks, found = {length: self._track(length) for length in lengths}, {}
        while tracks:
            wanted = []
            for length, track in list(tracks.items()):
                try:
                    wanted.append(next(track))
                except StopIteration as end:
                    found[length] = end.value
                    del tracks[length]
            yield from self._evaluator.evaluate(wanted, ORIGIN, self._center.x)
        return found

    def _track(self, length: float) -> _Track:
        """Each correction solves the subproblem again, with what the last point has shown."""
        slopes, point, jacobian = self._slopes, self._center, self._slopes.jacobian
        share = c.RESTORING_MARGIN if self.restores else c.MARGIN
        best, least, margin = None, np.inf, c.MARGIN * self.violation(point) * self.restores
        for tries in range(c.MOST_CORRECTIONS + 1):
            x = slopes.points_at(
                self._center, self._solve(length, point, jacobian, margin, tries)[None]
            )[0]
            yield x
            new = slopes.usable(x)
            self.has_failed_calls |= new is None
            if new is None or new is point:
                break
            violation = self.violation(new)
            if new.feasible or not violation:
                return new
            is_stuck = violation > c.PROGRESS * least and tries >= c.FIRST_CORRECTIONS
            best, least = (new, violation) if violation < least else (best, least)
            if is_stuck:
                break
            move = slopes.step_between(point, new)
            miss = outputs_of(new) - outputs_of(point) - jacobian @ move
            jacobian, point = secant_update(jacobian, slopes.pattern, move, miss), new
            margin = share * violation * (tries > 0 or self.restores)
        return best

    def _solve(
        self, length: float, point: Evaluation, jacobian: Matrix, margin: float, tries: int
    ) -> Vector:
        """The subproblem, in units of the move limits, with only the constraints within reach."""
        scale, is_first = length * self._limits, not tries
        room = 1.0 if is_first else c.ROOM
        lower, upper = np.maximum(self._lower / scale, -room), np.minimum(self._upper / scale, room)
        # A correction leaves the granular variables as they were rounded.
        free = (upper - lower > 1e-12) & self._slopes.is_known & (is_first | ~self._granular)
        step = np.where(free, 0.0, self._slopes.step_between(self._center, point) / scale)
        linear = self._linearized(point, jacobian, margin + c.LEAST_MARGIN * length)
        rows = linear.rows * scale / length
        sides, rows = linear.sides / length - rows @ step, rows[:, free]
        reach = np.maximum(rows * lower[free], rows * upper[free]).sum(axis=1)
        matters = rows.any(axis=1) & (linear.equalities | (reach > sides))
        tied, hessian = matters & linear.equalities, self._hessian * scale * self._limits[:, None]
        gradient = (self._slopes.jacobian[0] * scale + hessian @ step)[free]
        if self.restores or tries > (
            0 if self._equalities.any() else 1
        ):  # the nearest point that meets them
            here = self._slopes.step_between(self._center, point) / scale
            gradient = -(hessian @ (here - step))[free]
        size = float(max(np.abs(gradient).max(initial=0), c.LEAST_SLOPE * hessian.max()) or 1.0)
        duals = np.zeros(len(sides))
        if free.any():
            step[free], both = QuadraticProgram(
                gradient / size,
                hessian[np.ix_(free, free)] / size,
                np.vstack([rows[matters], -rows[tied]]),
                np.append(sides[matters], -sides[tied]),
                lower[free],
                upper[free],
                c.PENALTY,
            ).solve()
            duals[matters] = both[: matters.sum()]
            duals[tied] -= both[matters.sum() :]
        if self.multipliers is None:
            self.is_elastic = bool((np.abs(duals) > c.PENALTY / 2).any())
            self.multipliers = duals[: len(self._per_size)] * size * self._per_size / length
        return step * scale

    def _linearized(self, point: Evaluation, jacobian: Matrix, margin: float) -> _Sides:
        """At the point, for steps from the centre. A row spans about one within the limits."""
        space, slopes, equalities = self._evaluator.space, self._slopes, self._equalities
        rows, values = jacobian[1:] * self._per_size[:, None], point.constraints * self._per_size
        values = values + ~equalities * margin
        given = [(space.rows.matrix, space.rows.matrix @ point.x - space.rows.sides)]
        equalities = np.append(equalities, np.zeros(len(space.rows), dtype=bool))
        if space.known:
            extent = np.where(slopes.variables, 0.0, slopes.unit.mean())
            extent[slopes.variables] = slopes.unit
            given.append((space.known.jacobian(point.x, extent), space.known.at(point.x)))
            equalities = np.append(equalities, space.known.equalities)
        for matrix, levels in given:
            matrix = np.nan_to_num(matrix[:, slopes.variables] * slopes.unit)
            sizes = np.linalg.norm(matrix * self._limits, axis=1) + 1e-300
            rows, values = (
                np.vstack([rows, matrix / sizes[:, None]]),
                np.append(values, levels / sizes),
            )
        return _Sides(rows, rows @ slopes.step_between(self._center, point) - values, equalities)
