"""BB_FUNCTION: a Python or Matlab function, kept alive in a process for each worker.

The process replies on stdout, with a line of JSON behind a mark that the model cannot print by
chance: once when it has started, and for each request once on taking it and once with the result.
"""

import json
import secrets
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, cast

from nomadpy.core.alarm import Alarm
from nomadpy.core.evaluation import Failure, Outcome
from nomadpy.core.problem import Problem
from nomadpy.core.record import Job
from nomadpy.core.settings import Simulator
from nomadpy.core.signature import Argument, Binding, SignatureError, Slot, bind
from nomadpy.simulator.function_log import FunctionLog
from nomadpy.simulator.process import CallError, Launch, Process
from nomadpy.simulator.program import ExternalBlackbox
from nomadpy.simulator.returned import MISFIT, Record, outcome_of_returned

_SERVERS = Path(__file__).parent / "servers"
_MATLAB_CODE = "addpath(getenv('NOMADPY_SERVERS')); nomadpy_serve"
_OCTAVE_OPTIONS = ("--no-history", "--no-window-system", "--quiet", "--eval")
_SECONDS_TO_START = 300.0  # with a BB_TIMEOUT; Matlab may wait long for its licence
_SECONDS_TO_LEAVE = 1.0  # after its stdin is closed
_KEPT_BYTES = 4000
_LONGEST_REASON = 300


class _Server:
    """One process, and what it has printed in the present call."""

    def __init__(
        self, process: Process, mark: str, stdout: FunctionLog, stderr: FunctionLog
    ) -> None:
        self.process = process
        self.binding = Binding()
        self.has_taken_request = False
        self._mark = f"\n{mark}".encode()
        self._unread = bytearray()
        self._stdout, self._stderr = stdout, stderr

    @property
    def fault(self) -> str:
        return self._stdout.fault or self._stderr.fault

    def ask(self, request: str, timeout: float | None) -> dict[str, Any]:
        self.has_taken_request = False
        self._stdout.clear()
        self._stderr.clear()
        self.process.send(request)
        self.reply(timeout and max(timeout, _SECONDS_TO_START))
        self.has_taken_request = True
        return self.reply(timeout)

    def reply(self, timeout: float | None) -> dict[str, Any]:
        unread, mark, chunks = self._unread, self._mark, self.process.output(timeout)
        try:
            while (start := unread.find(mark)) < 0:
                self._stdout.write(bytes(unread[: -len(mark)]))  # the rest may begin a mark
                del unread[: -len(mark)]
                unread += next(chunks)
            self._stdout.write(bytes(unread[:start]))
            del unread[: start + len(mark)]
            while (end := unread.find(b"\n")) < 0:
                unread += next(chunks)
        except StopIteration:
            raise CallError(Failure.CRASH, "the function ended its process") from None
        line = unread[:end].decode(errors="replace")
        del unread[: end + 1]
        try:
            return dict(json.loads(line, strict=False))
        except ValueError:
            reason = "something printed into the function's answer; silence its background tasks"
            raise CallError(Failure.BAD_OUTPUT, reason) from None

    def printed(self) -> str:
        self._stdout.write(bytes(self._unread))
        self._unread.clear()
        return f"{self._stdout}\n{self._stderr}"


@dataclass
class _NotLoadedError(Exception):
    outcome: Outcome


