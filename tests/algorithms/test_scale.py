"""Starts, bounds and outputs that mislead about the scale, and equalities as people spell them."""

import resource

import numpy as np
import pytest
from support import BASE, NO_SEARCHES, points_of, solve

import nomadpy
from nomadpy import RunError

METHODS = [{}, NO_SEARCHES, *({"ALGORITHM": name} for name in ("CS", "NM", "DFTR", "IMFIL"))]


def f(x):
    return (x[0] - 2) ** 2 + (x[1] + 5) ** 2


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize(
    ("start", "keywords"),
    [
        ([1e-12, 1e-12], {}),
        ([1e-19, 3], {}),
        ([1e15, -1e15], {}),
        ([1, 1], {"LOWER_BOUND": -1e15, "UPPER_BOUND": 1e15}),
        ([1, 1], {"LOWER_BOUND": -1e20, "UPPER_BOUND": 1e30}),
        ([1, 1], {"INITIAL_FRAME_SIZE": 1e18}),
    ],
)
@pytest.mark.slow
def test_convergence_is_claimed_at_the_optimum(method, start, keywords):
    result = solve(f, start, **method, **keywords)
    assert result.f < 1e-10 and "precision reached" in result.stop_reason


def test_minimize_from_next_to_zero():
    result = nomadpy.minimize(f, [1e-12, 1e-12])
    assert result.success and result.fun < 1e-15


@pytest.mark.parametrize("workers", [4, 40])
def test_workers_learn_the_scale_too(workers):
    keywords = {"NB_THREADS_PARALLEL_EVAL": workers, "ASYNCHRONOUS": False, "F_TARGET": 1e-8}
    assert solve(f, [1e-12, 1e9], MAX_BB_EVAL=20 * workers + 40, **keywords).f <= 1e-8


def test_six_digits_and_noise_do_not_hide_a_short_step():
    assert solve(lambda x: float(f"{f(x):.6g}"), [1e-7, 1e-5], MAX_BB_EVAL=40).f < 1e-6
    rng = np.random.default_rng(0)
    noisy = solve(lambda x: f(x) + 1e-3 * rng.standard_normal(), [1e-9, 1e-9], MAX_BB_EVAL=300)
    assert f(noisy.x) < 0.01


def test_a_start_at_the_optimum_still_looks_for_other_minima():
    def two_wells(x):
        return min(1 + (x[0] - 1) ** 2 + (x[1] - 1) ** 2, (x[0] + 1) ** 2 + (x[1] + 1) ** 2)

    assert solve(two_wells, [1 + 1e-7, 1], LOWER_BOUND=-4, UPPER_BOUND=4, MAX_BB_EVAL=500).f < 0.1


def test_a_start_at_the_minimum_of_one_axis_keeps_its_steps():
    def outputs(x):
        return x[0] ** 2 + (x[1] - 3) ** 2, 2 - x[0] - x[1] / 4

    result = solve(outputs, [0, 1], BB_OUTPUT_TYPE="OBJ PB", MAX_BB_EVAL=20)
    assert result.feasible and result.f == pytest.approx(25 / 17, rel=1e-3)


def test_a_corrected_size_of_the_users_is_announced(caplog):
    solve(f, [1, 1], INITIAL_FRAME_SIZE=1e-12, MAX_BB_EVAL=30)
    assert "INITIAL_FRAME_SIZE does not suit x0 and others" in caplog.text


@pytest.mark.parametrize("lines", ["", "MAX_BB_EVAL 200", "ALGORITHM CS", "LOG_SCALE c"])
def test_variables_without_effect_are_named(folder, lines):
    base = "DIMENSION 3\nVARIABLE_NAMES a b c\nX0 * 1\nLOWER_BOUND 2 0.1\nBB_EXE bb.sh\n"
    done = folder.run(lines, """awk '{ printf "%.17g\\n", ($2 - 2)^2 + 1 }' "$1" """, base)
    assert "Note: a, c had no effect" in done.stdout
    assert folder.report()["without_effect"] == ["a", "c"] and folder.report()["f"] < 1 + 1e-12


def test_a_variable_that_matters_only_later_is_not_named(caplog):
    result = solve(lambda x: (x[0] - 1) ** 2 + x[0] ** 2 * (x[1] - 3) ** 2, [0, 1])
    assert result.f < 1e-12 and "no effect" not in caplog.text


def test_a_category_without_effect_is_named(caplog):
    solve(lambda x: (x[0] - 1) ** 2, [0, 0], CHOICES="1 red green")
    assert "x1 had no effect" in caplog.text


@pytest.mark.parametrize("kind", ["PB", "EB"])
@pytest.mark.parametrize(
    "pair",
    [
        lambda a, b: (a - b, b - a),
        lambda a, b: (a - b, 1000 * (1 - a / b)),
        lambda a, b: (a / b - 1, b / a - 1),
    ],
    ids=["opposite", "multiple", "ratios"],
)
def test_an_equality_spelled_as_two_outputs(pair, kind, caplog):
    keywords = {"BB_OUTPUT_TYPE": f"OBJ {kind} {kind}", "MAX_BB_EVAL": 200}
    result = solve(lambda x: (x[0] + x[1], *pair(x @ x, 3)), [0.3, 1.1], **keywords)
    assert result.feasible and result.f == pytest.approx(-np.sqrt(6), abs=1e-6)
    assert abs(result.x @ result.x - 3) < 1e-7 and "outputs 2 and 3" in caplog.text


