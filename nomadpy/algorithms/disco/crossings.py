"""Where a line crosses a cliff, by bisection.

A *probe* is a generator that yields a few points and is sent their watched outputs, so that
several can share the workers.
"""

import itertools
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from nomadpy.algorithms.disco import constants as c
from nomadpy.core.arrays import Vector
from nomadpy.core.cliffs import is_steep
from nomadpy.core.disco import Disco
from nomadpy.core.space import Space

T = TypeVar("T")
Probe = Generator[list[Vector], list[Vector], T]


def step_from(space: Space, x: Vector, step: Vector) -> Vector:
    """Backward, if a bound is in the way."""
    return space.snap(x + step if space.contains(x + step) else x - step)


@dataclass(frozen=True, eq=False)
class Crossing:
    """A cliff lies between `near` and `far`. There, one output jumps on top of its `trend`."""

    near: Vector
    far: Vector
    output: int
    jump: float
    trend: float  # its change for a unit of length
    direction: Vector
    lines: "Lines"  # that found it


class Lines:
    """With a short step `uphill`, the cliff is the rim of a slope that is too steep that way."""

    def __init__(self, space: Space, disco: Disco, uphill: Vector | None = None) -> None:
        self._space, self._disco, self._uphill = space, disco, uphill
        self._is_flag = disco.hid_const or uphill is not None  # a point reads 0 or 1
        self._precision = c.PRECISION * disco.exclusion_radius
        if not self._is_flag:  # near enough for the ends to be revealing
            self._precision = min(self._precision, disco.detection_radius / 2)

    def read(self, points: list[Vector]) -> Probe[list[Vector]]:
        if self._uphill is None:
            return (yield points)
        others = [step_from(self._space, x, self._uphill) for x in points]
        values = yield [*points, *others]
        gaps = np.linalg.norm(np.subtract(points, others), axis=1)
        return [
            np.array([float(is_steep(one, other, self._disco.limit_rate, gap))])
            for one, other, gap in zip(values, values[len(points) :], gaps, strict=False)
        ]

    def scan(self, start: Vector, end: Vector) -> Probe[Crossing | None]:
        """A crossing between two points, if there is one."""
        end = self._space.snap(end)
        if not (length := float(np.linalg.norm(end - start))):
            return None
        count = 1 if self._is_flag else c.STRETCHES
        points = list(self._space.snap(np.linspace(start, end, count + 1)))
        values = yield from self.read(points)
        if not len(values[0]) or any(len(each) != len(values[0]) for each in values):
            return None
        changes = np.nan_to_num(np.diff(values, axis=0))
        usual = np.median(changes, axis=0) * (count > 1)
        i, output = np.unravel_index(np.abs(changes - usual).argmax(), changes.shape)
        jump, trend = (changes - usual)[i, output], usual[output] * count / length
        rough = Crossing(
            points[i], points[i + 1], int(output), jump, trend, (end - start) / length, self
        )
        return (yield from self._narrowed(rough)) if jump else None

    def side(self, known: Crossing, axis: Vector) -> Probe[int]:
        """1 or -1 if the cliff is crossed along this axis or against it, and 0 if it is not."""
        step = c.BRACKETS[0] * self._disco.exclusion_radius * axis
        near, far = self._space.snap(np.array([known.near - step, known.near + step]))
        values = yield from self.read([near, far])
        share = self._jump(replace(known, trend=0.0), near, far, *values) / known.jump
        return int(np.sign(share)) * bool(abs(share) > 1 / 2)

    def beside(self, known: Crossing, places: list[Vector]) -> Probe[Crossing | None]:
        """The same cliff, on a parallel line through the first of these places that finds it."""
        for expected, width in itertools.product(places, c.BRACKETS):
            step = width * self._disco.exclusion_radius * known.direction
            near, far = self._space.snap(np.array([expected - step, expected + step]))
            values = yield from self.read([near, far])
            jump = self._jump(known, near, far, *values)
            if jump / known.jump > 1 / 2:
                rough = replace(known, near=near, far=far, jump=jump)
                return (yield from self._narrowed(rough))
        return None

    def _narrowed(self, rough: Crossing) -> Probe[Crossing | None]:
        """None if the jump melts away, as a smooth change does, or is not steep enough."""
        near, far, jump, disco = rough.near, rough.far, rough.jump, self._disco
        while (length := float(np.linalg.norm(far - near))) > self._precision:
            middle = self._space.snap((near + far) / 2)
            if min(np.linalg.norm(middle - end) for end in (near, far)) < self._precision / 3:
                if length > c.COARSEST * disco.exclusion_radius:
                    return None  # the grid is too coarse to give a wall
                break
            first, second, third = yield from self.read([near, middle, far])
            halves = [
                self._jump(rough, near, middle, first, second) / jump,
                self._jump(rough, middle, far, second, third) / jump,
            ]
            if not max(halves) > c.PERSISTENCE:
                # A ramp is no wall, but a steep one is followed until its ends are revealing.
                is_ramp = abs(jump + rough.trend * length) > disco.limit_rate * length
                if not (max(halves) > 0 and is_ramp and length >= disco.detection_radius):
                    return None
            near, far = (near, middle) if halves[0] >= halves[1] else (middle, far)
            jump *= max(halves)
        smooth = rough.trend * length
        is_jump = abs(jump) > abs(smooth) and abs(jump + smooth) > disco.limit_rate * length
        if not (self._is_flag or is_jump):
            return None
        return replace(rough, near=near, far=far, jump=jump)

    @staticmethod
    def _jump(like: Crossing, near: Vector, far: Vector, first: Vector, second: Vector) -> float:
        if min(len(first), len(second)) <= like.output:
            return 0.0
        change = second[like.output] - first[like.output]
        return float(np.nan_to_num(change - like.trend * np.linalg.norm(far - near)))
