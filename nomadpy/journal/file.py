"""The journal file: locked, appended to, and never left with half a record in the way."""

import contextlib
import errno
import itertools
import logging
import os
import shlex
import shutil
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.progress import Listener, Progress
from nomadpy.core.protocol import Stop
from nomadpy.core.record import CallRecord
from nomadpy.journal import format as journal_format
from nomadpy.journal.format import FIRST_LINE, MAGIC, Contents, Fields, call_fields, encode
from nomadpy.journal.lock import LockFile, take_flock
from nomadpy.text.errors import ParameterError, RunError
from nomadpy.text.files import writing

_log = logging.getLogger("nomadpy")
_SYNC_SECONDS = 1.0
_OPEN_FLAGS = os.O_RDWR | os.O_CREAT | os.O_APPEND
# How systems say that a folder cannot be opened for a sync, or that they do not sync folders.
_NO_FOLDER_SYNC = {
    *(errno.EACCES, errno.EPERM, errno.EBADF),
    *(errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP),
}


class JournalFile:
    """Opening takes the locks. `check_cancelled` may raise, to end a wait for the lock file."""

    def __init__(
        self, path: Path, wait: bool = False, check_cancelled: Callable[[], None] = lambda: None
    ) -> None:
        self.path = path
        self._target = Path(os.path.realpath(path))
        self._sync: threading.Timer | None = None
        self._sync_error: OSError | None = None
        self._is_new = False  # whether its name has yet to reach the disk
        self._writing, self._syncing = threading.Lock(), threading.Lock()
        self._is_closed = False
        while True:
            with contextlib.ExitStack() as self._held:
                if self._open_locked(wait, check_cancelled):
                    # Through the same descriptor: on NFS, closing another one would drop flock.
                    with open(self._descriptor, "rb", closefd=False) as file:
                        file.seek(0)
                        self.contents = journal_format.read(file, str(path))
                    self._held = self._held.pop_all()
                    return

    def continue_writing(self) -> None:
        """Cut off half a record at the end; a whole one gets its newline."""
        self.lock.check(at_once=True)
        with writing(self.path):
            if os.fstat(self._descriptor).st_size != self.contents.intact_bytes:
                os.ftruncate(self._descriptor, self.contents.intact_bytes)
        if not self.contents.intact_bytes:
            self._is_new = True
            self._write(FIRST_LINE)
        elif self.contents.lacks_newline:
            self._write(b"\n")

    def start_over(self) -> None:
        """Empty the journal, once whatever it holds is safe under another name."""
        if self.contents.is_torn or not self.contents.is_blank:
            aside = self._copy_aside(self.path)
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
                self._sync = timer = threading.Timer(_SYNC_SECONDS, self._sync_when_due)
                timer.daemon = True
                timer.start()
            self._report_failed_sync()

    def close(self) -> None:
        """Raises RunError unless all that was appended is on the disk, and was ours to append."""
        with self._held:
            if timer := self._sync:
                timer.cancel()
            self._sync_now(is_last=True)
            self.lock.check(at_once=True)
            self._report_failed_sync()

    def _open_locked(self, wait: bool, check_cancelled: Callable[[], None]) -> bool:
        """False if the file was replaced while we waited."""
        self._descriptor = self._open(self.path, _OPEN_FLAGS)
        # First, so that a run which flock shows to be alive keeps its lock file, however silent.
        take_flock(self._descriptor, self.path, wait)
        self.lock = LockFile(self.path)
        self._held.callback(self.lock.release)
        self.lock.acquire(wait, check_cancelled)
        # Only on an open does NFS look for what other nodes have written meanwhile.
        if not _is_same_file(self._descriptor, self._open(self.path, _OPEN_FLAGS)):
            return False
        if self.lock.was_taken_over:
            self._replace_with_copy()
        return True

    def _open(self, path: Path, flags: int) -> int:
        with writing(path):
            descriptor = os.open(path, flags, 0o666)
        self._held.callback(_close, descriptor)
        return descriptor

    def _replace_with_copy(self) -> None:
        """Then not even a write that the last holder had already begun can reach the journal."""
        draft = self._copy_aside(self._target)
        descriptor = self._open(draft, _OPEN_FLAGS)
        take_flock(descriptor, draft, wait=False)
        with contextlib.suppress(OSError):  # not every file system has modes
            shutil.copymode(self._target, draft)
        try:
            draft.replace(self._target)
        except OSError:  # as for another user's file; the last holder still checks its lock
            with writing(draft):
                draft.unlink()
        else:
            self._descriptor, self._is_new = descriptor, True

    def _copy_aside(self, beside: Path) -> Path:
        """A copy, not a new name: flock is on the file, and others may be waiting for it."""
        aside = free_name(beside)
        with writing(aside), open(self._descriptor, "rb", closefd=False) as file:
            copy = aside.open("xb")
            try:
                with copy:
                    file.seek(0)
                    shutil.copyfileobj(file, copy)
                    copy.flush()
                    os.fsync(copy.fileno())
                _sync_folder(aside.parent)
            except BaseException:
                aside.unlink()
                raise
        return aside

    def _write(self, data: bytes) -> None:
        self.lock.check()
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

    def _sync_when_due(self) -> None:
        self._sync = None
        self._sync_now()

    def _sync_now(self, is_last: bool = False) -> None:
        """The error is kept: the system reports it only once, and may have dropped the data."""
        with self._syncing:
            if self._is_closed:
                return
            self._is_closed = is_last
            try:
                os.fsync(self._descriptor)
                if self._is_new:
                    self._is_new = False
                    _sync_folder(self._target.parent)
            except OSError as error:
                self._sync_error = error

    def _report_failed_sync(self) -> None:
        if error := self._sync_error:
            raise RunError(
                f"cannot write {self.path} ({error.strerror}); its last records may not be on the "
                "disk. Make room, then run again with --resume"
            )


def _sync_folder(folder: Path) -> None:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _NO_FOLDER_SYNC:
            raise


def _is_same_file(first: int, second: int) -> bool:
    try:
        return os.path.sameopenfile(first, second)
    except OSError as error:
        if error.errno != errno.ESTALE:  # NFS, of a file that another node has replaced
            raise
        return False


def _close(descriptor: int) -> None:
    with contextlib.suppress(OSError):  # the sync has reported whatever this could
        os.close(descriptor)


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

    def evaluated(self, evaluation: Evaluation, progress: Progress) -> None:
        self._file.lock.check()  # on behalf of the other files, which a replay writes too

    def waiting(self, text: str) -> None:
        self._file.append("wait", {"for": text})

    def diverged(self, progress: Progress) -> None:
        self._file.append("afresh", {})

    def finished(self, progress: Progress, stop: Stop) -> None:
        self._file.append("stop", journal_format.stop_fields(stop, progress.diagnostics))
