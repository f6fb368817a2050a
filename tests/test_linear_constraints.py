"""LINEAR_EQUALITY and LINEAR_INEQUALITY."""

import numpy as np
import pytest
from support import BASE, LOG_CALL, NO_SEARCHES, points_of, solve

from nomadpy import ParameterError

TARGET = np.array([0.9, 0.6, -0.4, 0.1])
# The second row repeats the first. The optimum is on a bound and on the inequality.
SIMPLEX = {
    "LINEAR_EQUALITY": [[1, 1, 1, 1, 1], [2, 2, 2, 2, 2], [0, 0, 1, 10, 1]],
    "LINEAR_INEQUALITY": "( 1 -1 0 0 ) 0.2",
    "LOWER_BOUND": 0,
    "UPPER_BOUND": 1,
    "MAX_BB_EVAL": 400,
}


def distance(x):
    return float((x - TARGET) @ (x - TARGET))


def check(result, tolerance):
    points = points_of(result)
    assert (
        np.abs(points.sum(axis=1) - 1).max() < 1e-12 > np.abs(points @ [0, 0, 1, 10] - 1).max() / 10
    )
    assert points.min() >= 0 and (points[:, 0] - points[:, 1]).max() <= 0.2 + 1e-13
    assert result.x == pytest.approx([0.55, 0.35, 0, 0.1], abs=tolerance)


@pytest.mark.parametrize("name", ["SVD_BN", "SVD", "BN", "QR", "PROJECTION"])
@pytest.mark.parametrize("searches", [{}, NO_SEARCHES])
def test_every_call_meets_the_constraints(name, searches, caplog):
    check(
        solve(distance, [1, 0, 1, 0], LINEAR_CONVERTER=name, **SIMPLEX, **searches),
        0.2 if searches else 1e-6,
    )
    assert "nearest point" in caplog.text


@pytest.mark.parametrize(
    "keywords",
    [{"ALGORITHM": name} for name in ("NM", "DFTR", "PSD_MADS")]
    + [{"NB_THREADS_PARALLEL_EVAL": n, "ASYNCHRONOUS": False} for n in (4, 32)]
    + [{"LH_SEARCH": "10 2"}],
)
def test_with_other_methods_and_workers(keywords):
    check(
        solve(distance, [0.2, 0.25, 0.5, 0.05], **SIMPLEX | {"MAX_BB_EVAL": 900}, **keywords), 0.1
    )


def test_integers_and_fixed_variables_beside_the_constraints():
    keywords = {"BB_INPUT_TYPE": "0 I", "FIXED_VARIABLE": 3, "MAX_BB_EVAL": 300}
    keywords |= {"LINEAR_EQUALITY": "( 0 1 1 1 ) 3", "LINEAR_INEQUALITY": "( 1 1 0 0 ) 4.5"}
    result = solve(lambda x: (x[0] - 9) ** 2 + 20 * x[1] ** 2, [0, 1, 1, 1], **keywords)
    assert result.x == pytest.approx([5, -0.5, 2.5, 1], abs=1e-6)
    assert (points_of(result)[:, :2].sum(axis=1) <= 4.5 + 1e-12).all()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("LINEAR_EQUALITY ( 1 1 ) 1\nLINEAR_EQUALITY ( 2 2 ) 3", "p.txt:7: .*contradict"),
        ("LINEAR_EQUALITY ( 1 1 ) 11", "no point was found within the bounds"),
        ("LINEAR_INEQUALITY ( 1 0 ) -1\nLINEAR_INEQUALITY ( -1 0 ) -1", "no point was found"),
        ("LINEAR_EQUALITY ( 1 1 ) 1\nLINEAR_EQUALITY ( 1 0 ) 1", "nothing to optimize"),
        ("LINEAR_EQUALITY ( 1 1 1 ) 1", "DIMENSION is 2"),
        ("LINEAR_EQUALITY ( 1 1 ) 1\nGRANULARITY * 0.1", "granular"),
    ],
)
def test_mistakes(folder, lines, message):
    with pytest.raises(ParameterError, match=message):
        folder.load(BASE + lines)


def test_files_show_the_users_variables_and_the_run_resumes(folder):
    script = LOG_CALL + """awk '{ printf "%.17g\\n", ($1 - 1)^2 + ($2 - 2)^4 }' "$1" """
    folder.run(
        "LINEAR_EQUALITY ( 1 1 ) 0.2\nMAX_BB_EVAL 20\nHISTORY_FILE h.txt\nCACHE_FILE c.txt", script
    )
    assert folder.cli("p.txt", "--resume", "--set", "MAX_BB_EVAL 130").stderr == ""
    history = np.loadtxt(folder / "h.0.txt")[:, :2]
    assert (history == np.loadtxt(folder / "calls.log")).all() and np.allclose(
        history.sum(axis=1), 0.2
    )
    assert (
        "LINEAR_EQUALITY was"
        in folder.cli("p.txt", "--resume", "--set", "LINEAR_EQUALITY ( 1 2 ) 0.3", status=2).stderr
    )
