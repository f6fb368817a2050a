"""`nomadpy ask` and `nomadpy tell`."""

import re
import sys

import click

from nomadpy.cli import options
from nomadpy.core.evaluation import Failure, Outcome, outcome_of
from nomadpy.core.problem import Problem
from nomadpy.run.ask_tell import WAITING, AskTellSession
from nomadpy.run.resume import load_for_run
from nomadpy.simulator.answer import UnreadableError, answer_on_line
from nomadpy.simulator.returned import outcome_of_returned
from nomadpy.text.errors import ParameterError, RunError
from nomadpy.text.numbers import read_printed

_NAME = re.compile(r"(?:^|\s)([^\W\d]\w*)\s*=")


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
    """Record the OUTPUTS of a point, or the word FAIL.

    Give them in BB_OUTPUT_TYPE order, or by name: mass=12.5 stress=210,180,95
    """
    parameters = load_for_run(file, [*overrides, "RESUME yes"], needs_program=False)
    AskTellSession(parameters).tell(tag, _outcome(" ".join(outputs), parameters.problem))


def _outcome(text: str, problem: Problem) -> Outcome:
    types = problem.printed
    if text.strip() == "FAIL":
        return Outcome((), "", Failure.CRASH, "told as a failure")
    if _NAME.match(text.strip()) and (problem.statement.printed_names or not types):
        outcome = outcome_of_returned(_by_name(text, problem), problem)
        if outcome.failure is Failure.BAD_OUTPUT:
            raise ParameterError(outcome.reason)
        return outcome
    if not types:
        return _outcome_in_order(text, problem)
    try:
        answer = answer_on_line(text, types)
    except UnreadableError as error:
        raise ParameterError(f"{error}; give them all, or FAIL") from None
    if answer is None:
        raise ParameterError(f"'{text}' is not {len(types)} numbers; use decimal points, or FAIL")
    return outcome_of(answer.values, answer.text, types)


def _outcome_in_order(text: str, problem: Problem) -> Outcome:
    """One number for each OUTPUT line."""
    outcome = outcome_of_returned(text.split(), problem)
    if outcome.failure is Failure.BAD_OUTPUT:
        names = [name for name in problem.statement.names if name not in problem.names]
        example = " ".join(f"{name}=1.5" for name in names or ["name"])
        raise ParameterError(f"the outputs need their names; write {example}, or FAIL")
    return outcome


def _by_name(text: str, problem: Problem) -> dict[str, float | list[float | None] | None]:
    named: dict[str, float | list[float | None] | None] = {}
    _, *parts = _NAME.split(text.strip())
    for name, value in zip(parts[::2], parts[1::2], strict=True):
        numbers = [read_printed(word) for word in re.split(r"\s*,\s*|\s+", value.strip(" []()"))]
        if None in numbers:
            raise ParameterError(
                f"{name}={value:.80} is not a number; write {name}=1.5, or a vector as {name}=1,2,3"
            )
        if name in named or name in problem.names:
            fault = "is given twice" if name in named else "is a variable"
            raise ParameterError(f"{name} {fault}; give each output once, and nothing else")
        named[name] = numbers if len(numbers) > 1 else numbers[0]
    return named
