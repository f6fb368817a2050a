"""The methods that ALGORITHM chooses, and the refinements of direct search."""

import numpy as np
import pytest
from support import (
    BOWL,
    CONSTRAINED_BOWL,
    LOG_CALL,
    NO_SEARCHES,
    Folder,
    points_of,
    rosenbrock,
    solve,
    sphere,
)

from nomadpy import ParameterError
from nomadpy.bench.problems.rugged import many_minima, trap_for_patterns
from nomadpy.parameters.keywords.table import ALGORITHMS

BOX = {"LOWER_BOUND": -5, "UPPER_BOUND": 5}


def disc(x):
    return x.sum(), x @ x - 2


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.slow
def test_every_method_runs_resumes_and_uses_workers(folder, algorithm):
    folder.run(
        f"ALGORITHM {algorithm}\nMAX_BB_EVAL 20\nNB_THREADS_PARALLEL_EVAL 2", LOG_CALL + BOWL
    )
    assert folder.cli("p.txt", "--resume", "--set", "MAX_BB_EVAL 160").stderr == ""
    assert folder.report()["f"] < 0.25  # from 4.42; the path depends on timing
    assert len(set(folder.lines("calls.log"))) == len(folder.lines("calls.log")) <= 160


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_method_survives_failures_and_ends_by_itself(algorithm):
    result = solve(
        lambda x: np.nan if x[0] > 1.5 else sphere(x), [0.3, -2], ALGORITHM=algorithm, **BOX
    )
    assert result.f < 1e-8 and "precision" in result.stop_reason


@pytest.mark.parametrize(
    ("switch", "algorithm"), [("CS", "CS"), ("NM", "NM"), ("QUAD_MODEL", "PBTR")]
)
def test_nomads_switches(switch, algorithm):
    runs = [
        solve(rosenbrock, [0, 0], MAX_BB_EVAL=30, **choice)
        for choice in ({f"{switch}_OPTIMIZATION": True}, {"ALGORITHM": algorithm})
    ]
    assert (points_of(runs[0]) == points_of(runs[1])).all()
    with pytest.raises(ParameterError, match="different methods"):
        solve(sphere, [0], ALGORITHM="GSS", **{f"{switch}_OPTIMIZATION": True})


def test_coordinate_search_stalls_on_the_maximum_norm_and_mads_does_not():
    def norm(x):
        return np.abs(x).max()

    assert solve(norm, [1, 1], ALGORITHM="CS").f == 1
    assert solve(norm, [1, 1], **NO_SEARCHES).f < 1e-6


@pytest.mark.parametrize("pattern", ["GPS 2N STATIC", "GPS N+1 STATIC"])
def test_pattern_search_stalls_on_a_ridge_and_mads_does_not(pattern):
    keywords = {"INITIAL_FRAME_SIZE": 0.1, "MAX_BB_EVAL": 2000}
    stalled = solve(
        trap_for_patterns, [-3.3, 1.2], ALGORITHM="GPS", DIRECTION_TYPE=pattern, **keywords
    )
    assert stalled.x == pytest.approx([-3.2, 1.2], abs=0.15) and stalled.f > 7000
    # The way out is a cone of 5 degrees: a poll finds it, and the speculative search follows it.
    keywords |= NO_SEARCHES | {"SPECULATIVE_SEARCH": True, "DIRECTION_TYPE": "ORTHO HALTON"}
    assert solve(trap_for_patterns, [-3.3, 1.2], **keywords).f < 1e-6
    assert solve(trap_for_patterns, [-3.3, 1.2], MAX_BB_EVAL=300).f < 1e-6


def test_orthomads_ignores_the_seed_and_ltmads_does_not():
    def runs(directions):
        keywords = NO_SEARCHES | {"DIRECTION_TYPE": directions, "MAX_BB_EVAL": 80}
        return {points_of(solve(rosenbrock, [0] * 3, SEED=s, **keywords)).tobytes() for s in (0, 1)}

    assert (len(runs("ORTHO HALTON")), len(runs("LT"))) == (1, 2)


