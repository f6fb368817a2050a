"""One run of a program: no shell, its own session, output captured in bounded memory."""

import contextlib
import errno
import math
import os
import selectors
import shlex
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from nomadpy.core.alarm import Alarm
from nomadpy.core.evaluation import Failure
from nomadpy.simulator.watchdog import Watchdog

MEGABYTE = 2**20
_KEPT_BYTES = 4000
_POLL_SECONDS = 0.1
# poll needs no descriptor of its own. macOS may lack it, and has kqueue; select, the last resort,
# cannot watch descriptors past 1023.
_Selector = getattr(selectors, "PollSelector", selectors.DefaultSelector)
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP, signal.SIGKILL)


class CallError(Exception):
    """A call failed, for a reason that concerns this point alone."""

    def __init__(self, failure: Failure, reason: str, details: str = "") -> None:
        super().__init__(reason)
        self.failure = failure
        self.details = details


class ExitStatusError(CallError):
    """The program ended by itself, so what it printed is complete."""


@dataclass(frozen=True)
class Launch:
    """How to start a program. `stdin` is a file, or a constant of subprocess."""

    arguments: Sequence[str]
    folder: Path
    environment: dict[str, str]
    stdin: IO[bytes] | int
    exit_codes: Sequence[int] = (0,)  # that mean success
    stderr: IO[bytes] | None = None  # gets a copy of all of it


class Process:
    def __init__(self, launch: Launch, watchdog: Watchdog, alarm: Alarm) -> None:
        self._mark = watchdog.new_mark()
        launch = replace(launch, environment=launch.environment | self._mark)
        self._printed_bytes = 0
        self._is_cut_short = False
        self._is_reaped = False
        self._arguments = launch.arguments
        self._exit_codes, self._stderr_copy = launch.exit_codes, launch.stderr
        self._watchdog = watchdog
        self._alarm = alarm
        try:
            self._child = _spawn(launch, launch.arguments)
        except OSError as error:
            reason = _why_it_cannot_start(launch.arguments[0], error)
            raise CallError(
                Failure.CRASH, reason, f"command: {shlex.join(launch.arguments)}"
            ) from None
        watchdog.watch(self._child.pid, alive=True)
        assert self._child.stdout and self._child.stderr
        self._stdout, self._stderr = self._child.stdout.fileno(), self._child.stderr.fileno()
        self._tails = {self._stdout: b"", self._stderr: b""}
        self._open = set(self._tails)
        self._pipes = _Selector()
        for pipe in self._open:
            self._pipes.register(pipe, selectors.EVENT_READ)

    def send(self, line: str) -> None:
        assert self._child.stdin
        with contextlib.suppress(BrokenPipeError):  # reading will find that it has ended
            self._child.stdin.write(f"{line}\n".encode())
            self._child.stdin.flush()

    def output(
        self, timeout: float | None, check: Callable[[], None] = lambda: None
    ) -> Iterator[bytes]:
        """Chunks of stdout until the program ends. Raises CallError unless it ends well.

        The limits on time and size count from now. `check` is called often, and may raise.
        """
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        self._printed_bytes, self._is_cut_short = 0, True
        while True:
            self._alarm.check()
            check()
            ended = self._has_ended()
            left = deadline - time.monotonic()
            if left <= 0 and not ended:
                raise CallError(Failure.TIMEOUT, f"no answer within BB_TIMEOUT {timeout:g} s")
            if not self._open and not ended:
                ended = self._ends_within(min(left, _POLL_SECONDS))
            chunk = self.read(0 if ended else min(left, _POLL_SECONDS)) if self._open else None
            if self._printed_bytes > (most := self._watchdog.most_output) * MEGABYTE:
                raise CallError(
                    Failure.BAD_OUTPUT,
                    f"it printed more than {most:g} MB, and may be waiting for input; "
                    "if that much is right, raise BB_MAX_OUTPUT_SIZE",
                )
            if chunk:
                yield chunk
            # A background child may hold the pipes open long after the program has ended.
            if ended and (chunk is None or left <= 0):
                self._is_cut_short = False
                return self._check_status()

    def read(self, seconds: float) -> bytes | None:
        """What stdout has now, or None if neither pipe stirred."""
        ready, chunk = [key.fd for key, _ in self._pipes.select(seconds)], b""
        for pipe in ready:
            if not (data := os.read(pipe, 2**16)):
                self._pipes.unregister(pipe)
                self._open.discard(pipe)
            self._printed_bytes += len(data)
            self._tails[pipe] = (self._tails[pipe] + data)[-_KEPT_BYTES:]
            chunk = data if pipe == self._stdout else chunk
            if self._stderr_copy and pipe == self._stderr:
                self._stderr_copy.write(data)
        return chunk if ready else None

    def close(self, seconds_to_finish: float = 0.0) -> None:
        """Unless the program has ended by itself, end it with all that it started."""
        with contextlib.suppress(OSError), self._child.stdin or contextlib.nullcontext():
            pass
        if not self._ends_within(seconds_to_finish) or self._is_cut_short:
            self._watchdog.end(self._child.pid, self._mark)
        with contextlib.suppress(OSError), self._child:
            self._child.kill()
        self._pipes.close()
        self._has_ended()

    def describe(self) -> str:
        """All that a user needs to reproduce and understand a failed call."""
        return (
            f"command: {shlex.join(self._arguments)}\n"
            f"exit status: {self._child.returncode}\n"
            f"stdout:{_quoted(self._tails[self._stdout])}\n"
            f"stderr:{_quoted(self._tails[self._stderr])}"
        )

    def _has_ended(self) -> bool:
        if not self._is_reaped and self._child.poll() is not None:
            self._is_reaped = True  # from now on its id may go to another process
            self._watchdog.watch(self._child.pid, alive=False)
        return self._is_reaped

    def _ends_within(self, seconds: float) -> bool:
        # Popen.wait sleeps 0.5 ms at the least, which is much of the cost of a fast call.
        return _comes_true(self._has_ended, seconds)

    def _check_status(self) -> None:
        status = self._child.returncode
        if -status in _STOP_SIGNALS or status - 128 in _STOP_SIGNALS:
            # A scheduler signals the whole job. If our turn is coming, the point is not to blame.
            _comes_true(lambda: self._alarm.stop is not None, 0.3)
            self._alarm.check()
        if status >= 0 and status not in self._exit_codes:
            unlisted = ", which BB_EXIT_CODES does not list" * (status == 0)
            raise ExitStatusError(Failure.CRASH, f"exit status {status}{unlisted}")
        if status < 0:
            raise CallError(
                Failure.CRASH, f"killed by signal {-status} ({signal.strsignal(-status)})"
            )


