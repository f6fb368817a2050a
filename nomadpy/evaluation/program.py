"""The blackbox that is an external program, called as NOMAD calls it."""

import logging
import os
import shlex
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from nomadpy.core.errors import RunError
from nomadpy.core.evaluation import Failure, Outcome, outcome_of
from nomadpy.core.problem import OutputType, Problem
from nomadpy.core.settings import Command, Simulator
from nomadpy.evaluation.answer import Answer, UnreadableError, find_answer, lines_in
from nomadpy.evaluation.blackbox import Blackbox, Job
from nomadpy.evaluation.process import Process, why_it_ended

_log = logging.getLogger("nomadpy")


class ProgramBlackbox(Blackbox):
    def __init__(self, problem: Problem, simulator: Simulator, seed: int) -> None:
        self._problem = problem
        self._simulator = simulator
        self._seed = seed
        self._warned_of_surplus = False
        try:
            if simulator.tmp_dir:
                simulator.tmp_dir.mkdir(parents=True, exist_ok=True)
            self._scratch = Path(tempfile.mkdtemp(prefix="nomadpy-", dir=simulator.tmp_dir))
        except OSError as error:
            raise RunError(f"cannot make a folder for input files ({error}); set TMP_DIR") from None

    def evaluate(self, job: Job) -> Outcome:
        input_file = self._scratch / f"nomad.{self._seed}.{os.getpid()}.{job.tag}.input"
        line = self._input_line(job)
        try:
            input_file.write_text(f"{line}\n")
        except OSError as error:
            raise RunError(f"cannot write {input_file} ({error.strerror}); set TMP_DIR") from None
        try:
            outcome = self._call(self._simulator.bb_exe[0], input_file, self._problem.outputs)
        finally:
            for file in (input_file, *_output_files(input_file)):
                file.unlink(missing_ok=True)
        if outcome.failure is None:
            return outcome
        return replace(outcome, details=f"input: {line}\n{outcome.details}")

    def close(self) -> None:
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _input_line(self, job: Job) -> str:
        seed = [str(self._seed)] * self._simulator.bb_input_include_seed
        tag = [str(job.tag)] * self._simulator.bb_input_include_tag
        return " ".join([*seed, *tag, *self._problem.coordinates(job.point)])

    def _call(self, command: Command, input_file: Path, types: tuple[OutputType, ...]) -> Outcome:
        arguments = [*command.arguments, str(input_file)]
        try:
            process = Process(arguments)
        except OSError as error:
            reason = _why_it_cannot_start(arguments[0], error)
            return Outcome((), "", Failure.CRASH, reason, f"command: {shlex.join(arguments)}")
        with process:
            outcome = self._read(process, input_file, types)
            return replace(outcome, details=process.describe()) if outcome.failure else outcome

    def _read(self, process: Process, input_file: Path, types: tuple[OutputType, ...]) -> Outcome:
        # No text is kept for a crash: in the history, its numbers would look like a success.
        if status := process.wait():
            return Outcome((), "", Failure.CRASH, why_it_ended(status))
        try:
            answer = self._answer(process, input_file, types)
        except UnreadableError as error:
            return Outcome((), "", Failure.BAD_OUTPUT, str(error))
        if answer.surplus and not self._warned_of_surplus:
            self._warned_of_surplus = True
            _log.warning(
                "the blackbox prints more numbers than the %d that BB_OUTPUT_TYPE declares; "
                "the first ones are used",
                len(types),
            )
        return outcome_of(answer.values, answer.text, types)

    def _answer(self, process: Process, input_file: Path, types: tuple[OutputType, ...]) -> Answer:
        if self._simulator.bb_redirection:
            return find_answer(lines_in(process.stdout), types)
        for file in _output_files(input_file):
            if file.is_file():
                with file.open("rb") as stream:
                    return find_answer(lines_in(stream), types)
        raise UnreadableError(f"BB_REDIRECTION is no, but {input_file}.output was not written")


def _output_files(input_file: Path) -> tuple[Path, Path]:
    """NOMAD 4's name, then NOMAD 3's."""
    return Path(f"{input_file}.output"), input_file.with_suffix(".output")


def _why_it_cannot_start(program: str, error: OSError) -> str:
    if isinstance(error, FileNotFoundError) and (found := shutil.which(program)):
        with open(found, "rb") as script:
            first_line = script.readline(200)
        if first_line.endswith(b"\r\n"):
            return f"{program} has Windows line ends; convert it with dos2unix"
        if first_line.startswith(b"#!"):
            interpreter = first_line[2:].decode(errors="replace").strip()
            return (
                f"the interpreter of {program}, {interpreter}, was not found; mend its first line"
            )
    return f"{program} cannot be started ({error.strerror})"
