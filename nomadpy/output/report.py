"""REPORT_FILE: the result of a run, for scripts. docs/files.md describes the format."""

import json
import math
from pathlib import Path

import yaml

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import Stop
from nomadpy.output.files import replace_file

FORMAT_VERSION = 1


class ReportFile(Listener):
    def __init__(self, path: Path, problem: Problem, seed: int) -> None:
        self._path = path
        self._problem = problem
        self._seed = seed

    def started(self, progress: Progress) -> None:
        # An earlier run's report must not pass for this one's.
        self.finished(progress, Stop("RUNNING", "The run has not ended", "running"))

    def finished(self, progress: Progress, stop: Stop) -> None:
        report = {
            "format": FORMAT_VERSION,
            "status": stop.status,
            "stop_code": stop.code,
            "stop_reason": stop.text,
            "feasible": progress.best_feasible is not None,
            "names": list(self._problem.names),
            **self._best(progress.best),
            "evaluations": progress.counted,
            "calls": len(progress.history),
            "surrogate_calls": progress.surrogate_calls,
            "cache_hits": progress.cache_hits,
            "failures": {cause.value: count for cause, count in progress.failures.most_common()},
            "last_failures": _last_failures(progress),
            "seed": self._seed,
            "seconds": round(progress.seconds, 3),
        }
        if self._path.suffix.lower() == ".json":
            text = json.dumps(report, indent=2, allow_nan=False)
        else:
            text = yaml.safe_dump(report, sort_keys=False, default_flow_style=None, width=100)
        replace_file(self._path, [text.rstrip()])

    def _best(self, best: Evaluation | None) -> dict[str, object]:
        if best is None:
            return dict.fromkeys(("x", "f", "h", "outputs"))
        return {
            "x": self._problem.typed(self._problem.point(best.x)),
            "f": _finite(best.f),
            "h": _finite(best.h + best.hard_violation),
            "outputs": [_finite(value) for value in best.outcome.outputs],
        }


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


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
