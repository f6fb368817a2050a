"""What a job runs: a Dask worker process for each of its calls, started again if it is killed.

There is no nanny, which would set the simulator's threads, and no worker holds two calls.
"""

import asyncio
import contextlib
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from nomadpy.executors.call_environment import Share, call_environments

_AS_WORKER = "--worker"
_NEVER_CONNECTED = 3  # an exit status
_MOST_RESTARTS = 1000


def main(settings: dict[str, Any]) -> None:
    """The arguments are the job's id, then `_AS_WORKER` in the processes that we start."""
    if sys.argv[2:] == [_AS_WORKER]:
        _work(settings, sys.argv[1])
    share, count = Share(*settings["share"]), settings["calls"]
    with ThreadPoolExecutor(count) as pool:
        sys.exit(max(pool.map(_keep_a_worker, call_environments(_inherited(), share, count))))


def _inherited() -> dict[str, str]:
    """The environment as the shell left it: Python adds a locale to its own."""
    with contextlib.suppress(OSError):
        entries = os.fsdecode(Path("/proc/self/environ").read_bytes()).split("\0")
        return dict(entry.split("=", 1) for entry in entries if "=" in entry)
    return dict(os.environ)


def _keep_a_worker(environment: dict[str, str]) -> int:
    command = [sys.executable, "-E", *sys.argv[:2], _AS_WORKER]
    for _ in range(_MOST_RESTARTS):
        with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE) as worker:
            status = worker.wait()
        if status >= 0 or not os.path.exists(sys.argv[0]):
            break
        print(f"a worker was killed by signal {-status}; starting another", flush=True)
    return abs(status)


def _work(settings: dict[str, Any], job: str) -> None:
    environment = _inherited()
    threading.Thread(target=_end_with_the_pilot, daemon=True).start()
    from nomadpy.executors import remote

    remote.job, remote.environment = job, environment
    try:
        asyncio.run(_serve(settings))
    except Exception as error:
        print(f"no worker could start: {error!r}", flush=True)
        os._exit(_NEVER_CONNECTED)


async def _serve(settings: dict[str, Any]) -> None:
    import dask
    from distributed import Security, Worker
    from distributed.comm import get_address_host
    from distributed.utils import get_ip

    address, interface = settings["address"], settings["interface"]
    dask.config.set({"distributed.worker.http.routes": []})
    worker = await Worker(
        address,
        nthreads=1,
        memory_limit=0,
        security=Security(require_encryption=True, **settings["tls"]),
        # It listens on the one address by which it reaches the scheduler.
        host=None if interface else get_ip(get_address_host(address)),
        interface=interface,
        protocol="tls",
        dashboard=False,
        dashboard_address="127.0.0.1:0",  # Dask opens this port even with no dashboard
        death_timeout=settings["death_timeout"],
        local_directory=os.path.expandvars(settings["local_directory"]) or None,
    )
    # A worker that has lost its scheduler would wait for its call. The watchdog ends that.
    while worker.status.name not in ("closing", "closed", "failed"):
        await asyncio.sleep(0.2)
    os._exit(0)


def _end_with_the_pilot() -> None:
    os.read(0, 1)
    os._exit(0)
