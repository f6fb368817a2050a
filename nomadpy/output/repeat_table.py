"""What `nomadpy check --repeat` shows: how the calls at one point differ."""

from collections.abc import Sequence

import numpy as np

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.output.readable import Section, number, objective_names, output_name, shortened

_MOST_ROWS = 30
_ROUNDING = 1e-10  # of an output's size, as when threads add up in another order


def repeats_section(problem: Problem, calls: Sequence[Evaluation]) -> Section:
    answered = [each for each in calls if each.outcome.failure is None]
    failed = len(calls) - len(answered)
    notes = [f"{failed} of the calls failed; BB_RETRIES tries such a call again."] * bool(failed)
    title = f"X0, called {len(calls)} times, each with another seed"
    if len(answered) < 2:
        return Section(title, notes=[*notes, "Too few succeeded to tell whether there is noise."])
    printed = [i for i in problem.constraint_indices if i < len(problem.printed)]
    names = [*objective_names(problem), *(output_name(problem, i) for i in printed)]
    names += [each.subject.text for each in problem.statement.constraints]
    values = np.array([_values(problem, each, printed) for each in answered])
    with np.errstate(all="ignore"):
        varies = (values != values[0]).any(axis=0)
        deviations = np.where(varies, values.std(axis=0, ddof=1), 0.0)
        is_noisy = bool((varies & ~(deviations <= _ROUNDING * np.abs(values[0]))).any())
    rows = [
        [shortened(name), number(column.mean()), f"{deviation:.2g}"]
        for name, column, deviation in zip(names, values.T, deviations, strict=True)
    ]
    if is_noisy:
        verdict = "The outputs differ from call to call, "
        verdict += "so NOISY yes is right." if problem.is_noisy else "so set NOISY yes."
    else:
        verdict = (
            "The outputs differ only by rounding" if varies.any() else "The outputs are the same"
        )
        verdict += " at each call, so NOISY is not needed."
    return Section(
        title, ["output", "mean", "standard deviation"], rows[:_MOST_ROWS], [*notes, verdict]
    )


def _values(problem: Problem, call: Evaluation, printed: list[int]) -> list[float]:
    outcome = call.outcome
    scope = problem.scope(problem.point(call.x), outcome.outputs, outcome.named)
    stated = [each.reading(scope).value for each in problem.statement.constraints]
    return [*problem.signed(call.objectives), *(outcome.outputs[i] for i in printed), *stated]
