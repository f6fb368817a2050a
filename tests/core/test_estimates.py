"""Which point is the answer of a noisy run, on worked examples."""

import numpy as np
import pytest

from nomadpy.core.estimates import Estimates
from nomadpy.core.evaluation import Outcome, judge
from nomadpy.core.protocol import CONFIRMATION_ORIGIN
from nomadpy.parameters.load import load

SCATTER = np.array([-1.0, 1.0] * 4)  # s = sqrt(8 / 7), so the mean's error is 0.378


@pytest.fixture
def tell():
    keywords = {"DIMENSION": 1, "X0": [0], "BB_OUTPUT_TYPE": "OBJ PB", "NOISY": True}
    problem = load(keywords, needs_program=False).problem
    estimates = Estimates(problem)

    def told(x, fs, cs=-9.0, origin=CONFIRMATION_ORIGIN):
        for f, c in np.broadcast(fs, cs):
            estimates.add(judge(problem, np.array([float(x)]), Outcome((f, c)), 0, origin))
        return estimates.best

    return told


def test_the_draw_that_chose_a_point_is_not_in_its_mean(tell):
    tell(0, [3.0], origin="regression")
    best = tell(0, 5 + SCATTER)
    assert (best.mean[0], len(best.calls)) == (pytest.approx(5), 8)


def test_a_single_call_needs_a_clear_lead_and_must_keep_it(tell):
    best = tell(0, 5 + SCATTER)
    assert best.errors[0] == pytest.approx(0.378, abs=1e-3)
    assert best.half_width(0.95) == pytest.approx(2.365 * 0.378, abs=1e-3)
    assert tell(1, [2.0], origin="regression").point.x == 0
    assert tell(2, [0.0], origin="regression").point.x == 2
    assert tell(2, 7 + SCATTER).point.x == 0


def test_the_runner_up_is_kept(tell):
    tell(0, 50 + SCATTER)
    tell(1, [20.0], origin="regression")
    tell(2, [10.0], origin="regression")
    assert tell(2, 10 + SCATTER, SCATTER).point.x == 1


def test_a_confirmed_point_takes_over_unless_it_is_clearly_worse(tell):
    tell(0, 5 + SCATTER)
    assert tell(1, 5.3 + SCATTER).point.x == 1
    assert tell(2, 6.5 + SCATTER).point.x == 1


def test_a_constraint_must_hold_with_its_margin(tell):
    assert not tell(0, 5 + SCATTER, -0.70 + SCATTER).is_feasible  # 1.895 * 0.378 = 0.716
    assert tell(1, 9 + SCATTER, -0.72 + SCATTER).is_feasible
    assert tell(2, 1 + SCATTER, -0.3 + SCATTER).point.x == 1
