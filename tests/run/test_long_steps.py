"""A run is stopped, and watched, while its method is deep in arithmetic."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from support import BOWL, ENVIRONMENT, LOG_CALL, is_alive, solve, sphere, wait_until

from nomadpy.algorithms import methods
from nomadpy.core.apart import MAY_FORK, apart

# The real command, in which the method does minutes of real work once it has three results.
COMMAND = """
import os, sys
import numpy as np
from nomadpy.cli.main import main
from nomadpy.models.subproblem import slsqp
from nomadpy.run import runner

def python():
    while True:
        np.ones(3).sum()

def lapack():
    np.linalg.eigvals(np.random.default_rng(0).random((5000, 5000)))

def least_squares():
    rows = np.random.default_rng(0).normal(size=(3000, 2500))
    block = {"type": "ineq", "fun": lambda s: rows @ s - 1, "jac": lambda s: rows}
    slsqp(lambda s: s @ s, np.zeros(2500), [block], 1e-12, jac=lambda s: 2 * s)

def slowed(problem, method, context, optimize=runner.optimize, work=globals()[sys.argv.pop(1)]):
    steps, result = optimize(problem, method, context), None
    while len(context.cache) < 3:
        result = yield steps.send(result)
    open("computing", "w").close()
    work()

runner.optimize = slowed
main()
"""
PATIENCE = 20  # seconds; each kind of work takes several times as long


@pytest.fixture
def computing(folder):
    runs = []

    def start(work, *arguments):
        (folder / "computing").unlink(missing_ok=True)
        command = [sys.executable, "-c", COMMAND, work, "run", "p.txt", *arguments]
        options = {"cwd": folder.path, "env": ENVIRONMENT, "stdout": subprocess.DEVNULL}
        runs.append(subprocess.Popen(command, **options))
        wait_until((folder / "computing").exists)
        return runs[-1]

    yield start
    for run in runs:
        run.kill()
        run.wait()


@pytest.mark.parametrize(
    ("work", "number"),
    [
        ("python", signal.SIGINT),
        pytest.param("lapack", signal.SIGTERM, marks=pytest.mark.slow),
        pytest.param("least_squares", signal.SIGUSR1, marks=pytest.mark.slow),
    ],
)
def test_a_signal_ends_a_long_step_even_in_a_replay(folder, computing, work, number):
    folder.problem("MAX_BB_EVAL 8", LOG_CALL + BOWL)
    for arguments in ((), ("--resume",)):
        run = computing(work, *arguments)
        time.sleep(0.1 if work == "python" else 1.5)  # to be past the making of the matrix
        run.send_signal(number)
        assert run.wait(PATIENCE) == 128 + number
        assert folder.report()["stop_code"] == number.name
    assert "diverges" not in folder.cli("run", "p.txt", "--resume").stderr
    assert len(folder.lines("calls.log")) == len(set(folder.lines("calls.log"))) == 8


@pytest.mark.slow
def test_calls_end_and_are_ended_during_a_long_step(folder, computing):
    """Of the calls that are out when the step begins, one ends meanwhile, and the others hang."""
    waits = """
    if [ $NOMADPY_TAG = 1 ]; then until [ -e go ]; do sleep 0.05; done; fi
    if [ $NOMADPY_TAG = 2 ]; then echo $$ > pid; exec sleep 600; fi
    """
    folder.problem("MAX_BB_EVAL 50\nNB_THREADS_PARALLEL_EVAL 3", waits + BOWL)
    run = computing("least_squares")
    time.sleep(1.5)
    (folder / "go").touch()
    wait_until(
        lambda: '"evaluations": 4' in folder.cli("status", "p.txt", "--json").stdout, PATIENCE
    )
    run.terminate()
    assert run.wait(PATIENCE) == 128 + signal.SIGTERM
    assert not is_alive(int(folder.lines("pid")[0]))
    assert '"evaluations": 4' in folder.cli("status", "p.txt", "--json").stdout


def test_max_time_ends_a_long_step_of_a_library_call(monkeypatch):
    def endless(state):
        while True:
            np.ones(3).sum()
        yield

    monkeypatch.setitem(methods.METHODS, "NM", endless)
    assert "MAX_TIME" in solve(sphere, [0, 0], ALGORITHM="NM", MAX_TIME=0.3).stop_reason


def test_only_large_problems_of_the_command_are_solved_apart():
    assert apart(os.getpid, 1000, 1000) == os.getpid()
    token = MAY_FORK.set(True)
    try:
        assert apart(os.getpid, 10, 10) == os.getpid() != apart(os.getpid, 1000, 1000)
        with pytest.raises(ZeroDivisionError):
            apart(lambda: 1 / 0, 1000, 1000)
    finally:
        MAY_FORK.reset(token)
