"""Put a run together from its parameters: algorithm, executor, listeners, driver."""

import logging
from functools import partial

from nomadpy.algorithms.mads import mads
from nomadpy.core.errors import RunError
from nomadpy.core.evaluation import Outcome
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import NO_START, Stop
from nomadpy.driver import Driver
from nomadpy.evaluation.blackbox import Blackbox, Function, FunctionBlackbox
from nomadpy.evaluation.executors import SerialExecutor
from nomadpy.evaluation.program import ProgramBlackbox
from nomadpy.output.cache_file import CacheFile
from nomadpy.output.console import Console
from nomadpy.output.nomad_files import EvalStatsFile, HistoryFile, SolutionFile, StatsFile
from nomadpy.output.report import ReportFile
from nomadpy.parameters.load import Parameters

_log = logging.getLogger("nomadpy")


def run(parameters: Parameters, function: Function | None = None) -> tuple[Progress, Stop]:
    """Raises RunError if no starting point can be evaluated."""
    problem, settings = parameters.problem, parameters.settings
    announce(parameters)
    cache_file = (
        CacheFile(settings.files.cache_file, problem) if settings.files.cache_file else None
    )
    listeners = [*filter(None, [cache_file]), *_listeners(parameters)]
    driver = Driver(
        problem,
        settings,
        partial(mads, problem, settings.method),
        SerialExecutor(make_blackbox(parameters, function)),
        listeners,
        cache_file.known if cache_file else (),
    )
    stop = driver.run()
    if stop is NO_START:
        tried = driver.progress.history or (cache_file.known if cache_file else [])
        if not tried:
            raise RunError("CACHE_FILE holds no point within the bounds to start from; add X0")
        raise start_error(tried[0].outcome)
    return driver.progress, stop


def announce(parameters: Parameters) -> None:
    for notice in parameters.notices:
        _log.warning("%s", notice)


def make_blackbox(parameters: Parameters, function: Function | None = None) -> Blackbox:
    problem, settings = parameters.problem, parameters.settings
    if function is not None:
        return FunctionBlackbox(function, problem.outputs)
    return ProgramBlackbox(problem, settings.simulator, settings.method.seed)


def start_error(outcome: Outcome) -> RunError:
    message = f"no starting point could be evaluated: {outcome.reason}\n{outcome.details}"
    return RunError(message.rstrip())


def _listeners(parameters: Parameters) -> list[Listener]:
    problem, settings = parameters.problem, parameters.settings
    files = settings.files
    listeners: list[Listener] = []
    if files.history_file:
        listeners.append(HistoryFile(files.history_file, problem))
    if files.stats_file:
        listeners.append(StatsFile(files.stats_file, problem, settings))
    if files.solution_file:
        listeners.append(SolutionFile(files.solution_file, problem, files))
    if files.eval_stats_file:
        listeners.append(EvalStatsFile(files.eval_stats_file))
    if files.report_file:
        listeners.append(ReportFile(files.report_file, problem, settings.method.seed))
    return [*listeners, Console(problem, settings)]
