"""A run, from top to bottom."""

import contextlib
import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from nomadpy.algorithms.methods import optimize
from nomadpy.core.alarm import Alarm, CancelledError
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import NO_START, Stop
from nomadpy.core.record import CallRecord
from nomadpy.executors.base import Executor
from nomadpy.executors.dispatcher import retries_in_blocks
from nomadpy.executors.local import SerialExecutor, ThreadExecutor
from nomadpy.journal.file import Journal
from nomadpy.journal.format import Contents
from nomadpy.output.cache_file import CacheFile
from nomadpy.output.console import Console
from nomadpy.parameters.load import Parameters, Source
from nomadpy.run.best_folder import keeping_best_folder
from nomadpy.run.driver import Driver, ResumeState, start_error
from nomadpy.run.files import file_writers, spare_journals, stored_points
from nomadpy.run.memory import check_memory
from nomadpy.run.resume import load_for_run, open_journal, prepaid, usable
from nomadpy.run.unpaired_calls import UnpairedCalls
from nomadpy.simulator.blackbox import Function
from nomadpy.simulator.factory import BlackboxSpec
from nomadpy.text.errors import RunError

_log = logging.getLogger("nomadpy")


def run(
    source: Source | Parameters,
    function: Function | None = None,
    overrides: Iterable[str] = (),
    alarm: Alarm | None = None,
    listeners: Sequence[Listener] = (),
) -> tuple[Problem, Progress, Stop]:
    """Raises ParameterError for bad parameters, and RunError if the run cannot proceed."""
    # Read the parameters, and build the problem.
    if not isinstance(source, Parameters):
        source = load_for_run(source, overrides, needs_program=function is None)
    parameters, problem, settings = source, source.problem, source.settings
    parameters.announce()
    check_memory(problem, settings.method)
    cache_files, known = stored_points(parameters)
    spare_journals(parameters)
    alarm = alarm or Alarm()
    alarm.start(settings.limits.max_time)
    with contextlib.ExitStack() as resources:
        # Open the journal. Its lock comes before any other file is written.
        contents = Contents(known=[CallRecord.of(each, problem) for each in known])
        writers: list[Listener] = [*cache_files]
        if settings.files.journal_file:
            opening = open_journal(parameters, known, check_cancelled=alarm.check)
            try:
                journal, contents = resources.enter_context(opening)
            except CancelledError:
                if alarm.stop and alarm.stop.status == "interrupted":
                    return problem, Progress(), alarm.stop
                raise RunError(
                    f"MAX_TIME ran out in the wait for {settings.files.journal_file}; raise it"
                ) from None
            if (cache := settings.files.cache_file) and not cache.exists():  # it was set aside
                writers = [CacheFile(cache, problem)]
            writers[:0] = [Journal(journal), UnpairedCalls(contents)]
        parameters, keepers = keeping_best_folder(parameters)
        writers += [*keepers, *file_writers(parameters), *listeners, Console(problem, settings)]
        # Make the executor, and drive the method. The writers hear of each call, and of the end.
        past, executor = _past(contents, parameters), make_executor(parameters, function, alarm)
        algorithm = partial(optimize, problem, settings.method)
        driver = Driver(problem, settings, algorithm, executor, writers, alarm, past)
        stop = driver.run()
    _raise_if_stuck(stop, driver, past)
    return problem, driver.progress, stop


def _past(contents: Contents, parameters: Parameters) -> ResumeState:
    return ResumeState(
        known=usable(contents.known, parameters.problem),
        calls=contents.calls,
        settled=contents.settled,
        prepaid=prepaid(contents.known, parameters),
        retracted=contents.retracted,
        confirmed=contents.confirmed,
        asked=[job.tag for ask in contents.asks[: contents.settled_asks] for job in ask.jobs],
    )


def make_executor(parameters: Parameters, function: Function | None, alarm: Alarm) -> Executor:
    settings = parameters.settings
    simulator = settings.simulator
    simulator = replace(simulator, bb_retries=simulator.bb_retries - retries_in_blocks(settings))
    spec = BlackboxSpec(parameters.problem, simulator, settings.method.seed, function)
    if settings.workers.cluster:
        from nomadpy.executors.dask_executor import DaskExecutor

        return DaskExecutor(spec, settings.workers, alarm)
    workers = settings.workers.nb_threads_parallel_eval or 1
    blackbox = spec.make(alarm)
    return ThreadExecutor(blackbox, workers, alarm) if workers > 1 else SerialExecutor(blackbox)


def _raise_if_stuck(stop: Stop, driver: Driver, past: ResumeState) -> None:
    progress = driver.progress
    if driver.last_failure:
        last = driver.last_failure.outcome
        raise RunError(
            f"{stop.text}, and the simulator seems to be down. Once it works, run again with "
            f"--resume: those points will be tried again. The last failure: {last.reason}\n"
            f"{last.details}".rstrip()
        )
    if stop is NO_START:
        tried = progress.history or past.known
        if not tried:
            raise RunError("no stored point is within the bounds, to start from; add X0")
        raise start_error(tried[0].outcome)
    if progress.set_aside and progress.best is None and stop.status == "finished":
        _log.warning("no call so far is a point of this problem; raise the budget, and resume")
