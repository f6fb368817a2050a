"""A good feasible design whenever the run stops."""

import numpy as np
import pytest
from support import solve

from nomadpy.bench.problems.designs import DESIGNS
from nomadpy.models.blend import best_blend


def waits(name, seed, **keywords):
    """The calls between better feasible points, in groups, until f is within 1% of the least."""
    design = DESIGNS[name]
    least, size, best = {"ten_bars": 1593.2, "cantilever": 1.34}[name], len(design.x0) + 1, []

    def noted(x):
        outputs = design.truth(x)
        best.append(min([*best[-1:], outputs[0] if (outputs[1:] <= 0).all() else np.inf]))
        return outputs

    keywords |= {"LOWER_BOUND": design.lower, "UPPER_BOUND": design.upper, "SEED": seed}
    keywords |= {"BB_OUTPUT_TYPE": ["OBJ", *design.constraint_types], "F_TARGET": 1.01 * least}
    assert solve(noted, design.x0, MAX_BB_EVAL=60 * size, **keywords).f <= 1.01 * least
    return np.diff([0, *(1 + np.flatnonzero(np.diff(best)))]) / size


@pytest.mark.parametrize("name", ["ten_bars", "cantilever"])
def test_the_best_feasible_point_does_not_stand_still(name):
    # Corrections at the end of a turn alone leave a wait of over 7 groups in both.
    assert max(waits(name, seed).max() for seed in range(3)) < 5


@pytest.mark.slow
def test_nor_does_it_with_several_workers():
    longest = [waits("ten_bars", seed, BB_MAX_BLOCK_SIZE=4).max() for seed in range(3)]
    assert np.median(longest) < 5


def test_a_blend_goes_as_far_towards_a_low_point_as_the_constraints_allow():
    values, constraints = np.array([0.0, -4, 1]), np.array([[-1.0, -5], [3, -1], [-1, -1]])
    assert best_blend(values, constraints) == pytest.approx([0.75, 0.25, 0])


def test_infeasible_points_blend_only_if_they_err_on_different_sides():
    values = np.array([0.0, 1])
    assert best_blend(values, np.array([[1.0, -2], [-1, 1]])) == pytest.approx([0.5, 0.5])
    assert best_blend(values, np.array([[1.0, -2], [2, 1]])) is None
