"""Which worker gets which block, and what is made of a block whose worker is lost."""

import math
from collections import Counter, deque
from dataclasses import dataclass, field

from nomadpy.core.evaluation import Failure, Outcome
from nomadpy.core.record import Job
from nomadpy.executors.job_pool import BatchJob

# By judgement.
_RECENT_CALLS = 20  # the longest of them is how long a call is expected to take
_SAFETY_FACTOR, _SAFETY_SECONDS = 1.25, 5.0
_FRESH = 0.9  # of its time: a job with so much left is as good as a new one
_MOST_STRIKES = 3  # workers that died with this block alone
_SHARED_LOSSES = 2  # with other blocks, before it is run on its own
_MOST_LOSSES = 20  # for whatever reason


@dataclass(eq=False)
class Task:
    jobs: list[Job]
    number: int  # the dispatcher's, for a worker
    address: str = ""
    began: float = 0.0
    began_fresh: bool = False
    needs: float = 0.0  # seconds, at the least
    losses: Counter[str] = field(default_factory=Counter)

    @property
    def runs_alone(self) -> bool:
        return self.losses["shared"] >= _SHARED_LOSSES


@dataclass(frozen=True)
class Place:
    """A Dask worker. Those of one `group` may die together; `job` is None outside our own jobs."""

    threads: int
    group: str
    job: BatchJob | None


class Placement:
    def __init__(self) -> None:
        self.places: dict[str, Place] = {}  # by address
        self.waiting: deque[Task] = deque()
        self.running: set[Task] = set()
        self.durations: deque[float] = deque(maxlen=_RECENT_CALLS)

    def place(self, now: float) -> list[Task]:
        """Start the waiting tasks that can be, and mark the jobs that have no time for any."""
        load = Counter(task.address for task in self.running)
        busy = Counter(self.places[task.address].group for task in self.running)
        closed = {self.places[task.address].group for task in self.running if task.runs_alone}
        started = []
        for task in list(self.waiting):
            fitting = [a for a, p in self.places.items() if self._has_time(p.job, task.needs, now)]
            usable = [a for a in fitting if self.places[a].group not in closed]
            if task.runs_alone and usable:
                address = min(usable, key=lambda a: busy[self.places[a].group])
                closed.add(group := self.places[address].group)
                usable = [] if busy[group] else [address]
            # Jobs are filled one after another, so that those not needed fall idle.
            if address := next((a for a in usable if load[a] < self.places[a].threads), ""):
                place = self.places[address]
                task.address, task.began, task.began_fresh = address, now, _is_fresh(place.job, now)
                load[address] += 1
                busy[place.group] += 1
                started.append(task)
                self.waiting.remove(task)
                self.running.add(task)
        self._retire_jobs(now)
        return started

    def lose(self, address: str, now: float) -> list[Task]:
        self.places.pop(address)
        lost = [task for task in self.running if task.address == address]
        self.running.difference_update(lost)
        for task in lost:
            task.needs = max(task.needs, now - task.began)
        return lost

    def verdict(
        self, task: Task, job: BatchJob | None, was_alone: bool, now: float
    ) -> Outcome | None:
        """The failure of a lost task; or None, and it waits for another worker."""
        ran_out = job and (job.state.word == "TIMEOUT" or now > job.deadline - _SAFETY_SECONDS)
        if ran_out and task.began_fresh:
            reason = f"it outlasted a whole job ({task.needs:.0f} s); raise walltime in CLUSTER"
            return Outcome((), "", Failure.TIMEOUT, reason)
        is_excused = ran_out or (job and job.state.was_taken_away)
        task.losses["excused" if is_excused else "alone" if was_alone else "shared"] += 1
        if task.losses["alone"] >= _MOST_STRIKES or task.losses.total() >= _MOST_LOSSES:
            reason = "each worker that took this point died; the simulator may be killing them"
            return Outcome((), "", Failure.CRASH, reason)
        self.waiting.appendleft(task)
        return None

    def _has_time(self, job: BatchJob | None, needs: float, now: float) -> bool:
        expected = _SAFETY_FACTOR * max([needs, *self.durations]) + _SAFETY_SECONDS
        return job is None or (
            not job.is_retiring and (job.deadline - now > expected or _is_fresh(job, now))
        )

    def _retire_jobs(self, now: float) -> None:
        jobs = {place.job for place in self.places.values() if place.job}
        for job in jobs:
            job.is_retiring = not self._has_time(job, 0.0, now)
        needs = max((task.needs for task in self.waiting), default=0.0)
        useful = [job for job in jobs if not job.is_retiring]
        if useful and not any(self._has_time(job, needs, now) for job in useful):
            min(useful, key=lambda job: job.deadline).is_retiring = True


def _is_fresh(job: BatchJob | None, now: float) -> bool:
    if job is None or job.connected_at is None or job.deadline == math.inf:
        return False
    return job.deadline - now >= _FRESH * (job.deadline - job.connected_at)
