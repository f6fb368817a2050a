"""REPORT_FILE: the result of a run, for scripts. docs/files.md describes the format."""

import json
import math
from pathlib import Path

import numpy as np
import yaml

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import OutputType, Problem
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import Stop
from nomadpy.core.settings import Settings
from nomadpy.output import insights
from nomadpy.output.cliffs import cliffs_result
from nomadpy.output.constraint_states import ConstraintStates
from nomadpy.output.minima import MOST_LISTED, distinct_minima
from nomadpy.output.noise import noise_result
from nomadpy.output.readable import objective_names
from nomadpy.output.remarks import closing_remarks
from nomadpy.output.uncertainty import fit_summary
from nomadpy.text.files import replace_file

FORMAT_VERSION = 1
_MOST_RESIDUALS = 100  # a larger fit leaves its residuals and curves to the journal


class ReportFile(Listener):
    def __init__(self, path: Path, problem: Problem, settings: Settings) -> None:
        self._path = path
        self._problem = problem
        self._settings = settings

    def started(self, progress: Progress) -> None:
        # An earlier run's report must not pass for this one's.
        self.finished(progress, Stop("RUNNING", "The run has not ended", "running"))

    def finished(self, progress: Progress, stop: Stop) -> None:
        is_over = stop.status == "finished"
        report = {
            "format": FORMAT_VERSION,
            "status": stop.status,
            "stop_code": stop.code,
            "stop_reason": stop.text,
            "feasible": progress.best_feasible is not None,
            "names": list(self._problem.names),
            **self._best(progress.best),
            **named_result(self._problem, progress),
            "evaluations": progress.counted,
            "calls": len(progress.history),
            "surrogate_calls": progress.surrogate_calls,
            "cache_hits": progress.cache_hits,
            "failures": progress.failures_by_cause(),
            "last_failures": _last_failures(progress),
            "seed": self._settings.method.seed,
            "seconds": round(progress.seconds, 3),
            "without_effect": progress.diagnostics.without_effect,
            "remarks": closing_remarks(self._problem, self._settings, progress) if is_over else [],
            **self._insights(progress),
        }
        if self._path.suffix.lower() == ".json":
            text = json.dumps(report, indent=2, allow_nan=False)
        else:
            text = yaml.safe_dump(report, sort_keys=False, default_flow_style=None, width=100)
        replace_file(self._path, [text.rstrip()])

    def _insights(self, progress: Progress) -> dict[str, object]:
        problem, best, history = (
            progress.diagnostics.applied_to(self._problem),
            progress.best,
            progress.history,
        )
        if problem.is_multiobjective:
            numbers = progress.call_numbers()
            front = [
                self._best(each)
                | {"objectives": _objectives(problem, each), "call": numbers.get(each)}
                for each in progress.front.in_order()
            ]
            return {"front": front}
        if best is None:
            return {}
        exact = [] if problem.is_noisy else history  # slopes from a few noisy calls mislead
        with np.errstate(all="ignore"):
            return {
                "active_bounds": insights.active_bounds(problem, best),
                "active_constraints": insights.active_constraints(problem, best, history),
                "searches": insights.gains_by_search(history),
                "sensitivity": insights.sensitivities(problem, best, exact),
                **_minima(problem, progress),
            }

    def _best(self, best: Evaluation | None) -> dict[str, object]:
        if best is None:
            return dict.fromkeys(("x", "f", "h", "outputs"))
        is_large = _is_large_fit(self._problem)
        return {
            "x": self._problem.shown(self._problem.point(best.x)),
            "f": finite(self._problem.signed([best.f])[0]),
            "h": finite(best.violation),
            "outputs": [
                finite(value)
                for value, kind in zip(best.outcome.outputs, self._problem.printed, strict=False)
                if kind is not OutputType.RESIDUAL or not is_large
            ],
        }


def named_result(problem: Problem, progress: Progress) -> dict[str, object]:
    """The best call in the user's names. `status --json` has the same keys."""
    problem, best = progress.diagnostics.applied_to(problem), progress.best
    if best is None:
        keys = "variables objectives constraints named_outputs best_call best_folder"
        nothing = dict.fromkeys(keys.split()) | noise_result(problem, None)
        return nothing | _fit_result(problem, progress) | cliffs_result(problem, progress)
    named = problem.named_outputs(best.outcome.outputs, best.outcome.named)
    if (fit := problem.statement.fit) and _is_large_fit(problem):
        names = problem.statement.printed_names
        bulk = {each.output for each in fit.curves} | {names[i] for i in fit.printed if names}
        named = {name: value for name, value in named.items() if name not in bulk}
    return {
        "variables": _variables(problem, best),
        "objectives": _objectives(problem, best),
        "constraints": [
            {
                "text": each.text,
                "value": finite(each.value),
                "limit": finite(each.limit),
                "binds": bool(each.binds and not each.is_violated),
                "violated": bool(each.is_violated),
            }
            for each in ConstraintStates(problem, progress.history).at(best)
        ],
        "named_outputs": {
            name: list(map(finite, value)) if isinstance(value, tuple) else finite(value)
            for name, value in named.items()
        },
        "best_call": progress.call_numbers().get(best),
        "best_folder": str(progress.best_folder) if progress.best_folder else None,
        **noise_result(problem, progress.estimate),
        **_fit_result(problem, progress),
        **cliffs_result(problem, progress),
    }


def _minima(problem: Problem, progress: Progress) -> dict[str, object]:
    minima = distinct_minima(problem, progress)
    if not minima.found:
        return {}
    numbers = progress.call_numbers()
    listed = [
        {
            "f": finite(problem.signed([each.best.f])[0]),
            "variables": _variables(problem, each.best),
            "call": numbers.get(each.best),
            "reached_by": each.count,
            "rough": each.is_rough,
        }
        for each in minima.found[:MOST_LISTED]
    ]
    return {"descents": minima.descents, "minima_found": len(minima.found), "minima": listed}


def _variables(problem: Problem, call: Evaluation) -> dict[str, float | str]:
    return dict(zip(problem.names, problem.shown(problem.point(call.x)), strict=True))


def _fit_result(problem: Problem, progress: Progress) -> dict[str, object]:
    if problem.statement.fit is None:
        return {}
    keys = "standard_errors correlations undetermined rmse measurements fit_warnings".split()
    if (fit := fit_summary(problem, progress)) is None:
        return dict.fromkeys(keys)
    values = (fit.standard_errors, fit.correlations, fit.undetermined, finite(fit.rmse))
    return dict(zip(keys, (*values, fit.measurements, fit.warnings), strict=True))


def _is_large_fit(problem: Problem) -> bool:
    return problem.statement.fit is not None and problem.statement.fit.count > _MOST_RESIDUALS


def _objectives(problem: Problem, call: Evaluation) -> dict[str, float | None]:
    values = map(finite, problem.signed(call.objectives))
    return dict(zip(objective_names(problem), values, strict=True))


def _last_failures(progress: Progress) -> dict[str, dict[str, object]]:
    return {
        outcome.failure.value: {
            "tag": each.tag,
            "reason": outcome.reason,
            "details": outcome.details,
        }
        for each in progress.history
        if (outcome := each.outcome).failure
    }


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
