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
from nomadpy.simulator.kept_folders import MARK, stage
from nomadpy.simulator.process import MEGABYTE, CallError
from nomadpy.text.errors import RunError
from nomadpy.text.spelling import suggestion
from nomadpy.text.template import DeckError

_log = logging.getLogger("nomadpy")
_OUR_OWN_FILES = shutil.ignore_patterns("nomadpy-*", "*.journal", "*.journal.*", "*.failed", MARK)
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


def _not_to_copy(folder: str, names: list[str]) -> set[str]:
    """BB_WORKDIR may be the folder where the run keeps its own files."""
    kept = {name for name in names if ".best" in name and Path(folder, name, MARK).exists()}
    return kept | _OUR_OWN_FILES(folder, names)


def _aside(file: Path) -> Path:
    return file.with_name(f".{file.name}.nomadpy-earlier")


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
        self._logs: dict[str, IO[bytes]] = {}
        self._set_aside: list[Path] = []

    def was_removed(self, has_failed: bool) -> bool:
        """Whether the scratch folder was removed since this call began."""
        if has_failed and not self.input_file.exists():
            time.sleep(_SECONDS_FOR_A_REMOVAL)
        return _stamp(self._scratch) != self._stamp

    def disk_use(self) -> DiskUse:
        """To watch a program that is about to start."""
        megabytes = self._simulator.bb_max_output_size
        self._disk_use = DiskUse(
            self.result_files() + self._named_files(), self._private, megabytes
        )
        return self._disk_use

    @property
    def _is_too_large(self) -> bool:
        return bool(self._disk_use and self._disk_use.is_excessive)

    def prepare(self, lines: list[str], values: Mapping[str, float | str]) -> None:
        simulator = self._simulator
        with _preparing("write the simulator's input"):
            if simulator.bb_workdir:
                shutil.copytree(
                    simulator.bb_workdir, self.folder, ignore=_not_to_copy, dirs_exist_ok=True
                )
                self.folder.chmod(0o700)
            self._clear_named_files()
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

    def log(self, name: str) -> IO[bytes]:
        """Holds all of "stdout" or "stderr" until the call is over, and is positioned to add."""
        if name not in self._logs:
            spool = tempfile.SpooledTemporaryFile(MEGABYTE, dir=str(self._scratch))  # noqa: SIM115
            self._logs[name] = spool
        self._logs[name].seek(0, os.SEEK_END)
        return self._logs[name]

    def drop_logs(self) -> None:
        while self._logs:
            with contextlib.suppress(OSError):
                self._logs.popitem()[1].close()

    @property
    def default_name(self) -> str:
        """Of where an OUTPUT with no IN is looked for."""
        return next((file.name for file in self.result_files()), "stdout")

    def open_default(self) -> contextlib.AbstractContextManager[IO[bytes]]:
        stdout = self.log("stdout")
        stdout.seek(0)
        return self.open_results() or contextlib.nullcontext(stdout)

    def open_named(self, name: str) -> IO[bytes] | None:
        """In the folder where the program ran, or else beside its filled deck."""
        for folder in filter(None, (self.folder, self._private)):
            with contextlib.suppress(OSError):
                if (folder / name).is_file():
                    return (folder / name).open("rb")
        return None

    def streams(self, file: str | None) -> Iterator[tuple[str, IO[bytes]]]:
        """The file, if it was written; or else the logs, and any file that stands in for stdout."""
        for name, log in () if file else self._logs.items():
            log.seek(0)
            yield name, log
        for name in [file] if file else map(str, self.result_files()):
            if stream := self.open_named(name):
                with stream:
                    yield file or Path(name).name, stream

    def describe_files(self, missing: str) -> str:
        folder, name = (self.folder / missing).parent, Path(missing).name
        names = sorted(os.listdir(folder)) if folder.is_dir() else []
        hint = suggestion(name, [each for each in names if each[0] != "."], "files there")
        return f"it ran in {self.folder}; {hint}"

    def _named_files(self) -> list[Path]:
        return [self.folder / name for name in self._simulator.results.files]

    def _clear_named_files(self) -> None:
        """In the user's own folder a file is only set aside, in case the program writes none."""
        for file in self._named_files():
            if self._simulator.bb_workdir:
                if file.is_file():
                    file.unlink()
            else:
                if file.is_file():
                    file.replace(_aside(file))
                self._set_aside.append(file)

    def stage(self, staging: Path, key: str) -> None:
        """Hand over the private folder, with the logs and results. Raises OSError."""
        assert self._private is not None
        for name, log in self._logs.items():
            log.seek(0)
            path = self._private / f"{name}.log"
            with open(path.with_stem(f"nomadpy-{name}") if path.exists() else path, "wb") as file:
                shutil.copyfileobj(log, file)
        for result in self.result_files() + self._named_files():
            if result.is_file() and not result.is_relative_to(self._private):
                copy = self._private / result.relative_to(self.folder)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(result, copy)
        stage(self._private, staging, key)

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
        self.drop_logs()
        try:
            for file in self.result_files() + self._set_aside if self._is_too_large else ():
                file.unlink(missing_ok=True)
            for file in self._set_aside:
                if os.path.lexists(file):
                    _aside(file).unlink(missing_ok=True)
                elif os.path.lexists(_aside(file)):
                    _aside(file).rename(file)
            if self._private is None:
                own_results = [] if self._simulator.bb_output_file else self.result_files()
                for file in (self.input_file, *own_results):
                    file.unlink(missing_ok=True)
            elif os.path.lexists(self._private):
                shutil.rmtree(self._private)
        except OSError as error:
            _log.warning("cannot remove %s (%s); going on", self._private or self.input_file, error)
