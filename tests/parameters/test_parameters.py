"""The grammar of parameter files."""

import math

import numpy as np
import pytest
from support import ROOT

from nomadpy import ParameterError
from nomadpy.core.settings import DirectionType
from nomadpy.parameters.keywords.reference import keyword_help, reference_page
from nomadpy.parameters.keywords.table import BY_SPELLING, KEYWORDS
from nomadpy.parameters.keywords.unsupported import IGNORED, REFUSED
from nomadpy.parameters.load import load

INF = math.inf
THREE = "DIMENSION 3\nX0 ( 1 2 3 )\n"


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("LOWER_BOUND ( 0 - -1 )", [0, -INF, -1]),
        ("lower_bound [0 -inf NaN]", [0, -INF, -INF]),
        ("LOWER_BOUND (0 0 1]", [0, 0, 1]),
        ("LOWER_BOUND * -2 # all of them", [-2, -2, -2]),
        ("LOWER_BOUND -1", [-1, -1, -1]),
        ("LOWER_BOUND 1 0.5", [-INF, 0.5, -INF]),
        ("LOWER_BOUND 0-1 0\nLOWER_BOUND 2 1", [0, 0, 1]),
        ("LOWER_BOUND 1- 0", [-INF, 0, 0]),
        ("LOWER_BOUND low.txt", [0, -INF, 2]),
    ],
)
def test_per_variable_forms(folder, lines, expected):
    folder.write("low.txt", "0\n-\n2")
    assert folder.load(THREE + lines).problem.lower.tolist() == expected


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("X0 (1 2)", [[1, 2]]),
        ("X0 * 4", [[4, 4]]),
        ("X0 0-1 3", [[3, 3]]),
        ("X0 0 5\nX0 1 6", [[5, 6]]),
        ("X0 ( 1 2 )\nX0 ( 3 4 )", [[1, 2], [3, 4]]),
        ("X0 1 ( 3 4 )\nX0 0 ( 1 2 )", [[1, 2], [3, 4]]),
        ("X0 0 * 1\nX0 1 0-1 2\nX0 1 1 7", [[1, 1], [2, 7]]),
        ("X0 ( 1 2 )\nX0 1 9", [[1, 9]]),
        ("X0 starts.txt", [[1, 2], [3, 4]]),
    ],
)
def test_starting_point_forms(folder, lines, expected):
    folder.write("starts.txt", "1 2\n3\n4")
    starts = folder.load(f"{lines}\nDIMENSION 2").problem.starts
    assert [start.tolist() for start in starts] == expected


@pytest.mark.parametrize(
    "lines",
    [
        "FIXED_VARIABLE 1",
        "FIXED_VARIABLE 1-1",
        "FIXED_VARIABLE 1 2",
        "FIXED_VARIABLE ( - 2 - )",
        "LOWER_BOUND 1 2\nUPPER_BOUND 1 2",
    ],
)
def test_ways_to_fix_a_variable(folder, lines):
    problem = folder.load(THREE + lines).problem
    assert problem.point(np.array([7.0, 8.0])).tolist() == [7, 2, 8]


def test_types_set_grid_and_bounds(folder):
    problem = folder.load(
        "DIMENSION 3\nX0 ( 0.3 2 1 )\nBB_INPUT_TYPE ( R I B )\nGRANULARITY 0 0.1\n"
        "LOWER_BOUND ( 0.25 0.5 - )\nUPPER_BOUND ( 0.7 7.9 - )"
    ).problem
    assert problem.granularity.tolist() == [0.1, 1, 1]
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([0.3, 1, 0], [0.7, 7, 1])


def test_relative_and_lone_sizes(folder):
    method = folder.load(
        THREE
        + "LOWER_BOUND * 0\nUPPER_BOUND ( 10 20 40 )\nINITIAL_POLL_SIZE r0.5\nMIN_MESH_SIZE 1e-3"
    ).settings.method
    assert method.initial_frame_size.tolist() == [5, 10, 20]
    assert method.min_mesh_size.tolist() == [1e-3] * 3


