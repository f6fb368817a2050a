"""The blackbox that is an external program, started for each point as NOMAD starts it."""

import contextlib
import errno
import logging
import math
import os
import re
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import IO, TypeVar

from nomadpy.core.alarm import Alarm
from nomadpy.core.evaluation import Failure, Outcome, outcome_of
from nomadpy.core.problem import OutputType, Problem
from nomadpy.core.protocol import START_ORIGIN
from nomadpy.core.record import Job
from nomadpy.core.settings import Command, Simulator
from nomadpy.simulator.answer import Answer, UnreadableError, find_answer, lines_in
from nomadpy.simulator.blackbox import Blackbox
from nomadpy.simulator.blocks import block_outcomes
from nomadpy.simulator.kept_folders import call_key, may_be_best
from nomadpy.simulator.named_outputs import check_failures, with_curves, with_named_outputs
from nomadpy.simulator.patterns import pick
from nomadpy.simulator.process import CallError, ExitStatusError, Launch, Process
from nomadpy.simulator.seeds import call_seed
from nomadpy.simulator.watchdog import Watchdog
from nomadpy.simulator.workspace import Workspace, make_scratch
from nomadpy.text.errors import RunError
from nomadpy.text.lines import quoted

_log = logging.getLogger("nomadpy")
_MOST_TAGS_SHOWN = 10_000  # the system limits the size of a variable
_TRIES_WITH_LOST_FILES = 3
_PROBE_BYTES = 2**16
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SURPLUS = (
    "the blackbox prints more numbers than the %d that BB_OUTPUT_TYPE declares; as in NOMAD 3, "
    "the first are used. If those are not the outputs, set BB_OUTPUT_PATTERN"
)

_REMARK = "'%s' follows the outputs, and is ignored; if it marks a failure, add a FAIL_IF line"
_MOST_REMARKS = 5  # different ones that get a warning

T = TypeVar("T")


class ExternalBlackbox(Blackbox):
    """What all ways of calling a program share."""

    def __init__(self, problem: Problem, simulator: Simulator, seed: int, alarm: Alarm) -> None:
        self._problem = problem
        self._simulator = simulator
        self._seed = seed
        self._alarm = alarm
        self._inherited = dict(simulator.environment or os.environ)
        self._scratch = make_scratch(simulator)
        self._watchdog = Watchdog(self._scratch, simulator.bb_max_output_size)

    def close(self) -> None:
        self._watchdog.close()

    def _seed_of(self, job: Job) -> int:
        return call_seed(self._problem, self._seed, job.tag)

    def _environment(self, worker: int, block: Sequence[Job] = ()) -> dict[str, str]:
        seed = self._seed_of(block[0]) if block else self._seed
        ours = {"NOMADPY_WORKER": str(worker), "NOMADPY_SEED": str(seed)}
        tags = " ".join(str(job.tag) for job in block[:_MOST_TAGS_SHOWN])
        return self._inherited | ours | ({"NOMADPY_TAG": tags} if tags else {})

    def _input_line(self, job: Job) -> str:
        seed = [str(self._seed_of(job))] * self._simulator.bb_input_include_seed
        tag = [str(job.tag)] * self._simulator.bb_input_include_tag
        return " ".join([*seed, *tag, *self._problem.for_blackbox(job.point)])


