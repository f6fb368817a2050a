"""Ask and tell: points are handed out on request, and results come back whenever they do."""

import contextlib
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nomadpy.algorithms.methods import optimize
from nomadpy.core.evaluation import FORMULA_MISFIT, Evaluation, Outcome
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import Stop
from nomadpy.core.record import CallRecord, Job
from nomadpy.core.stopping_rules import StoppingRules
from nomadpy.journal.file import JournalFile
from nomadpy.journal.format import Ask, Contents, ask_fields, call_fields, stop_fields
from nomadpy.journal.lock import LockLostError
from nomadpy.output.cache_file import CacheFile
from nomadpy.parameters.load import Parameters
from nomadpy.run.files import file_writers, spare_journals, stored_points
from nomadpy.run.memory import check_memory
from nomadpy.run.optimizer import Optimizer
from nomadpy.run.resume import open_journal, prepaid, usable
from nomadpy.text.errors import ParameterError

_log = logging.getLogger("nomadpy")
_MOST_NUDGES = 20
WAITING = Stop("WAITING", "Waiting to be asked for points or told results", "running")


class AskTellSession:
    """With a journal, that is the whole state, and any number of processes may share it."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._problem, self._settings = parameters.problem, parameters.settings
        if self._settings.simulator.surrogate_exe or self._settings.simulator.neighbors_exe:
            raise ParameterError(
                "ask and tell run no programs; remove SURROGATE_EXE and NEIGHBORS_EXE"
            )
        check_memory(self._problem, self._settings.method)
        spare_journals(parameters)
        _, known = stored_points(parameters)
        self._stored = known
        self._contents = Contents(known=[CallRecord.of(each, self._problem) for each in known])
        self._replay: _Replay | None = None

    def ask(self, count: int) -> list[Job]:
        """Fewer than `count` if the run is over, or has to hear some results first."""
        with self._journal() as journal:
            contents, replay = self._contents, self._up_to_date(journal)
            if count := replay.allowed(count):
                jobs = replay.ask(count)
                contents.asks.append(Ask(len(contents.calls), count, jobs, contents.latest_start))
            if count and journal:
                journal.append("ask", ask_fields(contents.asks[-1]))
            if stop := replay.stop:
                self._write_files(stop, journal)
            return contents.asks[-1].jobs if count else []

    def tell(self, tag: int, outcome: Outcome) -> None:
        try:
            self._tell(tag, outcome, is_repeat=False)
        except LockLostError:  # the result may have reached the journal, or not
            self._tell(tag, outcome, is_repeat=True)

    def _tell(self, tag: int, outcome: Outcome, is_repeat: bool) -> None:
        with self._journal() as journal:
            job = self._contents.outstanding().get(tag)
            if job is None:
                told = [_said(call.outcome) for call in self._contents.calls if call.tag == tag]
                if is_repeat and told == [_said(outcome)]:
                    return self._write_files(None, journal)
                fault = "already has a result" if told else "was never handed out"
                raise ParameterError(f"point {tag} {fault}; use an id that ask printed")
            ask = next(ask for ask in self._contents.asks if job in ask.jobs)
            call = CallRecord(tag, job.point, outcome, job.origin, applies=tag not in ask.set_aside)
            if call.applies:
                self._check_fit(call)
            self._contents.calls.append(call)
            if journal:
                # The point is recorded as it was asked, which may have been of an earlier problem.
                as_asked = replace(call, point=journal.contents.outstanding()[tag].point)
                journal.append("call", call_fields(as_asked) | {"start": ask.start})
                self._write_files(None, journal)

    def _check_fit(self, call: CallRecord) -> None:
        judged = call.judged(self._problem).outcome
        if judged.details == FORMULA_MISFIT:
            raise ParameterError(f"{judged.reason} (point {call.tag} still awaits its result)")

    def progress(self) -> tuple[Progress, Stop]:
        with self._journal() as journal:
            replay = self._up_to_date(journal)
            return replay.optimizer.progress, replay.stop or WAITING

    @contextlib.contextmanager
    def _journal(self) -> Iterator[JournalFile | None]:
        if self._settings.files.journal_file is None:
            yield None
            return
        with open_journal(self._parameters, self._stored, shared=True) as (journal, contents):
            if (contents.settled, contents.settled_asks, len(contents.known)) != (
                self._contents.settled,
                self._contents.settled_asks,
                len(self._contents.known),
            ):
                self._replay = None  # the method has been started afresh meanwhile
            self._contents, self._stored = contents, []
            yield journal

    def _up_to_date(self, journal: JournalFile | None) -> "_Replay":
        contents = self._contents
        if self._replay is None or not self._replay.catch_up(contents):
            self._replay = _Replay(self._parameters, contents)
            if not self._replay.catch_up(contents):
                _log.warning("the replay diverges from the journal; going on from the best point")
                contents.settle()
                if journal:
                    journal.append("afresh", {})
                self._replay = _Replay(self._parameters, contents)
        return self._replay

    def _write_files(self, stop: Stop | None, journal: JournalFile | None) -> None:
        path = self._settings.files.cache_file
        listeners = [
            *([CacheFile(path, self._problem)] if path else []),
            *file_writers(self._parameters),
        ]
        optimizer = _optimizer(self._parameters, self._contents, listeners)
        for call in self._contents.calls:
            optimizer.record(call, replayed=True)
        stop = stop or StoppingRules(self._settings.limits).verdict(optimizer.progress) or WAITING
        optimizer.finish(stop)
        if journal and stop is not WAITING:
            journal.append("stop", stop_fields(stop, optimizer.progress.diagnostics))


def _said(outcome: Outcome) -> str:
    """As text, in which a NaN equals itself."""
    return f"{outcome.text} {sorted(outcome.named.items())}"


def _optimizer(
    parameters: Parameters, contents: Contents, listeners: Sequence[Listener] = ()
) -> Optimizer:
    problem = parameters.problem
    algorithm = partial(optimize, problem, parameters.settings.method)
    optimizer = Optimizer(problem, algorithm, usable(contents.known, problem), listeners)
    optimizer.progress.counted = prepaid(contents.known, parameters)
    return optimizer


class _Replay:
    """The algorithm, brought to its present state by the same asks and results as before."""

    def __init__(self, parameters: Parameters, contents: Contents) -> None:
        self.optimizer = _optimizer(parameters, contents)
        self.optimizer.context.is_width_fixed = False
        self._rules = StoppingRules(parameters.settings.limits)
        self._unheard: list[Evaluation] = []
        self._calls, self._asks = contents.settled, contents.settled_asks
        for call in contents.calls[: self._calls]:
            self.optimizer.record(call)
        told = {call.tag for call in contents.calls[: self._calls]}
        asks = contents.asks[: self._asks]
        out = [job for ask in asks for job in ask.jobs if job.tag not in told]
        # Points of an earlier problem that are still out: they take up budget, and nothing else.
        self._out_aside = {tag for ask in asks for tag in ask.set_aside} - told
        self.optimizer.start_afresh(
            [job for job in out if job.tag not in self._out_aside], [job.tag for job in out]
        )

    @property
    def stop(self) -> Stop | None:
        return self.optimizer.end or self._rules.verdict(self.optimizer.progress)

    def catch_up(self, contents: Contents) -> bool:
        """False if the algorithm no longer does what the journal says that it did."""
        for ask in contents.asks[self._asks :]:
            if not self._hear(contents.calls[: ask.calls_before]):
                return False
            jobs = self.ask(ask.count)
            if [job.tag for job in jobs] != [job.tag for job in ask.jobs] or not all(
                np.array_equal(ours.point, theirs.point)
                for ours, theirs in zip(jobs, ask.jobs, strict=True)
            ):
                return False
        return self._calls <= len(contents.calls) and self._hear(contents.calls)

    def allowed(self, count: int) -> int:
        """The budget counts the points that are still out."""
        out = len(self.optimizer.context.pending) + len(self._out_aside)
        room = min(self._rules.allowance(self.optimizer.progress)) - out
        return 0 if self.stop else int(max(min(count, room), 0))

    def _hear(self, calls: list[CallRecord]) -> bool:
        optimizer = self.optimizer
        for call in calls[self._calls :]:
            if call.applies and not optimizer.awaits(call):
                return False
            self._out_aside.discard(call.tag)
            if evaluation := optimizer.record(call):
                self._unheard.append(evaluation)
            self._calls += 1
        return True

    def ask(self, count: int) -> list[Job]:
        optimizer, jobs = self.optimizer, list[Job]()
        self._asks += 1
        optimizer.context.width = len(optimizer.context.pending) + count
        while len(self._unheard) > 1:
            optimizer.advance(self._unheard.pop(0), 0, jobs.append)
        result, nudges = self._unheard.pop() if self._unheard else None, 0
        while len(jobs) < count and not optimizer.end and nudges < _MOST_NUDGES:
            result = optimizer.advance(result, count - len(jobs), jobs.append)
            nudges += result is None
        return jobs
