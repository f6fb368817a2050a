"""Executors decide where and when jobs run. Results may come back in any order."""

from collections import deque

from nomadpy.core.evaluation import Outcome
from nomadpy.evaluation.blackbox import Blackbox, Job


class Executor:
    capacity = 1  # how many jobs may be in flight

    def submit(self, job: Job) -> None:
        raise NotImplementedError

    def next_result(self) -> tuple[Job, Outcome]:
        """Wait for any job in flight."""
        raise NotImplementedError

    def close(self) -> None:
        """Abandon the jobs in flight."""


class SerialExecutor(Executor):
    """Runs each job in the calling thread."""

    def __init__(self, blackbox: Blackbox) -> None:
        self._blackbox = blackbox
        self._jobs: deque[Job] = deque()

    def submit(self, job: Job) -> None:
        self._jobs.append(job)

    def next_result(self) -> tuple[Job, Outcome]:
        job = self._jobs.popleft()
        return job, self._blackbox.evaluate(job)

    def close(self) -> None:
        self._blackbox.close()