class ProgramBlackbox(ExternalBlackbox):
    _warned_of_surplus = False
    _warned_of_keeping = False
    _warned_of_staging = False

    def __init__(self, problem: Problem, simulator: Simulator, seed: int, alarm: Alarm) -> None:
        super().__init__(problem, simulator, seed, alarm)
        self._remarks: set[str] = set()
        self._whole_labels: set[str] = set()  # the outputs whose label has been the text alone

    def evaluate(self, block: list[Job], worker: int) -> list[Outcome]:
        """A call whose files were removed under it says nothing of the point, and is made again."""
        name = f"nomad.{self._seed}.{os.getpid()}.{block[0].tag}"
        for attempt in range(1, _TRIES_WITH_LOST_FILES + 1):
            workspace = Workspace(self._simulator, self._scratch, name)
            try:
                outcomes, details = self._attempt(block, workspace, worker)
                has_failed = any(outcome.failure for outcome in outcomes)
                # If it happens every time, it is the program itself that tidies up.
                is_habit = attempt == _TRIES_WITH_LOST_FILES and not has_failed
                if is_habit or not workspace.was_removed(has_failed):
                    self._offer(block, outcomes, workspace)
                    return self._explained(block, outcomes, details, workspace)
            except (RunError, OSError):
                if not workspace.was_removed(has_failed=True):
                    raise
            finally:
                workspace.remove()
            _log.warning("%s was removed during a call, which is made again", self._scratch)
        raise RunError(f"{self._scratch} keeps being removed; set TMP_DIR to a folder that stays")

    def _attempt(
        self, block: list[Job], workspace: Workspace, worker: int
    ) -> tuple[list[Outcome], str]:
        printed: list[Sequence[float]] = [()] * len(block)
        try:
            workspace.prepare(list(map(self._input_line, block)), self._named_values(block[0]))
            return self._call(block, workspace, self._environment(worker, block), printed)
        except CallError as error:
            # No text is kept: in the history, its numbers would look like a success.
            counts = map(self._count_alone, printed)
            return [Outcome(each, "", error.failure, str(error)) for each in counts], error.details

    def _offer(self, block: list[Job], outcomes: list[Outcome], workspace: Workspace) -> None:
        """Hand over the folder of a call that may be the best. A block's is no one point's."""
        staging, job, outcome = self._simulator.results.staging, block[0], outcomes[0]
        if staging and len(block) == 1 and may_be_best(self._problem, job, outcome):
            try:
                workspace.stage(staging, call_key(self._problem, job.point, outcome))
            except OSError as error:
                if not self._warned_of_staging:
                    self._warned_of_staging = True
                    _log.warning("cannot keep the folder of the best call (%s)", error)

    def _count_alone(self, printed: Sequence[float]) -> tuple[float, ...]:
        """Of the outputs of a call that failed, only a CNT_EVAL of 0 is believed."""
        types = self._problem.printed
        pairs = enumerate(zip(types, printed, strict=False))
        zeros = {i for i, (kind, value) in pairs if kind is OutputType.CNT_EVAL and value == 0}
        return tuple(0.0 if i in zeros else math.nan for i in range(len(types))) if zeros else ()

    def _explained(
        self, block: list[Job], outcomes: list[Outcome], details: str, workspace: Workspace
    ) -> list[Outcome]:
        try:
            if any(outcome.failure for outcome in outcomes) and (folder := workspace.keep()):
                details = f"folder: {folder}\n{details}"
        except OSError as error:
            details = f"folder: not kept ({error})\n{details}"
            if not self._warned_of_keeping:
                self._warned_of_keeping = True
                _log.warning("cannot keep the folder of a failed call (%s)", error)
        return [
            replace(outcome, details=f"input: {self._input_line(job)}\n{details}")
            if outcome.failure
            else outcome
            for job, outcome in zip(block, outcomes, strict=True)
        ]

    def _named_values(self, job: Job) -> dict[str, float | str]:
        if not self._simulator.bb_input_template:
            return {}
        values = self._problem.shown(job.point * self._problem.kinds.scaling)
        named = dict(zip(self._problem.names, values, strict=True))
        return {"seed": self._seed_of(job), "tag": job.tag, **named}

    def _call(
        self,
        block: list[Job],
        workspace: Workspace,
        environment: dict[str, str],
        printed: list[Sequence[float]],
    ) -> tuple[list[Outcome], str]:
        """The outcomes, and a description of the last program's run.

        `printed` gets each point's outputs as they are read, so they are there after a failure.
        """
        types, commands = self._problem.printed, self._simulator.bb_exe
        if self._simulator.answers_by_line:

            def read_block(stream: IO[bytes]) -> list[Outcome]:
                outcomes = block_outcomes(stream, types, len(block))
                printed[:] = [outcome.outputs for outcome in outcomes]
                return outcomes

            return self._run(commands[0], workspace, environment, read_block)

        def read_part(stream: IO[bytes], types: tuple[OutputType, ...]) -> Answer:
            part = self._read(stream, types)
            printed[0] = [*printed[0], *part.values]
            return part

        rules = self._simulator.results
        has_named = bool(rules.outputs or rules.curves)
        words: list[str] = []
        for command in commands:
            own_types = types[len(words) : len(words) + command.output_count]
            read = partial(read_part, types=own_types)
            part, details = self._run(command, workspace, environment, read)
            if len(commands) == 1:
                break
            words += part.words
            pairs = list(zip(part.values, own_types, strict=True))
            has_nan = any(math.isnan(y) and kind is not OutputType.EXTRA_O for y, kind in pairs)
            is_out = any(y > 0 and kind is OutputType.EB for y, kind in pairs)
            if has_nan or (is_out and block[0].may_cut_short and not has_named):
                break
        answer = Answer(words + ["inf"] * (len(types) - len(words))) if len(commands) > 1 else part
        outcome = outcome_of(answer.values, answer.text, types)
        if has_named and not outcome.failure:
            try:
                needed, whole = self._needed(block[0]), self._whole_labels
                outcome = with_named_outputs(outcome, rules.outputs, workspace, needed, whole)
                outcome = with_curves(outcome, rules.curves, workspace)
            except CallError as error:
                more = f"{error.details}\n{details}".lstrip()
                raise CallError(error.failure, str(error), more) from None
        return [outcome], details

    def _needed(self, job: Job) -> Sequence[str]:
        """The outputs without which a call fails. At the start that is all, so that typos show."""
        if job.tag == 0 and job.origin in ("", START_ORIGIN) and not job.side:
            return [rule.name for rule in self._simulator.results.outputs]
        return self._problem.statement.names

    def _run(
        self,
        command: Command,
        workspace: Workspace,
        environment: dict[str, str],
        read: Callable[[IO[bytes]], T],
    ) -> tuple[T, str]:
        # Of several programs, one that owes no plain number need not write the result file.
        commands = self._simulator.bb_exe
        has_results = bool(command.output_count) or len(commands) == 1
        if has_results or command is commands[0]:
            workspace.clear_results()
        process, disk_use = self._start(command, workspace, environment), workspace.disk_use()
        stdout, failures = workspace.log("stdout"), self._simulator.results.failures
        start = stdout.tell()  # after what the earlier programs of this call have printed

        def results() -> T:
            stdout.seek(start)
            file = workspace.open_results() if has_results else None
            with file or contextlib.nullcontext(stdout) as stream:
                return read(stream)

        try:
            try:
                with contextlib.closing(process):
                    for chunk in process.output(self._simulator.bb_timeout, disk_use.check_if_due):
                        stdout.write(chunk)
            except ExitStatusError:
                disk_use.check_results()
                if OutputType.CNT_EVAL in self._problem.printed:
                    with contextlib.suppress(CallError, UnreadableError):
                        results()
                raise
            disk_use.check_results()
            check_failures(failures, workspace, is_last=command is self._simulator.bb_exe[-1])
            return results(), process.describe()
        except UnreadableError as error:
            raise CallError(Failure.BAD_OUTPUT, str(error), process.describe()) from None
        except CallError as error:
            raise CallError(error.failure, str(error), process.describe()) from None
        except OSError as error:
            workspace.drop_logs()
            if error.errno in _NO_ROOM and self._has_room():
                reason = f"there is no room for all that it printed ({error.strerror})"
                reason += "; if that much is right, set TMP_DIR"
                raise CallError(Failure.BAD_OUTPUT, reason, process.describe()) from None
            raise RunError(f"cannot hold the simulator's log ({error}); set TMP_DIR") from None

    def _has_room(self) -> bool:
        """Whether the disk is usable, now that the log is gone from it."""
        with contextlib.suppress(OSError), tempfile.TemporaryFile(dir=self._scratch) as probe:
            probe.write(bytes(_PROBE_BYTES))
            probe.flush()
            return True
        return False

    def _start(
        self, command: Command, workspace: Workspace, environment: dict[str, str]
    ) -> Process:
        mode, input_file = self._simulator.bb_input_mode, workspace.input_file
        arguments = [*command.arguments, *[str(input_file)] * (mode == "ARGUMENT")]
        with contextlib.ExitStack() as files:
            stdin = files.enter_context(input_file.open("rb")) if mode == "STDIN" else None
            launch = Launch(arguments, workspace.folder, environment, stdin or subprocess.DEVNULL)
            rules = self._simulator.results
            stderr = workspace.log("stderr") if rules.failures or rules.staging else None
            launch = replace(launch, exit_codes=rules.exit_codes, stderr=stderr)
            return Process(launch, self._watchdog, self._alarm)

    def _read(self, stream: IO[bytes], types: tuple[OutputType, ...]) -> Answer:
        if not types:
            return Answer([])
        if patterns := self._simulator.bb_output_pattern:
            return Answer([word for words in pick(lines_in(stream), patterns) for word in words])
        answer = find_answer(lines_in(stream), types)
        if answer.surplus and not self._warned_of_surplus:
            self._warned_of_surplus = True
            _log.warning(_SURPLUS, len(types))
        if (remark := re.sub(r"[\d.]+", "", answer.remark)) and remark not in self._remarks:
            self._remarks.add(remark)
            if len(self._remarks) <= _MOST_REMARKS:
                _log.warning(_REMARK, quoted(answer.remark))
        return answer
