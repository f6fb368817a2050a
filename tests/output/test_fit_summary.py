"""What a user sees of a fit, after a real run."""

import json

import numpy as np
import pytest
from scipy.optimize import curve_fit

from nomadpy.bench.nist import agreement
from nomadpy.bench.problems.nist import MODELS, regression

MODEL = """
    import numpy as np
    T = np.linspace(0, 4, {count})
    Y = 3 * np.exp(-0.7 * T) + np.random.default_rng(0).normal(0, 0.02, len(T))
    def by_name(size, rate):
        return size * np.exp(-rate * T) - Y
    def product(x):
        return by_name(x[0] * x[2], x[1])
"""


def expected(count):
    t = np.linspace(0, 4, count)
    y = 3 * np.exp(-0.7 * t) + np.random.default_rng(0).normal(0, 0.02, count)
    values, covariance = curve_fit(lambda t, size, rate: size * np.exp(-rate * t), t, y)
    rmse = np.sqrt(np.mean((values[0] * np.exp(-values[1] * t) - y) ** 2))
    return np.sqrt(np.diag(covariance)), rmse


def test_a_short_run_says_what_to_do_and_its_resumption_gives_the_errors(folder):
    folder.write("model.py", MODEL.format(count=30))
    lines = """
        VARIABLE size FROM 0 TO 10 START 1
        VARIABLE rate FROM 0.001 TO 100 LOG START 2
        BB_FUNCTION model.py:by_name
        BB_OUTPUT_TYPE RESIDUAL*30
        RESTARTS no
        MAX_BB_EVAL {}
    """
    folder.write("p.txt", lines.format(4))
    assert "--resume" in folder.cli("run", "p.txt").stdout
    assert folder.report()["standard_errors"] == {"size": None, "rate": None}
    folder.write("p.txt", lines.format(120))
    shown, (errors, rmse) = folder.cli("run", "p.txt", "--resume").stdout, expected(30)
    report, rows = folder.report(), [line.split() for line in shown.splitlines()]
    assert list(report["standard_errors"].values()) == pytest.approx(errors, rel=0.01)
    assert (report["rmse"], report["undetermined"]) == (pytest.approx(rmse), [])
    assert 0 < report["correlations"]["size"]["rate"] < 1
    assert next(float(row[2]) for row in rows if row[:1] == ["rate"]) == pytest.approx(
        errors[1], 0.01
    )
    assert ["Measurements", "30"] in rows
    assert "minimize sum of squares" in shown
    assert "residuals^2" not in shown
    status = json.loads(folder.cli("status", "p.txt", "--json").stdout)
    assert status["standard_errors"] == pytest.approx(report["standard_errors"])


def test_many_residuals_flood_nothing(folder):
    folder.write("model.py", MODEL.format(count=3000))
    lines = "DIMENSION 3\nX0 * 1\nBB_FUNCTION model.py:product\nBB_OUTPUT_TYPE RESIDUAL*3000\n"
    folder.write("p.txt", lines + "MAX_BB_EVAL 100\nRESTARTS no")
    texts = [folder.cli(command, "p.txt").stdout for command in ("check", "run", "status")]
    assert max(map(len, [*texts, (folder / "p.0.report.yaml").read_text()])) < 4000
    assert all("cannot tell x0 and x2 apart" in text for text in texts[1:])
    assert folder.report()["undetermined"] == [["x0", "x2"]]
    assert folder.report()["standard_errors"]["x1"] == pytest.approx(expected(3000)[0][1], 0.01)


@pytest.mark.parametrize("name", "Misra1a Chwirut2 DanWood Misra1d Rat42 BoxBOD Eckerle4".split())
def test_a_run_gives_what_nist_certifies(name):
    found = agreement(name, start=1)
    assert found.holds, found


@pytest.mark.parametrize("name", MODELS)
def test_the_stored_regressions_have_their_certified_sums_of_squares(name):
    nist = regression(name)
    total = np.sum(nist.residuals(nist.parameters) ** 2)
    assert total == pytest.approx(nist.sum_of_squares, rel=1e-8, abs=1e-19)
