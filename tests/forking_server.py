"""Starts the command in a forked process, whose imports are done: most of a short run's time.

Each line on stdin is a request; the process id and then the exit status go to stdout.
"""

import gc
import json
import os
import sys

import scipy.optimize  # noqa: F401

import nomadpy.run.runner  # noqa: F401
from nomadpy.cli.main import main


def become_the_command(request):
    os.chdir(request["cwd"])
    for number, path in enumerate(request["streams"]):
        descriptor = os.open(path, os.O_WRONLY if number else os.O_RDONLY)
        os.dup2(descriptor, number)
        os.close(descriptor)
    sys.argv = ["nomadpy", *request["arguments"]]
    main(prog_name="nomadpy")


gc.freeze()
requests = os.fdopen(os.dup(0))
for line in requests:
    if not (pid := os.fork()):
        requests.close()
        become_the_command(json.loads(line))
    os.write(1, b"%d\n" % pid)
    os.write(1, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
