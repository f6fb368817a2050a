"""`nomadpy check`."""

import shlex
import shutil
from contextlib import closing, suppress
from dataclasses import fields, replace
from pathlib import Path

import click
import numpy as np

from nomadpy.cli import options
from nomadpy.core.alarm import Alarm
from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation, Outcome, judge
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import START_ORIGIN
from nomadpy.core.record import Job
from nomadpy.core.settings import Cluster
from nomadpy.executors.batch_systems import BATCH_SYSTEMS
from nomadpy.output.closing_table import is_in_own_words
from nomadpy.output.constraint_states import ConstraintStates
from nomadpy.output.readable import Section, columns, printable, section_lines
from nomadpy.output.repeat_table import repeats_section
from nomadpy.output.start_table import constraints_section, objectives_section, outputs_section
from nomadpy.parameters.load import Parameters, load
from nomadpy.run.driver import start_error
from nomadpy.run.files import stored_points
from nomadpy.run.first_steps import first_steps
from nomadpy.run.memory import check_memory
from nomadpy.run.runner import make_executor
from nomadpy.text.numbers import exact_text

_ONE_PER_LINE = ("OUTPUT", "FIT", "CONSTRAINT", "FAIL_IF", "FAIL_UNLESS", "MINIMIZE", "MAXIMIZE")


@click.command()
@options.parameter_file
@options.overrides
@click.option("--no-eval", is_flag=True, help="Do not call the blackbox.")
@click.option("--submit", is_flag=True, help="Evaluate X0 on the CLUSTER, in a job if need be.")
@click.option(
    "--repeat",
    type=click.IntRange(2, 10**4),
    metavar="N",
    help="Evaluate X0 N times, each with another seed, and tell whether NOISY is needed.",
)
def check(
    file: str, overrides: tuple[str, ...], no_eval: bool, submit: bool, repeat: int | None
) -> None:
    """Validate a parameter file, show what was understood, and evaluate X0 once."""
    if repeat and no_eval:
        raise click.UsageError("--repeat calls the blackbox; leave out --no-eval")
    parameters = load(file, overrides)
    parameters.announce()
    check_memory(parameters.problem, parameters.settings.method)
    _, known = stored_points(parameters)
    start = _first_point(parameters, [each.x for each in sorted(known, key=lambda each: each.rank)])
    if rounding := parameters.problem.rounding:
        start = rounding.written(start)
    click.echo("\n".join([*_variable_table(parameters, start), "", *_setting_lines(parameters)]))
    if known:
        click.echo(f"Usable stored points: {len(known)}")
    cluster = parameters.settings.workers.cluster
    if cluster and cluster.kind in BATCH_SYSTEMS:
        click.echo(_job_script(cluster))
    lacks_job = not no_eval and not submit and _needs_its_job(parameters)
    if no_eval or lacks_job:
        _show(constraints_section(ConstraintStates(parameters.problem).known_at(start)))
    else:
        outcomes = _evaluate(parameters, start, submit, repeat or 1)
        first = next((each for each in outcomes if not each.failure), outcomes[0])
        _show_call(parameters, start, first)
        if repeat:
            problem, _ = _judged(parameters.problem, start, first)
            calls = [judge(problem, start[problem.free], each, 0, "") for each in outcomes]
            click.echo("\n".join(section_lines([repeats_section(problem, calls)])))
    if lacks_job:
        click.echo("\nX0 was not evaluated, since the simulator needs its job; use --submit.")
    click.echo("\nThe parameters are valid.")


def _first_point(parameters: Parameters, cached: list[Vector]) -> Vector:
    problem, space = parameters.problem, parameters.problem.space
    if problem.starts or cached:
        return problem.starts[0] if problem.starts else problem.point(cached[0])
    return problem.point(space.middle)


def _variable_table(parameters: Parameters, start: Vector) -> list[str]:
    problem = parameters.problem
    steps = first_steps(problem, parameters.settings.method, start)
    rows = [["variable", "type", "lower", "X0", "upper", "first step"]]
    for i, step in enumerate(problem.granularity):
        kind = "real" if step == 0 else "integer" if step == 1 else f"step {exact_text(step)}"
        marks = ("categorical", "periodic", "logarithmic")
        kind = next((mark for mark in marks if getattr(problem.kinds, mark)[i]), kind)
        values = [exact_text(vector[i]) for vector in (problem.lower, start, problem.upper)]
        if words := problem.choices.get(i):
            values = [words[int(value)] for value in values]
        kind = "listed" if problem.kinds.catalogues[i] else kind
        kind = kind if problem.free[i] else "fixed"
        rows.append(
            [f"{i} {problem.names[i]}", kind, *values, f"{steps[i]:.6g}" if steps[i] else "-"]
        )
    return columns(rows)


