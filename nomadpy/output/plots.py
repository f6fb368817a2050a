"""One figure of a run, drawn from its calls. A panel that would say nothing is left out."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.colors import TABLEAU_COLORS
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.output.fitted_curves import Residuals, best_residuals
from nomadpy.output.insights import variable_scales
from nomadpy.output.series import Rows, Scale, Series, drawable
from nomadpy.text.files import writing

_FEASIBLE, _INFEASIBLE, _FAILED = "tab:blue", "tab:orange", "tab:red"
_MOST_LINES = 10  # as many as there are colours
_MOST_OBJECTIVES = 4
_MOST_CURVES = 6
_MOST_MEASUREMENTS = 20_000  # of one curve
_LONGEST_LABEL = 40
_LEAST_IMPROVEMENTS = 4  # for a curve of convergence

Panel = Callable[[Any], None]


def _label(text: str) -> str:
    """Short, and not to be read as mathematics."""
    text = " ".join(text.split())
    short = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 3] + "..."
    return short.replace("$", r"\$")


def _curve(part: Residuals, remark: str, axes: Any) -> None:
    assert part.measured is not None and part.simulated is not None
    x, rows = _abscissas(part, axes)
    axes.plot(x, part.measured[rows], ".", color=_FEASIBLE, label="measured")
    axes.plot(x, part.simulated[rows], color="black", linewidth=1.2, label="simulated")
    axes.set_title(f"Fit of {_label(part.name)}{remark}")
    axes.legend(fontsize="small", loc="best")


def _residuals(part: Residuals, axes: Any) -> None:
    x, rows = _abscissas(part, axes)
    axes.plot(x, part.residuals[rows], ".", color=_FEASIBLE)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(title=_label(part.title), ylabel="simulated - measured" * bool(part.curve))
    if part.curve is None:
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def _abscissas(part: Residuals, axes: Any) -> tuple[Any, Rows]:
    """Those that are drawn, and their rows. The axis is set up for them."""
    rows = part.shown(_MOST_MEASUREMENTS)
    axes.set(xlabel=_label(part.abscissa_name), xscale="log" if part.is_logarithmic else "linear")
    if not part.has_dates:
        return part.abscissas[rows], rows
    with rc_context({"date.converter": "concise"}):
        axes.xaxis_date()
    return (1000 * part.abscissas[rows]).astype("datetime64[ms]"), rows


class RunPlot:
    def __init__(self, series: Series) -> None:
        self._series, self._problem = series, series.problem
        self._names = list(map(_label, series.table.objective_names))
        self._records = [call.record for call in series.table.calls]

    def save(self, path: Path, title: str) -> None:
        panels = self._panels()
        columns = 2 if len(panels) == 4 else min(len(panels), 3)
        rows = -(-len(panels) // columns)
        figure = Figure(figsize=(4.8 * columns, 3.4 * rows), layout="constrained")
        # The last row is shared among the panels that are left, so that it has no hole.
        grid = figure.add_gridspec(rows, 6)
        for place, panel in enumerate(panels):
            row, column = divmod(place, columns)
            width = 6 // min(columns, len(panels) - row * columns)
            axes = figure.add_subplot(grid[row, column * width : (column + 1) * width])
            axes.set_xlabel("call")
            panel(axes)
            axes.grid(alpha=0.25)
            if axes.get_xlabel() == "call":
                axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        figure.suptitle(_label(title))
        with writing(path), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(path, dpi=100)

    def _panels(self) -> list[Panel]:
        series, panels = self._series, self._fit_panels()
        has_values = np.isfinite(series.objectives[:, :_MOST_OBJECTIVES]).any(axis=0)
        panels += [partial(self._objective, int(i)) for i in np.flatnonzero(has_values)]
        if self._problem.is_multiobjective:
            panels += [self._front] * bool(np.isfinite(series.objectives[series.front]).any())
        elif len(series.improvements(0)) >= _LEAST_IMPROVEMENTS:
            panels.append(self._convergence)
        violations = self._violations()
        if (violations > 0).any():
            panels.append(partial(self._violation, violations))
        panels += self._variable_panels()
        sizes = self._step_sizes()
        if len(series.best) and not len(series.front) and (sizes > 0).sum() > 1:
            panels.append(partial(self._steps, sizes))
        timed = {each.worker for each in self._records if each.seconds > each.began}
        panels += [self._workers] * (len(timed) > 1)
        is_failing = series.failed.any() and not has_values.any()
        return [self._outcomes] * bool(is_failing or not panels) + panels

    def _fit_panels(self) -> list[Panel]:
        every = best_residuals(self._series)
        parts, panels = every[:_MOST_CURVES], list[Panel]()
        remark = f"\n(the first {len(parts)} of {len(every)} curves)" * (len(every) > len(parts))
        for part in parts:
            panels += [partial(_curve, part, remark * (not panels))] * bool(part.curve)
        return panels + [partial(_residuals, part) for part in parts]

    def _objective(self, index: int, axes: Any) -> None:
        series = self._series
        values, steps = series.objectives[:, index], series.improvements(index)
        self._scatter(axes, series.numbers, values)
        if len(steps):
            x = np.append(series.numbers[steps], series.numbers[-1])
            y = series.trace[[*steps, steps[-1]], index]
            axes.step(x, y, where="post", color="black", label="best feasible")
        if series.failed.any():
            top = np.full(series.failed.sum(), 0.97)
            style = {"color": _FAILED, "transform": axes.get_xaxis_transform()}
            axes.plot(series.numbers[series.failed], top, "x", ms=4, label="failed", **style)
        scale = Scale.of(values, values[steps])
        axes.set(yscale="log" if scale.is_log else "linear", ylim=scale.limits)
        is_maximized = series.signs[index] < 0
        axes.set_title(f"{'Maximize' if is_maximized else 'Minimize'} {self._names[index]}")
        axes.legend(fontsize="small", loc="lower right" if is_maximized else "upper right")

    def _convergence(self, axes: Any) -> None:
        series, steps = self._series, self._series.improvements(0)
        gaps = np.abs(series.trace[steps[:-1], 0] - series.trace[steps[-1], 0])
        axes.step(series.numbers[steps], [*gaps, gaps[-1]], where="post", color="black")
        axes.set(title="Distance from the best value", yscale="log", ylabel=self._names[0])
        axes.set_xlim(0, series.numbers[-1] + 1)

    def _front(self, axes: Any) -> None:
        values = self._series.objectives
        front, has_third = values[self._series.front], values.shape[1] > 2
        self._scatter(axes, values[:, 0], values[:, 1], alpha=0.25)
        shade = {"c": front[:, 2]} if has_third else {"color": "black"}
        dots = axes.scatter(front[:, 0], front[:, 1], s=12, zorder=3, **shade)
        if has_third:
            axes.figure.colorbar(dots, label=self._names[2])
        for limit, column in zip((axes.set_xlim, axes.set_ylim), front.T, strict=False):
            if np.isfinite(column).all() and (margin := 0.15 * np.ptp(column)):
                limit(column.min() - margin, column.max() + margin)
        title = f"Pareto front, {len(front)} point{'s' * (len(front) != 1)}"
        axes.set(title=title, xlabel=self._names[0], ylabel=self._names[1])

    def _violations(self) -> Matrix:
        """In the user's units: a column for each constraint, and zero where it holds."""
        series, table = self._series, self._series.table
        found = np.zeros((len(series.calls), len(table.constraint_names)))
        problem = table.progress.diagnostics.applied_to(self._problem)
        counts = [count for count, _ in problem.statement.units]
        counts = [1] * (len(problem.constraint_indices) - sum(counts)) + counts
        owners = np.repeat(np.arange(len(counts)), counts)
        for row in np.flatnonzero(series.infeasible):
            readings = table.constraints(series.calls[row])
            for i in set(owners[problem.violations(series.evaluations[row].constraints) > 0]):
                found[row, i] = abs(readings[i][0] - readings[i][1])
        return np.nan_to_num(drawable(found))

    def _violation(self, violations: Matrix, axes: Any) -> None:
        axes.set_prop_cycle(color=[*list(TABLEAU_COLORS)[1:], _FEASIBLE])  # blue means feasible
        counts, lines, labels = (violations > 0).sum(axis=0), [], []
        for i in np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), _MOST_LINES)]:
            shown = violations[:, i] > 0
            lines += axes.plot(self._series.numbers[shown], violations[shown, i], ".", ms=4)
            labels.append(_label(self._series.table.constraint_names[i]))
        axes.legend(lines, labels, fontsize="small", loc="upper right")
        axes.set(title="Constraint violation", yscale="log")
        axes.set_xlim(0, self._series.numbers[-1] + 1)

    def _variable_panels(self) -> list[Panel]:
        series, is_front = self._series, len(self._series.front) > 1
        path = series.points[series.front if is_front else series.leaders]
        moves = (path != path[0]).any(axis=0)
        return [partial(self._variables, path, moves, is_front)] * bool(moves.any())

    def _variables(self, path: Matrix, moves: Mask, is_front: bool, axes: Any) -> None:
        series, problem = self._series, self._problem
        lower = np.where(np.isfinite(drawable(problem.lower)), problem.lower, path.min(axis=0))
        upper = np.where(np.isfinite(drawable(problem.upper)), problem.upper, path.max(axis=0))
        is_log = problem.kinds.logarithmic
        lower, upper, path = (
            np.where(is_log, np.log(np.where(is_log, v, 1)), v) for v in (lower, upper, path)
        )
        shares = (path - lower) / np.where(upper > lower, upper - lower, 1)
        shown, remark = np.flatnonzero(problem.free), ""
        if len(shown) > _MOST_LINES:
            shown = np.sort(np.argsort(-np.ptp(shares, axis=0))[: min(_MOST_LINES, moves.sum())])
            remark = f"\n(the {len(shown)} of {problem.free.sum()} that moved most)"
        if is_front:
            lines = axes.plot(series.objectives[series.front, 0], shares[:, shown], ".", ms=5)
            axes.set(title="Variables along the front" + remark, xlabel=self._names[0])
        else:
            lines = axes.step(series.numbers, shares[:, shown], where="post")
            axes.set(title="Variables at the best point" + remark)
        is_bounded = np.isfinite(drawable(np.array([problem.lower, problem.upper]))[:, shown]).all()
        axes.set_yticks([0, 1], ["lower", "upper"] if is_bounded else ["least", "most"])
        axes.set_ylim(-0.05, 1.05)
        labels = [_label(problem.names[i]) for i in shown]
        axes.legend(lines, labels, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))

    def _step_sizes(self) -> Vector:
        """A change of category has no size."""
        series, problem = self._series, self._problem
        scales = variable_scales(problem, series.evaluations[series.leaders[-1]])
        steps = (series.points[1:] - series.points[series.leaders[:-1]])[:, problem.free] / scales
        ordered = ~problem.kinds.categorical[problem.free]
        return drawable(np.append(0.0, np.abs(steps[:, ordered]).max(axis=1, initial=0.0)))

    def _steps(self, sizes: Vector, axes: Any) -> None:
        self._scatter(axes, self._series.numbers, np.where(sizes > 0, sizes, np.nan))
        axes.set(title="Step from the best point", ylabel="share of the range", yscale="log")

    def _workers(self, axes: Any) -> None:
        for worker in {each.worker for each in self._records}:
            own = [each for each in self._records if each.worker == worker]
            axes.broken_barh(
                [(each.began, each.seconds - each.began) for each in own],
                (worker - 0.4, 0.8),
                facecolors=[_FAILED if each.outcome.failure else _FEASIBLE for each in own],
                edgecolor="white",
                linewidth=0.3 * (len(own) < 150),
            )
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.set(title="Workers", xlabel="seconds")

    def _outcomes(self, axes: Any) -> None:
        """For a run with no value to draw."""
        calls = self._series.calls
        words = [call.failure.value if call.failure else "huge value" for call in calls]
        axes.plot(self._series.numbers, words, "x", color=_FAILED)
        axes.set_title("Failed calls")

    def _scatter(self, axes: Any, x: Vector, y: Vector, alpha: float = 0.7) -> None:
        kinds = {
            "feasible": (self._series.feasible, _FEASIBLE),
            "infeasible": (self._series.infeasible, _INFEASIBLE),
        }
        for label, (shown, color) in kinds.items():
            if shown.any():
                axes.plot(x[shown], y[shown], ".", color=color, ms=4, alpha=alpha, label=label)
