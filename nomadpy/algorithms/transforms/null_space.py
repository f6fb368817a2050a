"""The variables z in which a method moves when linear constraints are known (Peyrega 4.3)."""

from dataclasses import replace

import numpy as np

from nomadpy.algorithms.mads.mesh import FRAMES_IN_RANGE, first_frame_size
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.linear_programs import implied_bounds
from nomadpy.core.polyhedron import Rows
from nomadpy.core.problem import Problem
from nomadpy.core.settings import Method
from nomadpy.core.space import Space
from nomadpy.models.converters import converter
from nomadpy.models.lattice import lattice_steps

# Guards against rounding: in a converter's entries, relative in x, and in a whole number's bounds.
_ROUNDING, _X_ROUNDING, _WHOLE_ROUNDING = 1e-14, 1e-13, 1e-6
# By judgement: a negligible share of an equality's largest term; for BN, the unit of a variable's
# distance from its bounds, in first frames, and the most units that count.
_NEGLIGIBLE, _ROOM_UNIT, _MOST_ROOM = 1e-3, 5, 2.0


class NullSpace:
    """x = origin + basis @ z. A variable that is in no equality is its own z."""

    def __init__(self, problem: Problem, method: Method, name: str, center: Vector) -> None:
        space, identity = problem.space, np.eye(problem.space.dimension)
        self._outer = problem
        at_zero, spread = problem.point(0 * center), np.eye(problem.dimension)[:, problem.free]
        matrix = problem.linear_equalities.through(at_zero, spread).matrix
        tied, size = matrix.any(axis=0), _sizes(matrix, space, center, method)
        on_grid, smooth = tied & space.granular, tied & ~space.granular
        room = np.minimum(center - space.lower, space.upper - center) / (_ROOM_UNIT * size)
        freedom = np.minimum(room, _MOST_ROOM)[smooth]
        steps = converter(name, (matrix * size)[:, smooth], freedom) if smooth.any() else np.eye(0)
        steps[np.abs(steps) < _ROUNDING] = 0.0  # or a variable that cannot move would drift
        lattice = lattice_steps(matrix, space.granularity, on_grid, size)
        self._origin = np.where(tied, center, 0.0)
        self._basis = np.hstack([identity[:, ~tied], lattice, (identity * size)[:, smooth] @ steps])
        self._inverse = np.linalg.pinv(self._basis / size[:, None]) / size
        self._inverse[: (~tied).sum()] = identity[~tied]
        added = lattice.shape[1] + steps.shape[1]
        is_whole = np.arange(added) < lattice.shape[1]

        inequalities = problem.linear_inequalities.through(at_zero, spread)
        tied_bounds = np.where(tied, space.lower, -np.inf), np.where(tied, space.upper, np.inf)
        rows = (inequalities + Rows.of_bounds(*tied_bounds)).through(self._origin, self._basis)

        def extended(values: Vector, for_tied: Vector | float) -> Vector:
            return np.concatenate([values[~tied], np.broadcast_to(for_tied, added)])

        lower, upper = extended(space.lower, -np.inf), extended(space.upper, np.inf)
        lower, upper = implied_bounds(rows, lower, upper, extended(size, 1.0), added)
        granularity = extended(space.granularity, 1.0 * is_whole)
        self._is_whole = extended(np.zeros(space.dimension), 1.0 * is_whole) > 0
        least, most = np.ceil(lower - _WHOLE_ROUNDING), np.floor(upper + _WHOLE_ROUNDING)
        lower = np.where(self._is_whole, np.minimum(least, 0), lower)
        upper = np.where(self._is_whole, np.maximum(most, lower + 1), upper)
        kinds = problem.kinds.of(problem.free).of(np.asarray(~tied), added)
        bounds = (lower, upper, granularity)
        self.problem = problem.restated(
            *bounds, kinds, rows, np.asarray(~tied), lambda zs: self._origin + zs @ self._basis.T
        )
        sized = method.with_sizes(
            lambda given: extended(given, np.fmin.reduce((given / size)[tied], initial=np.nan))
        )
        frames = np.append((size[:, None] / np.abs(lattice)).min(axis=0), np.ones(steps.shape[1]))
        self.method = replace(sized, initial_frame_size=extended(method.initial_frame_size, frames))

    def to_x(self, z: Vector) -> Vector | None:
        """None if the point breaks a bound or a known constraint."""
        exact = self._origin + self._basis @ z
        x = self._outer.space.snap(exact)
        rounding = _X_ROUNDING * (np.abs(self._basis) @ (1 + np.abs(z))) + np.spacing(np.abs(x))
        is_inside, outer = (np.abs(x - exact) <= rounding).all(), self._outer
        return x if is_inside and outer.meets_known_constraints(outer.point(x)) else None

    def to_z(self, x: Vector) -> Vector:
        z = self._inverse @ (x - self._origin)
        return np.where(self._is_whole, np.round(z), z) + 0.0


def _sizes(matrix: Matrix, space: Space, center: Vector, method: Method) -> Vector:
    """First frames; but a variable that starts next to zero gets its scale from the equalities."""
    size, entries = first_frame_size(space, center, method), np.abs(matrix)
    largest = (entries * size).max(axis=1, keepdims=True)
    implied = np.where(entries > 0, largest / entries, np.inf).min(axis=0, initial=np.inf)
    is_dwarfed = (size < _NEGLIGIBLE * implied) & np.isfinite(implied) & ~method.has_initial_size
    widest = (space.upper - space.lower) / FRAMES_IN_RANGE
    return np.where(is_dwarfed, np.minimum(implied, widest).clip(size), size)
