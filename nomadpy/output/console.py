"""What a run prints: results on stdout; warnings and the progress bar on stderr."""

import contextlib
import logging
import os
import sys
from typing import Any

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import Stop
from nomadpy.core.settings import Settings
from nomadpy.output.formats import console_real, short_point
from nomadpy.output.remarks import closing_remarks
from nomadpy.output.stats import StatsFormat, deserves_line, in_phase_one
from nomadpy.output.summary import best_lines, count_lines, labelled, nomad3_lines

_log = logging.getLogger("nomadpy")


class Console(Listener):
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem = problem
        self._settings = settings
        self._degree = settings.display.display_degree
        self._format = StatsFormat(problem, settings.display.display_stats, console_real)
        self._line_count = 0
        self._iteration = 0
        self._announced = 0
        self._bar: Any = None

    def started(self, progress: Progress) -> None:
        if self._degree and sys.stdout is None:
            _log.warning("stdout is closed; the run goes on without it")
        if self._degree >= 1 and sys.stderr and sys.stderr.isatty():
            from tqdm import tqdm

            budget = self._settings.limits.max_bb_eval
            self._bar = tqdm(total=budget, unit=" calls", leave=False, dynamic_ncols=True)

    def evaluated(self, evaluation: Evaluation, progress: Progress) -> None:
        self._announce(progress)
        failure = evaluation.outcome.failure
        if failure and progress.failures[failure] == 1 and progress.best and not progress.replaying:
            self._clear_bar()
            _log.warning(
                "the call at %s failed: %s. Later failures of this kind are only counted.",
                short_point(self._problem.shown(self._problem.point(evaluation.x))),
                evaluation.outcome.reason,
            )
        if self._degree >= 2 and deserves_line(self._settings.display, evaluation, progress):
            self._print_stats(evaluation, progress)
        if self._bar is not None:
            if best := progress.best:
                label = "f" if best.feasible else "violation"
                self._bar.set_postfix_str(f"{label} = {best.level:.6g}", refresh=False)
            self._bar.update(progress.counted - self._bar.n)

    def waiting(self, text: str) -> None:
        if text:
            self._clear_bar()
            _log.warning("waiting for %s", text)

    def finished(self, progress: Progress, stop: Stop) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
        self._announce(progress)
        feasible, infeasible = best_lines(self._problem, progress)
        is_over = stop.status == "finished"
        remarks = closing_remarks(self._problem, self._settings, progress) if is_over else []
        if self._degree < 2 or self._settings.display.output_style == "NOMAD3":
            for remark in remarks:  # scripts take the last number of such a summary for f
                _log.warning("%s", remark)
        if self._degree and self._settings.display.output_style == "NOMAD3":
            if self._degree >= 2:
                self._print(*self._file_lines(progress), "", f"}} end of run ({stop.text})", "")
            self._print(*nomad3_lines(self._problem, progress))
        elif self._degree == 1:
            self._print(feasible, infeasible)
        elif self._degree >= 2:
            self._print(f"A termination criterion is reached: {stop.text}", "")
            self._print(
                feasible, "", infeasible, "", *count_lines(progress), *self._file_lines(progress)
            )
            for remark in remarks:
                self._print("", f"Note: {remark}.")

    def _announce(self, progress: Progress) -> None:
        for notice in progress.diagnostics.notices[self._announced :]:
            self._clear_bar()
            _log.warning("%s", notice)
            self._announced += 1

    def _file_lines(self, progress: Progress) -> list[str]:
        files = self._settings.files
        solved = progress.best_feasible or (progress.best and not files.solution_file_feas_only)
        paths = {
            "Solution file": files.solution_file if solved else None,
            "History file": files.history_file,
            "Stats file": files.stats_file,
            "Cache file": files.cache_file,
            "Journal file": files.journal_file,
            "Report file": files.report_file,
        }
        lines = [labelled(label, path) for label, path in paths.items() if path and path.exists()]
        return ["", *lines] if lines else []

    def _print_stats(self, evaluation: Evaluation, progress: Progress) -> None:
        frame, period = progress.frame, self._settings.display.display_header
        if period and self._line_count % period == 0:
            self._print(self._format.header())
        if self._degree >= 3 and frame and frame.iteration != self._iteration:
            self._iteration = frame.iteration
            self._print(f"Iteration {frame.iteration}: frame size {short_point(frame.frame_size)}")
        self._line_count += 1
        remark = " (Phase One)" if in_phase_one(evaluation, progress) else ""
        self._print(self._format.line(evaluation, progress) + remark)

    def _print(self, *lines: str) -> None:
        self._clear_bar()
        try:
            print(*lines, sep="\n", flush=True)
        except OSError as error:
            _log.warning("cannot write to stdout (%s); the run goes on without it", error.strerror)
            self._degree = 0
            # Or Python would fail again, on the same text, as it exits.
            with contextlib.suppress(OSError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), sys.stdout.fileno())
        if self._bar is not None:
            self._bar.refresh()

    def _clear_bar(self) -> None:
        if self._bar is not None:
            self._bar.clear()
