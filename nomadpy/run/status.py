"""Where a run stands, from its journal. Nothing is locked or written."""

from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from nomadpy.algorithms.methods import optimize
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.core.protocol import Stop
from nomadpy.journal import format as journal_format
from nomadpy.journal.format import Contents
from nomadpy.journal.lock import is_being_written
from nomadpy.journal.problem_record import changed_keywords, outstanding_words
from nomadpy.output.outlook import STALL_IN_GRADIENTS
from nomadpy.output.report import finite, named_result
from nomadpy.parameters.load import Parameters
from nomadpy.run.optimizer import Optimizer
from nomadpy.run.resume import prepaid, present_contents, usable
from nomadpy.simulator.kept_folders import call_key, key_of
from nomadpy.text.errors import RunError

_RECENT_CALLS = 50


@dataclass(frozen=True)
class RunStatus:
    parameters: Parameters
    contents: Contents
    progress: Progress
    is_alive: bool
    calls_since_progress: int
    outstanding: dict[int, list[str]]

    @classmethod
    def read(cls, parameters: Parameters) -> "RunStatus":
        problem, settings = parameters.problem, parameters.settings
        path = settings.files.journal_file
        assert path is not None
        try:
            is_alive = is_being_written(path)
            with path.open("rb") as file:
                written = journal_format.read(file, str(path))
        except OSError as error:
            raise RunError(
                f"cannot read {path} ({error.strerror}); has the run started, with this SEED?"
            ) from None
        contents = present_contents(written, parameters)
        algorithm, known = (
            partial(optimize, problem, settings.method),
            usable(contents.known, problem),
        )
        optimizer = Optimizer(problem, algorithm, known, (), settings.limits.eval_surrogate_cost)
        progress, idle = optimizer.progress, 0
        progress.counted = prepaid(contents.known, parameters)
        milestone: Evaluation | None = progress.best
        for call in contents.calls:
            if optimizer.record(call) is None or call.side:
                continue
            gained = progress.has_gained(milestone, settings.limits.stall_tolerance)
            milestone, idle = (progress.best, 0) if gained else (milestone, idle + 1)
        if written.stop and not changed_keywords(written, problem):
            calls = filter(None, [progress.best, *progress.history])
            journal_format.recall_descents(written.stop, calls, progress.diagnostics)
        progress.best_folder = _best_folder(path, problem, progress.best_call)
        outstanding = outstanding_words(written, problem)
        return cls(parameters, contents, progress, is_alive, idle, outstanding)

    @property
    def state(self) -> str:
        if self.is_alive:
            return "running"
        if self.contents.stop:
            return str(self.contents.stop.get("status"))
        return "waiting" if self.contents.asks else "killed"

    @property
    def stop(self) -> Stop | None:
        """None if the run has not ended."""
        record = self.contents.stop
        if self.is_alive or not record:
            return None
        return Stop(*(str(record.get(key)) for key in ("code", "reason", "status")))

    def facts(self) -> dict[str, Any]:
        problem, progress, best = self.parameters.problem, self.progress, self.progress.best
        point = problem.shown(problem.point(best.x)) if best else None
        patience = STALL_IN_GRADIENTS * (problem.space.dimension + 1)
        return {
            "state": self.state,
            "stop_reason": None if self.is_alive else (self.contents.stop or {}).get("reason"),
            "waiting_for": (self.contents.awaited or None) if self.is_alive else None,
            "best": dict(zip(problem.names, point, strict=True)) if point else None,
            "f": finite(problem.signed([best.f])[0]) if best else None,
            "h": finite(best.violation) if best else None,
            "feasible": bool(best and best.feasible),
            **named_result(problem, progress),
            "front_size": len(progress.front) if problem.is_multiobjective else None,
            "evaluations": progress.counted,
            "budget": self.parameters.settings.limits.max_bb_eval,
            "failures": progress.failures_by_cause(),
            "outstanding": sorted(self.outstanding),
            "outstanding_points": {str(tag): words for tag, words in self.outstanding.items()},
            "set_aside": progress.set_aside,
            "seconds": round(progress.seconds, 1),
            "seconds_left": self._seconds_left(),
            "calls_since_progress": self.calls_since_progress,
            "stalled": self.calls_since_progress >= patience,
        }

    def _seconds_left(self) -> float | None:
        """To spend the budget at the recent pace or, if the run is live, to reach MAX_TIME."""
        limits, recent = self.parameters.settings.limits, self.contents.calls[-_RECENT_CALLS:]
        estimates = []
        if limits.max_bb_eval is not None and recent and recent[-1].seconds > recent[0].began:
            pace = (recent[-1].seconds - recent[0].began) / len(recent)
            estimates.append(pace * (limits.max_bb_eval - self.progress.counted))
        if limits.max_time is not None and self.is_alive and self.contents.starts:
            began = datetime.fromisoformat(self.contents.starts[-1]["date"])
            estimates.append(
                limits.max_time - (datetime.now().astimezone() - began).total_seconds()
            )
        if self.contents.is_finished and not self.is_alive:
            return 0.0
        return round(max(min(estimates), 0.0), 1) if estimates else None


def _best_folder(journal: Path, problem: Problem, best: Evaluation | None) -> Path | None:
    """None if it is another call's, as after a change of the objective."""
    folder = journal.absolute().with_name(f"{journal.name.removesuffix('.journal')}.best")
    is_its_own = best and key_of(folder) == call_key(problem, problem.point(best.x), best.outcome)
    return folder if is_its_own else None
