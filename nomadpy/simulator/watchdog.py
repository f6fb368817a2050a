"""Seeing to it that no process outlives the run, even if nomadpy is killed outright."""

import contextlib
import itertools
import math
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

# The pipe ends when nomadpy does, however that happens. Python is started only if there is work
# for it; run_path keeps our modules from hiding the standard library's.
_SCRIPT = """
trap '' HUP INT TERM USR1
sessions=$(cat)
case $sessions in
  *done) ;;
  *) printf '%s\\n' "$sessions" | "$2" -c \\
       'import runpy, sys; runpy.run_path(sys.argv.pop(1), run_name="__main__")' "$3" "$4" $$ ;;
esac
rm -rf -- "$1"
"""


class Watchdog:
    """Knows the programs of one run. A tiny process that outlives us is told of them too.

    Each program leads a session, and has a variable in its environment that descendants inherit.
    Its name is this run's alone, so the mark survives a simulator that is itself a nomadpy run.
    """

    def __init__(self, scratch: Path, most_output: float) -> None:
        self.most_output = most_output  # the megabytes that a program may print for one answer
        self._variable = f"NOMADPY_RUN_{os.urandom(8).hex().upper()}"
        self._serials = itertools.count()
        self._sessions: dict[int, float] = {}
        self._lock = threading.Lock()
        sweeper = Path(__file__).absolute().with_name("descendants.py")
        arguments = [str(scratch.absolute()), sys.executable, str(sweeper), self._variable]
        self._process = subprocess.Popen(
            ["/bin/sh", "-c", _SCRIPT, "nomadpy-watchdog", *arguments],
            bufsize=0,
            cwd="/",
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(os.path.isabs, sys.path))},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def new_mark(self) -> dict[str, str]:
        """To add to the environment of one program."""
        return {self._variable: str(next(self._serials))}

    def watch(self, session: int, alive: bool) -> None:
        with self._lock:
            self._sessions[session] = math.inf if alive else time.time()
            self._tell(f"{session} {self._sessions[session]}")

    def end(self, session: int, mark: dict[str, str]) -> None:
        """End one program and its descendants."""
        self._end(mark[self._variable], {session: self._sessions[session]})

    def close(self) -> None:
        """End what the calls left behind. Until now, later calls may have had a use for it."""
        with self._process:
            with self._lock:
                sessions = dict(self._sessions)
            if sessions:
                self._end(None, sessions)
            self._tell("done")

    def _end(self, value: str | None, sessions: dict[int, float]) -> None:
        from nomadpy.simulator.descendants import Family

        Family(self._variable, value, sessions, self._process.pid).end()

    def _tell(self, line: str) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError):
            self._process.stdin.write(f"{line}\n".encode())
