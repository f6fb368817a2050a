"""Constraints on variables alone cost no call, and the method slides along them."""

import itertools

import numpy as np
import pytest
from support import points_of

import nomadpy
from nomadpy.parameters.keywords.table import ALGORITHMS

BOX = {"DIMENSION": 3, "VARIABLE_NAMES": "a b c", "X0": [0.1, 0.2, 0.3]}
BOX |= {"LOWER_BOUND": -5, "UPPER_BOUND": 5, "MAX_BB_EVAL": 30}


def slope(x):
    return x @ [1, 2, 2]


def bowl(x):
    return float(np.sum((x - [1, 2, 2]) ** 2))


@pytest.mark.parametrize(
    ("constraint", "function", "best", "excess"),
    [
        ("a + b + c <= 2", bowl, 3, lambda x: x.sum() - 2),
        ("a + b = 2 * c + 5", bowl, 6, lambda x: abs(x @ [1, 1, -2] - 5)),
        ("a^2 + b^2 + c^2 <= 1", slope, -3, lambda x: x @ x - 1),
        ("norm(a, b, c) = 1", slope, -3, lambda x: abs(x @ x - 1)),
        ("max(a, b, c) <= 0.5", bowl, 4.75, lambda x: x.max() - 0.5),
        (
            "-1 <= a - b <= -0.5 * c^2",
            bowl,
            (2 - 2**0.5) ** 2,
            lambda x: x[0] - x[1] + x[2] ** 2 / 2,
        ),
        (
            "(a - 1)^2 + (b - 2)^2 + (c - 1.5)^2 >= 1",
            bowl,
            0.25,
            lambda x: 1 - np.sum((x - [1, 2, 1.5]) ** 2),
        ),
    ],
)
def test_it_slides_along_them(constraint, function, best, excess):
    result = nomadpy.optimize(BOX | {"CONSTRAINT": constraint}, function)
    assert result.f == pytest.approx(best, abs=1e-6)
    assert max(map(excess, points_of(result))) < 1e-9


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_keeps_to_them(algorithm):
    keywords = {"ALGORITHM": algorithm, "CONSTRAINT": "a^2 + b^2 + c^2 <= 1", "MAX_BB_EVAL": 60}
    result = nomadpy.optimize(BOX | keywords, bowl)
    assert (points_of(result) ** 2).sum(axis=1).max() <= 1 + 1e-12
    assert result.f < 4.5  # from 6.9, toward 4


@pytest.mark.parametrize(
    ("constraint", "holds"),
    [
        ("3*a + 5*b + 4*c <= 37", lambda a, b, c: 3 * a + 5 * b + 4 * c <= 37),
        ("a * b * c <= 40", lambda a, b, c: a * b * c <= 40),
        ("a * b = 12", lambda a, b, c: a * b == 12),
    ],
)
@pytest.mark.slow
def test_over_integers(constraint, holds):
    def distance(x):
        return float([1, 1.3, 0.8] @ (np.array(x) - [7.2, 5.9, 6.4]) ** 2)

    keywords = {"X0": 1, "LOWER_BOUND": 1, "UPPER_BOUND": 12, "BB_INPUT_TYPE": "* I"}
    result = nomadpy.optimize(
        BOX | keywords | {"CONSTRAINT": constraint, "MAX_BB_EVAL": 50}, distance
    )
    allowed = [x for x in itertools.product(range(1, 13), repeat=3) if holds(*x)]
    assert result.f == min(map(distance, allowed))
    assert all(holds(*x) for x in points_of(result))


def test_with_logarithms_equalities_and_categories():
    keywords = {"DIMENSION": 4, "VARIABLE_NAMES": "a b c kind", "X0": [1, 1, 1, 0]}
    keywords |= {"LOWER_BOUND": [0.01, -5, -5, 0], "UPPER_BOUND": [100, 5, 5, 1], "LOG_SCALE": 0}
    keywords |= {"CAT_GROUP": 3, "CONSTRAINT": ["b + c = 2", "a * b <= 0.5"], "MAX_BB_EVAL": 150}
    result = nomadpy.optimize(keywords, lambda x: (x[0] - 2) ** 2 + (x[1] - 2) ** 2 - x[3])
    a, b, c, _ = points_of(result).T
    assert (a * b).max() <= 0.5 + 1e-12 and np.allclose(b + c, 2)
    assert result.f == pytest.approx(2, abs=1e-3)  # where a + b = 2


def test_a_constraint_that_nothing_meets_is_a_mistake():
    with pytest.raises(nomadpy.ParameterError, match=r"no point .* meets a\^2 \+ b\^2 >= 99"):
        nomadpy.optimize(BOX | {"CONSTRAINT": ["c^2 <= 1", "a^2 + b^2 >= 99"]}, bowl)


def test_a_start_is_found_where_the_constraint_has_no_slope():
    result = nomadpy.optimize(BOX | {"X0": 0, "CONSTRAINT": "a * b * c >= 8"}, bowl)
    assert points_of(result).prod(axis=1).min() >= 8 - 1e-9


@pytest.mark.parametrize("constraint", ["a + b <= 30", "a * b <= 180"])
def test_over_catalogues_with_uneven_gaps(constraint):
    sizes = [1, 1.2, 1.5, 2.2, 3.3, 4.7, 6.8, 10, 22, 47, 100]
    variables = [f"{name} VALUES {' '.join(map(str, sizes))}" for name in "ab"]
    keywords = {"VARIABLE": [*variables, "d FROM 0 TO 1"], "CONSTRAINT": constraint}
    result = nomadpy.optimize(
        keywords | {"MAX_BB_EVAL": 80}, lambda x: float(np.sum((x - [25, 12, 0.3]) ** 2))
    )
    assert result.x == pytest.approx([22, 6.8, 0.3], abs=1e-4)
    a, b, _ = points_of(result).T
    assert {*a, *b} <= set(sizes) and eval(constraint, {"a": a, "b": b}).all()
