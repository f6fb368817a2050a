"""`nomadpy plot -o run.html`, and the picture."""

import csv
import json
import shutil
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from journals import MARKUP, box, failed, messages, table_of, with_words, words, write_run
from matplotlib.figure import Figure

from nomadpy.cli.main import main
from nomadpy.cli.plot import plot
from nomadpy.output.page import document
from nomadpy.output.page.view import View
from nomadpy.output.plots import RunPlot
from nomadpy.output.series import Scale, Series

WING = """
    DIMENSION 2
    VARIABLE_NAMES span skin
    X0 ( 9 5 )
    LOWER_BOUND ( 8 1 )
    UPPER_BOUND ( 14 6 )
    BB_EXE bb.sh
    OUTPUT_NAMES mass lift stress
    MAXIMIZE lift / mass
    CONSTRAINT stress <= 250
    MAX_BB_EVAL 25
"""
SIMULATOR = """
    echo >> calls.log
    [ $(wc -l < calls.log) = 4 ] && echo "the mesh is folded" >&2 && exit 3
    awk '{ printf "%.17g %.17g %.17g\\n", 20 + $1 * $2, 40 * $1^1.2, 9 * $1^2 / $2 }' "$1"
"""


class Parsed(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)
        self.data = json.loads(next(text for tag, text in self.texts if tag == "script"))
        self.sections = [text for tag, text in self.texts if tag == "h2" and text.strip()]

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, text):
        self.texts.append((self.lasttag, text))


def page_of(path):
    plot.main([path, "-o", path + ".html"], standalone_mode=False)
    with open(path + ".html", encoding="utf-8", newline="") as file:
        return Parsed(file.read())


@pytest.fixture
def without_plotly_js(monkeypatch):
    monkeypatch.setattr(document, "get_plotlyjs", str)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--disable-3d-apis"])


@pytest.fixture
def opened(browser):
    """Opens a file with no network and no WebGL; any error or request fails the test."""
    tab, faults = browser.new_context(offline=True).new_page(), []
    tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
    tab.on("pageerror", faults.append)

    def open_file(path):
        tab.on("request", lambda request: request.url == path.as_uri() or faults.append(request))
        tab.goto(path.as_uri(), timeout=120_000)
        tab.wait_for_selector("body[data-drawn]", timeout=120_000)
        return tab

    yield open_file
    tab.close()
    assert faults == []


def card_at(tab, point):
    tab.mouse.move(0, 0)
    tab.wait_for_selector("#card", state="hidden")
    point.scroll_into_view_if_needed()
    place = point.bounding_box()
    tab.mouse.move(place["x"] + place["width"] / 2, place["y"] + place["height"] / 2)
    tab.wait_for_selector("#card")
    cells = tab.locator("#card td").all_text_contents()
    return tab.locator("#card h3").text_content(), dict(zip(cells[::2], cells[1::2], strict=True))


def test_hovering_shows_the_right_call(folder, opened):
    folder.run(blackbox=SIMULATOR, base=WING)
    folder.cli("plot", "p.txt", "-o", "run.html")
    calls = list(
        csv.DictReader(
            CliRunner().invoke(main, ["export", str(folder / "p.txt")]).stdout.splitlines()
        )
    )
    best = max((c for c in calls if c["feasible"] == "1"), key=lambda c: float(c["lift / mass"]))
    tab = opened(folder / "run.html")
    assert "maximize lift / mass" in tab.locator(".answer").inner_text()
    assert "the mesh is folded" in tab.locator(".failures").inner_text()
    assert tab.locator(".plot").count() == 5 == tab.locator(".plot:has(.point)").count()
    traces = tab.locator(".plot").first.locator(".trace:has(.point)")
    for point, call in [
        (traces.nth(1).locator(".point").first, calls[0]),
        (traces.nth(2).locator(".point"), best),
    ]:
        title, values = card_at(tab, point)
        assert title == f"Call {call['call']}"
        assert list(values) == ["lift / mass", "span", "skin", "mass", "lift", "stress"]
        assert all(float(text) == pytest.approx(float(call[k])) for k, text in values.items())
    among_many = tab.locator(".plot").nth(2).locator(".xy .point").last
    assert card_at(tab, among_many)[0] == f"Call {best['call']}"
    assert card_at(tab, tab.locator(".plot").first.locator(".xy2 .point"))[0] == "Call 4"
    assert "failed: crash" in tab.locator("#card").inner_text()


def test_the_browser_shows_markup_as_text(folder, opened):
    choices = ["<b>b</b>", "%{x}&amp;", "</script><br>", "<a href='x'>a"]
    message, output = "".join(MARKUP), "<img src=x onerror=window.ran=1>"
    calls = [([i, i], {"y": float(i), output: 7.0}) for i in range(4)]
    keywords = with_words("a", choices) | {"MINIMIZE": "y"}
    page_of(write_run(folder, keywords, [*calls, ([5, 0], failed(message, message))]))
    tab = opened(folder / "p.yaml.html")
    assert set(choices) <= set(tab.locator(".xtick").all_text_contents())
    assert set(choices) <= set(tab.locator(".annotation-text").all_text_contents())
    assert tab.locator(".failures pre").text_content() == message.strip()
    _, values = card_at(tab, tab.locator(".plot").first.locator(".xy .point").nth(1))
    assert values == {"y": "2", "a": "2", "kind": choices[2], output: "7"}
    assert tab.evaluate("window.ran") is None and not tab.locator("img").count()


