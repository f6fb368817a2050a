"""VARIABLE lines, and names in place of indices."""

import math
import random
from decimal import Decimal

import pytest
from support import BOWL, points_of

import nomadpy
from nomadpy import ParameterError
from nomadpy.parameters.load import load

WING = """\
VARIABLE span  FROM 8 TO 14 START 10
VARIABLE skin  FROM 1 TO 6 STEP 0.5
VARIABLE ribs  FROM 4 TO 20 INTEGER
VARIABLE bolt  VALUES 20 6 8 10 12 16
VARIABLE alloy CHOICES steel "cast iron" brass
"""
NAMED = "DIMENSION 3\nVARIABLE_NAMES a b c\nX0 * 2\nLOWER_BOUND * 1\nUPPER_BOUND * 9\n"


def facts(parameters):
    problem, method = parameters.problem, parameters.settings.method
    kinds = problem.kinds
    arrays = [problem.lower, problem.upper, problem.granularity, *problem.starts, kinds.groups]
    arrays += [kinds.categorical, kinds.periodic, kinds.logarithmic, kinds.scaling]
    arrays += [method.initial_frame_size, method.min_mesh_size]
    rest = (problem.names, problem.choices, kinds.catalogues, parameters.settings.display)
    return repr(([each.tolist() for each in arrays], rest))


def mistakes(folder, text, name="p.txt"):
    with pytest.raises(ParameterError) as error:
        folder.load(text, name)
    return str(error.value).replace(f"{folder.path}/", "")


def test_each_kind_is_declared(folder):
    parameters = folder.load(WING + "VARIABLE gain FROM 0.01 TO 100 LOG\nVARIABLE g FIXED 9.81")
    problem = parameters.problem
    assert problem.names == ("span", "skin", "ribs", "bolt", "alloy", "gain", "g")
    assert problem.lower.tolist() == [8, 1, 4, 6, 0, 0.01, 9.81]
    assert problem.upper.tolist() == [14, 6, 20, 20, 2, 100, 9.81]
    assert problem.starts[0].tolist() == [10, 3.5, 12, 12, 1, 1, 9.81]
    assert problem.kinds.catalogues[3] == (6, 8, 10, 12, 16, 20)
    assert problem.choices == {4: ("steel", "cast iron", "brass")}
    assert parameters.notices == []


