"""Evaluation on a Dask cluster. Dask itself runs a lost worker's point again."""

import concurrent.futures
import contextlib
import logging
import queue
import threading
import time
import uuid
from functools import partial
from typing import Any

from distributed import KilledWorker

from nomadpy.core.alarm import Alarm
from nomadpy.core.evaluation import Failure, Outcome
from nomadpy.core.record import Job
from nomadpy.core.settings import Workers
from nomadpy.executors import remote
from nomadpy.executors.clusters import connect
from nomadpy.executors.local import BackgroundExecutor, Result
from nomadpy.simulator.factory import BlackboxSpec
from nomadpy.text.errors import RunError

_log = logging.getLogger("nomadpy")
_SECONDS_BETWEEN_CHECKS = 5.0
_SECONDS_BEFORE_A_WARNING = 300.0


class DaskExecutor(BackgroundExecutor):
    def __init__(self, spec: BlackboxSpec, settings: Workers, alarm: Alarm) -> None:
        super().__init__(alarm)
        self._spec = spec
        self._run = uuid.uuid4().hex
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._futures: dict[Any, tuple[int, list[Job]]] = {}
        with contextlib.ExitStack() as resources:
            self._link = connect(settings, resources)
            self._resources = resources.pop_all()
        self.workers = self._link.workers
        self._last_check = self._last_seen = time.monotonic()
        self._fetcher = threading.Thread(target=self._fetch, daemon=True)
        self._fetcher.start()

    def submit(self, block: list[Job], worker: int) -> None:
        # Bound in a partial, so that Dask does not look inside the arguments.
        task = partial(remote.evaluate, self._run, self._spec, block, worker)
        try:
            future = self._link.client.submit(task, key=f"nomadpy-{uuid.uuid4().hex}")
        except Exception as error:
            raise _lost(error) from None
        self._futures[future] = (worker, block)
        future.add_done_callback(self._done.put)

    def close(self) -> list[Result]:
        results = []
        self._done.put(None)
        self._fetcher.join(2 * _SECONDS_BETWEEN_CHECKS)
        with self._resources, contextlib.suppress(Exception):  # the cluster may be gone already
            finished = [future for future in self._futures if future.status == "finished"]
            results = [(self._futures[future][0], future.result(5)) for future in finished]
            self._link.client.cancel(list(self._futures))
            self._link.client.run(remote.end, self._run, on_error="ignore", callback_timeout=10)
        return results

    def _fetch(self) -> None:
        while (future := self._done.get()) is not None:
            self._deliver(partial(self._result_of, future))

    def _result_of(self, future: Any) -> Result | None:
        worker, block = self._futures[future]
        try:
            outcomes = future.result(timeout=_SECONDS_BETWEEN_CHECKS)
        except (TimeoutError, concurrent.futures.TimeoutError):
            # Its worker was lost before the result was fetched, so it is being run again.
            self._done.put(future)
            return None
        except KilledWorker:
            reason = "each worker that took this point died; the simulator may be killing them"
            outcomes = [Outcome((), "", Failure.CRASH, reason)] * len(block)
        except RunError:
            raise
        except Exception as error:
            raise _lost(error) from None
        del self._futures[future]
        return worker, outcomes

    def _tend(self) -> None:
        now = time.monotonic()
        if now - self._last_check < _SECONDS_BETWEEN_CHECKS:
            return
        self._last_check = now
        try:
            self._link.tend()
            if self._link.client.nthreads():
                self._last_seen = now
        except (OSError, RuntimeError) as error:
            self._alarm.check()
            raise _lost(error) from None
        if now - self._last_seen > _SECONDS_BEFORE_A_WARNING:
            self._last_seen = float("inf")
            _log.warning("still waiting for a worker; look at the queue and at the jobs' logs")


def _lost(error: Exception) -> RunError:
    return RunError(
        f"the cluster cannot run the blackbox ({type(error).__name__}: {error}). Check that it is "
        "up and that its workers have this nomadpy, then run again with --resume"
    )
