"""BB_PERSISTENT: a program that stays alive, reading points and printing answers by the line."""

import io
import subprocess
from collections.abc import Iterator
from dataclasses import replace

from nomadpy.core.alarm import Alarm
from nomadpy.core.evaluation import Failure, Outcome, outcome_of
from nomadpy.core.problem import Problem
from nomadpy.core.record import Job
from nomadpy.core.settings import Simulator
from nomadpy.simulator.answer import Answer, UnreadableError, answer_in, lines_in, replies
from nomadpy.simulator.process import CallError, Launch, Process
from nomadpy.simulator.program import ExternalBlackbox
from nomadpy.text.printed_lines import rows_in

_SECONDS_TO_LEAVE = 1.0  # after its stdin is closed
_LONGEST_LINE = 2**20


class PersistentBlackbox(ExternalBlackbox):
    def __init__(self, problem: Problem, simulator: Simulator, seed: int, alarm: Alarm) -> None:
        super().__init__(problem, simulator, seed, alarm)
        self._idle: dict[int, Process] = {}  # by worker

    def evaluate(self, block: list[Job], worker: int) -> list[Outcome]:
        return [self._evaluate(self._input_line(job), worker) for job in block]

    def close(self) -> None:
        while self._idle:
            self._idle.popitem()[1].close(_SECONDS_TO_LEAVE)
        super().close()

    def _evaluate(self, line: str, worker: int) -> Outcome:
        was_running = worker in self._idle
        outcome = self._ask(line, worker)
        # A program that has served other points may have died of age, not of this point.
        if was_running and outcome.failure is Failure.CRASH:
            outcome = self._ask(line, worker)
        details = f"input: {line}\n{outcome.details}"
        return replace(outcome, details=details) if outcome.failure else outcome

    def _ask(self, line: str, worker: int) -> Outcome:
        simulator, process = self._simulator, self._idle.pop(worker, None)
        try:
            if process is None:
                arguments, environment = simulator.bb_exe[0].arguments, self._environment(worker)
                launch = Launch(arguments, simulator.start_folder, environment, subprocess.PIPE)
                process = Process(launch, self._watchdog, self._alarm)
            answer = self._exchange(process, line)
        except CallError as error:
            details = process.describe() if process else error.details
            return Outcome((), "", error.failure, str(error), details)
        outcome = outcome_of(answer.values, answer.text, self._problem.printed)
        outcome = replace(outcome, details=process.describe()) if outcome.failure else outcome
        self._idle[worker] = process
        return outcome

    def _exchange(self, process: Process, line: str) -> Answer:
        """After any trouble the program is ended, since its answers might be out of step."""
        try:
            for _ in range(100):  # what it printed since its last answer is not for this point
                if process.read(0) is None:
                    break
            process.send(line)
            rows = rows_in(_lines(process.output(self._simulator.bb_timeout)))
            for reply in replies(rows, self._problem.printed):
                if answer := answer_in(reply, self._problem.printed):
                    return answer
            raise CallError(Failure.CRASH, "the program ended without an answer")
        except BaseException as error:
            process.close()
            if isinstance(error, UnreadableError):
                raise CallError(Failure.BAD_OUTPUT, str(error)) from None
            raise


def _lines(chunks: Iterator[bytes]) -> Iterator[str]:
    unfinished = b""
    for chunk in chunks:
        finished, _, unfinished = (unfinished + chunk).rpartition(b"\n")
        unfinished = unfinished if len(unfinished) < _LONGEST_LINE else b"..."
        yield from lines_in(io.BytesIO(finished))
    yield from lines_in(io.BytesIO(unfinished))
