"""Starting points and bounds, as spreadsheets save them."""

import re

import pytest

from nomadpy import ParameterError

POINTS = [[1.5, 2, 3], [4, 5, -6]]


def loaded(folder, table, lines="X0 t.csv"):
    (folder / "t.csv").write_text(table)
    return folder.load(f"DIMENSION 3\nVARIABLE_NAMES a b c\n{lines}")


@pytest.mark.parametrize(
    "table",
    [
        '"1.5","2","3"\r\n"4","5","-6"',
        "a,b,c\n1.5,2,3\n4,5, -6",
        "a;b;c\n1,5;2,000;3\n4;5;-6\n",
        "sep=;\nmass (kg);span 2;c\n1.5;2;3\n;;\n4;5;-6\n",
        "Starts of May 2024,,\na,b,c\n1.5,2,3\n4,5,-6\n,,\n",
        "c\tf\tA\tb\n3\t9\t1.5\t2\n-6\t#N/A\t4\t5\n",
        '"","p","q","r"\n"1",1.5,2,3\n"2",4,5,-6\n',
        '"1,5","2","3"\n"4","5","-6"\n',
        "# c b a\n3 2 1.5\n-6 5 4\n",
        "B (mm),A (mm),C (mm)\n2,1.5,3\n5,4,-6\n",
        ",1.5,2,3,,\n,4,5,-6,,\n",
        "% by Matlab\n#### starts\n1.5\t\t2\t3 # N/A\n( 4 5 -6 )\n",
    ],
)
def test_tables_of_starting_points(folder, table):
    parameters = loaded(folder, table)
    assert [start.tolist() for start in parameters.problem.starts] == POINTS
    assert not any("left out" in notice for notice in parameters.notices)


@pytest.mark.parametrize(
    "row",
    [
        "#N/A,#N/A,#N/A",
        "#N/A",
        "7,#DIV/0!,9",
        '7,8,"#VALUE!"',
        "7,,9",
        ",8,9",
        "7,8,",
        "7,8",
        "#####,8,9",
    ],
)
@pytest.mark.parametrize("separator", ",;\t")
def test_a_row_with_a_gap_is_left_out_and_named(folder, row, separator):
    parameters = loaded(folder, f"a,b,c\n1.5,2,3\n{row}\n4,5,-6".replace(",", separator))
    assert [start.tolist() for start in parameters.problem.starts] == POINTS
    (notice,) = parameters.notices
    assert re.search(r"t.csv, line 3: .*left out", notice)


def test_a_table_of_bounds(folder):
    for table in ('"a";"b";"c"\n"0";"-";"-1"', 'lower\n"0"\n-inf\n-1', "0 -1.#INF -1.# last"):
        lower = loaded(folder, table, "X0 * 1\nLOWER_BOUND t.csv").problem.lower
        assert lower.tolist() == [0, -float("inf"), -1]


@pytest.mark.parametrize(
    ("keyword", "table", "message"),
    [
        ("LOWER_BOUND", "0\n#N/A\n0\n0\n", "line 2: cell 1 is #N/A"),
        ("X0", "1\n#REF!\n3\n4\n", "line 2: cell 1 is #REF!"),
        ("X0", "1,,3\n4,,6\n7,,9\n", "line 1: found 2 values"),
        ("X0", "0.5,1,2,3\n1.5,1,2,3\n2.5,1,2,3\n", "line 1"),
        ("X0", "1 2 3\n4 five 6\n", "line 2: 'five' is not a number"),
        ("X0", "1,200;2;3\n4;5;6\n", "line 1: .*decimal comma"),
        ("X0", "1,5 2 3\n", "line 1: .*decimal comma"),
        ("X0", "b,a,other\n1,2,3\n", "a heads the column of another variable"),
    ],
)
def test_a_table_is_never_guessed(folder, keyword, table, message):
    with pytest.raises(ParameterError, match=message):
        loaded(folder, table, f"{keyword} t.csv")
