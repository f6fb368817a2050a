"""One run of a program: no shell, its own process group, output captured in bounded memory."""

import contextlib
import errno
import os
import selectors
import shlex
import signal
import subprocess
import tempfile
from collections.abc import Sequence
from typing import IO

_KEPT_BYTES = 4000
_POLL_SECONDS = 0.1


class Process:
    """`stdout` is a file that holds all that was printed; of stderr only the end is kept."""

    def __init__(self, arguments: Sequence[str]) -> None:
        self.arguments = arguments
        self.stdout: IO[bytes] = tempfile.SpooledTemporaryFile(2**20)  # noqa: SIM115
        self._stderr = b""
        self._child = _spawn(arguments)

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, *_: object) -> None:
        if self._child.returncode is None:
            self.kill()
        with self._child, self.stdout:
            pass

    def wait(self) -> int:
        """The exit status, or minus the signal that ended it."""
        assert self._child.stdout and self._child.stderr
        with selectors.PollSelector() as selector:
            selector.register(self._child.stdout, selectors.EVENT_READ, self.stdout.write)
            selector.register(self._child.stderr, selectors.EVENT_READ, self._keep_stderr)
            while selector.get_map():
                ended = self._child.poll() is not None
                ready = selector.select(0 if ended else _POLL_SECONDS)
                # A background child may hold the pipes open long after the program has ended.
                if ended and not ready:
                    break
                for key, _ in ready:
                    if data := os.read(key.fd, 2**16):
                        key.data(data)
                    else:
                        selector.unregister(key.fileobj)
        self.stdout.seek(0)
        return self._child.wait()

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._child.pid, signal.SIGKILL)

    def describe(self) -> str:
        """All that a user needs to reproduce and understand a failed call."""
        size = self.stdout.seek(0, os.SEEK_END)
        self.stdout.seek(max(0, size - _KEPT_BYTES))
        return (
            f"command: {shlex.join(self.arguments)}\n"
            f"exit status: {self._child.returncode}\n"
            f"stdout:{_quoted(self.stdout.read())}\n"
            f"stderr:{_quoted(self._stderr)}"
        )

    def _keep_stderr(self, data: bytes) -> None:
        self._stderr = (self._stderr + data)[-_KEPT_BYTES:]


def why_it_ended(status: int) -> str:
    if status > 0:
        return f"exit status {status}"
    return f"killed by signal {-status} ({signal.strsignal(-status)})"


def _spawn(arguments: Sequence[str]) -> "subprocess.Popen[bytes]":
    try:
        return subprocess.Popen(
            arguments,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
    except OSError as error:
        if error.errno != errno.ENOEXEC:
            raise
        # A script with no #! line, which a shell would have run itself.
        return _spawn(["/bin/sh", *arguments])


def _quoted(data: bytes) -> str:
    lines = data.decode(errors="replace").splitlines()
    return "".join(f"\n  | {line}" for line in lines) or " (empty)"
