"""The one loop: between an algorithm and an executor, it keeps the budget and the cache."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nomadpy.core.alarm import Alarm, CancelledError
from nomadpy.core.blas import OneBlasThread
from nomadpy.core.cache import Cache
from nomadpy.core.errors import RunError
from nomadpy.core.evaluation import Evaluation, Outcome, judge
from nomadpy.core.limits import Referee
from nomadpy.core.outage import FailureStreak
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import NO_START, Candidate, Step, Stop
from nomadpy.core.record import CallRecord
from nomadpy.core.settings import Limits
from nomadpy.evaluation.blackbox import Job
from nomadpy.evaluation.executors import Executor
from nomadpy.evaluation.replay import DivergedError, Replay

_log = logging.getLogger("nomadpy")
_CHECK_TAG = -1  # the repeated call that tells an outage from a failing region

# Takes the cache, and the calls of this run that are already in it.
Algorithm = Callable[[Cache, Sequence[Evaluation]], Step[Stop]]


@dataclass(frozen=True)
class Past:
    """What is known before the loop starts. Only the calls after `settled` are replayed."""

    known: Sequence[Evaluation] = ()
    calls: Sequence[CallRecord] = ()
    settled: int = 0


class Driver:
    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        algorithm: Algorithm,
        executor: Executor,
        listeners: Sequence[Listener],
        alarm: Alarm,
        past: Past,
    ) -> None:
        self.progress = Progress()
        self._problem = problem
        self._algorithm = algorithm
        self._executor = executor
        self._listeners = listeners
        self._alarm = alarm
        self._past = past
        self._referee = Referee(limits)
        self._streak = FailureStreak(limits.bb_max_failure_streak)
        self._replay = Replay(executor, past.calls)
        self._cache = Cache(problem.space.dimension)
        # Worst first, so that the best are the most recent, which models are built from.
        for evaluation in sorted(past.known, key=lambda each: each.rank, reverse=True):
            self._cache.add(evaluation)
            self.progress.consider(evaluation)
        self._unused_known = set(self._cache)
        self._in_flight: dict[int, Candidate] = {}
        self._next_tag = 0
        self._one_thread = OneBlasThread()
        self._began = time.monotonic() - (past.calls[-1].seconds if past.calls else 0.0)

    def run(self) -> Stop:
        stop = Stop("ERROR", "The run was cut short by an error", "error")
        try:
            for listener in self._listeners:
                listener.started(self.progress)
            stop = self._optimize()
        except KeyboardInterrupt:
            stop = Stop("SIGINT", "Ctrl-C", "interrupted")
        finally:
            self._executor.close()
            self._finish(stop)
        return stop

    def _optimize(self) -> Stop:
        self._absorb(self._past.settled)
        try:
            stop = self._loop()
            if self._replay.records and not (
                self._alarm.stop or self._referee.verdict(self.progress)
            ):
                raise DivergedError  # the method has ended sooner than it did before
        except DivergedError:
            self._start_afresh()
            stop = self._loop()
        self._absorb(len(self._replay.records))
        if self.progress.history and self.progress.best is None and stop.status == "finished":
            stop = NO_START
        if stop.status == "error":
            self.progress.retracted = list(self._streak.calls)
        return stop

    def _loop(self) -> Stop:
        steps = self._algorithm(self._cache, self.progress.history[:])
        evaluation = None
        try:
            while not (stop := self._verdict()):
                # Overflow in a model is dealt with where its results are used.
                with np.errstate(all="ignore"), self._one_thread:
                    request = steps.send(evaluation)  # type: ignore[arg-type]
                evaluation = self._dispatch(request) or self._next_evaluation()
        except StopIteration as end:
            stop = end.value
        except CancelledError:
            stop = self._alarm.stop
        assert stop is not None
        return stop

    def _verdict(self) -> Stop | None:
        if self._streak.is_suspicious and not self._replay.records:
            if self._is_simulator_down():
                return self._streak.stop()
            self._streak.excuse()
        return self._referee.verdict(self.progress) or self._alarm.stop

    def _dispatch(self, request: Sequence[Candidate]) -> Evaluation | None:
        """Start candidates on the free workers, up to the first one that the cache answers."""
        for candidate in request:
            if len(self._in_flight) >= self._executor.capacity:
                break
            if known := self._cache.get(candidate.x):
                self.progress.cache_hits += 1
                self.progress.loaded_hits += known in self._unused_known
                self._unused_known.discard(known)
                return known
            best = self.progress.best
            job = Job(
                self._next_tag, self._problem.point(candidate.x), bool(best and best.admissible)
            )
            self._in_flight[job.tag] = candidate
            self._next_tag += 1
            self._replay.submit(job)
        return None

    def _next_evaluation(self) -> Evaluation:
        if record := self._replay.next_record():
            return self._record(
                record.tag, self._in_flight.pop(record.tag), record.outcome, record.seconds
            )
        job, outcome = self._executor.next_result()
        return self._record(job.tag, self._in_flight.pop(job.tag), outcome)

    def _record(
        self, tag: int, candidate: Candidate, outcome: Outcome, replayed_at: float | None = None
    ) -> Evaluation:
        progress = self.progress
        evaluation = judge(self._problem, candidate.x, outcome, tag, candidate.origin)
        self._cache.add(evaluation)
        self._streak.add(evaluation)
        progress.replaying = replayed_at is not None
        progress.seconds = time.monotonic() - self._began if replayed_at is None else replayed_at
        progress.cache_size = len(self._cache)
        progress.record(evaluation, candidate.frame)
        for listener in self._listeners:
            listener.evaluated(evaluation, progress)
        return evaluation

    def _absorb(self, count: int) -> None:
        """Take in journalled calls without the algorithm."""
        for _ in range(count):
            record = self._replay.records.popleft()
            candidate = Candidate(record.point[self._problem.free], record.origin)
            self._record(record.tag, candidate, record.outcome, record.seconds)

        if count:
            self._next_tag = 1 + max(each.tag for each in self.progress.history)

    def _start_afresh(self) -> None:
        _log.warning(
            "the replay diverges from the journal at call %d (another version, processor or "
            "setting); keeping all %d evaluations and going on from the best point",
            len(self.progress.history) + 1,
            len(self._past.calls),
        )
        self._in_flight.clear()
        self._absorb(len(self._replay.records))
        for listener in self._listeners:
            listener.diverged(self.progress)

    def _is_simulator_down(self) -> bool:
        """Whether a point that used to work fails too."""
        best = self.progress.best
        if best is None:
            return True
        self._executor.submit(Job(_CHECK_TAG, self._problem.point(best.x)))
        return self._executor.next_result()[1].failure is not None

    def _finish(self, stop: Stop) -> None:
        """Every listener gets its chance to save, even if another cannot."""
        errors = []
        for listener in self._listeners:
            try:
                listener.finished(self.progress, stop)
            except RunError as error:
                errors.append(str(error))
        if errors:
            raise RunError("\n".join(errors))
