"""`nomadpy ask` and `nomadpy tell`."""

import sys

import click

from nomadpy.cli import options
from nomadpy.core.evaluation import Failure, Outcome, outcome_of
from nomadpy.run.ask_tell import WAITING, AskTellSession
from nomadpy.run.resume import load_for_run
from nomadpy.simulator.answer import UnreadableError, answer_on_line
from nomadpy.text.errors import ParameterError, RunError


@click.command()
@options.parameter_file
@click.option("-n", "count", type=click.IntRange(1, 10**5), default=1, help="How many points.")
@options.overrides
def ask(file: str, count: int, overrides: tuple[str, ...]) -> None:
    """Print points to evaluate, one a line: an id, then the coordinates.

    There are fewer, or none, if the run is over or needs some results first.
    """
    parameters = load_for_run(file, [*overrides, "RESUME yes"], needs_program=False)
    if sys.stdout is None:
        raise RunError("stdout is closed, so no point was handed out; redirect it to a file")
    session = AskTellSession(parameters)
    jobs = session.ask(count)
    try:
        for job in jobs:
            click.echo(" ".join([str(job.tag), *parameters.problem.for_blackbox(job.point)]))
    except OSError as error:
        raise RunError(
            f"cannot write to stdout ({error.strerror}); 'nomadpy status' lists the points"
        ) from None
    if len(jobs) < count:
        _, stop = session.progress()
        why = "tell the outstanding results first"
        why = why if stop is WAITING else f"the run is over: {stop.text}"
        click.echo(f"No more points; {why}", err=True)


@click.command(context_settings={"ignore_unknown_options": True})  # outputs may start with -
@options.parameter_file
@click.argument("tag", metavar="ID", type=int)
@click.argument("outputs", nargs=-1, required=True)
@options.overrides
def tell(file: str, tag: int, outputs: tuple[str, ...], overrides: tuple[str, ...]) -> None:
    """Record the OUTPUTS of a point, in BB_OUTPUT_TYPE order, or the word FAIL."""
    parameters = load_for_run(file, [*overrides, "RESUME yes"], needs_program=False)
    types, text = parameters.problem.printed, " ".join(outputs)
    try:
        answer = answer_on_line(text, types)
    except UnreadableError as error:
        raise ParameterError(f"{error}; give them all, or FAIL") from None
    if answer is None:
        raise ParameterError(f"'{text}' is not {len(types)} numbers; use decimal points, or FAIL")
    failed = Outcome((), "", Failure.CRASH, "told as a failure")
    AskTellSession(parameters).tell(
        tag, failed if text.strip() == "FAIL" else outcome_of(answer.values, answer.text, types)
    )
