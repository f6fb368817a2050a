"""Put a run together from its parameters: algorithm, executor, listeners, driver."""

import contextlib
import logging
from collections.abc import Sequence
from functools import partial

from nomadpy.algorithms.methods import optimize
from nomadpy.core.alarm import Alarm
from nomadpy.core.errors import RunError
from nomadpy.core.evaluation import Evaluation, Outcome
from nomadpy.core.outage import OUTAGE_CODE
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import NO_START, Stop
from nomadpy.driver import Driver, Past
from nomadpy.evaluation.blackbox import Function
from nomadpy.evaluation.executors import Executor, SerialExecutor, ThreadExecutor
from nomadpy.evaluation.factory import Recipe
from nomadpy.output.cache_file import CacheFile
from nomadpy.output.console import Console
from nomadpy.output.history_import import read_history
from nomadpy.output.journal import Journal
from nomadpy.output.nomad_files import EvalStatsFile, HistoryFile, SolutionFile, StatsFile
from nomadpy.output.report import ReportFile
from nomadpy.parameters.load import Parameters
from nomadpy.resume import open_journal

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
    alarm = alarm or Alarm(settings.limits.max_time)
    cache_files, known = stored_points(parameters)
    past = Past(known)
    listeners: list[Listener] = []
    with contextlib.ExitStack() as resources:
        # The journal's lock comes before any other file is touched.
        if files.journal_file:
            journal = resources.enter_context(open_journal(parameters, past.known))
            known = [record.judged(problem) for record in journal.contents.known]
            past = Past(known, journal.contents.calls, journal.contents.settled)
            listeners.append(Journal(journal))
        listeners += [
            *cache_files,
            *file_writers(parameters),
            *extra_listeners,
            Console(problem, settings),
        ]
        executor = _executor(parameters, function, alarm)
        algorithm = partial(optimize, problem, settings.method)
        driver = Driver(problem, settings, algorithm, executor, listeners, alarm, past)
        stop = driver.run()
    _raise_if_stuck(stop, driver.progress, past)
    return driver.progress, stop


def stored_points(parameters: Parameters) -> tuple[list[CacheFile], list[Evaluation]]:
    """The cache file, if any, and the distinct points in it and in IMPORT_HISTORY."""
    problem, files = parameters.problem, parameters.settings.files
    cache_files = [CacheFile(files.cache_file, problem)] if files.cache_file else []
    known = [each for path in files.import_history for each in read_history(path, problem)]
    known += [each for file in cache_files for each in file.known]
    return cache_files, list({each.x.tobytes(): each for each in known}.values())


def announce(parameters: Parameters) -> None:
    for notice in parameters.notices:
        _log.warning("%s", notice)


def _executor(parameters: Parameters, function: Function | None, alarm: Alarm) -> Executor:
    settings = parameters.settings
    recipe = Recipe(parameters.problem, settings.simulator, settings.method.seed, function)
    if settings.workers.cluster:
        from nomadpy.evaluation.dask_executor import DaskExecutor

        return DaskExecutor(recipe, settings.workers, alarm)
    workers = settings.workers.nb_threads_parallel_eval or 1
    blackbox = recipe.make(alarm)
    return ThreadExecutor(blackbox, workers, alarm) if workers > 1 else SerialExecutor(blackbox)


def start_error(outcome: Outcome) -> RunError:
    message = f"no starting point could be evaluated: {outcome.reason}\n{outcome.details}"
    return RunError(message.rstrip())


def _raise_if_stuck(stop: Stop, progress: Progress, past: Past) -> None:
    if stop.code == OUTAGE_CODE:
        last = progress.history[-1].outcome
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
        listeners.append(ReportFile(files.report_file, problem, settings.method.seed))
    return listeners
