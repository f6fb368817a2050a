"""`nomadpy export`."""

import sys
from pathlib import Path

import click

from nomadpy.cli import options
from nomadpy.cli.recorded_run import check_destination, read_run
from nomadpy.output.csv_export import csv_lines
from nomadpy.text.errors import ParameterError
from nomadpy.text.files import replace_file

_OTHER_FORMATS = (".xls", ".xlsx", ".ods", ".mat", ".json", ".yaml", ".html", ".parquet")


@click.command()
@options.parameter_file
@options.overrides
@click.option("-o", "--output", type=Path, help="A .csv file. Default: standard output.")
def export(file: str, overrides: tuple[str, ...], output: Path | None) -> None:
    """Write every call of a run as CSV, with named columns."""
    run, table = read_run(file, overrides)
    if output is None or str(output) == "-":
        stream = sys.stdout.buffer
        stream.writelines(
            f"{line}\n".encode(errors="backslashreplace") for line in csv_lines(table)
        )
        stream.flush()
        return
    check_destination(output, "the export", file, run.parameters)
    if output.suffix.lower() in _OTHER_FORMATS:
        raise ParameterError(f"{output}: export writes CSV; end the name in .csv")
    replace_file(output, csv_lines(table, for_file=True))
    click.echo(output)
