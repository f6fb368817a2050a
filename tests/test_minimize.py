"""`nomadpy.minimize` beside SciPy's conventions."""

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from support import rosenbrock, sphere

import nomadpy


def test_as_a_method_of_scipy():
    result = optimize.minimize(rosenbrock, [-1.2, 1], method=nomadpy.minimize, tol=1e-6)
    assert isinstance(result, optimize.OptimizeResult) and result.success
    assert result.x == pytest.approx([1, 1], abs=1e-4) and result.fun == rosenbrock(result.x)


@pytest.mark.parametrize("bounds", [Bounds([2, -np.inf], [3, 0]), [(2, 3), (None, 0)]])
def test_bounds_and_arguments(bounds):
    result = nomadpy.minimize(lambda x, more: sphere(x) + more, [0, 0], args=(5,), bounds=bounds)
    assert result.x.tolist() == [2, 0] and result.fun == 7


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([[1, 1]], -np.inf, 1),
        LinearConstraint([[1, 1]], 1, 1),
        NonlinearConstraint(lambda x: x @ x, 0.1, 0.5),
        [NonlinearConstraint(lambda x: x @ x, 0.5, 0.5)],
        {"type": "ineq", "fun": lambda x, top: top - x.sum(), "args": (1,)},
        [{"type": "eq", "fun": lambda x: x[0] - 0.5}, LinearConstraint([[0, 1]], ub=0.5)],
    ],
)
def test_each_form_of_constraint(constraints):
    result = nomadpy.minimize(sphere, [0, -0.5], constraints=constraints, options={"maxfev": 150})
    assert result.x == pytest.approx([0.5, 0.5], abs=1e-3) and result.maxcv <= 1e-8


def test_a_spent_budget_and_an_infeasible_end_are_no_success():
    spent = nomadpy.minimize(rosenbrock, [-1.2, 1], options={"maxfev": 10})
    assert (spent.success, spent.status, spent.nfev) == (False, 1, 10)
    never = NonlinearConstraint(lambda x: x @ x + 1, -np.inf, 0)
    assert nomadpy.minimize(sphere, [1, 1], constraints=never, maxfev=30).status == 2


def test_both_kinds_of_callback():
    points = []
    assert (
        nomadpy.minimize(sphere, [0, 0], callback=points.append).x.tolist() == points[-1].tolist()
    )

    def stop_early(intermediate_result):
        if intermediate_result.fun < 1:
            raise StopIteration

    result = nomadpy.minimize(rosenbrock, [-1.2, 1], callback=stop_early)
    assert result.status == 99 and 1e-3 < result.fun < 1


def test_exceptions_propagate_and_unknown_options_warn():
    with pytest.raises(ZeroDivisionError):
        nomadpy.minimize(lambda x: 1 / 0, [0])
    with pytest.warns(optimize.OptimizeWarning, match="ftol"):
        nomadpy.minimize(sphere, [0], options={"ftol": 1, "maxfev": 3})
