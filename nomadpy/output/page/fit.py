"""The fitted curves over the measurements, and the residuals."""

from nomadpy.core.arrays import Vector
from nomadpy.output.fitted_curves import Residuals, best_residuals
from nomadpy.output.page.figures import INK, Figure, Json, Section, axis, marker, numbers
from nomadpy.output.page.view import MOST_POINTS, View
from nomadpy.output.series import Rows, Scale
from nomadpy.text.dates import date_text

_MOST_CURVES = 12


def fit(view: View) -> Section:
    every = best_residuals(view.series)
    parts, figures = every[:_MOST_CURVES], []
    most = MOST_POINTS // max(len(parts), 2)
    for part in parts:
        rows = part.shown(most)
        if part.measured is not None and part.simulated is not None:
            traces = [_trace("measured", part, part.measured, rows)]
            traces.append(_trace("simulated", part, part.simulated, rows))
            traces[-1] |= {"mode": "lines", "line": {"color": INK, "width": 1.5}}
            figures.append(Figure(part.name, traces, _layout(part, {})))
        layout = _layout(part, {"zeroline": True, "zerolinecolor": INK, "rangemode": "tozero"})
        figures.append(Figure(part.title, [_trace("residual", part, part.residuals, rows)], layout))
    note = "At the best call."
    if any(part.curve for part in parts):
        note += " The line joins the simulated values; a residual is simulated minus measured."
    if len(every) > len(parts):
        note += f" The first {len(parts)} of {len(every)} curves."
    if any(len(part.abscissas) > most for part in parts):
        note += f" Thinned to {most:,} points each, with the extreme residuals."
    return Section("Fit", figures, "half" if len(figures) > 1 else "wide", note)


def _trace(name: str, part: Residuals, values: Vector, rows: Rows) -> Json:
    x = part.abscissas[rows]
    at = list(map(date_text, x)) if part.has_dates else numbers(x)
    points = {"x": at, "y": numbers(values[rows]), "hoverinfo": "x+y+name"}
    return {"name": name, "mode": "markers", "marker": marker("feasible")} | points


def _layout(part: Residuals, vertical: Json) -> Json:
    horizontal = axis(part.abscissa_name, Scale(is_log=part.is_logarithmic))
    dates = {"type": "date"} if part.has_dates else {}
    return {"xaxis": horizontal | dates, "yaxis": axis("") | vertical}
