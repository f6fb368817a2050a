"""A number is a whole token, read as its writer meant it, or the call fails and shows the line."""

import contextlib
import io
import math
import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import BOWL, LOG_CALL

from nomadpy.core.problem import OutputType
from nomadpy.parameters.load import load
from nomadpy.simulator.answer import Answer, UnreadableError, answer_on_line, find_answer, lines_in
from nomadpy.simulator.blocks import block_outcomes
from nomadpy.simulator.patterns import pick
from nomadpy.simulator.returned import outcome_of_returned
from nomadpy.text.numbers import read_number, read_printed

OBJ, PB, EXTRA = OutputType.OBJ, OutputType.PB, OutputType.EXTRA_O
SCALED = "   1.0e+03 *\n\n    1.3000   -0.3000\n\n"
COLUMN = "   1.0e+03 *\n\n    1.3000\n   -0.3000\n\n"
STRIPS = "  1.0e+03 *\n\n  Columns 1 through 2\n\n  1.3000  0\n\n  Column 3\n\n  -0.3000\n\n"


def types(count):
    return (OBJ,) + (PB,) * (count - 1)


def plain(text, count=1):
    return find_answer(lines_in(io.BytesIO(text.encode())), types(count)).values


def picked(pattern, text):
    return Answer(pick(lines_in(io.BytesIO(text.encode())), [re.compile(pattern)])[0]).values


def block(text, count, outputs=1):
    outcomes = block_outcomes(io.BytesIO(text.encode()), types(outputs), count)
    return [None if each.failure else list(each.outputs) for each in outcomes]


def cases(text):
    """A table with a case on each line, or several parted by a bar."""
    return [case for line in text.strip().splitlines() for case in line.strip().split(" | ")]


@pytest.mark.parametrize(
    ("word", "value"),
    {"2.5+2": 250, "1.-3": 1e-3, "-.5-10": -5e-11, "1.0-100": 1e-100, "1Q2": 100, "1e+003": 1000,
     "0x1.8p+1": 3, "-0X1P-2": -0.25, "1.#INF": math.inf, "-1.#INF00e+000": -math.inf,
     "+Infinity": math.inf}.items(),
)  # fmt: skip
def test_spellings(word, value):
    assert plain(word) == picked("z", f"z {word} kg") == picked(r"=(\S+)", f"f={word}") == [value]


@pytest.mark.parametrize(
    "word", "-1.#IND 1.#QNAN0 1.#SNAN -1.#J 1.#IO 1.$ nan(ind) -nan(0x8000) -nan NaNQ NA".split()
)
def test_spellings_of_nan(word):
    assert np.isnan([*plain(f"{word} 3", 2)[:1], *picked("z", f"z = {word} after 3")]).all()


def test_typed_files_take_no_range_or_name_for_a_number():
    assert [read_number(word) for word in ("0-2", "2.5+2", "1.-3", "NA", "1_0")] == [None] * 5
    assert read_number("1.0-100") == 1e-100 and read_printed("0-2") is None


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (SCALED, [1300, -300]),
        ("1.0e+03 *\n\n1.3000 -0.3000", [1300, -300]),
        ("1.0e+03 *\n1.3000\n-0.3000", [1300, -300]),
        ("\nans =\n\n" + COLUMN, [1300, -300]),
        (STRIPS, [1300, 0, -300]),
        (SCALED + "    2.5000    1.0000\n", [1300, -300, 2.5, 1]),
        (COLUMN.rstrip() + "\n2.5000\n", [1300, -300, 2.5]),
        ("7\n" + SCALED + SCALED.replace("+03", "-05"), [7, 1300, -300, 1.3e-5, -3e-6]),
        (" Columns 1 and 2:\n\n 1 2\n\n Column 3:\n\n 3\n", [1, 2, 3]),
        ("ans = 12.5\n", [12.5]),
        ("ans = 0\n12.5\n", [12.5]),
        (" 1.5, 2*-2.5 ; 3,", [1.5, -2.5, -2.5, 3]),
        ("1.5,2.5,3", [1.5, 2.5, 3]),
        ("-0.1-100-0.2+101", [-1e-101, -2e100]),
        ("-1.-2.", [-1, -2]),
        (" 0.125E 02", [12.5]),
        ("\u201312.5", [-12.5]),
        ("2024-01-15\n10:30:00\n1.2.3\n50%\n-----\n12.5", [12.5]),
        ("4100000000000000", [4.1e15]),
        *[
            (f"12.5 {remark}", [12.5])
            for remark in cases("""
                kg | N/mm2 | % | converged | mass | is the mass | kg (3 iterations) | # 3 errors
                +/- 0.1 | kg after 3 iterations | = f | T
            """)
        ],
        *[(f"12 {remark}", [12]) for remark in cases("kg | m/s^2 | kN m | [MPa] | OK | ! mass")],
    ],
)
def test_output_that_is_read(text, values):
    assert plain(text, len(values)) == values
    assert answer_on_line(text, types(len(values))).values == values


