"""init, check, help, and the installed package."""

import shlex
import shutil
import subprocess
import sys

import pytest
from support import CONSTRAINED_BOWL, LOG_CALL, ROOT

LIGHTEST_TUBE = 1.47685  # with the most sag, and the thinnest wall, that are allowed


def test_init_gives_a_problem_that_runs_and_overwrites_nothing(folder):
    folder.cli("init")
    folder.cli("params.txt")
    assert folder.report("params.0.report.yaml")["f"] == pytest.approx(LIGHTEST_TUBE, rel=1e-4)
    folder.write("params.txt", "mine")
    assert "already exists" in folder.cli("init", status=2).stderr
    assert folder.lines("params.txt") == ["mine"]


@pytest.mark.parametrize(
    ("language", "tool"), [("python", "sh"), ("matlab", "octave-cli"), ("fortran", "gfortran")]
)
def test_init_for_a_language_runs_by_the_commands_that_it_prints(folder, language, tool):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")
    printed = folder.cli("init", "my tube", "--for", language).stdout.splitlines()
    *builds, run = map(shlex.split, printed[1:])
    for build in builds:
        subprocess.run(build, cwd=folder.path, check=True)
    folder.cli(*run[1:])
    report = folder.report("my tube/params.0.report.yaml")
    assert report["f"] == pytest.approx(LIGHTEST_TUBE, rel=1e-4)


def test_check_evaluates_once_and_writes_nothing(folder):
    folder.problem("BB_OUTPUT_TYPE OBJ PB\nHISTORY_FILE h.txt", LOG_CALL + CONSTRAINED_BOWL)
    shown = folder.cli("check", "p.txt", "--no-eval").stdout
    assert "0 x0 real -5 0.1 5 0.2" in " ".join(shown.split()) and not folder.lines("calls.log")
    shown = folder.cli("check", "p.txt", "--set", "X0 * 3").stdout
    assert "X0 is infeasible" in shown and "3.5  (violated)" in shown
    assert sorted(path.name for path in folder.path.iterdir()) == ["bb.sh", "calls.log", "p.txt"]
    assert folder.lines("calls.log") == ["3 3"]


def test_check_fails_with_the_blackbox(folder):
    folder.problem(blackbox="echo no licence >&2; exit 4")
    assert "no licence" in folder.cli("check", "p.txt", status=1).stderr


def test_help(folder):
    assert "MAX_BB_EVAL" in folder.cli("help").stdout
    assert "Default: yes" in folder.cli("help", "opportunistic_eval").stdout
    assert "ignored" in folder.cli("help", "NM_GAMMA").stdout
    assert "MIN_MESH_SIZE" in folder.cli("help", "mesh").stdout
    assert "did you mean DIMENSION?" in folder.cli("help", "DIMENSOIN", status=2).stderr


def test_missing_file(folder):
    assert "cannot read absent.txt" in folder.cli("absent.txt", status=2).stderr


def test_help_does_not_import_scipy():
    command = [sys.executable, "-X", "importtime", "-m", "nomadpy", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    packages = {line.split("|")[-1].strip().split(".")[0] for line in imports.splitlines()}
    assert "click" in packages and "scipy" not in packages


def test_the_wheel_runs_outside_the_checkout(folder):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder / "dist"]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    shutil.unpack_archive(next((folder / "dist").iterdir()), folder / "site", "zip")
    # The current folder comes first on the path, so `python -m` finds the unpacked wheel.
    where = [sys.executable, "-c", "import nomadpy; print(nomadpy.__file__)"]
    assert str(folder.path) in subprocess.check_output(where, cwd=folder / "site", text=True)
    folder.cli("init", "demo", cwd=folder / "site")
    folder.cli("demo/params.txt", "--set", "MAX_BB_EVAL 2", cwd=folder / "site")
    assert folder.report("site/demo/params.0.report.yaml")["feasible"]
    assert (folder / "site/nomadpy/simulator/servers/nomadpy_serve.m").exists()
