"""NEIGHBORS_EXE: a program that lists the points next to a given one."""

import math
from typing import IO

from nomadpy.core.evaluation import Outcome
from nomadpy.core.record import Job
from nomadpy.simulator.answer import UnreadableError, lines_in
from nomadpy.simulator.process import CallError
from nomadpy.simulator.program import ProgramBlackbox
from nomadpy.simulator.workspace import Workspace
from nomadpy.text.errors import RunError
from nomadpy.text.lines import quoted
from nomadpy.text.numbers import read_printed
from nomadpy.text.printed_lines import Kind, rows_in


class NeighborsProgram(ProgramBlackbox):
    """The outputs of its outcome are the neighbours' coordinates, one point after another."""

    def evaluate(self, block: list[Job], worker: int) -> list[Outcome]:
        return [self._list(job, worker) for job in block]

    def _list(self, job: Job, worker: int) -> Outcome:
        workspace = Workspace(self._simulator, self._scratch, f"neighbors.{job.tag}")
        try:
            workspace.prepare([" ".join(self._problem.coordinates(job.point))], {})
            command, environment = self._simulator.bb_exe[0], self._environment(worker, [job])
            return Outcome(self._run(command, workspace, environment, self._read_points)[0])
        except CallError as error:
            raise RunError(f"NEIGHBORS_EXE failed: {error}\n{error.details}") from None
        finally:
            workspace.remove()

    def _read_points(self, stream: IO[bytes]) -> tuple[float, ...]:
        advice = f"print {self._problem.dimension} numbers for each neighbour"
        numbers: list[float] = []
        for row in rows_in(lines_in(stream)):
            values = map(read_printed, row.words)
            finite = [value for value in values if value is not None and math.isfinite(value)]
            if row.kind in (Kind.TEXT, Kind.DOUBTFUL) or len(finite) < len(row.words):
                raise UnreadableError(f"{advice}, not: {quoted(row.line)}")
            numbers += finite
        if len(numbers) % self._problem.dimension:
            raise UnreadableError(f"{advice}; {len(numbers)} were printed")
        return tuple(numbers)
