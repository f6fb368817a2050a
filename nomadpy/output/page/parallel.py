"""Parallel coordinates, from lines and dots: plotly's own need WebGL, and have no hover."""

from dataclasses import dataclass

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.output.page.figures import COLORS, INK, Figure, Json, Section, dots, label, line
from nomadpy.output.page.view import View, spread
from nomadpy.output.series import Scale

_MOST_LINES, _MOST_CROSSINGS = 400, 4000
_MOST_WORDS = 8  # on one axis
_WIDTHS = {"best": 3, "least infeasible": 3, "other optima": 1.5}  # of the lines that stand out


@dataclass(frozen=True)
class _Axis:
    name: str
    heights: Vector  # from 0 to 1
    ticks: dict[float, str]


def parallel_coordinates(view: View) -> Section:
    lines = min(_MOST_LINES, _MOST_CROSSINGS // (len(view.variables) + len(view.objectives)))
    series, problem, rows = view.series, view.series.problem, view.at_most(lines)
    axes = []
    for i in view.variables.tolist():
        values, name = series.points[rows, i], problem.names[i]
        if words := problem.choices.get(i):
            last = len(words) - 1
            ticks = {j / last: words[j] for j in spread(np.arange(last + 1), _MOST_WORDS).tolist()}
            axes.append(_Axis(name, values / last, ticks))
        else:
            axes.append(_numeric(name, values, Scale(bool(problem.kinds.logarithmic[i]))))
    for i in view.objectives:
        if np.isfinite(values := series.objectives[rows, i]).any():
            scale = Scale.of(values, series.objectives[series.answer, i])
            axes.append(_numeric(series.table.objective_names[i], values, scale))
    if len(axes) < 2 or len(rows) < 2:
        return Section("Parallel coordinates")
    # A column of gaps ends each call's line.
    heights = np.column_stack([*(each.heights for each in axes), np.full(len(rows), np.nan)]).round(
        4
    )
    traces = []
    for kind, chosen in view.kinds(rows).items():
        if chosen.any():
            x, y = np.tile(np.arange(len(axes) + 1.0), chosen.sum()), heights[chosen].ravel()
            width = _WIDTHS.get(kind, 1)
            style = {"color": COLORS.get(kind, INK), "width": width}
            traces.append(line(kind, x, y, **style) | {"opacity": 1 if width > 1 else 0.35})
            marks = dots(view, kind, np.repeat(rows[chosen], len(axes) + 1), x, y)
            traces.append(marks | {"marker": {"size": 4, "color": style["color"]}})
            traces[-2] |= {"legendgroup": kind, "showlegend": False}
            traces[-1] |= {"legendgroup": kind}
    note = "Each line is a call. Hover where it crosses an axis. " + view.thinning(rows)
    return Section("Parallel coordinates", [Figure("", traces, _layout(axes))], "wide", note)


def _numeric(name: str, values: Vector, scale: Scale) -> _Axis:
    """Wild values are drawn at the end of the axis."""
    least, most = np.nanmin(values), np.nanmax(values)
    low, high = np.clip(scale.limits, least, most) if scale.limits else (least, most)
    if low == high:
        return _Axis(name, values * 0 + 0.5, {0.5: f"{low:.4g}"})
    places = np.append(values.clip(low, high), [low, high])
    places = np.log(places) if scale.is_log else places
    ticks = {
        0.0: "\N{LESS-THAN OR EQUAL TO} " * bool(low > least) + f"{low:.4g}",
        1.0: "\N{GREATER-THAN OR EQUAL TO} " * bool(high < most) + f"{high:.4g}",
    }
    return _Axis(name, (places[:-2] - places[-2]) / (places[-1] - places[-2]), ticks)


def _layout(axes: list[_Axis]) -> Json:
    ticks = [
        {"x": x, "y": y, "text": label(text, 16), "showarrow": False, "font": {"size": 11}}
        | {"bgcolor": "rgba(255,255,255,0.85)", "yshift": -12 if y == 0 else 12}
        for x, each in enumerate(axes)
        for y, text in each.ticks.items()
    ]
    across = {
        "tickvals": list(range(len(axes))),
        "ticktext": [label(each.name, 24) for each in axes],
        "range": [-0.3, len(axes) - 0.7],
        "gridcolor": "#98a2b0",
        "zeroline": False,
        "automargin": True,
    }
    up = {"visible": False, "range": [-0.09, 1.09]}
    return {"xaxis": across, "yaxis": up, "annotations": ticks, "meta": "parallel"}
