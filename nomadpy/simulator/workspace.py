"""The files of one call: its input, its private folder, and where its outputs may appear."""

import contextlib
import logging
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO

from nomadpy.core.evaluation import Failure
from nomadpy.core.settings import Simulator
from nomadpy.simulator.disk_use import DiskUse, why_not_to_keep
from nomadpy.simulator.process import CallError
from nomadpy.text.errors import RunError
from nomadpy.text.template import DeckError

_log = logging.getLogger("nomadpy")
_OUR_OWN_FILES = shutil.ignore_patterns("nomadpy-*", "*.journal", "*.journal.*", "*.failed")
_SECONDS_FOR_A_REMOVAL = 0.05  # from the first file of a folder to the last
_STAMP_BYTES = 8
_stamping = threading.Lock()


@contextlib.contextmanager
def _preparing(what: str) -> Iterator[None]:
    """Our own failure to write is no fault of the point: the run stops, and can be resumed."""
    try:
        yield
    except OSError as error:
        raise RunError(f"cannot {what} ({error}); make room, or set TMP_DIR") from None


def make_scratch(simulator: Simulator) -> Path:
    with _preparing("make a folder for input files"):
        if simulator.tmp_dir:
            simulator.tmp_dir.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix="nomadpy-", dir=simulator.tmp_dir))


def _stamp(scratch: Path) -> bytes:
    """Make the scratch folder again if it is gone. The bytes differ each time that it was."""
    path = f"{scratch}/.stamp"  # pathlib is slow for what each call does twice
    with _stamping:
        try:
            with open(path, "rb", buffering=0) as file:
                return file.read(_STAMP_BYTES)
        except OSError:
            with _preparing("make a folder for input files"):
                scratch.mkdir(mode=0o700, parents=True, exist_ok=True)
                if scratch.is_symlink():
                    raise OSError(f"{scratch} was replaced by a link") from None
                Path(path).write_bytes(stamp := os.urandom(_STAMP_BYTES))
                return stamp


class Workspace:
    def __init__(self, simulator: Simulator, scratch: Path, name: str) -> None:
        self._simulator = simulator
        self._scratch = scratch
        self._stamp = _stamp(scratch)
        # The name is never used twice, so a folder that cannot be removed harms no later call.
        self._private: Path | None = None
        if simulator.bb_workdir or simulator.bb_input_template:
            with _preparing("make a folder for a call"):
                self._private = Path(tempfile.mkdtemp(prefix=f"{name}-", dir=scratch))
        self.folder = (simulator.bb_workdir and self._private) or simulator.start_folder
        self.input_file = (self._private or scratch) / f"{name}.input"
        self._disk_use: DiskUse | None = None

    def was_removed(self, has_failed: bool) -> bool:
        """Whether the scratch folder was removed since this call began."""
        if has_failed and not self.input_file.exists():
            time.sleep(_SECONDS_FOR_A_REMOVAL)
        return _stamp(self._scratch) != self._stamp

    def disk_use(self) -> DiskUse:
        """To watch a program that is about to start."""
        megabytes = self._simulator.bb_max_output_size
        self._disk_use = DiskUse(self.result_files(), self._private, megabytes)
        return self._disk_use

    @property
    def _is_too_large(self) -> bool:
        return bool(self._disk_use and self._disk_use.is_excessive)

    def prepare(self, lines: list[str], values: Mapping[str, float | str]) -> None:
        simulator = self._simulator
        with _preparing("write the simulator's input"):
            if simulator.bb_workdir:
                shutil.copytree(
                    simulator.bb_workdir, self.folder, ignore=_OUR_OWN_FILES, dirs_exist_ok=True
                )
                self.folder.chmod(0o700)
            if not simulator.bb_input_template:
                self.input_file.write_text("".join(f"{line}\n" for line in lines))
            for template in reversed(simulator.bb_input_template):
                self.input_file = (self._private or Path()) / template.target
                self.input_file.parent.mkdir(parents=True, exist_ok=True)
                self.input_file.unlink(missing_ok=True)
                try:
                    self.input_file.write_bytes(template.fill(values))
                except DeckError as error:
                    raise CallError(Failure.CRASH, str(error)) from None

    def result_files(self) -> list[Path]:
        """Where the outputs may be, if not on stdout: the user's name, NOMAD 4's, NOMAD 3's."""
        if name := self._simulator.bb_output_file:
            return [self.folder / name]
        if self._simulator.bb_redirection:
            return []
        return [Path(f"{self.input_file}.output"), self.input_file.with_suffix(".output")]

    def open_results(self) -> IO[bytes] | None:
        """None if the outputs are on stdout."""
        files = self.result_files()
        for file in files:
            with contextlib.suppress(OSError):
                return file.open("rb")
        if files:
            raise CallError(Failure.BAD_OUTPUT, f"the result file {files[0]} was not written")
        return None

    def clear_results(self) -> None:
        """So that an earlier result is never taken for the next one."""
        with _preparing("remove the previous result file"):
            for file in self.result_files():
                file.unlink(missing_ok=True)

    def keep(self) -> Path | None:
        """Move the private folder of a failed call to where the user can look into it.

        Raises OSError if there is no room for it.
        """
        if not self._simulator.bb_workdir or self._is_too_large:
            return None
        kept = self._simulator.failed_calls
        kept.mkdir(parents=True, exist_ok=True)
        if reason := why_not_to_keep(self.folder, kept, self._simulator.bb_max_output_size):
            raise OSError(reason)
        return Path(shutil.move(self.folder, kept))

    def remove(self) -> None:
        try:
            for file in self.result_files() if self._is_too_large else ():
                file.unlink(missing_ok=True)
            if self._private is None:
                own_results = [] if self._simulator.bb_output_file else self.result_files()
                for file in (self.input_file, *own_results):
                    file.unlink(missing_ok=True)
            elif os.path.lexists(self._private):
                shutil.rmtree(self._private)
        except OSError as error:
            _log.warning("cannot remove %s (%s); going on", self._private or self.input_file, error)
