"""Designs with hundreds of variables and constraints: `nomadpy bench large`."""

import multiprocessing
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from nomadpy.bench import large_cost, overhead
from nomadpy.bench.problems.large_designs import DESIGNS, slsqp_optimum
from nomadpy.bench.solvers import Solver
from nomadpy.bench.trial import Record, Trial
from nomadpy.text.errors import ParameterError

GROUPS = (2, 4, 8, 15)  # of n + 1 calls


def solve(name: str, seed: int) -> Record:
    instance = DESIGNS[name].make()
    trial = Trial(instance, seed, GROUPS[-1] * (len(instance.x0) + 1))
    Solver.named("default").solve(trial)
    return trial.record


def gap_cell(records: list[Record], groups: int, optimum: float) -> str:
    """The mean gap, or "none" if a run has no feasible point yet."""
    best = np.mean([each.best_within(groups * (each.dimension + 1)) for each in records])
    return f"{100 * (best - optimum) / abs(optimum):.2f}" if np.isfinite(best) else "none"


@dataclass(frozen=True)
class _Measurements:
    seeds: int
    only: str
    jobs: int
    beside: Path | None

    def _kept(self, names: list[str]) -> list[str]:
        return [name for name in names if re.search(self.only, name)]

    def gaps(self, _: Path) -> Iterator[str]:
        budgets = " / ".join(map(str, GROUPS))
        yield f"Best feasible f, percent above the optimum, mean of {self.seeds} seed(s)\n"
        yield f"| Problem | Optimum | After {budgets} groups | CPU a call |\n|---|---|---|---|"
        with multiprocessing.Pool(self.jobs, threadpool_limits, (1,)) as pool:
            for name in self._kept(list(DESIGNS)):
                records = pool.starmap(solve, [(name, seed) for seed in range(self.seeds)], 1)
                optimum = DESIGNS[name].optimum
                cells = " / ".join(gap_cell(records, groups, optimum) for groups in GROUPS)
                seconds = np.mean([each.solver_seconds / each.evaluations for each in records])
                yield f"| {name} | {optimum:.5g} | {cells} | {1000 * seconds:.1f} ms |"
        yield ""

    def cost(self, _: Path) -> Iterator[str]:
        for name in self._kept(list(large_cost.CASES)):
            yield from large_cost.lines(name, self.beside)

    def optima(self, _: Path) -> Iterator[str]:
        for name in self._kept(list(DESIGNS)):
            with threadpool_limits(1):
                found = slsqp_optimum(DESIGNS[name].make())
            yield f"{name}: SLSQP finds {found:.7g}; the table has {DESIGNS[name].optimum:.7g}"


def report(names: tuple[str, ...], seeds: int, only: str, jobs: int, beside: Path | None) -> None:
    if beside and not (beside / "nomadpy/__init__.py").is_file():
        raise ParameterError(f"--beside {beside}: no nomadpy/ there; give the top of a checkout")
    each = _Measurements(seeds, only, jobs, beside)
    overhead.report([each.gaps, each.cost, each.optima], names)
