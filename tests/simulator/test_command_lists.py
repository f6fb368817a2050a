"""BB_EXE with several quoted commands."""

import pytest

KIN = """
    echo "$1" >> calls.log
    awk -v name="$1" '{ print name " = " $1; print "t,y\\n0,0\\n1," $1 > (name ".csv") }' "$2"
"""
BASE = 'VARIABLE k FROM 0 TO 2\nMAX_BB_EVAL 3\nBB_EXE "bb.sh $T310.nml" "bb.sh $T330.nml"\n'


@pytest.mark.parametrize(
    "outputs",
    [
        'OUTPUT a AFTER "T310.nml"\nOUTPUT b AFTER "T330.nml"\nMINIMIZE a + b',
        "FIT T310.nml.csv TO seen.csv\nFIT T330.nml.csv TO seen.csv",
        "BB_OUTPUT_FILE T330.nml.csv\nOUTPUT y COLUMN y IN T330.nml.csv\nMINIMIZE sum(y)",
    ],
)
def test_each_command_runs_though_none_prints_plain_numbers(folder, outputs):
    folder.write("seen.csv", "t,y\n0,0\n1,0.5\n")
    folder.run(outputs, KIN, BASE)
    assert folder.lines("calls.log") == ["T310.nml", "T330.nml"] * 3
    assert folder.report()["failures"] == {}


def test_the_last_command_prints_the_plain_numbers(folder):
    folder.run(
        "BB_OUTPUT_TYPE OBJ PB PB", '[ "$1" = T310.nml ] && echo 9 9 9 || echo 1 -2 -3', BASE
    )
    assert folder.report()["outputs"] == [1, -2, -3]


def test_a_quoted_argument_is_still_no_command(folder):
    folder.script('cat "$1"', "my sim")
    folder.write("my case", "7\n")
    folder.run('VARIABLE k FROM 0 TO 2\nMAX_BB_EVAL 1\nBB_EXE "my sim" "my case"', base="")
    assert folder.report()["f"] == 7


def test_an_interpreter_is_one_command(folder):
    folder.write("m.py", "def f(k):\n    return k\n")
    lines = 'VARIABLE k FROM 0 TO 2\nBB_FUNCTION m.py:f\nBB_INTERPRETER "$python3 -u" "$python3 -B"'
    assert "takes a single command" in folder.run(lines, base="", status=2).stderr
