"""The one loop: between an algorithm and the workers, it keeps the budget and resumes."""

import logging
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial

from nomadpy.core.alarm import Alarm, CancelledError
from nomadpy.core.evaluation import FORMULA_MISFIT, Evaluation, Outcome
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Listener
from nomadpy.core.protocol import NO_START, Stop
from nomadpy.core.record import CallRecord
from nomadpy.core.settings import Settings
from nomadpy.core.stopping_rules import StoppingRules
from nomadpy.executors.base import Executor
from nomadpy.executors.dispatcher import Dispatcher, DivergedError, retries_in_blocks
from nomadpy.run.optimizer import Algorithm, Optimizer
from nomadpy.run.outage import FailureStreak
from nomadpy.run.step_thread import StepThread
from nomadpy.text.errors import ParameterError, RunError

_log = logging.getLogger("nomadpy")
_CHECKS_OF_A_FLAKY_SIMULATOR = 3


@dataclass(frozen=True)
class ResumeState:
    """What is known before the loop starts. Only the calls after `settled` are replayed."""

    known: Sequence[Evaluation] = ()
    calls: Sequence[CallRecord] = ()
    settled: int = 0
    prepaid: int = 0  # known points that count toward the budget
    retracted: Sequence[CallRecord] = ()  # failures of earlier outages
    confirmed: Collection[int] = ()  # the tags of failures that were no outage
    asked: Collection[int] = ()  # the tags that `ask` has handed out


def start_error(outcome: Outcome) -> RunError | ParameterError:
    if outcome.details == FORMULA_MISFIT:
        return ParameterError(outcome.reason)
    message = f"no starting point could be evaluated: {outcome.reason}\n{outcome.details}"
    return RunError(message.rstrip())


