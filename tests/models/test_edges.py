import numpy as np
import pytest

from nomadpy.models.ball import HalfSpaces
from nomadpy.models.chance_steps import ChanceProblem
from nomadpy.models.edge_learner import EdgeLearner
from nomadpy.models.edges import Beliefs, Monomials
from nomadpy.models.quadratic import Quadratics


def learned(is_bad, count):
    learner = EdgeLearner(2, bad_luck=0.01)
    learner.add(np.zeros(2), False)
    for x in np.random.default_rng(1).uniform(-0.1, 0.1, (count, 2)):
        learner.add(x, is_bad(x))
        beliefs = learner.fit(np.zeros(2), np.ones(2), may_grow=True)
    return beliefs


def test_an_edge_is_learned_from_sides_alone():
    beliefs = learned(lambda x: x @ [0.6, 0.8] > 0.02, 60)
    assert len(beliefs) == 1
    normal = beliefs.means[0, 1:3]
    assert normal @ [0.6, 0.8] > 0.99 * np.linalg.norm(normal)


def test_a_corner_takes_two_edges():
    beliefs = learned(lambda x: abs(x[0]) > 0.03 - 0.3 * x[1], 60)
    assert len(beliefs) >= 2 and beliefs.chance(np.array([0, -0.05])) > 0.8
    assert all(beliefs.chance(np.array([side, 0.03])) < 0.2 for side in (-0.08, 0.08))


@pytest.mark.parametrize("n", [2, 8])
def test_slopes_agree_with_differences(n):
    rng, monomials = np.random.default_rng(0), Monomials(n)
    size, u = len(monomials.prior_mean), rng.normal(size=n)
    beliefs = Beliefs(monomials, rng.normal(size=(2, size)), rng.normal(size=(2, size, size)))
    changes = np.array(
        [np.subtract(beliefs.at(u + h), beliefs.at(u - h)) for h in 1e-6 * np.eye(n)]
    )
    of_means, of_variances = beliefs.slopes(u)
    assert np.allclose(changes[:, 0].T / 2e-6, of_means, atol=1e-5)
    assert np.allclose(changes[:, 1].T / 2e-6, of_variances / beliefs.at(u)[1][:, None], atol=1e-5)


def test_the_best_bet_stops_short_of_an_uncertain_edge():
    # With the edge at s ~ N(0.5, 0.2²), s^0.7·Φ((0.5 - s)/0.2) is largest at s = 0.353.
    roots = np.diag([0.002, 0, 0])[None]
    beliefs = Beliefs(Monomials(1), np.array([[-0.005, 1, 0]]), roots)
    objective = Quadratics(np.zeros(1), -np.ones((1, 1)), np.zeros((1, 1, 1)))
    no_sides, basis = HalfSpaces(np.empty((0, 1)), np.empty(0)), np.array([[0.01]])
    problem = ChanceProblem(beliefs, basis, objective, np.zeros(0, bool), no_sides, np.array([0.5]))
    assert problem.best_bet(gain=0.5) == pytest.approx([0.353], abs=0.02)