NOT_VALUES = cases("""
    0.4 + 0.77i | 0.4 - 0.77i | 0.4+0.77i | (0.4+0.77j) | 0.4 +0.77*I | 0.4 + 0.77im | 0.77i
    (0.4,0.77) | ( 0.4 , 0.77 ) | 1,5 | 1,234.5 | 1.234,5 | 1'234 | 1_000 | 1\u202f234.5 | 1 000
    1 x 10^3 | 1.5*10**3 | 1.5 \u00d7 10\u00b3 | 10^3 | 1.5 E+03 | 1.5e | - 12.5 | 355/113 | N/A
    3ff0000000000000 | 40e0000000000000 | 123.45678.90 | 3.6+1001.2+100
""")
PROSE = cases("""
    2024-01-15 | 12:30:45 | 15 Jan 2024 | 1.2.3 | 1.5 million
    1.5k | 1 h 30 min | 3rd | 0x1F | 12 345.6 | 1.0e+03 * | ***** | 3 1/2
""")


@pytest.mark.parametrize(
    "line",
    NOT_VALUES
    + PROSE
    + cases("""
        1 error detected | 3 warnings
        404 Not Found | 1. Reading the mesh | 0.53 seconds elapsed | 50 % done | 12.5% | T
        2 iterations | 2*1.5 | 1, 2 | ,5 | inf norm too large
    """),
)
def test_output_that_fails(line):
    with pytest.raises(UnreadableError) as error:
        plain(line)
    assert line.replace("\u202f", "'") in str(error.value) or line.endswith(" *")


@pytest.mark.parametrize("line", [*NOT_VALUES, "  4059000000000000", "T", "12.5%"])
def test_an_unreadable_value_is_not_skipped_as_a_log(line):
    with pytest.raises(UnreadableError):
        plain(f"{line}\n17\n")
    assert block(f"banner\n{line}\n17\n", 2) == [None, [17]]


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("*****\n17\n", 1),
        ("1,,2", 2),
        ("1,5;2,5", 2),
        (SCALED.rstrip() + "\n    2.5000    1.0000\n", 4),
        ("1.0e+03 *\nWarning: slow\n1.3 -0.3\n", 2),
        ("Columns 1 and 2\n 1 2\n 4 5\nColumn 3\n 3\n 6\n", 6),
    ],
)
def test_layouts_that_leave_doubt(text, count):
    with pytest.raises(UnreadableError):
        plain(text, count)


def test_a_remark_after_the_outputs_is_shown_once(folder):
    said = folder.run("MAX_BB_EVAL 3", "echo '1.5 (not converged)'").stderr
    assert said.count("'(not converged)' follows the outputs") == 1 and "FAIL_IF" in said
    assert "follows" not in folder.run("MAX_BB_EVAL 3", "echo '1.5 kg'").stderr


def test_ignored_outputs_do_not_hide_prose():
    for line in ("1 error detected", "0.4 + 0.77i"):
        with pytest.raises(UnreadableError):
            answer_on_line(line, (OBJ, EXTRA, EXTRA))
    assert answer_on_line("1 T run7", (OBJ, EXTRA, EXTRA)).values[0] == 1


@pytest.mark.parametrize(
    "line",
    cases("""
        MASS........12.5   ITER 3 | MASS . . . . 12.5 | MASS ----- 12.5 | MASS____12.5 | MASS12.5
        MASS (kg) = 12.5 | MASS [N/mm2]: 12.5 | MASS (kg) 12.5 | MASS in kg: 12.5 | MASS=12.5kg
        MASS of the wing is 12.5. | MASS of part 3 = 12.5 | MASS(2) = 12.5 | MASS 1.25+1
        {"MASS": 12.5, "n": 3} | MASS = [12.5, 3] | MASS (12.5 kg) | MASS,12.5,3 | MASS => 12.5%
        MASS: m = 12.5 | MASS = $12.5 | MASS 12.5 ITER = 3 | MASS 0.125E+02-0.3E+01 | <MASS>12.5<
        MASS kg/m^3 12.5 | MASS, kg = 12.5 | MASS = 12.5 +/- 0.1 | MASS 1/s = 12.5 | MASS\t12.5
        MASS (kg).......12.5 | MASS = 12.5 (3 iterations) | MASS = 12.5, 3 | MASS max. = 12.5
        MASS = array([12.5]) | MASS at root = 12.5  ITER 3 | MASS      kg      12.5
    """),
)
def test_labelled_numbers(line):
    assert picked("MASS", line) == [12.5]


