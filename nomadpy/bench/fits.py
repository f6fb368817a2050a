"""Fits with their residuals in the open: `nomadpy bench fits`."""

import importlib.util
import math
import multiprocessing
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from nomadpy.bench.fit_trial import FitTrial
from nomadpy.bench.many_residuals import cost
from nomadpy.bench.overhead import report
from nomadpy.bench.suites import targets
from nomadpy.bench.trial import BUDGET_IN_GRADIENTS, Record

__all__ = ["MEASUREMENTS", "report"]

_SEEDS = 3
_GROUPS = (3, 5, 10, 25)  # of n + 1 calls
_TOLERANCE, _TOLERANCE_OF_LOSSES = 1e-5, 1e-3
_PEERS = {
    "exact": ("DFO-LS", "SciPy"),
    "rounded": ("DFO-LS", "SciPy", "SciPy, steps of 1e-3"),
    "failing": ("DFO-LS", "DFO-LS, retrying", "SciPy", "SciPy, retrying"),
}


def groups_to_solve(solver: str, variant: str, name: str, seed: int) -> float:
    """Infinite if it is not solved."""
    target = targets("mw-smooth")[name]
    goal = target.best + _TOLERANCE * target.scale
    record = FitTrial(name, seed, _GROUPS[-1], goal, variant).solved_by(solver)
    return record.evaluations_to_reach(goal) / (record.dimension + 1)


def _row(solver: str, variant: str, seeds: int) -> Iterator[str]:
    names = list(targets("mw-smooth"))
    tasks = [(solver, variant, name, seed) for name in names for seed in range(seeds)]
    with multiprocessing.Pool(initializer=threadpool_limits, initargs=(1,)) as pool:
        groups = np.reshape(pool.starmap(groups_to_solve, tasks, 1), (len(names), seeds))
    cells = " / ".join(f"{100 * (groups <= most).mean():.0f}" for most in _GROUPS)
    yield f"{variant}, {solver}: {cells} percent within {' / '.join(map(str, _GROUPS))} groups"


def exact(_: Path) -> Iterator[str]:
    return _row("nomadpy", "exact", _SEEDS)


def rounded(_: Path) -> Iterator[str]:
    return _row("nomadpy", "rounded", _SEEDS)


def failing(_: Path) -> Iterator[str]:
    return _row("nomadpy", "failing", _SEEDS)


def peers(_: Path) -> Iterator[str]:
    """They use no random numbers, but the seed chooses the points that fail."""
    has_dfols = importlib.util.find_spec("dfols") is not None
    for variant, solvers in _PEERS.items():
        for solver in solvers:
            if has_dfols or not solver.startswith("DFO-LS"):
                yield from _row(solver, variant, _SEEDS if variant == "failing" else 1)


def calls_by_form(loss: str, name: str, seeds: int = _SEEDS) -> list[list[float]]:
    """To reach the tolerance, or else the budget: with open residuals, and as one number.

    The first runs use 25 groups, to find the best value. The goal can only fall after that, and
    an opaque run that it leaves short of it is made again.
    """

    def run(solver: str, seed: int, goal: float) -> Record:
        groups = BUDGET_IN_GRADIENTS if solver == "opaque" else _GROUPS[-1]
        return FitTrial(name, seed, groups, goal, loss=loss).solved_by(solver)

    def goal() -> float:
        best = min(record.improvements[-1][1] for record in (*ours, *opaque.values()))
        return best + _TOLERANCE_OF_LOSSES * (ours[0].improvements[0][1] - best)

    ours = [run("nomadpy", seed, -math.inf) for seed in range(seeds)]
    budget = BUDGET_IN_GRADIENTS * (ours[0].dimension + 1)
    opaque: dict[int, Record] = {}
    aimed_at = [math.inf] * seeds
    while short := [seed for seed in range(seeds) if aimed_at[seed] > goal()]:
        seed = short[0]
        aimed_at[seed], old = goal(), opaque.get(seed)
        if old is None or (old.evaluations < budget and old.improvements[-1][1] > goal()):
            opaque[seed] = run("opaque", seed, goal())
    forms = (ours, opaque.values())
    return [[min(each.evaluations_to_reach(goal()), budget) for each in form] for form in forms]


def _ratio(loss: str) -> Iterator[str]:
    names = list(targets("mw-smooth"))
    with multiprocessing.Pool(initializer=threadpool_limits, initargs=(1,)) as pool:
        calls = np.array(pool.starmap(calls_by_form, [(loss, name) for name in names], 1))
    ours, opaque = np.exp(np.log(calls).mean(axis=(0, 2)))
    yield f"{loss}: {ours:.0f} calls, {ours / opaque:.2f} of the {opaque:.0f} as one number"


def absolute(_: Path) -> Iterator[str]:
    return _ratio("ABSOLUTE")


def maximum(_: Path) -> Iterator[str]:
    return _ratio("MAX")


MEASUREMENTS = [exact, rounded, failing, peers, absolute, maximum, cost]