def _setting_lines(parameters: Parameters) -> list[str]:
    problem, settings = parameters.problem, parameters.settings
    shown = {name: "; ".join(texts) for name, texts in parameters.given.items()}
    for (
        name
    ) in "X0 LOWER_BOUND UPPER_BOUND BB_INPUT_TYPE GRANULARITY VARIABLE_NAMES VARIABLE".split():
        shown.pop(name, None)
    if len(problem.starts) > 1:
        shown["X0"] = f"{len(problem.starts)} points"
    if not (is_in_own_words(settings) or problem.statement.fit):
        watched = set(problem.disco.watched_places if problem.disco else ())
        types = (kind.value + "-R" * (i in watched) for i, kind in enumerate(problem.printed))
        shown["BB_OUTPUT_TYPE"] = " ".join(types)
    if "BB_FUNCTION" not in shown:
        shown["BB_EXE"] = "; ".join(
            shlex.join(each.arguments) for each in settings.simulator.bb_exe
        )
    for field in fields(settings.files):
        if field.name.endswith("_file") and (path := getattr(settings.files, field.name)):
            shown[field.name.upper()] = str(path)
    repeated = {name: parameters.given[name] for name in _ONE_PER_LINE if name in shown}
    return [
        printable(f"{name:<22} {line}")
        for name, text in shown.items()
        for line in repeated.get(name, [text])
    ]


def _job_script(cluster: Cluster) -> str:
    from nomadpy.executors.job_script import FOLDER_PREFIX, job_script, with_site_options

    folder = Path(f"{FOLDER_PREFIX}XXXXXXXX")
    script = job_script(with_site_options(cluster), folder)
    with suppress(OSError):
        folder.rmdir()  # dask-jobqueue makes the folder for the logs
    parts = dict.fromkeys((script.submitted, script.shell))
    return "\nEach job is submitted as:\n\n" + "\n".join(parts).rstrip()


def _needs_its_job(parameters: Parameters) -> bool:
    """Here, it would lack its modules, or its srun would submit a job."""
    cluster, programs = parameters.settings.workers.cluster, parameters.settings.simulator.bb_exe
    if cluster is None:
        return False
    names = [shutil.which(each.arguments[0]) for each in programs]
    is_launched = any(name is None or Path(name).name == "srun" for name in names)
    asks_for_more = {"tasks_per_call", "gpus_per_call"} & cluster.options.keys()
    return bool(cluster.setup or asks_for_more or is_launched)


def _evaluate(
    parameters: Parameters, start: Vector, on_the_cluster: bool, count: int
) -> list[Outcome]:
    settings = parameters.settings
    cluster = settings.workers.cluster if on_the_cluster else None
    workers = replace(settings.workers, nb_threads_parallel_eval=1, cluster=cluster)
    alone = replace(parameters, settings=replace(settings, workers=workers))
    if count > 1:  # for a seed of its own at each call
        alone = replace(alone, problem=replace(alone.problem, is_noisy=True))
    outcomes: list[Outcome] = []
    with closing(make_executor(alone, None, Alarm())) as executor:
        executor.on_wait = lambda text: (
            click.echo(f"Waiting for {text}", err=True) if text else None
        )
        for tag in range(count):
            executor.submit([Job(tag, start)], worker=0)
            outcomes += executor.next_result()[1]
    return outcomes


def _show_call(parameters: Parameters, start: Vector, outcome: Outcome) -> None:
    problem = parameters.problem
    statement = problem.statement
    has_names = is_in_own_words(parameters.settings) or statement.printed_names or statement.fit
    if has_names and (outcome.named or not outcome.failure):
        _show(outputs_section(problem, outcome))  # also if they do not fit: it shows why
    problem, evaluation = _judged(problem, start, outcome)
    states, verdict = ConstraintStates(problem), "feasible" if evaluation.feasible else "infeasible"
    if has_names:
        _show(objectives_section(problem, evaluation), constraints_section(states.at(evaluation)))
        click.echo(f"\nX0 is {verdict}.")
        return
    violated = np.array(problem.constraint_indices)[problem.violations(evaluation.constraints) > 0]
    click.echo(f"\nX0 is {verdict}:")
    for i, (kind, value) in enumerate(zip(problem.printed, outcome.outputs, strict=True)):
        click.echo(f"  {kind.value:<9} {exact_text(value)}{'  (violated)' * (i in violated)}")
    _show(constraints_section(states.known_at(start)))


def _judged(problem: Problem, start: Vector, outcome: Outcome) -> tuple[Problem, Evaluation]:
    """As a run does: the first call sets the scales of the stated constraints."""
    x = start[problem.free]
    if (judged := judge(problem, x, outcome, 0, START_ORIGIN).outcome).failure:
        raise start_error(judged)
    scope = problem.scope(start, outcome.outputs, outcome.named)
    problem = problem.with_units(tuple(each.unit(scope) for each in problem.statement.constraints))
    return problem, judge(problem, x, outcome, 0, START_ORIGIN)


def _show(*sections: Section) -> None:
    for line in section_lines(each for each in sections if each.rows):
        click.echo(line)
