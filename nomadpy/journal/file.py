"""The journal file: locked, appended to, and never left with half a record in the way."""

import contextlib
import fcntl
import itertools
import logging
import os
import shlex
import shutil
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import Stop
from nomadpy.core.record import CallRecord
from nomadpy.journal import format as journal_format
from nomadpy.journal.format import FIRST_LINE, MAGIC, Contents, Fields, call_fields, encode
from nomadpy.text.errors import ParameterError, RunError
from nomadpy.text.files import writing

_log = logging.getLogger("nomadpy")
_SYNC_SECONDS = 1.0


class JournalFile:
    """Opening takes the lock, which the system drops when the process ends, however it ends."""

    def __init__(self, path: Path, wait: bool = False) -> None:
        self.path = path
        with writing(path):
            self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o666)
        self._sync: threading.Timer | None = None
        self._writing = threading.Lock()
        try:
            self._lock(wait)
            # Through the same descriptor: on NFS, closing another one would drop the lock.
            with open(self._descriptor, "rb", closefd=False) as file:
                self.contents = journal_format.read(file, str(path))
        except BaseException:
            os.close(self._descriptor)
            raise

    def continue_writing(self) -> None:
        """Cut off half a record at the end; a whole one gets its newline."""
        with writing(self.path):
            os.ftruncate(self._descriptor, self.contents.intact_bytes)
        if not self.contents.intact_bytes:
            self._write(FIRST_LINE)
        elif self.contents.lacks_newline:
            self._write(b"\n")

    def start_over(self) -> None:
        """Empty the journal, once whatever it holds is safe under another name."""
        if self.contents.is_torn or not self.contents.is_blank:
            aside = self._copy_aside()
            name = f'"{aside}"' if any(mark in str(aside) for mark in " #()'") else aside
            _log.warning(
                "starting afresh; the earlier run with %d evaluations is kept in %s. To "
                "continue it instead, run with: --resume --set %s",
                len(self.contents.calls),
                aside,
                shlex.quote(f"JOURNAL_FILE {name}"),
            )
        self.contents = Contents()
        self.continue_writing()

    def append(self, kind: str, *records: Fields) -> None:
        self.append_together(*((kind, fields) for fields in records))

    def append_together(self, *records: tuple[str, Fields]) -> None:
        """Hand the records to the system now, and to the disk within a second."""
        with self._writing:
            self._write(b"".join(encode(kind, fields) for kind, fields in records))
            if self._sync is None:
                self._sync = timer = threading.Timer(_SYNC_SECONDS, self._sync_now)
                timer.daemon = True
                timer.start()

    def close(self) -> None:
        if timer := self._sync:
            timer.cancel()
            timer.join()
        self._sync_now()
        os.close(self._descriptor)

    def _copy_aside(self) -> Path:
        """A copy, not a new name: the lock is on the file, and others may be waiting for it."""
        aside = free_name(self.path)
        with writing(aside), open(self._descriptor, "rb", closefd=False) as file:
            copy = aside.open("xb")
            try:
                with copy:
                    file.seek(0)
                    shutil.copyfileobj(file, copy)
                    copy.flush()
                    os.fsync(copy.fileno())
            except BaseException:
                aside.unlink()
                raise
        return aside

    def _write(self, data: bytes) -> None:
        size = os.lseek(self._descriptor, 0, os.SEEK_END)
        try:
            while data:
                data = data[os.write(self._descriptor, data) :]
        except OSError as error:
            with contextlib.suppress(OSError):
                os.ftruncate(self._descriptor, size)
            raise RunError(
                f"cannot write {self.path} ({error.strerror}); what it holds is intact. "
                "Make room, then run again with --resume"
            ) from None

    def _sync_now(self) -> None:
        self._sync = None
        with contextlib.suppress(OSError):
            os.fsync(self._descriptor)

    def _lock(self, wait: bool) -> None:
        try:
            for _ in range(0 if wait else 5):  # `nomadpy status` may be trying the lock just now
                with contextlib.suppress(BlockingIOError):
                    return fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                time.sleep(0.05)
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            raise RunError(
                f"another run is writing {self.path}; wait for it, or change SEED or JOURNAL_FILE"
            ) from None
        except OSError as error:
            _log.warning(
                "cannot lock %s (%s); start no second run on it", self.path, error.strerror
            )


def is_being_written(path: Path) -> bool:
    with path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


def free_name(path: Path) -> Path:
    """The first of PATH.1, PATH.2, ... that is not taken."""
    names = (Path(f"{path}.{number}").absolute() for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def refuse_to_overwrite(path: Path | None, option: str) -> None:
    """Raises ParameterError if the file is a journal, of whatever run."""
    with contextlib.suppress(OSError):
        if path and path.is_file():
            with path.open("rb") as file:
                if file.read(len(MAGIC)) == MAGIC:
                    raise ParameterError(
                        f"{option} would overwrite the journal {path}; choose another name"
                    )


class Journal(Listener):
    """Must be the first listener: a call is recorded before anything else can go wrong."""

    def __init__(self, file: JournalFile) -> None:
        self._file = file

    def completed(self, call: CallRecord) -> None:
        self._file.append("call", call_fields(call))

    def examined(self, failed: Sequence[CallRecord], are_real: bool) -> None:
        tags = [call.tag for call in failed]
        self._file.append("confirm" if are_real else "retract", {"tags": tags})

    def waiting(self, text: str) -> None:
        self._file.append("wait", {"for": text})

    def diverged(self, progress: Progress) -> None:
        self._file.append("afresh", {})

    def finished(self, progress: Progress, stop: Stop) -> None:
        self._file.append("stop", {"status": stop.status, "code": stop.code, "reason": stop.text})