@pytest.mark.parametrize(
    ("pattern", "line", "values"),
    [
        ("Stress", "Stress .......-12.5", [-12.5]),
        ("Stress", "Stress ----- -12.5", [-12.5]),
        ("Stress", "Stress 2.5+2", [250]),
        ("Stress", "Stress [N/mm2]: 5", [5]),
        ("Stress", "Stress is 5 MPa", [5]),
        ("Stress -", "Stress - 5", [5]),
        ("Errors", "Errors: 3 errors", [3]),
        (r"f\.+", "f.....12.5", [12.5]),
        (r"f\.+(\S+)", "f.....12.5", [12.5]),
        (r"(\d+) cells", "mesh of 120 cells.", [120]),
        (r"is (\d+)", "it is 120.", [120]),
        (r"(\d+)/(\d+)", "3/10", [3, 10]),
        (r"(\d+),(\d+)", "3,10", [3, 10]),
        (r"(\d+) (\d+)", "3 100", [3, 100]),
        (r"f(.{6})(.{6})", "f123.45678.90", [123.45, 678.9]),
        (r"f(.{6})(.{6})", "f-23.45-78.90", [-23.45, -78.9]),
        (r"^ +(\S+) +(-\S+)$", SCALED, [1300, -300]),
    ],
)
def test_patterns_that_read(pattern, line, values):
    assert picked(pattern, line) == values


@pytest.mark.parametrize(
    ("pattern", "line"),
    [("MASS", f"MASS = {text}") for text in NOT_VALUES + PROSE]
    + [
        ("MASS", line)
        for line in cases("""
            MASS = N/A (3 iterations) | MASS = (3 iterations) | MASS =      ITER = 3 | MASS2 5
            MASS not computed after 3.5 s | MASS unknown, iter = 3 | MASS diverged at step 3
            MASS ------12.5 | MASS.......5 | MASS < 12.5 | MASS = ***** 3 | MASS = 2*1.5
            MASS at node 12 is 5.5 | MASS: error 12 | MASS = ---   3 | MASS took 3.5 s
            MASS at t=0.5 is 12.5 | MASS of 3 parts = 12.5 | MASS = -- (3) | MASS = singular (3)
            MASS      ITER      3 | MASS      ITER = 3
        """)
    ]
    + [
        (r"f = (\d+)", "f = 12.5"),
        (r"f = ([\d.]+)", "f = 1.5e3"),
        (r"f = ([\d.]+)", "f = 2.5+2"),
        (r"f = ([\d.]+)", "f = 1.#INF"),
        (r"f = ([\d.]+),", "f = 1,234.5"),
        (r"f.*(\d+\.\d+)", "f = 12.5"),
        (r"f\D*([\d.]+)", "f = -12.5"),
        (r"f\D*([\d.]+)", "f = - 12.5"),
        (r"(\d+) kg", "1,5 kg"),
        (r"(\d+) s", "12:30 s"),
        (r"f = (\S+)", "f = 0.4 + 0.77i"),
        (r"(\d+)\.(\d+)", "12.5"),
        (r"f\W+", "f = -12.5"),
        (r"f.*?(\d+)", "f = N/A (3 iterations)"),
        (r"(\S+) kg", "1 234.5 kg"),
        ("step 1", "step 12.5"),
    ],
)
def test_patterns_that_fail(pattern, line):
    with pytest.raises(UnreadableError, match=re.escape(line.replace("\u202f", "'"))):
        picked(pattern, line)


def test_blocks():
    assert block(SCALED + "    2.5000    1.0000\n\n" + COLUMN, 3, 2) == [
        [1300, -300], [2.5, 1], [1300, -300]
    ]  # fmt: skip
    assert block(COLUMN, 2) == [[1300], [-300]]
    assert block(SCALED.rstrip() + "\n    2.5000    1.0000\n\n", 2, 2)[1] == [2500, 1000]
    assert block(STRIPS * 2, 2, 3) == [[1300, 0, -300]] * 2
    assert block("12.5 kg\n1 error detected\nans = 3\n", 3) == [[12.5], None, [3]]
    with pytest.raises(UnreadableError, match="ambiguous"):
        block(SCALED, 4, 2)
    with pytest.raises(UnreadableError, match="ambiguous"):
        block(COLUMN.rstrip() + "\n    2.5000\n    1.0000\n", 2, 2)


