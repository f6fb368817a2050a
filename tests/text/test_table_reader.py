"""Tables as simulators and spreadsheets write them read as clean ones, or get a message."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import read, text_file

from nomadpy.text.curve_table import read_simulated_table
from nomadpy.text.pointer import ReadError

CLEAN = "node,sigma\n1,10.5\n2,-20.25\n3,30\n"
VALUES = [10.5, -20.25, 30]


def column(text, wanted="sigma"):
    return read(text, f'COLUMN "{wanted}"' if isinstance(wanted, str) else f"COLUMN {wanted}")


HEADED = [
    *(CLEAN.replace(",", mark) for mark in (",", ", ", ";", "\t", " ", "    ", " | ")),
    *(CLEAN.replace(",", mark).replace(".", ",") for mark in (";", "\t", " ", "|")),
    *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", ",,\n,,,\n")),
    *((f"Résumé\n{CLEAN}").encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
    CLEAN.upper(),
    CLEAN.rstrip(),
    f"# {CLEAN}",
    f"sep=,\n{CLEAN}",
    f"Stresses, load case 3\n# by solver 2.1\n\n{CLEAN}",
    f"Results,\n,\n{CLEAN}",
    f"{CLEAN}Total,20.25\n",
    f"{CLEAN}Elapsed time: 3.5 s\n",
    CLEAN.replace("sigma\n", "sigma\n-,MPa\n"),
    CLEAN.replace("sigma\n", "sigma\n# a remark\n"),
    CLEAN.replace("sigma", "Sigma (MPa)"),
    '"node","sigma"\n"1","10,5"\n"2","-20,25"\n"3","30"\n',
    "#node sigma\n1\t10.5\n2\t-20.25\n3\t30\n",
    "Case 3\n node  sigma [MPa]\n ----  -----\n 1  1.05D+01\n 2 -2.025D+01\n 3 30.\nEnd of run\n",
    " x sigma\n (m) (MPa)\n 1.0E+00 1.05E+01\n 2.0E+00-2.025E+01\n 3.0E+00 3.0E+01\n",
    "+---+---+\n| node | sigma |\n|:--|--:|\n| 1 | 10.5 |\n| 2 | -20.25 |\n| 3 | 30 |\n+---+\n",
    "part,sigma,note\nleft wing,10.5,\nrib 2,-20.25,thin\nspar,30,\n",
    '"node id" sigma\n"a b" 10.5\nc -20.25\nd 30\n',
    "node id   sigma\n1  10.5\n2  -20.25\n3  30\n",
    ",sigma\n0,10.5\n1,-20.25\n2,30\n",
    "node sigma\n1 10.5\n2 -20.25\n\f\nnode sigma\n----\n3 30\n",
]


@pytest.mark.parametrize("text", HEADED)
def test_a_column_is_found_by_heading_and_by_number(text):
    assert column(text) == column(text, 2) == VALUES


@pytest.mark.parametrize(
    ("text", "wanted", "values"),
    [
        ("1 10.5\n2 -20.25\n3 30\n", 2, VALUES),
        ("3\n1 10.5\n2 -20.25\n3 30\n", 2, VALUES),
        ("Stresses of case 2\n1,10.5\n2,-20.25\n3,30\n", 2, VALUES),
        ("10.5\n-20.25\n30\n", 1, VALUES),
        ("sigma\n10,5\n-20,25\n30\n", "sigma", VALUES),
        ("a,b\n1,5\n2,6\n", "b", [5, 6]),
        ("a,b\n1.5,2.5\n", "b", [2.5]),
        ("a;b\n1;1.234,5\n2;2,5\n", "b", [1234.5, 2.5]),
        ("a;b\n0,5;1,234\n1,5;2,500\n", "b", [1.234, 2.5]),
        ("a\tb\n1\t1 234,5\n2\t2,5\n", "b", [1234.5, 2.5]),
        ('a,b\n"77 K, 93 m, 14 19",1.5\n"two\nlines",2.5\n', "b", [1.5, 2.5]),
        ("a,A\n1.5,2.5\n", "A", [2.5]),
        ('a,"von Mises, max"\n1,2.5\n', "Von  Mises, MAX", [2.5]),
        ("t 100 200\n0 1.5 2.5\n1 3.5 4.5\n", "200", [2.5, 4.5]),
    ],
)
def test_other_shapes(text, wanted, values):
    assert column(text, wanted) == values


@pytest.mark.parametrize(
    ("text", "wanted", "line", "cause"),
    [
        (CLEAN, "sigmas", 1, "did you mean sigma"),
        (CLEAN, "u", 1, "the headings are node, sigma"),
        (CLEAN, 3, 0, "the table has 2"),
        ("1 2.5\n", "u", 0, "no header"),
        ("node,sigma\n", "sigma", 1, "no row of numbers"),
        ("", 1, 0, "no row of numbers"),
        (b"PK\3\4abc", 1, 0, "save it as CSV"),
        ("a,a\n1.5,2.5\n", "a", 1, "columns 1 and 2"),
        (CLEAN.replace("10.5", "diverged"), "sigma", 2, "'diverged'"),
        (CLEAN.replace("10.5", ""), "sigma", 2, "is empty"),
        (CLEAN.replace("30", "#DIV/0!"), "sigma", 4, "#DIV/0!"),
        ("s\n*****\n1.5\n", "s", 2, "Fortran"),
        ("s\nfailed\n1.5\n2.5\n", "s", 2, "'failed'"),
        ("s\n1.5\nfailed\n", "s", 3, "'failed'"),
        ("p s\na failed\nb 1.5\nc 2.5\n", "s", 2, "'failed'"),
        ("p s\nb 1.5\nc 2.5\nd failed\n", "s", 4, "'d failed'"),
        ("p s\nb 1.5\nc 2.5\nd *****\n", "s", 4, "Fortran"),
        ("a b c\n1 2 3\n4 5 6\n7 8", "a", 4, "has 2 cells"),
        ("a b c\n1 2\n4 5 6\n7 8 9\n", "b", 2, "has 2 cells"),
        ("a b\n1\n4 5\n7 8\n", "b", 2, "has 1 cells"),
        (CLEAN + CLEAN, "sigma", 6, "several tables"),
        ("a;b\n1;1,234\n2;2,500\n", "b", 2, "thousands"),
        ("1,5\n2,5\n", 1, 1, "columns or decimals"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", 2, 2, "columns or decimals"),
        ("node id sigma\n1 2.5\n2 3.5\n", "sigma", 1, "3 headings"),
        ("part,m\nrib,1.5\nspar,2.5\nTotal,4\n", "m", 4, "sum up"),
    ],
)
def test_a_doubt_is_a_message_with_its_cause(text, wanted, line, cause):
    with pytest.raises(ReadError, match=cause) as raised:
        column(text, wanted)
    assert raised.value.line == line


def test_headings_are_not_units_or_titles_and_rows_know_their_lines():
    table = read_simulated_table(text_file("Wing test\ntime force\n(s) (N)\n\n0 1.5\n1 2.5\n"))
    assert table.headings == ["time", "force"]
    assert [(row.line, row.cells) for row in table.rows] == [(5, ["0", "1.5"]), (6, ["1", "2.5"])]


PIECES = st.sampled_from([*'\n\n\n,;\t |"#-*\f', "1", "2.5", "3,5", "a", "Total", "N/A", "(s)"])


@settings(max_examples=300)
@given(st.lists(PIECES, max_size=25).map("".join), st.sampled_from([1, 2, "a"]))
def test_any_text_gives_numbers_or_a_message(text, wanted):
    try:
        assert column(text, wanted)
    except ReadError as error:
        assert str(error)
