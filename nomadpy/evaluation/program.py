"""The blackbox that is an external program, started for each point as NOMAD starts it."""

import contextlib
import logging
import math
import os
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import IO, TypeVar

from nomadpy.core.alarm import Alarm
from nomadpy.core.errors import RunError
from nomadpy.core.evaluation import Failure, Outcome, outcome_of
from nomadpy.core.problem import OutputType, Problem
from nomadpy.core.record import Job
from nomadpy.core.settings import Command, Simulator
from nomadpy.evaluation.answer import Answer, UnreadableError, find_answer, lines_in
from nomadpy.evaluation.blackbox import Blackbox
from nomadpy.evaluation.blocks import block_outcomes
from nomadpy.evaluation.patterns import pick
from nomadpy.evaluation.process import CallError, Launch, Process
from nomadpy.evaluation.watchdog import Watchdog
from nomadpy.evaluation.workspace import Workspace, make_scratch

_log = logging.getLogger("nomadpy")
_MOST_TAGS_SHOWN = 10_000  # the system limits the size of a variable

T = TypeVar("T")


class ExternalBlackbox(Blackbox):
    """What all ways of calling a program share."""

    def __init__(self, problem: Problem, simulator: Simulator, seed: int, alarm: Alarm) -> None:
        self._problem = problem
        self._simulator = simulator
        self._seed = seed
        self._alarm = alarm
        self._inherited = dict(os.environ)
        self._scratch = make_scratch(simulator)
        self._watchdog = Watchdog(self._scratch)

    def close(self) -> None:
        self._watchdog.close()

    def _environment(self, worker: int, block: Sequence[Job] = ()) -> dict[str, str]:
        ours = {"NOMADPY_WORKER": str(worker), "NOMADPY_SEED": str(self._seed)}
        tags = " ".join(str(job.tag) for job in block[:_MOST_TAGS_SHOWN])
        return self._inherited | ours | ({"NOMADPY_TAG": tags} if tags else {})

    def _input_line(self, job: Job) -> str:
        seed = [str(self._seed)] * self._simulator.bb_input_include_seed
        tag = [str(job.tag)] * self._simulator.bb_input_include_tag
        return " ".join([*seed, *tag, *self._problem.for_blackbox(job.point)])


class ProgramBlackbox(ExternalBlackbox):
    _warned_of_surplus = False

    def evaluate(self, block: list[Job], worker: int) -> list[Outcome]:
        lines = list(map(self._input_line, block))
        name = f"nomad.{self._seed}.{os.getpid()}.{block[0].tag}"
        workspace = Workspace(self._simulator, self._scratch, name)
        try:
            try:
                workspace.prepare(lines, self._named_values(block[0]))
                outcomes, details = self._call(block, workspace, self._environment(worker, block))
            except CallError as error:
                # No text is kept: in the history, its numbers would look like a success.
                outcomes = [Outcome((), "", error.failure, str(error))] * len(block)
                details = error.details
            if any(outcome.failure for outcome in outcomes) and (folder := workspace.keep()):
                details = f"folder: {folder}\n{details}"
            return [
                replace(outcome, details=f"input: {line}\n{details}")
                if outcome.failure
                else outcome
                for line, outcome in zip(lines, outcomes, strict=True)
            ]
        finally:
            workspace.remove()

    def _named_values(self, job: Job) -> dict[str, float | str]:
        if not self._simulator.bb_input_template:
            return {}
        values = zip(
            self._problem.names,
            self._problem.shown(job.point * self._problem.traits.scaling),
            strict=True,
        )
        return {"seed": self._seed, "tag": job.tag, **dict(values)}

    def _call(
        self, block: list[Job], workspace: Workspace, environment: dict[str, str]
    ) -> tuple[list[Outcome], str]:
        """The outcomes, and a description of the last program's run."""
        types, commands = self._problem.outputs, self._simulator.bb_exe
        if self._simulator.answers_by_line:
            read_block = partial(block_outcomes, types=types, count=len(block))
            return self._run(commands[0], workspace, environment, read_block)
        words: list[str] = []
        for command in commands:
            own_types = types[len(words) : len(words) + command.output_count]
            read = partial(self._read, types=own_types)
            part, details = self._run(command, workspace, environment, read)
            words += part.words
            pairs = list(zip(part.values, own_types, strict=True))
            has_nan = any(math.isnan(y) and kind is not OutputType.EXTRA_O for y, kind in pairs)
            is_out = any(y > 0 and kind is OutputType.EB for y, kind in pairs)
            if has_nan or (is_out and block[0].may_cut_short):
                break
        answer = Answer(words + ["inf"] * (len(types) - len(words)))
        return [outcome_of(answer.values, answer.text, types)], details

    def _run(
        self,
        command: Command,
        workspace: Workspace,
        environment: dict[str, str],
        read: Callable[[IO[bytes]], T],
    ) -> tuple[T, str]:
        workspace.clear_results()
        with tempfile.SpooledTemporaryFile(2**20, dir=str(self._scratch)) as stdout:
            process = self._start(command, workspace, environment)
            try:
                with contextlib.closing(process):
                    for chunk in process.output(self._simulator.bb_timeout):
                        stdout.write(chunk)
                stdout.seek(0)
                with workspace.open_results() or contextlib.nullcontext(stdout) as stream:
                    return read(stream), process.describe()
            except UnreadableError as error:
                raise CallError(Failure.BAD_OUTPUT, str(error), process.describe()) from None
            except CallError as error:
                raise CallError(error.failure, str(error), process.describe()) from None
            except OSError as error:
                raise RunError(f"cannot hold the simulator's log ({error}); set TMP_DIR") from None

    def _start(
        self, command: Command, workspace: Workspace, environment: dict[str, str]
    ) -> Process:
        mode, input_file = self._simulator.bb_input_mode, workspace.input_file
        arguments = [*command.arguments, *[str(input_file)] * (mode == "ARGUMENT")]
        with contextlib.ExitStack() as files:
            stdin = files.enter_context(input_file.open("rb")) if mode == "STDIN" else None
            launch = Launch(arguments, workspace.folder, environment, stdin or subprocess.DEVNULL)
            return Process(launch, self._watchdog, self._alarm)

    def _read(self, stream: IO[bytes], types: tuple[OutputType, ...]) -> Answer:
        if patterns := self._simulator.bb_output_pattern:
            return Answer([word for words in pick(lines_in(stream), patterns) for word in words])
        answer = find_answer(lines_in(stream), types)
        if answer.surplus and not self._warned_of_surplus:
            self._warned_of_surplus = True
            _log.warning(
                "the blackbox prints more numbers than the %d that BB_OUTPUT_TYPE declares; as in "
                "NOMAD the first are used. If those are not the outputs, set BB_OUTPUT_PATTERN",
                len(types),
            )
        return answer
