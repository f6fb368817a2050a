"""Who may write a journal: the holder of both its flock and its lock file.

The system drops a flock when its process ends, but on a shared file system flock may be missing,
or succeed on each node separately. The lock file is filelock's lease, which needs nothing but an
exclusive create. Its holder touches it, and others time its silence on their own clocks.
"""

import contextlib
import fcntl
import logging
import os
import random
import socket
import time
from collections.abc import Callable
from pathlib import Path

from nomadpy.text.errors import RunError
from nomadpy.text.files import writing

_log = logging.getLogger("nomadpy")
LEASE_SECONDS = 30.0  # of silence, before a takeover; every release must use the same value
HEARTBEAT_SECONDS = 1.0
_SILENT_BEATS = 3  # a holder that misses this many may be dead; some file systems stamp by 2 s
_TRIES = 5  # at what another process may disturb for a moment
_PAUSE_SECONDS = 0.05
_LONGEST_PAUSE_SECONDS = 0.5  # so that a crowd of waiters leaves the holder time to work


class LockLostError(RunError):
    """The journal, and so every other file of the run, may belong to another run."""


def take_flock(descriptor: int, path: Path, wait: bool) -> None:
    """Does nothing on a file system without flock."""
    try:
        for _ in range(0 if wait else _TRIES):  # `nomadpy status` may be trying the lock just now
            with contextlib.suppress(BlockingIOError):
                return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            time.sleep(_PAUSE_SECONDS)
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        raise _in_use(path) from None
    except OSError:
        pass


def is_being_written(path: Path) -> bool:
    """Writes nothing, so it works in a read-only folder."""
    with path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        except OSError:
            pass
    lock_file = _lock_file(path)
    return _touched(lock_file) is not None and LockFile(path).has_live_holder()


class LockFile:
    def __init__(self, journal: Path) -> None:
        from filelock import SoftFileLease  # not at the top: most commands have no use for it

        self._journal = journal
        self._path = _lock_file(journal)
        self._lease = SoftFileLease(
            self._path,
            lease_duration=LEASE_SECONDS,
            heartbeat_interval=HEARTBEAT_SECONDS,
            thread_local=False,
        )
        self._verified = 0.0
        self._is_lost = False
        self.was_taken_over = False  # from a holder that may yet wake up

    def acquire(self, wait: bool, check_cancelled: Callable[[], None]) -> None:
        """Without `wait`, a holder is waited for only until it shows that it is alive."""
        seen, since, pause = self._holder(), time.monotonic(), _PAUSE_SECONDS
        is_announced = False
        while not self._try():
            check_cancelled()
            holder, silence = self._holder(), time.monotonic() - since
            if holder != seen or holder == (None, None):
                if not wait and holder[0] and holder[0] == seen[0]:
                    raise _in_use(self._journal)
                seen, since = holder, time.monotonic()
                if holder[1] is not None:  # else filelock may just have removed an expired file
                    self.was_taken_over = False
            # Looked at again, since a holder that has just ended well has let the next one in.
            elif self._is_abandoned(silence) and self._holder() == seen:
                self.was_taken_over = True
                with writing(self._path):
                    self._lease.force_break()
            elif silence > _SILENT_BEATS * HEARTBEAT_SECONDS:
                if not is_announced:
                    self._announce_wait()
                self.was_taken_over = is_announced = True
            time.sleep(pause * random.SystemRandom().random())
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def check(self, at_once: bool = False) -> None:
        """Raises LockLostError. A takeover takes many heartbeats, so one look for each will do."""
        now = time.time()  # the monotonic clock stands still while a machine sleeps
        if not self._is_lost and (at_once or abs(now - self._verified) > HEARTBEAT_SECONDS):
            self._is_lost, self._verified = not self._is_ours(), now
        if self._is_lost:
            raise LockLostError(
                f"lost the lock {self._path}: it was removed, or taken over while this process "
                f"stood still. Nothing more is written to {self._journal}; see 'nomadpy status', "
                "then run again with --resume, or tell again"
            )

    def release(self) -> None:
        with contextlib.suppress(OSError):  # one that is left behind expires
            self._lease.release()

    def has_live_holder(self) -> bool:
        import psutil

        if (pid := self._local_pid()) and (not psutil.pid_exists(pid) or _is_zombie(pid)):
            return False
        if (touched := _touched(self._path)) is None:
            return False
        if abs(time.time() - touched) < LEASE_SECONDS:
            return True
        # The holder is dead, or else the clocks differ.
        deadline = time.monotonic() + _SILENT_BEATS * HEARTBEAT_SECONDS
        while (latest := _touched(self._path)) == touched and time.monotonic() < deadline:
            time.sleep(_PAUSE_SECONDS)
        return latest not in (touched, None)

    def _try(self) -> bool:
        from filelock import Timeout

        with writing(self._path), contextlib.suppress(Timeout):
            self._lease.acquire(blocking=False)
        return self._lease.is_locked

    def _is_ours(self) -> bool:
        for _ in range(_TRIES):  # a contender may move the file aside, and put it back
            if self._lease.compromise:
                break
            if (owner := self._lease.owner) and owner.token == self._lease.token:
                return True
            time.sleep(_PAUSE_SECONDS)
        return False

    def _holder(self) -> tuple[str | None, float | None]:
        """Its token, and its last heartbeat."""
        owner = self._lease.owner
        return owner.token if owner else None, _touched(self._path)

    def _is_abandoned(self, silence: float) -> bool:
        """Cases that filelock leaves: a crash left the file empty, or the holder is not reaped."""
        if pid := self._local_pid():
            return _is_zombie(pid)
        return silence > LEASE_SECONDS and self._lease.owner is None

    def _local_pid(self) -> int | None:
        owner = self._lease.owner
        # After the "?", filelock names a container's namespace.
        is_local = owner and owner.hostname.partition("?")[0] == socket.gethostname()
        return owner.pid if owner and is_local else None

    def _announce_wait(self) -> None:
        owner = self._lease.owner
        _log.warning(
            "%s is locked by %s, which gives no sign of life; taking over after %g s of silence",
            self._journal,
            f"process {owner.pid} on {owner.hostname.partition('?')[0]}" if owner else "a process",
            LEASE_SECONDS,
        )


def _lock_file(journal: Path) -> Path:
    return Path(f"{os.path.realpath(journal)}.lock")


def _touched(lock_file: Path) -> float | None:
    try:
        with lock_file.open("rb") as file:  # NFS answers a bare stat from its cache
            return os.fstat(file.fileno()).st_mtime
    except FileNotFoundError:
        return None
    except OSError:  # another user's, perhaps
        with contextlib.suppress(OSError):
            return lock_file.lstat().st_mtime
        return None


def _is_zombie(pid: int) -> bool:
    import psutil

    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _in_use(journal: Path) -> RunError:
    return RunError(
        f"another run is writing {journal}; wait for it, or change SEED or JOURNAL_FILE"
    )
