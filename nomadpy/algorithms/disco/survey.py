"""Looking for cliffs around a point, and measuring the walls that stand for them."""

from dataclasses import replace

import numpy as np

from nomadpy.algorithms.disco import constants as c
from nomadpy.algorithms.disco.crossings import Crossing, Lines
from nomadpy.algorithms.disco.gauge import Gauge
from nomadpy.algorithms.disco.walls import Wall, behind_walls
from nomadpy.core.arrays import Vector
from nomadpy.core.cliffs import is_steep
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import Context, Step

POLL_ORIGIN = "revealing poll"


class Survey:
    def __init__(self, problem: Problem, context: Context, rng: np.random.Generator) -> None:
        self.walls: list[Wall] = []
        self.version = 0  # rises when the walls change
        self.gauge = Gauge(problem, context)
        self._cliffs = self.gauge.cliffs
        self._problem, self._context, self._rng = problem, context, rng
        self._disco = self._cliffs.disco
        self._radius = self._disco.exclusion_radius
        self._reach = self._radius + self._disco.detection_radius
        self._lines = Lines(problem.space, self._disco)
        self.slope: Lines | None = None  # that find the rim of the latest steep slope
        self._checked: list[Vector] = []
        self._suspected: list[Vector] = []
        self._gentle: list[Vector] = []
        self._sounded: list[Vector] = []

    @property
    def problem(self) -> Problem:
        return behind_walls(self._problem, self.walls, self._radius)

    def pulled_inside(self, x: Vector) -> Vector:
        space = self.problem.space
        return space.pulled_inside(space.snap(x), np.full(len(x), self._radius))

    def widen_bands(self) -> None:
        self.walls = [wall.with_band(self._cliffs) for wall in self.walls]

    def forget_oldest_wall(self) -> None:
        self._set_walls(self.walls[1:])

    def revealing_poll(self, center: Vector) -> Step[None]:
        """Random points in a ball, but not in the part of it that the walls rule out already."""
        count, size = self._disco.revealing_poll_nb_points, len(self.gauge.axes)
        steps = self._rng.standard_normal((count, size))
        lengths = self._disco.revealing_poll_radius * self._rng.random(count) ** (1 / size)
        steps *= (lengths / np.linalg.norm(steps, axis=1))[:, None]
        points = [self.pulled_inside(center + step) for step in steps @ self.gauge.axes]
        yield from self.gauge.evaluate(points, POLL_ORIGIN)

    def follow_suspicion(self, call: Evaluation) -> Step[None]:
        """A steep change nearby, over more than the detection radius, may hide a cliff."""
        cliffs, x, space = self._cliffs, call.x, self.problem.space
        if self._disco.hid_const or any(
            np.linalg.norm(x - old) < self._radius for old in self._suspected
        ):
            return
        values = cliffs.watched(call)
        for other in self._context.cache.nearest(x, np.ones(len(x)), self._reach, c.MOST_COMPARED):
            theirs, gap = cliffs.watched(other), float(np.linalg.norm(other.x - x))
            if is_steep(values, theirs, self._disco.limit_rate, gap) and space.allows(other.x):
                self._suspected.append(x)
                yield from self.gauge.together([self._lines.scan(x, other.x)])
                return

    def sound(self, x: Vector) -> Step[None]:
        """Has a cliff bent out of its wall, toward this point? One line will reveal that."""
        radius = self._radius
        if any(np.linalg.norm(x - old) < c.NEARBY * radius for old in self._sounded):
            return
        self._sounded.append(x)
        for wall in self.walls:
            is_near = wall.height(x) - wall.band < (1 + c.NEARBY) * radius
            if is_near and not (wall.is_fresh(x, radius) or self._cliffs.excludes(x)):
                yield from self._across(wall, x)

    def is_on_slope(self, x: Vector) -> Step[bool]:
        """Once a steep slope is known: reveal whether x is on it, by one call if that will do."""
        if self.slope is None or any(
            np.linalg.norm(x - old) < self._radius for old in self._gentle
        ):
            return False
        ((reading,),) = yield from self.gauge.together([self.slope.read([x])])
        if reading[0] or (yield from self.gauge.uphill(x)) is not None:
            return True
        self._gentle.append(x)
        return False

    def examine(self, call: Evaluation) -> Step[None]:
        """Bring the walls up to date near this point. That may well exclude it."""
        version, x = self.version, call.x
        was_excluded = self._cliffs.excludes(x)
        if (yield from self.is_on_slope(x)):
            if was_excluded:
                yield from self._follow_revealing_point(call)
            return
        is_outside = not self.problem.space.allows(x)
        for wall in sorted(self.walls, key=lambda each: float(each.height(x))):
            if not is_outside or wall.height(x) < self._radius:
                yield from self._check(wall, x)
            if self.version != version or self._cliffs.excludes(x) > was_excluded:
                return
        if is_outside:
            return
        if was_excluded:
            yield from self._follow_revealing_point(call)
        elif all(np.linalg.norm(x - old) > c.NEARBY * self._radius for old in self._checked):
            yield from self._look_around(x)

    def _check(self, wall: Wall, x: Vector) -> Step[None]:
        """Is the cliff where the wall says, as seen from x?"""
        radius, height = self._radius, float(wall.height(x))
        slack = (height - wall.band) / radius - 1
        is_fresh = wall.is_fresh(x, radius)
        if slack > c.NEARBY or (is_fresh and wall.is_central and slack >= 0):
            return
        if self._disco.hid_const and slack < 0:  # one failure is enough to exclude x
            inside = self._problem.space.snap(x - (1 - c.PRECISION / 4) * radius * wall.normal)
            yield from self.gauge.evaluate([inside])
            if self._cliffs.excludes(x):
                return
        crossing = yield from self._across(wall, x)
        others = [each for each in self.walls if each is not wall]
        if crossing is None:
            self._set_walls(others)
        elif slack >= 0 or not self._cliffs.excludes(x):
            new = yield from self.gauge.measure(crossing, is_central=is_fresh or wall.is_central)
            is_level = abs(wall.height(new.foot)) < c.CONFIRMED * radius
            if is_level and np.linalg.norm(new.normal - wall.normal) < c.TILT:
                kept = replace(wall, foot=wall.below(new.foot), is_central=True)
                self.walls = [kept if each is wall else each for each in self.walls]
            else:
                self._add(new)

    def _follow_revealing_point(self, call: Evaluation) -> Step[None]:
        cliffs = self._cliffs
        one, other = cliffs.nearest_pair(call.x)
        self.widen_bands()
        if not self.problem.space.allows(call.x):
            return
        if one is other:
            one = call
        elif len(values := cliffs.watched(call)) == len(cliffs.watched(one)):
            # Our side of the cliff is the one with outputs like this call's.
            one, other = sorted(
                (one, other), key=lambda each: np.nansum(np.abs(cliffs.watched(each) - values))
            )
        (crossing,) = yield from self.gauge.together([self._lines.scan(one.x, other.x)])
        if not (crossing or self._disco.hid_const):
            crossing = yield from self._rim_of_slope(one.x)
        if crossing:
            self._add((yield from self.gauge.measure((yield from self.gauge.aimed(crossing)))))

    def _rim_of_slope(self, x: Vector) -> Step[Crossing | None]:
        """Where no output jumps, x may lie on a slope. Its rim is on the way to a gentle place."""
        if (uphill := (yield from self.gauge.uphill(x))) is None:
            return None
        lines = self.slope = Lines(self._problem.space, self._disco, uphill)
        answered = [each.x for each in self._cliffs.calls if not each.failure]
        for start in (
            *(wall.foot + self._radius * wall.normal for wall in self.walls[-1:]),
            answered[0],
            self._problem.space.middle,
            max(answered, key=self._cliffs.distance),
        ):
            (crossing,) = yield from self.gauge.together([lines.scan(start, x)])
            if crossing and crossing.jump > 0:
                return crossing
        return None

    def _look_around(self, x: Vector) -> Step[None]:
        """Along the axes, and far enough to meet any flat cliff that would exclude x."""
        self._checked.append(x)
        if not self._disco.revealing_poll_nb_points:
            return
        length = (1 + c.NEARBY) * self._radius * np.sqrt(len(self.gauge.axes))
        ends = [
            self.pulled_inside(x + step)
            for step in length * np.vstack([self.gauge.axes, -self.gauge.axes])
        ]
        if self._cliffs.partners and not self.walls:
            for each in self._cliffs.nearest_pair(x):
                ends += [each.x] * bool(np.linalg.norm(each.x - x) < length + self._reach)
        rough = [self._lines.scan(x, end) for end in ends]
        found = [each for each in (yield from self.gauge.together(rough)) if each]
        if found:
            nearest = min(found, key=lambda each: float(np.linalg.norm(each.near - x)))
            wall = yield from self.gauge.measure((yield from self.gauge.aimed(nearest)))
            if wall.height(x) - wall.band < (1 + c.NEARBY) * self._radius:
                self._add(wall)
                self._checked.pop()  # there may be another

    def _across(self, wall: Wall, x: Vector) -> Step[Crossing | None]:
        line = wall.lines.scan(x, x - 2 * self._reach * wall.normal)
        return (yield from self.gauge.together([line]))[0]

    def _add(self, wall: Wall) -> None:
        self._set_walls([*(w for w in self.walls if not wall.supersedes(w, self._radius)), wall])

    def _set_walls(self, walls: list[Wall]) -> None:
        self.walls, self.version = walls, self.version + 1
