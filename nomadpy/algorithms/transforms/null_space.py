"""The variables z in which a method moves when linear constraints are known (Peyrega 4.3)."""

from dataclasses import replace

import numpy as np

from nomadpy.algorithms.mads.mesh import first_frame_size
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.linear_programs import implied_bounds
from nomadpy.core.polyhedron import Rows
from nomadpy.core.problem import Problem
from nomadpy.core.settings import Method
from nomadpy.core.space import Space
from nomadpy.models.converters import converter
from nomadpy.models.lattice import lattice_steps

_ROUNDING = 1e-14
_NEGLIGIBLE = 1e-3  # of the largest term of an equality


class NullSpace:
    """x = origin + basis @ z. A variable that is in no equality is its own z."""

    def __init__(self, problem: Problem, method: Method, name: str, center: Vector) -> None:
        space, identity = problem.space, np.eye(problem.space.dimension)
        self._outer = problem
        at_zero, spread = problem.point(0 * center), np.eye(problem.dimension)[:, problem.free]
        matrix = problem.linear_equalities.through(at_zero, spread).matrix
        tied, size = matrix.any(axis=0), _sizes(matrix, space, center, method)
        on_grid, smooth = tied & space.granular, tied & ~space.granular
        room = np.minimum(center - space.lower, space.upper - center) / (5 * size)
        steps = (
            converter(name, (matrix * size)[:, smooth], np.minimum(room, 2.0)[smooth])
            if smooth.any()
            else np.eye(0)
        )
        steps[np.abs(steps) < _ROUNDING] = 0.0  # or a variable that cannot move would drift
        lattice = lattice_steps(matrix, space.granularity, on_grid, size)
        self._origin = np.where(tied, center, 0.0)
        self._basis = np.hstack([identity[:, ~tied], lattice, (identity * size)[:, smooth] @ steps])
        self._inverse = np.linalg.pinv(self._basis / size[:, None]) / size
        self._inverse[: (~tied).sum()] = identity[~tied]
        added = lattice.shape[1] + steps.shape[1]
        is_whole = np.arange(added) < lattice.shape[1]

        inequalities = problem.linear_inequalities.through(at_zero, spread)
        tied_bounds = Rows.of_bounds(
            *(np.where(tied, b, s * np.inf) for b, s in ((space.lower, -1), (space.upper, 1)))
        )
        rows = (inequalities + tied_bounds).through(self._origin, self._basis)

        def extended(values: Vector, for_tied: Vector | float) -> Vector:
            return np.concatenate([values[~tied], np.broadcast_to(for_tied, added)])

        lower, upper = implied_bounds(
            rows,
            extended(space.lower, -np.inf),
            extended(space.upper, np.inf),
            extended(size, 1.0),
            added,
        )
        granularity = extended(space.granularity, 1.0 * is_whole)
        self._is_whole = extended(np.zeros(space.dimension), 1.0 * is_whole) > 0
        lower = np.where(self._is_whole, np.minimum(np.ceil(lower - 1e-6), 0), lower)
        upper = np.where(self._is_whole, np.maximum(np.floor(upper + 1e-6), lower + 1), upper)
        kinds = problem.kinds.of(problem.free).of(np.asarray(~tied), added)
        self.problem = problem.restated(lower, upper, granularity, kinds, rows, np.asarray(~tied))
        sized = method.with_sizes(
            lambda given: extended(given, np.fmin.reduce((given / size)[tied], initial=np.nan))
        )
        frames = np.append((size[:, None] / np.abs(lattice)).min(axis=0), np.ones(steps.shape[1]))
        self.method = replace(sized, initial_frame_size=extended(method.initial_frame_size, frames))

    def to_x(self, z: Vector) -> Vector | None:
        """None if the point breaks a bound or a linear constraint."""
        exact = self._origin + self._basis @ z
        x = self._outer.space.snap(exact)
        rounding = 1e-13 * (np.abs(self._basis) @ (1 + np.abs(z))) + np.spacing(np.abs(x))
        is_inside = (np.abs(x - exact) <= rounding).all()
        return (
            x if is_inside and self._outer.meets_linear_constraints(self._outer.point(x)) else None
        )

    def to_z(self, x: Vector) -> Vector:
        z = self._inverse @ (x - self._origin)
        return np.where(self._is_whole, np.round(z), z) + 0.0


def _sizes(matrix: Matrix, space: Space, center: Vector, method: Method) -> Vector:
    """First frames; but a variable that starts next to zero gets its scale from the equalities."""
    size, entries = first_frame_size(space, center, method), np.abs(matrix)
    largest = (entries * size).max(axis=1, keepdims=True)
    implied = np.where(entries > 0, largest / entries, np.inf).min(axis=0, initial=np.inf)
    is_dwarfed = (size < _NEGLIGIBLE * implied) & np.isfinite(implied) & ~method.has_initial_size
    return np.where(
        is_dwarfed, np.minimum(implied, (space.upper - space.lower) / 10).clip(size), size
    )
