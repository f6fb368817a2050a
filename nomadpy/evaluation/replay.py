"""An executor that first answers from the journal, in the order in which the calls ended."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from nomadpy.core.record import CallRecord
from nomadpy.evaluation.blackbox import Job
from nomadpy.evaluation.executors import Executor


class DivergedError(Exception):
    """The algorithm no longer asks for the points that the journal holds."""


class Replay:
    def __init__(self, executor: Executor, records: Iterable[CallRecord]) -> None:
        self._executor = executor
        self.records = deque(records)
        self._held: dict[int, Job] = {}

    def submit(self, job: Job) -> None:
        self._held[job.tag] = job

    def next_record(self) -> CallRecord | None:
        """None once the journal is used up; the jobs that it did not answer then really start."""
        if not self.records:
            for job in self._held.values():
                self._executor.submit(job)
            self._held.clear()
            return None
        job = self._held.get(self.records[0].tag)
        if job is None or not np.array_equal(job.point, self.records[0].point):
            self._held.clear()
            raise DivergedError
        del self._held[job.tag]
        return self.records.popleft()
