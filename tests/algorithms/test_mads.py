"""The engine, through `nomadpy.optimize`."""

import math

import numpy as np
import pytest
from support import NO_SEARCHES, points_of, rosenbrock, solve, sphere

import nomadpy


def disc(x):
    return x.sum(), x @ x - 2


@pytest.mark.parametrize("mesh", ["GMESH", "XMESH"])
@pytest.mark.parametrize(
    "directions",
    ["ORTHO 2N", "ORTHO N+1 NEG", "ORTHO N+1 QUAD", "N+1 UNI", "DOUBLE", ["SINGLE", "N+1 UNI"]],
)
def test_the_poll_alone_converges(mesh, directions):
    result = solve(sphere, [3.3, -2.1], MESH_TYPE=mesh, DIRECTION_TYPE=directions, **NO_SEARCHES)
    assert result.f < (1e-2 if directions == "DOUBLE" else 1e-12)
    assert result.stop_reason == "Mesh minimum precision reached"


@pytest.mark.parametrize("search", ["QUAD_MODEL_SEARCH", "NM_SEARCH"])
@pytest.mark.slow
def test_searches_save_evaluations(search):
    def cost(**switches):
        keywords = NO_SEARCHES | switches | {"F_TARGET": 1e-3, "MAX_BB_EVAL": 2000}
        return sum(solve(rosenbrock, [-1.2, 1], SEED=s, **keywords).evaluations for s in range(5))

    assert cost(**{search: True}) < cost()


def test_speculative_search_goes_four_times_as_far():
    keywords = NO_SEARCHES | {"SPECULATIVE_SEARCH": True, "MAX_BB_EVAL": 5}
    tried = points_of(solve(lambda x: -x[0], [0], **keywords)).ravel()
    assert tried[tried > 0][:3].tolist() == [1, 4, 16]


@pytest.mark.parametrize("kind", ["PB", "EB"])
@pytest.mark.parametrize("x0", [[0, 0], [4, 3]])
def test_constraints_from_feasible_and_infeasible_starts(kind, x0):
    result = solve(disc, x0, BB_OUTPUT_TYPE=f"OBJ {kind}", MAX_BB_EVAL=300)
    assert result.feasible and result.h == 0 and result.x @ result.x <= 2
    assert result.f == pytest.approx(-2, abs=1e-4)


def test_plain_mads_handles_the_progressive_barrier():
    result = solve(disc, [4, 3], BB_OUTPUT_TYPE="OBJ PB", MAX_BB_EVAL=1500, **NO_SEARCHES)
    assert result.feasible and result.f < -1.99


def test_no_feasible_point_gives_the_least_infeasible():
    result = solve(lambda x: (x[0], x @ x + 1), [2, 2], BB_OUTPUT_TYPE="OBJ PB", MAX_BB_EVAL=300)
    assert not result.feasible and result.h == pytest.approx(1, abs=1e-2)
    result = solve(lambda x: (x[0], x @ x + 1), [2, 2], BB_OUTPUT_TYPE="OBJ EB")
    assert result.stop_reason.startswith("Phase one search did not")


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, ZeroDivisionError])
def test_failures_are_hidden_constraints(bad):
    def blackbox(x):
        if x[0] > 0.5 and bad is ZeroDivisionError:
            raise bad
        return bad if x[0] > 0.5 else sphere(x)

    result = solve(blackbox, [0, 0], MAX_BB_EVAL=400)
    assert result.f == pytest.approx(0.25, abs=1e-2)
    assert any(call.failure for call in result.history)


def test_points_respect_bounds_grid_and_fixed_values():
    result = solve(
        lambda x: sphere(x - [0.234, 6, 0, 0, 5]),
        [0, 0, 0, 7, 0],
        BB_INPUT_TYPE="( R I B R R )",
        GRANULARITY=[0.1, 0, 0, 0, 0],
        FIXED_VARIABLE=3,
        UPPER_BOUND="4 2.5",
        MAX_BB_EVAL=300,
    )
    assert result.x.tolist() == [1.2, 7, 1, 7, 2.5]
    points = points_of(result)
    assert all(value == round(value, 1) for value in points[:, 0].tolist())
    assert (points[:, 1] % 1 == 0).all() and set(points[:, 2]) == {0, 1}
    assert set(points[:, 3]) == {7} and points[:, 4].max() == 2.5
    assert len(np.unique(points, axis=0)) == len(points)


def test_runs_end_by_themselves():
    assert solve(sphere, [0.3] * 5).evaluations < 2000
    assert solve(lambda x: 1.0, [0, 0]).evaluations < 500
    assert "no minimum" in solve(lambda x: x[0], [0, 0]).stop_reason
    grid = solve(sphere, [0] * 3, BB_INPUT_TYPE="* B", MAX_BB_EVAL=10**6)
    assert grid.f == 0 and grid.evaluations <= 8


