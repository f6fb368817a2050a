"""NEIGHBORS_EXE: a program that lists the points next to a given one."""

from typing import IO

from nomadpy.core.errors import RunError
from nomadpy.core.evaluation import Outcome
from nomadpy.core.numbers import read_number
from nomadpy.core.record import Job
from nomadpy.evaluation.answer import UnreadableError, lines_in
from nomadpy.evaluation.process import CallError
from nomadpy.evaluation.program import ProgramBlackbox
from nomadpy.evaluation.workspace import Workspace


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
        numbers = [read_number(word) for line in lines_in(stream) for word in line.split()]
        finite = tuple(value for value in numbers if value is not None and abs(value) < 1e308)
        if len(finite) != len(numbers) or len(finite) % self._problem.dimension:
            raise UnreadableError(f"print {self._problem.dimension} numbers for each neighbour")
        return finite
