"""The stats lines of DISPLAY_STATS and STATS_FILE."""

import math
from collections.abc import Callable

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.barrier import Success
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.core.settings import Display, StatsField
from nomadpy.output.readable import number, objective_names, printable, shortened

_CALLS_WIDTH, _VALUE_WIDTH = 6, 12
_SUCCESS_TEXTS = {
    Success.NONE: "Failure",
    Success.PARTIAL: "Partial success (improving)",
    Success.FULL: "Full success (dominating)",
}
_COUNTERS: dict[str, Callable[[Progress], int]] = {
    "BBE": lambda progress: progress.counted,
    "ALGO_BBE": lambda progress: progress.counted,
    "LAP": lambda progress: progress.counted,
    "SIM_BBE": lambda progress: progress.counted + progress.loaded_hits,
    "EVAL": lambda progress: progress.total,
    "BLK_EVA": lambda progress: (
        progress.blocks + bool(progress.call and not progress.call.closes_block)
    ),
    "BLK_SIZE": lambda progress: progress.call.block_size if progress.call else 0,
    "THREAD_NUM": lambda progress: progress.call.worker if progress.call else 0,
    "TIME": lambda progress: int(progress.seconds),
    "FEAS_BBE": lambda progress: progress.feasible_count,
    "INF_BBE": lambda progress: progress.infeasible_count,
    "REL_SUCC": lambda progress: progress.improvements,
    "PHASE_ONE_SUCC": lambda progress: progress.phase_one_improvements,
    "FRONT_SIZE": lambda progress: len(progress.front),
    "CACHE_HITS": lambda progress: progress.cache_hits,
    "CACHE_SIZE": lambda progress: progress.cache_size,
    "ITER_NUM": lambda progress: progress.frame.iteration if progress.frame else 0,
    # Models are minimized with derivatives, so nothing here corresponds to a model evaluation.
    **dict.fromkeys(("MODEL_EVAL", "TOTAL_MODEL_EVAL", "THREAD_ALGO"), lambda _: 0),
    "SURROGATE_EVAL": lambda progress: progress.surrogate_calls,
}


def deserves_line(display: Display, evaluation: Evaluation, progress: Progress) -> bool:
    if display.display_all_eval or display.display_degree >= 3:
        return True
    if evaluation.outcome.failure is not None:
        return display.display_failed
    if not evaluation.feasible and not display.display_infeasible:
        return False
    return progress.success is not Success.NONE or display.display_unsuccessful


def in_phase_one(evaluation: Evaluation, progress: Progress) -> bool:
    return 0 < evaluation.hard_violation < math.inf and not (
        progress.best and progress.best.admissible
    )


class NamedStats:
    """The default lines of a problem that is stated in the user's words."""

    def __init__(self, problem: Problem, display: Display) -> None:
        self._problem = problem
        self._names = [printable(shortened(name)) for name in objective_names(problem)]
        self._names += ["front"] * problem.is_multiobjective
        shows_all = display.display_all_eval or display.display_unsuccessful
        self._repeats = shows_all or display.display_degree >= 3
        self._last = ""

    def header(self) -> str:
        return f"{'calls':>{_CALLS_WIDTH}}  {self._columns(self._names)}"

    def line(self, evaluation: Evaluation, progress: Progress) -> str | None:
        """None for a gain that is too small to show."""
        if evaluation.failure:
            return f"{progress.counted:>{_CALLS_WIDTH}}  failed ({evaluation.failure.value})"
        values = list(map(number, self._problem.signed(evaluation.objectives)))
        text = self._columns(values + [str(len(progress.front))] * self._problem.is_multiobjective)
        text += "  (infeasible)" * (not evaluation.feasible)
        is_repeat, self._last = text == self._last, text
        if is_repeat and not self._repeats:
            return None
        return f"{progress.counted:>{_CALLS_WIDTH}}  {text}"

    def _columns(self, words: list[str]) -> str:
        pairs = zip(words, self._names, strict=True)
        return "  ".join(word.rjust(max(len(name), _VALUE_WIDTH)) for word, name in pairs)