@pytest.mark.parametrize(
    ("clauses", "keywords"),
    [
        ("start 3 to 9 From 1 # m", "X0 3\nLOWER_BOUND 1\nUPPER_BOUND 9"),
        ("from=1, to=9", "X0 5\nLOWER_BOUND 1\nUPPER_BOUND 9"),
        ("TO -1 START -3", "X0 -3\nUPPER_BOUND -1"),
        ("START 1d2", "X0 100"),
        ("FROM 1 LOG START 2", "X0 2\nLOWER_BOUND 1\nLOG_SCALE 0"),
        ("FROM .5 TO 3 INTEGER", "X0 2\nLOWER_BOUND .5\nUPPER_BOUND 3\nBB_INPUT_TYPE I"),
        ("FROM 0.3 START 0.7 STEP 0.1", "X0 0.7\nLOWER_BOUND 0.3\nGRANULARITY 0.1"),
        ("PERIODIC FROM 0 TO 6", "X0 3\nLOWER_BOUND 0\nUPPER_BOUND 6\nPERIODIC_VARIABLE 0"),
        ("BINARY START 1", "X0 1\nBB_INPUT_TYPE B"),
        ("CHOICES fixed pinned free", "X0 1\nCHOICES 0 fixed pinned free"),
        ("choices linear log start log", "X0 1\nCHOICES 0 linear log"),
        ("START log CHOICES log linear step", "X0 0\nCHOICES 0 log linear step"),
        ("CHOICES FIXED FREE START FIXED", "X0 0\nCHOICES 0 FIXED FREE"),
        ('CHOICES a, "C#", "b c" START "b c"', 'X0 2\nCHOICES 0 a "C#" "b c"'),
        ("CHOICES 8 4 2 START 2", "X0 ( 2 )\nCHOICES 0 8 4 2"),
    ],
)
def test_a_line_means_what_nomads_keywords_do(folder, clauses, keywords):
    expected = facts(folder.load(f"DIMENSION 1\nVARIABLE_NAMES v\n{keywords}"))
    assert facts(folder.load(f"variable v {clauses}")) == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a FROM 0 TO 1", "a is already declared at p.txt:1; rename"),
        ("seed FROM 0 TO 1", "the name seed is reserved"),
        ("tag FROM 0 TO 1", "the name tag is reserved"),
        ("2b FROM 0 TO 1", "'2b' is not a name"),
        ("FROM 0 TO 1", "the name is missing"),
        ("b FROM 2 TO 1", "b: FROM 2 is above TO 1; swap"),
        ("b FROM 0 TO 1 START 2", "b: START 2 is above"),
        ("b FROM 0 FIXED -1", "b: FIXED -1 is below"),
        ("b FROM 0 TO 1 LOG", "b: LOG needs values above 0"),
        ("b TO 5 LOG START 1", "b is on a log scale"),
        ("b FROM 0,5 TO 1", "b: FROM '0,5' seems to hold a decimal comma"),
        ("b VALUES 1,5 2,5", "b: '1,5' seems to hold a decimal comma"),
        ("b FROM 1 TO 10 000", "b: TO 10 000 is several numbers"),
        ("b FORM 0 TO 1", "b: 'FORM' is no clause; did you mean FROM?"),
        ("b FROM 0 MAX 1", "did you mean TO?"),
        ("b FROM 0 TO 9 INTEGER STRAT 1", "did you mean START?"),
        ("b VALUES 1 2 STRAT 1", "did you mean START?"),
        ("b FROM 0 TO 1 % metres", "write #"),
        ("b FROM 0 TO", "b: TO has no value"),
        ("b FROM 0 TO 1 TO 2", "b: TO comes twice"),
        ("b FROM 0", "b is unbounded and has no START"),
        ("b FROM 0 TO 1e20", "b is unbounded and has no START"),
        ("b FROM 0 TO 1 STEP 0", "b: STEP 0 is out of range"),
        ("b FROM 0 TO 1 STEP 2", "b: STEP 2 is wider"),
        ("b FROM 0 TO 9 STEP 1.5 INTEGER", "b: STEP 1.5 is not a whole number"),
        ("b FROM 0 TO 9 INTEGER START 1.2", "b has START 1.2, not a whole number; use 1"),
        ("b FROM 1 TO 9 STEP 2 START 4.2", "b has START 4.2, not one of its values; use 5"),
        ("b FROM 1 STEP 2 START 3", "b has a FROM that is no multiple of its STEP"),
        ("b FROM 1 TO 1e15 STEP 2", "at most 100,000 values"),
        ("b FROM 0.2 TO 0.8 INTEGER", "b has no value on its grid"),
        ("b VALUES 1 2 START 1.9", "b: START 1.9 is not one of its VALUES; use 2"),
        ("b VALUES 1 2 1", "b: VALUES has 1 twice"),
        ("b VALUES 0 1e-320", "too close together"),
        ("b CHOICES red green STRAT red", "list red once"),
        ("b VALUES red green", "words are listed by CHOICES"),
        ("b VALUES 1 2 FROM 1", "b: FROM does not go with VALUES"),
        ("b CHOICES red", "b: CHOICES needs two or more different words"),
        ("b CHOICES red green START gren", "did you mean green?"),
        ("b CHOICES red green INTEGER", "b: INTEGER does not go with CHOICES"),
        ("b FROM 0 START 1 PERIODIC", "b has no period"),
        ("b FROM 0 TO 1 FIXED", "b is FIXED with no single START"),
    ],
)
@pytest.mark.parametrize("start", ["", "START 1"])
def test_a_mistake_is_at_its_own_line(folder, line, message, start):
    found = mistakes(folder, f"VARIABLE a FROM 0 TO 1 {start}\nVARIABLE {line}\nVARIABLE c BINARY")
    assert found.startswith("p.txt:2: ") and message in found and "; " in found
    assert not any(word in found for word in ("\n", "_BOUND", "X0", "GRANULARITY", "_SCALE"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("DIMENSION 4", "DIMENSION is 4, but VARIABLE lines declare 5"),
        ("VARIABLE_NAMES a b c d e", "differs"),
        ("UPPER_BOUND span 9", "amends the VARIABLE at p.txt:1: variable span has START 10"),
        ("LOWER_BOUND ribs 30", "at p.txt:3: variable ribs has no value within its bounds"),
        ("X0 bolt 7.5", "variable bolt is 7.5, not one of its values; use 8"),
        ("X0 alloy stele", "'stele' is no choice"),
        ("FIXED_VARIABLE alloy stele", "'stele' is no choice"),
        ("FIXED_VARIABLE skin", "variable skin has no single START"),
        ("LOWER_BOUND span", "a name has no value"),
        ("LOG_SCALE ribs-span", "ribs comes after span"),
        ("X0 my start.txt", "cannot read"),
        *(
            (line, "spam is no variable; did you mean span?")
            for line in """LOWER_BOUND spam 1,X0 spam 9,X0 1 spam 9,X0 skin 2 spam 9,LOG_SCALE spam
                FIXED_VARIABLE spam,FIXED_VARIABLE spam 9,GRANULARITY spam 1,BB_INPUT_TYPE spam I
                MIN_MESH_SIZE spam r0.1,DISPLAY_STATS VAR spam,CHOICES spam a b
                VARIABLE_GROUP spam-ribs""".replace("\n", ",").split(",")
        ),
    ],
)
def test_a_mistake_in_an_amendment(folder, line, message):
    found = mistakes(folder, WING + line)
    assert found.startswith("p.txt:6: ") and message in found and "\n" not in found


