"""The one loop: between an algorithm and an executor, it keeps the budget and the cache."""

import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from nomadpy.core.blas import OneBlasThread
from nomadpy.core.cache import Cache
from nomadpy.core.evaluation import Evaluation, Outcome, judge
from nomadpy.core.limits import Referee
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import NO_START, Candidate, Step, Stop
from nomadpy.core.settings import Settings
from nomadpy.evaluation.blackbox import Job
from nomadpy.evaluation.executors import Executor

Algorithm = Callable[[Cache], Step[Stop]]


class Driver:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        algorithm: Algorithm,
        executor: Executor,
        listeners: Sequence[Listener] = (),
        known: Iterable[Evaluation] = (),
    ) -> None:
        self.progress = Progress()
        self._problem = problem
        self._executor = executor
        self._listeners = listeners
        self._referee = Referee(settings.limits)
        self._cache = Cache(problem.space.dimension)
        # Worst first, so that the best are the most recent, which models are built from.
        for evaluation in sorted(known, key=lambda each: each.rank, reverse=True):
            self._cache.add(evaluation)
            self.progress.consider(evaluation)
        self._unused_known = set(self._cache)
        self._algorithm = algorithm(self._cache)
        self._in_flight: dict[int, Candidate] = {}
        self._next_tag = 0
        self._one_thread = OneBlasThread()
        self._began = time.monotonic()

    def run(self) -> Stop:
        stop = Stop("ERROR", "The run was cut short", "error")
        try:
            for listener in self._listeners:
                listener.started(self.progress)
            stop = self._loop()
            if self.progress.history and self.progress.best is None:
                stop = NO_START
        except KeyboardInterrupt:
            stop = Stop("SIGINT", "Ctrl-C", "interrupted")
        finally:
            self._executor.close()
            for listener in self._listeners:
                listener.finished(self.progress, stop)
        return stop

    def _loop(self) -> Stop:
        evaluation = None
        while not (stop := self._referee.verdict(self.progress)):
            try:
                # Overflow in a model is dealt with where its results are used.
                with np.errstate(all="ignore"), self._one_thread:
                    request = self._algorithm.send(evaluation)  # type: ignore[arg-type]
            except StopIteration as end:
                reason: Stop = end.value
                return reason
            evaluation = self._dispatch(request) or self._record(*self._executor.next_result())
            self.progress.seconds = time.monotonic() - self._began
        return stop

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
            self._in_flight[self._next_tag] = candidate
            self._executor.submit(Job(self._next_tag, self._problem.point(candidate.x)))
            self._next_tag += 1
        return None

    def _record(self, job: Job, outcome: Outcome) -> Evaluation:
        candidate = self._in_flight.pop(job.tag)
        evaluation = judge(self._problem, candidate.x, outcome, job.tag, candidate.origin)
        self._cache.add(evaluation)
        self.progress.seconds = time.monotonic() - self._began
        self.progress.cache_size = len(self._cache)
        self.progress.record(evaluation, candidate.frame)
        for listener in self._listeners:
            listener.evaluated(evaluation, self.progress)
        return evaluation
