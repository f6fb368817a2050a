"""`nomadpy run`."""

import signal
import sys

import click

from nomadpy.cli import options
from nomadpy.core.alarm import Alarm
from nomadpy.core.protocol import Stop
from nomadpy.run import runner
from nomadpy.run.resume import load_for_run


@click.command()
@options.parameter_file
@options.overrides
@click.option("--resume", is_flag=True, help="Continue from the journal, if there is one.")
@click.option("--workers", type=click.IntRange(0), help="Calls at once; 0 for one per core.")
def run(file: str, overrides: tuple[str, ...], resume: bool, workers: int | None) -> None:
    """Optimize the problem that a parameter file describes."""
    lines = ["RESUME yes"] * resume + [f"NB_THREADS_PARALLEL_EVAL {workers}"] * (
        workers is not None
    )
    flagged = {line.split()[0] for line in lines}
    kept = [line for line in overrides if line.upper().partition(" ")[0] not in flagged]
    parameters = load_for_run(file, kept + lines)
    alarm = Alarm(parameters.settings.limits.max_time)
    _ring_on_signals(alarm)
    _, stop = runner.run(parameters, alarm=alarm)
    if stop.status == "interrupted":
        sys.exit(128 + signal.Signals[stop.code])


def _ring_on_signals(alarm: Alarm) -> None:
    def ring(number: int, _: object) -> None:
        name = signal.Signals(number).name
        text = "Ctrl-C" if number == signal.SIGINT else f"Signal {name}"
        alarm.ring(Stop(name, f"{text} (continue with --resume)", "interrupted"))

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1):
        signal.signal(number, ring)
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # as it is under nohup
        signal.signal(signal.SIGHUP, ring)
