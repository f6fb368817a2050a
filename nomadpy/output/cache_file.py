"""CACHE_FILE, in NOMAD 4's format."""

import itertools
import math
import re
import time
from pathlib import Path

import numpy as np

from nomadpy.core.errors import ParameterError
from nomadpy.core.evaluation import Evaluation, Failure, Outcome, judge, outcome_of
from nomadpy.core.numbers import read_number
from nomadpy.core.problem import CONSTRAINT_TYPES, OutputType, Problem
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import Stop
from nomadpy.core.text import split_values
from nomadpy.output.files import read_stored_text, replace_file
from nomadpy.output.formats import aligned

_NO_SURROGATE = "SURROGATE_EVAL_NOT_STARTED ( )"
_ENTRY = re.compile(
    r"\((?P<point>[^()]*)\)\s*(?:BB_)?EVAL_(?P<status>\w+)\s*\((?P<outputs>.*?)\)"
    r"\s*(?P<surrogate>SURROGATE_\w+\s*\(.*\))?"
)
_CONSTRAINT_WORDS = {"CSTR", *(kind.value for kind in CONSTRAINT_TYPES)}


class CacheFile(Listener):
    """Entries that this problem cannot use, such as those out of its bounds, are kept too."""

    def __init__(self, path: Path, problem: Problem) -> None:
        self._path = path
        self._problem = problem
        self._entries: dict[bytes, tuple[str, str]] = {}  # the blackbox's and the surrogate's part
        self._next_save = 0.0
        self.known: list[Evaluation] = []
        text = read_stored_text(path, "CACHE_FILE") if path.is_file() else ""
        for number, line in enumerate(text.split("\n"), start=1):
            try:
                self._read_line(line.strip())
            except ValueError as error:
                raise ParameterError(
                    f"{path}:{number}: {error}; mend the line, or name another CACHE_FILE"
                ) from None

    def evaluated(self, evaluation: Evaluation, progress: Progress) -> None:
        key = self._problem.point(evaluation.x).tobytes()
        failure = evaluation.outcome.failure
        status = "OK" if failure is None else "ERROR" if failure is Failure.CRASH else "FAILED"
        surrogate = self._entries.get(key, ("", _NO_SURROGATE))[1]
        self._entries[key] = (f"BB_EVAL_{status} ( {evaluation.outcome.text} )", surrogate)
        # Failures wait for the end: they may yet turn out to be an outage.
        if not failure and not progress.replaying and time.monotonic() > self._next_save:
            began = time.monotonic()
            self._save(progress)
            self._next_save = began + max(1.0, 50 * (time.monotonic() - began))

    def finished(self, progress: Progress, stop: Stop) -> None:
        for evaluation in progress.retracted:
            self._entries.pop(self._problem.point(evaluation.x).tobytes(), None)
        self._save(progress)

    def _save(self, progress: Progress) -> None:
        types = " ".join(kind.value for kind in self._problem.outputs)
        header = [f"CACHE_HITS {progress.cache_hits}", f"BB_OUTPUT_TYPE {types}"]
        keys = list(self._entries)
        points = np.frombuffer(b"".join(keys)).reshape(len(keys), self._problem.dimension)
        lines = (self._line(keys[i]) for i in np.lexsort(points.T[::-1]))
        replace_file(self._path, itertools.chain(header, lines), durable=True)

    def _line(self, key: bytes) -> str:
        point = " ".join(
            aligned(text, 14) for text in self._problem.coordinates(np.frombuffer(key))
        )
        return f"( {point} ) {' '.join(self._entries[key])}"

    def _read_line(self, line: str) -> None:
        if line.startswith("BB_OUTPUT_TYPE"):
            self._check_types(line.split()[1:])
        elif match := _ENTRY.fullmatch(line):
            self._read_entry(match)
        elif line and not line.startswith(("CACHE_HITS", "#")):
            raise ValueError("expected ( coordinates ) BB_EVAL_OK ( outputs )")

    def _check_types(self, words: list[str]) -> None:
        def roles(names: list[str]) -> list[tuple[bool, bool]]:
            return [(name == "OBJ", name in _CONSTRAINT_WORDS) for name in names]

        ours = [kind.value for kind in self._problem.outputs]
        if roles(words) != roles(ours):
            raise ValueError(f"the cache holds outputs {' '.join(words)}, not {' '.join(ours)}")

    def _read_entry(self, match: re.Match[str]) -> None:
        problem = self._problem
        values = [read_number(word) for word in split_values(match["point"], problem.dimension)]
        point = np.array([math.nan if value is None else value for value in values]) + 0.0
        if len(point) != problem.dimension or not np.isfinite(point).all():
            raise ValueError(f"expected DIMENSION = {problem.dimension} coordinates")
        status, text = match["status"], " ".join(match["outputs"].split())
        parts = (f"BB_EVAL_{status} ( {text} )", match["surrogate"] or _NO_SURROGATE)
        self._entries[point.tobytes()] = parts
        if status in ("OK", "FAILED", "ERROR") and problem.admits(point):
            outcome = _outcome(status, text, problem.outputs)
            self.known.append(judge(problem, point[problem.free], outcome, -1, "cache file"))


def _outcome(status: str, text: str, types: tuple[OutputType, ...]) -> Outcome:
    if status != "OK":
        failure = Failure.CRASH if status == "ERROR" else Failure.BAD_OUTPUT
        return Outcome((), text, failure, "CACHE_FILE records a failure; remove its line to retry")
    numbers = [read_number(word) for word in split_values(text, len(types))]
    if len(numbers) != len(types):
        raise ValueError(f"expected {len(types)} outputs, as in BB_OUTPUT_TYPE")
    return outcome_of([math.nan if number is None else number for number in numbers], text, types)
