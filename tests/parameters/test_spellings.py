"""Counts, comments, paths and huge bounds, as people write them."""

import numpy as np
import pytest
from support import BASE, BOWL, ENVIRONMENT, points_of, solve

from nomadpy import ParameterError
from nomadpy.core.bounds import without_stand_ins
from nomadpy.core.settings import StatsField
from nomadpy.parameters.load import load

ONE = "DIMENSION 1\nX0 ( 1 )\n"


@pytest.mark.parametrize(
    "keyword", ["MAX_BB_EVAL", "LH_EVAL", "LH_SEARCH", "SEED", "NB_THREADS_OPENMP"]
)
def test_thousands_separators_are_ambiguous(folder, keyword):
    for count in ("10.000", "1,000", "1.000.000", "10 000", "10\u202f000", "10'000", "2.500"):
        with pytest.raises(ParameterError, match=r"p.txt:3: .*ambiguous; write .* as in \d+00$"):
            folder.load(f"{ONE}{keyword} {count}")


def test_plain_counts_still_read(folder):
    parameters = folder.load(
        ONE + "MAX_BB_EVAL 1000.000\nMAX_EVAL 10.0\nLH_SEARCH 20 100\nMAX_TIME 3.600"
    )
    limits = parameters.settings.limits
    assert (limits.max_bb_eval, limits.max_eval, limits.max_time) == (1000, 10, 3.6)
    assert parameters.settings.method.lh_search == (20, 100)
    assert "3.600 is read as 3.6 seconds" in parameters.notices[0]


@pytest.mark.parametrize(("name", "colon"), [("p.txt", ""), ("p.yaml", ":")])
def test_comment_lines_of_other_languages(folder, name, colon):
    text = "% Matlab's\nDIMENSION: 1\n%MAX_BB_EVAL: 3\n! Fortran\n// C\nX0: 1\n"
    text += "DISPLAY_STATS: BBE %.2eOBJ"
    settings = folder.load(text.replace(":", colon), name).settings
    assert settings.limits.max_bb_eval is None
    assert settings.display.display_stats[1] == StatsField("", "OBJ", "", "%.2e")


def test_such_a_comment_is_not_taken_into_a_file_name(folder):
    with pytest.raises(ParameterError, match="write #"):
        folder.load(ONE + "HISTORY_FILE h.txt % all the calls")


def test_a_huge_yaml_file_is_refused(folder):
    with pytest.raises(ParameterError, match="over 2 MB; that is the limit for YAML"):
        folder.load("DIMENSION: 1\nX0: [" + "1, " * 3_500_000 + "1]", "p.yaml")


def test_variables_are_expanded_in_every_path(folder, monkeypatch):
    place = folder / "my data"
    monkeypatch.setenv("DATA", str(place))
    monkeypatch.setenv("CASE", "wing")
    folder.write("my data/x.txt", "4")
    folder.write("my data/deck", "{{x0}}")
    folder.script(BOWL, "my data/wing.sh")
    lines = """
        DIMENSION 1
        X0 $DATA/x.txt
        BB_EXE "${DATA}/$CASE.sh in_$CASE $$DATA/a $$NF"
        TMP_DIR $DATA
        BB_WORKDIR ${DATA}
        BB_INPUT_TEMPLATE $DATA/deck $CASE.inp
        BB_OUTPUT_FILE ${CASE}.out
        HISTORY_FILE $DATA/h.txt
        STATS_FILE ${CASE}_t.txt OBJ
        CACHE_FILE c$$CASE.txt
    """
    parameters = load(folder.write("p.txt", lines))
    simulator, files = parameters.settings.simulator, parameters.settings.files
    assert parameters.problem.starts[0].tolist() == [4]
    words = (place / "wing.sh", folder / "in_wing", place / "a", "$NF")
    assert simulator.bb_exe[0].arguments == tuple(map(str, words))
    assert simulator.tmp_dir == simulator.bb_workdir == place
    assert (simulator.bb_input_template[0].target, simulator.bb_output_file) == (
        "wing.inp",
        "wing.out",
    )
    assert (files.history_file, files.stats_file) == (place / "h.txt", folder / "wing_t.0.txt")
    assert files.cache_file == folder / "c$CASE.txt"


