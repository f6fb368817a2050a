"""The regression of noisy values, against known functions."""

import numpy as np
import pytest

from nomadpy.models.regression import Basis, regress

RNG = np.random.default_rng(0)
STEPS = RNG.standard_normal((400, 3))
BASIS = Basis(STEPS[:20])


def test_it_finds_a_quadratic_and_the_noise():
    gradient, hessian = np.array([1.0, -2, 0.5]), np.array([[3.0, 1, 0], [1, 2, 0], [0, 0, 1]])
    truth = 7 + STEPS @ gradient + 0.5 * ((STEPS @ hessian) * STEPS).sum(axis=1)
    values = truth + 0.5 * np.random.default_rng(1).standard_normal(len(truth))
    terms, ones = BASIS.at(STEPS), np.ones(len(truth))
    model = regress(BASIS, terms, values, ones, 0 * ones, noise=0.0)
    found = BASIS.expansion(model.coefficients[None], np.zeros(3), blur=1.0)
    assert model.scatter == pytest.approx(0.5, rel=0.1)
    assert found.gradients[0] == pytest.approx(gradient, abs=0.1)
    assert found.hessians[0] == pytest.approx(hessian, abs=0.15)
    misses = (terms @ model.coefficients - truth) / model.errors(terms)
    assert 0.5 < misses.std() < 1.5


@pytest.mark.parametrize("blur", [0.0, 0.8])
def test_the_expansion_has_the_derivatives_of_the_blurred_terms(blur):
    coefficients = np.random.default_rng(2).standard_normal(len(BASIS.groups))
    step, shifts = np.array([0.3, -0.2, 0.5]), 1e-4 * np.eye(3)
    found = BASIS.expansion(coefficients[None], step, blur)
    ahead, behind = (
        [BASIS.expansion(coefficients[None], step + sign * each, blur) for each in shifts]
        for sign in (1, -1)
    )
    for i, (one, other) in enumerate(zip(ahead, behind, strict=True)):
        assert (one.constants - other.constants) / 2e-4 == pytest.approx(found.gradients[:, i])
        assert (one.gradients - other.gradients) / 2e-4 == pytest.approx(found.hessians[:, i])
    around = step + blur * np.random.default_rng(3).standard_normal((20000, 3))
    bumps = coefficients * (BASIS.groups >= 4)
    mean = (BASIS.at(around) @ bumps).mean()
    assert BASIS.expansion(bumps[None], step, blur).constants[0] == pytest.approx(mean, abs=0.05)
