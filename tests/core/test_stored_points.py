"""History files and caches, as crashes and editors leave them."""

import math
import struct

import pytest
from support import BASE, BOWL, LOG_CALL

from nomadpy import ParameterError
from nomadpy.core.stored_points import stored_cache, stored_history

GOOD = b"1 1 2\n2 2 8\n"
CACHE = b"CACHE_HITS 0\nBB_OUTPUT_TYPE OBJ\n( 1 1 ) BB_EVAL_OK ( 2 )\n( 2 3 ) BB_EVAL_OK ( 1 )\n"


def read(folder, reader, data, lines=""):
    (folder / "old.txt").write_bytes(data)
    return reader(folder / "old.txt", folder.load(f"DIMENSION 2\nX0 * 0\n{lines}").problem)


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (GOOD + b"30 30 1", [3]),
        (GOOD + b"30 30", [3]),
        (GOOD + b"30 30 1" + bytes(4096), [3]),
        (GOOD + bytes(4096), [3]),
        (GOOD + bytes(9) + b"0 30 1\n", [3]),
        (bytes(512) + b"\n" + GOOD, [1]),
        (
            b"1 1 2\n30\n30 3x 1\n30 30 1e\n30 30 130 30 1\n30,,1\n\xff\xfe\n2 2 8\n",
            [2, 3, 4, 5, 6, 7],
        ),
        (b"x y f\n" + GOOD, [1]),
        (b"% by Matlab\n1,1,2 # first\r\n2;2;8\r\n", []),
        ((GOOD + b"30 30 18").decode().encode("utf-16")[:-1], [3]),
    ],
    ids=range(10),
)
def test_history_lines_that_cannot_be_trusted(folder, data, named):
    stored = read(folder, stored_history, data)
    assert [(*each.x, each.f) for each in stored.known] == [(1, 1, 2), (2, 2, 8)]
    assert [int(notice.split(":")[1]) for notice in stored.notices()] == named


def test_failed_calls_in_a_history_stay_failures(folder):
    data = b"1 1 2 3\n2 2\n3 3 nan 0\n4 4 5\n"
    stored = read(folder, stored_history, data, "BB_OUTPUT_TYPE OBJ PB")
    assert [each.failure is None for each in stored.known] == [True, False, False]
    assert list(stored.faults) == [4]


def test_stored_outputs_read_as_programs_print_them(folder):
    stored = read(folder, stored_history, b"1 1 2.5+2\n2 2 1.#INF\n3 3 -1.#IND\n4 4 1#00\n")
    assert [each.f for each in stored.known] == [250, math.inf, math.inf]
    assert list(stored.faults) == [4]


def test_a_dropped_choice_is_not_taken_for_an_index(folder):
    stored = read(folder, stored_history, b"0 8 5\n0 1 3\n", "CHOICES 1 8 4")
    assert [each.f for each in stored.known] == [5] and list(stored.faults) == [2]


def test_a_torn_history_does_not_give_the_optimum(folder):
    folder.write("old.txt", "1 2.5 0.25\n4 4 0")
    done = folder.run("IMPORT_HISTORY old.txt\nMAX_BB_EVAL 0")
    assert folder.report()["f"] == 0.25 and "old.txt:2: this line is left out" in done.stderr


@pytest.mark.parametrize(
    "damage",
    [
        b"( 3 3 ) BB_EVAL_OK ( 0",
        b"( 3 3 ) BB_EVAL_OK ( 0" + bytes(4096),
        b"( 3 3 ) BB_EVAL_OK ( 0\0\0 )\n",
        b"( 3 3 ) BB_EVAL_OK ( 0x )\n",
        b"( 3 3 ) BB_EVAL_OK ( )\n",
        b"( 3 3 ) BB_EVAL_O ( 0 )\n",
        b"( 3 ) BB_EVAL_OK ( 0 )\n",
        b"( 3 3 ) BB_EVAL_FAILED ( ( 4 4 ) BB_EVAL_OK ( 0 )\n",
    ],
    ids=range(8),
)
def test_cache_lines_that_cannot_be_trusted(folder, damage):
    cache = read(folder, stored_cache, CACHE + damage)
    assert [each.f for each in cache.known] == [2, 1] and list(cache.faults) == [5]
    assert cache.other_lines == [damage.decode().strip("\0\n")]


def test_rewriting_a_cache_keeps_what_was_not_read(folder):
    others = ["# ( 4 4 ) BB_EVAL_OK ( 9 )", "( 3 3 ) BB_EVAL_OK ( 0"]
    folder.write("c.txt", CACHE.decode() + "\n".join(others))
    for entries in (4, 6):
        done = folder.run("CACHE_FILE c.txt\nMAX_BB_EVAL 2")
        assert f"c.txt:{entries + 2}: this line is left out" in done.stderr
        assert folder.lines("c.txt")[2 + entries :] == others


@pytest.mark.parametrize("reader", [stored_cache, stored_history])
def test_a_binary_cache_is_refused(folder, reader):
    with pytest.raises(ParameterError, match="is binary"):
        read(folder, reader, struct.pack("=ibiiidddi", 77041301, 1, 2, 1, 1, 1.0, 2.0, 3.0, 0))


@pytest.mark.parametrize(
    ("keyword", "data"), [("CACHE_FILE", CACHE), ("IMPORT_HISTORY", b"1 1 2\n2 3 1\n9 9 0\n")]
)
def test_a_variable_is_fixed_at_the_stored_best(folder, keyword, data):
    (folder / "old.txt").write_bytes(data)
    extra = f"{keyword} old.txt\nFIXED_VARIABLE 1\nMAX_BB_EVAL 15"
    folder.run(extra, LOG_CALL + BOWL, BASE.replace("X0", "# X0"))
    assert {line.split()[1] for line in folder.lines("calls.log")} == {"3"}


def test_fixing_needs_a_stored_point(folder):
    with pytest.raises(ParameterError, match="FIXED_VARIABLE 1 VALUE"):
        folder.load("DIMENSION 2\nCACHE_FILE absent.txt\nFIXED_VARIABLE 1")


NAMED = """
    VARIABLE a FROM 0 TO 9
    VARIABLE b FROM 0 TO 9
    BB_EXE bb.sh
    OUTPUT cost AFTER "cost"
    OUTPUT load AFTER "load"
    MINIMIZE cost
    CONSTRAINT load <= 5
    IMPORT_HISTORY old.csv
    MAX_BB_EVAL 0
"""


@pytest.mark.parametrize(
    "table",
    [
        "b,a,cost,load\n2,1,7,3\n4,3,6,8\n",
        "# b a cost load\n2 1 7 3\n4 3 6 8\n",
        "load;A;B;Cost\n3;1;2;7\n8;3;4;6\n",
        ",b,a,note,load,cost\n0,2,1,first,3,7\n1,4,3,,8,6\n",
        "1 2 7 3\n3 4 6 8\n",
    ],
)
def test_an_imported_history_is_read_by_its_headings(folder, table):
    folder.write("old.csv", table)
    done = folder.run("", "exit 1", NAMED)
    assert (folder.report()["x"], folder.report()["f"]) == ([1, 2], 7)
    assert "left out" not in done.stderr


def test_headings_that_leave_a_doubt_are_refused(folder):
    folder.write("old.csv", "b,a,first,second,third\n2,1,7,3,0\n")
    assert "old.csv:1: it is unclear which column is cost" in folder.run("", "", NAMED, 2).stderr
