"""The journal file: locked, appended to, and never left with half a record in the way."""

import contextlib
import fcntl
import itertools
import logging
import os
import shutil
import threading
import time
from pathlib import Path

from nomadpy.core.errors import RunError
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import Stop
from nomadpy.core.record import CallRecord
from nomadpy.output import journal_format
from nomadpy.output.files import writing
from nomadpy.output.journal_format import FIRST_LINE, Contents, Fields, call_fields, encode

_log = logging.getLogger("nomadpy")
_SYNC_SECONDS = 1.0


class JournalFile:
    """Opening takes the lock, which the system drops when the process ends, however it ends."""

    def __init__(self, path: Path, wait: bool = False) -> None:
        self.path = path
        with writing(path):
            self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_APPEND, 0o666)
        self._sync: threading.Timer | None = None
        try:
            self._lock(wait)
            # Through the same descriptor: on NFS, closing another one would drop the lock.
            with open(self._descriptor, "rb", closefd=False) as file:
                self.contents = journal_format.read(file, str(path))
        except BaseException:
            os.close(self._descriptor)
            raise

    def continue_writing(self) -> None:
        """Cut off a torn last record."""
        with writing(self.path):
            os.ftruncate(self._descriptor, self.contents.intact_bytes)
        if not self.contents.intact_bytes:
            self._write(FIRST_LINE)

    def start_over(self) -> None:
        """Empty the journal. An unfinished run is first set aside under another name."""
        if (self.contents.calls or self.contents.asks) and not self.contents.is_finished:
            names = (Path(f"{self.path}.{number}") for number in itertools.count(1))
            aside = next(name for name in names if not name.exists())
            with (
                writing(aside),
                open(self._descriptor, "rb", closefd=False) as file,
                aside.open("xb") as copy,
            ):
                file.seek(0)
                shutil.copyfileobj(file, copy)
                copy.flush()
                os.fsync(copy.fileno())
            _log.warning(
                "starting afresh; the unfinished run with %d evaluations is kept in %s. To "
                'continue it instead, run with: --resume --set "JOURNAL_FILE %s"',
                len(self.contents.calls),
                aside,
                aside,
            )
        self.contents = Contents()
        self.continue_writing()

    def append(self, kind: str, *records: Fields) -> None:
        """Hand the records to the system now, and to the disk within a second."""
        self._write(b"".join(encode(kind, fields) for fields in records))
        if self._sync is None:
            self._sync = threading.Timer(_SYNC_SECONDS, self._sync_now)
            self._sync.daemon = True
            self._sync.start()

    def close(self) -> None:
        if timer := self._sync:
            timer.cancel()
            timer.join()
        self._sync_now()
        os.close(self._descriptor)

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


class Journal(Listener):
    """Must be the first listener: a call is recorded before anything else can go wrong."""

    def __init__(self, file: JournalFile) -> None:
        self._file = file

    def completed(self, call: CallRecord) -> None:
        self._file.append("call", call_fields(call))

    def diverged(self, progress: Progress) -> None:
        self._file.append("afresh", {})

    def finished(self, progress: Progress, stop: Stop) -> None:
        if progress.retracted:
            self._file.append("retract", {"tags": [each.tag for each in progress.retracted]})
        self._file.append("stop", {"status": stop.status, "code": stop.code, "reason": stop.text})
