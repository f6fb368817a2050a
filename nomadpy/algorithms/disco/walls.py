"""Walls: tangent planes of cliffs.

The balls around the revealing points leave gaps, the more so the more variables there are. A
descent that keeps its distance from a plane through those points does not slip into the gaps.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nomadpy.algorithms.disco import constants as c
from nomadpy.algorithms.disco.crossings import Lines
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.cliffs import Cliffs
from nomadpy.core.known_constraints import KnownConstraints
from nomadpy.core.problem import Problem

_MARGIN = 1e-9  # of the exclusion radius, against rounding


@dataclass(frozen=True, eq=False)
class Wall:
    foot: Vector  # a point of the cliff
    normal: Vector  # toward our side
    lines: Lines  # that find it
    band: float = 0.0  # how far the revealing points reach on our side
    is_central: bool = False  # measured on both sides of the foot, so curvature does not tilt it

    def height(self, points: Matrix) -> Vector:
        heights: Vector = (points - self.foot) @ self.normal
        return heights

    def below(self, x: Vector) -> Vector:
        """The nearest point of the plane."""
        return x - self.height(x) * self.normal

    def is_fresh(self, x: Vector, radius: float) -> bool:
        """Whether it was measured where x faces it."""
        return bool(np.linalg.norm(self.below(x) - self.foot) < c.NEARBY * radius)

    def with_band(self, cliffs: Cliffs) -> "Wall":
        disco, points = cliffs.disco, cliffs.revealing
        reach, heights = disco.detection_radius, self.height(points)
        is_own = np.linalg.norm(points - self.foot, axis=1) < 2 * disco.exclusion_radius + reach
        is_own &= heights < reach + c.PRECISION * disco.exclusion_radius
        return replace(self, band=float(heights[is_own].max(initial=self.band)))

    def supersedes(self, old: "Wall", radius: float) -> bool:
        """The cliff bends away from the old plane, or this is the same place measured again."""
        is_near = np.linalg.norm(self.foot - old.foot) < c.SPACING * radius
        return bool(old.height(self.foot) < c.CONFIRMED * radius or is_near)


def behind_walls(problem: Problem, walls: Sequence[Wall], radius: float) -> Problem:
    """The problem with the distance from each wall as a known constraint."""
    if not walls:
        return problem
    own, free = problem.known, problem.free

    def values(points: Matrix) -> Matrix:
        xs = points[:, free]
        excess = [1 + _MARGIN - (wall.height(xs) - wall.band) / radius for wall in walls]
        return np.column_stack([*excess, *([own.function(points)] if own else [])])

    equalities = np.append(np.zeros(len(walls), bool), own.equalities if own else [])
    return replace(problem, known=KnownConstraints(values, equalities.astype(bool)))
