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


class Recorded:
    def __init__(self, function=sphere):
        self.function, self.points = function, []

    def __call__(self, x):
        self.points.append(x.tolist())
        value = self.function(x)
        x[:] = np.nan  # which must do no harm
        return value


def test_fun_is_never_called_where_a_kept_component_is_violated():
    fun, start = Recorded(), np.array([0.1, 0.6])
    rules = NonlinearConstraint(
        lambda x: [x @ x, x[1]], -np.inf, [0.5, 0.3], keep_feasible=[True, False]
    )
    result = nomadpy.minimize(fun, start, constraints=rules, maxfev=80)
    assert max(np.dot(x, x) for x in fun.points) <= 0.5 and start.tolist() == [0.1, 0.6]
    assert result.x == pytest.approx([0.41**0.5, 0.3], abs=1e-4)
    assert result.nfev == len(fun.points) <= 80


def test_keep_feasible_needs_a_feasible_start_and_an_inequality():
    fun = Recorded()
    with pytest.raises(ValueError, match="`x0` is infeasible"):
        nomadpy.minimize(
            fun, [0, 0], constraints=NonlinearConstraint(sum, 1, 2, keep_feasible=True)
        )
    assert not fun.points
    equality = NonlinearConstraint(sum, 1, 1, keep_feasible=True)
    with pytest.warns(optimize.OptimizeWarning, match="no effect") as caught:
        nomadpy.minimize(fun, [0, 0], constraints=equality, maxfev=2)
    assert caught[0].filename == __file__


def test_bounds_and_constraints_as_iterators():
    rules = ({"type": "ineq", "fun": lambda x, i=i: 0.5 - x[i]} for i in (1,))
    bounds = zip([2, None], [np.array([3]), None], strict=True)
    result = nomadpy.minimize(sphere, [0, 0], bounds=bounds, constraints=rules, maxfev=40)
    assert result.x == pytest.approx([2, 0.5], abs=1e-4)


@pytest.mark.parametrize("name", ["seed", "rng"])
@pytest.mark.parametrize(
    "source", [int, np.random.default_rng, np.random.RandomState, np.random.SeedSequence]
)
def test_sources_of_randomness(name, source):
    def points(seed):
        fun = Recorded()
        nomadpy.minimize(fun, [0], bounds=[(-5, 5)], LH_EVAL=4, **{name: source(seed)})
        return fun.points

    assert points(1) == points(1) != points(2)


def test_scaling_leaves_every_argument_in_the_units_of_fun():
    fun, shown = Recorded(), []
    result = nomadpy.minimize(
        fun,
        [0.1, 0.1],
        bounds=[(-1, 0.7), (-3, 2)],
        constraints=LinearConstraint([1, 1], ub=1.6),
        callback=shown.append,
        options={"SCALING": [0.3, -100], "maxfev": 100},
    )
    assert fun.points[0] == [0.1, 0.1] and max(x[0] for x in fun.points) <= 0.7
    assert all(x.tolist() in fun.points for x in [result.x, *shown])
    assert result.x == pytest.approx([0.7, 0.9], abs=1e-4) and result.fun == sphere(result.x)


@pytest.mark.parametrize(
    ("bounds", "constraints", "maxcv"),
    [
        ([(2, 2), (3, 3)], (), 0),
        (Bounds([2, 3], [2, 3]), NonlinearConstraint(sum, 0, 4), 1),
        ([(2, 2), (3, 3)], LinearConstraint([1, 1], 7, 7), 2),
        (None, LinearConstraint([[1, 1], [1e9, -1e9]], [5, -1e9], [5, -1e9]), 0),
        ([(2, 2), (0, 9)], [LinearConstraint([1, 1], 5, 5), LinearConstraint([0, 1], ub=0)], 3),
    ],
)
def test_a_problem_with_one_point(bounds, constraints, maxcv):
    result = nomadpy.minimize(sphere, [0, 0], bounds=bounds, constraints=constraints)
    assert [*result.x, result.fun, result.maxcv] == pytest.approx([2, 3, 5, maxcv])
    assert (result.success, result.nfev) == (not maxcv, 1)


@pytest.mark.parametrize(
    ("first", "last"), [("rhobeg", "tol"), ("initial_tr_radius", "final_tr_radius")]
)
def test_first_and_last_steps(first, last):
    coarse, fine = Recorded(rosenbrock), Recorded(rosenbrock)
    assert nomadpy.minimize(coarse, [0, 0], options={first: 5, last: 0.1}).success
    nomadpy.minimize(fine, [0, 0], options={first: 0.01, "maxfev": 2.5})
    assert np.abs(coarse.points[1]).max() == pytest.approx(5) and len(coarse.points) < 80
    assert np.abs(fine.points[1]).max() == pytest.approx(0.01) and len(fine.points) == 2


@pytest.mark.parametrize(("name", "allowed"), [("catol", 1.1), ("feasibility_tol", 0.9)])
def test_the_allowed_violation_decides_success(name, allowed):
    apart = NonlinearConstraint(lambda x: [x[0], x[0]], [3, -np.inf], [np.inf, 1])
    result = nomadpy.minimize(sphere, [0], constraints=apart, tol=1e-4, **{name: allowed})
    assert result.maxcv == pytest.approx(1, abs=0.01) and result.success == (allowed > 1)


def test_a_target_and_a_limit_on_iterations():
    result = nomadpy.minimize(rosenbrock, [-1.2, 1], f_target=1)
    assert result.success and 1e-3 < result.fun <= 1
    result = nomadpy.minimize(rosenbrock, [-1.2, 1], f_target=-np.inf, maxiter=2)
    assert not result.success and result.nit <= 2


def test_a_callback_with_a_state_stops_the_run_by_returning_true():
    result = nomadpy.minimize(rosenbrock, [-1.2, 1], callback=lambda x, state: state.fun < 1)
    assert result.status == 99 and 1e-3 < result.fun < 1


@pytest.mark.parametrize("value", [np.nan, np.complex128(1 + 1j)])
def test_a_function_that_never_has_a_value_is_no_success(value):
    result = nomadpy.minimize(lambda x: value, [2], maxfev=5)
    assert (result.success, result.status, result.x.tolist()) == (False, 3, [2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fun": lambda x: x}, "scalar"),
        ({"x0": [[0, 0]]}, "one dimension"),
        ({"bounds": [(0, 1)] * 3}, "2 .min, max. pairs"),
        ({"bounds": [(0, 1), (1, 0)]}, r"upper bound of x\[1\]"),
        ({"constraints": sum}, "must be a LinearConstraint"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, "2 columns"),
        ({"constraints": NonlinearConstraint(sum, [0, 0], 1)}, "has 1 values"),
        ({"catol": -1}, "at least 0"),
    ],
)
def test_mistakes(arguments, message):
    with pytest.raises(nomadpy.ParameterError, match=message):
        nomadpy.minimize(**{"fun": sphere, "x0": [0, 0]} | arguments)