def test_a_persistent_program_is_read_by_the_same_rules(folder):
    answers = [SCALED, "0.4 + 0.77i 1\n", COLUMN, "3 warnings\n2.5+2, -1.-3\n"]
    for i, text in enumerate(answers):
        (folder / f"{i}.out").write_text(text)
    (folder / "calls").touch()
    script = "while read -r x; do n=$(wc -l < calls); echo >> calls; cat $((n)).out; done"
    extra = "BB_OUTPUT_TYPE OBJ PB\nBB_PERSISTENT yes\nBB_TIMEOUT 30\nMAX_BB_EVAL 4\nHISTORY_FILE h"
    folder.run(extra, script)
    (history,) = folder.path.glob("h*")
    outputs = [list(map(float, line.split()[2:])) for line in history.read_text().splitlines()]
    assert outputs == [[1300, -300], [], [1300, -300], [250, -0.001]]
    assert "0.4 + 0.77i" in folder.report()["last_failures"]["bad output"]["reason"]


@pytest.mark.parametrize(
    "returned",
    [0.4 + 0.77j, np.complex64(1j), np.complex128(2), np.array([1 + 1j]), [np.array(1j)], None,
     np.array([np.complex128(1j)], dtype=object), "1_0", "oops", np.ma.masked, 10**400, {"f": 1},
     np.ma.array([1.0], mask=True), np.datetime64("2020"), np.timedelta64(3, "s"), {1.0}],
    ids=lambda returned: type(returned).__name__,
)  # fmt: skip
def test_returned_values_that_fail(returned):
    assert outcome_of_returned(returned, problem_with(1)).failure


def test_returned_values_that_are_read():
    returned = (Decimal("0.5"), Fraction(1, 4), "1D1", [np.ma.array([[2]]), True], np.float32(3))
    assert outcome_of_returned(returned, problem_with(6)).outputs == (0.5, 0.25, 10, 2, 1, 3)


FINITE = st.floats(allow_nan=False, allow_infinity=False)
PIECES = [*"0159 \n.,;-+*eDix()[]=:/%#f", "1.5", "1.0e+03 *\n", "Column 2\n", "NaN", "kg", "\u2212"]
SCRAPS = st.lists(st.sampled_from(PIECES), max_size=14).map("".join)


@given(SCRAPS, st.sampled_from(["f", "", r"(\S+)", r"(\d*)(.?)", r"(1)|(5)"]), st.integers(1, 3))
def test_any_output_gives_values_or_a_clean_error(text, pattern, count):
    with contextlib.suppress(UnreadableError):
        assert len(plain(text, count)) == count
    with contextlib.suppress(UnreadableError):
        assert len(picked(pattern, text)) == max(1, re.compile(pattern).groups)
    with contextlib.suppress(UnreadableError):
        assert len(block(text, count)) == count


@given(FINITE, st.sampled_from(["{!r}", "{:.3e}", "{:+.2f}", "{:,.1f}", "{:_.0f}"]), st.data())
def test_no_part_of_a_number_is_taken_for_it(value, form, data):
    word = form.format(value)[:150]
    start = data.draw(st.integers(0, len(word) - 1))
    length = data.draw(st.integers(1, len(word) - start))
    for pattern in (f"f = .{{{start}}}", f"f = .{{{start}}}(.{{{length}}})"):
        with contextlib.suppress(UnreadableError):
            assert picked(pattern, f"f = {word} kg") == [float(word.replace(",", ""))]


@given(FINITE, st.sampled_from([" ", "=", " (kg): ", "......", " . . ", " --- ", " is "]))
def test_a_label_never_changes_the_value(value, leader):
    assert picked("MASS", f"MASS{leader}{value:.17e}   ITER 3") == [value]


def test_neighbours_are_read_by_the_same_rules(folder):
    folder.script("printf '1.0e+03 *\\n\\n 0.0030 0.0040\\n'", "near.sh")
    extra = "BB_INPUT_TYPE ( C R )\nX0 ( 1 1 )\nNEIGHBORS_EXE near.sh\nMAX_BB_EVAL 60"
    base = "DIMENSION 2\nBB_EXE bb.sh\n"
    folder.run(extra, LOG_CALL + BOWL, base)
    assert "3 4" in folder.lines("calls.log")
    folder.script("echo 3 4,5", "near.sh")
    assert "3 4,5" in folder.run(extra, base=base, status=1).stderr


def test_tell_takes_a_whole_display(folder):
    folder.problem("BB_OUTPUT_TYPE OBJ PB\nMAX_BB_EVAL 1")
    folder.cli("ask", "p.txt")
    assert "1 + 2i" in folder.cli("tell", "p.txt", 0, "1 + 2i", status=2).stderr
    folder.cli("tell", "p.txt", 0, "ans =\n\n" + COLUMN)
    folder.cli("ask", "p.txt", status=None)
    assert folder.report()["outputs"] == [1300, -300]


def problem_with(outputs):
    keywords = {"DIMENSION": 1, "X0": 0, "BB_OUTPUT_TYPE": [each.value for each in types(outputs)]}
    return load(keywords, needs_program=False).problem
