"""Evaluation on a Dask cluster. Each block is tied to one worker, so that a loss has a suspect."""

import concurrent.futures
import contextlib
import math
import queue
import threading
import time
import uuid
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

from distributed import KilledWorker

from nomadpy.core.alarm import Alarm
from nomadpy.core.record import Job
from nomadpy.core.settings import Workers
from nomadpy.executors import remote
from nomadpy.executors.base import BackgroundExecutor, Result
from nomadpy.executors.clusters import connect
from nomadpy.executors.placement import Place, Placement, Task
from nomadpy.simulator.factory import BlackboxSpec
from nomadpy.text.errors import RunError

# By judgement.
_SECONDS_BETWEEN_ROLL_CALLS = 0.25
_SECONDS_FOR_AN_ANSWER = 5.0  # from a worker
_SECONDS_BEFORE_A_WORD = 10.0  # of waiting for workers
_SECONDS_IDLE = 60.0  # or the length of a call: a job that nothing has needed for so long goes


class DaskExecutor(BackgroundExecutor):
    """One thread fetches results. Another sees to workers and jobs, which can be slow."""

    def __init__(self, spec: BlackboxSpec, settings: Workers, alarm: Alarm) -> None:
        super().__init__(alarm)
        with contextlib.ExitStack() as resources:
            self._link = link = connect(settings, resources)
            self._resources = resources.pop_all()
        if settings.cluster and settings.cluster.tasks_per_call > 1 and link.folder:
            # The first rank may be on another node, and must see the input file.
            scratch = spec.simulator.tmp_dir or link.folder.absolute()
            spec = replace(spec, simulator=replace(spec.simulator, tmp_dir=scratch))
        self.workers, self._spec, self._run = link.workers, spec, uuid.uuid4().hex
        self._placement, self._lock = Placement(), threading.RLock()
        self._futures: dict[Task, Any] = {}
        self._done: queue.SimpleQueue[tuple[Task, Any] | None] = queue.SimpleQueue()
        self._is_closing = threading.Event()
        self._needed_at: dict[int, float] = {}  # when so many workers were last in demand
        self._served_at, self._awaited, self._lure = time.monotonic(), "", None
        self._fetcher = threading.Thread(target=self._fetch, daemon=True)
        self._manager = threading.Thread(target=self._deliver, args=(self._manage,), daemon=True)
        self._fetcher.start()

    def submit(self, block: list[Job], worker: int) -> None:
        with self._lock:
            self._placement.waiting.append(Task(block, worker))
            self._start_tasks()
        if self._manager.ident is None:  # so a run that only replays submits no job
            self._manager.start()

    def close(self) -> list[Result]:
        results, client = [], self._link.client
        self._is_closing.set()
        self._done.put(None)
        self._fetcher.join(2 * _SECONDS_FOR_AN_ANSWER)
        if self._manager.ident:
            self._manager.join()
        with self._resources, contextlib.suppress(Exception):  # the cluster may be gone already
            ended = {task: f for task, f in self._futures.items() if f.status == "finished"}
            results = [(task.number, f.result(_SECONDS_FOR_AN_ANSWER)) for task, f in ended.items()]
            client.cancel(list(self._futures.values()))
            patience = 2 * _SECONDS_FOR_AN_ANSWER
            client.run(remote.end, self._run, on_error="ignore", callback_timeout=patience)
        return results

    def _start_tasks(self) -> None:
        for task in self._placement.place(time.monotonic()):
            # Bound in a partial, so that Dask does not look inside the arguments.
            call = partial(remote.evaluate, self._run, self._spec, task.jobs, task.number)
            key = f"nomadpy-{uuid.uuid4().hex}"
            try:
                future = self._link.client.submit(call, key=key, workers=[task.address])
            except Exception as error:
                raise _lost(error) from None
            self._futures[task] = future
            future.add_done_callback(partial(lambda task, f: self._done.put((task, f)), task))

    def _fetch(self) -> None:
        while ended := self._done.get():
            self._deliver(partial(self._result_of, *ended))

    def _result_of(self, task: Task, future: Any) -> Result | None:
        try:
            outcomes = future.result(timeout=_SECONDS_FOR_AN_ANSWER)
        except (TimeoutError, concurrent.futures.TimeoutError):
            self._done.put((task, future))  # its worker is slow, or was lost with the result
            return None
        except Exception as error:
            if isinstance(error, KilledWorker) or self._futures.get(task) is not future:
                return None
            raise (error if isinstance(error, RunError) else _lost(error)) from None
        with self._lock:
            if self._futures.get(task) is not future:
                return None
            del self._futures[task]
            self._placement.running.remove(task)
            self._placement.durations.append(time.monotonic() - task.began)
        return task.number, outcomes

    def _manage(self) -> None:
        try:
            while not self._is_closing.is_set():
                self._link.check()
                self._call_the_roll()
                with self._lock:
                    self._start_tasks()
                self._tend_jobs()
                self._say_what_is_awaited()
                self._is_closing.wait(_SECONDS_BETWEEN_ROLL_CALLS)
        except Exception as error:
            # A scheduler signals the whole job: if our turn is coming, this is no error.
            if not self._is_closing.wait(2 * _SECONDS_BETWEEN_ROLL_CALLS):
                raise (error if isinstance(error, RunError) else _lost(error)) from None

    def _call_the_roll(self) -> None:
        client, pool, places = self._link.client, self._link.pool, self._placement.places
        threads = client.nthreads()
        if not threads and not self._link.folder:  # an adaptive cluster grows for a task only
            self._lure = self._lure or client.submit(int, pure=False)
        self._lure = None if threads else self._lure
        new = {a: Place(count, a, None) for a, count in threads.items() if a not in places}
        if pool and new:
            asked = {"on_error": "ignore", "callback_timeout": 4 * _SECONDS_FOR_AN_ANSWER}
            names = client.run(remote.job_name, workers=list(new), **asked)
            ids = {address: pool.connected(name) for address, name in names.items()}
            new = {a: Place(1, id, pool.jobs[id]) for a, id in ids.items() if id in pool.jobs}
        gone = [a for a, p in places.items() if a not in threads or _has_ended(p, self._link.pool)]
        if pool and any(task.address in gone for task in list(self._placement.running)):
            pool.poll()  # for the cause
        with self._lock:
            places.update(new)
            self._give_up_on(gone)

    def _give_up_on(self, addresses: list[str]) -> None:
        placement, now = self._placement, time.monotonic()
        places = {address: placement.places[address] for address in addresses}
        lost = [task for address in addresses for task in placement.lose(address, now)]
        counts = Counter(places[task.address].group for task in lost)
        for task in lost:
            self._futures.pop(task).cancel()
            place = places[task.address]
            if failure := placement.verdict(task, place.job, counts[place.group] == 1, now):
                result = (task.number, [failure] * len(task.jobs))
                self._deliver(partial(lambda result: result, result))

    def _tend_jobs(self) -> None:
        pool, placement, now = self._link.pool, self._placement, time.monotonic()
        if pool is None:
            return
        with self._lock:
            demand = len(placement.running) + len(placement.waiting)
            patience = max([_SECONDS_IDLE, *placement.durations])
            if not self._needed_at:  # the first call may be alone, but others will follow it
                self._needed_at[self.workers] = now
            self._needed_at[demand] = now
            recent = max(n for n, at in self._needed_at.items() if now - at < patience)
            wanted = math.ceil(max(min(recent, self.calls_left), demand) / self._link.calls_per_job)
            busy = {placement.places[task.address].group for task in placement.running}
            # Within the lock, so that no task starts on a job that is about to be cancelled.
            spare = pool.take_spare(wanted, busy)
        pool.tend(wanted, spare)

    def _say_what_is_awaited(self) -> None:
        now, pool, text = time.monotonic(), self._link.pool, ""
        if not self._placement.waiting:
            self._served_at = now
        elif now - self._served_at > _SECONDS_BEFORE_A_WORD:
            have = sum(place.threads for place in self._placement.places.values())
            jobs = pool.describe() if pool else ""
            text = f"{max(self.workers - have, 1)} of {self.workers} workers"
            text = f"{text}; {jobs}" if jobs else text * (have < self.workers)
        if text != self._awaited:
            self._awaited = text
            self.on_wait(text)


def _has_ended(place: Place, pool: Any) -> bool:
    return place.job is not None and place.job.id not in pool.jobs


def _lost(error: Exception) -> RunError:
    return RunError(
        f"the cluster cannot run the blackbox ({type(error).__name__}: {error}). Check that it is "
        "up and that its workers have this nomadpy, then run again with --resume"
    )
