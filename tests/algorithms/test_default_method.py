"""Evaluation counts of the default method, as a guard against regressions.

The limits are about 1.4 times the counts measured, since BLAS builds round differently.
"""

import numpy as np
import pytest
from support import NO_SEARCHES, points_of, rosenbrock, solve, sphere
from threadpoolctl import threadpool_info, threadpool_limits

from nomadpy.bench.solvers import parameters_for
from nomadpy.bench.suites import SUITES, targets
from nomadpy.bench.trial import Trial
from nomadpy.models.least_change import SampleSet
from nomadpy.models.metric import reshaping
from nomadpy.run import runner


def evaluations_to_solve(suite, name, tolerance, seed=0):
    target, trial = targets(suite)[name], Trial(SUITES[suite](name), seed=seed)
    goal = target.best + tolerance * target.scale
    runner.run(parameters_for(trial, (f"F_TARGET {goal!r}",)), trial)
    return min(trial.record.evaluations_to_reach(goal), trial.budget)


@pytest.mark.parametrize(
    ("suite", "names", "tolerance", "limit"),
    [
        ("mw-smooth", "MW07 MW09 MW11 MW19 MW27 MW39 MW46", 1e-5, 730),
        ("mw-nonsmooth", "MW01 MW11 MW17 MW27 MW39 MW46", 1e-3, 660),
        ("mw-noisy", "MW07 MW11 MW15 MW19 MW43 MW46", 1e-5, 1100),
        ("sim-rounded", "three_bars welded_beam cantilever speed_reducer ten_bars", 1e-3, 360),
        ("sim-flaky", "spring welded_beam process MW11", 1e-5, 200),
        ("sim-holes", "three_bars cantilever", 1e-3, 240),
        ("sim-yes-no", "three_bars process speed_reducer", 1e-5, 530),
        ("sim-scaled", "pressure_vessel i_beam MW15 MW27", 1e-5, 260),
        ("sim-infeasible", "spring pressure_vessel process wong", 1e-5, 180),
        ("sim-integer", "process speed_reducer i_beam MW27", 1e-3, 140),
        ("sim-large", "broyden50", 1e-5, 650),
    ],
)
def test_evaluation_counts(suite, names, tolerance, limit):
    assert sum(evaluations_to_solve(suite, name, tolerance) for name in names.split()) <= limit


def test_a_curved_kink_is_followed():
    # Rosenbrock's valley in l1. A quadratic model alone takes 280 calls or more.
    assert any(evaluations_to_solve("mw-nonsmooth", "MW07", 1e-5, seed) <= 170 for seed in range(3))


@pytest.mark.slow
def test_leaps_shorten_a_long_curved_kink():
    # The helical valley in l1: these runs take over 900 calls without leaps.
    assert sum(evaluations_to_solve("mw-nonsmooth", "MW09", 1e-5, seed) for seed in range(3)) <= 860


def test_the_edge_of_a_hole_is_followed():
    # Two edges meet in a ridge. Rounding decides which points fall in, so seeds differ widely.
    assert any(evaluations_to_solve("sim-holes", "process", 1e-4, seed) <= 390 for seed in range(5))


def test_equalities_are_met_within_the_tolerance():
    def hs71(x):
        return x[0] * x[3] * x[:3].sum() + x[2], 25 - x.prod(), x @ x - 40

    keywords = {"BB_OUTPUT_TYPE": "OBJ PB EQPB", "LOWER_BOUND": 1, "UPPER_BOUND": 5}
    result = solve(hs71, [1, 5, 5, 1], MAX_BB_EVAL=80, **keywords)
    assert result.f == pytest.approx(17.0140173, abs=1e-5)
    assert hs71(result.x)[1] <= 0 and abs(hs71(result.x)[2]) <= 1e-8


def test_1e20_is_a_failure_by_another_name():
    result = solve(lambda x: 1e20 if x[0] > 1.02 else rosenbrock(x), [-1.2, 1], MAX_BB_EVAL=250)
    assert result.f < 1e-8 and any(call.f == 1e20 for call in result.history)


def test_restarts_use_the_budget_to_leave_a_local_minimum():
    def wells(x):
        return float(np.sum((x**2 - 1) ** 2 + 0.3 * x))

    keywords = {"LOWER_BOUND": -2, "UPPER_BOUND": 2, "MAX_BB_EVAL": 1500}
    restarted, single = (
        solve(wells, [1, 1], **keywords),
        solve(wells, [1, 1], RESTARTS=False, **keywords),
    )
    assert restarted.evaluations == 1500 and restarted.f < -0.6
    assert single.evaluations < 1500 and single.f > 0.5


