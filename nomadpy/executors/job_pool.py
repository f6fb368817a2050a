"""Keeping as many batch jobs as the run needs, while they come and go."""

import logging
import math
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

from nomadpy.executors.batch_systems import BatchSystem, JobState
from nomadpy.text.errors import RunError

_log = logging.getLogger("nomadpy")
# By judgement. Sites ask that the queue not be polled in a tight loop.
_POLL_SECONDS = (1.0, 30.0)  # after a change, and at the most; it grows in between
_SUBMISSIONS_AT_ONCE = 8
_SECONDS_AFTER_A_REFUSAL = 20.0
_MOST_REFUSALS = 3  # in a row, with no job left
_MOST_EARLY_DEATHS = 3  # in a row, once some job has worked
_LOG_BYTES = 2000


@dataclass(eq=False)
class BatchJob:
    id: str
    state: JobState = field(default_factory=lambda: JobState("submitted", has_ended=False))
    has_run: bool = False
    connected_at: float | None = None
    deadline: float = math.inf  # on the monotonic clock
    is_retiring: bool = False  # it has too little time left for another call


class JobPool:
    def __init__(
        self,
        system: BatchSystem,
        script: Path,
        logs: Path,
        walltime: float | None,
        on_change: Callable[[Collection[str]], None],
    ) -> None:
        self.jobs: dict[str, BatchJob] = {}
        self._system = system
        self._script = script
        self._logs = logs
        self._walltime = walltime or math.inf
        self._on_change = on_change
        self._changed_at = self._polled_at = time.monotonic()
        self._next_submission = 0.0
        self._refusals = self._early_deaths = 0
        self._has_worked = False

    def connected(self, text: str) -> str:
        """Note a new worker of the job that calls itself so, and return that job's id."""
        id, now = self._system.id_in(text), time.monotonic()
        if (job := self.jobs.get(id)) and job.connected_at is None:
            job.connected_at, job.is_retiring = now, False
            job.deadline = min(job.deadline, now + self._walltime)
            self._has_worked, self._early_deaths = True, 0
            self.poll()
        return id

    def take_spare(self, wanted: int, busy: Collection[str]) -> list[BatchJob]:
        """The idle jobs that are spent, or one too many. From now on they get no call."""
        idle = [job for job in self.jobs.values() if job.id not in busy]
        able = sorted((j for j in idle if not j.is_retiring), key=lambda j: bool(j.connected_at))
        for job in able[: max(self._useful - wanted, 0)]:
            job.is_retiring = True
        return [job for job in idle if job.is_retiring]

    def tend(self, wanted: int, spare: list[BatchJob]) -> None:
        """Release the spare jobs, and replace those that were lost or are retiring."""
        self._release(spare)
        now, (soonest, latest) = time.monotonic(), _POLL_SECONDS
        if now - self._polled_at > min(soonest + (now - self._changed_at) / 10, latest):
            self.poll()
        for _ in range(min(wanted - self._useful, _SUBMISSIONS_AT_ONCE)):
            if now >= self._next_submission:
                self._submit()

    @property
    def _useful(self) -> int:
        return sum(not job.is_retiring for job in self.jobs.values())

    def poll(self) -> None:
        self._polled_at = now = time.monotonic()
        for id, state in (self._system.states(self.jobs) or {}).items() if self.jobs else ():
            job = self.jobs[id]
            job.state, job.has_run = state, job.has_run or state.is_running
            if state.is_running and state.seconds_left is not None:
                job.deadline = now + state.seconds_left
            elif state.is_running:  # its time passes during the set-up as well
                job.deadline = min(job.deadline, now + self._walltime)
            elif not state.has_ended and job.connected_at is None:
                job.deadline = math.inf
            if state.word == "PENDING":  # perhaps again, after pre-emption
                job.connected_at, job.is_retiring = None, False
            if state.has_ended:
                if job.connected_at is None and not state.reason:
                    job.state = replace(state, reason=self._system.error_of(id))
                self._release([job])
                self._check_early_death(job)

    def describe(self) -> str:
        """The jobs that have no worker yet, in the batch system's words."""
        by_state: dict[str, list[str]] = {}
        for job in self.jobs.values():
            if job.connected_at is None:
                reason = f" ({job.state.reason})" if job.state.reason else ""
                by_state.setdefault(job.state.word + reason, []).append(job.id)
        return "; ".join(f"job {', '.join(ids)}: {state}" for state, ids in by_state.items())

    def close(self) -> None:
        self._release(list(self.jobs.values()))

    def _submit(self) -> None:
        try:
            id = self._system.submit(self._script)
        except RunError as error:
            self._refusals += 1
            if not self.jobs and (self._refusals >= _MOST_REFUSALS or not self._has_worked):
                raise
            if self._refusals == 1:  # as when the site limits the jobs of one user
                _log.warning("%s; going on with fewer jobs, and trying again", error)
            self._next_submission = time.monotonic() + _SECONDS_AFTER_A_REFUSAL
            return
        self.jobs[id], self._refusals, self._changed_at = BatchJob(id), 0, time.monotonic()
        self._on_change(self.jobs)

    def _release(self, jobs: list[BatchJob]) -> None:
        if jobs:
            self._system.cancel([job.id for job in jobs])
            self.jobs = {id: job for id, job in self.jobs.items() if job not in jobs}
            self._on_change(self.jobs)

    def _check_early_death(self, job: BatchJob) -> None:
        """One that was cancelled or pre-empted, or never started, is simply replaced."""
        if job.connected_at is not None or job.state.was_taken_away:
            return
        log = self._log_of(job)
        if job.state.word == "gone" and not (job.has_run or log):
            return
        self._early_deaths += 1
        if self._early_deaths >= (_MOST_EARLY_DEATHS if self._has_worked else 1):
            raise RunError(
                f"job {job.id} ended ({job.state.word} {job.state.reason}".rstrip()
                + ") before its worker connected; see to CLUSTER and CLUSTER_SETUP, then run "
                f"again with --resume. Its log:\n{log or '(empty)'}"
            )

    def _log_of(self, job: BatchJob) -> str:
        patterns = (f"*[!0-9]{job.id}", f"*[!0-9]{job.id}.*", f"{job.id}.*")
        paths = sorted({path for each in patterns for path in self._logs.glob(each)})
        tails = (path.read_bytes()[-_LOG_BYTES:].decode(errors="replace") for path in paths)
        return "\n".join(filter(None, map(str.strip, tails)))
