"""The blackbox that is an external program, started for each point as NOMAD starts it."""

import contextlib
import logging
import math
import os
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import replace
from typing import IO

from nomadpy.core.alarm import Alarm
from nomadpy.core.errors import RunError
from nomadpy.core.evaluation import Failure, Outcome, outcome_of
from nomadpy.core.problem import OutputType, Problem
from nomadpy.core.settings import Command, Simulator
from nomadpy.evaluation.answer import Answer, UnreadableError, find_answer, lines_in
from nomadpy.evaluation.blackbox import Blackbox, Job
from nomadpy.evaluation.patterns import pick
from nomadpy.evaluation.process import CallError, Launch, Process
from nomadpy.evaluation.watchdog import Watchdog
from nomadpy.evaluation.workspace import Workspace, make_scratch

_log = logging.getLogger("nomadpy")


class ExternalBlackbox(Blackbox):
    """What all ways of calling a program share."""

    def __init__(self, problem: Problem, simulator: Simulator, seed: int, alarm: Alarm) -> None:
        self._problem = problem
        self._simulator = simulator
        self._seed = seed
        self._alarm = alarm
        self._scratch = make_scratch(simulator)
        self._watchdog = Watchdog(self._scratch)

    def close(self) -> None:
        self._watchdog.close()

    def _input_line(self, job: Job) -> str:
        seed = [str(self._seed)] * self._simulator.bb_input_include_seed
        tag = [str(job.tag)] * self._simulator.bb_input_include_tag
        return " ".join([*seed, *tag, *self._problem.coordinates(job.point)])


class ProgramBlackbox(ExternalBlackbox):
    _warned_of_surplus = False

    def evaluate(self, job: Job) -> Outcome:
        line = self._input_line(job)
        name = f"nomad.{self._seed}.{os.getpid()}.{job.tag}"
        workspace = Workspace(self._simulator, self._scratch, name)
        try:
            try:
                workspace.prepare([line], self._named_values(job))
                outcome = self._run_programs(job, workspace)
            except CallError as error:
                # No text is kept: in the history, its numbers would look like a success.
                outcome = Outcome((), "", error.failure, str(error), error.details)
            if outcome.failure is None:
                return outcome
            kept = [f"folder: {folder}"] if (folder := workspace.keep()) else []
            return replace(outcome, details="\n".join([f"input: {line}", *kept, outcome.details]))
        finally:
            workspace.remove()

    def _named_values(self, job: Job) -> dict[str, float | str]:
        if not self._simulator.bb_input_template:
            return {}
        values = zip(self._problem.names, self._problem.typed(job.point), strict=True)
        return {"seed": self._seed, "tag": job.tag, **dict(values)}

    def _run_programs(self, job: Job, workspace: Workspace) -> Outcome:
        types, answer = self._problem.outputs, Answer([])
        for command in self._simulator.bb_exe:
            done = len(answer.words)
            own_types = types[done : done + command.output_count]
            part, describe = self._run(command, workspace, own_types)
            answer = Answer(answer.words + part.words)
            pairs = list(zip(part.values, own_types, strict=True))
            has_nan = any(math.isnan(y) and kind is not OutputType.EXTRA_O for y, kind in pairs)
            is_out = job.may_cut_short and any(y > 0 and kind is OutputType.EB for y, kind in pairs)
            if has_nan or is_out:
                break
        answer = Answer(answer.words + ["inf"] * (len(types) - len(answer.words)))
        outcome = outcome_of(answer.values, answer.text, types)
        return replace(outcome, details=describe()) if outcome.failure else outcome

    def _run(
        self, command: Command, workspace: Workspace, types: tuple[OutputType, ...]
    ) -> tuple[Answer, Callable[[], str]]:
        """The program's answer, and a way to describe its run."""
        workspace.clear_results()
        with tempfile.SpooledTemporaryFile(2**20, dir=str(self._scratch)) as stdout:
            process = self._start(command, workspace)
            try:
                with contextlib.closing(process):
                    for chunk in process.output(self._simulator.bb_timeout):
                        stdout.write(chunk)
                stdout.seek(0)
                return self._answer(stdout, workspace, types), process.describe
            except UnreadableError as error:
                raise CallError(Failure.BAD_OUTPUT, str(error), process.describe()) from None
            except CallError as error:
                raise CallError(error.failure, str(error), process.describe()) from None
            except OSError as error:
                raise RunError(f"cannot hold the simulator's log ({error}); set TMP_DIR") from None

    def _start(self, command: Command, workspace: Workspace) -> Process:
        mode, input_file = self._simulator.bb_input_mode, workspace.input_file
        arguments = [*command.arguments, *[str(input_file)] * (mode == "ARGUMENT")]
        with contextlib.ExitStack() as files:
            stdin = files.enter_context(input_file.open("rb")) if mode == "STDIN" else None
            launch = Launch(arguments, workspace.folder, stdin or subprocess.DEVNULL)
            return Process(launch, self._watchdog, self._alarm)

    def _answer(
        self, stdout: IO[bytes], workspace: Workspace, types: tuple[OutputType, ...]
    ) -> Answer:
        files = workspace.result_files()
        if not files:
            return self._read(stdout, types)
        for file in files:
            with contextlib.suppress(OSError), file.open("rb") as stream:
                return self._read(stream, types)
        raise UnreadableError(f"the result file {files[0]} was not written")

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
