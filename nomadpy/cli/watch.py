"""`nomadpy status`."""

import json
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import click

from nomadpy.cli import options
from nomadpy.output.closing_table import is_in_own_words, result_sections
from nomadpy.output.outlook import outlook
from nomadpy.output.readable import Section, printable, section_lines
from nomadpy.run.resume import load_for_run
from nomadpy.run.status import RunStatus


def _status(file: str, overrides: tuple[str, ...]) -> RunStatus:
    return RunStatus.read(load_for_run(file, [*overrides, "RESUME yes"], needs_program=False))


@click.command()
@options.parameter_file
@options.overrides
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
def status(file: str, overrides: tuple[str, ...], as_json: bool) -> None:
    """Show where a running, killed or finished run stands."""
    run = _status(file, overrides)
    facts, problem = run.facts(), run.parameters.problem
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return
    rows, sections = list(_rows(facts)), result_sections(problem, run.progress)
    if is_in_own_words(run.parameters.settings, problem):
        if facts["best_call"] and not problem.is_multiobjective:
            rows.append(("Best call", facts["best_call"]))
        if facts["best_folder"]:
            rows.append(("Its files", facts["best_folder"]))
    else:
        rows += _best_rows(facts)
        shown = ("Estimate", "Constraints", "Minima")
        sections = [each for each in sections if each.title.startswith(shown)]
    if note := outlook(problem, run.progress, run.stop):
        sections.append(Section("Outlook", notes=[note]))
    lines = [printable(f"{label:<13} {text}") for label, text in rows]
    click.echo("\n".join(lines + section_lines(sections)))


def _rows(facts: dict[str, Any]) -> Iterator[tuple[str, object]]:
    remark = "continue with --resume" if facts["state"] == "killed" else facts["stop_reason"]
    yield "State", facts["state"] + (f": {remark}" if remark else "")
    if facts["waiting_for"]:
        yield "Waiting for", facts["waiting_for"]
    yield (
        "Evaluations",
        f"{facts['evaluations']}" + (f" of {facts['budget']}" if facts["budget"] else ""),
    )
    yield "Failures", ", ".join(f"{n} {cause}" for cause, n in facts["failures"].items()) or "none"
    if facts["outstanding"]:
        yield "Not yet told", " ".join(map(str, facts["outstanding"]))
        for tag, words in facts["outstanding_points"].items():
            yield "", " ".join([tag, *words])
    if facts["set_aside"]:
        yield "Set aside", f"{facts['set_aside']} calls that are no points of the present problem"
    spent, left = (timedelta(seconds=round(facts[key] or 0)) for key in ("seconds", "seconds_left"))
    yield "Time", f"{spent} spent" + (f", about {left} left" if facts["seconds_left"] else "")
    idle = facts["calls_since_progress"]
    yield (
        "Progress",
        f"stalled for {idle} calls" if facts["stalled"] else f"last gain {idle} calls ago",
    )


def _best_rows(facts: dict[str, Any]) -> Iterator[tuple[str, object]]:
    if facts["front_size"] is not None:
        yield "Front", f"{facts['front_size']} points; below is the best in the first objective"
    if facts["best"]:
        yield "Best f", f"{facts['f']} ({'feasible' if facts['feasible'] else 'infeasible'})"
        yield from ((f"  {name}", value) for name, value in facts["best"].items())
