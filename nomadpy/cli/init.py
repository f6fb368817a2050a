"""`nomadpy init`."""

import os
import shlex
from importlib.resources import files
from pathlib import Path

import click

from nomadpy.text.errors import ParameterError
from nomadpy.text.files import replace_file

_SIMULATORS = {
    "fortran": ("tube.f90", "case/tube.nml.template"),
    "matlab": ("model.m",),
    "python": ("model.py",),
    "shell": ("blackbox.sh",),
}


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=".")
@click.option(
    "--for",
    "language",
    type=click.Choice(list(_SIMULATORS), case_sensitive=False),
    default="shell",
    show_default=True,
    help="The simulator's language.",
)
def init(folder: Path, language: str) -> None:
    """Write a commented parameter file and a simulator that runs."""
    paths = {name: folder / name for name in ("params.txt", *_SIMULATORS[language])}
    built = [folder / "tube"] * (language == "fortran")
    for path in (*paths.values(), *built):
        if os.path.lexists(path):
            raise ParameterError(f"{path} already exists; name a new folder: nomadpy init FOLDER")
    for name, path in paths.items():
        replace_file(
            path, (files("nomadpy.cli") / "starter" / language / name).read_text().splitlines()
        )
        if path.suffix == ".sh":
            path.chmod(path.stat().st_mode | 0o111)
    *others, last = map(str, paths.values())
    click.echo(f"Wrote {', '.join(others)} and {last}. Next:")
    for program in built:
        click.echo(f"  gfortran -O2 -o {_word(program)} {_word(paths['tube.f90'])}")
    click.echo(f"  nomadpy run {_word(paths['params.txt'])}")


def _word(path: Path) -> str:
    """For a shell, and not to be taken for an option."""
    return shlex.quote(f"./{path}" if str(path).startswith("-") else str(path))