def test_gss_wants_a_sufficient_decrease():
    def farthest(algorithm, **more):
        return points_of(
            solve(lambda x: -1e-3 * x[0], [0], ALGORITHM=algorithm, MAX_BB_EVAL=12, **more)
        ).max()

    assert farthest("GSS") == 1 < farthest("GPS") == farthest("GSS", SUFFICIENT_DECREASE=0)


def test_implicit_filtering_leaves_its_stencil_as_told():
    def before_line_search(kind):
        tried = points_of(
            solve(
                lambda x: -x.sum(),
                [0] * 3,
                ALGORITHM="IMFIL",
                IMFIL_OPPORTUNISM=kind,
                MAX_BB_EVAL=9,
            )
        )
        return int(np.argmax(np.abs(tried).max(axis=1) > 1)) - 1

    assert list(map(before_line_search, ("COMPLETE", "DELAYED", "PURE"))) == [6, 3, 1]


@pytest.mark.parametrize(
    ("keyword", "value", "tried"),
    [
        ("LUCKY_EVAL", False, 1),
        ("LUCKY_EVAL", True, 2),
        ("MIN_NB_SUCCESS", 3, 3),
        ("MIN_EVAL", 5, 5),
        ("MIN_F_IMPRVMT", 35, 4),
    ],
)
def test_refinements_of_opportunism(keyword, value, tried):
    keywords = {"ALGORITHM": "CS", "MAX_ITERATIONS": 1, f"OPPORTUNISTIC_{keyword}": value}
    assert solve(lambda x: 10 - x @ [1, 2, 3, 4], [0] * 4, **keywords).evaluations == 1 + tried


def test_lexicographic_order():
    tried = points_of(
        solve(lambda x: x @ x, [0, 0], ALGORITHM="CS", EVAL_QUEUE_SORT="LEXICOGRAPHICAL")
    )
    assert tried[1:5].tolist() == [[-1, 0], [0, -1], [0, 1], [1, 0]]


@pytest.mark.parametrize("searches", [{}, NO_SEARCHES])
@pytest.mark.slow
def test_filter_and_peb_constraints(searches):
    runs = [
        solve(disc, [4, 3], BB_OUTPUT_TYPE=f"OBJ {kind}", MAX_BB_EVAL=600, **searches)
        for kind in ("F", "PEB", "PB")
    ]
    assert all(result.feasible and result.f < -1.95 for result in runs)
    assert not searches or len({points_of(result).tobytes() for result in runs}) == 3


@pytest.mark.parametrize("sets", ["QUAD_QUAD", "QUAD_LIN", "LIN_LIN"])
@pytest.mark.parametrize("update", ["REVISED", "ORIGINAL"])
def test_pbtr(sets, update):
    keywords = {"ALGORITHM": "PBTR", "PBTR_SAMPLE_SETS": sets, "PBTR_BARRIER_UPDATE": update}
    result = solve(disc, [4, 3], BB_OUTPUT_TYPE="OBJ PB", MAX_BB_EVAL=300, **keywords)
    assert result.feasible and result.f < (-1.9 if sets == "LIN_LIN" else -1.9999)


def test_dftr_and_dftrl():
    assert solve(rosenbrock, [-1.2, 1], ALGORITHM="DFTR", MAX_BB_EVAL=400).f < 1e-8
    keywords = {"ALGORITHM": "DFTRL", "BB_OUTPUT_TYPE": "OBJ EQPB PB", "MAX_BB_EVAL": 300}
    result = solve(lambda x: (*disc(x), -0.5 - x[0]), [4, -3], **keywords)
    assert result.feasible and result.f == pytest.approx(-0.5 - 1.75**0.5, abs=1e-6)
    with pytest.raises(ParameterError, match="use PBTR or DFTRL"):
        solve(disc, [0, 0], ALGORITHM="DFTR", BB_OUTPUT_TYPE="OBJ PB")


