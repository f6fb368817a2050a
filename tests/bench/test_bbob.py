"""The suites global, mixint and noise, and how they are scored."""

import numpy as np
import pytest

from nomadpy.bench import scores
from nomadpy.bench.problems import bbob
from nomadpy.bench.runner import Task
from nomadpy.bench.solvers import Solver
from nomadpy.bench.suites import SUITES, target_of, targets
from nomadpy.bench.trial import Record, Trial


def rows(text):
    lines = [line.split("|")[1:-1] for line in text.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line] for line in lines]


@pytest.mark.parametrize("instance", [1, 22])
def test_the_least_value_of_mixint_is_the_value_at_its_optimum(instance, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, target in targets("mixint", instance).items():
        bbob.mixed_integer_problem(name)._best_parameter("print")
        x = np.loadtxt("._bbob_problem_best_parameter.txt")
        problem = SUITES["mixint"](name)
        assert problem.truth(x)[0] == pytest.approx(target.best, abs=1e-6), name
        assert problem.is_feasible(problem.x0, np.zeros(0)) and len(problem.integers) == 0.8 * len(
            x
        )


def test_half_of_the_functions_have_many_minima_and_each_has_noise_of_its_own():
    assert sum(map(bbob.has_many_minima, targets("global"))) == len(targets("global")) / 2 == 24
    trials = [Trial(SUITES["noise"](name), seed=0) for name in targets("noise")]
    noise = [each(each.instance.x0) - each.instance.truth(each.instance.x0) for each in trials]
    assert 0.6 < np.std(noise) < 1.4


def test_cells_count_targets_and_noise_is_scored_at_the_reported_point():
    solver, results = Solver("s", "1", ()), {}
    least = target_of("global", "f01-n3-i1").best
    steps = [(100, least + 1.1), (101, least + 0.011)]  # 10 targets, then 20
    results[Task(solver, "global", "f01-n3-i1", 0)] = Record(3, 400, 0.0, steps)
    for seed, (offset, error) in enumerate([(-3, 1.0), (-1, 1.0), (2, 1.5), (-0.5, None)]):
        trial = Trial(SUITES["noise"]("f01-n4-i1"), seed)
        optimum = np.array(bbob._function("f01-n4-i1").best_parameter())
        trial(optimum)
        trial.report(optimum + 0.55, least + 1.21 + offset, error)  # 5 of 11 targets
        results[Task(solver, "noise", "f01-n4-i1", seed)] = trial.record
    shown = rows("\n".join(scores.tables(results)))
    assert ["global, one minimum", "48 / 95"] in shown
    assert ["noise, one minimum", "45"] in shown
    assert ["noise", "-0.75 / 1.50 / 50"] in shown


@pytest.mark.slow
def test_the_noise_suite_scores_the_estimate_and_its_interval(folder):
    command = ["bench", "default", "lucky=NOISY no", "--suite", "noise", "--only", "f01"]
    shown = rows(folder.cli(*command, "--seeds", "1").stdout)
    honest, lucky = (cell.split(" / ") for cell in shown[5][1:])
    assert shown[2][0] == "noise, one minimum" and int(shown[2][1]) > 50
    assert float(honest[1]) < 1 and honest[2] in ("0", "100")
    assert float(lucky[0]) < -1 and lucky[2] == "-"


def test_bench_runs_another_instance_and_each_peer_on_its_own_suites(folder):
    command = ["bench", "short=MAX_BB_EVAL 40", "dual-annealing", "--seeds", "1", "--instance", "2"]
    command += ["--suite", "global", "--suite", "mixint", "--only", "f01-n[35]|f15-n3"]
    shown = rows(folder.cli(*command).stdout)
    assert shown[2] == ["global, one minimum", "100 / 100", "100 / 100"]
    assert shown[3][0] == "global, many minima" and shown[3][1] != "100 / 100"
    assert shown[4][0] == "mixint, one minimum" and shown[4][1] and not shown[4][2]
    stored = {path.name for path in (folder / "bench-results").rglob("*.json")}
    assert stored == {"f01-n3-i2.0.json", "f15-n3-i2.0.json", "f01-n5-i2.0.json"}
