"""The papers' experiments: `python -m nomadpy.bench.papers`. docs/papers.md reads the results."""

import multiprocessing
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import nomadpy
from nomadpy.bench import runner, scores
from nomadpy.bench.overhead import report
from nomadpy.bench.problems import cutest
from nomadpy.bench.problems.rugged import many_minima
from nomadpy.bench.solvers import CONFIGURATIONS, Solver
from nomadpy.bench.suites import GROUPS

_STORE = Path("bench-results")
_PLAIN = CONFIGURATIONS["plain"]
_NO_MODELS = "DISABLE MODELS; NM_SEARCH no; RESTARTS no"
_ORDERINGS = {
    "complete": "EVAL_OPPORTUNISTIC no",
    "lexicographic": "EVAL_QUEUE_SORT LEXICOGRAPHICAL",
    "random": "EVAL_QUEUE_SORT RANDOM",
    "last-success": "EVAL_QUEUE_SORT DIR_LAST_SUCCESS",
    "model": "EVAL_QUEUE_SORT QUADRATIC_MODEL",
    "omniscient": "EVAL_QUEUE_SORT OMNISCIENT",
    "negative": "EVAL_QUEUE_SORT NEGATIVE_OMNISCIENT",
}
_CONVERTERS = ("SVD_BN", "BN", "SVD", "QR", "PROJECTION")
_LINEAR_PROBLEMS = "HS48 HS49 HS51 HS53 HS112 HS119 DALLASS LOADBAL AVION2 PRODPL0".split()


def _table(solvers: Sequence[str], suites: Sequence[str], only: str = "") -> str:
    tasks = runner.plan(list(map(Solver.named, solvers)), suites, 1, only)
    return (
        scores.table(runner.run_all(tasks, _STORE, os.cpu_count() or 1), scores.solved_cell) + "\n"
    )


def anisotropy(_: Path) -> Iterator[str]:
    common = f"{_NO_MODELS}; MESH_TYPE XMESH; DIRECTION_TYPE ORTHO 2N; ANISOTROPIC_MESH"
    yield _table(
        [f"anisotropic={common} yes", f"isotropic={common} no"], [*GROUPS["mw"], "mw-stochastic"]
    )


def orderings(_: Path) -> Iterator[str]:
    methods = {name: f"ALGORITHM {name}" for name in ("CS", "GPS", "GSS")}
    methods["MADS"] = f"{_PLAIN}; DIRECTION_TYPE ORTHO 2N"
    for name, method in methods.items():
        solvers = [f"{label}={method}; {line}" for label, line in _ORDERINGS.items()]
        yield f"{name}\n{_table(solvers, ['mw-smooth'], only='[13579]$')}"


def implicit_filtering(_: Path) -> Iterator[str]:
    kinds = ("COMPLETE", "PURE", "DELAYED")
    solvers = [f"{kind}=ALGORITHM IMFIL; IMFIL_OPPORTUNISM {kind}" for kind in kinds]
    yield _table(solvers, ["mw-smooth", "mw-noisy"])


def orthomads(_: Path) -> Iterator[str]:
    kinds = {"OrthoMADS": "ORTHO HALTON", "LTMADS": "LT 2N", "GPS": "GPS 2N STATIC"}
    solvers = [f"{name}={_NO_MODELS}; DIRECTION_TYPE {kind}" for name, kind in kinds.items()]
    yield _table(solvers, ["mw-smooth", "mw-nonsmooth", "inequality"])


def _solve_many_minima(vns: bool, seed: int) -> float:
    keywords: dict[str, object] = {
        "DIMENSION": 2,
        "X0": 3,
        "LOWER_BOUND": -5,
        "UPPER_BOUND": 5,
        "SEED": seed,
    }
    keywords |= {"DISABLE": "MODELS", "NM_SEARCH": False, "DIRECTION_TYPE": "LT 2N"}
    keywords |= {"VNS_MADS_SEARCH": vns, "MAX_BB_EVAL": 10_000}
    return nomadpy.optimize(keywords, many_minima).f


def vns(_: Path) -> Iterator[str]:
    with multiprocessing.Pool() as pool:
        for is_on in (False, True):
            best = np.array(pool.starmap(_solve_many_minima, [(is_on, seed) for seed in range(30)]))
            yield f"VNS {is_on}: mean {best.mean():.3f}, best {best.min():.3f}"


def _gains(name: str, seed: int) -> list[float]:
    """How far each converter lowers f from the same start, in 100(n+1) evaluations."""
    keywords, function = cutest.with_known_linear_constraints(name)
    keywords |= {"DISABLE": "MODELS", "NM_SEARCH": False, "SEED": seed}
    results = [
        nomadpy.optimize(keywords | {"LINEAR_CONVERTER": each}, function) for each in _CONVERTERS
    ]
    return [each.history[0].f - each.f if each.feasible else -np.inf for each in results]


def converters(_: Path) -> Iterator[str]:
    cases = [(name, seed) for name in _LINEAR_PROBLEMS for seed in range(3 if "HS" in name else 1)]
    with multiprocessing.Pool() as pool:
        gains = np.array(pool.starmap(_gains, cases[::-1], 1))[::-1]
    best = gains.max(axis=1, keepdims=True)
    solved = np.isfinite(gains) & (gains >= best - 0.01 * np.abs(best))
    by_problem = [
        solved[[name == each for each, _ in cases]].mean(axis=0) for name in _LINEAR_PROBLEMS
    ]
    overall = np.mean(by_problem, axis=0)
    for name, shares in [*zip(_LINEAR_PROBLEMS, by_problem, strict=True), ("All", overall)]:
        cells = (f"{each} {share:.0%}" for each, share in zip(_CONVERTERS, shares, strict=True))
        yield f"{name}, within 1% of the best gain: {', '.join(cells)}"


def trust_regions(_: Path) -> Iterator[str]:
    yield _table(
        ["PBTR=ALGORITHM PBTR", "DFTRL=ALGORITHM DFTRL", "cobyla"], ["inequality", "equality"]
    )
    variants = (
        "PBTR_BARRIER_UPDATE ORIGINAL",
        "PBTR_SAMPLE_SETS QUAD_LIN",
        "PBTR_SAMPLE_SETS LIN_LIN",
    )
    yield _table([f"{line.split()[1]}=ALGORITHM PBTR; {line}" for line in variants], ["inequality"])
    yield _table(["DFTR=ALGORITHM DFTR", "NM=ALGORITHM NM"], GROUPS["mw"])


MEASUREMENTS = [
    vns,
    anisotropy,
    orthomads,
    orderings,
    implicit_filtering,
    trust_regions,
    converters,
]

if __name__ == "__main__":
    report(MEASUREMENTS)
