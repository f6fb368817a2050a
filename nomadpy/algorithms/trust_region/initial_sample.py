"""The first points of a descent: one on each side of the centre, along every axis."""

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.mads.mesh import Mesh
from nomadpy.algorithms.trust_region import constants as c
from nomadpy.algorithms.trust_region.region import TrustRegion
from nomadpy.algorithms.trust_region.steps import geometry_step
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.protocol import Step
from nomadpy.core.settings import Method
from nomadpy.core.space import Space

ORIGIN = "trust region"


def sample_axes(evaluator: Evaluator, region: TrustRegion) -> Step[None]:
    x = region.center.x
    points = axis_points(evaluator.mesh, x, region.axes)
    for evaluation in (yield from evaluator.evaluate(points, ORIGIN, x)):
        region.add(evaluation)
    if not evaluator.method.has_initial_size.any():
        yield from _stretch_idle_axes(evaluator, region)
    if not len(region.center.constraints):
        region.center = min(region.points, key=lambda each: each.f)


def first_steps(space: Space, method: Method, mesh: Mesh, x: Vector) -> Vector:
    """Two frames; less if wide bounds make that dwarf the start; the user's own size if given.

    A seed other than the default shortens and turns them at random, so that runs part at once.
    See method.md eq. 2.
    """
    frame, half_range = mesh.first_frame_size, (space.upper - space.lower) / 2
    shortest, longest = c.SHORTEST_FIRST * frame, c.LONGEST_FIRST * frame
    size = np.where(x == 0, longest, np.clip(np.abs(x), shortest, longest))
    size = np.minimum(np.where(method.has_initial_size, frame, size), half_range)
    rng, signs = np.random.default_rng([method.seed, len(x)]), np.ones(len(x))
    if method.seed:
        size, signs = size * rng.uniform(c.SHORTEST_DRAWN, 1, len(x)), rng.choice([-1, 1], len(x))
    return signs * np.maximum(size, space.gaps(x))


def axis_points(mesh: Mesh, x: Vector, axes: Matrix) -> Matrix:
    points = np.vstack(list(axis_pairs(mesh, x, axes)))
    return points[(points != x).any(axis=1)]


def axis_pairs(mesh: Mesh, x: Vector, axes: Matrix) -> Matrix:
    """`pairs[side, axis]`. Where a bound is in the way, both points go on the other side."""
    extent = np.sqrt((axes * axes).sum(axis=1))
    extent = np.where(extent > 0, extent, np.inf)
    forward, backward = (mesh.project(x, x + sign * axes.T) for sign in (1, -1))
    ahead, behind = (np.abs((side - x) / extent).max(axis=1) for side in (forward, backward))
    cramped = (ahead < c.CRAMPED * behind)[:, None]
    first, second = np.where(cramped, backward, forward), np.where(cramped, forward, backward)
    blocked = (np.minimum(ahead, behind) < c.BLOCKED * np.maximum(ahead, behind))[:, None]
    return np.array([first, np.where(blocked, mesh.project(x, (x + first) / 2), second)])


def _stretch_idle_axes(evaluator: Evaluator, region: TrustRegion) -> Step[None]:
    """An axis along which next to nothing changes is too short: a start near 0 gives no scale."""
    center, largest_change = region.center, np.abs(region.changes()[:, 0]).max()
    factors = _stretch_factors(evaluator, region)
    for i in np.flatnonzero(factors > c.LEAST_STRETCH):
        axis = np.eye(region.dimension)[i]
        stretch = 1 + (factors[i] - 1) * axis
        region.transform(np.diag(stretch))
        point = region.point_at(geometry_step(axis, region.bounds(), region.models))
        new = yield from evaluator.evaluate_one(point, ORIGIN, center.x)
        limit = c.OVERSTRETCH * largest_change
        if new is None or not region.add(new) or abs(new.f - center.f) > limit > 0:
            region.transform(np.diag(1 / stretch))


def _stretch_factors(evaluator: Evaluator, region: TrustRegion) -> Vector:
    axis_of_point = np.abs(region.steps_to_points()).argmax(axis=1)
    changes = np.abs(region.changes())
    influence = np.zeros((region.dimension, changes.shape[1]))
    np.maximum.at(influence, axis_of_point, changes)
    # The upper quartile, so that one explosive variable does not make all the others look idle.
    usual = np.quantile(influence, c.USUAL_QUANTILE, axis=0, method="higher")
    share = (influence / np.where(usual > 0, usual, np.inf)).max(axis=1)
    half_range = (evaluator.space.upper - evaluator.space.lower) / 2
    room = (half_range[:, None] / np.abs(region.axes)).min(axis=0)
    was_sampled = np.isin(np.arange(region.dimension), axis_of_point[1:])
    return np.minimum(np.clip(c.LEAST_INFLUENCE / share, 1, c.MOST_STRETCH), room) * was_sampled
