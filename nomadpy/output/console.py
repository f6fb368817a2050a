"""What a run prints: results on stdout; warnings, sources and the progress bar on stderr."""

import contextlib
import logging
import os
import sys
from typing import TextIO

from nomadpy.core.evaluation import Evaluation, Outcome
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import Stop
from nomadpy.core.settings import Settings
from nomadpy.output.closing_table import closing_table, is_in_own_words
from nomadpy.output.formats import console_real, short_point
from nomadpy.output.outlook import STALL_IN_GRADIENTS, has_converged
from nomadpy.output.progress_bar import ProgressBar
from nomadpy.output.readable import Section, printable, section_lines, wrapped
from nomadpy.output.remarks import closing_remarks
from nomadpy.output.sources import UnchangedOutputs, source_lines
from nomadpy.output.stats import NamedStats, StatsFormat, deserves_line, in_phase_one
from nomadpy.output.summary import best_lines, count_lines, labelled, nomad3_lines

_log = logging.getLogger("nomadpy")
_MOST_NAMED = 8  # variables in a warning


class Console(Listener):
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem = problem
        self._settings = settings
        display, given = settings.display, settings.given
        self._degree = display.display_degree
        self._in_own_words = is_in_own_words(settings, problem) and "OUTPUT_STYLE" not in given
        self._format = StatsFormat(problem, display.display_stats, console_real, self._in_own_words)
        has_own_columns = "DISPLAY_STATS" in given or display.output_style == "NOMAD3"
        is_named = self._in_own_words and not has_own_columns
        self._named = NamedStats(problem, display) if is_named else None
        # Columns that the user chose may be for a script, which gets nothing else among them.
        is_for_script = has_own_columns or not display.display_header
        self._may_remark = not is_for_script or _is_terminal(sys.stdout)
        self._line_count = 0
        self._iteration = 0
        self._announced = 0
        self._has_told_convergence = False
        self._bar = ProgressBar(problem)
        self._unchanged = UnchangedOutputs(problem)
        self._first_read: Outcome | None = None  # the journal does not keep where it was read

    def started(self, progress: Progress) -> None:
        if self._degree and sys.stdout is None:
            _log.warning("stdout is closed; the run goes on without it")
        if self._degree >= 1 and _is_terminal(sys.stderr):
            self._bar.open(self._settings.limits.max_bb_eval)

    def evaluated(self, evaluation: Evaluation, progress: Progress) -> None:
        self._announce(progress)
        failure = evaluation.outcome.failure
        if failure and progress.failures[failure] == 1 and progress.best and not progress.replaying:
            _log.warning(
                "the call at %s failed: %s. Later failures of this kind are only counted.",
                printable(self._point(evaluation)),
                printable(evaluation.outcome.reason),
            )
        if not failure:
            self._unchanged.observe(evaluation)
            if self._first_read is None and not progress.replaying:
                self._first_read = evaluation.outcome
                self._show_sources(evaluation.outcome)
            self._warn_of_unchanged(is_over=False)
        shown = progress.shown_for(evaluation)
        if self._degree >= 2 and deserves_line(self._settings.display, shown, progress):
            self._print_stats(shown, progress)
        if self._degree >= 2 and self._may_remark and not self._has_told_convergence:
            self._tell_convergence(evaluation, progress)
        self._bar.update(progress)

    def waiting(self, text: str) -> None:
        if text:
            _log.warning("waiting for %s", text)

    def finished(self, progress: Progress, stop: Stop) -> None:
        self._bar.close()
        self._announce(progress)
        self._warn_of_unchanged(is_over=True)
        is_over = stop.status == "finished"
        remarks = closing_remarks(self._problem, self._settings, progress) if is_over else []
        remarks = list(map(printable, remarks))
        is_nomad3 = self._settings.display.output_style == "NOMAD3"
        if self._degree < 2 or is_nomad3:
            for remark in remarks:  # scripts take the last number of such a summary for f
                _log.warning("%s", remark)
        if not self._degree:
            return
        table = section_lines(closing_table(self._problem, self._settings, progress, stop))
        if is_nomad3:
            if self._degree >= 2:
                self._print(
                    *table * _is_terminal(sys.stdout),
                    *self._file_lines(progress),
                    *("", f"}} end of run ({stop.text})", ""),
                )
            self._print(*nomad3_lines(self._problem, progress))
        elif self._degree == 1:
            self._print(*table[1:] if self._in_own_words else best_lines(self._problem, progress))
        elif self._in_own_words:
            notes = [line for each in remarks for line in ("", *wrapped(f"Note: {each}."))]
            self._print(*table, *self._file_lines(progress), *notes)
        else:
            feasible, infeasible = best_lines(self._problem, progress)
            self._print(f"A termination criterion is reached: {stop.text}", "")
            self._print(feasible, "", infeasible, "", *count_lines(progress))
            self._print(*table, *self._file_lines(progress))
            for remark in remarks:
                self._print("", f"Note: {remark}.")

    def _point(self, evaluation: Evaluation) -> str:
        problem = self._problem
        values = problem.shown(problem.point(evaluation.x))
        if not self._in_own_words or len(values) > _MOST_NAMED:
            return short_point(values)
        pairs = zip(problem.names, values, strict=True)
        return ", ".join(f"{name} = {short_point([value])[2:-2]}" for name, value in pairs)

    def _announce(self, progress: Progress) -> None:
        for notice in progress.diagnostics.notices[self._announced :]:
            _log.warning("%s", printable(notice))
            self._announced += 1

    def _show_sources(self, outcome: Outcome) -> None:
        """On stderr, since the first new call may come among the stats lines."""
        if self._degree and sys.stderr and (lines := source_lines(outcome)):
            with contextlib.suppress(OSError), self._bar.out_of_the_way():
                print(*lines, sep="\n", file=sys.stderr, flush=True)

    def _warn_of_unchanged(self, is_over: bool) -> None:
        if self._first_read and (text := self._unchanged.warning(self._first_read, is_over)):
            _log.warning("%s", text)

    def _tell_convergence(self, evaluation: Evaluation, progress: Progress) -> None:
        """Only after a stall, in which the scale is checked and the other searches have a turn."""
        point = progress.diagnostics.converged
        patience = STALL_IN_GRADIENTS * (self._problem.space.dimension + 1)
        if point and evaluation.tag - point.tag > patience and has_converged(progress):
            self._has_told_convergence = True
            self._print(
                "The method has converged. The remaining calls go to restarts, in search of a",
                "better point elsewhere; RESTARTS no ends a run at convergence.",
            )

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
        written = {label: path for label, path in paths.items() if path and path.exists()}
        if self._in_own_words:
            rows = [[label.split()[0], str(path)] for label, path in written.items()]
            return section_lines([Section("Files", (), rows)]) if rows else []
        return ["", *(labelled(*each) for each in written.items())] if written else []

    def _print_stats(self, evaluation: Evaluation, progress: Progress) -> None:
        if self._named:
            line = self._named.line(evaluation, progress)
        elif in_phase_one(evaluation, progress):
            line = f"{self._format.line(evaluation, progress)} (Phase One)"
        else:
            is_marked = self._may_remark and not (evaluation.feasible or evaluation.failure)
            line = self._format.line(evaluation, progress) + " (infeasible)" * is_marked
        if line is None:
            return
        frame, period = progress.frame, self._settings.display.display_header
        if period and self._line_count % period == 0:
            self._print((self._named or self._format).header())
        if self._degree >= 3 and frame and frame.iteration != self._iteration:
            self._iteration = frame.iteration
            self._print(f"Iteration {frame.iteration}: frame size {short_point(frame.frame_size)}")
        self._line_count += 1
        self._print(line)

    def _print(self, *lines: str) -> None:
        try:
            with self._bar.out_of_the_way():
                print(*lines, sep="\n", flush=True)
        except OSError as error:
            _log.warning("cannot write to stdout (%s); the run goes on without it", error.strerror)
            self._degree = 0
            # Or Python would fail again, on the same text, as it exits.
            with contextlib.suppress(OSError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), sys.stdout.fileno())


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()
