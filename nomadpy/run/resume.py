"""Opening the journal for a run: a fresh one, or one to continue."""

import contextlib
import hashlib
import logging
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.record import CallRecord
from nomadpy.core.settings import Simulator
from nomadpy.core.version import VERSION
from nomadpy.journal import format as journal_format
from nomadpy.journal.file import JournalFile, free_name
from nomadpy.journal.format import Contents, Fields, call_fields
from nomadpy.journal.problem_record import changed_keywords, problem_fields, restated
from nomadpy.parameters.load import Parameters, load
from nomadpy.text.files import writing

_log = logging.getLogger("nomadpy")
_HASHED_BYTES = 2**26
_CACHE_ORIGIN = "cache file"


def _journalled_seed(path: Path) -> int | None:
    with contextlib.suppress(OSError, LookupError), path.open("rb") as file:
        return int(journal_format.read(file, str(path)).starts[0]["seed"])
    return None


# A run whose seed was drawn gets that seed back when it is resumed.
load_for_run = partial(load, seed_of=_journalled_seed)


@contextlib.contextmanager
def open_journal(
    parameters: Parameters,
    stored: Sequence[Evaluation],
    shared: bool = False,
    check_cancelled: Callable[[], None] = lambda: None,
) -> Iterator[tuple[JournalFile, Contents]]:
    """The file, and what it holds in terms of the present problem.

    A `shared` journal is opened briefly and often, by several processes that wait their turn.
    """
    files = parameters.settings.files
    assert files.journal_file is not None
    with contextlib.closing(JournalFile(files.journal_file, shared, check_cancelled)) as journal:
        if journal.contents.is_blank or not (files.resume or shared):
            journal.start_over()
        yield journal, _take_up(journal, parameters, stored, shared)


def present_contents(contents: Contents, parameters: Parameters) -> Contents:
    """The records in terms of the present problem, with a notice if that has changed."""
    problem, name = parameters.problem, str(parameters.settings.files.journal_file)
    present = restated(contents, problem, name, _fingerprint(parameters.settings.simulator))
    changes = changed_keywords(contents, problem)
    if changes and (present.calls or present.asks):
        _log.warning(
            "%s changed since %s was written; %d of its %d calls still apply. All of them stay "
            "in it, and count toward the budget",
            " and ".join(changes)
            .replace("OBJECTIVE", "the objective")
            .replace("PAIRING", "the pairing of FIT"),
            name,
            sum(call.applies for call in present.calls),
            len(present.calls),
        )
    return present


def usable(known: Iterable[CallRecord], problem: Problem) -> list[Evaluation]:
    return [record.judged(problem) for record in known if record.applies]


def prepaid(known: Iterable[CallRecord], parameters: Parameters) -> int:
    """How many stored points count toward the budget."""
    if not parameters.settings.limits.use_cache_file_for_rerun:
        return 0
    return sum(each.origin == _CACHE_ORIGIN and each.counts(parameters.problem) for each in known)


def _take_up(
    journal: JournalFile, parameters: Parameters, stored: Sequence[Evaluation], shared: bool
) -> Contents:
    written, problem, start = journal.contents, parameters.problem, _start_fields(parameters)
    contents = present_contents(written, parameters)
    _warn_of_changes(written, start, str(journal.path))
    changes = changed_keywords(written, problem)
    has_changed = bool(changes)
    if {"SCALING", "CHOICES"}.intersection(changes):
        _set_cache_aside(parameters.settings.files.cache_file)
        stored = ()
    is_begun = bool(written.calls or written.asks)
    records: list[tuple[str, Fields]] = []
    if has_changed or not (shared and written.starts):
        records.append(("start", start))
        contents.starts = [*written.starts, start]
    # The cache file grows as the run goes on, and a replay needs it as it was.
    new: list[CallRecord] = []
    if has_changed or not is_begun or parameters.settings.limits.use_cache_file_for_rerun:
        new = _not_journalled(stored, problem, written, contents)
        contents.known += [replace(each, start=contents.latest_start) for each in new]
        records += [("known", call_fields(each)) for each in new]
    # A run must not use the ids of points that are still to be told.
    takes_over = not shared and written.settled_asks < len(written.asks) and written.outstanding()
    if is_begun and (has_changed or new or takes_over):
        records.append(("afresh", {}))
        contents.settle()
    journal.continue_writing()
    journal.append_together(*records)
    return contents


def _set_cache_aside(path: Path | None) -> None:
    """A cache file does not say what its coordinates mean, and they mean something else now."""
    if path and path.is_file():
        aside = free_name(path)
        with writing(aside):
            path.rename(aside)
        _log.warning("%s has the earlier SCALING or CHOICES; it is kept as %s", path, aside)


def _not_journalled(
    stored: Sequence[Evaluation], problem: Problem, *versions: Contents
) -> list[CallRecord]:
    """The cache file may hold a journalled call as it was written, or as it is restated."""
    seen = {
        call.point.tobytes()
        for contents in (versions if stored else ())
        for call in contents.known + contents.calls + contents.retracted
        if not call.side
    }
    records = (CallRecord.of(each, problem) for each in stored)
    return [record for record in records if record.point.tobytes() not in seen]


def _warn_of_changes(contents: Contents, start: Fields, name: str) -> None:
    if contents.damaged_lines:
        lines = ", ".join(map(str, contents.damaged_lines[:10]))
        _log.warning("%s: skipping damaged records at line %s; the others are kept", name, lines)
    before = contents.starts[-1].get("blackbox") if contents.starts else None
    if before and start["blackbox"] and before != start["blackbox"]:
        _log.warning(
            "the blackbox has changed since %s was written; its evaluations are used all the same",
            name,
        )


def _start_fields(parameters: Parameters) -> Fields:
    return {
        "version": VERSION,
        "date": datetime.now().astimezone().isoformat(timespec="seconds"),
        "seed": parameters.settings.method.seed,
        "problem": problem_fields(parameters.problem),
        "blackbox": _fingerprint(parameters.settings.simulator),
    }


def _fingerprint(simulator: Simulator) -> str:
    """Of what the command's files hold, not of where they are: a run may be moved."""
    digest = hashlib.sha256()
    commands = [command.arguments for command in simulator.bb_exe]
    if function := simulator.bb_function:
        commands = [(str(function.path),)]
        digest.update(function.name.encode())
    for program, *arguments in commands:
        for word in (shutil.which(program) or program, *arguments):
            try:
                with open(word if os.path.isfile(word) else "", "rb") as file:
                    digest.update(file.read(_HASHED_BYTES))
            except OSError:
                digest.update(os.fsencode(os.path.basename(word)))
    for template in simulator.bb_input_template:
        digest.update(template.text.encode())
    return digest.hexdigest()[:16] if simulator.bb_exe else ""
