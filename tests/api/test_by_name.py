"""optimize, AskTell and `tell`, with variables and outputs by name."""

from collections import namedtuple
from dataclasses import make_dataclass

import pytest

import nomadpy

STATED = {
    "VARIABLE": ["x FROM 0 TO 4 START 1", "n FROM 1 TO 5 INTEGER START 2"],
    "MAXIMIZE": "lift",
    "CONSTRAINT": "max(stress) <= 6",
    "MAX_BB_EVAL": 1,
}
Pair = namedtuple("Pair", "stress lift")


def test_a_maximum_keeps_its_sign_and_its_names():
    def wing(n, x):
        return {"lift": x + len(range(n)), "stress": [2 * x, n], "note": "fine"}

    result = nomadpy.optimize(STATED | {"MAX_BB_EVAL": 60}, wing)
    assert result.f == pytest.approx(8) and result.history[0].f == 3
    assert result.variables == {"x": pytest.approx(3), "n": 5}
    assert result.named == {"lift": result.f, "stress": pytest.approx((6, 5))}


@pytest.mark.parametrize(
    "function",
    [
        lambda point: {"lift": point[0] + point[1], "stress": 0},
        lambda x: {"lift": x[0] + x[1], "stress": 0},
        lambda **given: Pair(0, given["x"] + given["n"]),
        lambda n, /, x, unit=1: make_dataclass("Out", ["lift", "stress"])(x + n * unit, 0),
    ],
)
def test_signatures_and_records(function):
    assert nomadpy.optimize(STATED, function).f == 3


def test_in_nomads_form_one_argument_is_the_vector_whatever_its_name():
    keywords = {"DIMENSION": 1, "VARIABLE_NAMES": "x", "X0": [2], "MAX_BB_EVAL": 1}
    assert nomadpy.optimize(keywords, lambda x: x[0]).f == 2


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda x, m: 0, "takes m, which is no variable"), (lambda x, n: (1, 2), "without names")],
)
def test_a_function_that_does_not_fit(function, message):
    with pytest.raises(nomadpy.ParameterError, match=message):
        nomadpy.optimize(STATED, function)


def test_tell_refuses_what_does_not_fit_and_loses_nothing(folder):
    lines = [f"VARIABLE {each}" for each in STATED["VARIABLE"]]
    path = folder.write("p.txt", "\n".join([*lines, "MAXIMIZE lift", "CONSTRAINT stress[1] <= 6"]))
    session = nomadpy.AskTell(path)
    (tag,) = session.ask()
    for outputs in ({"lift": 1}, {"lift": 1, "stress": [1]}, {"lift": [1, 2], "stress": [1, 2]}, 3):
        with pytest.raises(nomadpy.ParameterError):
            session.tell(tag, outputs)
    assert "is not a number" in folder.cli("tell", "p.txt", tag, "lift=big", status=2).stderr
    folder.cli("tell", "p.txt", tag, "lift=-2.5", "stress=1,2,3")
    assert session.result().named == {"lift": -2.5, "stress": (1, 2, 3)}
    (tag,) = session.ask()
    session.tell(tag, {"lift": 7, "stress": [0, 0]})
    assert session.result().f == 7
