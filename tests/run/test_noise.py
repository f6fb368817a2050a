"""NOISY yes, as a user meets it."""

import csv
import json
import shutil

import numpy as np
import pytest
from support import BASE, BOWL, solve

import nomadpy

# The bowl, with uniform noise of deviation 0.29 from the call's seed.
NOISY_BOWL = """echo "$NOMADPY_SEED $(cat "$1")" >> calls.log
awk '{ srand(ENVIRON["NOMADPY_SEED"] + 0); print ($1 - 1)^2 + ($2 - 2)^2 + rand() - 0.5 }' "$1" """
MODEL = """
import random

def model(a, b, seed):
    rng = random.Random(seed)
    gain = 10 - (a - 1)**2 - (b - 2)**2
    return {"gain": gain + rng.gauss(0, 0.2), "load": a + b + rng.gauss(0, 0.1)}
"""
STATED = """
VARIABLE a FROM -5 TO 5 START 0
VARIABLE b FROM -5 TO 5 START 0
BB_FUNCTION model.py:model
MAXIMIZE gain
CONSTRAINT load <= 2
"""


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] - 2) ** 2


def noisy_bowl(x, seed):
    return bowl(x) + np.random.default_rng(seed).normal(0, 0.3)


def calls(folder):
    return [(line.split()[0], tuple(line.split()[1:])) for line in folder.lines("calls.log")]


def test_the_answer_is_a_mean_of_repeats_with_other_seeds(folder):
    files = "SOLUTION_FILE sol.txt\nHISTORY_FILE history.txt\nCACHE_FILE cache.txt\n"
    done = folder.run(f"NOISY yes\nMAX_BB_EVAL 100\n{files}", NOISY_BOWL)
    report, history = folder.report(), np.loadtxt(folder / "history.0.txt")
    seeds, points = zip(*calls(folder), strict=True)
    assert len(set(seeds)) == 100 > len(set(points))
    draws = history[(history[:, :2] == report["x"]).all(axis=1), 2]
    assert report["repeats"] >= 8
    assert report["f"] == pytest.approx(draws[-report["repeats"] :].mean())
    assert report["f"] > history[:, 2].min() + 0.1
    assert bowl(report["x"]) < 0.1
    assert abs(report["f"] - bowl(report["x"])) < 3.5 * report["standard_error"] < 0.6
    assert report["interval"][0] < report["f"] < report["interval"][1]
    assert np.loadtxt(folder / "sol.0.txt") == pytest.approx([*report["x"], report["f"]])
    assert f"Standard error of f:          {report['standard_error']:.3g}" in done.stdout
    assert len(folder.lines("cache.txt")) == 2 + len(set(points))
    status = json.loads(folder.cli("status", "p.txt", "--json").stdout)
    assert (status["f"], status["standard_error"]) == (report["f"], report["standard_error"])
    folder.cli("export", "p.txt", "-o", "calls.csv")
    assert len(list(csv.DictReader(folder.lines("calls.csv")))) == 100


@pytest.mark.parametrize("workers", ["", "NB_THREADS_PARALLEL_EVAL 4\n"])
@pytest.mark.slow
def test_a_resumed_run_repeats_no_call(folder, workers):
    folder.run(f"NOISY yes\nMAX_BB_EVAL 45\n{workers}", NOISY_BOWL)
    done = folder.cli("run", "p.txt", "--resume", "--set", "MAX_BB_EVAL 80")
    resumed = calls(folder)
    assert "diverges" not in done.stderr
    assert len(resumed) == len({seed for seed, _ in resumed}) == 80
    if not workers:
        (folder / "calls.log").unlink()
        folder.cli("run", "p.txt", "--set", "MAX_BB_EVAL 80", "--set", "JOURNAL_FILE other")
        assert calls(folder) == resumed


@pytest.mark.slow
def test_a_run_without_the_keyword_names_it_and_can_go_on_with_it(folder):
    unseeded = NOISY_BOWL.replace('ENVIRON["NOMADPY_SEED"]', '7919 * ENVIRON["NOMADPY_TAG"]')
    # With about half of the seeds, the resumed run ends before its first confirmation.
    done = folder.run("MAX_BB_EVAL 150\nSEED 2\n", unseeded)
    assert done.stdout.count("look noisy") == 1 and "NOISY yes" in done.stdout
    assert len({point for _, point in calls(folder)}) == 150
    lucky = folder.report("p.2.report.yaml")["f"]
    done = folder.cli("run", "p.txt", "--resume", "--set", "NOISY yes", "--set", "MAX_BB_EVAL 220")
    report = folder.report("p.2.report.yaml")
    assert "NOISY changed" in done.stderr and "150 of its 150 calls still apply" in done.stderr
    assert len(calls(folder)) == report["evaluations"] == 220
    assert report["repeats"] >= 8 and report["f"] > lucky
    assert abs(report["f"] - bowl(report["x"])) < 3 * report["standard_error"]


def test_six_printed_digits_do_not_look_noisy(folder):
    kinked = """awk '{ print 100 + sqrt(($1 - 1)^2) + 30 * ($2 - 2)^2 }' "$1" """
    assert "noisy" not in folder.run("MAX_BB_EVAL 150\n", kinked).stdout


@pytest.mark.parametrize(
    ("blackbox", "verdict"), [(NOISY_BOWL, "so set NOISY yes"), (BOWL, "NOISY is not needed")]
)
def test_check_tells_whether_the_keyword_is_needed(folder, blackbox, verdict):
    folder.problem("", blackbox)
    assert verdict in folder.cli("check", "p.txt", "--repeat", 5).stdout
    assert len(set(calls(folder))) == 5 * (blackbox is NOISY_BOWL)