@pytest.mark.parametrize(
    ("named", "indexed"),
    [
        ("LOWER_BOUND b 0", "LOWER_BOUND 1 0"),
        ("UPPER_BOUND b-c 5", "UPPER_BOUND 1-2 5"),
        ("UPPER_BOUND b- 5", "UPPER_BOUND 1- 5"),
        ("X0 c = 4.5, a = 3", "X0 2 4.5\nX0 0 3"),
        ("X0 1 * 3\nX0 1 b 4", "X0 1 ( 3 4 3 )"),
        ("FIXED_VARIABLE b", "FIXED_VARIABLE 1"),
        ("FIXED_VARIABLE a c", "FIXED_VARIABLE 0\nFIXED_VARIABLE 2"),
        ("FIXED_VARIABLE c 3", "FIXED_VARIABLE 2 3"),
        ("CHOICES a x y z\nFIXED_VARIABLE a y", "CHOICES 0 x y z\nFIXED_VARIABLE 0 1"),
        ("GRANULARITY b 0.5", "GRANULARITY 1 0.5"),
        ("BB_INPUT_TYPE b I", "BB_INPUT_TYPE 1 I"),
        ("BB_INPUT_TYPE c R I", "BB_INPUT_TYPE ( C R I )"),
        (
            "LOG_SCALE a\nPERIODIC_VARIABLE b\nCAT_GROUP c",
            "LOG_SCALE 0\nPERIODIC_VARIABLE 1\nCAT_GROUP 2",
        ),
        ("VARIABLE_GROUP a-b\nSCALING c 10", "VARIABLE_GROUP 0-1\nSCALING 2 10"),
        (
            "INITIAL_FRAME_SIZE b r0.1\nMIN_MESH_SIZE c 1e-3",
            "INITIAL_FRAME_SIZE 1 r0.1\nMIN_MESH_SIZE 2 1e-3",
        ),
        ("DISPLAY_STATS BBE (%.2fVAR c)", "DISPLAY_STATS BBE (%.2fVAR 2)"),
    ],
)
def test_a_name_stands_for_its_index(folder, named, indexed):
    expected = facts(folder.load(NAMED + indexed))
    assert facts(folder.load(NAMED + named)) == expected != facts(folder.load(NAMED))
    if "CHOICES" not in named:
        declared = "".join(f"VARIABLE {name} FROM 1 TO 9 START 2\n" for name in "abc")
        declared += "X0 * 2\n" * named.startswith("X0 1")
        assert facts(folder.load(declared + named)) == expected


def test_a_file_named_like_a_variable_is_still_read(folder):
    folder.write("b", "- 3 -")
    assert folder.load(NAMED + "FIXED_VARIABLE b").problem.upper.tolist() == [9, 3, 9]


