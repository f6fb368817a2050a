"""What a call costs nomadpy itself when it has many residuals: `nomadpy bench fits cost`."""

import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import nomadpy
from nomadpy.bench.overhead import write_script
from nomadpy.core.arrays import Vector

FORMS = ("a function", "a function and a journal", "a program")
_PEAKS, _CALLS = 10, 500  # each peak has a height and a place
_PROGRAM = """#!/bin/sh
awk '{ for (i = 0; i < COUNT; i++) {
         t = PEAKS * i / COUNT; y = -1 - 0.1 * sin(i * i)
         for (k = 1; k <= PEAKS; k++) y += $k / (1 + (t - $(PEAKS + k))^2)
         printf "%.10e\\n", y } }' "$1"
"""


def cost_of_a_run(form: str, count: int, folder: Path, calls: int = _CALLS) -> tuple[float, float]:
    """Milliseconds of our own CPU a call, and the process's peak memory in MB."""
    i = np.arange(float(count))
    times, measured, in_function = _PEAKS * i / count, 1 + 0.1 * np.sin(i * i), 0.0

    def residuals(x: Vector) -> Vector:
        nonlocal in_function
        began = time.thread_time()
        peaks = (x[k] / (1 + (times - x[_PEAKS + k]) ** 2) for k in range(_PEAKS))
        misfit = sum(peaks, -measured)
        in_function += time.thread_time() - began
        return misfit

    keywords: dict[str, object] = {"DIMENSION": 2 * _PEAKS, "MAX_BB_EVAL": calls}
    keywords["X0"] = np.append(np.ones(_PEAKS), 0.5 + np.arange(_PEAKS))
    keywords["BB_OUTPUT_TYPE"] = f"RESIDUAL*{count}"
    if form == "a function and a journal":
        keywords["JOURNAL_FILE"] = folder / f"{count}.journal"
    if form == "a program":
        script = _PROGRAM.replace("COUNT", str(count)).replace("PEAKS", str(_PEAKS))
        write_script(folder / "peaks.sh", script)
        keywords["BB_EXE"] = folder / "peaks.sh"
    began = time.process_time()
    result = nomadpy.optimize(keywords, None if form == "a program" else residuals)
    seconds = time.process_time() - began - in_function
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 1000 * seconds / result.evaluations, peak / 2 ** (20 if sys.platform == "darwin" else 10)


def cost(folder: Path) -> Iterator[str]:
    for count in (10_000, 100_000):
        for form in FORMS:
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # for its peak memory
                milliseconds, megabytes = fresh.submit(cost_of_a_run, form, count, folder).result()
            yield f"{count:,} residuals, {form}: {milliseconds:.1f} ms a call, {megabytes:.0f} MB"