def test_a_stated_problem_keeps_its_constraint_with_confidence(folder):
    folder.write("model.py", MODEL)
    folder.write("p.txt", STATED + "NOISY yes\nNOISY_CONFIDENCE 0.99\nMAX_BB_EVAL 150\n")
    done = folder.cli("run", "p.txt")
    report = folder.report()
    assert "each holds with 99% confidence" in done.stdout and "(standard error)" in done.stdout
    assert report["feasible"] and 1.7 < sum(report["x"]) < 2.02  # one run in 100 may be past 2
    assert report["f"] == pytest.approx(10 - bowl(report["x"]), abs=0.25)
    assert report["named_outputs"]["gain"] == pytest.approx(report["f"])
    folder.cli("plot", "p.txt", "-o", "p.html")
    assert "95% interval" in (folder / "p.html").read_text()


@pytest.mark.slow
def test_the_true_constraint_holds_about_as_often_as_stated():
    def model(x):
        return bowl(x) + rng.normal(0, 0.2), x.sum() - 2 + rng.normal(0, 0.1)

    rng, keywords = np.random.default_rng(0), {"BB_OUTPUT_TYPE": "OBJ PB", "MAX_BB_EVAL": 150}
    keywords |= {"NOISY": True, "NOISY_CONFIDENCE": 0.99, "LOWER_BOUND": -5, "UPPER_BOUND": 5}
    loads = [solve(model, [0, 0], SEED=seed, **keywords).x.sum() for seed in range(20)]
    assert sum(load > 2 for load in loads) <= 2 and min(loads) > 1.7


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_a_matlab_function_gets_its_seed(folder):
    folder.write("model.m", "function f = model(a, seed)\n  f = a + mod(seed, 1000);\nend\n")
    folder.write("p.txt", "VARIABLE a FROM 0 TO 1\nBB_FUNCTION model.m\nMINIMIZE f\n")
    assert "so set NOISY yes" in folder.cli("check", "p.txt", "--repeat", 3).stdout


def test_the_kept_folder_is_of_a_call_at_the_answer(folder):
    folder.write("case/in.template", "{{x0}} {{x1}} {{seed}}\n")
    blackbox = "awk '{ srand($3 + 0); print ($1 - 1)^2 + ($2 - 2)^2 + rand() }' in"
    deck = "BB_WORKDIR case\nBB_INPUT_TEMPLATE case/in.template\nBB_INPUT_MODE NONE\n"
    folder.run(f"NOISY yes\nMAX_BB_EVAL 70\n{deck}", blackbox)
    assert np.loadtxt(folder / "p.0.best/in")[:2].tolist() == folder.report()["x"]


def test_each_line_of_a_block_has_its_own_seed(folder):
    blackbox = """cat "$1" >> calls.log
    awk '{ srand($1 + 0); print ($2 - 1)^2 + ($3 - 2)^2 + rand() }' "$1" """
    lines = "NOISY yes\nMAX_BB_EVAL 120\nBB_MAX_BLOCK_SIZE 6\nBB_INPUT_INCLUDE_SEED yes\n"
    folder.run(lines, blackbox)
    assert len({seed for seed, _ in calls(folder)}) == 120
    assert bowl(folder.report()["x"]) < 0.29


def test_ask_and_tell_in_any_order_and_from_several_sessions(folder):
    path = folder.problem("NOISY yes\nMAX_BB_EVAL 120\n")
    session, out, told = nomadpy.AskTell(path), {}, 0
    while out := out | session.ask(5 - len(out)):
        for tag in sorted(out, reverse=told % 2 == 0)[:2]:
            session.tell(tag, noisy_bowl(out.pop(tag), tag))
            told += 1
        told += 1
    result, replayed = session.result(), nomadpy.AskTell(path).result()
    assert result.evaluations == 120 and bowl(result.x) < 0.15
    assert (replayed.f, replayed.standard_error) == (result.f, result.standard_error)
    assert folder.report()["f"] == result.f
    assert "afresh" not in (folder / "p.0.journal").read_text()


def test_a_lucky_draw_does_not_reach_the_target():
    keywords = {"NOISY": True, "MAX_BB_EVAL": 150}
    result = solve(noisy_bowl, [0, 0], F_TARGET=-0.2, **keywords)
    assert result.evaluations == 150 and min(call.f for call in result.history) < -0.2
    result = solve(noisy_bowl, [0, 0], F_TARGET=0.5, **keywords)
    assert "F_TARGET" in result.stop_reason and bowl(result.x) < 0.5


def test_minimize_takes_the_option_and_ends_by_itself():
    rng = np.random.default_rng(1)
    result = nomadpy.minimize(
        lambda x: bowl(x) + rng.normal(0, 0.3), [0, 0], options={"noisy": True}
    )
    assert result.success and bowl(result.x) < 0.1
    assert abs(result.fun - bowl(result.x)) < 3.5 * result.standard_error


@pytest.mark.parametrize("line", ["ROBUST_MADS yes", "EVAL_USE_CACHE no"])
def test_nomads_keywords_mean_noisy(folder, line):
    done = folder.run(f"{line}\nMAX_BB_EVAL 5\n", NOISY_BOWL)
    assert f"{line} is taken as NOISY yes" in done.stderr
    assert folder.report()["standard_error"] > 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ALGORITHM NM", "cannot run NM"),
        ("BB_OUTPUT_TYPE OBJ OBJ", "takes one objective"),
        ("LH_EVAL 10", "use LH_SEARCH"),
        ("NOISY_CONFIDENCE 95", "NOISY_CONFIDENCE"),
    ],
)
def test_what_does_not_go_with_noise_is_refused(folder, line, message):
    folder.problem(f"NOISY yes\n{line}\n", base=BASE)
    assert message in folder.cli("check", "p.txt", status=2).stderr
