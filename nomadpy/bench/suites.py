"""The suites by name. data/targets.csv lists the instances, and the value to reach, but BBOB's."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib.resources import files

from nomadpy.bench.instance import Instance
from nomadpy.bench.problems import bbob, cutest, more_wild, simulators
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
    "global": bbob.continuous,
    "mixint": bbob.mixed_integer,
    "noise": bbob.noisy,
}
GROUPS = {
    "standard": list(SUITES)[:5],
    "mw": list(SUITES)[:3],
    "sim": [name for name in SUITES if name.startswith("sim-")],
    "bbob": list(bbob.DIMENSIONS),
    "all": list(SUITES),
}


@dataclass(frozen=True)
class Target:
    """Solved at tolerance τ means feasible with f <= best + τ·scale."""

    best: float
    scale: float


def target_of(suite: str, name: str) -> Target:
    return Target(bbob.least(suite, name), 1) if suite in GROUPS["bbob"] else targets(suite)[name]


@cache
def targets(suite: str, bbob_instance: int = 1) -> dict[str, Target]:
    if suite in GROUPS["bbob"]:
        return {name: target_of(suite, name) for name in bbob.names(suite, bbob_instance)}
    listed = "mw-smooth" if suite == "mw-stochastic" else suite  # scored without its noise
    rows = csv.DictReader((files("nomadpy.bench") / "data/targets.csv").read_text().splitlines())
    return {
        row["instance"]: Target(float(row["best"]), float(row["scale"]))
        for row in rows
        if row["suite"] == listed
    }
