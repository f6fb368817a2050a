"""Helpers that drive nomadpy as a user does."""

import atexit
import functools
import json
import os
import select
import signal
import subprocess
import sys
import tempfile
import textwrap
import threading
import time
from pathlib import Path

import numpy as np
import yaml

import nomadpy
from nomadpy.parameters.load import load

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "nomadpy"]
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
ENVIRONMENT.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of a thousand starts compiles anew
TIMEOUT = 300

BOWL = """awk '{ printf "%.17g\\n", ($1 - 1)^2 + ($2 - 2)^2 }' "$1" """
CONSTRAINED_BOWL = """awk '{ printf "%.17g %.17g\\n", ($1-1)^2 + ($2-2)^2, $1 + $2 - 2.5 }' "$1" """
LOG_CALL = 'cat "$1" >> calls.log\n'
BASE = "DIMENSION 2\nX0 ( 0.1 0.1 )\nLOWER_BOUND * -5\nUPPER_BOUND * 5\nBB_EXE bb.sh\n"
NO_SEARCHES = {"QUAD_MODEL_SEARCH": False, "NM_SEARCH": False, "SPECULATIVE_SEARCH": False}


@functools.cache
def _server():
    command = [sys.executable, ROOT / "tests/forking_server.py"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    server = subprocess.Popen(command, env=ENVIRONMENT, **pipes)
    atexit.register(server.communicate)
    return server


def _forked(words, cwd):
    """As `subprocess.run`, for a command that needs no environment or streams of its own."""
    server = _server()
    with tempfile.NamedTemporaryFile("r") as out, tempfile.NamedTemporaryFile("r") as err:
        request = {"arguments": words, "cwd": str(cwd), "streams": [os.devnull, out.name, err.name]}
        server.stdin.write(json.dumps(request).encode() + b"\n")
        pid = int(server.stdout.readline())
        if not select.select([server.stdout], [], [], TIMEOUT)[0]:
            os.kill(pid, signal.SIGKILL)
        status = int(server.stdout.readline())
        return subprocess.CompletedProcess(words, status, out.read(), err.read())


class Folder:
    """A problem directory, which is also where the command starts."""

    def __init__(self, path):
        self.path = path

    def __truediv__(self, name):
        return self.path / name

    def write(self, name, text):
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"))
        return path

    def script(self, body, name="bb.sh"):
        (self.path / name).unlink(missing_ok=True)  # a killed run's last call may be starting it
        path = self.write(name, "#!/bin/sh\n" + textwrap.dedent(body).strip("\n") + "\n")
        path.chmod(0o755)
        return path

    def problem(self, extra="", blackbox=BOWL, base=BASE):
        self.script(blackbox)
        return self.write("p.txt", textwrap.dedent(base) + textwrap.dedent(extra))

    def cli(self, *arguments, status=0, **options):
        words = list(map(str, arguments))
        if options or threading.current_thread() is not threading.main_thread():
            options = {"cwd": self.path, "env": ENVIRONMENT, "timeout": TIMEOUT} | options
            done = subprocess.run([*COMMAND, *words], capture_output=True, text=True, **options)
        else:
            done = _forked(words, self.path)
        assert status in (None, done.returncode), done.stdout[-2000:] + done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def run(self, extra="", blackbox=BOWL, base=BASE, status=0):
        self.problem(extra, blackbox, base)
        return self.cli("run", "p.txt", status=status)

    def start(self, *arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        options = {"cwd": self.path, "env": ENVIRONMENT} | pipes | options
        return subprocess.Popen([*COMMAND, *arguments], **options)

    def load(self, text, name="p.txt"):
        return load(self.write(name, text), needs_program=False)

    def lines(self, name):
        path = self.path / name
        return path.read_text().splitlines() if path.exists() else []

    def report(self, name="p.0.report.yaml"):
        return yaml.safe_load((self.path / name).read_text())


def solve(function, x0, **keywords):
    return nomadpy.optimize({"DIMENSION": len(x0), "X0": list(x0)} | keywords, function)


def points_of(result):
    return np.array([call.x for call in result.history])


def sphere(x):
    return float(np.sum((x - 1) ** 2))


def rosenbrock(x):
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def wait_until(condition, seconds=60, pause=0.002):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause)


def is_alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")
