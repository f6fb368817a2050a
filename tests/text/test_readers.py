"""Files as people save them, and output as programs print it: a value or a clean error."""

import contextlib
import io
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nomadpy import ParameterError
from nomadpy.core.evaluation import Outcome
from nomadpy.core.problem import OutputType
from nomadpy.core.record import CallRecord
from nomadpy.journal import format as journal_format
from nomadpy.output.cache_file import CacheFile
from nomadpy.parameters.keywords.table import BY_SPELLING
from nomadpy.parameters.load import load
from nomadpy.simulator.answer import UnreadableError, find_answer, lines_in
from nomadpy.text.numbers import exact_text, read_number

TWO = (OutputType.OBJ, OutputType.PB)
CLEAN = {
    "p.txt": "DIMENSION 2 # modèle\nX0 x0.txt\nLOWER_BOUND low.txt\nUPPER_BOUND ( 5.5 6 )\n"
    'HISTORY_FILE "mon été.txt" # log\nCACHE_FILE c.txt # kept\nMAX_BB_EVAL 1000 # calls\n',
    "x0.txt": "0.5 -1\n",
    "low.txt": "-2.5\n-3\n",
    "c.txt": "CACHE_HITS 0\nBB_OUTPUT_TYPE OBJ\n( 1 -2 ) BB_EVAL_OK ( -7 )\n",
}
SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without mark": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").replace("mon\t", "mon ").encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "curly quotes": lambda text: (
        text.replace(' "', " \u201c").replace('" ', "\u201d ").encode("cp1252")
    ),
    "unicode minus": lambda text: text.replace("-", "\u2212").encode(),
    "touching comments": lambda text: text.replace(" # ", "#").encode(),
    "commas": lambda text: text.replace("5.5 6", "5.5,6").replace("5 -1", "5, -1").encode(),
    "exponent count": lambda text: text.replace("1000", "1e3").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_file_as_saved_reads_as_the_clean_one(tmp_path, saving):
    def understood(encode):
        for name, text in CLEAN.items():
            (place / name).write_bytes(encode(text))
        parameters = load(place / "p.txt", needs_program=False)
        cached = CacheFile(parameters.settings.files.cache_file, parameters.problem).known
        return repr((parameters.problem, parameters.settings, cached))

    place = tmp_path / "études 2024"
    place.mkdir()
    assert understood(SAVINGS[saving]) == understood(str.encode)


@pytest.mark.parametrize(
    "line",
    [
        "X0 ( 0,5 1,5 )",
        "X0 ( 0,5 1 )",
        "X0 * 0,5",
        "LOWER_BOUND 0,5",
        "MAX_TIME 1,5",
        "X0 ( 0,5; 1 )",
        "X0 column.txt",
    ],
)
def test_a_decimal_comma_is_named(folder, line):
    folder.write("column.txt", "0,5\n1,5\n")
    with pytest.raises(ParameterError, match=r"p.txt:2: .*decimal comma"):
        folder.load(f"DIMENSION 2\n{line}\nX0 ( 7 7 )")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.txt", "DIMENSION 1e9", "from 1 to 10000"),
        ("p.txt", "#" * (2**24 + 1), "over 16 MB"),
        ("p.yaml", "X0: " + "[" * 50 + "]" * 50, "nested more than 8 deep"),
        ("p.yaml", "X0: &a [*a]", "aliases expand too far"),
    ],
    ids=["dimension", "size", "nesting", "alias"],
)
def test_limits(folder, name, text, message):
    with pytest.raises(ParameterError, match=message):
        folder.load(text, name)


def answer(data, types=TWO):
    return find_answer(lines_in(io.BytesIO(data)), types).values


