"""The stopping rules that hold for any algorithm."""

import math

import numpy as np

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.progress import Progress
from nomadpy.core.protocol import Stop
from nomadpy.core.settings import Limits

_L_CURVE_SUCCESSES = 7  # as in NOMAD 3


class StoppingRules:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._milestone: Evaluation | None = None
        self._calls_at_milestone = 0
        self._in_reach: Evaluation | None = None  # a best point from which L_CURVE_TARGET is

    def verdict(self, progress: Progress) -> Stop | None:
        """Why the run must stop now, if it must."""
        stop = self._goal(progress) or self._spent(progress) or self._stall(progress)
        return stop or self._out_of_reach(progress)

    def allowance(self, progress: Progress) -> tuple[float, float]:
        """How many more calls, and how many more blocks, the budgets leave room for."""
        budgets = self._budgets(progress)
        *calls, blocks = (math.inf if most is None else most - used for _, most, used, _ in budgets)
        return min(calls), blocks

    def _spent(self, progress: Progress) -> Stop | None:
        for keyword, limit, used, what in self._budgets(progress):
            if limit is not None and used >= limit:
                return Stop.by_keyword(keyword, limit, f"Maximum number of {what} evaluations")
        return None

    def _budgets(self, progress: Progress) -> list[tuple[str, int | None, int, str]]:
        limits, simulated = self._limits, progress.counted + progress.loaded_hits
        return [
            ("MAX_BB_EVAL", limits.max_bb_eval, progress.counted, "blackbox"),
            ("MAX_EVAL", limits.max_eval, progress.total, "total"),
            ("MAX_SIM_BB_EVAL", limits.max_sim_bb_eval, simulated, "simulated blackbox"),
            ("MAX_BLOCK_EVAL", limits.max_block_eval, progress.blocks, "block"),
        ]

    def _goal(self, progress: Progress) -> Stop | None:
        limits, best = self._limits, progress.best
        if limits.stat_sum_target is not None and progress.stat_sum >= limits.stat_sum_target:
            return Stop.by_keyword(
                "STAT_SUM_TARGET", limits.stat_sum_target, "Stat sum target reached"
            )
        if best is None or not best.admissible:
            return None
        if (estimate := progress.estimate) and not estimate.is_certain:
            return None
        if limits.stop_if_phase_one_solution:
            return Stop.by_keyword("STOP_IF_PHASE_ONE_SOLUTION", True, "Phase one is complete")
        if best.feasible and limits.stop_if_feasible:
            return Stop.by_keyword("STOP_IF_FEASIBLE", True, "A feasible point is reached")
        if best.feasible and (target := limits.f_target):
            values = progress.front.objectives if len(target) > 1 else np.array([best.objectives])
            values = values + (estimate.margins[0] if estimate else 0.0)
            if (values <= target).all(axis=1).any():
                return Stop.by_keyword("F_TARGET", limits.f_target_text, "Objective target reached")
        return None

    def _stall(self, progress: Progress) -> Stop | None:
        patience, best = self._limits.max_stalled_eval, progress.best
        if not patience or best is None:
            return None
        if self._milestone is None or progress.has_gained(
            self._milestone, self._limits.stall_tolerance
        ):
            self._milestone, self._calls_at_milestone = best, len(progress.history)
        if len(progress.history) - self._calls_at_milestone < patience:
            return None
        return Stop.by_keyword("MAX_STALLED_EVAL", patience, "Progress has stalled")

    def _out_of_reach(self, progress: Progress) -> Stop | None:
        """After a poll's worth of failures: would the last successes, once more, fall short?"""
        target, best = self._limits.l_curve_target, progress.best_feasible
        if target is None or best is None or best.f <= target or best is self._in_reach:
            return None
        if best in progress.history[-2 * (len(best.x) + 1) :]:
            return None
        values = [each.f for each in progress.history if each.feasible]
        successes = np.unique(np.minimum.accumulate([*values, best.f]))[:_L_CURVE_SUCCESSES]
        if len(successes) < _L_CURVE_SUCCESSES or 2 * best.f - successes[-1] <= target:
            self._in_reach = best
            return None
        text = self._limits.l_curve_target_text
        return Stop.by_keyword("L_CURVE_TARGET", text, "L-curve target will not be reached")