@settings(max_examples=20)
@given(st.lists(words, min_size=2, max_size=2, unique=True), messages, messages)
def test_text_stays_text(folder, without_plotly_js, choices, name, message):
    def page_with(choices, name, message):
        calls = [
            ([0, 0], {"y": 1.0, name: 2.0}),
            ([1, 1], {"y": 0.0}),
            ([2, 1], failed(message, "." + message)),
        ]
        return page_of(write_run(folder, with_words("a", choices) | {"MINIMIZE": "y"}, calls))

    page = page_with(choices, name, message)
    assert page.tags == page_with(["b", "c"], "d", "e").tags
    assert ("td", message) in page.texts and ("td", choices[1]) in page.texts
    cards = page.data["cards"]
    assert cards["names"][2][0][:79] == name[:79]
    assert cards["calls"][2][2] == message and cards["calls"][0][3][1][1] == choices[0]
    assert not any(mark in json.dumps(page.data["figures"]) for mark in ("<", "%{"))


CONSTRAINED, TWO = {"BB_OUTPUT_TYPE": "OBJ PB"}, {"BB_OUTPUT_TYPE": "OBJ OBJ"}
AGAINST, PARALLEL = "The objective against each variable", "Parallel coordinates"
MOVED = ["Minimize f", "Variables at the best point"]


@pytest.mark.parametrize(
    ("keywords", "outputs", "sections", "panels"),
    [
        ({}, [[1]], ["Progress"], ["Minimize f"]),
        ({}, [failed("no")] * 2, [PARALLEL, "Failures"], ["Failed calls"]),
        ({}, [[1e308], [-1e308]], [PARALLEL], ["Variables at the best point"]),
        ({}, [[np.inf], [0]], ["Progress", AGAINST, PARALLEL, "Failures"], MOVED),
        (CONSTRAINED, [[2, -1], [1, -1]], ["Progress", "Constraints", AGAINST, PARALLEL], MOVED),
        (
            CONSTRAINED,
            [[2, 1], [1, 2]],
            ["Progress", "Constraints", AGAINST, PARALLEL],
            ["Minimize f", "Constraint violation"],
        ),
        (
            TWO,
            [[2, 1], [1, 2]],
            ["Pareto front", "Progress", AGAINST, PARALLEL],
            [
                "Minimize 1st output",
                "Minimize 2nd output",
                "Pareto front, 2 points",
                "Variables along the front",
            ],
        ),
    ],
)
def test_no_panel_is_empty(
    folder, without_plotly_js, monkeypatch, keywords, outputs, sections, panels
):
    keywords, calls = box(2, **keywords), [([i, -i], y) for i, y in enumerate(outputs)]
    page = page_of(write_run(folder, keywords, calls))
    assert page.sections == ["Result", *sections]
    assert all(any(t["mode"] == "markers" for t in f["data"]) for f in page.data["figures"])
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.extend(figure.axes))
    RunPlot(Series(table_of(folder, keywords, calls))).save(folder / "p.png", "p")
    assert [axes.get_title() for axes in drawn] == panels


def test_the_picture_has_the_users_names_and_signs(folder, monkeypatch):
    keywords = box(1, OUTPUT_NAMES=["lift", "mass"], MAXIMIZE="lift", CONSTRAINT="mass <= 50")
    calls = [([0], [3, 40]), ([1], [9, 57]), ([2], [5, 45])]
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.extend(figure.axes))
    RunPlot(Series(table_of(folder, keywords, calls))).save(folder / "p.png", "p")
    objective, violation = drawn[:2]
    assert objective.get_title() == "Maximize lift"
    assert list(objective.lines[-1].get_ydata()) == [3, 5, 5]
    assert violation.get_legend().texts[0].get_text() == "mass <= 50"
    assert violation.lines[0].get_xydata().tolist() == [[2, 7]]


def test_wild_values_do_not_flatten_the_others():
    values = np.append(np.linspace(-1, 1, 50), [1e9, -1e9])
    assert Scale.of(values, values[:0]).limits == pytest.approx((-1.1, 1.1), abs=0.02)
    assert Scale.of(values, values[-1:]).limits is None


def test_thinning_keeps_what_matters_and_bounds_the_size(folder, without_plotly_js, monkeypatch):
    points = np.random.default_rng(0).uniform(-5, 5, (900, 30))
    calls = [(x, [x[29] + x[1] ** 2, x[2] ** 2 - x[29]]) for x in points]
    calls[777] = (points[777], failed("rare"))
    series = Series(table_of(folder, box(30, **TWO), calls))
    view = View(series, most_points=200)
    assert len(view.rows) <= 203 and len(view.variables) == 24 and 29 in view.variables
    assert {777, *series.front, *series.improvements(0), *series.improvements(1)} <= {*view.rows}
    monkeypatch.setattr(document, "MOST_BYTES", 650_000)
    monkeypatch.setattr(document, "MOST_POINTS", 450)
    text = document.page(series, "p", [])
    assert len(Parsed(text).data["cards"]["calls"]) < 400
    assert len(text) <= 650_000 and "of 900 calls: the best, the improvements and the" in text


def test_a_missing_plotly_is_named(folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    done = CliRunner().invoke(main, ["plot", write_run(folder, box(1), []), "-o", "run.html"])
    assert done.exit_code == 2 and "need plotly" in done.output and '".[plot]"' in done.output
