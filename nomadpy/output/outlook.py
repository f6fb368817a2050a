"""Whether more calls are likely to help, by the run's own evidence."""

import math

import numpy as np

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.core.protocol import Stop
from nomadpy.output.minima import distinct_minima
from nomadpy.output.noise import noise_outlook
from nomadpy.output.readable import counted

# All by judgement.
_RECENT_SHARE = 0.25  # of the calls
_FEW_GRADIENTS = 3  # fewer calls than so many simplex gradients show no trend
STALL_IN_GRADIENTS = 10
_NOTABLE = 1e-3  # a gain, as a share of the whole gain or of the value
_NEGLIGIBLE = 1e-6  # likewise
_ROUNDING = 1e-12  # of the whole gain: the value is as good as zero
_NOTABLE_SHIFT = 0.02  # of a front's extent
_MOST_COMPARED = 300  # points of a front
_MANY_MINIMA = 3
_LIKELY = "More calls are likely to help"
_CONVERGED = ("CONVERGED", "MIN_FRAME_SIZE", "MIN_MESH_SIZE")
_TARGETS = ("F_TARGET", "STOP_IF_FEASIBLE", "STOP_IF_PHASE_ONE_SOLUTION")


def has_converged(progress: Progress) -> bool:
    """Whether the method converged at a point that nothing has clearly beaten since."""
    point, best = progress.diagnostics.converged, progress.best_feasible
    if point is None or best is None or len(progress.front):
        return False
    first = progress.history[0].f if progress.history else math.inf
    whole = abs(first - best.f) if math.isfinite(first) else 0.0
    return best.gain_over(point) <= _NEGLIGIBLE * min(whole, abs(best.f)) + _ROUNDING * whole


def outlook(problem: Problem, progress: Progress, stop: Stop | None) -> str:
    """A sentence, or nothing if there is no evidence."""
    best, history, code = progress.best, progress.history, stop.code if stop else ""
    gradient = problem.space.dimension + 1
    if best is None or not history or (stop and stop.status == "error"):
        return ""
    if code == "UNBOUNDED":
        return "More calls will not help: the objective improves without end, so add bounds."
    if code in _TARGETS:
        return "The goal is reached. More calls may still find a better point."
    if progress.estimate:
        return noise_outlook(progress.estimate)
    if code == "LH_EVAL":
        return "More calls are likely to help: this was a sample, with no search from its best."
    if best.feasible and not len(progress.front) and code in _CONVERGED:
        return "More calls are unlikely to help near this point: the method has converged."
    if len(history) < _FEW_GRADIENTS * gradient and code not in (*_CONVERGED, "PHASE_ONE_FAILED"):
        return (
            f"More calls are likely to help: the run has had only {counted(len(history), 'call')} "
            f"for {counted(gradient - 1, 'variable')}."
        )
    count = min(max(round(_RECENT_SHARE * len(history)), 2 * gradient), len(history) - 1) or 1
    if not best.feasible:
        return _toward_feasibility(best, history, count)
    if len(progress.front):
        return _of_front(progress, count)
    nearby = (
        "More calls are unlikely to help: the method has converged, and its restarts have "
        "found nothing better."
        if has_converged(progress)
        else _of_objective(best, history, count, STALL_IN_GRADIENTS * gradient)
    )
    return nearby if nearby.startswith(_LIKELY) else _of_minima(problem, progress) or nearby


def _of_minima(problem: Problem, progress: Progress) -> str:
    """If the best of many was met only once, a better one may well have been missed."""
    minima = distinct_minima(problem, progress)
    if len(minima.found) < _MANY_MINIMA or minima.found[0].count > 1:
        return ""
    return (
        f"More calls may help: the run has found {len(minima.found)} optima, and only one of its "
        f"{minima.descents} descents reached the best, so there may be a better one."
    )


def _best_before(best: Evaluation, history: list[Evaluation], count: int) -> Evaluation | None:
    """The best point as it stood `count` calls ago. A stored point was there from the start."""
    if best not in history[-count:]:
        return best
    answered = (each for each in history[:-count] if each.failure is None)
    return min(answered, key=lambda each: each.rank, default=None)


def _toward_feasibility(best: Evaluation, history: list[Evaluation], count: int) -> str:
    before, last = _best_before(best, history, count), f"the last {counted(count, 'call')}"
    if before is None or best.gain_over(before) > _NOTABLE * best.level:
        return f"More calls may help: the violation was still falling in {last}."
    return (
        f"More calls are unlikely to help: {last} came no nearer to a feasible point. Check "
        "that the violated constraints can be met within the bounds, or start elsewhere."
    )


def _of_objective(best: Evaluation, history: list[Evaluation], count: int, patience: int) -> str:
    before, last = _best_before(best, history, count), f"the last {counted(count, 'call')}"
    if before is None or not before.feasible:
        return f"More calls are likely to help: the first feasible point came in {last}."
    first = next((each for each in history if each.feasible), best)
    gain, whole = before.f - best.f, first.f - best.f
    least = _NOTABLE * min(whole, abs(best.f)) + _ROUNDING * whole
    found = f"improved the objective by {gain:.2g}" if gain else "found nothing better"
    if gain > least:
        return f"More calls are likely to help: {last} {found}."
    if len(history) > patience:
        earlier = _best_before(best, history, max(patience, count))
        if earlier and best.gain_over(earlier) <= least:
            return f"More calls are unlikely to help much: {last} {found}."
    return f"More calls may help: {last} {found}, but that is too few to call it converged."


def _of_front(progress: Progress, count: int) -> str:
    """By how far the front has moved past the earlier points: the additive epsilon indicator."""
    last = f"the last {counted(count, 'call')}"
    recent, front = set(progress.history[-count:]), progress.front.in_order()
    new = [each.objectives for each in front if each in recent]
    old = [each for each in (*progress.history, *front) if each.feasible and each not in recent]
    if not old:
        return f"More calls are likely to help: the first feasible point came in {last}."
    with np.errstate(all="ignore"):
        extent = np.ptp([each.objectives for each in front], axis=0)
        extent = np.where(extent > 0, extent, np.abs(front[0].objectives) + _ROUNDING)
        earlier = np.array([each.objectives for each in old]) / extent
        compared = new[:: len(new) // _MOST_COMPARED + 1]
        shift = max(((earlier - y / extent).max(axis=1).min() for y in compared), default=0.0)
    if shift > _NOTABLE_SHIFT:
        return f"More calls are likely to help: {last} moved the front by {shift:.0%} of its size."
    return (
        f"More calls would only fill in the front: {last} moved it by less than "
        f"{_NOTABLE_SHIFT:.0%} of its size."
    )
