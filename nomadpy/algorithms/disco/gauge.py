"""The calls of a survey, and how they measure a wall."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from nomadpy.algorithms.disco import constants as c
from nomadpy.algorithms.disco.crossings import Crossing, Probe, step_from
from nomadpy.algorithms.disco.walls import Wall
from nomadpy.core.arrays import Vector
from nomadpy.core.cliffs import Cliffs
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.polyhedron import null_space
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import Candidate, Context, Step

T = TypeVar("T")
SURVEY_ORIGIN = "cliff survey"


class Gauge:
    def __init__(self, problem: Problem, context: Context) -> None:
        self.heard: list[Evaluation] = []  # every result that came meanwhile
        self._problem, self._context = problem, context
        self._radius = self.cliffs.disco.exclusion_radius
        tied = problem.linear_equalities.matrix[:, problem.free]
        self.axes = null_space(tied).T if len(tied) else np.eye(problem.space.dimension)

    @property
    def cliffs(self) -> Cliffs:
        cliffs = self._context.diagnostics.cliffs
        assert cliffs is not None
        return cliffs

    def uphill(self, x: Vector) -> Step[Vector | None]:
        """A short step along the gradient of the steepest output, if that is too steep at x."""
        disco = self.cliffs.disco
        length = min(disco.detection_radius / 2, c.CONFIRMED * self._radius)
        points = [step_from(self._problem.space, x, length * axis) for axis in self.axes]
        yield from self.evaluate(points)
        here, values = self._watched(x), list(map(self._watched, points))
        if not len(here) or any(len(each) != len(here) for each in values):
            return None
        slopes = np.linalg.lstsq(points - x, np.nan_to_num(values - here), None)[0]
        sizes = np.linalg.norm(slopes, axis=0)
        step: Vector = slopes[:, sizes.argmax()] * length / sizes.max()
        return step if disco.limit_rate < sizes.max() < np.inf else None

    def aimed(self, crossing: Crossing) -> Step[Crossing]:
        """The line of a chance find may graze the cliff. Turn it to go well across."""
        sides = yield from self.together([crossing.lines.side(crossing, u) for u in self.axes])
        if not (direction := np.array(sides) @ self.axes).any():
            return crossing
        turned = replace(crossing, direction=direction / np.linalg.norm(direction), trend=0.0)
        (found,) = yield from self.together([crossing.lines.beside(turned, [crossing.near])])
        return found or crossing

    def measure(self, crossing: Crossing, is_central: bool = False) -> Step[Wall]:
        """The plane through this crossing and those of parallel lines, one beside it per axis."""
        space, foot, lines = self._problem.space, crossing.near, []
        along = np.abs(self.axes @ crossing.direction).argmax()
        for axis in np.delete(self.axes, along, axis=0):
            step = np.maximum(c.SPACING * self._radius, space.granularity) * axis
            places = [x for x in (foot + step, foot - step) if space.contains(x)]
            if np.linalg.norm(step) <= self._radius:
                groups = [[x] for x in places] if is_central else [places]
                lines += [crossing.lines.beside(crossing, each) for each in groups]
        found = yield from self.together(lines)
        chords = [(each.near + each.far - foot - crossing.far) / 2 for each in found if each]
        rises = np.reshape(chords, (-1, len(foot))) @ crossing.direction
        runs = np.reshape(chords, (-1, len(foot))) - np.outer(rises, crossing.direction)
        normal = np.linalg.lstsq(runs, rises, c.PRECISION)[0] - crossing.direction
        wall = Wall(foot, normal / np.linalg.norm(normal), crossing.lines, is_central=is_central)
        return wall.with_band(self.cliffs)

    def together(self, probes: Sequence[Probe[T]]) -> Step[list[T]]:
        """Run the probes side by side. A point that may not be called has no outputs."""
        answers: dict[int, list[Vector] | None] = dict.fromkeys(range(len(probes)))
        results: dict[int, T] = {}
        while answers:
            wanted = {}
            for i, answer in answers.items():
                try:
                    wanted[i] = next(probes[i]) if answer is None else probes[i].send(answer)
                except StopIteration as ending:
                    results[i] = ending.value
            yield from self.evaluate([x for xs in wanted.values() for x in xs])
            answers = {i: list(map(self._watched, xs)) for i, xs in wanted.items()}
        return [results[i] for i in range(len(probes))]

    def _watched(self, x: Vector) -> Vector:
        call = self._context.cache.get(x)
        return self.cliffs.watched(call) if call else np.zeros(0)

    def evaluate(self, points: list[Vector], origin: str = SURVEY_ORIGIN) -> Step[None]:
        problem, context = self._problem, self._context
        waiting = [Candidate(x, origin) for x in points if problem.admits(problem.point(x))]
        while waiting := [each for each in waiting if context.cache.get(each.x) is None]:
            if result := (yield waiting):
                self.heard.append(result)
