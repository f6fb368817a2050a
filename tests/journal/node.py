"""Runs nomadpy as on one node of a shared file system: node.py NAME FLOCK LEASE ARGUMENTS...

FLOCK is an errno's name, "local" for one that excludes nobody, or "works". With `tell-all`, each
id on stdin is told by a process of its own, all at once, as if from three nodes.
"""

import errno
import fcntl
import os
import socket
import sys

from nomadpy.cli.main import main
from nomadpy.journal import lock

name, flock, lease, *arguments = sys.argv[1:]


def refuse(*_):
    if flock != "local":
        raise OSError(getattr(errno, flock), flock)


def no_link(*_, **__):
    raise OSError(errno.EPERM, "no hard links here")


def tell_all(tags):
    global name
    import filelock  # noqa: F401 (once, for all)

    gate, opener = os.pipe()
    for tag in tags:
        if not os.fork():
            name = f"node{int(tag) % 3}"
            os.close(opener)
            os.read(gate, 1)
            try:
                main(["tell", "p.txt", tag, f"{tag}.5"])
            except SystemExit as end:
                os._exit(end.code)
    os.close(opener)
    sys.exit(any([os.wait()[1] for _ in tags]))  # noqa: C419 (wait for every one)


socket.gethostname, os.link = lambda: name, no_link
if flock != "works":
    fcntl.flock = refuse
lock.LEASE_SECONDS = float(lease)
lock.HEARTBEAT_SECONDS = 0.1
if arguments == ["tell-all"]:
    tell_all(sys.stdin.read().split())
main(arguments)