class Driver:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        algorithm: Algorithm,
        executor: Executor,
        listeners: Sequence[Listener],
        alarm: Alarm,
        past: ResumeState,
    ) -> None:
        self._problem = problem
        self._listeners = listeners
        self._alarm = alarm
        self._steps = StepThread(alarm)
        self._past = past
        self._rules = StoppingRules(settings.limits)
        self._limit = settings.limits.bb_max_failure_streak
        self._is_function = not settings.simulator.bb_exe
        self._streak = FailureStreak(self._limit, past.confirmed)
        self._retracted = list(past.retracted)
        self.last_failure: CallRecord | None = None  # of an outage that stopped the run
        self._dispatcher = Dispatcher(
            executor, settings.workers, past.calls, self._completed, retries_in_blocks(settings)
        )
        self._optimizer = Optimizer(
            problem, algorithm, past.known, listeners, settings.limits.eval_surrogate_cost
        )
        self.progress = self._optimizer.progress
        self.progress.counted = past.prepaid
        executor.on_wait = self._waiting
        # A huge block is filled by samples and polls, but not with extra points made for it.
        block = min(settings.workers.bb_max_block_size, 2 * problem.space.dimension + 2)
        self._optimizer.context.width = executor.workers * block

    def run(self) -> Stop:
        stop = Stop("ERROR", "The run was cut short by an error", "error")
        try:
            for listener in self._listeners:
                listener.started(self.progress)
            stop = self._optimize()
        except KeyboardInterrupt:
            stop = Stop("SIGINT", "Ctrl-C", "interrupted")
        finally:
            try:
                self._steps.close()
                self._dispatcher.close()
            finally:
                self._keep_out_of_cache_file(stop)
                self._optimizer.finish(stop)
        return stop

    def _optimize(self) -> Stop:
        self._absorb(self._dispatcher.skip(self._retry_last_failures()))
        self._optimizer.start_afresh(taken_tags=self._past.asked)
        try:
            stop = self._loop()
            if self._dispatcher.is_replaying and stop is self._optimizer.end:
                raise DivergedError  # the method has ended sooner than it did before
        except DivergedError:
            _log.warning(
                "the replay diverges from the journal at call %d (another version, processor or "
                "setting); keeping all %d evaluations and going on from the best point",
                len(self.progress.history) + self.progress.set_aside + 1,
                len(self._past.calls),
            )
            self._start_afresh()
            stop = self._loop()
        self._absorb(self._dispatcher.skip(len(self._past.calls)))
        self._absorb(self._dispatcher.close())
        if self.progress.history and self.progress.best is None and stop.status == "finished":
            stop = NO_START
        if stop.status == "error" and self._streak.calls:
            self._conclude(self._streak.calls, are_real=False)
        return stop

    def _loop(self) -> Stop:
        optimizer, dispatcher, result = self._optimizer, self._dispatcher, None
        try:
            while not (stop := self._verdict()):
                room = dispatcher.capacity - len(optimizer.context.pending)
                step = partial(optimizer.advance, result, room, dispatcher.submit)
                result = self._steps.compute(step)
                if result is None and optimizer.context.pending and not optimizer.end:
                    call = dispatcher.next_call(*self._rules.allowance(self.progress))
                    result = self._record(call)
        except CancelledError:
            stop = self._alarm.stop
        assert stop is not None
        return stop

    def _verdict(self) -> Stop | None:
        while True:
            stop = self._optimizer.end or self._rules.verdict(self.progress)
            doubtful = [] if self._dispatcher.is_replaying else self._doubtful(stop)
            if not doubtful:
                return stop or self._alarm.stop
            if outage := self._examine(doubtful):
                return outage

    def _doubtful(self, stop: Stop | None) -> list[CallRecord]:
        """The failures that must be looked into before the run goes on, or ends."""
        streak, has_a_point = self._streak, self.progress.best is not None
        if streak.is_at_limit(has_a_point):
            return streak.calls
        if not has_a_point or not (streak.calls or streak.ended):
            return []
        gives_up = stop and (stop is self._optimizer.end or stop.code == "MAX_STALLED_EVAL")
        if self._is_function:  # its caller may count the calls, so none goes beyond the budget
            return streak.calls if gives_up and self._checks_allowed() >= 1 else []
        if not self._limit:
            return []
        if gives_up:
            return streak.calls or streak.ended
        if stop and stop.code.startswith("MAX_") and streak.is_unusual:
            return streak.calls
        return streak.ended if streak.has_long_one_ended else []

    def _checks_allowed(self) -> float:
        if not self._is_function:
            return math.inf
        return self._rules.allowance(self.progress)[0] - len(self._optimizer.context.pending)

    def _examine(self, failed: list[CallRecord]) -> Stop | None:
        """Was it an outage? One that lasts stops the run; one that is over is taken back."""
        self._alarm.check()
        streak, best = self._streak, self.progress.best
        is_flaky = streak.has_recovered and not streak.is_at_limit(has_a_point=True)
        checks = int(min(_CHECKS_OF_A_FLAKY_SIMULATOR, self._checks_allowed())) if is_flaky else 1
        if best is None or not any(
            self._dispatcher.still_works(self._problem.point(best.x)) for _ in range(checks)
        ):
            self.last_failure = failed[-1]
            self._conclude(failed, are_real=False)
            return streak.stop(len(failed))
        again = None if self._is_function else self._dispatcher.retry(failed[len(failed) // 2])
        if again is None:
            self._conclude(failed, are_real=True)
            return None
        self._absorb(self._dispatcher.skip(0))  # what was under way may have failed as well
        failed = list(dict.fromkeys(failed + streak.calls))
        self._replace(failed, again)
        self._optimizer.take_back(failed)
        self._record(again)
        self._start_afresh()
        return None

    def _retry_last_failures(self) -> int:
        """The last run may have been cut off in an outage. Returns how many calls are settled."""
        past, streak = self._past, FailureStreak(self._limit, self._past.confirmed)
        for call in past.calls:
            streak.add(call)
        has_a_point = streak.has_succeeded or self.progress.best
        if self._is_function or not (self._limit and has_a_point and streak.is_unusual):
            return past.settled
        try:
            again = self._dispatcher.retry(streak.calls[0])
        except CancelledError:
            return past.settled
        if again is None:
            return past.settled
        self._replace(streak.calls, again)
        failed = set(streak.calls)
        kept = [call for call in past.calls if call not in failed]
        self._dispatcher.replay([*kept, again])
        if failed.isdisjoint(past.calls[: past.settled]):
            return past.settled
        for listener in self._listeners:
            listener.diverged(self.progress)
        return len(kept) + 1

    def _conclude(self, failed: list[CallRecord], are_real: bool) -> None:
        for listener in self._listeners:
            listener.examined(failed, are_real)
        self._retracted += [] if are_real else failed
        self._streak.close(failed, are_real)

    def _replace(self, failed: list[CallRecord], again: CallRecord) -> None:
        self._conclude(failed, are_real=False)
        self._completed(again)
        _log.warning(
            "a point that failed (%s) works now, so the simulator was down; %d failures are "
            "taken back, and do not count toward the budget",
            failed[-1].outcome.reason,
            len(failed),
        )

    def _keep_out_of_cache_file(self, stop: Stop) -> None:
        """A failure in there is never tried again."""
        is_cut_off = stop.status != "finished" or stop.code == "MAX_TIME"
        failed = self._retracted + (self._streak.calls if is_cut_off else [])
        for call in failed:
            evaluation = call.judged(self._problem)
            latest = self._optimizer.made.cache.get(evaluation.x)
            if call.applies and (latest is None or latest.outcome is call.outcome):
                self.progress.retracted.append(evaluation)

    def _completed(self, call: CallRecord) -> None:
        for listener in self._listeners:
            listener.completed(call)

    def _waiting(self, text: str) -> None:
        for listener in self._listeners:
            listener.waiting(text)

    def _record(self, call: CallRecord) -> Evaluation | None:
        self._streak.add(call)
        return self._optimizer.record(call, self._dispatcher.was_replayed(call))

    def _absorb(self, calls: list[CallRecord]) -> None:
        """Take in finished calls without the algorithm."""
        for call in calls:
            self._record(call)

    def _start_afresh(self) -> None:
        self._absorb(self._dispatcher.skip(len(self._past.calls)))
        self._optimizer.start_afresh()
        for listener in self._listeners:
            listener.diverged(self.progress)
