"""The progressive barrier and phase one."""

import math

import numpy as np
import pytest

from nomadpy.core.barrier import Barrier, Success
from nomadpy.core.evaluation import Outcome, judge
from nomadpy.parameters.load import load


def point(f, relaxable, unrelaxable=0.0, **keywords):
    keywords = {"DIMENSION": 1, "X0": 0, "BB_OUTPUT_TYPE": "OBJ PB EB", "H_NORM": "L1"} | keywords
    problem = load(keywords, needs_program=False).problem
    return judge(problem, np.zeros(1), Outcome((f, relaxable, unrelaxable)), 0, "")


def barrier_with(*points):
    barrier = Barrier(math.inf)
    for each in points:
        barrier.insert(each)
    barrier.end_iteration(Success.NONE)
    return barrier


@pytest.mark.parametrize(
    ("f", "h", "success", "h_max"),
    [
        (0, 3, Success.FULL, 4),
        (2, 3, Success.PARTIAL, 3),
        (0, 5, Success.NONE, 4),
        (9, 0, Success.FULL, 4),
    ],
)
def test_threshold_after_each_kind_of_iteration(f, h, success, h_max):
    barrier = barrier_with(point(1, 4))
    assert barrier.insert(point(f, h)) is success
    barrier.end_iteration(success)
    assert barrier.h_max == h_max
    assert barrier.infeasible.h <= h_max


def test_rho_chooses_the_primary_centre():
    feasible, infeasible = point(1, 0), point(0.5, 1)
    barrier = barrier_with(feasible, infeasible)
    assert barrier.poll_centers(0.1) == [infeasible, feasible]
    assert barrier.poll_centers(1.0) == [feasible, infeasible]


def test_phase_one_lowers_the_violation_until_a_point_is_admissible():
    barrier = barrier_with(point(0, 0, 3))
    assert barrier.insert(point(9, 0, 2)) is Success.FULL and barrier.in_phase_one
    assert barrier.insert(point(0, 0, 2.5)) is Success.NONE
    assert barrier.insert(point(9, 7)) is Success.FULL and not barrier.in_phase_one
    assert barrier.insert(point(-9, 0, 1e-200)) is Success.NONE


@pytest.mark.parametrize(("norm", "h"), [("L1", 7), ("L2", 25), ("Linf", 4)])
def test_norms(norm, h):
    assert point(0, 3, 4, BB_OUTPUT_TYPE="OBJ PB PB", H_NORM=norm).h == h


def test_tolerances():
    assert point(0, 0.1, H_MIN=0.2).feasible and not point(0, 1e-200, H_NORM="L2").feasible
    equality = {"BB_OUTPUT_TYPE": "OBJ EQPB EB"}
    assert point(0, -1e-8, **equality).feasible and not point(0, -2e-8, **equality).feasible
    assert point(0, 1e-4, EQUALITY_TOLERANCE=1e-3, **equality).feasible
