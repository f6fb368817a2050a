"""A damaged journal gives true records or a clean error."""

import contextlib
import io

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nomadpy import ParameterError
from nomadpy.core.evaluation import Outcome
from nomadpy.core.record import CallRecord
from nomadpy.journal import format as journal_format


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
