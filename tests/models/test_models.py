"""Quadratic models and their subproblems."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nomadpy.models.ball import HalfSpaces, minimize_in_ball, minimize_in_region
from nomadpy.models.quadratic import Quadratics, fit
from nomadpy.models.subproblem import minimize_model

seeds, dimensions = st.integers(0, 10**6), st.integers(1, 6)
NO_SIDES = HalfSpaces(np.empty((0, 2)), np.empty(0))


def random_quadratics(rng, count, dimension):
    halves = rng.standard_normal((count, dimension, dimension))
    gradients = rng.standard_normal((count, dimension))
    return Quadratics(rng.standard_normal(count), gradients, halves + halves.transpose(0, 2, 1))


def in_ball(rng, count, dimension):
    points = rng.standard_normal((count, dimension))
    return points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1)


@given(seeds, dimensions)
def test_enough_points_recover_a_quadratic(seed, dimension):
    rng = np.random.default_rng(seed)
    truth = random_quadratics(rng, 2, dimension)
    points = rng.uniform(-1, 1, ((dimension + 1) * (dimension + 2), dimension))
    assert np.allclose(fit(points, truth.at_each(points)).hessians, truth.hessians, atol=1e-3)


def test_few_points_give_the_least_curvature():
    points = np.array([[0, 0], [1, 0], [-1, 0], [0, 1.0]])
    model = fit(points, (points**2).sum(axis=1, keepdims=True))
    assert np.allclose(model.hessians[0], [[2, 0], [0, 0]], atol=1e-6)
    assert np.allclose(model.gradients[0], [0, 1], atol=1e-6)


@given(seeds, dimensions)
def test_no_point_of_the_ball_beats_its_minimizer(seed, dimension):
    rng = np.random.default_rng(seed)
    model = random_quadratics(rng, 1, dimension)
    step = minimize_in_ball(model.gradients[0], model.hessians[0])
    assert step @ step <= 1 + 1e-9
    assert model.at(step)[0] <= model.at_each(in_ball(rng, 500, dimension)).min() + 1e-6


def test_hard_case_leaves_a_saddle():
    assert np.allclose(np.abs(minimize_in_ball(np.zeros(2), np.diag([1.0, -1.0]))), [0, 1])


@given(seeds, dimensions)
def test_convex_model_is_minimized_within_bounds(seed, dimension):
    rng = np.random.default_rng(seed)
    root = rng.standard_normal((dimension, dimension))
    model = Quadratics(np.zeros(1), 3 * rng.standard_normal((1, dimension)), (root @ root.T)[None])
    lower, upper = -rng.choice([0, 0.3, 2], dimension), rng.choice([0.2, 2], dimension)
    sides = HalfSpaces.of_box(np.eye(dimension), lower, upper)
    step = minimize_in_region(model.gradients[0], model.hessians[0], sides)
    assert (lower - 1e-9 <= step).all() and (step <= upper + 1e-9).all()
    rivals = np.clip(in_ball(rng, 500, dimension), lower, upper)
    assert model.at(step)[0] <= model.at_each(rivals).min() + 1e-6


def test_step_follows_a_curved_constraint():
    # Minimize -x - y on the disc of radius 0.5.
    models = Quadratics(
        np.array([0, -0.25]),
        np.array([[-1.0, -1], [0, 0]]),
        np.array([np.zeros((2, 2)), 2 * np.eye(2)]),
    )
    assert np.allclose(minimize_model(models, np.array([False]), NO_SIDES), 0.5 / np.sqrt(2))


def test_unreachable_equality_is_approached_and_leaves_room_for_the_objective():
    models = Quadratics(np.array([0, -5.0]), np.array([[0, 1.0], [1, 0]]), np.zeros((2, 2, 2)))
    assert np.allclose(minimize_model(models, np.array([True]), NO_SIDES), [0.8, -0.6], atol=1e-4)
