"""`nomadpy export`."""

import csv
import sys

import click

from nomadpy.cli import options
from nomadpy.run.resume import load_for_run
from nomadpy.run.status import RunStatus


@click.command()
@options.parameter_file
@options.overrides
def export(file: str, overrides: tuple[str, ...]) -> None:
    """Write every call of a run as CSV, with named columns."""
    run = RunStatus.read(load_for_run(file, [*overrides, "RESUME yes"], needs_program=False))
    problem, writer = run.parameters.problem, csv.writer(sys.stdout)
    writer.writerow(["call", *problem.names])
    for number, each in enumerate(run.progress.history, start=1):
        writer.writerow([number, *problem.point(each.x).tolist()])
