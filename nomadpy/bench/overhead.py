"""What nomadpy itself costs, as ratios measured in one run: `python -m nomadpy.bench.overhead`."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

import nomadpy
from nomadpy.bench.solvers import Solver, installed_peers
from nomadpy.bench.suites import SUITES
from nomadpy.bench.trial import Trial
from nomadpy.text.errors import ParameterError, RunError

NOMADPY = [sys.executable, "-m", "nomadpy"]
_AWK_BLACKBOX = """#!/bin/sh
awk '{ for (i = 1; i < NF; i++) f += 100 * ($(i+1) - $i^2)^2 + (1 - $i)^2
       printf "%.17g\\n", f }' "$1"
"""
_AWK_PARAMETERS = "DIMENSION 10\nX0 * -1\nBB_EXE bb.sh\nMAX_BB_EVAL 1000\nHISTORY_FILE h.txt\n"
_SHELL_LOOP = "i=0; while [ $i -lt 1000 ]; do ./bb.sh x.txt; i=$((i + 1)); done"


def timed(command: list[str], folder: Path, expected: int = 0) -> tuple[float, float]:
    """Seconds, and peak memory in MB. The command must exit with the `expected` status."""
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as said:
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=said)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode != expected:
            said.seek(0)
            raise RunError(f"{shlex.join(command)} exited with {child.returncode}:\n{said.read()}")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def write_script(path: Path, text: str) -> None:
    path.write_text(text)
    path.chmod(0o755)


def against_a_shell_loop(folder: Path) -> Iterator[str]:
    write_script(folder / "bb.sh", _AWK_BLACKBOX)
    (folder / "p.txt").write_text(_AWK_PARAMETERS)
    (folder / "x.txt").write_text("-1 " * 10 + "\n")
    runs = [[*NOMADPY, "p.txt", "--set", f"JOURNAL_FILE {k}.journal"] for k in range(3)]
    pairs = [(timed(run, folder), timed(["sh", "-c", _SHELL_LOOP], folder)) for run in runs]
    (ours, memory), (loop, _) = map(min, zip(*pairs, strict=True))
    yield f"1000 awk calls: {ours:.2f} s, {ours / loop:.1f} times a shell loop; {memory:.0f} MB"


def _seconds_for_10_000(**keywords: object) -> float:
    began = time.perf_counter()
    nomadpy.optimize(
        {"DIMENSION": 4, "X0": -1, "MAX_BB_EVAL": 10_000} | keywords,
        lambda x: abs(x - 1).sum() + abs(x[1:] - x[:-1] ** 2).sum(),
    )
    return time.perf_counter() - began


def journalling(folder: Path) -> Iterator[str]:
    """Its cost is taken on a plain sample, where no method's time can hide it."""
    _, bare = (_seconds_for_10_000(LH_EVAL=10_000) for _ in range(2))  # the first pays for imports
    journalled = _seconds_for_10_000(LH_EVAL=10_000, JOURNAL_FILE=folder / "sample")
    yield f"Journalling adds {(journalled - bare) / 10:.2f} ms to each of 10,000 evaluations"
    run, resume = (_seconds_for_10_000(JOURNAL_FILE=folder / "run", RESUME=True) for _ in range(2))
    yield f"Resuming as many takes {resume / run:.2f} of the run's {run:.1f} s"


def _milliseconds(solver: str, suite: str, name: str, budget: int | None = None) -> float:
    trial = Trial(SUITES[suite](name), 0, budget)
    with threadpool_limits(1):
        Solver.named(solver).solve(trial)
    return 1000 * trial.record.solver_seconds / trial.record.evaluations


def as_the_cache_grows(_: Path) -> Iterator[str]:
    short, long = (
        _milliseconds("default", "mw-nonsmooth", "MW21", calls) for calls in (2000, 20000)
    )
    yield f"CPU per evaluation: {short:.2f} ms over 2,000 evaluations, {long:.2f} ms over 20,000"


def against_nomad(_: Path) -> Iterator[str]:
    cases: dict[str, list[tuple[str, str, int | None]]] = {
        "unconstrained": [("mw-smooth", f"MW{number}", None) for number in (11, 19, 31, 40)],
        "constrained": [("inequality", name, None) for name in ("HS18", "HS43", "HS86")],
        "n = 50": [("sim-large", "broyden50", 250)],
    }
    for label, trials in cases.items() if "nomad" in installed_peers() else ():
        ours, theirs = (
            sum(_milliseconds(solver, *trial) for trial in trials) / len(trials)
            for solver in ("default", "nomad")
        )
        yield f"CPU, {label}: {ours:.2f} ms, {ours / theirs:.2f} of NOMAD's {theirs:.1f}"


Measurement = Callable[[Path], Iterator[str]]


def report(measurements: Sequence[Measurement], names: Sequence[str] | None = None) -> None:
    """Run the measurements of these names, by default the command line's, or else all."""
    names, known = sys.argv[1:] if names is None else names, [m.__name__ for m in measurements]
    if unknown := set(names) - set(known):
        raise ParameterError(f"unknown measurement {min(unknown)}; use {', '.join(known)}")
    for measure in measurements:
        if measure.__name__ in names or not names:
            with tempfile.TemporaryDirectory() as folder:
                for line in measure(Path(folder)):
                    print(line, flush=True)


MEASUREMENTS = [against_a_shell_loop, journalling, as_the_cache_grows, against_nomad]

if __name__ == "__main__":
    report(MEASUREMENTS)
