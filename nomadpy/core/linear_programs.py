"""What linear programming can say about the linear constraints, before any call."""

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.polyhedron import Rows

_NO_SLACK = 1e-11  # of the size of a row's terms
_MOST_NODES = 200_000  # of branch and bound; unlike a time limit, it repeats exactly
_FARTHEST = 1e12  # in scales: a farther bound would only spoil the solver's accuracy


def always_tight(inequalities: Rows, equalities: Rows, point: Vector, scale: Vector) -> Mask:
    """The inequalities that hold as equalities wherever all the rows do, as they do at `point`.

    In the cone of feasible directions there, each of the others can be left by a whole unit.
    """
    terms = np.abs(inequalities.matrix) @ (np.abs(point) + scale / 100) + np.abs(inequalities.sides)
    is_tight = inequalities.sides - inequalities.matrix @ point <= _NO_SLACK * terms
    count = int(is_tight.sum())
    if not count or count + len(equalities) < 2:
        return np.zeros(len(inequalities), dtype=bool)
    from scipy.optimize import linprog

    found = linprog(
        np.append(0 * point, -np.ones(count)),
        np.hstack([_normalized(inequalities.matrix[is_tight] * scale)[0], np.eye(count)]),
        np.zeros(count),
        np.pad(_normalized(equalities.matrix * scale)[0], ((0, 0), (0, count))),
        np.zeros(len(equalities)),
        [(None, None)] * len(point) + [(0, 1)] * count,
    )
    is_tight[is_tight] = found.x[len(point) :] < 0.5 if found.status == 0 else False
    return is_tight


def implied_bounds(
    rows: Rows, lower: Vector, upper: Vector, scale: Vector, count: int
) -> tuple[Vector, Vector]:
    """The bounds, with those of the last `count` variables, which can be zero, from the rows."""
    from scipy.optimize import linprog

    matrix, lengths = _normalized(rows.matrix * scale)
    near, bounds = rows.sides / lengths < _FARTHEST, np.column_stack([lower, upper])
    for i in range(len(lower) - count, len(lower)) if near.any() else ():
        for side, sign in enumerate((1, -1)):
            found = linprog(
                sign * np.eye(len(lower))[i],
                matrix[near],
                (rows.sides / lengths)[near],
                bounds=bounds / scale[:, None],
            )
            if found.status == 0:
                bounds[i, side] = sign * scale[i] * min(found.fun, 0.0)  # whatever rounding says
        if bounds[i, 1] - bounds[i, 0] < _NO_SLACK:
            bounds[i] += -_NO_SLACK, _NO_SLACK
    return bounds[:, 0], bounds[:, 1]


def nearest_by_milp(
    inequalities: Rows, equalities: Rows, point: Vector, scale: Vector, granularity: Vector
) -> Vector | None:
    """The nearest grid point, in the 1-norm, that meets the rows to the solver's accuracy."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    n, unit = len(point), np.where(granularity > 0, granularity, scale)
    constraints = []
    for rows, is_equality in ((inequalities, False), (equalities, True)):
        matrix, lengths = _normalized(rows.matrix * unit)
        sides = (rows.sides - rows.matrix @ point) / lengths
        kept = is_equality | (sides < _FARTHEST)
        # A step is the difference of two that are not negative.
        matrix, sides = np.hstack([matrix, -matrix])[kept], sides[kept]
        constraints.append(LinearConstraint(matrix, sides if is_equality else -np.inf, sides))
    weights = unit / np.maximum(scale, unit)
    found = milp(
        np.tile(weights / weights.max(), 2),
        integrality=np.tile(granularity > 0, 2),
        bounds=Bounds(0, np.inf),
        constraints=constraints,
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 0.05},
    )
    return None if found.x is None else point + unit * (found.x[:n] - found.x[n:])


def _normalized(matrix: Matrix) -> tuple[Matrix, Vector]:
    """Each row over the geometric mean of its extreme entries, and those divisors."""
    sizes = np.abs(matrix)
    least = np.where(sizes > 0, sizes, np.inf).min(axis=1, initial=np.inf)
    most = sizes.max(axis=1, initial=0.0)
    lengths = np.where(most > 0, np.sqrt(least.clip(1e-12 * most, most) * most), 1.0)
    return matrix / lengths[:, None], lengths
