"""Problems with many variables, on the default settings."""

import functools
import pickle

import numpy as np
import pytest
from scipy.optimize import minimize
from support import solve

from nomadpy.models.quadratic_program import QuadraticProgram
from nomadpy.models.quasi_newton import damped_bfgs
from nomadpy.models.sparse_jacobian import colours, secant_update

N = 60
LOADS = np.linspace(0.2, 3.0, N)
BOX = {"LOWER_BOUND": [0.1] * N, "UPPER_BOUND": [20] * N}


def chain(x):
    """Links under their own loads, each with a stress limit, and a limit on the whole stretch."""
    return np.array([x.sum(), *(LOADS / x - 1), (1 / x).mean() / 0.6 - 1])


@functools.cache
def lightest_chain():
    """The links that are not at their stress limit have one size, which the stretch sets."""
    sizes = np.maximum(np.linspace(1, 3, 40_001)[:, None], LOADS)
    return sizes[np.argmax((1 / sizes).mean(axis=1) <= 0.6)].sum()


def solve_chain(function=chain, groups=8, **keywords):
    types = {"BB_OUTPUT_TYPE": "OBJ" + " PB" * (N + 1), "MAX_BB_EVAL": groups * (N + 1)}
    return solve(function, [1.0] * N, **BOX | types | keywords)


def test_a_feasible_design_comes_at_once_and_keeps_improving():
    result, least = solve_chain(), lightest_chain()
    assert result.feasible and result.f == pytest.approx(least, rel=1e-4)
    assert solve_chain(groups=2).feasible and solve_chain(groups=4).f < 1.05 * least


@pytest.mark.slow
@pytest.mark.parametrize(
    "keywords",
    [
        {"BB_OUTPUT_TYPE": "OBJ" + " EB" * (N + 1)},
        {"BB_OUTPUT_TYPE": "OBJ" + " PB" * N + " EQPB"},
        {"BB_MAX_BLOCK_SIZE": 8},
        {"GRANULARITY": [0.01, 0] * (N // 2)},
        {"LINEAR_INEQUALITY": "( 1 -1" + " 0" * (N - 2) + " ) -0.1"},
    ],
    ids=["unrelaxable", "equality", "workers", "granular", "linear"],
)
def test_other_kinds_of_constraints_and_variables(keywords):
    result = solve_chain(groups=12, **keywords)
    assert result.feasible and result.f == pytest.approx(lightest_chain(), rel=5e-3)


@pytest.mark.parametrize("fault", ["rounded", "noisy", "flaky"])
def test_slopes_survive_what_simulators_do(fault):
    rng = np.random.default_rng(0)

    def simulator(x):
        if fault == "rounded":
            return [float(f"{y:.5g}") for y in chain(x)]
        if fault == "noisy":
            return chain(x) + 1e-5 * rng.standard_normal(N + 2)
        return chain(x) * (np.nan if (x != 1).any() and rng.random() < 0.1 else 1)

    result = solve_chain(simulator, groups=10)
    assert result.feasible and result.f < 1.01 * lightest_chain()


def test_beyond_500_variables_it_works_in_subspaces_and_says_so(caplog):
    goal = np.sin(np.arange(600))
    result = solve(lambda x: np.sum((x - goal) ** 2), [2.0] * 600, MAX_BB_EVAL=2000)
    assert result.f < 1e-2 and "2 subspaces" in caplog.text


def test_thousands_of_variables_go_to_psd_mads_with_a_notice(caplog):
    result = solve(lambda x: x @ x, [2.0] * 2500, MAX_BB_EVAL=100)
    assert result.f < 9995 and "PSD-MADS takes over" in caplog.text


@pytest.mark.slow
def test_a_large_run_resumes_and_ends_by_itself(folder):
    folder.write("model.py", "def f(x): return [x.sum(), *(1 / x - range(1, 71))]")
    lines = "DIMENSION 70\nX0 * 2\nLOWER_BOUND * 0.001\nBB_FUNCTION model.py:f\n"
    folder.write("p.txt", lines + "BB_OUTPUT_TYPE OBJ" + " PB" * 70 + "\nRESTARTS no")
    folder.cli("run", "p.txt", "--set", "MAX_BB_EVAL 200")
    assert folder.cli("run", "p.txt", "--resume").stderr == ""
    report = folder.report()
    assert report["f"] == pytest.approx(np.sum(1 / np.arange(1, 71)), rel=1e-6)
    assert report["evaluations"] < 100 * 71


def test_the_quadratic_program_agrees_with_slsqp_and_gives_way_when_it_must():
    rng, ones = np.random.default_rng(1), np.ones(6)
    root, rows, gradient = (
        rng.standard_normal((6, 6)),
        rng.standard_normal((9, 6)),
        rng.normal(0, 4, 6),
    )
    hessian, sides = root @ root.T / 6, rng.uniform(0, 1, 9)
    step, multipliers = QuadraticProgram(gradient, hessian, rows, sides, -ones, ones, 1e4).solve()
    limit = {"type": "ineq", "fun": lambda s: sides - rows @ s}
    options = {"bounds": [(-1, 1)] * 6, "constraints": limit, "tol": 1e-12}
    theirs = minimize(lambda s: s @ (gradient + hessian @ s / 2), 0 * ones, **options)
    assert step == pytest.approx(theirs.x, abs=1e-5) and multipliers.max() > 0.1
    inside = np.abs(step) < 1
    assert (gradient + hessian @ step + multipliers @ rows)[inside] == pytest.approx(0, abs=1e-6)
    beyond = QuadraticProgram(gradient, hessian, ones[None], np.array([-9.0]), -ones, ones, 1e4)
    assert beyond.solve()[0] == pytest.approx(-ones)


def test_a_banded_pattern_needs_three_colours_and_keeps_its_zeros():
    band = np.abs(np.subtract.outer(range(20), range(20))) <= 1
    groups = colours(band)
    assert groups.max() == 2 and all(len(set(groups[row])) == row.sum() for row in band)
    step, miss = np.linspace(1, 2, 20), np.arange(20.0)
    updated = secant_update(np.zeros((20, 20)), band, step, miss)
    assert updated @ step == pytest.approx(miss) and not updated[~band].any()


def test_bfgs_meets_conjugate_secants_and_stays_positive():
    hessian = np.array([[2.0, 1.0], [1.0, 3.0]])
    pairs = [(step, hessian @ step) for step in np.linalg.eigh(hessian)[1].T]
    assert damped_bfgs(np.ones(2), pairs) == pytest.approx(hessian)
    concave = (np.ones(2), -np.ones(2))
    assert np.linalg.eigvalsh(damped_bfgs(np.ones(2), [*pairs, concave])).min() > 0


def test_a_long_history_names_its_variables_only_when_asked():
    call = pickle.loads(pickle.dumps(solve(lambda x: x @ x, [2.0] * 30, MAX_BB_EVAL=3).history[0]))
    assert not isinstance(vars(call)["variables"], dict) and call.variables["x29"] == 2
