"""`nomadpy.least_squares`, against SciPy's."""

import inspect

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import Bounds, OptimizeWarning

from nomadpy import least_squares

TIMES = np.linspace(0, 4, 30)
MEASURED = 2.5 * np.exp(-1.3 * TIMES) + 0.5 + 0.03 * np.random.default_rng(0).normal(size=30)
WITH_OUTLIERS = MEASURED + 0.6 * (np.arange(30) % 11 == 5)
X0 = [2.0, 1.0, 0.4]


def decay(x, measured=MEASURED, times=TIMES):
    return x[0] * np.exp(-x[1] * times) + x[2] - measured


def theirs(*arguments, **more):
    return scipy.optimize.least_squares(*arguments, ftol=1e-14, xtol=1e-14, gtol=1e-14, **more)


def recorded(function, points):
    return lambda x: points.append(tuple(x)) or function(x)


def shifted_cauchy(z):
    return np.array([np.log1p(z) - 1, 1 / (1 + z), -1 / (1 + z) ** 2])


def test_the_signature_is_that_of_scipy():
    ours, expected = map(inspect.signature, (least_squares, scipy.optimize.least_squares))
    assert list(ours.parameters)[: len(expected.parameters)] == list(expected.parameters)


def test_the_result_is_that_of_scipy_with_standard_errors():
    points = []
    result, expected = least_squares(recorded(decay, points), X0), theirs(decay, X0)
    assert set(result) == {*expected, "standard_errors"}
    assert result.success and result.nfev == len(points) == len(set(points)) < 80
    assert result.x == pytest.approx(expected.x, rel=1e-4)
    assert result.cost == pytest.approx(expected.cost, rel=1e-7)
    assert np.array_equal(result.fun, decay(result.x))
    assert result.jac == pytest.approx(expected.jac, abs=1e-3)
    assert result.optimality == np.abs(result.grad).max() < 1e-3
    covariance = np.linalg.inv(expected.jac.T @ expected.jac) * 2 * expected.cost / 27
    assert result.standard_errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-2)


@pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy", "arctan", shifted_cauchy])
def test_each_loss_has_the_minimizer_of_scipy(loss):
    given = {"loss": loss, "f_scale": 0.1, "args": (WITH_OUTLIERS,), "kwargs": {"times": TIMES}}
    result, expected = least_squares(decay, X0, **given), theirs(decay, X0, **given)
    assert result.success and result.x == pytest.approx(expected.x, rel=2e-4)
    assert result.cost == pytest.approx(expected.cost, rel=1e-6)
    assert result.fun == pytest.approx(expected.fun, abs=1e-3)
    assert result.jac == pytest.approx(expected.jac, abs=0.03)


def test_robust_errors_discount_outliers_alike_for_a_callable_loss():
    def huber(z):
        root = np.sqrt(np.maximum(z, 1))
        return np.array([np.where(z < 1, z, 2 * root - 1), 1 / root, (z > 1) * -0.5 / root**3])

    plain, named, own = (
        least_squares(decay, X0, loss=loss, f_scale=0.1, args=[WITH_OUTLIERS]).standard_errors
        for loss in ("linear", "huber", huber)
    )
    assert own == pytest.approx(named, rel=0.02) and (named < plain / 2).all()


@pytest.mark.parametrize("bounds", [(0, [9, 1.1, 9]), Bounds([0, 0, 0], [9, 1.1, np.inf])])
def test_bounds_hold_at_every_call(bounds):
    points = []
    result = least_squares(recorded(decay, points), X0, bounds=bounds, x_scale=[2, 1, 0.5])
    expected = theirs(decay, X0, bounds=bounds)
    assert result.x == pytest.approx(expected.x, rel=1e-4) and result.optimality < 1e-2
    assert result.active_mask.tolist() == expected.active_mask.tolist() == [0, 1, 0]
    assert result.grad[1] == pytest.approx(expected.grad[1], rel=1e-2)
    assert np.min(points) >= 0 and np.max(points, axis=0)[1] <= 1.1


def test_a_scalar_problem():
    result = least_squares(lambda x: x[0] ** 2 - 2, 1)
    assert result.success and result.x == pytest.approx([2**0.5]) and result.fun.shape == (1,)


def test_large_residuals_with_a_singular_jacobian_end_by_ftol():
    def jennrich_sampson(x):
        i = np.arange(1, 11)
        return 2 + 2 * i - np.exp(i * x[0]) - np.exp(i * x[1])

    result = least_squares(jennrich_sampson, [0.3, 0.4])
    assert result.status == 2 and 2 * result.cost == pytest.approx(124.362182, rel=1e-7)


def test_a_nan_fails_one_call_only():
    calls = iter(range(10**6))
    result = least_squares(lambda x: np.nan if next(calls) % 7 == 3 else decay(x), X0)
    assert result.x == pytest.approx(theirs(decay, X0).x, rel=1e-3)


@pytest.mark.parametrize("most", [1, 5])
def test_max_nfev_counts_every_call(most, capsys):
    points = []
    result = least_squares(recorded(decay, points), X0, max_nfev=most, verbose=1)
    assert (result.status, result.success, result.nfev, len(points)) == (0, False, most, most)
    assert np.isnan(result.standard_errors).all() and result.message in capsys.readouterr().out


def test_loose_tolerances_save_calls():
    assert least_squares(decay, X0, ftol=1e-2).nfev < least_squares(decay, X0, ftol=1e-14).nfev


def test_a_callback_sees_each_gain_and_may_stop():
    costs = []

    def watch(intermediate_result):
        costs.append(intermediate_result.cost)
        if len(costs) == 2:
            raise StopIteration

    result = least_squares(decay, X0, callback=watch)
    assert (result.status, result.success) == (-2, False) and costs[0] > costs[1] == result.cost


def test_an_exception_ends_the_run():
    with pytest.raises(ZeroDivisionError):
        least_squares(lambda x: decay(x) if x.tolist() == X0 else 1 / 0, X0)


@pytest.mark.parametrize("given", [{"jac": np.diag}, {"method": "lm"}, {"diff_step": [1e-3] * 3}])
def test_what_has_no_effect_warns(given):
    with pytest.warns(OptimizeWarning, match=f"does not use {next(iter(given))}") as caught:
        least_squares(decay, X0, max_nfev=1, **given)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "given",
    [
        *({name: "other"} for name in ("method", "jac", "tr_solver", "loss", "x_scale")),
        *({"bounds": each} for each in [(0, 1, 2), (3, 4), (2, 2), ([0, 0], 9), ([0], 9)]),
        *({"x0": each} for each in ([X0], [1j, 1, 1])),
        *({"x_scale": each} for each in (-1, [1, 2])),
        {"verbose": 3},
        {"max_nfev": 0},
        {"ftol": None, "xtol": None, "gtol": None},
        {"loss": lambda z: z},
        {"fun": lambda x: np.outer(x, x)},
        {"fun": lambda x: [np.nan, 1.0]},
        {"fun": lambda x: x if x.tolist() == X0 else x[:2]},
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_what_scipy_refuses_is_refused(given):
    for solve in (scipy.optimize.least_squares, least_squares):
        with pytest.raises(ValueError):
            solve(**{"fun": decay, "x0": X0} | given)
