"""The paths of the files that a run writes."""

import os
from pathlib import Path
from typing import Any

from nomadpy.parameters.keywords.values import Sheet
from nomadpy.parameters.syntax.entries import MistakeError

_RESUMING = ("RESUME", "HOT_RESTART_READ_FILES", "USE_CACHE_FILE_FOR_RERUN")
_JOURNALLING = (*_RESUMING, "HOT_RESTART_WRITE_FILES", "HOT_RESTART_ON_USER_INTERRUPT")


def file_fields(sheet: Sheet, source: Path | None, seed: int) -> dict[str, Any]:
    """The fields of Files that are not plain copies of a keyword."""
    stats_file, stats_fields = sheet["STATS_FILE"] or (None, ())
    solution_file = sheet["SOLUTION_FILE"]
    if solution_file is None and sheet["SOLUTION_FILE_FINAL"]:
        solution_file = sheet.directory / "solution.txt"
    seeded = {
        "HISTORY_FILE": sheet["HISTORY_FILE"],
        "SOLUTION_FILE": solution_file,
        "STATS_FILE": stats_file,
        "EVAL_STATS_FILE": sheet["EVAL_STATS_FILE"],
    }
    paths = {name: file and _with_seed(file, name, sheet, seed) for name, file in seeded.items()}
    paths["CACHE_FILE"] = sheet["CACHE_FILE"]
    paths["JOURNAL_FILE"] = _journal(sheet, source)
    paths["REPORT_FILE"] = sheet["REPORT_FILE"]
    if source and "REPORT_FILE" not in sheet:
        paths["REPORT_FILE"] = default_path(sheet, source, "report.yaml")
    _check_distinct(paths, source, sheet)
    fields = {name.lower(): path for name, path in paths.items()}
    fields["solution_copy"] = _solution_copy(solution_file, paths, source, sheet)
    return fields | {"stats_fields": stats_fields, "resume": any(sheet[name] for name in _RESUMING)}


def default_path(sheet: Sheet, source: Path | None, ending: str) -> Path:
    """A drawn seed stays out of the name, so that the next invocation finds the file."""
    seed = "diff" if sheet["SEED"] is None else sheet["SEED"]
    return sheet.directory / f"{source.stem if source else 'nomadpy'}.{seed}.{ending}"


def _journal(sheet: Sheet, source: Path | None) -> Path | None:
    if "JOURNAL_FILE" in sheet:
        return sheet["JOURNAL_FILE"]
    if "HOT_RESTART_FILE" in sheet:
        return Path(f"{sheet['HOT_RESTART_FILE']}.journal")
    wanted = source or any(sheet[name] for name in _JOURNALLING)
    return default_path(sheet, source, "journal") if wanted else None


def _with_seed(file: Path, name: str, sheet: Sheet, seed: int) -> Path:
    typed = sheet.lines(name)[0].text if name in sheet else ""
    absolute = os.path.expandvars(typed).startswith((os.sep, "~"))
    if absolute or not sheet["ADD_SEED_TO_FILE_NAMES"] or file.stem.endswith(str(seed)):
        return file
    return file.parent / f"{file.stem}.{seed}{file.suffix}"


def _solution_copy(
    plain: Path | None, paths: dict[str, Path | None], source: Path | None, sheet: Sheet
) -> Path | None:
    """Without a history file NOMAD adds no seed, and its users' scripts look for that name."""
    if plain is None or "HISTORY_FILE" in sheet or os.path.isdir(plain):
        return None
    starts = [sheet.directory / line.text for line in sheet.lines("X0")]
    taken = [*paths.values(), source, *sheet["IMPORT_HISTORY"], *starts]
    is_taken = os.path.realpath(plain) in {os.path.realpath(path) for path in taken if path}
    return None if is_taken else plain


def _check_distinct(paths: dict[str, Path | None], source: Path | None, sheet: Sheet) -> None:
    owners = {os.path.realpath(source): "the parameter file"} if source else {}
    owners |= {os.path.realpath(path): "IMPORT_HISTORY" for path in sheet["IMPORT_HISTORY"]}
    if "BB_OUTPUT_FILE" in sheet and "BB_WORKDIR" not in sheet:
        paths = paths | {"BB_OUTPUT_FILE": Path(sheet["BB_OUTPUT_FILE"])}
    for name, file in paths.items():
        with sheet.checking(name):
            if file is None or os.path.isfile(file) or not os.path.exists(file):
                owner = owners.setdefault(os.path.realpath(file), name) if file else name
                if owner != name:
                    raise MistakeError(f"{name} would overwrite {owner}; choose another name")
            elif os.path.isdir(file) or name == "JOURNAL_FILE":  # others may be /dev/stdout
                raise MistakeError(f"{name}: {file} is not a regular file; name a file")
