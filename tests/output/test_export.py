"""`nomadpy export`."""

import csv
import io
import math
import re

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from journals import box, failed, messages, table_of, with_words, words, write_run
from support import CONSTRAINED_BOWL, LOG_CALL, wait_until

from nomadpy.cli.recorded_run import check_destination, read_run
from nomadpy.output.csv_export import MOST_ELEMENTS, csv_lines
from nomadpy.text.errors import ParameterError

LAST = "feasible failure message origin set_aside worker began seconds".split()


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def exported(table):
    return rows_of("\n".join(csv_lines(table)))


def test_a_running_and_a_killed_run_in_nomads_form(folder):
    faults = "n=$(wc -l < calls.log)\n[ $n = 3 ] && echo =diverged >&2 && echo >&2 && exit 7\n"
    faults += "while [ -e hold -a $n = 13 ]; do sleep 0.1; done\n"
    folder.problem("BB_OUTPUT_TYPE OBJ PB", LOG_CALL + faults + CONSTRAINED_BOWL)
    folder.write("hold", "")
    with folder.start("run", "p.txt") as process:
        try:
            wait_until(lambda: len(folder.lines("calls.log")) == 13)
            live = folder.cli("export", "p.txt").stdout
        finally:
            process.kill()
            (folder / "hold").unlink()
    folder.cli("export", "p.txt", "-o", "calls.csv")
    assert (folder / "calls.csv").read_text() == live
    calls = pd.read_csv(folder / "calls.csv")
    assert list(calls) == ["call", "x0", "x1", "objective", "constraint", *LAST]
    assert calls.call.tolist() == list(range(1, 13))
    sent = [list(map(float, line.split())) for line in folder.lines("calls.log")]
    assert [[float(row["x0"]), float(row["x1"])] for row in rows_of(live)] == sent[:12]
    assert calls.failure[2] == "crash" and calls.message[2] == "exit status 7: =diverged"
    good = calls.drop(2)
    assert list(good.constraint) == pytest.approx(list(good.x0 + good.x1 - 2.5))
    assert good.query("feasible == 1").equals(good.query("constraint <= 0"))


def test_formulas_vectors_and_signs(folder):
    stated = {"MAXIMIZE": "lift / a", "CONSTRAINT": ["stress <= 250", "a <= 2 * b"]}
    calls = [
        ([2, 3], {"lift": -0.1, "stress": (200.0, 260.0, 1e-300)}),
        ([1, 3], {"lift": 3.0, "stress": (100.0, 90.0), "spare": -math.inf}),
        ([1, 4], {"lift": math.nan, "stress": (1.0,)}),
    ]
    keywords = box(2, VARIABLE_NAMES=["a", "b"], **stated)
    assert list(csv_lines(table_of(folder, keywords, calls))) == [
        "call,a,b,lift,stress[0],stress[1],stress[2],spare,lift / a,stress <= 250,a <= 2 * b,"
        "limit of a <= 2 * b," + ",".join(LAST),
        "1,2,3,-0.1,200,260,1e-300,,-0.05,260,2,6,0,,,poll,0,0,0,1",
        "2,1,3,3,100,90,,-Inf,3,100,1,6,1,,,poll,0,0,1,1",
        "3,1,4,NaN,1,,,,,,,,0,nan,lift is not a number,poll,0,0,2,1",
    ]


def test_a_long_vector_is_cut_with_a_warning(folder, caplog):
    said = {"v": tuple(map(float, range(MOST_ELEMENTS + 5)))}
    (row,) = exported(table_of(folder, box(1, MINIMIZE="max(v)"), [([0], said)]))
    assert sum(name.startswith("v[") for name in row) == MOST_ELEMENTS
    assert float(row["max(v)"]) == MOST_ELEMENTS + 4 and "v has 1005 elements" in caplog.text


def test_column_names_are_unique(folder):
    keywords = box(3, VARIABLE_NAMES=["call", "call_2", "objective"])
    header = next(csv_lines(table_of(folder, keywords, [])))
    assert header.split(",") == ["call", "call_3", "call_2", "objective", "objective_2", *LAST]


def test_calls_that_are_set_aside_keep_their_words_and_numbers(folder):
    calls = [([1, 0], [10]), ([2, 1], [20]), ([3, 2], [30])]
    path = write_run(folder, with_words("a", ["oak", "ash", "elm"]), calls)
    rows = exported(read_run(path, ("CHOICES 1 elm oak",))[1])
    assert [[row[name] for name in ("call", "kind", "objective", "set_aside")] for row in rows] == [
        ["1", "oak", "10", "0"],
        ["2", "ash", "20", "1"],
        ["3", "elm", "30", "0"],
    ]


@settings(max_examples=30)
@given(st.lists(words, min_size=2, max_size=2, unique=True), messages)
def test_text_stays_text(folder, choices, message):
    calls = [([-1.5, 0], [-2]), ([1, 1], failed(message))]
    table = table_of(folder, with_words("a", choices), calls)
    first, second = exported(table)
    assert (first["a"], first["objective"]) == ("-1.5", "-2")
    cells = [first["kind"], second["kind"], second["message"]]
    for cell, text in zip(cells, [*choices, message], strict=True):
        assert cell in (text, "'" + text) and not re.match(r"\s*[=+@-]|[\t\r]", cell)
        assert cell == text or not text[0].isalpha()


@settings(max_examples=20)
@given(messages)
def test_names_stay_text(folder, name):
    table = table_of(folder, box(1, MINIMIZE="-y"), [([0], {"y": 1.0, name: 2.0})])
    (row,) = exported(table)
    assert row["'-y"] == "-1" and row.get(name, row.get("'" + name)) == "2"
    assert not any(re.match(r"\s*[=+@-]|[\t\r]", each) for each in row)


def test_a_file_beyond_ascii_is_marked_as_utf8(folder):
    write_run(folder, with_words("a", ["béton", "bois"]), [([1, 0], [1])])
    folder.cli("export", "p.yaml", "-o", "calls.csv")
    assert (folder / "calls.csv").read_bytes().startswith(b"\xef\xbb\xbfcall,")
    assert pd.read_csv(folder / "calls.csv").set_index("call").kind[1] == "béton"


def test_the_files_of_the_run_are_spared(folder):
    path = write_run(folder, box(1, CACHE_FILE="cache.txt"), [([0], [1])])
    folder.write("cache.txt", "")
    (folder / "link.csv").symlink_to("p.yaml")
    parameters = read_run(path, ())[0].parameters
    for name in ("p.0.journal", "cache.txt", "link.csv"):
        with pytest.raises(ParameterError, match="would overwrite"):
            check_destination(folder / name, "the export", path, parameters)
    before = folder.lines("p.yaml")
    assert "parameter file" in folder.cli("export", "p.yaml", "-o", "./p.yaml", status=2).stderr
    assert folder.lines("p.yaml") == before
