"""The paths of the files that a run writes."""

import os
from pathlib import Path
from typing import Any

from nomadpy.parameters.build.results import lines_with_files
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.entries import MistakeError

_RESUMING = ("RESUME", "HOT_RESTART_READ_FILES", "USE_CACHE_FILE_FOR_RERUN")
_JOURNALLING = (*_RESUMING, "HOT_RESTART_WRITE_FILES", "HOT_RESTART_ON_USER_INTERRUPT")


def file_fields(params: KeywordValues, source: Path | None, seed: int) -> dict[str, Any]:
    """The fields of Files that are not plain copies of a keyword."""
    stats_file, stats_fields = params["STATS_FILE"] or (None, ())
    solution_file = params["SOLUTION_FILE"]
    if solution_file is None and params["SOLUTION_FILE_FINAL"]:
        solution_file = params.directory / "solution.txt"
    seeded = {
        "HISTORY_FILE": params["HISTORY_FILE"],
        "SOLUTION_FILE": solution_file,
        "STATS_FILE": stats_file,
        "EVAL_STATS_FILE": params["EVAL_STATS_FILE"],
    }
    paths = {name: file and _with_seed(file, name, params, seed) for name, file in seeded.items()}
    paths["CACHE_FILE"] = params["CACHE_FILE"]
    paths["JOURNAL_FILE"] = _journal(params, source)
    paths["REPORT_FILE"] = params["REPORT_FILE"]
    if source and "REPORT_FILE" not in params:
        paths["REPORT_FILE"] = default_path(params, source, "report.yaml")
    _check_distinct(paths, source, params)
    fields = {name.lower(): path for name, path in paths.items()}
    fields["solution_copy"] = _solution_copy(solution_file, paths, source, params)
    return fields | {
        "stats_fields": stats_fields,
        "resume": any(params[name] for name in _RESUMING),
    }


def default_path(params: KeywordValues, source: Path | None, suffix: str) -> Path:
    """A drawn seed stays out of the name, so that the next invocation finds the file."""
    seed = "diff" if params["SEED"] is None else params["SEED"]
    return params.directory / f"{source.stem if source else 'nomadpy'}.{seed}.{suffix}"


def resumed_journal(params: KeywordValues, source: Path | None) -> Path | None:
    return _journal(params, source) if any(params[name] for name in _RESUMING) else None


def _journal(params: KeywordValues, source: Path | None) -> Path | None:
    if "JOURNAL_FILE" in params:
        return params["JOURNAL_FILE"]
    if "HOT_RESTART_FILE" in params:
        return Path(f"{params['HOT_RESTART_FILE']}.journal")
    wanted = source or any(params[name] for name in _JOURNALLING)
    return default_path(params, source, "journal") if wanted else None


def _with_seed(file: Path, name: str, params: KeywordValues, seed: int) -> Path:
    typed = params.lines(name)[0].text if name in params else ""
    absolute = os.path.expandvars(typed).startswith((os.sep, "~"))
    if absolute or not params["ADD_SEED_TO_FILE_NAMES"] or file.stem.endswith(str(seed)):
        return file
    return file.parent / f"{file.stem}.{seed}{file.suffix}"


def _solution_copy(
    plain: Path | None, paths: dict[str, Path | None], source: Path | None, params: KeywordValues
) -> Path | None:
    """Without a history file NOMAD adds no seed, and its users' scripts look for that name."""
    if plain is None or "HISTORY_FILE" in params or os.path.isdir(plain):
        return None
    starts = [params.directory / line.text for line in params.lines("X0")]
    taken = [*paths.values(), source, *params["IMPORT_HISTORY"], *starts]
    is_taken = os.path.realpath(plain) in {os.path.realpath(path) for path in taken if path}
    return None if is_taken else plain


def _check_result_files(
    paths: dict[str, Path | None], owners: dict[str, str], params: KeywordValues
) -> None:
    """Without BB_WORKDIR, they are written among the files of the run."""
    taken = owners | {os.path.realpath(file): name for name, file in paths.items() if file}
    for line in [] if "BB_WORKDIR" in params else lines_with_files(params):
        owner = taken.get(os.path.realpath(line.value.file))
        if owner not in (None, "BB_OUTPUT_FILE"):
            fault = f"{line.value.file} is {owner}; name a file that the simulator writes"
            params.findings.mistakes.append(f"{line.place}: {fault}")


def _check_distinct(
    paths: dict[str, Path | None], source: Path | None, params: KeywordValues
) -> None:
    owners = {os.path.realpath(source): "the parameter file"} if source else {}
    owners |= {os.path.realpath(path): "IMPORT_HISTORY" for path in params["IMPORT_HISTORY"]}
    owners |= {os.path.realpath(each.path): "the file of measurements" for each in params["FIT"]}
    if "BB_OUTPUT_FILE" in params and "BB_WORKDIR" not in params:
        paths = paths | {"BB_OUTPUT_FILE": Path(params["BB_OUTPUT_FILE"])}
    _check_result_files(paths, owners, params)
    for name, file in paths.items():
        with params.checking(name):
            if file is None or os.path.isfile(file) or not os.path.exists(file):
                owner = owners.setdefault(os.path.realpath(file), name) if file else name
                if owner != name:
                    raise MistakeError(f"{name} would overwrite {owner}; choose another name")
            elif os.path.isdir(file) or name == "JOURNAL_FILE":  # others may be /dev/stdout
                raise MistakeError(f"{name}: {file} is not a regular file; name a file")
