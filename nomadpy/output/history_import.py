"""IMPORT_HISTORY: the evaluations in a history file of NOMAD 3, NOMAD 4 or ours."""

import math
from pathlib import Path

import numpy as np

from nomadpy.core.errors import ParameterError
from nomadpy.core.evaluation import Evaluation, Failure, Outcome, judge, outcome_of
from nomadpy.core.numbers import read_number
from nomadpy.core.problem import Problem
from nomadpy.core.text import split_values
from nomadpy.output.files import read_stored_text


def read_history(path: Path, problem: Problem) -> list[Evaluation]:
    """A line with too few outputs was a failure. Points that this problem excludes are left out."""
    evaluations, n, count = [], problem.dimension, len(problem.outputs)
    for number, line in enumerate(read_stored_text(path, "IMPORT_HISTORY").split("\n"), start=1):
        try:
            words = split_values(line.partition("#")[0], n + count)
            values = [_value(word, problem.choices.get(i, ())) for i, word in enumerate(words)]
            if words and not (n <= len(values) <= n + count and np.isfinite(values[:n]).all()):
                raise ValueError(f"expected {n} coordinates, then {count} outputs")
        except ValueError as error:
            raise ParameterError(f"{path}:{number}: {error}; mend or remove the line") from None
        if words and problem.admits(point := np.array(values[:n]) + 0.0):
            text = " ".join(words[n:])
            outcome = Outcome((), text, Failure.BAD_OUTPUT, f"line {number} of {path.name} failed")
            if len(values) == n + count:
                outcome = outcome_of(values[n:], text, problem.outputs)
            evaluations.append(judge(problem, point[problem.free], outcome, -1, "history file"))
    return evaluations


def _value(word: str, choices: tuple[str, ...]) -> float:
    value = choices.index(word) if word in choices else read_number(word)
    return math.nan if value is None else float(value)
