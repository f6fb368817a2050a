"""The benchmark instrument."""

import csv

import numpy as np
import pytest
from support import ROOT

from nomadpy.bench.instance import Instance
from nomadpy.bench.solvers import Solver, parameters_for
from nomadpy.bench.suites import GROUPS, SUITES, targets
from nomadpy.bench.trial import BudgetSpent, Trial
from nomadpy.run import runner


def test_more_wild_functions_match_the_published_values():
    rows = list(csv.DictReader((ROOT / "tests/fixtures/more_wild_values.csv").read_text().split()))
    assert len(rows) == 3 * 53
    for row in rows:
        instance = SUITES[row["suite"]](row["instance"])
        shift = 0.1 * np.arange(1, len(instance.x0) + 1) / len(instance.x0)
        values = [instance.truth(x)[0] for x in (instance.x0, instance.x0 + shift)]
        assert values == pytest.approx([float(row["at_x0"]), float(row["at_shifted_x0"])], 1e-9), (
            row
        )


@pytest.mark.parametrize("suite", GROUPS["sim"])
def test_simulator_suites_start_where_they_say(suite):
    for name, target in targets(suite).items():
        trial = Trial(SUITES[suite](name), seed=0)
        assert np.isfinite(trial(trial.instance.x0)).all()
        if suite == "sim-infeasible":
            assert not trial.record.improvements, name
        else:
            assert trial.record.improvements == [(1, pytest.approx(target.best + target.scale))], (
                name
            )


def test_noise_is_seen_but_not_scored_and_the_budget_holds():
    trial = Trial(SUITES["mw-stochastic"]("MW07"), seed=0, budget=2)
    first, second = (trial(trial.instance.x0)[0] for _ in range(2))
    assert first != second and first == pytest.approx(24.2, rel=3e-3)
    assert trial.record.improvements == [(1, pytest.approx(24.2, rel=1e-12))]
    with pytest.raises(BudgetSpent):
        trial(trial.instance.x0)


def test_bench_prints_a_table_keeps_its_runs_and_draws(folder):
    command = ["bench", "default", "short=MAX_BB_EVAL 5", "nelder-mead", "--seeds", "1"]
    command += ["--suite", "mw-smooth", "--only", "MW07|MW13"]
    shown = folder.cli(*command, "--plots", "plots").stdout
    cells = [cell.strip() for cell in shown.splitlines()[4].split("|")]
    assert cells[1] == "mw-smooth" and cells[2].endswith("100 / 100") and cells[3] == "0 / 0 / 0"
    assert len(list((folder / "plots").glob("*.png"))) == 3
    stamps = {path: path.stat().st_mtime_ns for path in (folder / "bench-results").rglob("*.json")}
    assert folder.cli(*command).stdout in shown and len(stamps) == 6
    assert stamps == {path: path.stat().st_mtime_ns for path in stamps}


def test_bench_mistakes(folder):
    assert "unknown suite" in folder.cli("bench", "--suite", "nope", status=2).stderr
    assert "unknown solver" in folder.cli("bench", "nope", "--suite", "mw", status=2).stderr


def test_the_other_measurements_are_reached_through_bench(folder):
    for group, name in {"overhead": "journalling", "trade-offs": "fronts", "papers": "vns"}.items():
        assert name in folder.cli("bench", group, "nope", status=2).stderr
    assert "psd_mads_on_g2" in folder.cli("bench", "parallel", "nope", status=2).stderr


def test_an_ablation_leaves_out_one_move():
    def origins(name):
        trial = Trial(Instance.unbounded(lambda x: x @ x, np.ones(2)), seed=0, budget=150)
        _, progress, _ = runner.run(parameters_for(trial, Solver.named(name).lines), trial)
        return {each.origin for each in progress.history}

    assert "trend" in origins("default") - origins("no-trend")
