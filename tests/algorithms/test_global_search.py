"""The global search, on functions that are not those it was tuned on."""

import numpy as np
import pytest
from support import solve

from nomadpy.models.gaussian_process import FIRST_PRIOR, GaussianProcess
from nomadpy.models.grid_quadratic import fit_low_ground, settled
from nomadpy.models.line import expected_gains, humps, is_polynomial, lowest_vertex

TURNED = np.linalg.qr(np.random.default_rng(5).standard_normal((4, 4)))[0]


def box(n, lower, upper):
    return {"LOWER_BOUND": [lower] * n, "UPPER_BOUND": [upper] * n}


def ackley(x):
    """Turned, and with its minimum of 0 near a corner of [-20, 20]⁴."""
    z = TURNED @ (x - [18.5, -17, 19, 16])
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(z**2))) - np.exp(np.cos(6.28 * z).mean())


def schwefel(x):
    """No funnel: the second best minimum is at the far end of each range."""
    return 418.9829 * len(x) - x @ np.sin(np.sqrt(np.abs(x)))


def two_wells(x):
    return -np.exp(-((x - 2) @ (x - 2)) / 8) - 2 * np.exp(-((x + 3.5) @ (x + 3.5)) / 3)


@pytest.mark.parametrize(
    ("function", "start", "reach", "goal", "calls"),
    [
        (ackley, [-5, 5, 0, -10], 20, 0.5, 500),
        (schwefel, [-100, 60, -280], 500, 0.1, 400),
        (two_wells, [1, 1, 3], 5, -1.99, 400),
    ],
)
def test_the_best_minimum_is_found_where_a_descent_is_trapped(function, start, reach, goal, calls):
    keywords = box(len(start), -reach, reach) | {"F_TARGET": goal}
    assert solve(function, start, MAX_BB_EVAL=calls, **keywords).f <= goal
    assert solve(function, start, MAX_BB_EVAL=150, RESTARTS=False, **keywords).f > goal


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 40])
def test_a_longer_run_repeats_the_shorter_one_and_workers_explore(folder, workers):
    folder.write("model.py", "import numpy as np\ndef f(x): return 838 - x @ np.sin(abs(x) ** 0.5)")
    lines = "DIMENSION 2\nX0 ( -100 60 )\nLOWER_BOUND * -500\nUPPER_BOUND * 500\n"
    lines += f"BB_FUNCTION model.py:f\nBB_OUTPUT_TYPE OBJ\nBB_MAX_BLOCK_SIZE {workers}\n"
    folder.write("p.txt", lines + "MAX_BB_EVAL 120")
    folder.cli("run", "p.txt")
    longer = folder.cli("run", "p.txt", "--resume", "--set", "MAX_BB_EVAL 1200")
    assert "diverges" not in longer.stderr and folder.report()["f"] < 0.1


def test_an_input_that_was_clipped_away_is_brought_back():
    def clipped(x):
        """Any negative x[0] gives 1 at best, and only those under 0.4 do better."""
        return min(abs(5 * max(x[0], 0) - 1), 2 + x[0] ** 2) + (x[1] - 3) ** 2

    assert solve(clipped, [30, 1], MAX_BB_EVAL=150, F_TARGET=0.5).f <= 0.5
    assert solve(clipped, [30, 1], MAX_BB_EVAL=150, GLOBAL_SEARCH=False).f >= 1


def test_the_switch_says_when_it_cannot_act(caplog):
    solve(two_wells, [1, 1], GLOBAL_SEARCH=True, MAX_BB_EVAL=5)
    assert "GLOBAL_SEARCH" not in caplog.text
    solve(two_wells, [1, 1], GLOBAL_SEARCH=True, MAX_BB_EVAL=5, RESTARTS=False)
    assert "GLOBAL_SEARCH needs" in caplog.text


def test_integers_move_together_along_a_narrow_valley():
    """No single step from (7, 7, 7, 7) is downhill, and rounding the real minimum is far off."""

    def valley(x):
        return (
            300 * np.sum((np.diff(x[:4]) - 0.02 * x[:3]) ** 2)
            + (x[0] - 2.4) ** 2
            + (x[4] - x[1] / 3) ** 2
        )

    grid = np.indices([13] * 4).reshape(4, -1).T
    least = min(valley(np.append(x, x[1] / 3)) for x in grid if np.abs(np.diff(x)).max() < 2)
    keywords = box(5, 0, 12) | {"BB_INPUT_TYPE": "( I I I I R )", "F_TARGET": least + 1e-4}
    assert solve(valley, [7, 7, 7, 7, 1], MAX_BB_EVAL=150, **keywords).f <= least + 1e-4


@pytest.mark.parametrize("refusal", [1.0, np.nan])
def test_a_small_far_island_is_found_when_calls_only_say_no(refusal):
    def island(x):
        is_inside = np.abs(x - [8.5, 1.5, 8]).max() < 1.3  # 1.8% of the box
        return [x.sum(), 0.0 if is_inside else refusal]

    result = solve(island, [1, 9, 1], BB_OUTPUT_TYPE="OBJ EB", MAX_BB_EVAL=400, **box(3, 0, 10))
    assert result.feasible and result.f < 14.1 + 0.3


def test_the_process_sees_a_bowl_under_ripples_that_it_cannot_resolve():
    rng = np.random.default_rng(0)
    points, prior = rng.standard_normal((120, 3)), FIRST_PRIOR
    values = ((points - 0.5) ** 2).sum(axis=1) + np.sin(400 * points).sum(axis=1)
    for _ in range(30):
        prior = (model := GaussianProcess(points, values, prior, rng)).prior
    trials = rng.uniform(-1, 2, (4000, 3))
    assert np.abs(trials[np.argmin(model.at(trials))] - 0.5).max() < 0.3
    assert 0.7 < model.explained() < 0.95
    assert GaussianProcess(points, np.sin(400 * points[:, 0]), prior, rng).explained() < 0.1


def test_a_line_shows_its_humps_its_degree_and_its_vertex():
    places = np.linspace(0, 1, 9)
    quartic, waves = ((places - 0.5) ** 2 - 0.1) ** 2, np.array([0, 2, 0, 0, 0, 3, 0, 0, 1.0])
    assert humps(places, np.abs(places - 0.3), 0.02) == []
    assert len(humps(places, quartic, 0.02)) == 1 and humps(places, waves, 0.02) == [2, 3]
    assert is_polynomial(places, quartic, 0.02) and not is_polynomial(places, waves, 0.02)
    assert lowest_vertex(places, (places - 0.3) ** 2) == pytest.approx((0.05**2, 0.3))
    gains = expected_gains(places, waves, np.array([places[2], 0.31, 0.63]))
    assert gains[1] > 100 * max(gains[0], gains[2])


def test_a_quadratic_settles_the_continuous_variables():
    rng = np.random.default_rng(0)
    steps = np.vstack([np.zeros(2), rng.standard_normal((60, 2))])
    gradient, hessian = fit_low_ground(
        steps, (steps[:, 1] - 2 * steps[:, 0]) ** 2 + steps[:, 0] ** 2, rng
    )
    best = settled(np.array([[1.0, 0.0]]), gradient, hessian, np.array([False, True]))
    assert best[0] == pytest.approx([1, 2], abs=0.1)
