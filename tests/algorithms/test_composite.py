"""Objectives made of residuals, maxima and absolute values, whose components are modelled."""

import numpy as np
import pytest
from scipy.optimize import least_squares, linprog

import nomadpy
from nomadpy.core.statement import scope_of
from nomadpy.formulas.composite import Outer, composite_of
from nomadpy.formulas.parser import parse
from nomadpy.models.outer_functions import change

TIMES = np.linspace(0, 5, 40)
TRUTH = np.array([3, 1.3, 0.5])


def decay(x):
    with np.errstate(all="ignore"):
        return x[0] * np.exp(-x[1] * TIMES) + x[2]


DATA = decay(TRUTH) + 0.03 * np.random.default_rng(5).standard_normal(len(TIMES))


def fit(residuals, x0, calls, **keywords):
    count = len(residuals(np.array(x0, dtype=float)))
    keywords |= {"DIMENSION": len(x0), "X0": x0, "BB_OUTPUT_TYPE": f"RESIDUAL*{count}"}
    return nomadpy.optimize(keywords | {"MAX_BB_EVAL": calls}, residuals)


def misfit(x):
    return decay(x) - DATA


LEAST = 2 * least_squares(misfit, TRUTH).cost


@pytest.mark.parametrize(
    ("text", "outers"),
    [
        ("sum((v - 1)^2) / 4 + 3 * a^2", ["SQUARES"]),
        ("a * b + mean(abs(v))", ["SUM", "ABSOLUTE"]),
        ("max(abs(v)) - 2 * min(a, b)", ["MAX", "MAX"]),
        ("10 * sum(max(v - a, 0))", ["SUM", "ABSOLUTE"]),
        ("sqrt(a^2 + sum(v^2)) + 2 * rms(v)", ["NORM", "NORM"]),
        ("sum(3 * huber(v, 2) + a^2)", ["HUBER", "SQUARES"]),
        ("-abs(a) - max(v) + a * max(v)", None),
    ],
)
def test_a_formula_is_the_sum_of_its_terms(text, outers):
    scope = scope_of({"a": 2.0, "b": -3.0, "v": (1.0, -4.0, 9.0)})
    found = composite_of(parse(text), 1.0, scope)
    assert (found and [term.outer for term in found.terms]) == (
        outers and [Outer[o] for o in outers]
    )
    if found:
        (value,) = change(found.terms, 0 * found.components, found.components[None], 0.0)
        assert value == pytest.approx(parse(text).value(scope)[0, 0])


def test_linear_residuals_are_solved_by_the_first_step():
    matrix = np.random.default_rng(0).standard_normal((300, 6))
    result = fit(lambda x: matrix @ (x - 1.3), [1] * 6, calls=6 + 2)
    assert result.x == pytest.approx(1.3, abs=1e-6)


@pytest.mark.parametrize(
    ("units", "x0", "keywords", "calls"),
    [
        ([1, 1, 1], [1, 1, 1], {}, 24),
        ([1e-9, 1e8, 1], [1e9, 1e-8, 1], {}, 24),
        ([1, 1, 1], [1, 1, 1], {"LOWER_BOUND": 0, "UPPER_BOUND": 1e6}, 24),
        ([1, 1, 1], [1, 1, 1], {"LOWER_BOUND": 1e-4, "LOG_SCALE": "0-2"}, 30),
        ([1, 1e8, 1], [1, 0, 1], {}, 60),
        ([1, 1, 1e9], [1, 1, 0], {}, 50),
        ([1, 1, 1e-7], [1, 1, 0], {}, 50),
        ([1e-6, 1, 1e-3], [1, 1, 1], {}, 120),
        ([1, 1, 1], [1, 1, 1], {"NB_THREADS_PARALLEL_EVAL": 4, "ASYNCHRONOUS": False}, 60),
    ],
)
def test_a_fit_in_any_units(units, x0, keywords, calls):
    assert fit(lambda x: misfit(x * units), x0, calls, **keywords).f == pytest.approx(LEAST, 1e-5)


def test_parameters_that_cannot_be_told_apart():
    result = fit(lambda x: misfit([x[0] * x[3], *x[1:3]]), [1] * 4, calls=35)
    assert result.f == pytest.approx(LEAST, 1e-5)


def test_a_fit_with_an_integer_a_constraint_and_failures():
    def simulate(x):
        if int(1e6 * x.sum()) % 10 == 3:
            raise RuntimeError("no licence")
        return {"r": misfit(x), "late": decay(x)[-1]}

    variables = ["a FROM 0 TO 9 START 7 INTEGER", "k FROM 0 TO 9 START 1", "c FROM 0 TO 9 START 1"]
    keywords = {"VARIABLE": variables, "MINIMIZE": "sum(r^2)", "CONSTRAINT": "late <= 0.4"}
    result = nomadpy.optimize(keywords | {"MAX_BB_EVAL": 60}, simulate)
    on_limit = least_squares(lambda k: misfit([3, k[0], 0.4 - 3 * np.exp(-5 * k[0])]), [1.0])
    assert result.feasible and result.f == pytest.approx(2 * on_limit.cost, 1e-4)
    assert any(call.failure for call in result.history)


@pytest.mark.parametrize("loss", ["ABSOLUTE", "MAX"])
def test_kinks_are_followed_to_the_linear_programs_optimum(loss):
    basis = np.vander(TIMES / 5, 4)
    slack = -np.eye(len(TIMES)) if loss == "ABSOLUTE" else -np.ones((len(TIMES), 1))
    rows, costs = np.block([[basis, slack], [-basis, slack]]), [0] * 4 + [1] * slack.shape[1]
    exact = linprog(costs, rows, np.append(DATA, -DATA), bounds=(None, None))
    result = fit(lambda x: basis @ x - DATA, [1] * 4, calls=20, FIT_LOSS=loss)
    assert result.f == pytest.approx(exact.fun, 1e-5)


def test_a_curved_kink():
    def valley(x):
        return [10 * (x[1] - x[0] ** 2), 1 - x[0]]

    assert fit(valley, [-1.2, 1], calls=30, FIT_LOSS="ABSOLUTE").f < 1e-6


def test_a_fit_resumes_exactly_and_fills_a_cache(folder):
    def run(name, calls):
        return fit(misfit, [1, 1, 1], calls, JOURNAL_FILE=folder / name, RESUME=True).history

    run("broken", 9)
    assert [call.f for call in run("broken", 30)] == [call.f for call in run("whole", 30)]
    first, second = (fit(misfit, [1, 1, 1], n, CACHE_FILE=folder / "cache") for n in (20, 1))
    assert second.f <= first.f
