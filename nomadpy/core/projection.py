"""The nearest point that meets the constraints which are known before any call."""

import itertools
from typing import TYPE_CHECKING

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.polyhedron import Rows, null_space

if TYPE_CHECKING:
    from nomadpy.core.space import Space

# By judgement: Newton steps, and halvings of one; grid points in a window, and windows.
_MOST_STEPS, _MOST_HALVINGS, _MOST_IN_WINDOW, _MOST_WINDOWS = 40, 8, 2500, 6
_MARGIN = 1e-13  # a step aims this far inside, as a share of the linearized terms


def nearest_allowed(space: "Space", point: Vector, scale: Vector) -> Vector | None:
    """Grid variables stay put if the others can do the work. Distances are in `scale`."""
    near = _projected(space, point, scale, ~space.granular)
    if near is not None or not space.has_grid:
        return near
    relaxed = _projected(space, point, scale, np.ones(space.dimension, dtype=bool))
    center = space.snap(point if relaxed is None else relaxed)
    for _ in range(_MOST_WINDOWS):
        window = _window(space, center, scale)
        violations = space.violations(window)
        distances = (((window - point) / scale) ** 2).sum(axis=1)
        best = window[np.lexsort((distances, violations))[0]]
        if (near := _projected(space, best, scale, ~space.granular)) is not None:
            return near
        if np.array_equal(best, center):
            break
        center = best
    return None


def _projected(space: "Space", point: Vector, scale: Vector, moving: Mask) -> Vector | None:
    """Newton's method, by least-distance steps. The moving variables are taken as continuous."""
    if space.allows(point) or not moving.any():
        return point if space.allows(point) else None
    limits, axes = space.rows + Rows.of_bounds(space.lower, space.upper), np.diag(scale)[:, moving]
    if space.known is None:
        nearest = limits.nearest(point, axes)
        point = point if nearest is None else np.clip(nearest, space.lower, space.upper) + 0.0
        return point if space.allows(point) else None
    for _ in range(_MOST_STEPS):
        step = _newton_step(space, limits, point, scale, axes)
        if step is None:
            return None
        trials = point + step * 0.5 ** np.arange(_MOST_HALVINGS)[:, None]
        trials = np.clip(trials, space.lower, space.upper) + 0.0
        before, *after = space.violations(np.vstack([point, trials]))
        if not (gains := np.flatnonzero(np.array(after) < before)).size:
            return None
        if space.allows(point := trials[gains[0]]):
            return point
    return None


def _newton_step(
    space: "Space", limits: Rows, x: Vector, scale: Vector, axes: Matrix
) -> Vector | None:
    assert space.known is not None
    values, slopes, tied = space.known.at(x), space.known.jacobian(x, scale), space.known.equalities
    if not np.isfinite(values).all():
        return None
    on, along = x, axes
    if tied.any():
        on = x - axes @ np.linalg.lstsq(slopes[tied] @ axes, values[tied], None)[0]
        along = axes @ null_space(slopes[tied] @ axes)
    sides = slopes @ x - values - _MARGIN * (np.abs(slopes) @ np.abs(x))
    nearest = (limits + Rows(slopes[~tied], sides[~tied])).nearest(on, along) if along.size else on
    if nearest is not None:
        return nearest - x
    # Far from the constraints, their tangents may leave no room within the bounds.
    off = tied | (values > 0)
    return -axes @ np.linalg.lstsq(slopes[off] @ axes, values[off], None)[0] if off.any() else None


def _window(space: "Space", center: Vector, scale: Vector) -> Matrix:
    """Grid points around the centre: a box of them, or else the moves of one and two variables."""
    slopes = space.rows.matrix
    if space.known:
        coarse = np.maximum(scale, space.granularity)
        slopes = np.vstack([slopes, space.known.jacobian(center, coarse)])
    involved = np.flatnonzero(space.granular & slopes.any(axis=0))
    involved = involved if involved.size else np.flatnonzero(space.granular)
    count = len(involved)
    if radius := int((_MOST_IN_WINDOW ** (1 / count) - 1) / 2):
        moves = np.array(list(itertools.product(range(-radius, radius + 1), repeat=count)))
    else:
        singles = np.vstack([np.zeros(count), np.eye(count), -np.eye(count)]).astype(int)
        pairs = itertools.combinations(range(len(singles)), 2)
        first, second = np.array(list(itertools.islice(pairs, _MOST_IN_WINDOW))).T
        moves = np.vstack([singles[:1], singles[first] + singles[second]])
    steps = np.zeros((len(moves), space.dimension), dtype=int)
    steps[:, involved] = moves
    return space.moved(center, steps)
