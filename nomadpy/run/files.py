"""IMPORT_HISTORY: the evaluations in a history file of NOMAD 3, NOMAD 4 or ours."""

import logging
from pathlib import Path

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.stored_points import stored_history

_log = logging.getLogger("nomadpy")


def read_history(path: Path, problem: Problem) -> list[Evaluation]:
    """The points that this problem admits. Lines that cannot be trusted get a warning."""
    stored = stored_history(path, problem)
    for notice in stored.notices():
        _log.warning("%s", notice)
    return stored.known
