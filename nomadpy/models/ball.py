"""Minimize one quadratic over the unit ball, cut by half-spaces."""

import math
from dataclasses import dataclass

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.known_constraints import KnownConstraints
from nomadpy.core.polyhedron import Rows
from nomadpy.core.space import Space


@dataclass(frozen=True, eq=False)
class HalfSpaces:
    """normals @ s <= limits, with unit normals. The origin satisfies them all."""

    normals: Matrix
    limits: Vector

    @classmethod
    def of_box(cls, basis: Matrix, lower: Vector, upper: Vector) -> "HalfSpaces":
        """The sides of lower <= basis @ s <= upper that cut the unit ball."""
        normals, limits = np.vstack([basis, -basis]), np.concatenate([upper, -lower])
        lengths = np.linalg.norm(normals, axis=1)
        cuts = (limits < lengths) & (lengths > 0)
        return cls(normals[cuts] / lengths[cuts, None], limits[cuts] / lengths[cuts])

    @classmethod
    def around(cls, space: Space, center: Vector, axes: Matrix) -> "HalfSpaces":
        """The sides that keep center + axes @ s in the space, with tangents for curved ones."""
        sides = cls.flat_around(space, center, axes)
        return sides + cls.tangents(space.known, center, axes) if space.known else sides

    @classmethod
    def flat_around(cls, space: Space, center: Vector, axes: Matrix) -> "HalfSpaces":
        sides = cls.of_box(axes, space.lower - center, space.upper - center)
        return sides + cls._of_rows(space.rows.through(center, axes)) if len(space.rows) else sides

    @classmethod
    def tangents(cls, known: KnownConstraints, center: Vector, axes: Matrix) -> "HalfSpaces":
        slopes = known.jacobian(center, np.linalg.norm(axes, axis=1)) @ axes
        tied, room = known.equalities, -known.at(center)
        rows = Rows(np.vstack([slopes, -slopes[tied]]), np.append(room, -room[tied]))
        is_usable = rows.matrix.any(axis=1) & np.isfinite(rows.sides)
        return cls._of_rows(Rows(rows.matrix[is_usable], rows.sides[is_usable]))

    @classmethod
    def _of_rows(cls, rows: Rows) -> "HalfSpaces":
        lengths = np.linalg.norm(rows.matrix, axis=1)
        limits = np.maximum(rows.sides, 0.0) / lengths
        return cls((rows.matrix / lengths[:, None])[limits < 1], limits[limits < 1])

    def __add__(self, other: "HalfSpaces") -> "HalfSpaces":
        return HalfSpaces(
            np.vstack([self.normals, other.normals]), np.concatenate([self.limits, other.limits])
        )

    def within(self, origin: Vector, basis: Matrix) -> "HalfSpaces":
        """The sides for s in origin + basis @ s, eased if need be so that s = 0 is inside."""
        normals = self.normals @ basis
        limits = np.maximum(self.limits - self.normals @ origin, 0.0)
        lengths = np.linalg.norm(normals, axis=1)
        cuts = (limits < lengths) & (lengths > 1e-10 * np.abs(basis).max(initial=0.0))
        return HalfSpaces(normals[cuts] / lengths[cuts, None], limits[cuts] / lengths[cuts])


def minimize_in_ball(gradient: Vector, hessian: Matrix, radius: float = 1.0) -> Vector:
    """The global minimizer, from the secular equation of Moré and Sorensen."""
    size = max(np.abs(gradient).max() * radius, np.abs(hessian).max() * radius**2)
    if not 0 < size < math.inf:
        return np.zeros_like(gradient)
    curvatures, axes = np.linalg.eigh(hessian * (radius**2 / size))
    slopes = axes.T @ gradient * (radius / size)
    concave = curvatures[0] < -1e-12
    curvatures = curvatures - min(curvatures[0], 0.0)
    # From below the root, Newton's method on 1/|s| converges monotonically.
    shift = max(1e-14, float((np.abs(slopes) - curvatures).max()))
    for _ in range(40):
        step = -slopes / (curvatures + shift)
        length = math.sqrt(step @ step)
        if length <= 1 + 1e-6:
            break
        shift += (length - 1) * length**2 / (step @ (step / (curvatures + shift)))
    if concave and length < 1:  # the hard case: the gradient has no part along the lowest axis
        step[0] = math.copysign(math.sqrt(1 - length**2 + step[0] ** 2), step[0])
    return axes @ step * (radius / max(length, 1.0))


def minimize_in_region(gradient: Vector, hessian: Matrix, sides: HalfSpaces) -> Vector:
    """An active-set descent from the origin; the exact minimizer when no side is in the way."""
    target = minimize_in_ball(gradient, hessian)
    if (sides.normals @ target <= sides.limits).all():
        return target
    step = np.zeros_like(gradient)
    active = np.zeros(len(sides.limits), dtype=bool)
    released = np.zeros_like(active)
    for _ in range(len(active) + 4):
        rates = sides.normals @ (target - step)
        slack = np.maximum(sides.limits - sides.normals @ step, 0.0)
        blocking = ~active & (rates > slack + 1e-12)
        if blocking.any():
            fractions = np.where(blocking, slack / np.where(blocking, rates, 1.0), np.inf)
            step = step + fractions.min() * (target - step)
            active |= fractions <= fractions.min() + 1e-12
        else:
            step = target
            pulling = _pulling_inward(gradient + hessian @ step, step, sides.normals[active])
            freed = np.flatnonzero(active)[pulling & ~released[active]]
            if not len(freed):
                break
            active[freed], released[freed] = False, True
        target = _minimize_on_face(gradient, hessian, sides.normals[active], step)
    # With negative curvature the path may have climbed; the Cauchy step is a floor on the gain.
    steps = [step, _cauchy_step(gradient, hessian, sides)]
    return min(steps, key=lambda s: float(s @ (gradient + 0.5 * hessian @ s)))


def _cauchy_step(gradient: Vector, hessian: Matrix, sides: HalfSpaces) -> Vector:
    direction = -gradient / (np.linalg.norm(gradient) or 1.0)
    rates = sides.normals @ direction
    length = float(np.min(sides.limits[rates > 0] / rates[rates > 0], initial=1.0))
    curvature = direction @ hessian @ direction
    if curvature > 0:
        length = min(length, float(-(gradient @ direction) / curvature))
    return length * direction


def _pulling_inward(slope: Vector, step: Vector, normals: Matrix) -> Matrix:
    """Which active sides have a negative multiplier."""
    columns = np.vstack([normals, step]) if step @ step > 0.999 else normals
    multipliers = np.linalg.lstsq(columns.T, -slope, rcond=None)[0]
    return multipliers[: len(normals)] < -1e-10 * np.abs(slope).max()


def _minimize_on_face(gradient: Vector, hessian: Matrix, normals: Matrix, point: Vector) -> Vector:
    if not len(normals):
        return minimize_in_ball(gradient, hessian)
    _, singular_values, axes = np.linalg.svd(normals)
    tangents = axes[np.count_nonzero(singular_values > 1e-10) :].T
    foot = point - tangents @ (tangents.T @ point)
    room = 1 - foot @ foot
    if tangents.size == 0 or room <= 1e-12:
        return point
    slope = tangents.T @ (gradient + hessian @ foot)
    return foot + tangents @ minimize_in_ball(slope, tangents.T @ hessian @ tangents, room**0.5)
