"""Submitting, listing and cancelling jobs. dask-jobqueue writes their headers."""

import os
import re
import subprocess
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

from nomadpy.text.errors import RunError

_COMMAND_SECONDS = 120.0  # a busy controller can take a minute to answer
# The states in which a job has ended through no fault of what it ran.
_TAKEN_AWAY = {"CANCELLED", "PREEMPTED", "NODE_FAIL", "BOOT_FAIL", "REQUEUED"}
_SLURM_ENDED = _TAKEN_AWAY - {"REQUEUED"} | {"COMPLETED", "FAILED", "TIMEOUT", "DEADLINE"}


@dataclass(frozen=True)
class JobState:
    """`word` and `reason` are the batch system's own."""

    word: str = "gone"
    has_ended: bool = True
    is_running: bool = False
    reason: str = ""
    seconds_left: float | None = None

    @property
    def was_taken_away(self) -> bool:
        return self.word in _TAKEN_AWAY


@dataclass(frozen=True)
class BatchSystem:
    job_class: str  # in dask_jobqueue
    job_id: str  # as a job's shell knows it
    submit_command: tuple[str, ...]
    cancel_command: str
    list_command: tuple[str, ...]
    state_of: Callable[[list[str]], JobState]  # from the words of a listed line

    def submit(self, script: Path) -> str:
        """Raises RunError, with the batch system's words, if it refuses."""
        # LSF reads the directives only of a script on stdin.
        arguments = [] if self.job_class == "LSFJob" else [str(script)]
        done = _run([*self.submit_command, *arguments], script.read_text())
        if done.returncode or not (found := self.id_in(done.stdout)):
            said = (done.stderr + done.stdout).strip()
            raise RunError(f"{self.submit_command[0]} refused the job: {said}")
        return found

    def id_in(self, text: str) -> str:
        pattern = r"\d+\.\d+|\d+(?=\.\s*$)" if self.job_class == "HTCondorJob" else r"\d+"
        found = re.findall(pattern, text.strip().rpartition("\n")[2])
        return found[0].removesuffix(".0") if found else ""

    def states(self, ids: Collection[str]) -> dict[str, JobState] | None:
        """None if the batch system does not answer just now."""
        is_slurm = self.job_class == "SLURMJob"
        try:
            done = _run([*self.list_command, *[f"--jobs={','.join(ids)}"] * is_slurm])
        except RunError:
            return None
        if done.returncode and not re.search("Invalid job id|No unfinished job", done.stderr):
            return None
        rows = [words for line in done.stdout.splitlines() if len(words := line.split()) > 1]
        listed = {self.id_in(words[0]): words for words in rows}
        return {id: self.state_of(listed[id]) if id in listed else JobState() for id in ids}

    def error_of(self, id: str) -> str:
        """Why SGE could not start a job. Its list does not say, and such a job has no log."""
        if self.job_class != "SGEJob":
            return ""
        details = _run([*self.list_command, "-j", id]).stdout
        return "; ".join(re.findall(r"(?m)^error reason\s+\d+:\s*(.*)", details))

    def cancel(self, ids: Collection[str]) -> None:
        if ids:
            _run([self.cancel_command, *ids])


def _run(command: list[str], stdin: str = "") -> "subprocess.CompletedProcess[str]":
    environment = dict(os.environ)
    if "SLURM_JOB_ID" in environment:  # the sizes of the job that we are in would pass to the new
        inherited = ("SLURM_", "SRUN_")
        environment = {
            name: value
            for name, value in environment.items()
            if name.startswith("SLURM_CONF") or not name.startswith(inherited)
        }
    try:
        return subprocess.run(
            command,
            input=stdin,
            env=environment,
            capture_output=True,
            errors="replace",
            timeout=_COMMAND_SECONDS,
            start_new_session=True,  # Ctrl-C must not cut a submission off from its id
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RunError(f"cannot run {command[0]} ({error}); is this a submit host?") from None


def seconds_of(duration: str) -> float | None:
    """Of [days-][[hours:]minutes:]seconds."""
    if not (match := re.fullmatch(r"(?:(\d+)-)?(?:(?:(\d+):)?(\d+):)?(\d+)", duration)):
        return None
    parts = zip(match.groups("0"), (86400, 3600, 60, 1), strict=True)
    return float(sum(int(count) * unit for count, unit in parts))


def _slurm(words: list[str]) -> JobState:
    word, is_running = words[1], words[1] == "RUNNING"
    has_ended = word in _SLURM_ENDED or word == "OUT_OF_MEMORY"
    reason = " ".join(words[3:]).removeprefix("None")
    return JobState(word, has_ended, is_running, reason, seconds_of(words[2]))


def _by_letters(column: int, running: str, ended: str) -> Callable[[list[str]], JobState]:
    def state_of(words: list[str]) -> JobState:
        word = words[min(column, len(words) - 1)]
        return JobState(word, bool(re.fullmatch(ended, word)), bool(re.fullmatch(running, word)))

    return state_of


_SQUEUE = ("squeue", "--noheader", "--states=all", "--format=%i %T %L %r")
_BJOBS = ("bjobs", "-noheader", "-o", "jobid stat")
_CONDOR_Q = ("condor_q", "-af:j", "JobStatus")  # 2 is running, 3 removed, 4 done and 5 held
# fmt: off
BATCH_SYSTEMS = {
    "SLURM": BatchSystem("SLURMJob", "$SLURM_JOB_ID", ("sbatch", "--parsable"), "scancel",
                         _SQUEUE, _slurm),
    "PBS": BatchSystem("PBSJob", "$PBS_JOBID", ("qsub",), "qdel",
                       ("qstat",), _by_letters(4, "R", "C|F")),
    "SGE": BatchSystem("SGEJob", "$JOB_ID", ("qsub", "-terse"), "qdel",
                       ("qstat",), _by_letters(4, "R?[rt]", "E.*")),
    "LSF": BatchSystem("LSFJob", "$LSB_JOBID", ("bsub",), "bkill",
                       _BJOBS, _by_letters(1, "RUN", "DONE|EXIT")),
    "HTCONDOR": BatchSystem("HTCondorJob", "$1", ("condor_submit", "-terse"), "condor_rm",
                            _CONDOR_Q, _by_letters(1, "2", "[345]")),
}
# fmt: on
