"""An ellipsoid around a centre, with the points and the models that describe it."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from nomadpy.algorithms.trust_region import constants as c
from nomadpy.algorithms.trust_region.output_kinds import OutputKinds
from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.polyhedron import null_space
from nomadpy.core.space import Space
from nomadpy.models.ball import HalfSpaces
from nomadpy.models.least_change import SampleSet
from nomadpy.models.outliers import compress_outliers, typical_sizes
from nomadpy.models.quadratic import Quadratics


class TrustRegion:
    """The points centre + axes @ s with |s| <= 1. Models are in terms of s (method.md eq. 1).

    There is an axis for each moving variable; the other variables stay at the centre's values.
    The first model is of the change in f, and the others are of the constraints.
    """

    def __init__(
        self, space: Space, outputs: OutputKinds, center: Evaluation, axes: Matrix
    ) -> None:
        self.space = space
        self.center = center
        self.axes = axes
        self.moving: Mask = np.ones(space.dimension, dtype=bool)
        self.points = [center]
        self.history = [(center, True)]  # every point added, and whether its outputs are usable
        self.models = Quadratics.zero(1 + len(center.constraints), space.dimension)
        self.typical_change = self.models.constants  # of each output, over the points
        self.typical_distance = 1.0  # of the points, in trust radii
        self._outputs = outputs
        self._failed: set[Evaluation] = set()

    @property
    def dimension(self) -> int:
        return self.axes.shape[1]

    @property
    def extent(self) -> Vector:
        """How far each variable can move."""
        return np.sqrt((self.axes * self.axes).sum(axis=1))

    @property
    def rounding(self) -> float:
        """The spacing of doubles at the centre, as a share of the region's extent."""
        return float((np.spacing(np.abs(self.center.x)) / self.extent)[self.moving].max(initial=0))

    def full_axes(self) -> Matrix:
        """The axes, and a vanishing one for each variable that does not move."""
        vanishing = np.diag(1e-100 * self.space.granularity)[:, ~self.moving]
        return np.hstack([self.axes, vanishing])

    def point_at(self, step: Vector) -> Vector:
        return self.center.x + self.axes @ step

    def steps_to(self, points: Matrix) -> Matrix:
        """For one point, or a row each."""
        offsets = (points - self.center.x)[..., self.moving]
        return np.asarray(np.linalg.solve(self.axes[self.moving], offsets.T).T, dtype=float)

    def steps_to_points(self) -> Matrix:
        return self.steps_to(np.array([each.x for each in self.points]))

    def changes(self) -> Matrix:
        """A row for each point: how its outputs differ from the centre's."""
        changes = np.array([each.f for each in self.points])[:, None] - self.center.f
        if not len(self.center.constraints):
            return changes
        constraints = np.array([each.constraints for each in self.points]) - self.center.constraints
        return np.hstack([changes, np.where(self._outputs.unmodelled, 0.0, constraints)])

    def holds(self, evaluation: Evaluation) -> bool:
        """Whether the point differs from the centre in moving variables only."""
        return bool((self.moving | (evaluation.x == self.center.x)).all())

    def add(self, evaluation: Evaluation) -> bool:
        """True if the point tells the models something new."""
        if evaluation in self.points or evaluation in self._failed or not self.holds(evaluation):
            return False
        self._outputs.observe(evaluation)
        usable = self._outputs.is_usable(evaluation)
        self.history.append((evaluation, usable))
        if usable:
            self.points.append(evaluation)
        else:
            self._failed.add(evaluation)
        return usable

    def transform(self, change: Matrix) -> None:
        self.axes = self.axes @ change
        self.models = self.models.composed(change)

    def resize(self, factor: float) -> None:
        models = self.models
        self.axes, self.typical_distance = self.axes * factor, self.typical_distance / factor
        self.models = Quadratics(
            models.constants, models.gradients * factor, models.hessians * factor**2
        )

    @contextmanager
    def resized(self, factor: float) -> Iterator[None]:
        """Resize for a while. Resizing back would not undo the rounding."""
        saved = self.axes, self.models, self.typical_distance
        self.resize(factor)
        yield
        self.axes, self.models, self.typical_distance = saved

    def confine(self, limits: Vector) -> None:
        """Squeeze the region along any variable in which it reaches beyond its limit."""
        for i in np.flatnonzero(self.extent > limits):
            extent = np.linalg.norm(self.axes[i])
            along = self.axes[i] / extent
            squeeze = max(1 - limits[i] / extent, 0.0)
            self.transform(np.eye(self.dimension) - squeeze * np.outer(along, along))

    def freeze_granular_variables(self) -> None:
        """Once a variable cannot reach its next value, keep only the slice where it stays put."""
        if not self.space.has_grid:
            return
        stuck = self.moving & (self.extent < c.FREEZING_EXTENT * self.space.gaps(self.center.x))
        if stuck.any():
            self.transform(self.slice_basis(stuck))
            self.moving = self.moving & ~stuck
            self.axes[~self.moving] = 0.0
            self.points = list(filter(self.holds, self.points))

    def slice_basis(self, variables: Mask) -> Matrix:
        """Orthonormal steps that leave these variables alone."""
        variables = variables & self.moving
        if not variables.any():
            return np.eye(self.dimension)
        rows = self.axes[variables] / self.extent[variables, None]
        return np.linalg.svd(rows)[2][len(rows) :].T

    def refit(self) -> SampleSet:
        """Update the models from the points, of which the farthest are dropped."""
        steps, n = self.steps_to_points(), self.dimension
        capacity = min((n + 1) * (n + 2) // 2 + 2, max(2 * n + 1, c.MOST_POINTS))
        if len(steps) > capacity:
            distances = (steps * steps).sum(axis=1)
            distances[-1] = 0.0  # the newest point must count, or the same step would come again
            kept = np.sort(np.argsort(distances, kind="stable")[:capacity])
            self.points, steps = [self.points[i] for i in kept], steps[kept]
        changes = self.changes()
        self.typical_change = typical_sizes(changes)
        self.typical_distance = float(typical_sizes(np.linalg.norm(steps, axis=1)[:, None])[0])
        sample = SampleSet(steps)
        fitted = sample.fit(compress_outliers(changes, self.typical_change), self.models.hessians)
        if not np.isfinite(fitted.hessians).all():
            raise np.linalg.LinAlgError("the models overflowed")
        self.models = Quadratics(self._values(self.center), fitted.gradients, fitted.hessians)
        return sample

    def models_through(self, point: Evaluation, step: Vector) -> Quadratics:
        """The models, centred on the evaluated point at that step and made exact there."""
        return Quadratics(self._values(point), self.models.jacobian(step), self.models.hessians)

    def bounds(self) -> HalfSpaces:
        return HalfSpaces.around(self.space, self.center.x, self.axes)

    def bounds_at(self, step: Vector) -> HalfSpaces:
        """With the tangents of curved sides taken at the step."""
        sides = HalfSpaces.flat_around(self.space, self.center.x, self.axes)
        if self.space.known is None:
            return sides
        there = HalfSpaces.tangents(self.space.known, self.point_at(step), self.axes)
        return sides + HalfSpaces(there.normals, there.limits + there.normals @ step)

    def tangent_basis(self) -> Matrix | None:
        """Orthonormal steps along the known equalities, if there are any."""
        known = self.space.known
        if known is None or not known.equalities.any():
            return None
        return null_space(known.jacobian(self.center.x, self.extent)[known.equalities] @ self.axes)

    def _values(self, point: Evaluation) -> Vector:
        constraints = np.where(self._outputs.unmodelled, 0.0, point.constraints)
        return np.append(point.f - self.center.f, constraints)
