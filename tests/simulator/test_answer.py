"""Output as programs print it: values or a clean error."""

import contextlib
import io
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scraps import scraps

from nomadpy.core.problem import OutputType
from nomadpy.simulator.answer import UnreadableError, find_answer, lines_in

TWO = (OutputType.OBJ, OutputType.PB)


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


@given(st.binary(max_size=40) | scraps.map(str.encode))
def test_output_gives_values_or_a_clean_error(data):
    with contextlib.suppress(UnreadableError):
        assert len(answer(data)) == 2
