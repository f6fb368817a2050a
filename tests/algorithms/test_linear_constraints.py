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
@pytest.mark.slow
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
        ("LINEAR_EQUALITY ( 1 1 ) 1.05\nGRANULARITY * 0.1", "no point was found .*granularity"),
    ],
)
def test_mistakes(folder, lines, message):
    with pytest.raises(ParameterError, match=message):
        folder.load(BASE + lines)


SPELLINGS = {
    "two lines": [[1, 1, 1, 1], [-1, -1, -1, -1]],
    "other factors": [[0.1, 0.1, 0.1, 0.1], [-3, -3, -3, -3]],
    "among others": [[1, 0, 0, 5], [1, 1, 1, 1], [0, -1, 0, 7], [-1, -1, -1, -1]],
}


@pytest.mark.parametrize("rows", SPELLINGS.values(), ids=SPELLINGS)
@pytest.mark.parametrize("unit", [1.0, 1e-14, 1e12])
def test_an_equality_spelled_as_inequalities(rows, unit):
    rows = np.array(rows) * [1, 1, 1, unit]
    for start in np.random.default_rng(0).uniform(0, unit, (3, 3)):
        keywords = {"LINEAR_INEQUALITY": rows, "LOWER_BOUND": 0, "MAX_BB_EVAL": 80}
        result = solve(lambda x: np.sum((x / unit - [0.9, 0.5, -0.3]) ** 2), start, **keywords)
        assert points_of(result).sum(axis=1) / unit == pytest.approx(1, abs=1e-11)
        assert result.x / unit == pytest.approx([0.7, 0.3, 0], abs=1e-5)


def test_equalities_that_a_cycle_or_the_bounds_imply():
    cycle = [[1, -1, 0, 0, 0, 0], [0, 1, -1, 0, 0, 0], [-1, 0, 1, 0, 0, 0], [0, 0, 0, 1, 1, 0]]
    keywords = {"LINEAR_INEQUALITY": cycle, "LOWER_BOUND": 0, "MAX_BB_EVAL": 25}
    result = solve(lambda x: np.sum((x - [1, 2, 6, 1, 1]) ** 2), [0.3, 0.1, 0.7, 2, 1], **keywords)
    assert result.x == pytest.approx([3, 3, 3, 0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("keywords", "best"),
    [
        ({"LINEAR_EQUALITY": "( 1 1 1 ) 12", "BB_INPUT_TYPE": "* I"}, [6, 4, 2]),
        ({"LINEAR_EQUALITY": "( 3 5 7 ) 40", "BB_INPUT_TYPE": "* I"}, [6, 3, 1]),
        ({"LINEAR_EQUALITY": "( 1 1 1 ) 9.3", "GRANULARITY": 0.1}, [5.2, 3.1, 1]),
        ({"LINEAR_EQUALITY": "( 1 1 2 ) 9", "BB_INPUT_TYPE": "( I I R )"}, [5, 3, 0.5]),
        ({"LINEAR_INEQUALITY": [[1, 1, 1, 6], [-1, -1, -1, -6]], "GRANULARITY": 1}, [4, 2, 0]),
        ({"LINEAR_INEQUALITY": [[-1, -1, 0, -11.5]], "BB_INPUT_TYPE": "* I"}, [7, 5, 1]),
    ],
)
@pytest.mark.slow
def test_granular_variables_in_the_constraints(keywords, best):
    keywords = keywords | {"LOWER_BOUND": 0, "UPPER_BOUND": 20, "MAX_BB_EVAL": 150}
    result = solve(lambda x: np.sum((x - [5.1, 3, 0.9]) ** 2), [0, 0, 0], **keywords)
    assert result.x == pytest.approx(best, abs=1e-9)


@pytest.mark.slow
def test_a_start_is_found_whenever_there_is_one():
    rng = np.random.default_rng(1)
    for _ in range(60):
        n, unit = rng.integers(3, 8), 10.0 ** rng.integers(-9, 9)
        granules = rng.choice([0, 1, 0.25], n) * unit
        hidden = rng.integers(-8, 9, n) * unit
        matrix = rng.integers(-4, 5, (5, n)) * 10.0 ** rng.integers(-6, 6, (5, 1))
        slack = rng.choice([0, 0.5], 5) * np.abs(matrix).max(axis=1) * unit
        rows = np.column_stack([matrix, matrix @ hidden + slack * [0, 0, 1, 1, 1]])
        keywords = {"LINEAR_EQUALITY": rows[:1], "LINEAR_INEQUALITY": [*rows[1:], -rows[1]]}
        keywords |= {"GRANULARITY": granules, "LOWER_BOUND": -9 * unit, "UPPER_BOUND": 9 * unit}
        x = solve(lambda x: 0.0, np.zeros(n), MAX_BB_EVAL=1, **keywords).x
        excess = (matrix @ x - rows[:, -1]) / (np.abs(matrix).sum(axis=1) * unit)
        assert excess.max() < 1e-9 and np.abs(excess[:2]).max() < 1e-9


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
