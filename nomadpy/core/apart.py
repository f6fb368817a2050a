"""SciPy's SLSQP and NNLS keep the interpreter's lock, so that no other thread can run meanwhile.

A large problem is therefore solved in a forked process. The result is the same to the last bit.
"""

import contextlib
import gc
import os
import pickle
import signal
from collections.abc import Callable
from contextvars import ContextVar
from typing import NoReturn, TypeVar

T = TypeVar("T")

# Only where the process is ours: a fork may upset the threads of a program that imports us.
MAY_FORK = ContextVar("MAY_FORK", default=False)
# Of variables² · (variables + rows). Measured: an iteration then takes longer than a fork.
_MUCH_WORK = 2e7
_POLL_SECONDS = 0.05


def apart(solve: Callable[[], T], variables: int, rows: int) -> T:
    """The result of `solve`, which must have no other effect."""
    if MAY_FORK.get() and variables**2 * (variables + rows) > _MUCH_WORK:
        with contextlib.suppress(OSError, EOFError):  # then it is done here, errors and all
            return _in_a_child(solve)
    return solve()


def _in_a_child(solve: Callable[[], T]) -> T:
    from multiprocessing import Pipe

    ours, theirs = Pipe(duplex=False)
    with ours:
        with theirs:
            if not (pid := os.fork()):
                _answer(solve, theirs.send_bytes, theirs.fileno())
        try:
            while not ours.poll(_POLL_SECONDS):
                pass  # a step can be abandoned only between Python's instructions
            result: T = pickle.loads(ours.recv_bytes())
            return result
        finally:
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)


def _answer(solve: Callable[[], object], send: Callable[[bytes], None], pipe: int) -> NoReturn:
    try:
        gc.disable()  # the parent's garbage may own files
        # Or the journal's lock and the watchdog's pipe would outlast a parent that is killed.
        os.closerange(0, pipe)
        os.closerange(pipe + 1, min(os.sysconf("SC_OPEN_MAX"), 2**20))
        send(pickle.dumps(solve()))
    finally:
        os._exit(0)
