"""The page itself: the sections in order, with the style, the data and plotly.js inside it."""

import json
from collections.abc import Callable, Iterator, Sequence
from html import escape
from importlib import resources

from plotly.offline import get_plotlyjs

from nomadpy.core.version import VERSION
from nomadpy.output import readable
from nomadpy.output.page import panels
from nomadpy.output.page.cards import cards
from nomadpy.output.page.failures import failures
from nomadpy.output.page.figures import Section
from nomadpy.output.page.fit import fit
from nomadpy.output.page.parallel import parallel_coordinates
from nomadpy.output.page.view import MOST_POINTS, View
from nomadpy.output.series import Series

MOST_BYTES = 14_000_000
_LEAST_POINTS = 100
# The browser itself then refuses any request.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)

_SECTIONS: tuple[Callable[[View], Section], ...] = (
    fit,
    panels.front,
    panels.progress,
    panels.constraints,
    panels.variables,
    parallel_coordinates,
    failures,
)


def page(series: Series, title: str, closing: Sequence[readable.Section]) -> str:
    """With fewer and fewer points, until it is small enough."""
    points, answer = MOST_POINTS, _answer(closing)
    while True:
        text = "\n".join(_lines(View(series, points), title, answer))
        if len(text.encode(errors="backslashreplace")) <= MOST_BYTES or points < _LEAST_POINTS:
            return text
        points = points * 2 // 3


def _answer(closing: Sequence[readable.Section]) -> Section:
    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    parts = []
    for each in closing:
        rows = row("th", each.header) + "".join(row("td", cells) for cells in each.rows)
        notes = "".join(f"<p>{escape(note)}</p>" for note in each.notes)
        parts.append(f"<div><h3>{escape(each.title)}</h3><table>{rows}</table>{notes}</div>")
    return Section("Result", body=f'<div class="answer">{"".join(parts)}</div>')


def _lines(view: View, title: str, answer: Section) -> Iterator[str]:
    sections = [answer, *(make(view) for make in _SECTIONS)]
    sections = [each for each in sections if each.figures or each.body]
    yield '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">'
    yield f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f'<link rel="icon" href="data:,">\n<title>{escape(title)}</title>'
    yield f"<style>\n{_resource('page.css')}</style>\n</head>\n<body>\n<h1>{escape(title)}</h1>"
    links = (f'<a href="#section-{i}">{escape(each.title)}</a>' for i, each in enumerate(sections))
    yield f"<nav>{' '.join(links)}</nav>"
    yield "<noscript>The plots need JavaScript.</noscript>"
    for number, section in enumerate(sections):
        yield from _section(number, section)
    yield (
        "<footer>Hover over a point to see its call, and click to keep that open. Drag to zoom; "
        f"double-click to see all points. Written by nomadpy {VERSION}.</footer>"
    )
    figures = [{"data": f.traces, "layout": f.layout} for each in sections for f in each.figures]
    data = json.dumps({"figures": figures, "cards": cards(view)}, separators=(",", ":"))
    # Within a script element, only < can end the data early.
    data = data.replace("<", "\\u003c")
    yield f'<div id="card" hidden></div>\n<script id="run" type="application/json">{data}</script>'
    yield f"<script>{get_plotlyjs()}</script>"
    yield f"<script>\n{_resource('page.js')}</script>\n</body>\n</html>"


def _section(number: int, section: Section) -> Iterator[str]:
    yield f'<section id="section-{number}">\n<h2>{escape(section.title)}</h2>'
    if section.note:
        yield f'<p class="note">{escape(section.note.strip())}</p>'
    yield section.body
    if section.figures:
        yield f'<div class="figures {section.size}">'
        for figure in section.figures:
            caption = f"<figcaption>{escape(figure.title)}</figcaption>" if figure.title else ""
            yield f'<figure>{caption}<div class="plot"></div></figure>'
        yield "</div>"
    yield "</section>"


def _resource(name: str) -> str:
    return resources.files("nomadpy.output.page").joinpath(name).read_text(encoding="utf-8")
