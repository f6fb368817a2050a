"""Calls work without what only Linux is sure to have."""

import subprocess
import sys

import pytest
from support import BOWL, ENVIRONMENT, is_alive

WITHOUT = """
import os, resource, select, sys
for name in sys.argv[2:]:
    vars(select).pop(name, None)
for name in ("sched_getaffinity", "pidfd_open", "waitid", "pipe2", "fdatasync"):
    vars(os).pop(name, None)
sys.modules.pop("selectors", None)
taken = int(sys.argv[1])
resource.setrlimit(resource.RLIMIT_NOFILE, (taken + 50, taken + 50))
for _ in range(taken):
    os.open(os.devnull, os.O_RDONLY)
from nomadpy.cli.main import main
main(["p.txt"])
"""
HANG = '[ "$NOMADPY_TAG" != 3 ] || { sleep 600 & echo $! > hung; wait; }\n'


# epoll stands in for kqueue. The limit on descriptors shows whether calls leak them.
@pytest.mark.parametrize(("missing", "taken"), [("poll", 1030), ("poll epoll kqueue devpoll", 0)])
@pytest.mark.slow
def test_a_run_without_poll(folder, missing, taken):
    folder.problem("MAX_BB_EVAL 60\nNB_THREADS_PARALLEL_EVAL 2\nBB_TIMEOUT 2", HANG + BOWL)
    command = [sys.executable, "-c", WITHOUT, str(taken), *missing.split()]
    subprocess.run(command, cwd=folder.path, env=ENVIRONMENT, check=True, timeout=120)
    report = folder.report()
    assert (report["evaluations"], list(report["failures"])) == (60, ["timeout"])
    assert report["f"] < 1e-3 and not is_alive(folder.lines("hung")[0])
