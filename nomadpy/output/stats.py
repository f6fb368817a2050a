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


class StatsFormat:
    def __init__(
        self, problem: Problem, fields: tuple[StatsField, ...], real: Callable[[float], str]
    ) -> None:
        self._problem = problem
        self._fields = fields
        self._real = real

    def header(self) -> str:
        return " ".join(f"{field.prefix}{field.name}{field.suffix}" for field in self._fields)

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
                is_finite = evaluation.f < math.inf
                return np.array(evaluation.objectives) if is_finite else np.full(count, math.inf)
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
