"""CACHE_FILE, in NOMAD 4's format."""

import itertools
import logging
import time
from pathlib import Path

import numpy as np

from nomadpy.core.evaluation import Evaluation, Failure
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import Stop
from nomadpy.core.replicates import mean_outcome
from nomadpy.core.stored_points import NO_SURROGATE, sources_line, stored_cache
from nomadpy.output.formats import aligned
from nomadpy.text.files import replace_file

_log = logging.getLogger("nomadpy")


class CacheFile(Listener):
    """What this problem cannot use is kept too: points out of its bounds, and unreadable lines."""

    def __init__(self, path: Path, problem: Problem) -> None:
        stored = stored_cache(path, problem)
        for notice in stored.notices():
            _log.warning("%s", notice)
        self._path = path
        self._problem = problem
        self._entries = stored.entries
        # They wait for the end of the run, since they may yet turn out to be an outage.
        self._failures: dict[bytes, tuple[str, str]] = {}
        self._other_lines = stored.other_lines
        self._next_save = 0.0
        self.known = stored.known

    def evaluated(self, evaluation: Evaluation, progress: Progress) -> None:
        key = self._problem.point(evaluation.x).tobytes()
        point = progress.estimates and progress.estimates.points.get(evaluation.x.tobytes())
        # The format has one entry for a point, so with noise that is the mean of its calls.
        outcome = mean_outcome(point.every.calls) if point else evaluation.outcome
        failure = outcome.failure
        status = "OK" if failure is None else "ERROR" if failure is Failure.CRASH else "FAILED"
        surrogate = self._entries.get(key, ("", NO_SURROGATE))[1]
        self._failures.pop(key, None)
        entries = self._failures if failure else self._entries
        entries[key] = (f"BB_EVAL_{status} ( {outcome.text} )", surrogate)
        if not failure and not progress.replaying and time.monotonic() > self._next_save:
            began = time.monotonic()
            self._save(progress)
            self._next_save = began + max(1.0, 50 * (time.monotonic() - began))

    def finished(self, progress: Progress, stop: Stop) -> None:
        self._entries |= self._failures
        for evaluation in progress.retracted:
            if not (progress.estimates and evaluation.x.tobytes() in progress.estimates.points):
                self._entries.pop(self._problem.point(evaluation.x).tobytes(), None)
        self._save(progress)

    def _save(self, progress: Progress) -> None:
        types = " ".join(kind.value for kind in self._problem.printed)
        header = [f"CACHE_HITS {progress.cache_hits}", f"BB_OUTPUT_TYPE {types}"]
        header += filter(None, [sources_line(self._problem)])
        keys = list(self._entries)
        points = np.frombuffer(b"".join(keys)).reshape(len(keys), self._problem.dimension)
        lines = (self._line(keys[i]) for i in np.lexsort(points.T[::-1]))
        replace_file(self._path, itertools.chain(header, lines, self._other_lines), durable=True)

    def _line(self, key: bytes) -> str:
        point = " ".join(
            aligned(text, 14) for text in self._problem.coordinates(np.frombuffer(key))
        )
        return f"( {point} ) {' '.join(self._entries[key])}"
