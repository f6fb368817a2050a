"""Journals of given calls, for runs that would take too long or be too odd to make."""

import json

import numpy as np
from hypothesis import strategies as st

from nomadpy.cli.recorded_run import read_run
from nomadpy.core.evaluation import Failure, Outcome
from nomadpy.core.record import CallRecord
from nomadpy.journal.format import FIRST_LINE, call_fields, encode
from nomadpy.journal.problem_record import problem_fields
from nomadpy.parameters.load import load

MARKUP = [
    *("<script>window.ran=1</script>", "</script>", "<!--", "<img src=x onerror=window.ran=1>"),
    *("<b>b</b>", "<br>", "<a href='x'>a</a>", "&amp;", "%{x}", "$x^$"),
    *("=1+1", "+A1", "-A1", "@SUM(A1)", '"', "'", ",", ";=1", "\\", "é", "\u2028"),
]
_pieces = st.lists(st.sampled_from([*MARKUP, "\t", "\n", "\r", " "]), min_size=1, max_size=3)
messages = _pieces.map("".join)
words = st.lists(st.sampled_from(MARKUP[:-1]), min_size=1, max_size=2).map("".join)


def failed(message, details=""):
    return Outcome(failure=Failure.CRASH, reason=message, details=details)


def write_run(folder, keywords, calls):
    """`calls` are pairs of a point and an outcome, or printed numbers, or named outputs."""
    path = folder / "p.yaml"
    path.write_text(json.dumps(keywords, ensure_ascii=False), encoding="utf-8")
    problem = load(path, needs_program=False).problem
    with (folder / "p.0.journal").open("wb") as journal:
        journal.write(FIRST_LINE + encode("start", {"seed": 0, "problem": problem_fields(problem)}))
        for tag, (point, said) in enumerate(calls):
            if not isinstance(said, Outcome):
                said = Outcome(named=said) if isinstance(said, dict) else Outcome(tuple(said))
            record = CallRecord(tag, np.array(point, dtype=float), said, "poll", tag + 1, tag)
            journal.write(encode("call", call_fields(record)))
    return str(path)


def table_of(folder, keywords, calls):
    return read_run(write_run(folder, keywords, calls), ())[1]


def box(dimension, **keywords):
    bounds = {"LOWER_BOUND": [-5] * dimension, "UPPER_BOUND": [5] * dimension}
    return {"DIMENSION": dimension, "X0": [0] * dimension} | bounds | keywords


def with_words(name, choices):
    """A number with this name, then a variable with these choices."""
    quoted = " ".join('"' + word.replace('"', '""') + '"' for word in choices)
    return {
        "DIMENSION": 2,
        "X0": [0, 0],
        "VARIABLE_NAMES": [name, "kind"],
        "CHOICES": f"1 {quoted}",
    }
