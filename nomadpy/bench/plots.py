"""Data profiles, performance profiles and convergence plots."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nomadpy.bench.runner import Results
from nomadpy.bench.scores import by_solver, costs, performance_ratios
from nomadpy.bench.suites import target_of
from nomadpy.bench.trial import BUDGET_IN_GRADIENTS
from nomadpy.core.arrays import Vector
from nomadpy.text.files import writing

_TOLERANCES = {"1e-3": 1e-3, "1e-5": 1e-5}


def draw_all(results: Results, folder: Path) -> None:
    suites = list(dict.fromkeys(task.suite for task in results))
    solvers = dict.fromkeys(task.solver.name for task in results)
    colors = {name: f"C{i}" for i, name in enumerate(solvers)}
    figures = {
        "data-profiles": _profiles(results, suites, colors, performance=False),
        "performance-profiles": _profiles(results, suites, colors, performance=True),
        **{f"convergence-{suite}": _convergence(results, suite, colors) for suite in suites},
    }
    for name, figure in figures.items():
        lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
        figure.legend(lines.values(), map(str, lines), loc="outside upper center", ncols=8)
        with writing(folder / f"{name}.png"):
            figure.savefig(folder / f"{name}.png", dpi=90)


def _profiles(
    results: Results, suites: list[str], colors: dict[str, str], performance: bool
) -> Figure:
    figure = Figure(figsize=(max(2.6 * len(suites), 6), 5.6), layout="constrained")
    grid = figure.subplots(2, len(suites), sharex=True, sharey=True, squeeze=False)
    for row, (label, tolerance) in zip(grid, _TOLERANCES.items(), strict=True):
        row[0].set_ylabel(f"% solved to τ = {label}")
        for axes, suite in zip(row, suites, strict=True):
            groups = by_solver(results, suite)
            if performance:
                curves, reach = performance_ratios(groups, tolerance), np.geomspace(1, 32, 200)
                axes.set_xscale("log", base=2)
            else:
                curves = {name: costs(runs, tolerance) for name, runs in groups.items()}
                reach = np.linspace(0, BUDGET_IN_GRADIENTS, 201)
            for name, values in curves.items():
                _draw_share(axes, reach, values, name, colors[name])
            axes.set(title=suite, ylim=(0, 101))
    figure.supxlabel("evaluations / fewest needed" if performance else "evaluations / (n + 1)")
    return figure


def _draw_share(axes: Any, reach: Vector, values: Vector, name: str, color: str) -> None:
    shares = 100 * (values <= reach[:, None]).mean(axis=1)
    axes.step(reach, shares, where="post", label=name, color=color, lw=2.2 if color == "C0" else 1)
    axes.grid(alpha=0.3)


def _convergence(results: Results, suite: str, colors: dict[str, str]) -> Figure:
    runs = {
        task: record for task, record in results.items() if task.suite == suite and not task.seed
    }
    names = list(dict.fromkeys(task.instance for task in runs))
    columns = min(len(names), 8)
    rows = math.ceil(len(names) / columns)
    figure = Figure(figsize=(max(2 * columns, 6), 1.7 * rows + 1.2), layout="constrained")
    panels = {
        name: figure.add_subplot(rows, columns, i + 1, title=name) for i, name in enumerate(names)
    }
    for task, record in runs.items():
        target, name = target_of(suite, task.instance), task.solver.name
        if record.improvements:
            counts, values = np.array([*record.improvements, record.improvements[-1]]).T
            counts[-1] = record.evaluations
            gaps = np.log10(np.maximum((values - target.best) / target.scale, 1e-9))
            panels[task.instance].step(counts, gaps, where="post", label=name, color=colors[name])
    figure.supxlabel("evaluations")
    figure.supylabel("log10 of (f - best) / scale")
    return figure
