"""`nomadpy run`."""

import contextlib
import os
import signal
import sys

import click

from nomadpy.cli import options
from nomadpy.run import runner
from nomadpy.run.signals import SignalAlarm
from nomadpy.run.step_thread import is_step_left_running


@click.command()
@options.parameter_file
@options.overrides
@click.option("--resume", is_flag=True, help="Continue from the journal, if there is one.")
@click.option("--workers", type=click.IntRange(0), help="Calls at once; 0 for one per core.")
def run(file: str, overrides: tuple[str, ...], resume: bool, workers: int | None) -> None:
    """Optimize the problem that a parameter file describes."""
    lines = ["RESUME yes"] * resume
    lines += [f"NB_THREADS_PARALLEL_EVAL {workers}"] * (workers is not None)
    flagged = {line.split()[0] for line in lines}
    kept = [line for line in overrides if line.upper().partition(" ")[0] not in flagged]
    *_, stop = runner.run(file, overrides=kept + lines, alarm=SignalAlarm())
    status = 128 + signal.Signals[stop.code] if stop.status == "interrupted" else 0
    if is_step_left_running():  # everything is saved, and only a call of LAPACK would be awaited
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with contextlib.suppress(OSError):
                stream.flush()
        os._exit(status)
    if status:
        sys.exit(status)