def test_nomad_3_spellings_are_honoured(folder):
    settings = folder.load(
        THREE + "opportunistic_eval no\nmodel_search quadratic\nSEC_POLL_DIR_TYPE none\n"
        "direction_type ortho\nDISPLAY_DEGREE minimal\nMAX_BB_EVAL -1\nDISABLE models"
    ).settings
    method = settings.method
    assert not method.eval_opportunistic and not method.quad_model_search
    assert method.direction_type == (DirectionType.ORTHO_NEG,)
    assert method.direction_type_secondary_poll == (DirectionType.NONE,)
    assert method.eval_queue_sort == "DIR_LAST_SUCCESS"
    assert (settings.display.display_degree, settings.limits.max_bb_eval) == (1, None)


def test_all_mistakes_come_together_with_line_and_remedy(folder):
    extra = "LH_SEARCH abc\nLH_SERCH 10 0\nNM_SEARCH maybe\nGRANULARITY ( 1 )\nSEED\n"
    lines = folder.run(extra, status=2).stderr.splitlines()
    assert [line.split(": ")[1] for line in lines] == [f"p.txt:{n}" for n in range(6, 11)]
    assert "two whole numbers" in lines[0]
    assert "did you mean LH_SEARCH?" in lines[1]
    assert "yes or no" in lines[2]
    assert "DIMENSION is 2" in lines[3]
    assert not (folder / "p.0.report.yaml").exists()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("UPPER_BOUND * 2", r"p.txt:2: X0: variable 2 is 3, outside its bounds"),
        ("GRANULARITY * 2", r"p.txt:2: X0: variable 0 is 1, not a multiple of 2"),
        ("LOWER_BOUND * 1\nUPPER_BOUND * 0", r"p.txt:4: .*above its UPPER_BOUND"),
        ("FIXED_VARIABLE 0-2", "every variable is fixed"),
        ("LOWER_BOUND 3 0", "indices 0 to 2"),
        ("SEED 1\nSEED 2", "already set at .*p.txt:3"),
        ("LOWER_BOUND ( 0 0 0 )\nLOWER_BOUND ( 1 1 1 )", "already set"),
        ("HISTORY_FILE 'h.txt", "not closed"),
        ("INITIAL_FRAME_SIZE r0.1", "needs both bounds"),
        ("BB_OUTPUT_TYPE PB", "one output must be OBJ"),
        ("DIRECTION_TYPE ORTO 2N", "did you mean ORTHO 2N"),
        ("USE_IBEX yes", "USE_IBEX is not supported"),
        ("CACHE_FILE p.txt", "would overwrite the parameter file"),
        ("LOWER_BOUND absent.txt", "cannot read .*absent.txt"),
    ],
)
def test_mistakes(folder, lines, message):
    with pytest.raises(ParameterError, match=message):
        folder.load(THREE + lines)


def test_tuning_knobs_get_one_notice(folder):
    lines = "NM_GAMMA 0.4\nQP_MAXITER 3\nDISCO_MADS_OPTIMIZATION no"
    (notice,) = folder.load(THREE + lines).notices
    assert "ignoring NM_GAMMA, QP_MAXITER: " in notice and "points tried differ" in notice


@pytest.mark.parametrize(
    ("line", "difference"),
    [
        ("EPSILON 1e-6", "compared exactly"),
        ("SNAP_TO_BOUNDS no", "always moved onto it"),
        ("PROBLEM_DIR /data", "parameter file's folder"),
        ("MAX_MESH_INDEX 10", "use MIN_MESH_SIZE"),
        ("BB_EVAL_FORMAT %.3f", "every digit"),
        ("CACHE_SEARCH no", "always considered"),
        ("INF_STR big", "written as inf"),
        ("UNDEF_STR ?", "- or nan"),
        ("MULTI_F_BOUNDS 0 1 0 1", "no surface statistic"),
        ("TREND_MATRIX 0 ( 1 0 0 )", "neither order points"),
        ("SGTE_CACHE_FILE s.bin", "neither read nor written"),
    ],
)
def test_an_ignored_keyword_says_what_differs(folder, line, difference):
    name = line.split()[0]
    (notice,) = folder.load(THREE + line).notices
    (row,) = [row for row in reference_page().splitlines() if f"`{name}`" in row]
    for text in (notice, " ".join(keyword_help(name).split()), row):
        assert name in text and difference in text


