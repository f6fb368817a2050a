"""The sections with scatter plots. Each function gives one; one with no figure is left out."""

import itertools

import numpy as np

from nomadpy.output.page.figures import (
    COLORS,
    Figure,
    Json,
    Section,
    axis,
    call_axis,
    line,
    scatter,
    variable_axis,
)
from nomadpy.output.page.view import MOST_CONSTRAINTS, MOST_POINTS, MOST_VARIABLES, View, spread
from nomadpy.output.series import Scale


def progress(view: View) -> Section:
    series, rows, figures = view.series, view.rows_for(len(view.objectives)), []
    for i in _with_values(view):
        values, name = series.objectives[:, i], series.table.objective_names[i]
        title = f"{'Maximize' if series.signs[i] < 0 else 'Minimize'} {name}"
        axes = (call_axis(view), _objective_axis(view, i))
        figures.append(scatter(view, title, rows, series.numbers[rows], values[rows], axes))
        if len(steps := spread(series.improvements(i), MOST_POINTS)):
            x = np.append(series.numbers[steps], series.numbers[-1])
            y = series.trace[[*steps, steps[-1]], i]
            figures[-1].traces.insert(-1, line("best so far", x, y, shape="hv"))
    count = series.objectives.shape[1]
    note = f"The first {len(view.objectives)} of {count} objectives. " * (
        count > len(view.objectives)
    )
    return Section("Progress", figures, _size(figures), note + view.thinning(rows))


def front(view: View) -> Section:
    series, names = view.series, view.series.table.objective_names
    pairs = list(itertools.combinations(_with_values(view), 2))
    rows, figures = view.rows_for(len(pairs)), []
    for i, j in pairs:
        x, y = series.objectives[rows, i], series.objectives[rows, j]
        axes = (_objective_axis(view, i), _objective_axis(view, j))
        figures.append(scatter(view, f"{names[j]} against {names[i]}", rows, x, y, axes))
    count = len(series.front)
    note = f"Points on the front: {count:,}. " if count else "No call is feasible yet. "
    return Section("Pareto front", figures, _size(figures), note + view.thinning(rows))


def constraints(view: View) -> Section:
    series, names, figures = view.series, view.series.table.constraint_names, []
    rows = view.rows_for(len(view.constraints))
    rows = rows[~series.failed[rows]]
    x, is_answer = series.numbers[rows], np.isin(rows, series.answer)
    for i in view.constraints if len(rows) else ():
        values, limits = view.readings[view.places(rows), i].T
        scale = Scale.of(values, np.append(limits, values[is_answer]))
        figures.append(scatter(view, names[i], rows, x, values, (call_axis(view), axis("", scale))))
        across = np.array([x[0] - 0.5, x[-1] + 0.5])
        ends = (across, limits[[0, 0]]) if (limits == limits[0]).all() else (x, limits)
        figures[-1].traces.insert(0, line("limit", *ends, color=COLORS["failed"], dash="dash"))
    note = "The dashed line is the limit. "
    if len(names) > MOST_CONSTRAINTS:
        note += f"These {len(figures)} of {len(names):,} are nearest to it at the best point. "
    thinning = view.thinning(view.rows_for(len(view.constraints)))
    return Section("Constraints", figures, _size(figures), note + thinning)


def variables(view: View) -> Section:
    series, objectives = view.series, _with_values(view)
    if len(objectives) * len(view.variables) > MOST_VARIABLES:
        objectives = objectives[:1]
    rows, figures = view.rows_for(len(objectives) * len(view.variables)), []
    for i, j in itertools.product(objectives, view.variables.tolist()):
        x, y = series.points[rows, j], series.objectives[rows, i]
        axes = (variable_axis(view, j), _objective_axis(view, i))
        figures.append(scatter(view, "", rows, x, y, axes))
    note, count = "", series.problem.free.sum()
    if count > len(view.variables) == MOST_VARIABLES:
        note = f"The {MOST_VARIABLES} of {count:,} variables most correlated with the objective. "
    size = "small" if len(figures) > 2 else "half"
    return Section("The objective against each variable", figures, size, note + view.thinning(rows))


def _with_values(view: View) -> list[int]:
    return [i for i in view.objectives if np.isfinite(view.series.objectives[:, i]).any()]


def _objective_axis(view: View, index: int) -> Json:
    series, values = view.series, view.series.objectives[:, index]
    needed = values[np.append(series.answer, series.improvements(index))]
    return axis(series.table.objective_names[index], Scale.of(values, needed))


def _size(figures: list[Figure]) -> str:
    return "wide" if len(figures) == 1 else "half" if len(figures) in (2, 4) else "small"
