"""The best weighted mean of known points. If the problem is convex, it is as good as promised."""

import numpy as np

from nomadpy.core.arrays import Matrix, Vector


def best_blend(values: Vector, constraints: Matrix) -> Vector | None:
    """The weights with the least mean value whose mean constraints hold; a row for each point."""
    from scipy.optimize import linprog

    constraints = constraints[:, (constraints > 0).any(axis=0)]
    units = np.median(np.abs(constraints), axis=0)
    rows = (constraints / np.where(units > 0, units, 1.0)).T
    costs = values / (np.median(np.abs(values)) or 1.0)
    if not (np.isfinite(rows).all() and np.isfinite(costs).all()):
        return None
    found = linprog(costs, rows, np.zeros(len(rows)), np.ones((1, len(values))), np.ones(1))
    return np.asarray(found.x) if found.status == 0 else None