def test_unknown_keyword_can_be_a_warning(folder):
    (notice,) = folder.load(THREE + "COLOUR blue\nREJECT_UNKNOWN_PARAMETERS no").notices
    assert "p.txt:3: unknown keyword COLOUR" in notice


def test_yaml_and_mapping_mean_what_the_file_does(folder):
    text = folder.load(
        "DIMENSION 2\nX0 (1 2)\nX0 (0 0)\nLOWER_BOUND ( 0 - )\nBB_OUTPUT_TYPE OBJ PB\n"
        "MAX_BB_EVAL 1000\nNM_SEARCH no\nDIRECTION_TYPE ORTHO 2N\nDIRECTION_TYPE SINGLE"
    )
    from_yaml = folder.load(
        "dimension: 2\nX0: [[1, 2], [0, 0]]\nLOWER_BOUND: [0, -.inf]\nBB_OUTPUT_TYPE: [OBJ, PB]\n"
        "MAX_BB_EVAL: 1e3\nNM_SEARCH: false\nDIRECTION_TYPE: [ORTHO 2N, SINGLE]",
        name="p.yaml",
    )
    mapping = {
        "DIMENSION": 2,
        "X0": np.array([[1, 2], [0, 0]]),
        "LOWER_BOUND": [0, -INF],
        "BB_OUTPUT_TYPE": "OBJ PB",
        "MAX_BB_EVAL": 1000,
        "NM_SEARCH": False,
        "DIRECTION_TYPE": ["ORTHO 2N", "SINGLE"],
    }
    for other in (from_yaml, load(mapping, needs_program=False)):
        assert repr(other.problem) == repr(text.problem)
        assert repr(other.settings.method) == repr(text.settings.method)
        assert other.settings.limits == text.settings.limits


def test_yaml_mistakes_name_their_line(folder):
    with pytest.raises(ParameterError, match=r"p.yaml:2: .*did you mean MAX_BB_EVAL"):
        folder.load("DIMENSION: 1\nMAX_BB_EVALS: 3\nX0: [1]", name="p.yaml")
    with pytest.raises(ParameterError, match=r"p.yaml:2: invalid YAML.*starts with \*"):
        folder.load("DIMENSION: 1\nX0: * 1", name="p.yaml")


def test_set_replaces_the_files_lines(folder):
    folder.problem("MAX_BB_EVAL 50\nHISTORY_FILE h.txt")
    folder.cli("run", "p.txt", "--set", "max_bb_eval 1", "--set", "X0 ( 3 4 )")
    assert [line.split() for line in folder.lines("h.0.txt")] == [["3", "4", "8"]]
    assert '--set "SEED x"' in folder.cli("run", "p.txt", "--set", "SEED x", status=2).stderr


def test_each_keyword_has_one_status():
    assert not (
        set(BY_SPELLING) & IGNORED or set(BY_SPELLING) & set(REFUSED) or IGNORED & set(REFUSED)
    )


def test_each_honoured_keyword_is_read_by_some_code():
    source = "".join(
        path.read_text() for path in (ROOT / "nomadpy").rglob("*.py") if path.name != "keywords.py"
    )
    assert [n for n in KEYWORDS if f".{n.lower()}" not in source and f'"{n}"' not in source] == []


def test_reference_page_is_current():
    assert (ROOT / "docs/keywords.md").read_text() == reference_page() + "\n", "run make reference"
