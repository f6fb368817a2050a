"""The list of distinct minima, in the closing table, the report, `status` and the page."""

import json
import re

import numpy as np
import pytest

from nomadpy.core.diagnostics import DescentEnd
from nomadpy.core.evaluation import Outcome, judge
from nomadpy.core.progress import Progress
from nomadpy.output.minima import distinct_minima
from nomadpy.output.outlook import outlook
from nomadpy.parameters.load import load

# Himmelblau's function, tilted: its four minima, by SciPy's BFGS.
HILLS = """
    def simulate(x, y):
        return {"gain": -((x * x + y - 11) ** 2 + (x + y * y - 7) ** 2 + x + 0.4 * y)}
"""
PEAKS = {5.0994: (-3.790, -3.291), 1.5612: (-2.820, 3.127), -2.8385: (3.576, -1.860)}
PEAKS[-3.7929] = (2.988, 1.995)
FILE = """
    VARIABLE x FROM -5 TO 5 START 1
    VARIABLE y FROM -5 TO 5 START 1
    BB_FUNCTION model.py:simulate
    MAXIMIZE gain
    MAX_BB_EVAL 600
"""


def part(text):
    found = re.search(r"^Maxima\n(  .*\n)+", text, re.MULTILINE)
    return found[0] if found else ""


def run(folder, model=HILLS, text=FILE):
    folder.write("model.py", model)
    folder.write("p.txt", text)
    return folder.cli("run", "p.txt").stdout


@pytest.mark.slow
def test_the_minima_are_listed_alike_everywhere(folder):
    shown, report = run(folder), folder.report()
    minima = report["minima"]
    assert 2 <= len(minima) == report["minima_found"] <= 4
    assert (minima[0]["f"], minima[0]["call"]) == (report["f"], report["best_call"])
    assert sum(each["reached_by"] for each in minima) <= report["descents"]
    peaks = [min(PEAKS, key=lambda peak: abs(peak - each["f"])) for each in minima]
    assert peaks == sorted(set(peaks), reverse=True)
    header, *rows = part(shown).splitlines()[1:]
    assert header.split() == ["found", "by", "gain", "x", "y", "descents"]
    for each, peak, row in zip(minima, peaks, rows, strict=True):
        error = 0.2 if each["rough"] else 2e-3
        assert list(each["variables"].values()) == pytest.approx(PEAKS[peak], abs=error)
        assert row.split()[:3] == ["call", str(each["call"]), f"{each['f']:.6g}"]
        assert f"{each['reached_by']} of {report['descents']}" in row
        assert ("roughly located" in row) == each["rough"]
    assert part(folder.cli("status", "p.txt").stdout) == part(shown)
    folder.cli("plot", "p.txt", "-o", "p.html")
    page = (folder / "p.html").read_text()
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])
    marks = next(each for each in data["figures"][0]["data"] if each["name"] == "other optima")
    assert "<h3>Maxima</h3>" in page and marks["x"] == sorted(each["call"] for each in minima[1:])
    assert part(folder.cli("run", "p.txt", "--resume").stdout) == part(shown)
    assert not part(folder.cli("status", "p.txt", "--set", "CONSTRAINT x >= -4.5").stdout)


def test_a_logarithmic_variable_is_listed_in_the_users_units(folder):
    model = HILLS.replace("x, y):", "k, y):\n        import math\n        x = math.log10(k)")
    run(folder, model, FILE.replace("x FROM -5 TO 5 START 1", "k FROM 1e-5 TO 1e5 LOG START 10"))
    minima = folder.report()["minima"]
    assert 2 <= len(minima) <= 4
    for each in minima:
        x = np.log10(each["variables"]["k"])
        assert min(abs(x - peak[0]) for peak in PEAKS.values()) < 0.2


@pytest.mark.parametrize("gain", ["3 + (x + 2 * y - 1) ** 2", "1 + (x - 2) ** 2"])
def test_a_valley_or_an_idle_variable_is_one_minimum(folder, gain):
    model = f"def simulate(x, y):\n    return {{'gain': -({gain})}}"
    shown = run(folder, model, FILE.replace("600", "400"))
    assert folder.report()["minima_found"] == 1 and "Only one was found" in part(shown)


def test_a_run_with_no_restart_says_nothing(folder):
    assert not part(run(folder, text=FILE + "    RESTARTS no")) and "minima" not in folder.report()


def landscape(function, xs, ends, **keywords):
    """A run on a line, with descents that ended at some of its calls, in other variables."""
    given = {"DIMENSION": 1, "X0": 0, "LOWER_BOUND": 0, "UPPER_BOUND": 10} | keywords
    problem = load(given, needs_program=False).problem
    calls = {
        x: judge(problem, np.array([x]), Outcome((function(x),)), tag, "poll")
        for tag, x in enumerate(dict.fromkeys([*ends, *xs]))
    }
    progress = Progress(history=list(calls.values()))
    progress.best = min(progress.history, key=lambda each: each.f)
    for x in ends:
        inner = judge(problem, np.array([-x]), calls[x].outcome, calls[x].tag, "poll")
        progress.diagnostics.descents.append(DescentEnd(inner, np.array([1e-6]), True))
    return problem, progress


def found(*run):
    return [(each.best.x[0], each.count) for each in distinct_minima(*run).found]


def test_a_hill_parts_two_ends_and_a_slope_joins_them():
    line = np.linspace(0, 10, 21).tolist()
    assert found(*landscape(lambda x: abs(x - 2), line, [2.0, 8.0])) == [(2, 2)]
    two_pits = landscape(lambda x: min(abs(x - 2), 1 + abs(x - 8)), line, [2.0, 8.0, 8.01])
    assert found(*two_pits) == [(2, 1), (8, 2)]


@pytest.mark.parametrize(("bottom", "count"), [(8.0, 2), (9.0, 1)])
def test_a_descent_that_was_given_up_on_a_slope_is_no_minimum(bottom, count):
    def pits(x):
        return min((x - 2) ** 2, 1 + (x - bottom) ** 2)

    problem, progress = landscape(pits, [0.0, 7.9, 7.95, 7.98], [2.0, 8.0])
    ends = progress.diagnostics.descents
    ends[1] = DescentEnd(ends[1].best, np.array([0.02]), False)
    minima = distinct_minima(problem, progress)
    assert [each.is_rough for each in minima.found] == [False, True][:count]


def test_the_ends_of_a_period_are_neighbours():
    def ring(x):
        return min(x, 10 - x)

    line, ends = np.linspace(1, 9, 9).tolist(), [0.01, 9.98]
    assert len(found(*landscape(ring, line, ends))) == 2
    assert found(*landscape(ring, line, ends, PERIODIC_VARIABLE=0)) == [(0.01, 2)]


@pytest.mark.parametrize("again", [False, True])
def test_a_best_minimum_that_was_met_once_among_many_asks_for_more_calls(again):
    def saw(x):
        return abs(x % 2 - 1) + x / 10

    run = landscape(saw, np.linspace(0, 10, 41).tolist(), [1.0, 3.0, 7.0, *[1.0] * again])
    expected = "unlikely to help" if again else "found 3 optima, and only one of its 3 descents"
    assert expected in outlook(*run, None)