def _comes_true(condition: Callable[[], bool], seconds: float) -> bool:
    deadline, pause = time.monotonic() + seconds, 2e-5
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(pause := min(1.5 * pause, 0.02))
    return met


def _spawn(launch: Launch, arguments: Sequence[str]) -> "subprocess.Popen[bytes]":
    try:
        return subprocess.Popen(
            arguments,
            cwd=launch.folder,
            env=launch.environment,
            stdin=launch.stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
        )
    except OSError as error:
        if error.errno != errno.ENOEXEC:
            raise
        # A script with no #! line, which a shell would have run itself.
        return _spawn(launch, ["/bin/sh", *arguments])


def _why_it_cannot_start(program: str, error: OSError) -> str:
    if isinstance(error, FileNotFoundError) and (found := shutil.which(program)):
        with open(found, "rb") as script:
            first_line = script.readline(200)
        if first_line.endswith(b"\r\n"):
            return f"{program} has Windows line ends; convert it with dos2unix"
        if first_line.startswith(b"#!"):
            interpreter = first_line[2:].decode(errors="replace").strip()
            return f"{interpreter}, which runs {program}, was not found; mend its first line"
    return f"{program} cannot be started ({error.strerror})"


def _quoted(data: bytes) -> str:
    lines = data.decode(errors="replace").splitlines()
    return "".join(f"\n  | {line}" for line in lines) or " (empty)"
