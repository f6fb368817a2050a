"""Sharing the calls between polishing the best minimum and looking for a better one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.exploration import constants as c
from nomadpy.algorithms.exploration.basins import Basins, Pace
from nomadpy.algorithms.exploration.box import Box
from nomadpy.algorithms.exploration.idle_variables import IdleVariables
from nomadpy.algorithms.exploration.lines import LineSearch
from nomadpy.algorithms.exploration.neighbours import GridNeighbours
from nomadpy.algorithms.exploration.starts import Starts
from nomadpy.algorithms.exploration.terrain import Terrain
from nomadpy.algorithms.exploration.trend_search import TrendSearch
from nomadpy.algorithms.searches.trust_region import TrustRegionSearch
from nomadpy.algorithms.trust_region.descent import Descent
from nomadpy.core.protocol import Step


@dataclass
class _Move:
    turn: Callable[[], Step[None]]
    luck: float = 1.0  # a factor on its share
    due: float = 0.0  # its place in the queue: calls spent, each over its share at the time


class GlobalSearch:
    """`local` polishes the best point. Beside the leader, extra workers only explore."""

    def __init__(
        self, evaluator: Evaluator, local: TrustRegionSearch, is_leader: bool = True
    ) -> None:
        self._evaluator = evaluator
        self._local = local
        self._is_leader = is_leader
        self._first = evaluator.best
        self._box = box = Box(evaluator, local.first_size)
        self._terrain = terrain = Terrain(evaluator, box)
        self._basins = basins = Basins(evaluator, box, local, is_leader)
        starts = Starts(evaluator, box, basins, terrain)
        self._idle = IdleVariables(evaluator, local.first_size, basins)
        self._moves = {
            "polish": _Move(self._polish),
            "lines": _Move(LineSearch(evaluator, box, terrain).turn),
            "trend": _Move(TrendSearch(evaluator, box, basins, terrain).turn),
            "new ground": _Move(starts.on_new_ground),
            "jump": _Move(starts.jump),
            "neighbours": _Move(GridNeighbours(evaluator, box).turn),
        }
        self._shares: dict[str, float] = {}
        self._pace = Pace(local.descent, evaluator)
        self._is_polishing = True  # out of turn, for as long as that pays
        self._polish_until = 0  # a turn of polishing lasts at least until so many calls
        self._idle_moves = 0  # in a row, without a call
        self._stakes = 0.0  # what exploring may be expected to gain

    def turn(self) -> Step[None]:
        """Ends with a better point, or after so long that a poll costs little beside it."""
        evaluator, best = self._evaluator, self._evaluator.best
        end = len(evaluator.cache) + c.TURN * evaluator.round_size
        for _ in range(c.MOST_MOVES):
            known = len(evaluator.cache)
            yield from self._polish() if self._is_polishing else self._next_move()
            self._idle_moves = self._idle_moves + 1 if len(evaluator.cache) == known else 0
            if self._idle_moves > c.MOST_IDLE_MOVES:
                return
            if evaluator.best is not best or len(evaluator.cache) >= end:
                return

    def _polish(self) -> Step[None]:
        local, terrain, before = self._local, self._terrain, self._evaluator.best
        self._pace.resume()
        self._polish_until = (
            len(self._evaluator.cache) + c.LEAST_POLISH * self._evaluator.round_size
        )
        yield from local.turn(self._should_pause)
        self._basins.note_best()
        is_done = local.descent.has_ended and not (self._is_leader and local.is_worth_restarting)
        is_stuck = self._pace.groups > c.PATIENCE and not local.has_gained(before)
        self._is_polishing = not (is_done or is_stuck or self._can_wait())
        terrain.has_steps |= self._pace.is_on_plateau and self._pace.descent.region.dimension > 1
        if not terrain.is_known and (self._is_probe_due() or not self._is_polishing):
            yield from terrain.probe()
            self._stakes = terrain.ripple_height
            self._is_polishing &= not terrain.is_rugged

    def _should_pause(self, descent: Descent) -> bool:
        if self._pace.descent is not descent:
            self._pace = Pace(descent, self._evaluator)
        self._pace.note()
        is_free = self._is_polishing or len(self._evaluator.cache) >= self._polish_until
        return self._is_probe_due() or (is_free and self._can_wait())

    def _is_probe_due(self) -> bool:
        """Early if the first calls hint at ripples; else once the descent has slowed down."""
        pace, terrain = self._pace, self._terrain
        if terrain.is_known or self._first.composite or not self._box.is_bounded:
            return False
        if pace.groups >= c.EARLY_PROBE and terrain.has_hint():
            return True
        axes = pace.descent.region.axes / self._local.first_size[:, None]
        if pace.groups < c.LATE_PROBE or not np.isfinite(axes).all():
            return False
        return bool(np.linalg.slogdet(axes.T @ axes)[1] <= 2 * axes.shape[1] * np.log(c.SHRUNK))

    def _can_wait(self) -> bool:
        """Whether what polishing still gains is small beside what exploring might."""
        best, pace, region = self._evaluator.best, self._pace, self._pace.descent.region
        if not best.feasible:
            return pace.groups >= c.EARLY_PROBE and self._is_blind()
        if best.composite or not region.center.feasible:
            return False
        if pace.recent_gain < c.POLISH * self._stakes or pace.is_on_plateau:
            return True
        if pace.lasting_gain < c.CREEP * self._basins.scale:
            return True
        size = c.LOCATED if self._terrain.has_humps else c.LOCATED_IF_CONVEX
        is_located = (region.extent < size * self._local.first_size).all() and pace.descent.is_round
        return bool(is_located and pace.recent_gain < c.LOCATED_GAIN * abs(self._first.f - best.f))

    def _is_blind(self) -> bool:
        """Whether no point is feasible, and the violation gives a descent nothing to follow."""
        best, points = self._evaluator.best, self._local.descent.region.points
        alike = sum(each.violation == best.violation for each in points)
        return not best.feasible and 2 * alike > len(points)

    def _next_move(self) -> Step[None]:
        evaluator, before, descent = self._evaluator, self._evaluator.best, self._local.descent
        if self._is_leader and not self._box.is_bounded and self._idle.is_due:
            yield from self._idle.turn()
            self._is_polishing = self._local.has_gained(before)
            return
        name, known = self._choose(), len(evaluator.cache)
        move = self._moves[name]
        if name != "polish" and not self._terrain.ripple_height:
            evaluator.context.diagnostics.converged = before
        yield from move.turn()
        gain = evaluator.best.gain_over(before)
        least = max(c.POLISH * self._stakes, c.CREEP * self._basins.scale)
        has_gained = self._local.has_gained(before) and gain > least
        luck = move.luck * (c.RAISE if has_gained else c.LOWER)
        move.luck = min(max(luck, c.LEAST_LUCK), c.MOST_LUCK)
        spent = max(len(evaluator.cache) - known, evaluator.round_size)
        move.due += spent / (self._shares[name] * move.luck)
        if name != "polish":
            self._stakes += c.FADING * ((gain if gain < np.inf else 0.0) - self._stakes)
            # A trend, and lines that add up, go on to better points than polishing would.
            goes_on = name == "trend" or self._terrain.is_separable or not self._is_leader
            is_adopted = self._local.descent is not descent
            self._is_polishing = is_adopted or (has_gained and not goes_on)

    def _choose(self) -> str:
        """The move that is furthest behind its share. A changed share takes effect from now."""
        old, self._shares = self._shares, self._present_shares()
        now = min((self._moves[name].due for name in old), default=0.0)
        for name, share in self._shares.items():
            if share != old.get(name):
                wait = c.FIRST_WAIT * self._evaluator.round_size * (2 if name == "polish" else 1)
                self._moves[name].due = now + wait / share
        return min(self._shares, key=lambda name: self._moves[name].due)

    def _present_shares(self) -> dict[str, float]:
        terrain, evaluator = self._terrain, self._evaluator
        smooth = "smooth" if self._box.is_bounded else "open"
        kind = "blind" if self._is_blind() else "rugged" if terrain.is_rugged else smooth
        shares = dict(zip(self._moves, c.SHARES[kind], strict=True))
        if terrain.is_separable:
            shares["lines"] = c.SEPARABLE_SHARE
        if evaluator.space.has_grid:
            shares["lines"] = max(shares["lines"], c.GRID_LINE_SHARE)
        if not evaluator.space.has_grid or evaluator.problem.constraint_indices:
            del shares["neighbours"]
        if not self._is_leader:
            del shares["polish"]
        return {name: shares[name] for name in shares if name not in evaluator.method.left_out}
