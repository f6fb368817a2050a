"""From jobs to finished calls: blocks, worker numbers, ordering, and the replay of a journal."""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Failure, Outcome
from nomadpy.core.record import CallRecord, Job
from nomadpy.core.settings import Settings, Workers
from nomadpy.executors.base import Executor

_CHECK_TAG = -1


class DivergedError(Exception):
    """The algorithm no longer asks for the points that the journal holds."""


def retries_in_blocks(settings: Settings) -> int:
    """These are the dispatcher's to make, so that a block's successes do not wait for them."""
    return settings.simulator.bb_retries if settings.workers.bb_max_block_size > 1 else 0


@dataclass
class _Block:
    jobs: list[Job]  # those that have no call yet
    size: int
    began: float
    retries: int
    has_ended: bool = False
    calls: list[CallRecord] = field(default_factory=list)  # recorded, and not yet collected


class Dispatcher:
    """A job that the budget does not allow stays queued, so the algorithm never sees the budget."""

    def __init__(
        self,
        executor: Executor,
        workers: Workers,
        journalled: Sequence[CallRecord],
        on_completed: Callable[[CallRecord], None],
        retries: int = 0,
    ) -> None:
        self.capacity = executor.workers * workers.bb_max_block_size
        self._executor = executor
        self._settings = workers
        self._on_completed = on_completed
        self._retries = retries
        self.replay(journalled)
        self._clock_offset = max((call.seconds for call in journalled), default=0) - executor.now()
        self._queued: dict[int, Job] = {}
        self._running: dict[int, _Block] = {}  # by worker
        self._idle = list(reversed(range(executor.workers)))
        self._running_jobs = 0
        self._finished: dict[int, CallRecord] = {}  # but not yet handed over
        self._batch: deque[int] = deque()  # synchronous: the tags to hand over before going on
        self._is_closed = False
        self._recording = threading.Lock()
        executor.on_end = self._record

    def replay(self, journalled: Sequence[CallRecord]) -> None:
        self._journalled = deque(journalled)
        self._replayed = set(journalled)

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
        return self._run_alone(Job(_CHECK_TAG, point)).outcome.failure is None

    def retry(self, failed: CallRecord) -> CallRecord | None:
        """The call made again, if it works this time. It is for the caller to record."""
        call = self._run_alone(Job(failed.tag, failed.point, failed.origin))
        return None if call.outcome.failure else call

    def close(self) -> list[CallRecord]:
        """End the calls in progress. Returns those that had ended meanwhile."""
        if not self._is_closed:
            self._is_closed = True
            try:
                for worker, outcomes in self._executor.close():
                    self._record(worker, outcomes)
            finally:
                with self._recording:  # a Python function may still end, after the journal has
                    blocks, self._running = self._running.values(), {}
            ended = sorted(
                (call for block in blocks for call in block.calls), key=lambda c: c.seconds
            )
            self._finished |= {call.tag: call for call in ended}
        return self.skip(0)

    def _run_alone(self, job: Job) -> CallRecord:
        while self._running:
            self._collect(*self._executor.next_result())
        began, worker = self._now(), self._idle[-1]
        self._executor.submit([job], worker)
        outcome = self._executor.next_result()[1][0]
        return CallRecord(job.tag, job.point, outcome, job.origin, self._now(), began, worker)

    def _next_due(self) -> int | None:
        if not self._batch:
            return next(iter(self._finished), None)
        return self._batch.popleft() if self._batch[0] in self._finished else None

    def _replay_one(self) -> None:
        call = self._journalled[0]
        job = self._queued.get(call.tag)
        if job is None or not call.applies or not np.array_equal(job.point, call.point):
            raise DivergedError
        del self._queued[call.tag]
        self._finished[call.tag] = self._journalled.popleft()

    def _launch(self, calls_allowed: float, blocks_allowed: float) -> None:
        """Share the queued jobs evenly among the idle workers."""
        self._executor.calls_left = min(calls_allowed, blocks_allowed)
        last = self._batch[-1] if self._batch else math.inf
        jobs = [job for job in self._queued.values() if job.tag <= last]
        jobs = jobs[: int(max(min(len(jobs), calls_allowed - self._running_jobs), 0))]
        blocks = int(min(len(self._idle), blocks_allowed - len(self._running)))
        while jobs and blocks > 0:
            size = min(math.ceil(len(jobs) / blocks), self._settings.bb_max_block_size)
            block, jobs, blocks, worker = jobs[:size], jobs[size:], blocks - 1, self._idle.pop()
            for job in block:
                del self._queued[job.tag]
            self._running[worker] = _Block(block, size, self._now(), self._retries)
            self._running_jobs += size
            self._executor.submit(block, worker)

    def _record(self, worker: int, outcomes: list[Outcome]) -> None:
        """Called from the thread that sees the block end, so that the method cannot delay it."""
        with self._recording:
            block = self._running.get(worker)
            if block is None or block.has_ended:
                return
            block.has_ended = True
            pairs = list(zip(block.jobs, outcomes, strict=True))
            # What fails as the run is being ended may have been ended with it.
            final = (None, Failure.REJECTED) if block.retries or self._is_closed else None
            block.jobs = [job for job, each in pairs if final and each.failure not in final]
            done = [(job, outcome) for job, outcome in pairs if job not in block.jobs]
            for job, outcome in done:
                is_last = job is done[-1][0] and not block.jobs
                timing = (self._now(), block.began, worker, block.size, is_last)
                call = CallRecord(job.tag, job.point, outcome, job.origin, *timing, job.side)
                self._on_completed(call)
                block.calls.append(call)

    def _collect(self, worker: int, outcomes: list[Outcome]) -> None:
        self._record(worker, outcomes)
        block = self._running[worker]
        self._finished |= {call.tag: call for call in block.calls}
        self._running_jobs -= len(block.calls)
        if block.jobs:
            self._running[worker] = _Block(block.jobs, block.size, block.began, block.retries - 1)
            self._executor.submit(block.jobs, worker)
        else:
            del self._running[worker]
            self._idle.append(worker)

    def _now(self) -> float:
        return self._executor.now() + self._clock_offset
