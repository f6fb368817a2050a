"""`nomadpy init`."""

import shlex
from importlib.resources import files
from pathlib import Path

import click

from nomadpy.text.errors import ParameterError
from nomadpy.text.files import replace_file


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=".")
def init(folder: Path) -> None:
    """Write a commented parameter file and a blackbox that runs."""
    parameters, blackbox = folder / "params.txt", folder / "blackbox.sh"
    for path in (parameters, blackbox):
        if path.exists():
            raise ParameterError(f"{path} already exists; name a new folder: nomadpy init FOLDER")
    for path in (parameters, blackbox):
        replace_file(path, (files("nomadpy.cli") / "starter" / path.name).read_text().splitlines())
    blackbox.chmod(blackbox.stat().st_mode | 0o111)
    click.echo(
        f"Wrote {parameters} and {blackbox}. Next: nomadpy run {shlex.quote(str(parameters))}"
    )
