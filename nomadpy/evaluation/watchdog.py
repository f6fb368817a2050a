"""Cleaning up after a nomadpy that was killed outright."""

import contextlib
import subprocess
import threading
from pathlib import Path

# Each line lists the live process groups. The pipe ends when nomadpy does, however that happens.
_SCRIPT = """
while read -r line; do groups=$line; done
for group in $groups; do kill -s KILL -- "-$group"; done
rm -rf -- "$1"
"""


class Watchdog:
    """A tiny process that outlives us, to end the simulators and remove their input files."""

    def __init__(self, scratch: Path) -> None:
        self._groups: set[int] = set()
        self._lock = threading.Lock()
        self._process = subprocess.Popen(
            ["/bin/sh", "-c", _SCRIPT, "nomadpy-watchdog", str(scratch)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def watch(self, group: int, alive: bool) -> None:
        assert self._process.stdin
        with self._lock, contextlib.suppress(OSError, ValueError):
            (self._groups.add if alive else self._groups.discard)(group)
            self._process.stdin.write(f"{' '.join(map(str, self._groups))}\n".encode())

    def close(self) -> None:
        with self._process:
            pass
