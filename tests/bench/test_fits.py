"""The measurements of `nomadpy bench fits`."""

import numpy as np
import pytest

from nomadpy.bench import fits
from nomadpy.bench.fit_trial import FitTrial
from nomadpy.bench.problems import more_wild
from nomadpy.bench.suites import targets


def test_the_residuals_are_those_of_the_smooth_suite():
    for name in targets("mw-smooth"):
        residuals, x0 = more_wild.fit(name)
        (expected,) = more_wild.instance("smooth", name).truth(x0 + 0.1)
        assert (residuals(x0 + 0.1) ** 2).sum() == pytest.approx(expected)


def test_rounded_outputs_are_scored_by_their_true_values():
    trial, x = FitTrial("MW07", 0, 1, variant="rounded"), np.array([1 / 3, 0.0])
    assert trial(x).tolist() == [-1.11111, 0.666667]
    assert trial.record.improvements == [(1, pytest.approx(136 / 81, rel=1e-12))]


def test_one_point_in_ten_fails_and_a_retry_counts():
    trial = FitTrial("MW07", 0, 1000, variant="failing")
    points = np.random.default_rng(0).normal(size=(500, 2))
    failed = [x for x in points if np.isnan(trial(x)).all()]
    assert 30 < len(failed) < 70
    assert np.isfinite(trial.retrying(failed[0])).all() and trial.record.evaluations >= 502


@pytest.mark.parametrize("solver", ["nomadpy", "SciPy", "SciPy, steps of 1e-3"])
def test_a_run_ends_at_its_goal(solver):
    record = FitTrial("MW07", 0, 100, goal=1.0).solved_by(solver)
    assert record.evaluations == record.evaluations_to_reach(1.0)


def test_both_forms_of_a_loss_are_counted_to_one_goal(monkeypatch):
    monkeypatch.setattr(fits, "BUDGET_IN_GRADIENTS", 10)
    (ours,), (opaque,) = fits.calls_by_form("MAX", "MW07", seeds=1)
    assert 1 < min(ours, opaque) <= max(ours, opaque) <= 30
