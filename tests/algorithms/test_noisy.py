"""The noisy method on problems whose true optimum is known."""

import numpy as np
import pytest
from support import points_of, rosenbrock, solve, sphere

import nomadpy

BOX = {"LOWER_BOUND": "* -5", "UPPER_BOUND": "* 5"}


def noisy(function, x0, deviation, budget, **keywords):
    def blackbox(x, seed):
        truth = np.array(function(x))
        spread = deviation(truth) if callable(deviation) else deviation
        return truth + spread * np.random.default_rng(seed).standard_normal(truth.shape)

    return solve(blackbox, x0, NOISY=True, MAX_BB_EVAL=budget, **keywords)


@pytest.mark.parametrize("deviation", [1e-6, 1.0])
def test_the_answer_is_much_nearer_than_the_noise(deviation):
    result = noisy(sphere, [-3, 4, 2], deviation, 250, **BOX)
    assert sphere(result.x) < 0.15 * deviation
    assert 0.15 * deviation < result.standard_error < 0.6 * deviation


def test_without_noise_it_converges():
    result = noisy(rosenbrock, [-1.2, 1], 0.0, 300)
    assert result.f == rosenbrock(result.x) < 1e-8
    assert result.standard_error == 0


def test_relative_noise_falls_with_the_value():
    result = noisy(sphere, [-30, 40, 20], lambda f: 0.1 * f, 300)
    assert sphere(result.x) < 1e-4


def test_integers_logarithms_and_linear_constraints():
    def truth(x):
        return (x[0] - 3.2) ** 2 + 3 * np.log10(x[1] / 100) ** 2 + (x[2] - 2) ** 2 + (x[3] - 2) ** 2

    def model(k, r, a, b, seed):
        return truth([k, r, a, b]) + np.random.default_rng(seed).normal(0, 0.1)

    variables = [
        "k FROM -9 TO 9 INTEGER",
        "r FROM 1e-3 TO 1e5 LOG",
        "a FROM -5 TO 5",
        "b FROM -5 TO 5",
    ]
    keywords = {
        "VARIABLE": variables,
        "CONSTRAINT": "a + b <= 2",
        "NOISY": True,
        "MAX_BB_EVAL": 300,
    }
    result = nomadpy.optimize(keywords, model)
    points = points_of(result)
    assert (points[:, 0] % 1 == 0).all() and (points[:, 2] + points[:, 3] <= 2 + 1e-9).all()
    assert result.x[0] == 3 and truth(result.x) < 2.04 + 0.05


def test_an_optimum_beside_failures():
    result = noisy(lambda x: sphere(x) if x[0] < 0.5 else np.nan, [-3, -3], 0.1, 250, **BOX)
    assert result.x[0] < 0.5 and sphere(result.x) < 0.25 + 0.2


def test_a_fit():
    times = np.linspace(0, 2, 8)

    def residuals(x):
        return x[0] * np.exp(-x[1] * times) - 2 * np.exp(-1.5 * times)

    result = noisy(residuals, [1, 0.5], 0.02, 200, BB_OUTPUT_TYPE="RESIDUAL*8")
    assert result.x == pytest.approx([2, 1.5], abs=0.04)


def test_it_leaves_the_nearest_minimum():
    def wells(x):
        return -3 * np.exp(-np.sum((x + 3) ** 2)) - 6 * np.exp(-np.sum((x - 3) ** 2) / 4)

    assert wells(noisy(wells, [-3.2, -2.8], 0.3, 300, **BOX).x) < -5.7


@pytest.mark.slow
def test_intervals_and_constraints_hold_as_often_as_they_say():
    def truth(x):
        return [abs(x[0] - 1) + (x[1] - 2) ** 2, x[0] + x[1] - 2]

    keywords = {"BB_OUTPUT_TYPE": "OBJ PB", **BOX}
    runs = [noisy(truth, [-2, -2], 0.2, 90 + seed, SEED=seed, **keywords) for seed in range(40)]
    errors = np.array([each.f - truth(each.x)[0] for each in runs])
    # About 93% do, so fewer than 32 of 40 happens once in some hundreds of tries.
    assert np.sum(np.abs(errors) < [2 * each.standard_error for each in runs]) >= 32
    assert np.median(np.abs(errors)) < 0.4 * 0.2 and abs(errors.mean()) < 0.2 * 0.2
    assert np.mean([each.feasible and truth(each.x)[1] <= 0 for each in runs]) >= 0.9
