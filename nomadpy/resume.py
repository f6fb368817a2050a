"""Opening the journal for a run: a fresh one, or one to continue if it is of the same problem."""

import contextlib
import hashlib
import logging
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

import numpy as np

from nomadpy.core.errors import ParameterError
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.record import CallRecord
from nomadpy.core.settings import Simulator
from nomadpy.output import journal_format
from nomadpy.output.journal import JournalFile
from nomadpy.output.journal_format import Contents, Fields, call_fields, numbers
from nomadpy.parameters.load import Parameters, Source, load
from nomadpy.version import VERSION

_log = logging.getLogger("nomadpy")
_HASHED_BYTES = 2**26


def load_for_run(
    source: Source, overrides: Iterable[str] = (), needs_program: bool = True
) -> Parameters:
    """As `load`, but a run whose seed was drawn gets that seed back when it is resumed."""
    parameters = load(source, overrides, needs_program)
    files = parameters.settings.files
    if parameters.seed_is_drawn and files.resume and files.journal_file:
        with contextlib.suppress(OSError, LookupError), files.journal_file.open("rb") as file:
            seed = journal_format.read(file, str(files.journal_file)).starts[0]["seed"]
            return load(source, overrides, needs_program, drawn_seed=int(seed))
    return parameters


@contextlib.contextmanager
def open_journal(
    parameters: Parameters, known: Sequence[Evaluation], shared: bool = False
) -> Iterator[JournalFile]:
    """`contents` then holds what to replay, and the cached points that the run began with.

    A `shared` journal is opened briefly and often, by several processes that wait their turn.
    """
    problem, files = parameters.problem, parameters.settings.files
    assert files.journal_file is not None
    start = _start_fields(parameters)
    with contextlib.closing(JournalFile(files.journal_file, wait=shared)) as journal:
        is_begun = journal.contents.calls or journal.contents.asks or journal.contents.stop
        if is_begun and (files.resume or shared):
            check_same_problem(journal.contents, problem, str(journal.path))
            _warn_of_changes(journal.contents, start, str(journal.path))
            journal.continue_writing()
        else:
            journal.start_over()
            # The cache file grows as the run goes on, so a replay needs it as it was.
            journal.contents.known = [CallRecord.of(each, problem) for each in known]
            journal.append("known", *map(call_fields, journal.contents.known))
        if not (shared and is_begun):
            journal.append("start", start)
        yield journal


def check_same_problem(contents: Contents, problem: Problem, name: str) -> None:
    now = _problem_fields(problem)
    then = contents.starts[0]["problem"] if contents.starts else now
    keys = ["DIMENSION"] if then.get("DIMENSION") != now["DIMENSION"] else list(now)
    differences = [
        f"{key} was {_shown(then[key])}, and is now {_shown(now[key])}"
        for key in keys
        if then.get(key, now[key]) != now[key]
    ]
    shapes = {
        (
            len(call.point),
            len(problem.outputs) if call.outcome.failure else len(call.outcome.outputs),
        )
        for call in contents.calls + contents.known
        if not call.side
    }
    if not differences and shapes - {(problem.dimension, len(problem.outputs))}:
        differences = ["its points have another number of variables or outputs"]
    if differences:
        raise ParameterError(
            f"{name} is the journal of a different problem: {'; '.join(differences)}. "
            "Undo the change, or run without --resume"
        )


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
        "problem": _problem_fields(parameters.problem),
        "blackbox": _fingerprint(parameters.settings.simulator),
    }


def _problem_fields(problem: Problem) -> Fields:
    return {
        "DIMENSION": problem.dimension,
        "LOWER_BOUND": numbers(problem.lower),
        "UPPER_BOUND": numbers(problem.upper),
        "GRANULARITY": numbers(problem.granularity),
        **{
            name: np.column_stack([rows.matrix, rows.sides]).tolist()
            for name, rows in (
                ("LINEAR_EQUALITY", problem.linear_equalities),
                ("LINEAR_INEQUALITY", problem.linear_inequalities),
            )
        },
        "SCALING": numbers(problem.traits.scaling),
        "CHOICES": [[i, *words] for i, words in sorted(problem.choices.items())],
        "BB_OUTPUT_TYPE": [kind.value for kind in problem.outputs],
    }


def _shown(value: object) -> str:
    return f"( {' '.join(map(str, value))} )" if isinstance(value, list) else str(value)


def _fingerprint(simulator: Simulator) -> str:
    """Of what the command's files hold, not of where they are: a run may be moved."""
    digest = hashlib.sha256()
    for command in simulator.bb_exe:
        program, *arguments = command.arguments
        for word in (shutil.which(program) or program, *arguments):
            try:
                with open(word if os.path.isfile(word) else "", "rb") as file:
                    digest.update(file.read(_HASHED_BYTES))
            except OSError:
                digest.update(os.fsencode(os.path.basename(word)))
    for template in simulator.bb_input_template:
        digest.update(template.text.encode())
    return digest.hexdigest()[:16] if simulator.bb_exe else ""
