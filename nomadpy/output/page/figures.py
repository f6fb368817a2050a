"""The parts of a plotly figure, as the JSON that plotly.js takes. All are SVG, none WebGL."""

import html
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.output.page.view import View, spread
from nomadpy.output.series import Rows, Scale, drawable

Json = dict[str, Any]

INK, GRID = "#1c2430", "#e8ebef"
COLORS = {
    "feasible": "#2b7bba",
    "infeasible": "#eb9a2d",
    "failed": "#cc3340",
    "other optima": "#8a2fb0",
}
_TRANSLUCENT = "a6"  # as part of a colour, which browsers paint faster than an opacity
_LONGEST_LABEL = 40
_MOST_TICKS = 12
_DIGITS = 12  # enough to zoom in on the end of a run


@dataclass(frozen=True)
class Figure:
    title: str
    traces: list[Json]
    layout: Json


@dataclass(frozen=True)
class Section:
    """`size` is wide, half or small. `body` is HTML, in which users' text is escaped."""

    title: str
    figures: list[Figure] = field(default_factory=list)
    size: str = "half"
    note: str = ""
    body: str = ""


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "\N{HORIZONTAL ELLIPSIS}"


def label(text: str, length: int = _LONGEST_LABEL) -> str:
    """Plotly reads tags and entities in any text, and %{} in some."""
    return html.escape(shortened(text, length), quote=False).replace("%", "&#37;")


def numbers(values: Vector) -> list[float | None]:
    return [None if math.isnan(y) else float(f"{y:.{_DIGITS}g}") for y in drawable(values).tolist()]


def axis(title: str, scale: Scale | None = None) -> Json:
    scale = scale or Scale()
    return {
        "title": {"text": label(title), "standoff": 8},
        "type": "log" if scale.is_log else "linear",
        "gridcolor": GRID,
        "zeroline": False,
        "automargin": True,
        "exponentformat": "e",
        "minorloglabels": "complete",
    } | ({"range": scale.limits} if scale.limits else {})


def call_axis(view: View) -> Json:
    whole = {"dtick": 1} if view.series.numbers[-1] < _MOST_TICKS else {}
    return axis("call") | {"exponentformat": "none"} | whole


def variable_axis(view: View, index: int) -> Json:
    problem = view.series.problem
    found = axis(problem.names[index], Scale(is_log=bool(problem.kinds.logarithmic[index])))
    if words := problem.choices.get(index):
        ticks = spread(np.arange(len(words)), _MOST_TICKS).tolist()
        texts = [label(words[i], 16) for i in ticks]
        found |= {"tickvals": ticks, "ticktext": texts, "range": [-0.5, len(words) - 0.5]}
    return found


def marker(kind: str) -> Json:
    if kind == "failed":
        return {"symbol": "x-thin", "size": 6, "line": {"color": COLORS[kind], "width": 1.5}}
    if kind == "other optima":
        outline = {"color": "white", "width": 0.7}
        return {"symbol": "diamond", "size": 10, "color": COLORS[kind], "line": outline}
    if kind in COLORS:
        return {"color": COLORS[kind] + _TRANSLUCENT, "size": 6}
    star = {"symbol": "star", "size": 14} if kind != "front" else {"size": 7}
    return {"color": INK, "line": {"color": "white", "width": 0.7}} | star


def dots(view: View, kind: str, rows: Rows, x: Vector, y: Vector) -> Json:
    """Points that show their call when hovered over."""
    return {
        "name": kind,
        "mode": "markers",
        "marker": marker(kind),
        "x": numbers(x),
        "y": numbers(y),
        "customdata": view.places(rows).tolist(),
        "hoverinfo": "none",
    }


def line(name: str, x: Vector, y: Vector, **style: object) -> Json:
    trace = {"name": name, "mode": "lines", "x": numbers(x), "y": numbers(y), "hoverinfo": "skip"}
    return trace | {"line": {"color": INK, "width": 1.5} | style}


def scatter(
    view: View, title: str, rows: Rows, x: Vector, y: Vector, axes: tuple[Json, Json]
) -> Figure:
    """`x` and `y` are those of the rows. Failures that have an x get a strip along the top."""
    traces: list[Json] = []
    layout: Json = {"xaxis": axes[0], "yaxis": axes[1]}
    for kind, chosen in view.kinds(rows).items():
        heights = np.zeros(len(rows)) if kind == "failed" else y
        if (shown := chosen & np.isfinite(x) & np.isfinite(heights)).any():
            traces.append(dots(view, kind, rows[shown], x[shown], heights[shown]))
            if kind == "failed":
                traces[-1]["yaxis"] = "y2"
                layout["yaxis"] = axes[1] | {"domain": [0, 0.92]}
                layout["yaxis2"] = {"domain": [0.93, 1], "visible": False, "fixedrange": True}
    outside = np.zeros(len(rows), dtype=bool)
    for values, each in zip((x, y), axes, strict=True):
        if "range" in each:
            outside |= (values < each["range"][0]) | (values > each["range"][1])
    if outside.any():
        text = f"{outside.sum():,} out of view; double-click to see all"
        corner = {"xref": "paper", "yref": "paper", "x": 1, "y": 0, "showarrow": False}
        layout["annotations"] = [corner | {"text": text, "font": {"size": 11}, "opacity": 0.7}]
    return Figure(title, traces, layout)
