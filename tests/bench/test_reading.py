"""The benchmark of large logs, on small ones."""

import pytest

from nomadpy.bench import reading
from nomadpy.text.errors import RunError


@pytest.mark.slow
@pytest.mark.parametrize(("step", "words"), reading._READ)
def test_each_line_reads_the_last_step(tmp_path, step, words):
    seconds, megabytes = reading.cost_of_reading(tmp_path, step, words, 10**5)
    assert seconds > 0 and megabytes > 0


def test_a_wrong_value_is_no_measurement(tmp_path):
    with pytest.raises(RunError, match="did not read"):
        reading.cost_of_reading(tmp_path, reading._row, "COLUMN height ROW 1", 1000)
