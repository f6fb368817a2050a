"""The numbers that we write read back as they were."""

from hypothesis import given
from hypothesis import strategies as st

from nomadpy.text.numbers import exact_text, read_number


@given(st.floats(allow_nan=False), st.booleans())
def test_numbers_read_back_exactly(value, integer):
    assert read_number(exact_text(value, integer)) == value
