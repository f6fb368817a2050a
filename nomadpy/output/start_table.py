"""What `check` shows of the call at the start."""

from collections.abc import Sequence

from nomadpy.core.evaluation import Evaluation, Outcome
from nomadpy.core.fit import RESIDUALS
from nomadpy.core.problem import Problem
from nomadpy.output.constraint_states import ConstraintState
from nomadpy.output.readable import (
    Section,
    exact,
    number,
    objective_goals,
    objective_names,
    output_name,
    shortened,
)

_MOST_ELEMENTS = 4  # of a vector
_MOST_NAMED_RESIDUALS = 30  # more are shown as one vector


def outputs_section(problem: Problem, outcome: Outcome) -> Section:
    fit, outputs = problem.statement.fit, outcome.outputs
    residuals = {i: outputs[i] for i in fit.printed if i < len(outputs)} if fit else {}
    if problem.statement.printed_names and len(residuals) <= _MOST_NAMED_RESIDUALS:
        residuals = {}
    printed: dict[str, float | tuple[float, ...]] = {
        output_name(problem, i): value for i, value in enumerate(outputs) if i not in residuals
    }
    if residuals:
        printed[RESIDUALS] = tuple(residuals.values())
    line = shortened(" ".join(outcome.text.split()))
    places = dict.fromkeys(printed, f"the printed numbers: {line}") | dict(outcome.read_from)
    values = {**printed, **outcome.named}
    rows = [[name, _value(value), places.get(name, "")] for name, value in values.items()]
    return Section("Outputs", ["name", "value", "read from" * any(places.values())], rows)


def objectives_section(problem: Problem, start: Evaluation) -> Section:
    values = problem.signed(start.objectives)
    parts = zip(objective_goals(problem), objective_names(problem), values, strict=True)
    rows = [[f"{goal} {name} = {number(value)}"] for goal, name, value in parts]
    return Section(f"Objective{'s' * (len(rows) > 1)} at the start", (), rows)


def constraints_section(states: Sequence[ConstraintState]) -> Section:
    rows = [
        [each.reading, each.verdict, "linear, " * each.is_linear + "costs no call" * each.is_known]
        for each in states
    ]
    return Section("Constraints at the start", (), rows)


def _value(value: float | tuple[float, ...]) -> str:
    if not isinstance(value, tuple):
        return exact(value)
    words = list(map(number, value[:_MOST_ELEMENTS]))
    if len(value) <= _MOST_ELEMENTS:
        return f"[{', '.join(words)}]"
    return f"[{', '.join(words[:-1])}, ..., {number(value[-1])}] ({len(value)} values)"
