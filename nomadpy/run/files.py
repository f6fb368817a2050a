"""The files of a run other than its journal: the points that it reads, the results it writes."""

import logging

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.progress import Listener
from nomadpy.core.stored_points import stored_history
from nomadpy.journal.file import refuse_to_overwrite
from nomadpy.output.cache_file import CacheFile
from nomadpy.output.nomad_files import EvalStatsFile, HistoryFile, SolutionFile, StatsFile
from nomadpy.output.report import ReportFile
from nomadpy.parameters.load import Parameters

_log = logging.getLogger("nomadpy")


def stored_points(parameters: Parameters) -> tuple[list[CacheFile], list[Evaluation]]:
    """The cache file, if any, and the distinct points in it and in IMPORT_HISTORY."""
    problem, files = parameters.problem, parameters.settings.files
    cache_files = [CacheFile(files.cache_file, problem)] if files.cache_file else []
    histories = [stored_history(path, problem) for path in files.import_history]
    for notice in (notice for history in histories for notice in history.notices()):
        _log.warning("%s", notice)
    known = [each for file in histories for each in file.known]
    known += [each for file in cache_files for each in file.known]
    return cache_files, list({each.x.tobytes(): each for each in known}.values())


def spare_journals(parameters: Parameters) -> None:
    """Raises ParameterError if a file that is to be written is a journal."""
    files, simulator = parameters.settings.files, parameters.settings.simulator
    for name in ("history_file", "stats_file", "solution_file", "eval_stats_file", "report_file"):
        refuse_to_overwrite(getattr(files, name), name.upper())
    if simulator.bb_output_file and not simulator.bb_workdir:
        refuse_to_overwrite(simulator.start_folder / simulator.bb_output_file, "BB_OUTPUT_FILE")
    for name in () if simulator.bb_workdir else simulator.results.files:
        refuse_to_overwrite(simulator.start_folder / name, "result file")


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