class StatsFormat:
    def __init__(
        self,
        problem: Problem,
        fields: tuple[StatsField, ...],
        real: Callable[[float], str],
        has_names: bool = False,
    ) -> None:
        self._problem = problem
        self._fields = fields
        self._real = real
        self._has_names = has_names

    def header(self) -> str:
        return " ".join(each.prefix + self._heading(each) + each.suffix for each in self._fields)

    def _heading(self, field: StatsField) -> str:
        if not self._has_names or field.name not in ("OBJ", "SOL", "VAR"):
            return field.name
        problem = self._problem
        names = {
            "OBJ": [name.replace(" ", "") for name in objective_names(problem)],  # a word a column
            "SOL": problem.names,
            "VAR": [problem.names[field.variable]],
        }
        return printable(" ".join(names[field.name]))

    def line(self, evaluation: Evaluation, progress: Progress) -> str:
        words = [
            field.prefix + self._text(field, evaluation, progress) + field.suffix
            for field in self._fields
        ]
        return " ".join(words).replace(" ( ", "\t( ").replace(" ) ", " )\t")

    def _text(self, field: StatsField, evaluation: Evaluation, progress: Progress) -> str:
        value = self._value(field, evaluation, progress)
        if isinstance(value, str):
            return value
        if isinstance(value, np.ndarray):
            # In NOMAD 3 the comma of "SOL," separates the coordinates too.
            separator = f"{field.suffix[0]} " if field.suffix[:1] in (",", "&", ";") else " "
            return separator.join(self._number(field, each) for each in value.tolist())
        return self._number(field, value)

    def _number(self, field: StatsField, value: float) -> str:
        if field.number_format and math.isfinite(value):
            return field.number_format % (
                round(value) if field.number_format[-1] in "di" else value
            )
        return str(value) if isinstance(value, int) else self._real(value)

    def _value(
        self, field: StatsField, evaluation: Evaluation, progress: Progress
    ) -> str | float | Vector:
        match field.name:
            case "":
                return ""
            case name if name in _COUNTERS:
                return _COUNTERS[name](progress)
            case "OBJ" | "SMOOTH_O":
                count = len(self._problem.objective_indices)
                if in_phase_one(evaluation, progress):
                    return np.full(count, evaluation.hard_violation)
                values = evaluation.objectives if evaluation.f < math.inf else [math.inf] * count
                return np.array(self._problem.signed(values))
            case "STAT_SUM":
                return progress.stat_sum
            case "STAT_AVG":
                return progress.stat_average
            case "CONS_H":
                return math.inf if evaluation.hard_violation else evaluation.violation
            case "SOL":
                return self._problem.point(evaluation.x)
            case "VAR":
                return float(self._problem.point(evaluation.x)[field.variable])
            case "BBO":
                return evaluation.outcome.text
            case "TAG":
                return evaluation.tag
            case "GEN_STEP":
                return evaluation.origin
            case "SUCCESS_TYPE":
                return _SUCCESS_TEXTS[progress.success]
        return self._frame_value(field.name, evaluation, progress)

    def _frame_value(self, name: str, evaluation: Evaluation, progress: Progress) -> float | Vector:
        """NaN for the starting points, so that every line has the same number of columns."""
        frame = progress.frame
        if name == "H_MAX":
            return frame.h_max if frame else math.inf
        if frame is None:
            return np.full(self._problem.dimension, np.nan)
        if name == "FRAME_CENTER":
            return self._problem.point(frame.center)
        vectors = {
            "MESH_INDEX": frame.mesh_index,
            "MESH_SIZE": frame.mesh_size,
            "POLL_SIZE": frame.frame_size,
            "DIRECTION": evaluation.x - frame.center,
        }
        return self._problem.point(vectors[name], fixed=0.0)
