"""The one loop: between an algorithm and the workers, it keeps the budget and resumes."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from nomadpy.core.alarm import Alarm, CancelledError
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.limits import Referee
from nomadpy.core.outage import FailureStreak
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Listener
from nomadpy.core.protocol import NO_START, Stop
from nomadpy.core.record import CallRecord
from nomadpy.core.settings import Settings
from nomadpy.evaluation.dispatcher import Dispatcher, DivergedError
from nomadpy.evaluation.executors import Executor
from nomadpy.exchange import Algorithm, Exchange

_log = logging.getLogger("nomadpy")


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
        settings: Settings,
        algorithm: Algorithm,
        executor: Executor,
        listeners: Sequence[Listener],
        alarm: Alarm,
        past: Past,
    ) -> None:
        self._problem = problem
        self._listeners = listeners
        self._alarm = alarm
        self._past = past
        self._referee = Referee(settings.limits)
        self._streak = FailureStreak(settings.limits.bb_max_failure_streak)
        self._dispatcher = Dispatcher(executor, settings.workers, past.calls, self._completed)
        self._exchange = Exchange(
            problem, algorithm, past.known, listeners, settings.limits.eval_surrogate_cost
        )
        self.progress = self._exchange.progress
        # A huge block is filled by samples and polls, but not with extra points made for it.
        block = min(settings.workers.bb_max_block_size, 2 * problem.space.dimension + 2)
        self._exchange.context.width = executor.workers * block

    def run(self) -> Stop:
        stop = Stop("ERROR", "The run was cut short by an error", "error")
        try:
            for listener in self._listeners:
                listener.started(self.progress)
            stop = self._optimize()
        except KeyboardInterrupt:
            stop = Stop("SIGINT", "Ctrl-C", "interrupted")
        finally:
            self._dispatcher.close()
            self._exchange.finish(stop)
        return stop

    def _optimize(self) -> Stop:
        self._absorb(self._dispatcher.skip(self._past.settled))
        try:
            stop = self._loop()
            if self._dispatcher.is_replaying and stop is self._exchange.end:
                raise DivergedError  # the method has ended sooner than it did before
        except DivergedError:
            self._start_afresh()
            stop = self._loop()
        self._absorb(self._dispatcher.skip(len(self._past.calls)))
        self._absorb(self._dispatcher.close())
        if self.progress.history and self.progress.best is None and stop.status == "finished":
            stop = NO_START
        if stop.status == "error":
            self.progress.retracted = list(self._streak.calls)
        return stop

    def _loop(self) -> Stop:
        exchange, dispatcher, news = self._exchange, self._dispatcher, None
        try:
            while not (stop := self._verdict()):
                room = dispatcher.capacity - len(exchange.context.pending)
                news = exchange.advance(news, room, dispatcher.submit)
                if news is None and exchange.context.pending and not exchange.end:
                    call = dispatcher.next_call(*self._referee.allowance(self.progress))
                    news = self._record(call)
        except CancelledError:
            stop = self._alarm.stop
        assert stop is not None
        return stop

    def _verdict(self) -> Stop | None:
        if self._streak.is_suspicious and not self._dispatcher.is_replaying:
            best = self.progress.best
            if best is None or not self._dispatcher.still_works(self._problem.point(best.x)):
                return self._streak.stop()
            self._streak.excuse()
        return self._exchange.end or self._referee.verdict(self.progress) or self._alarm.stop

    def _completed(self, call: CallRecord) -> None:
        for listener in self._listeners:
            listener.completed(call)

    def _record(self, call: CallRecord) -> Evaluation:
        evaluation = self._exchange.record(call, self._dispatcher.was_replayed(call))
        if not call.side:
            self._streak.add(evaluation)
        return evaluation

    def _absorb(self, calls: list[CallRecord]) -> None:
        """Take in finished calls without the algorithm."""
        for call in calls:
            self._record(call)

    def _start_afresh(self) -> None:
        _log.warning(
            "the replay diverges from the journal at call %d (another version, processor or "
            "setting); keeping all %d evaluations and going on from the best point",
            len(self.progress.history) + 1,
            len(self._past.calls),
        )
        self._absorb(self._dispatcher.skip(len(self._past.calls)))
        self._exchange.start_afresh()
        for listener in self._listeners:
            listener.diverged(self.progress)
