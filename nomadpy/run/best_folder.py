"""Keep the work folder of the best call, as NAME.SEED.best beside the journal.

Workers leave promising folders in a staging folder. Only whole folders are renamed, and each holds
the key of its call, so a kill at any moment leaves none under a wrong name.
"""

import contextlib
import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import Stop
from nomadpy.parameters.load import Parameters
from nomadpy.simulator.kept_folders import MARK, call_key, key_of

_log = logging.getLogger("nomadpy")


def keeping_best_folder(parameters: Parameters) -> tuple[Parameters, list[Listener]]:
    """Parameters that tell the workers where to leave folders, and the listener for those."""
    settings, journal = parameters.settings, parameters.settings.files.journal_file
    simulator = settings.simulator
    has_folders = simulator.bb_exe and (simulator.bb_workdir or simulator.bb_input_template)
    if not (journal and has_folders) or parameters.problem.is_multiobjective:
        return parameters, []
    name = journal.name.removesuffix(".journal")
    keeper = BestFolder(journal.absolute().with_name(f"{name}.best"), parameters.problem)
    if not keeper.open():
        return parameters, []
    simulator = replace(simulator, results=replace(simulator.results, staging=keeper.staging))
    return replace(parameters, settings=replace(settings, simulator=simulator)), [keeper]


class BestFolder(Listener):
    def __init__(self, path: Path, problem: Problem) -> None:
        self.staging = path.with_name(f"{path.name}.staging")
        self._path = path
        self._previous = path.with_name(f"{path.name}.previous")
        self._problem = problem
        self._best: Evaluation | None = None
        self._best_key = ""
        self._former_keys: set[str] = set()  # of the calls that have been this run's best
        self._is_settled = False
        self._has_warned = False

    def open(self) -> bool:
        with self._trying():
            with contextlib.suppress(OSError):
                self.staging.rmdir()  # empty, if a run was killed before it could mark it
            for path in (self._path, self.staging):
                _refuse_foreign(path)
            self.staging.mkdir(exist_ok=True)
            (self.staging / MARK).touch()
            return True
        return False

    def evaluated(self, evaluation: Evaluation, progress: Progress) -> None:
        self._follow(progress)
        if progress.replaying:  # the folder may be that of a call that is still to be replayed
            return
        with self._trying():
            self._settle(progress)
            if evaluation is not progress.best_call and not evaluation.outcome.failure:
                shutil.rmtree(self.staging / self._key(evaluation), ignore_errors=True)

    def finished(self, progress: Progress, stop: Stop) -> None:
        self._follow(progress)
        is_complete = stop.status == "finished"
        with self._trying():
            if is_complete or key_of(self._path) == self._best_key or not progress.replaying:
                self._settle(progress)
            # After an interruption, it may hold the folder of a call that only the journal has.
            if is_complete or os.listdir(self.staging) == [MARK]:
                shutil.rmtree(self.staging)

    def _follow(self, progress: Progress) -> None:
        if (best := progress.best_call) is not None and best is not self._best:
            self._best, self._best_key = best, self._key(best)
            self._former_keys.add(self._best_key)
            self._is_settled, progress.best_folder = False, None

    def _settle(self, progress: Progress) -> None:
        """Put the best call's folder in place, or else leave the place empty."""
        if self._is_settled or self._best is None:
            return
        self._is_settled = True
        staged, kept = self.staging / self._best_key, key_of(self._path)
        _refuse_foreign(self._path)
        if key_of(self._previous) == self._best_key and not staged.exists():
            self._previous.rename(staged)
        if kept is not None and (kept != self._best_key or staged.exists()):
            if kept in self._former_keys and staged.exists():
                self._discard(self._path)
            else:  # of an earlier run, or the best under another statement
                _refuse_foreign(self._previous)
                self._discard(self._previous)
                self._path.rename(self._previous)
        if staged.exists():
            staged.rename(self._path)
        progress.best_folder = self._path if self._path.exists() else None

    def _discard(self, folder: Path) -> None:
        if folder.exists():
            trash = tempfile.mkdtemp(dir=self.staging)
            folder.rename(Path(trash, "folder"))
            shutil.rmtree(trash, ignore_errors=True)

    def _key(self, evaluation: Evaluation) -> str:
        return call_key(self._problem, self._problem.point(evaluation.x), evaluation.outcome)

    @contextlib.contextmanager
    def _trying(self) -> Iterator[None]:
        """No trouble with a folder is worth the run."""
        try:
            yield
        except OSError as error:
            if not self._has_warned:
                _log.warning("the folder of the best call is not kept (%s)", error)
            self._has_warned = True


def _refuse_foreign(path: Path) -> None:
    if os.path.lexists(path) and key_of(path) is None:
        raise OSError(f"{path} is not one that nomadpy made; rename it")
