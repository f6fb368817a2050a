"""`nomadpy plot`."""

import importlib.util
from pathlib import Path

import click

from nomadpy.cli import options
from nomadpy.journal.file import refuse_to_overwrite
from nomadpy.run.resume import load_for_run
from nomadpy.run.status import RunStatus
from nomadpy.text.errors import ParameterError, RunError


@click.command()
@options.parameter_file
@options.overrides
@click.option(
    "-o", "--output", type=Path, help="A .png, .svg or .pdf file. Default: NAME.SEED.png."
)
def plot(file: str, overrides: tuple[str, ...], output: Path | None) -> None:
    """Draw the convergence, constraints, variables, steps, front and workers of a run."""
    if importlib.util.find_spec("matplotlib") is None:
        raise ParameterError('plots need matplotlib; in the checkout, run: pip install ".[plot]"')
    if output and output.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ParameterError(f"{output}: unknown format; end the name in .png, .svg or .pdf")
    from nomadpy.output.plots import RunPlot

    run = RunStatus.read(load_for_run(file, [*overrides, "RESUME yes"], needs_program=False))
    if not run.progress.history:
        raise RunError("no evaluation of this problem has finished yet; try again later")
    output = output or Path(file).with_suffix(f".{run.parameters.settings.method.seed}.png")
    refuse_to_overwrite(output, "the plot")
    calls = run.contents.calls
    RunPlot(run.parameters.problem, run.progress, calls).save(output, Path(file).name)
    click.echo(output)
