"""Put a run together from its parameters: algorithm, executor, listeners, driver."""

import contextlib
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from nomadpy.algorithms.methods import optimize
from nomadpy.core.alarm import Alarm
from nomadpy.core.evaluation import Evaluation, Outcome
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import NO_START, Stop
from nomadpy.core.record import CallRecord
from nomadpy.executors.dispatcher import retries_in_blocks
from nomadpy.executors.local import Executor, SerialExecutor, ThreadExecutor
from nomadpy.journal.file import Journal, refuse_to_overwrite
from nomadpy.journal.format import Contents
from nomadpy.output.cache_file import CacheFile
from nomadpy.output.console import Console
from nomadpy.output.history_import import read_history
from nomadpy.output.nomad_files import EvalStatsFile, HistoryFile, SolutionFile, StatsFile
from nomadpy.output.report import ReportFile
from nomadpy.parameters.load import Parameters
from nomadpy.run.driver import Driver, ResumeState
from nomadpy.run.memory import check_memory
from nomadpy.run.resume import open_journal, prepaid, usable
from nomadpy.simulator.blackbox import Function
from nomadpy.simulator.factory import BlackboxSpec
from nomadpy.text.errors import RunError

_log = logging.getLogger("nomadpy")


def run(
    parameters: Parameters,
    function: Function | None = None,
    alarm: Alarm | None = None,
    extra_listeners: Sequence[Listener] = (),
) -> tuple[Progress, Stop]:
    """Raises RunError if the run cannot proceed."""
    problem, settings, files = parameters.problem, parameters.settings, parameters.settings.files
    announce(parameters)
    check_memory(problem, settings.method)
    alarm = alarm or Alarm(settings.limits.max_time)
    cache_files, known = stored_points(parameters)
    contents = Contents(known=[CallRecord.of(each, problem) for each in known])
    spare_journals(parameters)
    listeners: list[Listener] = []
    with contextlib.ExitStack() as resources:
        # The journal's lock comes before any other file is touched.
        if files.journal_file:
            journal, contents = resources.enter_context(open_journal(parameters, known))
            listeners.append(Journal(journal))
            if files.cache_file and not files.cache_file.exists():  # it may have been set aside
                cache_files = [CacheFile(files.cache_file, problem)]
        listeners += [
            *cache_files,
            *file_writers(parameters),
            *extra_listeners,
            Console(problem, settings),
        ]
        past = _past(contents, parameters)
        executor = _executor(parameters, function, alarm)
        algorithm = partial(optimize, problem, settings.method)
        driver = Driver(problem, settings, algorithm, executor, listeners, alarm, past)
        stop = driver.run()
    _raise_if_stuck(stop, driver, past)
    return driver.progress, stop


def stored_points(parameters: Parameters) -> tuple[list[CacheFile], list[Evaluation]]:
    """The cache file, if any, and the distinct points in it and in IMPORT_HISTORY."""
    problem, files = parameters.problem, parameters.settings.files
    cache_files = [CacheFile(files.cache_file, problem)] if files.cache_file else []
    known = [each for path in files.import_history for each in read_history(path, problem)]
    known += [each for file in cache_files for each in file.known]
    return cache_files, list({each.x.tobytes(): each for each in known}.values())


def spare_journals(parameters: Parameters) -> None:
    """Raises ParameterError if a file that is to be written is a journal."""
    files, simulator = parameters.settings.files, parameters.settings.simulator
    for name in ("history_file", "stats_file", "solution_file", "eval_stats_file", "report_file"):
        refuse_to_overwrite(getattr(files, name), name.upper())
    if simulator.bb_output_file and not simulator.bb_workdir:
        refuse_to_overwrite(simulator.start_folder / simulator.bb_output_file, "BB_OUTPUT_FILE")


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


def announce(parameters: Parameters) -> None:
    for notice in parameters.notices:
        _log.warning("%s", notice)


def _executor(parameters: Parameters, function: Function | None, alarm: Alarm) -> Executor:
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


def start_error(outcome: Outcome) -> RunError:
    message = f"no starting point could be evaluated: {outcome.reason}\n{outcome.details}"
    return RunError(message.rstrip())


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


def file_writers(parameters: Parameters) -> list[Listener]:
    problem, settings = parameters.problem, parameters.settings
    files = settings.files
    listeners: list[Listener] = []
    if files.history_file:
        listeners.append(HistoryFile(files.history_file, problem))
    if files.stats_file:
        listeners.append(StatsFile(files.stats_file, problem, settings))
    if files.solution_file:
        listeners.append(SolutionFile(files.solution_file, problem, settings))
    if files.eval_stats_file:
        listeners.append(EvalStatsFile(files.eval_stats_file))
    if files.report_file:
        listeners.append(ReportFile(files.report_file, problem, settings))
    return listeners
