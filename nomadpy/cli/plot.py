"""`nomadpy plot`."""

import importlib.util
from pathlib import Path

import click

from nomadpy.cli import options
from nomadpy.cli.recorded_run import check_destination, read_run
from nomadpy.output.closing_table import closing_table
from nomadpy.output.minima import MOST_LISTED
from nomadpy.output.series import Series
from nomadpy.text.errors import ParameterError, RunError
from nomadpy.text.files import replace_file

_PAGES, _PICTURES = (".html", ".htm"), (".png", ".svg", ".pdf")


@click.command()
@options.parameter_file
@options.overrides
@click.option(
    "-o",
    "--output",
    type=Path,
    help="An .html page, or a .png, .svg or .pdf picture. Default: NAME.SEED.png.",
)
def plot(file: str, overrides: tuple[str, ...], output: Path | None) -> None:
    """Draw a run, as a picture or as an interactive page that needs no network."""
    suffix = output.suffix.lower() if output else ".png"
    if suffix not in _PAGES + _PICTURES:
        raise ParameterError(f"{output}: unknown format; end the name in .html, .png, .svg or .pdf")
    library = "plotly" if suffix in _PAGES else "matplotlib"
    if importlib.util.find_spec(library) is None:
        raise ParameterError(
            f'{suffix} plots need {library}; in the checkout, run: pip install ".[plot]"'
        )
    run, table = read_run(file, overrides)
    problem, settings = run.parameters.problem, run.parameters.settings
    if not run.progress.history:
        raise RunError("no evaluation of this problem has finished yet; try again later")
    output = output or Path(file).with_suffix(f".{settings.method.seed}.png")
    check_destination(output, "the plot", file, run.parameters)
    title = Path(file).name
    if suffix in _PAGES:
        from nomadpy.output.page.document import page

        stop = run.stop
        closing = closing_table(problem, settings, run.progress, stop, MOST_LISTED)
        replace_file(output, [page(Series(table), title + f" ({run.state})" * (not stop), closing)])
    else:
        from nomadpy.output.plots import RunPlot

        RunPlot(Series(table)).save(output, title)
    click.echo(output)
