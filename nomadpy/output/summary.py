"""The closing summary, in NOMAD's words."""

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.output.formats import file_real, short_point


def best_lines(problem: Problem, progress: Progress) -> list[str]:
    feasible, infeasible = progress.best_feasible, progress.best_infeasible
    return [
        f"Best feasible solution:     {_solution(problem, feasible)}",
        f"Best infeasible solution:   {_solution(problem, infeasible)}",
    ]


def count_lines(progress: Progress) -> list[str]:
    counts: dict[str, object] = {"Blackbox evaluations": progress.counted}
    if uncounted := len(progress.history) - progress.counted:
        counts["Blackbox evaluation (not counting)"] = uncounted
    if progress.failures:
        causes = ", ".join(f"{cause.value} {n}" for cause, n in progress.failures.most_common())
        counts["Failed evaluations"] = f"{progress.failures.total()} ({causes})"
    counts["Cache hits"] = progress.cache_hits
    counts["Total number of evaluations"] = progress.total
    return [labelled(label, value) for label, value in counts.items()]


def labelled(label: str, value: object) -> str:
    return f"{label + ':':<29} {value}"


def _solution(problem: Problem, evaluation: Evaluation | None) -> str:
    if evaluation is None:
        return "Undefined."
    return (
        f"#{max(evaluation.tag, 0)} {short_point(problem.point(evaluation.x))}\tEvaluation OK"
        f"\t f = {file_real(evaluation.f)}\t h = {file_real(evaluation.h)} ({problem.h_norm})"
    )
