"""The estimate of a noisy run, for people and for scripts."""

import math

import numpy as np

from nomadpy.core.estimates import Estimate
from nomadpy.core.problem import Problem
from nomadpy.output.readable import Section, counted, number, objective_names, shortened

_INTERVAL = 0.95
_KEYS = ("standard_error", "interval", "repeats", "noise", "confidence")


def standard_error(estimate: Estimate | None) -> float | None:
    """None without NOISY, and until some point has been repeated."""
    return float(estimate.errors[0]) if estimate and estimate.noise.is_known else None


def noise_result(problem: Problem, estimate: Estimate | None) -> dict[str, object]:
    """The keys that the report and `status --json` gain."""
    if not problem.is_noisy:
        return {}
    if estimate is None or not estimate.noise.is_known:
        return dict.fromkeys(_KEYS)
    values = (
        standard_error(estimate),
        _interval(problem, estimate),
        len(estimate.calls),
        float(estimate.noise.deviation[0]),
        problem.confidence,
    )
    return dict(zip(_KEYS, values, strict=True))


def noise_section(problem: Problem, estimate: Estimate | None) -> Section:
    if estimate is None:
        return Section("Estimate")
    if not estimate.noise.is_known:
        return Section("Estimate", (), [["None yet", "this is a single call, and may be luck"]])
    value, (low, high) = problem.signed([estimate.mean[0]])[0], _interval(problem, estimate)
    error, calls = float(estimate.errors[0]), counted(len(estimate.calls), "call")
    basis = f"the mean of {calls} made after this point was chosen"
    if is_single := len(estimate.point.every) == 1:
        basis = "a single call; the noise was measured elsewhere"
    elif not estimate.is_confirmed:
        basis = f"only {calls} at this point, which is not confirmed yet"
    rows = [
        [
            shortened(objective_names(problem)[0]),
            f"{_to(value, error)} +/- {error:.2g} (standard error)",
        ],
        [f"{_INTERVAL:.0%} interval", f"{_to(low, error)} to {_to(high, error)}"],
        ["Based on", basis],
        ["Noise of one call", f"{estimate.noise.deviation[0]:.2g} (standard deviation)"],
    ]
    if estimate.noise.deviation[1:].any():
        confidence = f"{100 * problem.confidence:g}% confidence"
        verdict = f"each holds with {confidence}" + ", if the noise is the same here" * is_single
        verdict = verdict if estimate.is_feasible else f"NOT all shown to hold with {confidence}"
        rows.append(["Noisy constraints", verdict])
    is_loose = (problem.equalities & (estimate.noise.deviation[1:] > 0)).any()
    note = "A noisy equality counts as met if its mean cannot be told from its target."
    return Section("Estimate", (), rows, [note] * bool(is_loose))


def noise_outlook(estimate: Estimate) -> str:
    if not estimate.is_feasible:
        return "More calls may help: no point is yet shown to meet the constraints."
    if not estimate.is_certain:
        return "More calls are likely to help: the answer has not been confirmed by repeats yet."
    if not estimate.noise.deviation.any():
        return "The repeats show no noise here. Without NOISY, a run needs fewer calls."
    return "More calls narrow the estimate, and may find a better point."


def _interval(problem: Problem, estimate: Estimate) -> list[float]:
    value, half = problem.signed([float(estimate.mean[0])])[0], estimate.half_width(_INTERVAL)
    return [value - half, value + half]


def _to(value: float, error: float) -> str:
    """With the digits that its error leaves."""
    if not (error > 0 and value and np.isfinite(value / error)):
        return number(value)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    rounded = float(f"{value:.{min(max(digits, 1), 16)}g}")
    return number(rounded, lambda shown: shown == rounded)
