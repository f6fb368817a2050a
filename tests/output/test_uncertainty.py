"""Standard errors, on calls that are laid out here so that each case is what it claims to be."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from nomadpy.bench.problems.nist import MODELS, regression
from nomadpy.core.evaluation import Failure, Outcome, judge
from nomadpy.core.fit import Fit
from nomadpy.core.progress import Progress
from nomadpy.core.protocol import JACOBIAN_ORIGIN
from nomadpy.output.covariance import scatter
from nomadpy.output.uncertainty import fit_summary
from nomadpy.run.resume import load_for_run

T = np.linspace(0, 4, 40)
Y = 3 * np.exp(-0.7 * T) + 0.5 + np.random.default_rng(0).normal(0, 0.02, len(T))


def decay(x):
    return x[0] * np.exp(-x[1] * T) + x[2] - Y


def solved(function, start):
    """The solution and its standard errors, by SciPy with complex steps."""
    found = least_squares(function, start, "cs", xtol=1e-15, ftol=1e-15, gtol=1e-15)
    variance = 2 * found.cost / (len(found.fun) - len(start))
    return found.x, np.sqrt(variance * np.diag(np.linalg.inv(found.jac.T @ found.jac)))


BEST, ERRORS = solved(decay, [3, 1, 1])


def stencil(x, axes=None, sides=(1, -1)):
    steps = np.diag(1e-3 * np.abs(x) * np.linspace(1, 1.2, len(x)))
    return [x + side * steps[i] for i in axes or range(len(x)) for side in sides]


def cloud(x, size, count=24):
    return list(x * (1 + size * np.random.default_rng(1).normal(size=(count, len(x)))))


def summary(function, x, points=None, own=(), failed=(), later=(), **keywords):
    x = np.array(x, dtype=float)
    keywords |= {"DIMENSION": len(x), "X0": x.tolist(), "VARIABLE_NAMES": [*"abcdfghij"][: len(x)]}
    keywords["BB_OUTPUT_TYPE"] = f"RESIDUAL*{len(function(x))}"
    problem, progress = load_for_run(keywords, needs_program=False).problem, Progress()
    calls = [(each, "search") for each in (*own, x)]
    calls += [(each, JACOBIAN_ORIGIN) for each in (stencil(x) if points is None else points)]
    for tag, (point, origin) in enumerate(calls + [(each, "search") for each in later]):
        has_failed = tag - len(own) - 1 in failed
        outcome = Outcome(failure=Failure.CRASH) if has_failed else Outcome(tuple(function(point)))
        progress.history.append(judge(problem, point[problem.free], outcome, tag, origin))
        progress.consider(progress.history[-1])
    return fit_summary(problem, progress)


def errors(fit):
    return list(fit.standard_errors.values())


def said(fit):
    return " ".join(fit.warnings)


def rounded(function, digits, measured=Y):
    return lambda x: np.array([float(f"{v:.{digits}g}") for v in function(x) + measured]) - measured


@pytest.mark.parametrize("name", [name for name in MODELS if name != "Lanczos1"])
def test_a_stencil_at_the_certified_parameters_gives_the_certified_deviations(name):
    nist = regression(name)  # eleven digits are too few for the residuals of Lanczos1
    fit = summary(nist.residuals, nist.parameters)
    assert errors(fit) == pytest.approx(nist.deviations, rel=0.02), fit.warnings
    assert fit.rmse**2 * fit.measurements == pytest.approx(nist.sum_of_squares)
    assert not fit.undetermined


def test_the_jacobian_and_the_correlations_are_those_of_the_model():
    fit, curve = summary(decay, BEST), np.exp(-BEST[1] * T)
    jacobian = np.column_stack([curve, -BEST[0] * T * curve, np.ones_like(T)])
    inverse = np.linalg.inv(jacobian.T @ jacobian)
    assert fit.jacobian == pytest.approx(jacobian, rel=1e-5)
    expected = inverse[1, 2] / np.sqrt(inverse[1, 1] * inverse[2, 2])
    assert fit.correlations["b"]["c"] == pytest.approx(expected, rel=1e-5)
    assert not fit.warnings


def test_parameters_decades_apart():
    units = np.array([1e-12, 1e9, 1])
    fit = summary(lambda x: decay(x / units), BEST * units)
    assert errors(fit) / units == pytest.approx(ERRORS, rel=1e-4)


@pytest.mark.parametrize(
    "calls",
    [
        {"points": stencil(BEST, sides=(1, 2))},
        {"points": [], "own": cloud(BEST, 1e-5)},
        {"own": cloud(BEST, 1e-3, 6), "failed": (2,)},
        {"own": cloud(BEST, 1e-5), "failed": (2, 3)},
    ],
    ids=["one side", "own points", "one failed", "both failed"],
)
def test_other_calls_serve_if_they_are_accurate(calls):
    assert errors(summary(decay, BEST, **calls)) == pytest.approx(ERRORS, rel=0.01)


def test_a_stencil_serves_a_best_point_near_it_and_no_other():
    near, far = (summary(decay, BEST * shift, later=[BEST]) for shift in (1.0005, 1.2))
    assert errors(near) == pytest.approx(ERRORS, rel=0.01)
    assert far.jacobian is None


@pytest.mark.parametrize(
    ("function", "calls"),
    [
        (decay, {"points": []}),
        (decay, {"points": stencil(BEST)[:4]}),
        (decay, {"points": [], "own": cloud(BEST, 0.3)}),
        (decay, {"points": [], "own": [BEST * (1 + k * 1e-5) for k in range(1, 20)]}),
        (rounded(decay, 6), {"points": [], "own": cloud(BEST, 1e-6)}),
        (rounded(decay, 6), {"points": [], "own": cloud(BEST, 1e-12)}),
    ],
    ids=["none", "cut short", "far", "on a line", "rounded", "all equal"],
)
def test_without_a_jacobian_the_remedy_is_given(function, calls):
    fit = summary(function, BEST, **calls)
    assert (fit.jacobian, errors(fit), fit.undetermined) == (None, [None] * 3, [])
    assert "6 calls" in fit.why_no_jacobian
    assert "--resume" in said(fit)


def test_rounded_outputs_give_right_errors_or_none():
    assert errors(summary(rounded(decay, 6), BEST)) == pytest.approx(ERRORS, rel=0.01)
    coarse = summary(rounded(decay, 3), BEST)
    assert errors(coarse) == [None] * 3
    assert "more digits" in said(coarse)


@pytest.mark.parametrize("digits", [6, 17])
@pytest.mark.parametrize(
    ("model", "x", "groups", "kept"),
    [
        (lambda x: [x[0] * x[3], x[1], x[2]], [BEST[0] / 2, *BEST[1:], 2], [["a", "d"]], [1, 2]),
        (lambda x: [x[0], x[1] + x[3], x[2]], [*BEST - [0, 0.2, 0], 0.2], [["b", "d"]], [0, 2]),
        (lambda x: x, [*BEST, 5], [["d"]], [0, 1, 2]),
    ],
    ids=["product", "sum", "no effect"],
)
def test_redundant_parameters_are_named_and_the_rest_keep_their_errors(
    model, x, groups, kept, digits
):
    fit = summary(rounded(lambda x: decay(model(x)), digits), x)
    assert fit.undetermined == groups
    assert errors(fit) == [pytest.approx(ERRORS[i], 0.01) if i in kept else None for i in range(4)]


def test_the_error_of_own_points_involves_no_bystander():
    x = np.array([BEST[0] / 2, *BEST[1:], 2])
    fit = summary(lambda x: decay([x[0] * x[3], x[1], x[2]]), x, [], cloud(x, 1e-5))
    assert fit.undetermined == [["a", "d"]]


def test_rounding_does_not_pass_for_redundancy():
    nist = regression("Misra1a")
    fit = summary(rounded(nist.residuals, 4, nist.y), nist.parameters)
    assert (errors(fit), fit.undetermined) == ([None] * 2, [])
    assert "more digits" in said(fit)


def test_parameters_that_are_nearly_redundant_have_errors_and_a_warning():
    def twins(x):
        return decay([BEST[0], BEST[1], x[0]]) + x[1] * (1 + 1e-4 * np.sin(5 * T))

    x, expected = solved(twins, [1, 1])
    fit = summary(twins, x)
    assert errors(fit) == pytest.approx(expected, rel=0.01)
    assert fit.undetermined == [["a", "b"]]
    assert "hardly tell a and b apart" in said(fit)


def test_a_fit_that_has_not_converged_has_no_errors():
    fit = summary(decay, BEST * 1.1)
    assert errors(fit) == [None] * 3
    assert "has not converged" in said(fit)


def test_an_integer_is_held():
    x, expected = solved(lambda x: decay([3, *x]), [1, 1])
    x = np.array([3, *x])
    fit = summary(
        decay, x, stencil(x, [1, 2]), own=[np.add(x, [1, 0, 0])], BB_INPUT_TYPE="( I R R )"
    )
    assert errors(fit) == [None, *(pytest.approx(each, 1e-4) for each in expected)]
    assert "values found for a" in said(fit)


@pytest.mark.parametrize(
    ("limit", "words"),
    [({"LOWER_BOUND": "( - - 0.6 )"}, "At a bound: c"), ({"CONSTRAINT": "c^2 >= 0.36"}, "c^2")],
)
def test_a_limit_that_holds_the_fit_is_warned_of(limit, words):
    x = np.array([*solved(lambda x: decay([*x, 0.6]), [3, 1])[0], 0.6])
    fit = summary(decay, x, stencil(x, [0, 1]) + stencil(x, [2], (1, 2)), **limit)
    assert all(errors(fit))
    assert words in said(fit)


@pytest.mark.parametrize(
    ("equality", "whole"),
    [("a + c = 3.5", lambda z: [*z, 3.5 - z[0]]), ("a * c = 1.5", lambda z: [*z, 1.5 / z[0]])],
)
@pytest.mark.parametrize("is_stencil", [True, False])
def test_an_equality_takes_a_parameter_away(equality, whole, is_stencil):
    z, expected = solved(lambda z: decay(whole(z)), [3, 1])
    points = [np.array(whole(each)) for each in (stencil(z) if is_stencil else cloud(z, 1e-5))]
    calls = (points, ()) if is_stencil else ([], points)
    fit = summary(decay, whole(z), *calls, CONSTRAINT=equality)
    slope = np.imag(whole(np.add(z, [1e-20j, 0]))[2]) / 1e-20
    assert errors(fit) == pytest.approx([*expected, abs(slope) * expected[0]], rel=1e-3)
    assert not fit.warnings


@pytest.mark.parametrize(("count", "groups"), [(3, []), (2, [["a", "b", "c"]])])
def test_too_few_measurements(count, groups):
    fit = summary(lambda x: (decay(x) - decay(BEST))[5::10][:count], BEST)
    assert (errors(fit), fit.undetermined) == ([None] * 3, groups)
    assert "none is left over" in said(fit)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [({"FIT_LOSS": "MAX"}, "FIT_LOSS MAX"), ({"MINIMIZE": "sum(residuals^2) + a"}, "objective")],
)
def test_an_objective_with_no_formula_has_no_errors(keywords, words):
    fit = summary(decay, BEST, **keywords)
    assert errors(fit) == [None] * 3
    assert words in said(fit)


@pytest.mark.parametrize("loss", ["ABSOLUTE", "HUBER"])
def test_a_robust_error_is_the_scatter_of_the_estimate_over_repeated_experiments(loss):
    samples = np.random.default_rng(2).standard_t(2, (1500, 101))
    centers = np.median(samples, axis=1, keepdims=True)
    for _ in range(30 * (loss == "HUBER")):
        centers += (samples - centers).clip(-1, 1).mean(axis=1, keepdims=True)
    stated = [scatter(Fit(loss), each, 1) / np.sqrt(101) for each in (samples - centers)[:300]]
    assert np.mean(stated) == pytest.approx(centers.std(), rel=0.08)
