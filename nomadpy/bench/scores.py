"""Tables and profiles (Sarrazin-Mc Cann 4.1) from the records of a benchmark."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from nomadpy.bench.problems import bbob
from nomadpy.bench.runner import Results, Task
from nomadpy.bench.suites import GROUPS, target_of
from nomadpy.bench.trial import Record
from nomadpy.core.arrays import Vector

CELLS = ((1e-3, 25), (1e-3, 100), (1e-5, 100))  # tolerance, and budget in gradients
LEGEND = "Percent solved: τ=1e-3 within 25(n+1) / τ=1e-3 within 100(n+1) / τ=1e-5 within 100(n+1)"
GAPS = 10 ** (2 - np.arange(21) / 5)  # above f*, of the targets of `global` and `mixint`
GAP_BUDGETS = (25, 100)
GAPS_LEGEND = "Percent of the targets f* + 100 ... 0.01 reached within 25(n+1) / 100(n+1)"
NOISY_GAPS = 10 ** (1 - np.arange(11) / 5)
NOISY_LEGEND = "Percent of the targets f* + 10 ... 0.1 reached by the true f at the reported point"
HONESTY_LEGEND = (
    "Reported f minus true f, in standard deviations of the noise: median / median of its size"
    " / percent of the 95% intervals (1.96 standard errors) that hold the truth"
)
STRETCH_LEGEND = (
    "Longest stretch without a better feasible point before τ=1e-3, in n+1 calls: the median run's"
)
Z_95 = 1.96


def gradients_to_solve(task: Task, record: Record, tolerance: float) -> float:
    target = target_of(task.suite, task.instance)
    needed = record.evaluations_to_reach(target.best + tolerance * target.scale)
    return needed / (record.dimension + 1)


def by_solver(results: Results, suite: str) -> dict[str, Results]:
    groups: dict[str, Results] = defaultdict(dict)
    for task, record in results.items():
        if task.suite == suite:
            groups[task.solver.name][task] = record
    return groups


def costs(results: Results, tolerance: float) -> Vector:
    return np.array(
        [gradients_to_solve(task, record, tolerance) for task, record in results.items()]
    )


def performance_ratios(groups: dict[str, Results], tolerance: float) -> dict[str, Vector]:
    """Each run's cost over the least that any run needed on the same instance."""
    least: dict[str, float] = defaultdict(lambda: np.finfo(float).max)
    for results in groups.values():
        for task, cost in zip(results, costs(results, tolerance), strict=True):
            least[task.instance] = min(least[task.instance], cost)
    return {
        name: costs(results, tolerance) / [least[task.instance] for task in results]
        for name, results in groups.items()
    }


def solved_cell(results: Results) -> str:
    shares = (np.mean(costs(results, tolerance) <= budget) for tolerance, budget in CELLS)
    return " / ".join(f"{100 * share:.0f}" for share in shares)


def stretch_cell(results: Results) -> str:
    def groups(task: Task, record: Record) -> float:
        target = target_of(task.suite, task.instance)
        calls = record.longest_stretch(target.best + 1e-3 * target.scale)
        return calls / (record.dimension + 1) if record.evaluations else np.inf  # a crash

    return f"{np.median([groups(*run) for run in results.items()]):.1f}"


def time_cell(results: Results) -> str:
    seconds = sum(record.solver_seconds for record in results.values())
    return f"{1000 * seconds / max(sum(record.evaluations for record in results.values()), 1):.2f}"


def gaps_cell(results: Results) -> str:
    needed = np.array([gradients_to_solve(*run, gap) for run in results.items() for gap in GAPS])
    return " / ".join(f"{100 * np.mean(needed <= budget):.0f}" for budget in GAP_BUDGETS)


def noisy_cell(results: Results) -> str:
    gaps = [
        record.true_f - target_of(task.suite, task.instance).best
        for task, record in results.items()
    ]
    return f"{100 * np.mean(np.array(gaps)[:, None] <= NOISY_GAPS):.0f}"


def honesty_cell(results: Results) -> str:
    claims = [
        ((each.reported_f - each.true_f) / bbob.NOISE, each.standard_error)
        for each in results.values()
        if each.reported_f is not None
    ]
    if not claims:
        return ""
    offsets, errors = np.array(claims, dtype=float).T
    holds = np.abs(offsets) <= Z_95 * errors / bbob.NOISE  # a missing interval holds nothing
    coverage = "-" if np.isnan(errors).all() else f"{100 * holds.mean():.0f}"
    return f"{np.median(offsets):+.2f} / {np.median(np.abs(offsets)):.2f} / {coverage}"


def tables(results: Results) -> list[str]:
    """Each with its legend."""
    kinds = [
        (LEGEND, solved_cell, set(GROUPS["all"]) - set(GROUPS["bbob"]), _suite),
        (STRETCH_LEGEND, stretch_cell, {"inequality"}, _suite),
        (GAPS_LEGEND, gaps_cell, {"global", "mixint"}, _suite_and_minima),
        (NOISY_LEGEND, noisy_cell, {"noise"}, _suite_and_minima),
        (HONESTY_LEGEND, honesty_cell, {"noise"}, _suite),
        ("Solver CPU time per evaluation, ms", time_cell, set(GROUPS["all"]), _suite),
    ]
    return [
        f"{legend}\n\n{table(part, cell, label)}"
        for legend, cell, suites, label in kinds
        if (part := {task: record for task, record in results.items() if task.suite in suites})
    ]


def _suite(task: Task) -> str:
    return task.suite


def _suite_and_minima(task: Task) -> str:
    return (
        f"{task.suite}, {'many minima' if bbob.has_many_minima(task.instance) else 'one minimum'}"
    )


def table(
    results: Results, cell: Callable[[Results], str], label: Callable[[Task], str] = _suite
) -> str:
    """Markdown, with a row for each label and a column for each solver."""
    solvers = list(dict.fromkeys(task.solver.name for task in results))
    groups: dict[str, dict[str, Results]] = defaultdict(lambda: defaultdict(dict))
    for task, record in results.items():
        groups[label(task)][task.solver.name][task] = record
    rows = [["suite", *solvers]]
    for text, runs in groups.items():
        rows.append([text, *(cell(runs[name]) if name in runs else "" for name in solvers)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