@pytest.mark.slow
def test_searches_are_switched_off_by_keyword(tmp_path):
    others = {"speculative search", "step calibration"}

    def steps(**switches):
        stats = f"{tmp_path}/stats.txt GEN_STEP"
        keywords = {"MAX_BB_EVAL": 400, "STATS_FILE": stats, "DISPLAY_ALL_EVAL": True}
        solve(lambda x: np.abs(x - 0.3).sum(), [2, 1], **keywords, **switches)
        return set((tmp_path / "stats.txt").read_text().splitlines()) - others

    plain = {"starting point", "poll"}
    rivals = {"covariance adaptation", "Nelder-Mead"}
    assert steps() >= plain | {"trust region", "terrain probe", "jump"}
    assert steps().isdisjoint(rivals) and steps(NM_SEARCH=True) >= rivals
    assert steps(GLOBAL_SEARCH=False) == plain | {"trust region"} | rivals
    assert steps(GLOBAL_SEARCH=False, CMA_SEARCH=False) == plain | {"trust region", "Nelder-Mead"}
    assert steps(**NO_SEARCHES) == plain
    assert steps(**NO_SEARCHES, CMA_SEARCH=True) == plain | {"covariance adaptation"}


def test_covariance_adaptation_learns_a_rotated_valley():
    def valley(x):
        return 1e4 * (x[0] + x[1]) ** 2 + (x[0] - x[1] - 2) ** 2 + 100 * (x[2] - x[0]) ** 2

    keywords = NO_SEARCHES | {"MAX_BB_EVAL": 1500}
    assert (
        solve(valley, [3, 3, 3], CMA_SEARCH=True, **keywords).f
        < 1e-8
        < solve(valley, [3, 3, 3], **keywords).f
    )


def test_first_steps_have_the_size_that_the_user_gave():
    tried = points_of(solve(sphere, [5, 5], INITIAL_FRAME_SIZE=[0.01, 2], MAX_BB_EVAL=5))
    assert np.abs(tried - 5).max(axis=0) == pytest.approx([0.01, 2])


def test_a_python_blackbox_keeps_its_blas_threads():
    def blackbox(x):
        seen.update(library["num_threads"] for library in threadpool_info())
        return sphere(x)

    seen = set()
    with threadpool_limits(2):
        solve(blackbox, [0, 0], MAX_BB_EVAL=8)
        assert seen == {library["num_threads"] for library in threadpool_info()}


def test_models_remember_curvature_that_the_points_no_longer_show():
    hessian = np.array([[2.0, 1.5], [1.5, 4.0]])
    points = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1.0]])
    values = 0.5 * ((points @ hessian) * points).sum(axis=1, keepdims=True)
    sample = SampleSet(points)
    assert np.allclose(sample.fit(values, hessian[None]).hessians[0], hessian, atol=1e-6)
    assert sample.fit(values, np.zeros((1, 2, 2))).hessians[0, 0, 1] == pytest.approx(0, abs=1e-9)


def test_geometry_asks_for_the_direction_that_is_missing():
    direction, variance = SampleSet(
        np.array([[0, 0], [1, 0], [-1, 0], [1, 0.01]])
    ).weakest_direction()
    assert abs(direction[1]) > 0.99 and variance > 0.5


def test_the_metric_narrows_where_curvature_is_high_and_keeps_its_volume():
    change = reshaping(np.diag([100.0, 1.0]), slope=0.0)
    widths = np.linalg.norm(change, axis=1)
    assert widths[0] < 1 < widths[1] and abs(np.linalg.det(change)) == pytest.approx(1)


@pytest.mark.parametrize(
    "constraints",
    [lambda x: [x @ x - 2], lambda x: [x[0] - x[1] + 0.5, 2 * (x[1] - x[0]) + 0.3]],
    ids=["active", "inconsistent"],
)
def test_infeasible_incumbents_do_not_keep_a_run_alive(constraints):
    def function(x):
        return [((x - [2, 1, 0.3, 2.5]) ** 2).sum(), *constraints(x)]

    types = "OBJ" + " PB" * len(constraints(np.zeros(4)))
    keywords = {"BB_OUTPUT_TYPE": types, "LOWER_BOUND": 0, "UPPER_BOUND": 4}
    assert (
        solve(function, [0.5] * 4, **keywords, RESTARTS=False, MAX_BB_EVAL=1000).evaluations < 1000
    )


def test_the_default_stays_useful_past_50_variables():
    weights = np.linspace(1, 30, 52)
    result = solve(lambda x: weights @ (x - np.sin(weights)) ** 2, [2] * 52, MAX_BB_EVAL=500)
    assert result.f < 1e-4 * result.history[0].f
