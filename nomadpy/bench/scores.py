"""Tables and profiles (Sarrazin-Mc Cann 4.1) from the records of a benchmark."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from nomadpy.bench.runner import Results, Task
from nomadpy.bench.suites import targets
from nomadpy.bench.trial import Record
from nomadpy.core.arrays import Vector

CELLS = ((1e-3, 25), (1e-3, 100), (1e-5, 100))  # tolerance, and budget in gradients
LEGEND = "Percent solved: τ=1e-3 within 25(n+1) / τ=1e-3 within 100(n+1) / τ=1e-5 within 100(n+1)"


def gradients_to_solve(task: Task, record: Record, tolerance: float) -> float:
    target = targets(task.suite)[task.instance]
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


def time_cell(results: Results) -> str:
    seconds = sum(record.solver_seconds for record in results.values())
    return f"{1000 * seconds / max(sum(record.evaluations for record in results.values()), 1):.2f}"


def table(results: Results, cell: Callable[[Results], str]) -> str:
    """Markdown, with a row for each suite and a column for each solver."""
    solvers = list(dict.fromkeys(task.solver.name for task in results))
    rows = [["suite", *solvers]]
    for suite in dict.fromkeys(task.suite for task in results):
        groups = by_solver(results, suite)
        rows.append([suite, *(cell(groups[name]) if name in groups else "" for name in solvers)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
