"""One figure of a run, drawn from its calls."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.core.record import CallRecord
from nomadpy.output.insights import variable_scales
from nomadpy.text.files import writing

_FEASIBLE, _INFEASIBLE, _FAILED = "tab:blue", "tab:orange", "tab:red"
_MOST_NAMED_VARIABLES = 10


class RunPlot:
    def __init__(self, problem: Problem, progress: Progress, calls: Sequence[CallRecord]) -> None:
        self._problem = problem
        self._progress = progress
        self._calls = calls
        self._history = history = progress.history
        self._numbers = np.arange(1.0, len(history) + 1)
        self._failed = np.array([each.failure is not None for each in history])
        self._feasible = np.array([each.feasible for each in history])
        self._infeasible = ~self._failed & ~self._feasible
        self._leaders: list[Evaluation] = []  # the best point after each call
        for each in history:
            self._leaders.append(min([*self._leaders[-1:], each], key=lambda point: point.rank))

    def save(self, path: Path, title: str) -> None:
        panels: list[Callable[[Any], None]] = [self._convergence]
        panels += [self._front] * self._problem.is_multiobjective
        panels += [self._violation] * bool(self._problem.constraint_indices)
        panels += [self._variables, self._steps]
        panels += [self._workers] * any(call.seconds > call.began for call in self._calls)
        columns = 2 if len(panels) == 4 else 3
        rows = -(-len(panels) // columns)
        figure = Figure(figsize=(4.6 * columns, 3.3 * rows), layout="constrained")
        for place, panel in enumerate(panels, start=1):
            axes = figure.add_subplot(rows, columns, place, xlabel="evaluation")
            panel(axes)
            axes.grid(alpha=0.25)
        figure.suptitle(title, parse_math=False)
        with writing(path):
            figure.savefig(path, dpi=100)

    def _convergence(self, axes: Any) -> None:
        f = np.array([each.f for each in self._history])
        self._scatter(axes, self._numbers, f)
        best = np.array([each.f if each.feasible else np.nan for each in self._leaders])
        axes.step(self._numbers, best, where="post", color="black", label="best feasible")
        if self._failed.any():
            top = np.full(self._failed.sum(), 0.97)
            style = {"color": _FAILED, "transform": axes.get_xaxis_transform()}
            axes.plot(self._numbers[self._failed], top, "x", markersize=4, label="failed", **style)
        finite = f[np.isfinite(f)]
        if len(finite) and finite.min() > 0 and finite.max() > 100 * finite.min():
            axes.set_yscale("log")
        elif len(finite) and np.ptp(finite):  # a few wild points must not flatten the rest
            low = finite.min()
            high = max(np.quantile(finite, 0.95), np.fmax.reduce(best, initial=low))
            if high > low:
                axes.set_ylim(low - 0.05 * (high - low), high + 0.12 * (high - low))
        axes.set(title="First objective" if self._problem.is_multiobjective else "Objective")
        axes.legend(fontsize="small", loc="upper right")

    def _front(self, axes: Any) -> None:
        count = len(self._problem.objective_indices)
        values = np.array([each.objectives or [np.nan] * count for each in self._history])
        self._scatter(axes, values[:, 0], values[:, 1], alpha=0.25)
        if len(front := self._progress.front.objectives):
            shade = {"c": front[:, 2]} if count > 2 else {"color": "black"}
            dots = axes.scatter(front[:, 0], front[:, 1], s=12, zorder=3, **shade)
            if count > 2:
                axes.figure.colorbar(dots, label="objective 3")
            for limit, column in zip((axes.set_xlim, axes.set_ylim), front.T, strict=False):
                margin = 0.15 * np.ptp(column) or 1.0
                limit(column.min() - margin, column.max() + margin)
        axes.set(
            title=f"Pareto front, {len(front)} points", xlabel="objective 1", ylabel="objective 2"
        )

    def _violation(self, axes: Any) -> None:
        worst = np.array(
            [self._problem.violations(each.constraints).max() for each in self._history]
        )
        shown = self._infeasible & np.isfinite(worst) & (worst > 0)
        axes.plot(self._numbers[shown], worst[shown], ".", color=_INFEASIBLE, markersize=4)
        axes.set(title="Largest constraint violation", yscale="log" if shown.any() else "linear")
        axes.set_xlim(0, len(self._history) + 1)

    def _variables(self, axes: Any) -> None:
        space, path = self._problem.space, np.array([each.x for each in self._leaders])
        lower = np.where(np.isfinite(space.lower), space.lower, path.min(axis=0))
        upper = np.where(np.isfinite(space.upper), space.upper, path.max(axis=0))
        is_log = self._problem.kinds.logarithmic[self._problem.free]
        lower, upper, path = (
            np.where(is_log, np.log(np.where(is_log, v, 1)), v) for v in (lower, upper, path)
        )
        lines = axes.step(
            self._numbers, (path - lower) / np.where(upper > lower, upper - lower, 1), where="post"
        )
        axes.set(title="Variables at the best point", ylim=(-0.05, 1.05))
        is_bounded = np.isfinite(space.upper - space.lower).all()
        axes.set_yticks([0, 1], ["lower", "upper"] if is_bounded else ["least", "most"])
        if len(lines) <= _MOST_NAMED_VARIABLES:
            axes.legend(
                lines,
                self._problem.free_names,
                fontsize="small",
                loc="center left",
                bbox_to_anchor=(1, 0.5),
            )

    def _steps(self, axes: Any) -> None:
        scales = variable_scales(self._problem, self._leaders[-1])
        pairs = zip(self._history[1:], self._leaders, strict=False)
        sizes = np.array([np.nan, *(np.abs((new.x - old.x) / scales).max() for new, old in pairs)])
        self._scatter(axes, self._numbers, sizes)
        scale = "log" if len(sizes) > 1 else "linear"
        axes.set(title="Step from the best point, in ranges", yscale=scale)

    def _workers(self, axes: Any) -> None:
        for worker in {call.worker for call in self._calls}:
            own = [call for call in self._calls if call.worker == worker]
            spans = [(call.began, call.seconds - call.began) for call in own]
            colors = [_FAILED if call.outcome.failure else _FEASIBLE for call in own]
            axes.broken_barh(
                spans,
                (worker - 0.4, 0.8),
                facecolors=colors,
                edgecolor="white",
                linewidth=0.3 * (len(own) < 150),
            )
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.set(title="Workers", xlabel="seconds")

    def _scatter(self, axes: Any, x: Vector, y: Vector, alpha: float = 0.7) -> None:
        kinds = {
            "feasible": (self._feasible, _FEASIBLE),
            "infeasible": (self._infeasible, _INFEASIBLE),
        }
        for label, (shown, color) in kinds.items():
            if shown.any():
                axes.plot(
                    x[shown], y[shown], ".", color=color, markersize=4, alpha=alpha, label=label
                )
