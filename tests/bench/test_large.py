"""The large designs, and how runs on them are scored."""

import numpy as np
import pytest
from support import ROOT

from nomadpy.bench.large import gap_cell
from nomadpy.bench.large_cost import cost_of
from nomadpy.bench.problems import structures
from nomadpy.bench.problems.large_designs import DESIGNS, slsqp_optimum
from nomadpy.bench.trial import Record


def test_a_uniform_beam_has_the_textbook_stress_and_deflection():
    beam = structures.beam(50)
    volume, root_stress, *_, slenderness, deflection = beam.truth(beam.x0)
    assert volume == pytest.approx(100) and slenderness == pytest.approx(0.4 - 1)
    assert 14_000 * (root_stress + 1) == pytest.approx(18_750)
    assert 2.5 * (deflection + 1) == pytest.approx(5e4 * 500**3 / (3 * 2e7 * 5 * 40**3 / 12))


def test_the_tower_meets_its_limits_exactly_at_the_published_design():
    """With the areas linked in 16 groups, from the ground up, the least weight is 379.6 lb."""
    groups = [1.886, 0.512, 0.1, 0.1, 1.268, 0.512, 0.1, 0.1]
    groups += [0.524, 0.517, 0.1, 0.1, 0.156, 0.546, 0.410, 0.570]
    ring, diagonal = groups[2::4], groups[3::4]
    areas = []
    for floor, (side, across) in enumerate(zip(ring, diagonal, strict=True)):
        areas += [groups[4 * floor]] * 4 + [groups[4 * floor + 1]] * 8
        areas += [side, across, side, side, across, side]
    weight, *limits = structures.tower().truth(np.array(areas))
    assert weight == pytest.approx(379.6, abs=0.2)
    assert [max(limits[:144]), max(limits[144:])] == pytest.approx([0, 0], abs=3e-3)


def test_every_limit_of_the_car_body_feels_every_gauge():
    body = DESIGNS["car-body124"].make()
    changes = [body.truth(body.x0 + step) - body.truth(body.x0) for step in 0.01 * np.eye(124)]
    assert np.count_nonzero(changes) == 124 * 69


def test_the_stored_optimum_is_what_slsqp_finds():
    design = DESIGNS["beam50"]
    assert slsqp_optimum(design.make()) == pytest.approx(design.optimum, rel=1e-5)


def test_gaps_and_stretches():
    record = Record(4, 100, improvements=[(12, -1.0), (15, -1.5), (35, -2.0)])
    assert [gap_cell([record], groups, -2) for groups in (2, 3, 7)] == ["none", "25.00", "0.00"]
    assert [record.longest_stretch(goal) for goal in (-1.5, -2, -3)] == [12, 20, 65]


def test_the_cost_is_taken_past_the_first_calls():
    cost = cost_of(ROOT, structures.beam(4), 20)
    assert cost.calls == 20 - 9 and cost.milliseconds > 0 and cost.megabytes > 10


def test_bench_large_mistakes(folder):
    assert (
        "gaps, cost, optima"
        in folder.cli("bench", "large", "nope", "--only", "beam", status=2).stderr
    )
    assert (
        "checkout"
        in folder.cli("bench", "large", "--beside", ".", "--only", "beam", status=2).stderr
    )