@pytest.mark.parametrize(
    ("keyword", "value"),
    [
        ("MAX_BB_EVAL", 17),
        ("MAX_EVAL", 17),
        ("MAX_SIM_BB_EVAL", 17),
        ("MAX_BLOCK_EVAL", 17),
        ("MAX_ITERATIONS", 3),
        ("MAX_CONSECUTIVE_FAILED_ITERATIONS", 2),
        ("MAX_STALLED_EVAL", 15),
        ("MAX_TIME", 0),
        ("F_TARGET", -1.5),
        ("STOP_IF_FEASIBLE", "yes"),
        ("STOP_IF_PHASE_ONE_SOLUTION", "yes"),
        ("MIN_FRAME_SIZE", "* 0.01"),
        ("MIN_MESH_SIZE", "* 0.01"),
    ],
)
def test_stopping_rules_name_themselves(keyword, value):
    unlimited = solve(disc, [4, 3], BB_OUTPUT_TYPE="OBJ EB")
    result = solve(disc, [4, 3], BB_OUTPUT_TYPE="OBJ EB", **{keyword: value})
    assert f"({keyword} {value})" in result.stop_reason
    assert result.evaluations < unlimited.evaluations
    if value == 17:
        assert 10 < result.evaluations <= 17
    if keyword.startswith("STOP_IF"):
        assert [call.feasible for call in result.history].index(True) == result.evaluations - 1


def test_stall_tolerance_sets_what_counts_as_progress():
    def calls(tolerance):
        keywords = {"MAX_STALLED_EVAL": 20, "STALL_TOLERANCE": tolerance}
        return solve(lambda x: 10 + rosenbrock(x), [-1.2, 1], **keywords).evaluations

    assert calls(0.5) < calls(1e-9)


def test_uncounted_calls_are_free():
    result = solve(
        lambda x: (sphere(x), x[0] > 0), [0, 0], BB_OUTPUT_TYPE="OBJ CNT_EVAL", MAX_BB_EVAL=9
    )
    assert result.evaluations == 9 == sum(call.x[0] > 0 for call in result.history)
    assert len(result.history) > 9


def test_complete_poll_tries_every_direction():
    keywords = NO_SEARCHES | {"DIRECTION_TYPE": "ORTHO 2N", "MAX_ITERATIONS": 1}
    assert solve(sphere, [9, 9, 9], OPPORTUNISTIC_EVAL=False, **keywords).evaluations == 7
    assert solve(sphere, [9, 9, 9], **keywords).evaluations < 7


@pytest.mark.slow
def test_informed_orderings_beat_blind_ones():
    def cost(**ordering):
        keywords = NO_SEARCHES | ordering | {"DIRECTION_TYPE": "ORTHO 2N", "F_TARGET": 1e-4}
        return sum(solve(sphere, [9.3] * 6, SEED=s, **keywords).evaluations for s in range(4))

    by_model, blind = cost(), cost(RANDOM_EVAL_SORT=True)
    assert by_model < 0.8 * blind and by_model < cost(DISABLE="EVAL_SORT")
    assert cost(MODEL_EVAL_SORT=False) == cost(EVAL_QUEUE_SORT="DIR_LAST_SUCCESS") != by_model


def test_latin_hypercube_fills_every_stratum():
    bounds = {"DIMENSION": 3, "LOWER_BOUND": "* 0", "UPPER_BOUND": "* 10"}
    sample = points_of(nomadpy.optimize(bounds | {"LH_EVAL": 10}, sphere))
    assert (np.sort(np.floor(sample), axis=0) == np.arange(10)[:, None]).all()
    search = nomadpy.optimize(bounds | {"LH_SEARCH": [10, 0], "MAX_BB_EVAL": 100}, sphere)
    assert (points_of(search)[:10] == sample).all() and search.f < 1e-6


def test_latin_hypercube_in_each_iteration():
    keywords = NO_SEARCHES | {"LH_SEARCH": "0 30", "MAX_ITERATIONS": 1}
    assert solve(sphere, [9, 9], OPPORTUNISTIC_LH=False, **keywords).evaluations == 31
    assert solve(sphere, [9, 9], **keywords).evaluations < 31


def test_without_x0_the_run_starts_at_the_centre(caplog):
    keywords = {"DIMENSION": 2, "LOWER_BOUND": [0, 2], "UPPER_BOUND": [4, 8], "MAX_BB_EVAL": 1}
    assert nomadpy.optimize(keywords, sphere).x.tolist() == [2, 5]
    assert "centre of the bounds" in caplog.text


def test_every_start_is_evaluated_and_one_may_fail():
    keywords = {"DIMENSION": 1, "X0": [[-1], [5], [2]], "MAX_BB_EVAL": 3}
    result = nomadpy.optimize(keywords, lambda x: math.sqrt(x[0]))
    assert points_of(result).ravel().tolist() == [-1, 5, 2] and result.x == [2]
    with pytest.raises(nomadpy.RunError, match=r"math domain error|nonnegative"):
        solve(lambda x: math.sqrt(x[0]), [-1])


def test_h_max_0_keeps_very_infeasible_points_from_leading():
    keywords = NO_SEARCHES | {"BB_OUTPUT_TYPE": "OBJ PB", "MAX_BB_EVAL": 200}

    def worst_violation(**extra):
        result = solve(lambda x: (x.sum(), -x.sum()), [0, 0], **keywords, **extra)
        return max(call.h for call in result.history)

    assert worst_violation(H_MAX_0=1e-9) < worst_violation()


def test_a_mapping_writes_and_prints_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    solve(sphere, [0, 0], MAX_BB_EVAL=5)
    assert not list(tmp_path.iterdir()) and capsys.readouterr().out == ""
