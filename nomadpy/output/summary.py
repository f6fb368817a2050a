"""The closing summary, in NOMAD's words."""

import math

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.output.formats import file_real, short_point
from nomadpy.output.noise import standard_error
from nomadpy.text.numbers import exact_text

_MOST_SHOWN = 8  # points of a front
_NONE_FEASIBLE = "no feasible solution has been found"


def best_lines(problem: Problem, progress: Progress) -> list[str]:
    feasible, infeasible = progress.best_feasible, progress.best_infeasible
    first = f"Best feasible solution:     {_solution(problem, feasible)}"
    if len(progress.front) > 1:
        front = progress.front.in_order()
        spread = front[:: math.ceil(len(front) / _MOST_SHOWN)]
        lines = f"\n{' ' * 28}".join(_solution(problem, each) for each in spread)
        first = f"Best feasible solutions:    {lines}\n{labelled('Size of the front', len(front))}"
    if (error := standard_error(progress.estimate)) is not None:
        first += "\n" + labelled("Standard error of f", f"{error:.3g}")
    return [first, f"Best infeasible solution:   {_solution(problem, infeasible)}"]


def count_lines(progress: Progress) -> list[str]:
    counts: dict[str, object] = {"Blackbox evaluations": progress.counted}
    if uncounted := sum(not each.counts for each in progress.history):
        counts["Blackbox evaluation (not counting)"] = uncounted
    if progress.failures:
        counts["Failed evaluations"] = _failures(progress)
    if progress.surrogate_calls:
        counts["Surrogate evaluations"] = progress.surrogate_calls
    counts["Cache hits"] = progress.cache_hits
    counts["Total number of evaluations"] = progress.total
    return [labelled(label, value) for label, value in counts.items()]


def nomad3_lines(problem: Problem, progress: Progress) -> list[str]:
    """The best feasible point comes last: scripts take the last number for f."""

    def solution(evaluation: Evaluation) -> str:
        point = " ".join(problem.coordinates(problem.point(evaluation.x)))
        h = math.sqrt(evaluation.violation) if problem.h_norm == "L2" else evaluation.violation
        f = " ".join(map(exact_text, problem.signed(evaluation.objectives)))
        return f"( {point} ) h={exact_text(h)} f={f}"

    feasible, infeasible = progress.best_feasible, progress.best_infeasible
    error = standard_error(progress.estimate)
    rows = {
        "blackbox evaluations": str(progress.counted),
        "number of pareto points": str(len(progress.front) or ""),
        "failed evaluations": _failures(progress) if progress.failures else "",
        "standard error of f": "" if error is None else f"{error:.3g}",
        "best infeasible solution (min. violation)": solution(infeasible) if infeasible else "",
        "best feasible solution": solution(feasible) if feasible else _NONE_FEASIBLE,
    }
    return [f"{label:<41}: {text}" for label, text in rows.items() if text]


def _failures(progress: Progress) -> str:
    causes = ", ".join(f"{cause} {n}" for cause, n in progress.failures_by_cause().items())
    return f"{progress.failures.total()} ({causes})"


def labelled(label: str, value: object) -> str:
    return f"{label + ':':<29} {value}"


def _solution(problem: Problem, evaluation: Evaluation | None) -> str:
    if evaluation is None:
        return "Undefined."
    objectives = " ".join(map(file_real, problem.signed(evaluation.objectives)))
    point = short_point(problem.shown(problem.point(evaluation.x)))
    return (
        f"#{max(evaluation.tag, 0)} {point}\tEvaluation OK"
        f"\t f = {objectives}\t h = {file_real(evaluation.violation)} ({problem.h_norm})"
    )
