"""HISTORY_FILE, SOLUTION_FILE, STATS_FILE and EVAL_STATS_FILE."""

from pathlib import Path

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import Stop
from nomadpy.core.settings import Settings
from nomadpy.output.formats import file_real, history_line
from nomadpy.output.stats import StatsFormat, deserves_line
from nomadpy.output.summary import count_lines
from nomadpy.text.cells import quoted
from nomadpy.text.files import LineFile, replace_file, writing


class HistoryFile(Listener):
    def __init__(self, path: Path, problem: Problem) -> None:
        self._problem = problem
        self._file = LineFile(path)

    def evaluated(self, evaluation: Evaluation, progress: Progress) -> None:
        self._file.write(history_line(self._problem, evaluation))

    def finished(self, progress: Progress, stop: Stop) -> None:
        self._file.close()


class StatsFile(Listener):
    def __init__(self, path: Path, problem: Problem, settings: Settings) -> None:
        self._display = settings.display
        self._format = StatsFormat(problem, settings.files.stats_fields, file_real)
        self._file = LineFile(path)

    def evaluated(self, evaluation: Evaluation, progress: Progress) -> None:
        if deserves_line(self._display, shown := progress.shown_for(evaluation), progress):
            self._file.write(self._format.line(shown, progress))

    def finished(self, progress: Progress, stop: Stop) -> None:
        if not self._file.line_count and not progress.best_feasible:
            self._file.write(
                f"no feasible solution has been found after {progress.counted} evaluations"
            )
        self._file.close()


class SolutionFile(Listener):
    def __init__(self, path: Path, problem: Problem, settings: Settings) -> None:
        self._paths = list(filter(None, (path, settings.files.solution_copy)))
        self._problem = problem
        self._settings = settings
        self._files = settings.files
        self._next_save = 0.0
        self._written: Evaluation | None = None

    def evaluated(self, evaluation: Evaluation, progress: Progress) -> None:
        # A front changes at nearly every call, and is long.
        is_due = not len(progress.front) or progress.seconds >= self._next_save
        if is_due and not self._files.solution_file_final and not progress.replaying:
            self._next_save = progress.seconds + 1
            self._write(progress)

    def finished(self, progress: Progress, stop: Stop) -> None:
        self._write(progress)

    def _write(self, progress: Progress) -> None:
        if len(progress.front):
            self._replace([history_line(self._problem, each) for each in progress.front.in_order()])
            return
        old_style = self._settings.display.output_style == "NOMAD3"
        feasible_only = self._files.solution_file_feas_only and not old_style
        best = progress.best_feasible if feasible_only else progress.best
        if best is not None and best is not self._written:
            lines = self._nomad3_lines(best) if old_style else [history_line(self._problem, best)]
            self._replace(lines)
            self._written = best
        elif best is None and self._problem.disco and self._written:
            self._written = None  # a cliff has excluded the point that the file may hold
            for path in self._paths:
                with writing(path):
                    if path.is_file():
                        path.unlink()

    def _replace(self, lines: list[str]) -> None:
        for path in self._paths:
            replace_file(path, lines)

    def _nomad3_lines(self, best: Evaluation) -> list[str]:
        simulator, point = self._settings.simulator, self._problem.point(best.x)
        values = self._problem.coordinates(point)
        for i, words in self._problem.choices.items():
            values[i] = quoted(words[int(point[i])])
        return [
            *[str(self._settings.method.seed)] * simulator.bb_input_include_seed,
            *[str(max(best.tag, 0))] * simulator.bb_input_include_tag,
            *values,
            *["warning: best infeasible solution (min. violation)"] * (not best.feasible),
        ]


class EvalStatsFile(Listener):
    def __init__(self, path: Path) -> None:
        self._path = path

    def finished(self, progress: Progress, stop: Stop) -> None:
        replace_file(self._path, count_lines(progress))