def test_vns_leaves_local_minima():
    keywords = NO_SEARCHES | BOX | {"MAX_BB_EVAL": 2500}
    assert (
        solve(many_minima, [3, 3], VNS_SEARCH=True, **keywords).f
        < -2.7
        < solve(many_minima, [3, 3], **keywords).f
    )


def test_vns_trigger_mesh_size_and_descent_stop(tmp_path):
    def share(**keywords):
        keywords |= (
            NO_SEARCHES | BOX | {"DISPLAY_ALL_EVAL": True, "STATS_FILE": f"{tmp_path}/t GEN_STEP"}
        )
        solve(sphere, [3.3, 3], VNS_MADS_SEARCH=True, **keywords)
        origins = (tmp_path / "t").read_text().splitlines()
        return origins.count("VNS") / len(origins)

    usual = share()
    assert 0.6 < usual < 0.8 and share(VNS_MADS_SEARCH_TRIGGER=0.2) < 0.3
    assert share(VNS_DESCENT_STOP=9) < usual / 2 and share(VNS_MESH_SIZE=1e-99) == 0


SHIFTED = """cat "$1" >> cheap.log; awk '{ print 200 * (($1 - 1.05)^2 + ($2 - 2)^2) }' "$1" """
PLAIN = "QUAD_MODEL_SEARCH no\nNM_SEARCH no\nDIRECTION_TYPE ORTHO 2N\n"


def with_surrogate(folder, extra, name):
    place = Folder(folder / name)
    place.script(SHIFTED, "cheap.sh")
    place.run(extra, LOG_CALL + BOWL)
    return place


@pytest.mark.slow
def test_a_surrogate_orders_and_screens(folder):
    goal = PLAIN + "SGTE_EXE cheap.sh\nF_TARGET 0.005\nLH_SEARCH 0 4\n"
    calls = [
        with_surrogate(folder, goal + extra, str(i)).report()["calls"]
        for i, extra in enumerate(
            ("SGTE_EVAL_SORT no\nDISABLE MODELS", "", "SURROGATE_SCREENING yes")
        )
    ]
    assert calls[0] > calls[1] > calls[2]


def test_a_surrogate_is_optimized_first_or_alone(folder):
    first = with_surrogate(
        folder, "SURROGATE_EXE cheap.sh\nSURROGATE_FIRST yes\nMAX_SGTE_EVAL 30\nMAX_BB_EVAL 2", "a"
    )
    assert (
        first.report()["x"] == pytest.approx([1.05, 2], abs=1e-2)
        and len(first.lines("cheap.log")) == 31
    )
    assert first.cli("p.txt", "--resume", "--set", "MAX_BB_EVAL 5").stderr == ""
    assert (len(first.lines("cheap.log")), len(first.lines("calls.log"))) == (31 + 4, 5)
    alone = with_surrogate(
        folder, "SGTE_EXE bb.sh cheap.sh\nOPT_ONLY_SGTE yes\nMAX_SGTE_EVAL 30", "b"
    )
    assert (len(alone.lines("cheap.log")), alone.lines("calls.log")) == (30, [])


def test_vns_descends_on_the_surrogate_and_its_cost_counts(folder):
    extra = PLAIN + "SGTE_EXE cheap.sh\nVNS_SEARCH yes\n"
    extra += "VNS_MADS_SEARCH_WITH_SURROGATE yes\nSGTE_EVAL_SORT no\n"
    report = with_surrogate(folder, extra + "SGTE_COST 10\nMAX_BB_EVAL 60", "a").report()
    assert report["surrogate_calls"] > 50
    assert report["evaluations"] == 60 == report["calls"] + report["surrogate_calls"] // 10


def test_constrained_methods_through_the_command_line(folder):
    folder.run("ALGORITHM PBTR\nBB_OUTPUT_TYPE OBJ PB\nMAX_BB_EVAL 100", CONSTRAINED_BOWL)
    assert folder.report()["f"] == pytest.approx(0.125, abs=1e-4)
