"""Every example in params/ reaches its optimum."""

import math
import shutil
import subprocess

import pytest
from support import ROOT


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@pytest.fixture
def checkout(folder):
    for name in ("params", "blackboxes"):
        shutil.copytree(
            ROOT / name, folder / name, ignore=shutil.ignore_patterns("build", "results", "*.0.*")
        )
    shutil.copy(ROOT / "Makefile", folder.path)
    return folder


def best(checkout, name):
    checkout.cli("run", f"params/{name}", "--set", f"REPORT_FILE {checkout / 'report.yaml'}")
    report = checkout.report("report.yaml")
    assert report["feasible"] and not report["failures"]
    return report["f"]


def test_shell(checkout):
    assert best(checkout, "shell.txt") == pytest.approx(264.3568, abs=1e-3)


@pytest.mark.slow
def test_monte_carlo(checkout):
    assert best(checkout, "monte-carlo.txt") == pytest.approx(28.0, abs=0.7)
    assert checkout.report("report.yaml")["standard_error"] < 0.2


def test_cliff(checkout):
    assert 2.24 < best(checkout, "cliff.txt") < 2.29
    assert checkout.report("report.yaml")["x"] == pytest.approx([1.9, 2.2], abs=0.02)


def test_python(checkout):
    assert 6059.7 < best(checkout, "python.yaml") < 6091


@needs("gfortran")
@pytest.mark.parametrize("name", ["fortran.txt", "namelist.txt"])
def test_fortran(checkout, name):
    subprocess.run(["make", "blackboxes"], cwd=checkout.path, check=True, capture_output=True)
    assert best(checkout, name) == pytest.approx(1593.18, abs=0.05)


@needs("gfortran")
@pytest.mark.slow
def test_calibration(checkout):
    build = ["make", "blackboxes/build/reactor"]
    subprocess.run(build, cwd=checkout.path, check=True, capture_output=True)
    # SciPy's least squares on the equations' exact solution give the same.
    assert best(checkout, "calibration.txt") == pytest.approx(0.010264, rel=1e-3)
    assert checkout.report("report.yaml")["x"] == pytest.approx([0.3524, 0.12087, 2.0085], rel=1e-3)
    checkout.cli("plot", "params/calibration.txt", "-o", "fit.svg")
    drawn = (checkout / "fit.svg").read_text()
    assert "Fit of A (mol/L)" in drawn and "Residuals of B (mol/L)" in drawn


@needs("octave-cli")
def test_octave(checkout):
    assert best(checkout, "octave.txt") == pytest.approx(0.99873, abs=1e-4)


@needs("ccx")
def test_calculix(checkout):
    # SciPy's SLSQP on the same deck gives the same.
    assert best(checkout, "calculix.txt") == pytest.approx(0.732264, rel=1e-3)
    results = (checkout / "params/calculix.0.best/bracket.dat").read_text()
    volume = float(results.split("total volume")[1].splitlines()[2])
    assert 7.85e-6 * volume == pytest.approx(checkout.report("report.yaml")["f"])


@needs("ngspice")
@pytest.mark.slow
def test_ngspice(checkout):
    # Chebyshev's filter is the best one; its polynomial of degree 3 is 99 at 3.
    rejection = 10 * math.log10(1 + (10**0.05 - 1) * 99**2)
    assert abs(best(checkout, "ngspice.txt")) == pytest.approx(rejection, abs=0.05)


@pytest.mark.parametrize(
    ("name", "optimum", "tolerance"),
    [
        ("pattern-search.txt", 0, 1e-6),
        ("trust-region.txt", 264.3568, 1e-3),
        ("vns-surrogate.txt", 0, 1e-2),
        ("linear.txt", 0.5537, 1e-4),
        ("psd-mads.txt", 0, 0.5),
    ],
)
@pytest.mark.slow
def test_each_family_of_methods(checkout, name, optimum, tolerance):
    assert best(checkout, name) == pytest.approx(optimum, abs=tolerance)


def test_trade_off(checkout):
    # The lightest tube weighs 0.5936 kg, and the lightest of aluminium 0.677 kg.
    assert 0.5935 < best(checkout, "trade-off.txt") < 0.68
    materials = {line.split()[0] for line in checkout.lines("params/results/front.0.txt")}
    assert {"steel", "aluminium"} <= materials <= {"steel", "aluminium", "titanium"}
