"""DiscoMADS's loop: descend, look for cliffs where the descent lingers, and descend again."""

from dataclasses import replace

import numpy as np

from nomadpy.algorithms.base.stopping import CONVERGED
from nomadpy.algorithms.disco import constants as c
from nomadpy.algorithms.disco.descent import Descent
from nomadpy.algorithms.disco.survey import Survey
from nomadpy.algorithms.transforms.transformed_run import Run
from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import Context, Step, Stop
from nomadpy.core.settings import Method


class DiscoMads:
    """`run` is the method for an ordinary problem."""

    def __init__(self, problem: Problem, method: Method, context: Context, run: Run) -> None:
        assert context.diagnostics.cliffs is not None
        self._cliffs = context.diagnostics.cliffs
        self._method, self._context, self._run = method, context, run
        self._survey = Survey(problem, context, np.random.default_rng([method.seed, 0]))
        self._radius = self._cliffs.disco.exclusion_radius
        self._gradient = problem.space.dimension + 1
        self._examined: set[tuple[bytes, int]] = set()

    def run(self) -> Step[Stop]:
        method, survey, idle, stop = self._method, self._survey, 0, None
        problem, limit = survey.problem, method.max_iterations
        while idle < c.MOST_IDLE_RESTARTS:
            known = len(self._context.cache)
            descent = Descent(problem, method, self._context, self._run, self._cliffs, survey.walls)
            if stop := (yield from self._follow(descent)):
                break
            method = replace(method, lh_search=(0, method.lh_search[1]))
            if method.max_iterations is not None:
                if (left := method.max_iterations - max(descent.iterations, 1)) <= 0:
                    stop = Stop("MAX_ITERATIONS", "")
                    break
                method = replace(method, max_iterations=left)
            problem = yield from self._with_start(descent.best)
            idle = idle + 1 if len(self._context.cache) == known else 0
        if stop and stop.code == "MAX_ITERATIONS":
            return Stop.by_keyword(stop.code, limit, "Maximum number of iterations reached")
        return stop or CONVERGED

    def _follow(self, descent: Descent) -> Step[Stop | None]:
        """Until the run ends or, with None, the descent's picture of the cliffs is out of date."""
        survey, cache, version = self._survey, self._context.cache, self._survey.version
        anchor: Vector | None = None
        still, next_round = 0, len(cache) + 2 * self._gradient
        while True:
            while not descent.stop and len(cache) < next_round:
                yield from descent.advance()
            if (best := descent.best) is None or (descent.stop and descent.stop.status == "error"):
                if descent.stop:
                    return descent.stop
                next_round = len(cache) + 1
                continue
            moved = np.inf if anchor is None else np.linalg.norm(best.x - anchor) / self._radius
            anchor, still = (best.x, 0) if moved > c.STILL else (anchor, still + 1)
            yield from survey.revealing_poll(best.x)
            if (yield from survey.is_on_slope(best.x)) and survey.walls:
                yield from survey.examine(best)
                if survey.version != version:
                    return None
            if not self._cliffs.excludes(best.x):
                yield from survey.follow_suspicion(best)
            if still == 1:
                yield from survey.sound(best.x)
            is_settled = bool(descent.stop) or still >= c.PATIENCE
            if descent.is_clear and self._cliffs.excludes(best.x) and (is_settled or moved < 1):
                yield from survey.examine(best)
                return None
            if is_settled:
                yield from self._examine_answer(best)
                if survey.version != version or (
                    descent.is_clear and self._cliffs.excludes(best.x)
                ):
                    return None
            descent.hear(survey.gauge.heard)
            survey.gauge.heard.clear()
            if descent.stop:
                return descent.stop
            next_round = len(cache) + max(self._gradient, self._context.width)

    def _examine_answer(self, own: Evaluation) -> Step[None]:
        """The descent's point; then any better one that only a gap between the balls lets stand."""
        survey, version = self._survey, self._survey.version
        if self._is_new(own):
            yield from survey.examine(own)
        while survey.version == version and (call := self._cliffs.best()) and self._is_new(call):
            yield from survey.examine(call)

    def _is_new(self, call: Evaluation) -> bool:
        """True once for each point and set of walls."""
        key = (call.key, self._survey.version)
        is_new = key not in self._examined
        self._examined.add(key)
        return is_new

    def _with_start(self, last: Evaluation | None) -> Step[Problem]:
        """The problem within the walls, to start as near as they allow to the last point."""
        assert last is not None
        survey = self._survey
        survey.widen_bands()
        # First exclude what earlier descents left near the walls, in case the run ends soon.
        while call := self._cliffs.best():
            is_suspect = survey.slope or not survey.problem.space.allows(call.x)
            if not (is_suspect and self._is_new(call)):
                break
            yield from survey.examine(call)
        survey.widen_bands()
        while True:
            near = survey.walls[-1].foot if survey.slope and survey.walls else last.x
            problem, x = survey.problem, survey.pulled_inside(near)
            if problem.space.allows(x):
                yield from survey.gauge.evaluate([x])
            answered = (each for each in self._context.cache if not each.failure)
            allowed = [each for each in answered if problem.space.allows(each.x)]
            if allowed or not survey.walls:
                start = min(allowed, key=lambda each: each.rank, default=last)
                survey.gauge.heard.clear()
                return replace(problem, starts=(problem.point(start.x),))
            survey.forget_oldest_wall()
