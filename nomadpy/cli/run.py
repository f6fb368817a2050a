"""`nomadpy run`."""

import signal
import sys

import click

from nomadpy import assembly
from nomadpy.cli import options
from nomadpy.parameters.load import load


@click.command()
@options.parameter_file
@options.overrides
def run(file: str, overrides: tuple[str, ...]) -> None:
    """Optimize the problem that a parameter file describes."""
    _, stop = assembly.run(load(file, overrides))
    if stop.status == "interrupted":
        sys.exit(128 + signal.Signals[stop.code])
