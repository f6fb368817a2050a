"""Find and end all that descends from the programs which we started, and nothing else.

The watchdog runs this file by itself, so it imports nothing of nomadpy.
"""

import contextlib
import math
import os
import signal
import sys
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import psutil

_SECONDS_TO_OBEY_SIGTERM = 1.0
_SECONDS_TO_DIE = 2.0  # after SIGKILL; a process that waits for a dead disk may take for ever
_CLOCK_SLACK = 1.0  # Linux gives starting times that may be off by this many seconds


@dataclass(frozen=True)
class Family:
    """What proves that a process is ours. Its children and its session then are ours too."""

    variable: str  # in the environment that we gave; no other run uses this name
    value: str | None  # that of one program, or None for all of them
    sessions: dict[int, float]  # when the leader of each was seen to end; inf if it was not
    elder: int  # a live process that is older than all of them

    def end(self) -> None:
        """SIGTERM, and SIGKILL for those that are left a second later."""
        members = self._members(set())
        _send(members, signal.SIGTERM, _SECONDS_TO_OBEY_SIGTERM)
        deadline = time.monotonic() + _SECONDS_TO_DIE
        # They may start others until the last moment.
        while members and (members := self._members(members)):
            _send(members, signal.SIGKILL, deadline - time.monotonic())
            if time.monotonic() > deadline:
                break

    def _members(self, known: set[psutil.Process]) -> set[psutil.Process]:
        since = 0.0
        with contextlib.suppress(psutil.Error):
            since = psutil.Process(self.elder).create_time() - _CLOCK_SLACK
        proven, sessions, pids = [], set(), set(psutil.pids())
        followers: dict[int, list[psutil.Process]] = defaultdict(list)
        for pid in pids - {os.getpid(), self.elder}:
            with contextlib.suppress(psutil.Error, OSError):
                process = psutil.Process(pid)
                if process.create_time() < since:
                    continue
                session = os.getsid(pid)
                followers[session].append(process)
                followers[process.ppid()].append(process)
                if self._is_in_session(process, session, pids):
                    sessions.add(session)
                elif process in known or self._is_marked(process):
                    proven.append(process)
        proven += [process for session in sessions for process in followers[session]]
        members: set[psutil.Process] = set()
        while proven:
            if (process := proven.pop()) not in members:
                members.add(process)
                proven += followers.pop(process.pid, [])
        return set(filter(_is_alive, members))

    def _is_in_session(self, process: psutil.Process, session: int, pids: set[int]) -> bool:
        """An id is used again only after its session is empty: an old member rules that out."""
        ended = self.sessions.get(session)
        if ended is None or (ended < math.inf and session in pids):
            return False
        return process.create_time() <= ended + _CLOCK_SLACK

    def _is_marked(self, process: psutil.Process) -> bool:
        value = process.environ().get(self.variable)
        return value is not None and self.value in (None, value)


def _is_alive(process: psutil.Process) -> bool:
    try:
        is_dead = process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
        return process.is_running() and not is_dead
    except psutil.Error:
        return False


def _send(processes: Iterable[psutil.Process], number: int, seconds_to_wait: float) -> None:
    reached = []
    # Parents first, or a script would go on to its next line when its child ends.
    for process in sorted(processes, key=lambda each: (each.create_time(), each.pid)):
        with contextlib.suppress(psutil.Error):
            process.send_signal(number)  # psutil checks that the id has not been used again
            reached.append(process)
    deadline = time.monotonic() + seconds_to_wait
    while any(map(_is_alive, reached)) and time.monotonic() < deadline:
        time.sleep(0.01)


if __name__ == "__main__":
    rows = map(str.split, sys.stdin)
    ends = {int(row[0]): float(row[1]) for row in rows if len(row) == 2}
    Family(sys.argv[1], None, ends, int(sys.argv[2])).end()
