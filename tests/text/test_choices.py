"""Named choices keep their spelling, from the parameters to the simulator and back."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import LOG_CALL

from nomadpy import ParameterError
from nomadpy.parameters.load import load
from nomadpy.text.cells import quoted, split_cells, without_comment

NAMED = "DIMENSION 2\nVARIABLE_NAMES t m\n"
METALS = ("cast iron", "Al(6061)")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('m "cast iron" Al(6061)', METALS),
        ("m 'cast iron', Al(6061) # metals", METALS),
        ('m ["cast iron","Al(6061)"]', METALS),
        ("m ( \u201ccast iron\u201d Al(6061) )", METALS),
        ("(m a b)", ("a", "b")),
        ("m(a,b)", ("a", "b")),
        ('"m a b"', ("a", "b")),
        ("1 1,2,3", ("1", "2", "3")),
        ("m (100) (110)", ("(100)", "(110)")),
        ('m "a, b" Ti(6,4) x[1] "no #8"', ("a, b", "Ti(6,4)", "x[1]", "no #8")),
        ('m 1/2" O\'Neil "3"" pipe"', ('1/2"', "O'Neil", '3" pipe')),
    ],
)
def test_choices_as_people_list_them(folder, line, words):
    assert folder.load(f"{NAMED}X0 * 0\nCHOICES {line}").problem.choices == {1: words}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('CHOICES m "cast iron tin', "not closed"),
        ('CHOICES m "" tin', "empty"),
        ("CHOICES m tin lead % the metals", "write #"),
        ("CHOICES m tin lead\nX0 ( 0 zinc )", "'zinc' is no choice; write one of tin, lead"),
    ],
)
def test_wrong_choices(folder, line, message):
    with pytest.raises(ParameterError, match=message):
        folder.load(NAMED + line)


@pytest.mark.parametrize(
    "value",
    [
        ["m", *METALS],
        [["m", *METALS]],
        ["m", list(METALS)],
        {"m": list(METALS)},
        ['m "cast iron" Al(6061)'],
        'm "cast iron" Al(6061)',
    ],
)
def test_choices_in_yaml_and_python(folder, value):
    mapping = {"DIMENSION": 2, "VARIABLE_NAMES": ["t", "m"], "CHOICES": value}
    mapping["X0"] = [[5, "Al(6061)"], [6, "cast iron"]]
    text = "\n".join(f"{name}: {each!r}" for name, each in mapping.items())
    for parameters in (load(mapping, needs_program=False), folder.load(text, "p.yaml")):
        assert parameters.problem.choices == {1: METALS}
        assert [start.tolist() for start in parameters.problem.starts] == [[5, 1], [6, 0]]


@pytest.mark.parametrize(
    ("lines", "index"),
    [
        ('X0 ( 5 "cast iron" )', 1),
        ("X0 (5, cast iron)", 1),
        ("X0 (5 Al(6061))", 2),
        ('X0 0 ( 5 "no #8" ) # a screw', 3),
        ('X0 * 0\nX0 0 5\nX0 1 "cast iron"', 1),
        ('X0 ( 5 - )\nFIXED_VARIABLE 1 "cast iron"', 1),
        ("X0 ( 5 2 )", 2),
        ("X0 x.csv", 1),
    ],
)
def test_choices_in_starting_points(folder, lines, index):
    folder.write("x.csv", "m,t\ncast iron,5")
    problem = folder.load(f'{NAMED}CHOICES m tin "cast iron" Al(6061) "no #8"\n{lines}').problem
    assert [start.tolist() for start in problem.starts] == [[5, index]]


@pytest.mark.parametrize("template", ["", "BB_INPUT_TEMPLATE deck.in"])
def test_choices_reach_the_simulator_plain_and_come_back_from_files(folder, template):
    folder.write("deck.in", "{{t:g}} {{m}}\n")
    base = f'{NAMED}CHOICES m "cast iron" Al(6061)\nX0 ( 0 Al(6061) )\nBB_EXE bb.sh\n{template}\n'
    blackbox = LOG_CALL + """awk '{ print ($1 - 1)^2 + ($2 != "cast") }' "$1" """
    folder.run("MAX_BB_EVAL 25\nHISTORY_FILE h.txt\nSOLUTION_FILE s.txt", blackbox, base)
    assert {line.split(" ", 1)[1] for line in folder.lines("calls.log")} == set(METALS)
    best = folder.report()["x"]
    assert best[1] == "cast iron"
    for name in ("h.0.txt", "s.0.txt"):
        done = folder.run(f"MAX_BB_EVAL 0\nIMPORT_HISTORY {name}", blackbox, base)
        assert folder.report()["x"] == best and "left out" not in done.stderr


@given(st.lists(st.text("ab1 ,;#%\"'()[]", min_size=1, max_size=6), min_size=1, max_size=4))
def test_any_words_read_back(words):
    line = without_comment(" ".join(map(quoted, words)))
    assert split_cells(line, len(words), {0: tuple(words)}) == words
