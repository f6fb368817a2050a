"""Keywords whose effect no test of a feature shows."""

import numpy as np
import pytest
from support import NO_SEARCHES, points_of, rosenbrock, solve, sphere

from nomadpy import ParameterError


def test_vns_mads_optimization_is_vns_with_no_limit_on_its_share():
    def path(**keywords):
        return points_of(solve(rosenbrock, [0, 0], MAX_BB_EVAL=200, **NO_SEARCHES, **keywords))

    chosen = path(VNS_MADS_OPTIMIZATION=True)
    assert np.array_equal(chosen, path(VNS_MADS_SEARCH="1.0"))
    assert not np.array_equal(chosen, path())


@pytest.mark.parametrize(
    ("keyword", "remedy"),
    [
        ("CATMADS_OPTIMIZATION", "CAT_GROUP"),
        ("CATADS_OPTIMIZATION", "CAT_GROUP"),
        ("DMULTIMADS_OPTIMIZATION", "OBJ OBJ"),
        ("HAS_SGTE", "SURROGATE_EXE"),
    ],
)
def test_switches_that_insist_on_a_kind_of_problem(keyword, remedy):
    with pytest.raises(ParameterError, match=f"{keyword}.*{remedy}"):
        solve(sphere, [0], **{keyword: True})


@pytest.mark.parametrize(
    ("keywords", "best"),
    [
        ({}, 1),
        ({"EXTENDED_POLL_TRIGGER": 20}, 0),
        ({"EXTENDED_POLL_TRIGGER": 20, "EXTENDED_POLL_ENABLED": False}, 1),
    ],
)
def test_the_extended_poll_descends_from_neighbours_within_its_trigger(keywords, best):
    def function(x):
        return (x[1] - 3) ** 2 if x[0] else 1 + x[1] ** 2

    bounds = {"LOWER_BOUND": [0, -5], "UPPER_BOUND": [1, 5]}
    result = solve(function, [0, 0], CAT_GROUP=0, **bounds, **keywords)
    assert result.f == pytest.approx(best, abs=1e-6)


def test_initial_mesh_size_sets_the_first_frame():
    result = solve(sphere, [0] * 4, INITIAL_MESH_SIZE=0.01, MAX_BB_EVAL=2, **NO_SEARCHES)
    assert np.abs(points_of(result)[1]).max() == pytest.approx(0.02)


def test_rho_decides_which_incumbent_gets_the_full_poll():
    def path(rho):
        keywords = {"BB_OUTPUT_TYPE": "OBJ PB", "MAX_BB_EVAL": 60, "RHO": rho} | NO_SEARCHES
        return solve(lambda x: (x.sum(), x @ x - 1), [0.0] * 4, **keywords).history

    eager, never = (sum(call.h for call in path(rho)) for rho in (0, 1e9))
    assert eager > never


@pytest.mark.parametrize("keyword", ["HOT_RESTART_WRITE_FILES", "HOT_RESTART_ON_USER_INTERRUPT"])
def test_keywords_that_make_a_mapping_keep_a_journal(tmp_path, monkeypatch, keyword):
    monkeypatch.chdir(tmp_path)
    solve(sphere, [0], MAX_BB_EVAL=3, **{keyword: True})
    assert (tmp_path / "nomadpy.0.journal").read_text().count('"type":"call"') == 3
