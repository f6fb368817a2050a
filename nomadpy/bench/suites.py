"""The suites by name. data/targets.csv lists their instances, with the value to reach."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib.resources import files

from nomadpy.bench.instance import Instance
from nomadpy.bench.problems import cutest, more_wild, simulators
from nomadpy.bench.problems.large import LARGE

SUITES: dict[str, Callable[[str], Instance]] = {
    "mw-smooth": partial(more_wild.instance, "smooth"),
    "mw-nonsmooth": partial(more_wild.instance, "nonsmooth"),
    "mw-noisy": partial(more_wild.instance, "noisy"),
    "inequality": cutest.instance,
    "equality": cutest.instance,
    "mw-stochastic": partial(more_wild.instance, "stochastic"),
    "sim-rounded": simulators.rounded,
    "sim-flaky": simulators.flaky,
    "sim-holes": simulators.holes,
    "sim-yes-no": simulators.yes_no,
    "sim-scaled": simulators.scaled,
    "sim-infeasible": simulators.infeasible,
    "sim-integer": simulators.integer,
    "sim-large": LARGE.__getitem__,
}
GROUPS = {
    "standard": list(SUITES)[:5],
    "mw": list(SUITES)[:3],
    "sim": [name for name in SUITES if name.startswith("sim-")],
    "all": list(SUITES),
}


@dataclass(frozen=True)
class Target:
    """Solved at tolerance τ means feasible with f <= best + τ·scale."""

    best: float
    scale: float


@cache
def targets(suite: str) -> dict[str, Target]:
    listed = "mw-smooth" if suite == "mw-stochastic" else suite  # scored without its noise
    rows = csv.DictReader((files("nomadpy.bench") / "data/targets.csv").read_text().splitlines())
    return {
        row["instance"]: Target(float(row["best"]), float(row["scale"]))
        for row in rows
        if row["suite"] == listed
    }
