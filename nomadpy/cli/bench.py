"""`nomadpy bench`."""

import importlib.util
import os
import re
from pathlib import Path

import click

from nomadpy.text.errors import ParameterError

_MEASUREMENTS = (
    *("overhead", "parallel", "cluster", "statements"),
    *("fits", "nist", "trade-offs", "papers", "reading"),
)


@click.command()
@click.argument("solvers", nargs=-1)
@click.option(
    "--suite", "suites", multiple=True, help="A suite, or standard, mw, sim, bbob or all."
)
@click.option("--seeds", type=click.IntRange(1), default=3, show_default=True)
@click.option("--only", default="", metavar="REGEX", help="Keep the instances whose name matches.")
@click.option(
    "--instance",
    "instances",
    type=click.IntRange(1, 100_000),
    multiple=True,
    default=[1],
    show_default=True,
    help="Which BBOB instance global, mixint and noise use. Several are pooled.",
)
@click.option(
    "--jobs", type=click.IntRange(1), default=os.cpu_count() or 1, show_default="all cores"
)
@click.option(
    "--store", type=Path, default="bench-results", show_default=True, help="Finished runs."
)
@click.option("--plots", type=Path, metavar="FOLDER", help="Draw profiles and convergence here.")
@click.option(
    "--beside", type=Path, metavar="FOLDER", help="Another checkout, for `large cost` to compare."
)
def bench(
    solvers: tuple[str, ...],
    suites: tuple[str, ...],
    seeds: int,
    only: str,
    instances: tuple[int, ...],
    jobs: int,
    store: Path,
    plots: Path | None,
    beside: Path | None,
) -> None:
    """Compare SOLVERS on benchmark suites (default: the five standard ones).

    A solver is a named configuration (default, plain, ...), one of your own
    ("NAME=KEYWORD value; KEYWORD value"), or a peer (nomad, cobyqa, cobyla, bobyqa, nelder-mead,
    cma; for global, mixint and noise also pybads, lq-cma, dual-annealing, tpe, py-bobyqa). With
    none, the default and every installed peer run.

    In place of solvers, one of overhead, parallel, cluster, statements, fits, nist, trade-offs,
    papers, reading and large runs those measurements: all of them, or the ones named after it.
    Of these, large heeds --seeds, --only and --jobs.
    """
    try:
        re.compile(only)
    except re.error as error:
        raise ParameterError(f"--only {only}: {error}; give a regular expression") from None
    if solvers[:1] == ("large",):
        from nomadpy.bench import large
        from nomadpy.bench.problems.large_designs import DESIGNS

        if any(name.isupper() and re.search(only, name) for name in DESIGNS):
            _require("optiprofiler", "the CUTEst problems")
        return large.report(solvers[1:], seeds, only, jobs, beside)
    if solvers and solvers[0] in _MEASUREMENTS:
        module = importlib.import_module(f"nomadpy.bench.{solvers[0].replace('-', '_')}")
        return module.report(module.MEASUREMENTS, solvers[1:])
    from nomadpy.bench import runner, scores
    from nomadpy.bench.solvers import Solver, installed_peers

    chosen = _suite_names(suites or ("standard",))
    if plots:
        _require("matplotlib", "--plots")
    if {"inequality", "equality"} & set(chosen):
        _require("optiprofiler", "the inequality and equality suites")
    if {"global", "mixint", "noise"} & set(chosen):
        _require("cocoex", "the global, mixint and noise suites")
    entrants = [Solver.named(text) for text in solvers or ("default", *installed_peers())]
    tasks = runner.plan(entrants, chosen, seeds, only, instances)
    if not tasks:
        raise ParameterError("nothing to run; widen --only, or choose a solver that fits the suite")
    results = runner.run_all(tasks, store, jobs)
    click.echo("\n\n".join(scores.tables(results)))
    if plots:
        from nomadpy.bench.plots import draw_all

        draw_all(results, plots)
        click.echo(f"\nPlots are in {plots}")


def _suite_names(words: tuple[str, ...]) -> list[str]:
    from nomadpy.bench.suites import GROUPS, SUITES

    names = [name for word in words for name in GROUPS.get(word, [word])]
    if unknown := [name for name in names if name not in SUITES]:
        raise ParameterError(f"unknown suite {unknown[0]}; use {', '.join([*GROUPS, *SUITES])}")
    return list(dict.fromkeys(names))


def _require(module: str, purpose: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise ParameterError(f'{module} is needed for {purpose}; run: pip install ".[bench]"')
