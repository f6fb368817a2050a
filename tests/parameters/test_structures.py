"""Lists and mappings, in YAML and Python, against the lines that they stand for."""

import re
from dataclasses import replace

import numpy as np
import pytest
import yaml
from support import ROOT

from nomadpy import ParameterError
from nomadpy.parameters.load import load

LINES = """
VARIABLE span FROM 8 TO 14 START 10 LOG
VARIABLE bolt VALUES 6 8 10
VARIABLE alloy CHOICES "cast iron" START2 log START log
MAXIMIZE lift / mass
CONSTRAINT stress <= 250 HARD
CONSTRAINT span >= 9
"""
SHAPES = [
    """
VARIABLE:
  - span FROM 8 TO 14 START 10 LOG
  - [bolt, VALUES, 6, 8, 10]
  - alloy CHOICES "cast iron" START2 log START log
MAXIMIZE: lift / mass
CONSTRAINT: [stress <= 250 HARD, span >= 9]
""",
    """
VARIABLE:
  span: FROM 8 TO 14 START 10 LOG
  bolt: VALUES 6 8 10
  alloy: CHOICES "cast iron" START2 log START log
MAXIMIZE: {lift: / mass}
CONSTRAINT: {stress: <= 250 HARD, span: ">= 9"}
""",
    """
variable:
  span: {from: 8, to: 14, start: 10, log: yes, integer: no, step: null}
  bolt: {values: [6, 8, 10], fixed: false}
  alloy: {choices: [cast iron, START2, log], start: log}
maximize: [lift / mass]
constraint: {stress: {max: 250, hard: yes}, span: {min: 9}}
""",
    """
VARIABLE:
  - {name: span, from: 8, to: 14, log: true}
  - bolt: VALUES 6 8 10
  - alloy: {choices: [cast iron, START2, log]}
X0: {span: 10, alloy: log}
MAXIMIZE: lift / mass
CONSTRAINT: [stress: <= 250 HARD, span >= 9]
""",
]


def meaning(parameters):
    problem, statement = parameters.problem, parameters.problem.statement
    arrays = (problem.lower, problem.upper, problem.granularity, problem.kinds.logarithmic)
    formulas = [(each.text, each.is_hard) for each in (*statement.constraints, *statement.known)]
    numbers = np.array([*arrays, *problem.starts]).tolist()
    return numbers, problem.names, problem.choices, formulas, statement.objectives[0].formula.text


@pytest.mark.parametrize("text", SHAPES)
def test_every_shape_means_the_same(folder, text):
    expected = meaning(folder.load(LINES))
    assert meaning(folder.load(text, "p.yaml")) == expected
    assert meaning(load(yaml.safe_load(text), needs_program=False)) == expected


def test_a_yaml_key_may_be_repeated(folder):
    text = re.sub(r"(?m)^(\w+)", r"\1:", LINES)
    assert meaning(folder.load(text, "p.yaml")) == meaning(folder.load(LINES))


@pytest.mark.parametrize(
    "text",
    [
        """OUTPUT: ['m AFTER "MASS (kg)" IN r.log', s COLUMN 2 IN t]\n"""
        "FAIL_IF: [stuck in it IN r.log]",
        """OUTPUT: {m: AFTER "MASS (kg)" IN r.log, s: COLUMN 2 IN t}\n"""
        "FAIL_IF: {stuck in it: IN r.log}",
        "OUTPUT: {m: {in: r.log, after: MASS (kg)}, s: {column: 2, in: t}}\n"
        "FAIL_IF: {stuck in it: {in: r.log}}",
        "OUTPUT: [{name: m, after: MASS (kg), in: r.log}, s: COLUMN 2 IN t]\n"
        "FAIL_IF: [{text: stuck in it, in: r.log}]",
    ],
)
def test_outputs_and_failures_in_every_shape(folder, text):
    def rules(parameters):
        results = parameters.settings.simulator.results
        return [replace(rule, place="") for rule in (*results.outputs, *results.failures)]

    lines = 'OUTPUT m AFTER "MASS (kg)" IN r.log\nOUTPUT s COLUMN 2 IN t\n'
    lines += 'FAIL_IF "stuck in it" IN r.log\nVARIABLE a BINARY\nMINIMIZE m'
    expected, text = rules(folder.load(lines)), f"{text}\nVARIABLE: a BINARY\nMINIMIZE: m"
    assert "stuck in it" in repr(expected)
    assert rules(folder.load(text, "p.yaml")) == expected
    assert rules(load(yaml.safe_load(text), needs_program=False)) == expected


def test_points_as_mappings():
    keywords = {"VARIABLE": "a BINARY\nb FROM 0 TO 8", "X0": [{"a": 1, "b": 2}, {"a": 0}]}
    problem = load(
        keywords | {"UPPER_BOUND": {"b": 6}, "CONSTRAINT": []}, needs_program=False
    ).problem
    assert np.array(problem.starts).tolist() == [[1, 2], [0, 3]]


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("VARIABLE:\n- a FROM 1 TO 0\n- b BINARY\n- c FORM 1", [2, 4]),
        ("VARIABLE:\n  a: BINARY\n  b: {form: 1}\n  a: BINARY", [3, 4]),
        ("VARIABLE: a BINARY\nMINIMIZE:\n- a +\nCONSTRAINT:\n- a <= 1\n- a\n- a <", [3, 6, 7]),
        ("DIMENSION: 2\nX0:\n- [1]\n- [1, 2]\n- [1, 2, 3]", [3, 5]),
        ("VARIABLE: a BINARY\nSEED: {a: 1}\nCONSTRAINT: {a: {most: 1}}", [2, 3]),
        ("VARIABLE: |\n  a BINARY # on\n\n  # off\n  b FORM 1\n", [5]),
        ("VARIABLE: {a: {from: {b: 1}}}", [1]),
    ],
)
def test_each_item_has_its_own_line(folder, text, lines):
    with pytest.raises(ParameterError) as error:
        folder.load(text, "p.yaml")
    assert list(map(int, re.findall(r"(?m)^\S*p.yaml:(\d+): ", str(error.value)))) == lines


def test_a_python_item_is_named():
    with pytest.raises(ParameterError, match=r"^parameters\['VARIABLE'\]\[1\]: VARIABLE: b: "):
        load({"VARIABLE": ["a BINARY", "b FROM 1 TO 0"]}, needs_program=False)


@pytest.mark.parametrize("page", ["variables.md", "parameter-files.md"])
def test_the_examples_of_the_docs_load(folder, page):
    blocks = re.findall(
        r"```(\w*)\n(VARIABLE.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL
    )
    assert blocks
    for language, text in blocks:
        parameters = folder.load(text, f"p.{language or 'txt'}")
        assert parameters.problem.names[0] == "span" and not parameters.notices