@pytest.mark.parametrize(
    "data",
    [
        b"100 -2.5",
        b"\t100\t-2.5\r\n",
        b"\n100\n-2.5\n",
        b" 1.0D+02 -2.5d0\n",
        b"0.1+003 -250.-002\n",
        b" 1.000E+02-2.500E+00\n",
        b"100 -2.5 17\n",
        b"100 -2.5 done\n",
        b"100 -2.5\ntime: 3 s\n",
        b"*******\nSolver 2.1\n*******\n100 -2.5\n*******\n",
        b"caf\xe9 \xff\n2024\nresult\n100\n-2.5\nbye",
        b"\xef\xbb\xbf100 -2.5\n",
        "100 -2.5\r\n".encode("utf-16"),
        b"\x1b[32m100 \xe2\x88\x922.5\x1b[0m\n",
        b"1 " * 2**20 + b"\n100 -2.5\n",
    ],
    ids=range(15),
)
def test_output_as_programs_print_it(data):
    assert answer(data) == [100, -2.5]


def test_special_values():
    assert answer(b"Infinity -Inf") == [math.inf, -math.inf]
    assert np.isnan(answer(b"NaN -nan(ind)")).all() and math.isnan(answer(b"1.5 *****")[1])
    assert answer(b"1.5 converged", (OutputType.OBJ, OutputType.EXTRA_O))[0] == 1.5


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"log\n1 0.5\n2 0.1\n", "ambiguous"),
        (b"a\n1 2\nb\n3 4\n", "ambiguous"),
        (b"10 20 cells\n1 2\n", "ambiguous"),
        (b"f = 1, c = 2\n", "declares 2 outputs"),
        (b"1,5 2,5\n", "decimal points"),
        (b"***** *****\n", "too narrow"),
        (b"", "0 numbers"),
    ],
)
def test_output_is_never_guessed(data, message):
    with pytest.raises(UnreadableError, match=message):
        answer(data)


@given(st.floats(allow_nan=False), st.booleans())
def test_numbers_read_back_exactly(value, integer):
    assert read_number(exact_text(value, integer)) == value


PIECES = [
    *"()[]*-#'\",;$%\\ \t\n\0é",
    "0",
    "1",
    "2",
    "-1",
    "0-1",
    "1e999",
    "1e-999",
    "9" * 30,
    "nan",
    "inf",
]
PIECES += [
    "r0.1",
    "yes",
    "OBJ",
    "PB",
    "I",
    "B",
    "C",
    "VAR",
    "x",
    ".",
    "/",
    "²",
    "{{",
    "ORTHO",
    "\n- ",
    ": ",
    "&a",
    "*a",
]
scraps = st.lists(st.sampled_from(PIECES) | st.just(" "), max_size=7).map("".join)
lines = st.lists(st.tuples(st.sampled_from(sorted(BY_SPELLING)), scraps), max_size=3)


@settings(max_examples=600)
@given(lines=lines, yaml=st.booleans())
def test_parameters_give_a_problem_or_a_clean_error(tmp_path_factory, lines, yaml):
    path = tmp_path_factory.getbasetemp() / ("fuzz.yaml" if yaml else "fuzz.txt")
    entries = {"DIMENSION": "2", "X0": "( 0 1 )", "BB_EXE": "$true"} | dict(lines)
    path.write_text("\n".join(f"{name}{':' * yaml} {text}" for name, text in entries.items()))
    with contextlib.suppress(ParameterError):
        problem = load(path).problem
        assert all(map(problem.admits, problem.starts))


@given(st.binary(max_size=40) | scraps.map(str.encode))
def test_output_gives_values_or_a_clean_error(data):
    with contextlib.suppress(UnreadableError):
        assert len(answer(data)) == 2


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=4), st.data())
def test_a_damaged_journal_yields_only_true_records(values, data):
    records = [CallRecord(i, np.ones(1), Outcome((y,)), "poll", 0) for i, y in enumerate(values)]
    whole = journal_format.FIRST_LINE + b"".join(
        journal_format.encode("call", journal_format.call_fields(record)) for record in records
    )
    assert [
        call.outcome.outputs[0] for call in journal_format.read(io.BytesIO(whole), "j").calls
    ] == values
    start = data.draw(st.integers(0, len(whole)))
    damaged = (
        whole[:start]
        + data.draw(st.binary(max_size=3))
        + whole[start + data.draw(st.integers(0, 200)) :]
    )
    with contextlib.suppress(ParameterError):
        for call in journal_format.read(io.BytesIO(damaged), "j").calls:
            assert call.outcome.outputs == (values[call.tag],)
