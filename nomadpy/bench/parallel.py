"""What more workers gain: `python -m nomadpy.bench.parallel`."""

import heapq
import itertools
import multiprocessing
import resource
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import nomadpy
from nomadpy.algorithms.methods import optimize
from nomadpy.bench.overhead import NOMADPY, report, timed, write_script
from nomadpy.bench.problems.large import g2
from nomadpy.bench.solvers import parameters_for
from nomadpy.bench.suites import GROUPS, SUITES, targets
from nomadpy.bench.trial import BUDGET_IN_GRADIENTS, Trial
from nomadpy.core.alarm import Alarm, CancelledError
from nomadpy.core.protocol import Stop
from nomadpy.core.record import Job
from nomadpy.executors.base import Executor, Result
from nomadpy.journal import format as journal_format
from nomadpy.run.driver import Driver, ResumeState
from nomadpy.simulator.blackbox import Blackbox, FunctionBlackbox

_SHORT, _LONG, _MEAN = 0.3, 1.5, 0.5  # seconds; one call in six is long
_MOST_EVALUATIONS = 40_000
# Dimension, first frame and seeds.
_G2_CASES = [*itertools.product((20, 50), (0.2, None, 2), [10]), (250, None, 1), (500, None, 1)]
_SLEEPER = f"""#!/bin/sh
if [ $((NOMADPY_TAG % 6)) = 5 ]; then sleep {_LONG}; else sleep {_SHORT}; fi
awk '{{ for (i = 1; i < NF; i++) f += 100 * ($(i+1) - $i^2)^2 + (1 - $i)^2; print f }}' "$1"
"""


class SimulatedClock(Executor):
    """Calls of uneven length, in no real time. The alarm rings at `deadline`."""

    def __init__(self, blackbox: Blackbox, workers: int, alarm: Alarm, deadline: float) -> None:
        self.workers = workers
        self._blackbox = blackbox
        self._alarm = alarm
        self._deadline = deadline
        self._rng = np.random.default_rng(0)
        self._time = 0.0
        self._order = itertools.count()
        self._running: list[tuple[float, int, int, list[Job]]] = []

    def submit(self, block: list[Job], worker: int) -> None:
        end = self._time + (_LONG if self._rng.random() < 1 / 6 else _SHORT)
        heapq.heappush(self._running, (end, next(self._order), worker, block))

    def next_result(self) -> Result:
        self._time, _, worker, block = heapq.heappop(self._running)
        if self._time > self._deadline:
            self._alarm.ring(Stop("MAX_TIME", "Out of simulated time"))
            raise CancelledError
        return worker, self._blackbox.evaluate(block, worker)

    def now(self) -> float:
        return self._time


def _simulate(
    trial: Trial, workers: int, deadline: float, lines: tuple[str, ...] = ()
) -> tuple[Stop, float]:
    """Why the run ended, and when on the simulated clock."""
    parameters, alarm = parameters_for(trial, lines), Alarm()
    problem, settings = parameters.problem, parameters.settings
    clock = SimulatedClock(FunctionBlackbox(trial, problem), workers, alarm, deadline)
    algorithm = partial(optimize, problem, settings.method)
    return Driver(problem, settings, algorithm, clock, [], alarm, ResumeState()).run(), clock.now()


def time_to_solve(workers: int, suite: str, name: str) -> tuple[float, bool]:
    """Simulated seconds to τ = 1e-3; for a run that fails, what the serial budget would take."""
    trial, target = Trial(SUITES[suite](name), 0, _MOST_EVALUATIONS), targets(suite)[name]
    deadline = _MEAN * BUDGET_IN_GRADIENTS * (len(trial.instance.x0) + 1)
    goal = f"F_TARGET {target.best + 1e-3 * target.scale!r}"
    stop, seconds = _simulate(trial, workers, deadline, (goal,))
    return (seconds, True) if stop.code == "F_TARGET" else (deadline, False)


def speed_up(_: Path) -> Iterator[str]:
    with multiprocessing.Pool() as pool:
        for workers in (1, 8, 64, 512):
            cells = []
            for suite in GROUPS["mw"]:
                cases = [(workers, suite, name) for name in list(targets(suite))[1::3]]
                seconds, solved = np.array(pool.starmap(time_to_solve, cases, 1)).T
                cells.append(
                    f"{suite} {np.exp(np.log(seconds).mean()):.1f} s ({solved.mean():.0%})"
                )
            yield f"{workers} workers, geometric mean time to τ=1e-3 (solved): {', '.join(cells)}"


def utilization(folder: Path) -> Iterator[str]:
    write_script(folder / "bb.sh", _SLEEPER)
    (folder / "p.txt").write_text("DIMENSION 6\nX0 * -1\nBB_EXE bb.sh\nMAX_BB_EVAL 400\n")
    seconds, _ = timed([*NOMADPY, "run", "p.txt", "--workers", "8"], folder)
    with (folder / "p.0.journal").open("rb") as file:
        tags = [call.tag for call in journal_format.read(file, "journal").calls]
    slept = sum(_LONG if tag % 6 == 5 else _SHORT for tag in tags)
    yield f"8 workers, {len(tags)} calls: busy {slept / (8 * seconds):.0%} of {seconds:.1f} s"


def throughput(_: Path) -> Iterator[str]:
    for workers in (8, 512):
        trial = Trial(SUITES["mw-nonsmooth"]("MW21"), 0, 5000)
        began = time.process_time()
        _simulate(trial, workers, np.inf)
        yield f"{workers} workers, n = 9: {5000 / (time.process_time() - began):.0f} evaluations/s"


def _solve_g2(dimension: int, frame: float | None, seed: int) -> tuple[float, float]:
    keywords = {"ALGORITHM": "PSD_MADS", "DIMENSION": dimension, "X0": 5, "SEED": seed}
    keywords |= {"LOWER_BOUND": 0, "UPPER_BOUND": 10, "INITIAL_FRAME_SIZE": frame}
    keywords |= {"BB_OUTPUT_TYPE": "OBJ EB EB", "MAX_BB_EVAL": 100 * dimension}
    best = nomadpy.optimize(keywords, g2).f
    return best, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def psd_mads_on_g2(_: Path) -> Iterator[str]:
    with multiprocessing.Pool(maxtasksperchild=1) as pool:
        for dimension, frame, seeds in _G2_CASES:
            cases = [(dimension, frame, seed) for seed in range(seeds)]
            best, memory = np.array(pool.starmap(_solve_g2, cases, 1)).T
            label = f"G2, n = {dimension}, first frame {frame or 'by default'}"
            yield f"{label}: mean of {seeds} {best.mean():.3f}, {memory.max():.0f} MB"


MEASUREMENTS = [utilization, throughput, speed_up, psd_mads_on_g2]

if __name__ == "__main__":
    report(MEASUREMENTS)
