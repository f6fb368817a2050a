"""From jobs to finished calls: blocks, worker numbers, ordering, and the replay of a journal."""

import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Outcome
from nomadpy.core.record import CallRecord, Job
from nomadpy.core.settings import Workers
from nomadpy.evaluation.executors import Executor

_CHECK_TAG = -1


class DivergedError(Exception):
    """The algorithm no longer asks for the points that the journal holds."""


class Dispatcher:
    """A job that the budget does not allow stays queued, so the algorithm never sees the budget."""

    def __init__(
        self,
        executor: Executor,
        workers: Workers,
        journalled: Sequence[CallRecord],
        on_completed: Callable[[CallRecord], None],
    ) -> None:
        self.capacity = executor.workers * workers.bb_max_block_size
        self._executor = executor
        self._settings = workers
        self._on_completed = on_completed
        self._journalled = deque(journalled)
        self._replayed = set(journalled)
        self._clock_offset = (journalled[-1].seconds if journalled else 0.0) - executor.now()
        self._queued: dict[int, Job] = {}
        self._running: dict[int, tuple[list[Job], float]] = {}  # by worker, with the starting time
        self._idle = list(reversed(range(executor.workers)))
        self._running_jobs = 0
        self._finished: dict[int, CallRecord] = {}  # but not yet handed over
        self._batch: deque[int] = deque()  # synchronous: the tags to hand over before going on
        self._is_closed = False

    @property
    def is_replaying(self) -> bool:
        return bool(self._journalled)

    def was_replayed(self, call: CallRecord) -> bool:
        return call in self._replayed

    def submit(self, job: Job) -> None:
        self._queued[job.tag] = job

    def next_call(self, calls_allowed: float, blocks_allowed: float) -> CallRecord:
        """The next call to end or, in a synchronous run, the next one of the batch."""
        if not self._settings.asynchronous and not self._batch:
            self._batch.extend(self._queued)
        while (tag := self._next_due()) is None:
            if self._journalled:
                self._replay_one()
                continue
            done = self._finished.values()
            self._launch(
                calls_allowed - len(done), blocks_allowed - sum(c.closes_block for c in done)
            )
            if not self._running:  # the budget holds back the job that was next in the batch
                self._batch.popleft()
                continue
            self._collect(*self._executor.next_result())
        return self._finished.pop(tag)

    def skip(self, count: int) -> list[CallRecord]:
        """Take calls out of the journal without replaying them, and forget the queued jobs."""
        calls = [self._journalled.popleft() for _ in range(min(count, len(self._journalled)))]
        calls, self._finished = [*self._finished.values(), *calls], {}
        self._queued.clear()
        self._batch.clear()
        return calls

    def still_works(self, point: Vector) -> bool:
        """Run a good point again, unrecorded, to tell an outage from a region that fails."""
        while self._running:
            self._collect(*self._executor.next_result())
        if any(call.outcome.failure is None for call in self._finished.values()):
            return True
        self._executor.submit([Job(_CHECK_TAG, point)], self._idle[-1])
        return self._executor.next_result()[1][0].failure is None

    def close(self) -> list[CallRecord]:
        """End the calls in progress. Returns those that had succeeded meanwhile."""
        if not self._is_closed:
            self._is_closed = True
            for worker, outcomes in self._executor.close():
                if worker in self._running and not any(each.failure for each in outcomes):
                    self._collect(worker, outcomes)
        return self.skip(0)

    def _next_due(self) -> int | None:
        if not self._batch:
            return next(iter(self._finished), None)
        return self._batch.popleft() if self._batch[0] in self._finished else None

    def _replay_one(self) -> None:
        call = self._journalled[0]
        if call.tag not in self._queued or not np.array_equal(
            self._queued[call.tag].point, call.point
        ):
            raise DivergedError
        del self._queued[call.tag]
        self._finished[call.tag] = self._journalled.popleft()

    def _launch(self, calls_allowed: float, blocks_allowed: float) -> None:
        """Share the queued jobs evenly among the idle workers."""
        last = self._batch[-1] if self._batch else math.inf
        jobs = [job for job in self._queued.values() if job.tag <= last]
        jobs = jobs[: int(max(min(len(jobs), calls_allowed - self._running_jobs), 0))]
        blocks = int(min(len(self._idle), blocks_allowed - len(self._running)))
        while jobs and blocks > 0:
            size = min(math.ceil(len(jobs) / blocks), self._settings.bb_max_block_size)
            block, jobs, blocks, worker = jobs[:size], jobs[size:], blocks - 1, self._idle.pop()
            for job in block:
                del self._queued[job.tag]
            self._running[worker] = (block, self._now())
            self._running_jobs += size
            self._executor.submit(block, worker)

    def _collect(self, worker: int, outcomes: list[Outcome]) -> None:
        block, began = self._running.pop(worker)
        self._running_jobs -= len(block)
        self._idle.append(worker)
        for job, outcome in zip(block, outcomes, strict=True):
            timing = (self._now(), began, worker, len(block), job is block[-1])
            call = CallRecord(job.tag, job.point, outcome, job.origin, *timing, job.side)
            self._on_completed(call)
            self._finished[job.tag] = call

    def _now(self) -> float:
        return self._executor.now() + self._clock_offset