def test_outputs_that_only_seem_opposed_at_first():
    def outputs(x):
        return f(x), x[0] - 1, 1 - x[0] - max(-x[1] - 2, 0)

    result = solve(lambda x: outputs(x * [-1, 1]), [0.4, 0.5], BB_OUTPUT_TYPE="OBJ PB PB")
    assert result.f == pytest.approx(1, abs=1e-6) and max(outputs(result.x * [-1, 1])[1:]) <= 0


def test_status_and_resuming_know_of_the_equality(folder):
    circle = (
        """awk '{ c = $1^2 + $2^2 - 3; printf "%.17g %.17g %.17g\\n", $1 + $2, c, -c }' "$1" """
    )
    folder.run("BB_OUTPUT_TYPE OBJ PB PB\nMAX_BB_EVAL 20", circle)
    done = folder.cli("p.txt", "--resume", "--set", "MAX_BB_EVAL 60")
    assert "diverges" not in done.stderr and folder.report()["feasible"]
    assert f"{folder.report()['f']} (feasible)" in folder.cli("status", "p.txt").stdout


def test_an_equality_in_pascals_is_offered_a_tolerance_of_its_own(folder):
    script = """awk '{ p = sprintf("%.10g", 1e7 * ($1^2 + $2^2)) - 12345678.123456
        printf "%.17g %.17g %.17g\\n", $1 + $2, $1 - $2, p }' "$1" """
    done = folder.run("BB_OUTPUT_TYPE OBJ EQPB EQPB\nMAX_BB_EVAL 60", script)
    offer = done.stdout.split("if that is near enough, set ")[1].split(" and use --resume")[0]
    assert not folder.report()["feasible"] and offer.split()[:2] == ["EQUALITY_TOLERANCE", "1e-08"]
    folder.cli("p.txt", "--resume", "--set", offer)
    assert folder.report()["feasible"]
    assert abs(folder.report()["f"]) == pytest.approx(np.sqrt(2 * 1.2345678), rel=1e-6)


def test_a_tolerance_that_rules_nothing_out_is_pointed_at(caplog):
    solve(lambda x: (f(x), 1e-12 * x[0]), [1, 1], BB_OUTPUT_TYPE="OBJ EQPB", MAX_BB_EVAL=20)
    assert "output 2 was within EQUALITY_TOLERANCE at every call" in caplog.text


@pytest.mark.parametrize("seed", range(4))
def test_nan_at_the_start_is_no_end(seed, caplog):
    keywords = {"LOWER_BOUND": -6, "UPPER_BOUND": 6, "MAX_BB_EVAL": 150, "SEED": seed}
    result = solve(lambda x: f(x) if x[0] > 0 and x[1] < -2 else np.nan, [-4, 4], **keywords)
    assert result.f < 1e-8 and "NaN at X0" in caplog.text


def test_the_search_for_a_start_is_bounded(folder):
    calls = []
    with pytest.raises(RunError, match="no starting point"):
        solve(lambda x: calls.append(x) or np.nan, [1, 1])
    assert 30 < len(calls) < 70
    folder.run("", "echo call >> calls.log; exit 3", status=1)
    assert len(folder.lines("calls.log")) == 1


def test_runs_with_other_seeds_part_right_after_the_start():
    runs = [points_of(solve(f, [1, 1], SEED=seed, MAX_BB_EVAL=10)) for seed in range(6)]
    assert len({x.tobytes() for run in runs for x in run[1:5]}) == 4 * len(runs)


def test_the_surrogate_is_used_by_the_default_method(folder):
    folder.script(
        """echo call >> cheap.log; awk '{ print ($1 - 1.1)^2 + ($2 - 2)^2 }' "$1" """, "s.sh"
    )
    folder.run("SURROGATE_EXE s.sh\nEVAL_QUEUE_SORT SURROGATE\nMAX_BB_EVAL 4")
    assert folder.report()["surrogate_calls"] == len(folder.lines("cheap.log")) > 0
    assert folder.report()["searches"]["surrogate search"]["gain"] > 0


def test_settings_that_never_came_into_play_say_so(folder):
    lines = "DIRECTION_TYPE ORTHO 2N\nANISOTROPIC_MESH no\nOPPORTUNISTIC_EVAL no\nVNS_SEARCH yes\n"
    short = folder.run(lines + "MAX_BB_EVAL 12").stdout
    assert "DIRECTION_TYPE, ANISOTROPIC_MESH, EVAL_OPPORTUNISTIC never came into play" in short
    assert "VNS_MADS_SEARCH never came into play" in short and "QUAD_MODEL_SEARCH no" in short
    assert (
        "never came"
        not in folder.run(lines + "MAX_BB_EVAL 200\nQUAD_MODEL_SEARCH no\nNM_SEARCH no").stdout
    )


def test_h_min_does_not_hide_the_violation(folder):
    done = folder.run("BB_OUTPUT_TYPE OBJ PB\nH_MIN 0.5\nMAX_BB_EVAL 1", "echo 7 0.5")
    assert folder.report()["feasible"] and folder.report()["h"] == 0.25
    assert done.stdout.split("h =")[1].split()[0] == "0.25"


@pytest.mark.slow
def test_too_many_variables_for_the_memory_are_refused_with_a_remedy_that_works(folder):
    def limit():
        resource.setrlimit(resource.RLIMIT_DATA, (2 * 2**30,) * 2)

    folder.problem("MAX_BB_EVAL 12", base=BASE.replace("2\nX0 ( 0.1 0.1 )", "10000\nX0 * 0.1"))
    refused = folder.cli("p.txt", "--set", "QUAD_MODEL_SEARCH no", status=2, preexec_fn=limit)
    assert "use ALGORITHM PSD_MADS" in refused.stderr
    folder.cli("p.txt", "--set", "ALGORITHM PSD_MADS", preexec_fn=limit)
    assert folder.report()["calls"] == 12
