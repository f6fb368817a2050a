"""Several objectives, and categories, beside NOMAD: `python -m nomadpy.bench.trade_offs`."""

import multiprocessing
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import nomadpy
from nomadpy.bench.overhead import report
from nomadpy.bench.peers import run_nomad
from nomadpy.bench.problems.categories import MIXED
from nomadpy.bench.problems.trade_offs import TRADE_OFFS, Case
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.front import hypervolume

_BUDGET_IN_GRADIENTS = 50
_TIE = 1e-6


def _feasible_objectives(name: str, is_mixed: bool, solver: str) -> Matrix:
    case = (MIXED if is_mixed else TRADE_OFFS)[name]
    budget, outputs = _BUDGET_IN_GRADIENTS * (len(case.x0) + 1), []

    def blackbox(x: Vector) -> Vector:
        outputs.append(np.array(case.formula(x), dtype=float))
        return outputs[-1]

    types = ["OBJ"] * case.objectives + ["PB"] * (len(case.formula(case.x0)) - case.objectives)
    keywords = {"DIMENSION": len(case.x0), "BB_OUTPUT_TYPE": " ".join(types), "MAX_BB_EVAL": budget}
    (_nomad if solver == "nomad" else _ours)(case, keywords, blackbox)
    rows = np.array(outputs[:budget])
    return rows[(rows[:, case.objectives :] <= 0).all(axis=1), : case.objectives]


def _ours(case: Case, keywords: dict[str, object], blackbox: Callable[[Vector], Vector]) -> None:
    kinds = ["RC"[i in case.categorical] for i in range(len(case.x0))]
    space = {"X0": case.x0, "LOWER_BOUND": case.lower, "UPPER_BOUND": case.upper}
    nomadpy.optimize(keywords | space | {"BB_INPUT_TYPE": kinds}, blackbox)


def _nomad(case: Case, keywords: dict[str, object], blackbox: Callable[[Vector], Vector]) -> None:
    lines = [f"{keyword} {value}" for keyword, value in keywords.items()]
    if case.objectives > 1:
        lines += ["DMULTIMADS_OPTIMIZATION yes", "DIRECTION_TYPE ORTHO 2N"]
    run_nomad(blackbox, case.x0, (case.lower, case.upper), case.categorical, lines)


def _pairs(cases: dict[str, Case], is_mixed: bool) -> Iterator[tuple[str, Matrix, Matrix]]:
    tasks = [(name, is_mixed, solver) for name in cases for solver in ("ours", "nomad")]
    with multiprocessing.Pool(maxtasksperchild=1) as pool:
        found = pool.starmap(_feasible_objectives, tasks, 1)
    return zip(cases, found[::2], found[1::2], strict=True)


def _hypervolumes(*fronts: Matrix) -> list[float]:
    """In the box of the joint front, with the reference a tenth of its size beyond it."""
    import moocore

    joint = moocore.filter_dominated(np.vstack(fronts))
    low, size = joint.min(axis=0), np.maximum(np.ptp(joint, axis=0), 1e-12)
    return [hypervolume((front - low) / size, np.full(len(low), 1.1)) for front in fronts]


def fronts(_: Path) -> Iterator[str]:
    wins = 0
    for name, *found in _pairs(TRADE_OFFS, is_mixed=False):
        ours, theirs = _hypervolumes(*map(np.asarray, found))
        wins += ours >= theirs - _TIE
        yield f"{name}: hypervolume {ours:.4f}, NOMAD {theirs:.4f}"
    yield f"At least as good on {wins} of {len(TRADE_OFFS)}"


def categories(_: Path) -> Iterator[str]:
    wins = 0
    for name, *found in _pairs(MIXED, is_mixed=True):
        ours, theirs = (np.min(values, initial=np.inf) for values in found)
        wins += bool(np.isfinite(ours) and ours - _TIE * abs(ours) <= theirs)
        yield f"{name}: f {ours:.7g}, NOMAD {theirs:.7g}"
    yield f"At least as good on {wins} of {len(MIXED)}"


MEASUREMENTS = [fronts, categories]

if __name__ == "__main__":
    report(MEASUREMENTS)