class ModelBlackbox(ExternalBlackbox):
    def __init__(self, problem: Problem, simulator: Simulator, seed: int, alarm: Alarm) -> None:
        super().__init__(problem, simulator, seed, alarm)
        assert simulator.bb_function
        self._model = simulator.bb_function
        self._idle: dict[int, _Server] = {}  # by worker

    def evaluate(self, block: list[Job], worker: int) -> list[Outcome]:
        return [self._explained(job, self._evaluate(job, worker)) for job in block]

    def close(self) -> None:
        while self._idle:
            self._idle.popitem()[1].process.close(_SECONDS_TO_LEAVE)
        super().close()

    def _explained(self, job: Job, outcome: Outcome) -> Outcome:
        if outcome.failure is None:
            return outcome
        if outcome.details == MISFIT:
            return replace(outcome, reason=f"{self._model.place}: {outcome.reason}")
        return replace(outcome, details=f"input: {self._input_line(job)}\n{outcome.details}")

    def _evaluate(self, job: Job, worker: int) -> Outcome:
        server = self._idle.pop(worker, None)
        was_running = server is not None
        try:
            if server is None:
                server = self._start(worker)
                self._load(server)
            reply = server.ask(self._request(job, server.binding), self._simulator.bb_timeout)
        except BaseException as error:
            if server:
                server.process.close()
            if isinstance(error, _NotLoadedError):
                return error.outcome
            if not isinstance(error, CallError):
                raise
            if server and was_running and not server.has_taken_request:
                return self._evaluate(job, worker)  # it died between calls, not of this point
            details = server.printed() if server else error.details
            return Outcome((), "", error.failure, str(error), details)
        self._idle[worker] = server
        if "error" in reply:
            return _raised(reply, server)
        if server.fault:
            return Outcome((), "", Failure.BAD_OUTPUT, server.fault, server.printed())
        outcome = outcome_of_returned(_returned(reply["returned"]), self._problem)
        is_explained = outcome.failure is None or outcome.details
        return outcome if is_explained else replace(outcome, details=server.printed())

    def _start(self, worker: int) -> _Server:
        model, program = self._model, self._simulator.bb_exe[0].arguments
        mark = secrets.token_hex(16)
        environment = self._environment(worker) | {"NOMADPY_REPLY": mark}
        if model.is_python:
            # A cluster's node may have nomadpy in another place.
            program = (sys.executable,) if model.is_in_our_python else program
            arguments = [*program, "-B", "-u", str(_SERVERS / "serve.py")]
        else:
            is_octave = any("octave" in Path(word).name.lower() for word in program)
            arguments = [*program, *(_OCTAVE_OPTIONS if is_octave else ["-batch"]), _MATLAB_CODE]
            environment |= {
                "NOMADPY_SERVERS": str(_SERVERS),
                "NOMADPY_FOLDER": str(model.path.parent),
                "NOMADPY_FUNCTION": model.name,
                "NOMADPY_OUTPUTS": " ".join(model.outputs),
            }
        launch = Launch(arguments, self._simulator.start_folder, environment, subprocess.PIPE)
        rules = self._simulator.results.failures
        stdout, stderr = FunctionLog("stdout", rules), FunctionLog("stderr", rules)
        launch = replace(launch, stderr=cast(IO[bytes], stderr))  # it is only written to
        return _Server(Process(launch, self._watchdog, self._alarm), mark, stdout, stderr)

    def _load(self, server: _Server) -> None:
        model, timeout, slots = self._model, self._simulator.bb_timeout, self._model.slots
        server.reply(timeout and max(timeout, _SECONDS_TO_START))
        try:
            if model.is_python:
                reply = server.ask(json.dumps([str(model.path), model.name]), timeout)
                if reply.get("is_mistake"):
                    raise SignatureError(f"{reply['error']}; correct it")
                if "error" in reply:
                    raise _NotLoadedError(_raised(reply, server))
                if reply["slots"] is None:
                    raise SignatureError(f"{model.name} is no function; name one that is")
                slots = tuple(Slot(*each) for each in reply["slots"])
            server.binding = bind(slots or (), self._problem, model.name)
        except SignatureError as error:
            reason = f"{model.path.name}: {error}"
            raise _NotLoadedError(Outcome((), "", Failure.CRASH, reason, MISFIT)) from None

    def _request(self, job: Job, binding: Binding) -> str:
        scaled, seed = job.point * self._problem.kinds.scaling, self._seed_of(job)
        positional, keywords = binding.arguments(self._problem, scaled, seed)
        if self._model.is_python:
            return json.dumps([job.tag, seed, positional, keywords])
        coded = (x for each in positional for x in _coded(each))
        numbers = " ".join(map(str, [job.tag, seed, *coded]))
        return f"{len(numbers) + 1:09d}{numbers}"


def _coded(argument: Argument) -> list[float]:
    if isinstance(argument, str):
        return [1, len(argument.encode()), *argument.encode()]
    return [0, len(argument), *argument] if isinstance(argument, list) else [0, 1, argument]


def _raised(reply: dict[str, Any], server: _Server) -> Outcome:
    reason = " ".join(reply["error"].split())[:_LONGEST_REASON]
    details = f"{reply['trace'][-_KEPT_BYTES:].rstrip()}\n{server.printed()}"
    return Outcome((), "", Failure.CRASH, reason, details)


def _returned(value: Any) -> object:
    if not isinstance(value, dict):
        return value
    return Record(value["named"], value["values"]) if "values" in value else value["named"]