@pytest.mark.parametrize(
    "line",
    [
        "TMP_DIR $NO_SUCH",
        "X0 ${NO_SUCH}/x",
        "STATS_FILE t$NO_SUCH",
        'SURROGATE_EXE "$sh $$NO_SUCH/s"',
    ],
)
def test_a_variable_that_is_not_set_is_an_error(folder, monkeypatch, line):
    monkeypatch.delenv("NO_SUCH", raising=False)
    with pytest.raises(ParameterError, match=r"p.txt:3: .*NO_SUCH is not set"):
        folder.load(ONE + line)


def test_a_name_may_hold_a_dollar(folder):
    folder.write("x$HOME.txt", "4")
    folder.write("$NO_SUCH/c.txt", "")
    lines = "DIMENSION 1\nX0 x$HOME.txt\nCACHE_FILE $NO_SUCH/c.txt\nREPORT_FILE cost$usd.yaml"
    parameters = folder.load(lines)
    assert parameters.problem.starts[0].tolist() == [4]
    assert parameters.settings.files.cache_file == folder / "$NO_SUCH/c.txt"
    assert parameters.settings.files.report_file == folder / "cost$usd.yaml"


def test_paths_follow_links_as_the_system_does(folder):
    folder.script('cat "$1"', "real/bb.sh")
    folder.write("real/answer", "7")
    lines = 'BB_EXE "../bb.sh ../answer"\nTMP_DIR $SCRATCH\nHISTORY_FILE ../h.txt\nMAX_BB_EVAL 1'
    folder.write("real/case/p.txt", BASE.replace("BB_EXE bb.sh", lines))
    (folder / "link").symlink_to(folder / "real/case")
    folder.cli("link/p.txt", env=ENVIRONMENT | {"SCRATCH": str(folder / "real")})
    assert folder.lines("real/h.0.txt")[0].split()[2] == "7"
    assert not (folder / "link/$SCRATCH").exists()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("near", "start"), [(1e22, 1e23), (0, 1e23), (1e22, None)])
def test_a_huge_bound_is_kept(sign, near, start):
    lower, upper = sorted([sign * near, sign * 1e24])
    keywords = {"LOWER_BOUND": lower, "UPPER_BOUND": upper, "X0": start and sign * start}
    result = solve(lambda x: -sign * x[0] / 1e23, [0], MAX_BB_EVAL=60, **keywords)
    assert result.x[0] == sign * 1e24 and np.abs(points_of(result)).max() == 1e24


@pytest.mark.parametrize(
    ("lower", "upper", "start", "meant"),
    [
        (-1e20, 1e20, 1, [False, False]),
        (0, 1e30, 5, [True, False]),
        (0, 1e24, 1e23, [True, True]),
        (1e15, 1e21, 0, [True, True]),
        (-1e24, -1e22, 0, [True, True]),
        (-1e19, np.inf, 0, [True, False]),
    ],
)
def test_which_bounds_are_stand_ins(lower, upper, start, meant):
    bounds = without_stand_ins(np.array([lower]), np.array([upper]), (np.array([start]),))
    assert np.isfinite(bounds).ravel().tolist() == meant


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("", "X0 is missing"),
        ("X0 1\nPERIODIC_VARIABLE 0", "no period"),
        ("X0 1\nINITIAL_FRAME_SIZE r0.1", "needs both bounds"),
        ("X0 1\nCAT_GROUP 0", "unknown categories"),
    ],
)
def test_a_stand_in_gives_no_range(folder, lines, message):
    with pytest.raises(ParameterError, match=message):
        folder.load(f"DIMENSION 1\nLOWER_BOUND 0\nUPPER_BOUND 1e20\n{lines}")


def test_a_sample_stays_near_the_start_between_stand_ins():
    keywords = {"LOWER_BOUND": -1e20, "UPPER_BOUND": 1e20, "INITIAL_FRAME_SIZE": 1, "LH_EVAL": 9}
    points = points_of(solve(lambda x: x[0], [5], **keywords))
    assert len(points) == 10 and np.abs(points - 5).max() <= 10
