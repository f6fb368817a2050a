"""A formula gives a value or a clean error, and runs no code."""

import math
import sys

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from nomadpy.core.statement import Comparison, scope_of
from nomadpy.formulas.operations import FUNCTIONS
from nomadpy.formulas.parser import MOST_CHARACTERS, MOST_DEPTH, parse, parse_comparison
from nomadpy.formulas.tree import FormulaError

SCOPE = scope_of({"a": 2.0, "b": -3.0, "lambda": 0.5, "v": (1.0, -4.0, 9.0), "w": (1.0, 2.0)})


def value_of(text):
    return parse(text, SCOPE).value(SCOPE)[:, 0].tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-a^2", [-4]),
        ("a^b^2", [512]),
        ("a ** -1", [0.5]),
        ("12 / a / 3 - 1 - 1", [0]),
        ("1.5d2 * lambda + .5E1", [80]),
        ("v[0] + v[-1]", [10]),
        ("v[1:] .* w", [-4, 18]),
        ("max(v) - min(v)", [13]),
        ("sum(max(v, 0))", [10]),
        ("MAX(a, b, 7)", [7]),
        ("mean(v) + sum(a, b, w)", [4]),
        ("rms(3, 3) + norm(3, 4) + len(v) + std(1, 3)^2", [13]),
        ("diff(abs(v))", [3, 5]),
        ("round(2.5) + round(-2.5) + mod(7, 4)", [3]),
        ("sin(PI / 2) + atan2(0, 1) + log(exp(1)) + log10(1000)", [5]),
        ("1 / 0", [math.inf]),
        ("sqrt(b)", [math.nan]),
        ("9^9^9^9", [math.inf]),
        (" + ".join(["a"] * 4000), [8000]),
    ],
    ids=lambda case: str(case)[:30],
)
def test_values(text, expected):
    assert value_of(text) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').system('touch x')", "__import__ is not a function"),
        ("a.__class__", "cannot read '.__class__'"),
        ("[x for x in v]", "cannot read '[x for"),
        ("a if b else 1", "cannot read 'if b else 1'"),
        ("a; b", "cannot read '; b'"),
        ("2,5 * a", "write decimals with a point"),
        ("250 MPa", "no units"),
        ("2a", "put an operator"),
        ("a < 1", "write <="),
        ("sqr(a)", "did you mean sqrt?"),
        ("v(1)", "write v[0]"),
        ("v[3]", "has 3 elements"),
        ("v[a]", "a whole number"),
        ("v[5:]", "has no elements"),
        ("v + w", "vectors of 3 and 2"),
        ("atan2(a)", "give 2"),
        ("(a + b", "close the bracket"),
        ("a +", "ends too soon"),
        ("1e999", "too large"),
        ("lamda", "did you mean lambda?"),
        ("(" * MOST_DEPTH + "a" + ")" * MOST_DEPTH, "nested more than"),
        ("-" * 5000 + "a", "nested more than"),
        ("a" + "^a" * 5000, "nested more than"),
        ("1" * (MOST_CHARACTERS + 1), "characters"),
    ],
    ids=lambda case: case[:30],
)
def test_mistakes(text, message):
    with pytest.raises(FormulaError) as raised:
        value_of(text)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 * (a - b / 4) + 1", {"a": 2, "b": -0.5, "": 1}),
        ("-(a * sqrt(4)) + mean(a, b)", {"a": -1.5, "b": 0.5}),
        ("a * b", None),
        ("1 / a", None),
        ("a^2", None),
        ("abs(a)", None),
    ],
)
def test_linear_formulas_are_recognised(text, expected):
    assert parse(text).linear() == expected


def comparison(text):
    (left, right), (relation,) = parse_comparison(text)
    return Comparison(left, relation, right, False, "")


@pytest.mark.parametrize(
    ("text", "count", "scores"),
    [
        ("max(v) <= 2", 3, [-1, -6, 7]),
        ("min(v) >= a", 3, [1, 6, -7]),
        ("max(v) >= 2", 1, [-7]),
        ("max(v) <= w", 2, [8, 7]),
        ("v <= 2", 2, [-1, 7]),
        ("w <= 2", 4, [-1, -1, 0, 0]),
        ("v = 5", 1, [-9]),
    ],
)
def test_a_comparison_is_scored_by_element(text, count, scores):
    assert comparison(text).scores(SCOPE, count, 1.0).tolist() == scores


WORDS = [*SCOPE, *FUNCTIONS, *"+-*/^()[]:,.'\"; ", "**", "0", "2", "1e308", "<=", "eval", "open"]
NUMBERS = st.floats(0.1, 9).map(repr) | st.sampled_from(["a", "b"])
ARITHMETIC = st.recursive(
    NUMBERS,
    lambda parts: (
        st.tuples(parts, st.sampled_from([" + ", " - ", "*", " * -"]), parts).map("".join)
        | parts.map("({})".format)
        | parts.map("abs({})**2".format)
    ),
    max_leaves=8,
)
RUNS_CODE = {"exec", "compile", "import", "open", "os.system", "subprocess.Popen"}
events = None


def audit(event, _):
    if events is not None and event in RUNS_CODE:
        events.append(event)


@pytest.fixture(scope="module")
def audited():
    for name in FUNCTIONS:  # NumPy imports some of its parts on first use
        value_of(f"{name}(v{', v' * (FUNCTIONS[name].arguments == 2)})")
    sys.addaudithook(audit)


@given(st.lists(st.sampled_from(WORDS), max_size=14).map("".join) | st.text() | ARITHMETIC)
@example("eval('1')")
@example("max(v[:0])")
def test_any_text_gives_a_value_or_a_clean_error(audited, text):
    global events
    events = []
    try:
        assert parse(text).value(SCOPE).dtype == float
    except FormulaError as error:
        assert "; " in str(error)
    finally:
        seen, events = events, None
    assert not seen


@given(ARITHMETIC)
def test_arithmetic_agrees_with_python(text):
    expected = eval(text, {"a": 2.0, "b": -3.0})
    assert value_of(text) == [pytest.approx(expected)]
    if (linear := parse(text).linear()) is not None:
        at = {"a": 2.0, "b": -3.0, "": 1.0}
        assert np.dot(list(linear.values()), [at[name] for name in linear]) == pytest.approx(
            expected, abs=1e-6
        )
