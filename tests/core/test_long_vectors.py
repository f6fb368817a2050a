"""Calls with many outputs read as those with few do, in a fraction of the memory."""

import io
import pickle
import tracemalloc

import numpy as np
import pytest

import nomadpy
from nomadpy.core.evaluation import Failure, outcome_of
from nomadpy.core.problem import OutputType
from nomadpy.simulator.answer import UnreadableError, find_answer, lines_in

COUNT = 2000
TIMES = np.linspace(0, 1, COUNT)
TYPES = (OutputType.RESIDUAL,) * COUNT
SAMPLE = {"DIMENSION": 2, "LOWER_BOUND": 0, "UPPER_BOUND": 1, "LH_EVAL": 4}
IN_ORDER = SAMPLE | {"BB_OUTPUT_TYPE": f"RESIDUAL*{COUNT}"}
BY_NAME = SAMPLE | {"MINIMIZE": "sum(line^2)"}


def line(x):
    return x[0] * TIMES - x[1]


def test_a_result_has_tuples_and_so_has_a_resumed_one(tmp_path):
    for name, keywords, function in [
        ("a", IN_ORDER, line),
        ("b", BY_NAME, lambda x: {"line": line(x)}),
    ]:
        stored = keywords | {"JOURNAL_FILE": tmp_path / name, "RESUME": True}
        for result in (
            nomadpy.optimize(stored, function),
            nomadpy.optimize(stored, lambda x: 1 / 0),
        ):
            assert len(result.history) == 4
            for call in pickle.loads(pickle.dumps(result.history)):
                values = call.outputs or call.named["line"]
                assert type(values) is tuple and type(call.named) is dict
                assert values == tuple(line(call.x)) and call.f == pytest.approx(
                    np.dot(values, values)
                )
        assert (tmp_path / name).stat().st_size < 4 * COUNT * 28  # each number is written once


def test_the_journal_keeps_every_bit(tmp_path):
    values = np.resize([-0.0, 5e-324, 1e300, 0.1, -3.0, 2.0**60], COUNT)
    stored = BY_NAME | {"MINIMIZE": "cost", "JOURNAL_FILE": tmp_path / "j", "RESUME": True}
    returned = {"cost": 1.0, "finite": values, "other": np.append(values, np.inf)}
    nomadpy.optimize(stored, lambda x: returned)
    named = nomadpy.optimize(stored, lambda x: 1 / 0).named
    assert all(np.array(named[k]).tobytes() == np.array(y).tobytes() for k, y in returned.items())


def test_the_history_file_has_every_number(tmp_path):
    nomadpy.optimize(IN_ORDER | {"HISTORY_FILE": tmp_path / "h.txt"}, line)
    rows = np.loadtxt(tmp_path / "h.txt")
    assert np.array_equal(rows[:, 2:], [line(row) for row in rows]) and len(rows) == 4


@pytest.mark.parametrize("by_name", [False, True])
def test_a_call_is_kept_in_arrays(by_name):
    keywords = (BY_NAME if by_name else IN_ORDER) | {"LH_EVAL": 100}
    function = (lambda x: {"line": line(x).tolist()}) if by_name else line
    nomadpy.optimize(keywords | {"LH_EVAL": 1}, function)  # for its imports
    tracemalloc.start()
    nomadpy.optimize(keywords, function)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * COUNT * 28  # a tuple alone takes 32 bytes for each float


def test_a_nan_is_found_and_an_ignored_word_is_kept():
    values, text = [*[1.0] * (COUNT - 1), np.nan], "1 " * (COUNT - 1) + "word"
    failed = outcome_of(values, text, TYPES)
    assert failed.failure is Failure.NAN and f"output {COUNT} " in failed.reason
    ignored = outcome_of(values, text, (*TYPES[1:], OutputType.EXTRA_O))
    assert ignored.failure is None and ignored.text == text


def read(text):
    return find_answer(lines_in(io.BytesIO(text.encode())), TYPES)


@pytest.mark.parametrize(
    ("before", "each", "after"),
    [
        ("", "{}.5\n", ""),
        ("", "{}.5e0 ", "\r\n"),
        ("Solver 2, é\n", "{}.5" + " " * 50 + "\r\n", "done\n"),
        ("", " {}.5D+00\n", ""),
        ("", "{}.5\n", "7\n"),
    ],
)
def test_many_printed_numbers_are_read(before, each, after):
    answer = read(before + "".join(map(each.format, range(COUNT))) + after)
    assert answer.values == [i + 0.5 for i in range(COUNT)] and answer.surplus == (after == "7\n")


@pytest.mark.parametrize("last", ["", "1_0", "1 000", "4059000000000e00"])
def test_what_is_doubtful_among_few_numbers_is_so_among_many(last):
    with pytest.raises(UnreadableError):
        read("1.5\n" * (COUNT - max(len(last.split()), 1)) + last)


def test_an_overlong_line_is_named():
    with pytest.raises(UnreadableError, match="several lines"):
        read(("1." + "5" * 600 + " ") * COUNT)
