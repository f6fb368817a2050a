"""What `export` and `plot` share: reading a run's calls, and sparing the run's own files."""

import contextlib
import os
from pathlib import Path

from nomadpy.journal.file import refuse_to_overwrite
from nomadpy.output.calls import CallTable
from nomadpy.parameters.load import Parameters
from nomadpy.run.resume import load_for_run
from nomadpy.run.status import RunStatus
from nomadpy.text.errors import ParameterError


def read_run(file: str, overrides: tuple[str, ...]) -> tuple[RunStatus, CallTable]:
    run = RunStatus.read(load_for_run(file, [*overrides, "RESUME yes"], needs_program=False))
    contents = run.contents
    return run, CallTable(run.parameters.problem, run.progress, contents.calls, contents.starts)


def check_destination(output: Path, what: str, file: str, parameters: Parameters) -> None:
    """Raises ParameterError if it is a journal, or a file that this run reads or writes."""
    refuse_to_overwrite(output, what)
    files, simulator = parameters.settings.files, parameters.settings.simulator
    used: list[Path | str] = [path for path in vars(files).values() if isinstance(path, Path)]
    used += files.import_history
    used += [rule.path for rule in simulator.results.curves]
    used += [word for command in simulator.bb_exe for word in command.arguments]
    for path in (file, *used):
        with contextlib.suppress(OSError):
            if os.path.isfile(path) and output.samefile(path):
                kind = "the parameter file" if path == file else "the run's file"
                raise ParameterError(f"{what} would overwrite {kind} {output}; choose another name")