def test_nomads_keywords_amend_the_lines(folder):
    lines = 'X0 alloy "cast iron" ribs 5\nUPPER_BOUND bolt 11\nVARIABLE odd FROM 1 TO 5 STEP 2\n'
    problem = folder.load(WING + lines + "UPPER_BOUND odd 9").problem
    assert problem.starts[0].tolist() == [10, 3.5, 5, 8, 1, 5]
    assert problem.kinds.catalogues[5] == (1, 3, 5, 7, 9)


def test_set_replaces_one_variable_but_every_constraint(folder):
    path = folder.write("p.txt", WING + "CONSTRAINT span <= 13\nCONSTRAINT skin <= 5")
    overrides = ["VARIABLE span FROM 9 TO 12", "variable new BINARY", "CONSTRAINT ribs <= 15"]
    parameters = load(path, overrides, needs_program=False)
    problem = parameters.problem
    assert problem.names == ("span", "skin", "ribs", "bolt", "alloy", "new")
    assert (problem.lower[0], problem.starts[0][0], problem.upper[0]) == (9, 10.5, 12)
    assert [each.text for each in problem.statement.known] == ["ribs <= 15"]
    assert parameters.notices == [
        '--set "variable new BINARY": no line declares new; it is added last'
    ]


def test_steps_are_exact_decimals_from_the_lower_bound(folder):
    rng = random.Random(0)
    for _ in range(20):
        low, step = Decimal(rng.randint(-999, 999)) / 100, Decimal(rng.randint(1, 99)) / 10
        space = folder.load(f"VARIABLE v FROM {low} TO {low + 7 * step} STEP {step}").problem.space
        reached = [space.moved(space.lower, k + 0 * space.listed)[0] for k in range(8)]
        assert reached == [float(low + k * step) for k in range(8)]


@pytest.mark.parametrize(
    ("clauses", "values", "best"),
    [
        ("VALUES 4.7 0.1 2.2 33 0.47", {0.1, 0.47, 2.2, 4.7, 33}, 2.2),
        ("VALUES 4.7 0.1 2.2 33 0.47 LOG START 33", {0.1, 0.47, 2.2, 4.7, 33}, 2.2),
        ("FROM 0.25 TO 4 STEP 1", {0.25, 1.25, 2.25, 3.25}, 2.25),
        ("FROM 0.25 TO 4 STEP 1 LOG", {0.25, 1.25, 2.25, 3.25}, 2.25),
        ("FROM -3 TO 5 STEP 2 PERIODIC START -1", {-3, -1, 1, 3, 5}, 3),
    ],
)
def test_calls_keep_to_the_values(clauses, values, best):
    keywords = {"VARIABLE": [f"v {clauses}", "w FROM 0 TO 3"], "MAX_BB_EVAL": 60}
    result = nomadpy.optimize(keywords, lambda x: (x[0] - 2.2) ** 2 + (x[1] - 1) ** 2)
    assert set(points_of(result)[:, 0]) <= values and result.x[0] == best


def test_the_most_variables(folder):
    lines = "".join(f"VARIABLE v{i} FROM 0 TO {i + 1} START 1\n" for i in range(10_000))
    problem = folder.load(lines + "UPPER_BOUND v9999 inf").problem
    assert problem.upper[-2:].tolist() == [9999, math.inf]
    assert mistakes(folder, lines + "VARIABLE w BINARY").startswith(
        "p.txt:10001: VARIABLE: the limit"
    )


def test_a_program_receives_the_declared_values(folder):
    base = "VARIABLE a VALUES 0.5 1.1 3\nVARIABLE b FROM 0 TO 9 INTEGER\nBB_EXE bb.sh\n"
    folder.problem("MAX_BB_EVAL 25", 'cat "$1" >> calls.log\n' + BOWL, base)
    assert folder.cli("run", "p.txt", "--set", "VARIABLE b FROM 0.25 TO 4 STEP 1").stderr == ""
    calls = [line.split() for line in folder.lines("calls.log")]
    assert ["1.1", "2.25"] in calls and {a for a, _ in calls} <= {"0.5", "1.1", "3"}


def test_h_explains_a_keyword(folder):
    assert folder.cli("-h", "variable").stdout.startswith("VARIABLE\n  Declares a variable")
    assert "Commands:" in folder.cli("-h").stdout
    assert "--resume" in folder.cli("-h", "run").stdout
