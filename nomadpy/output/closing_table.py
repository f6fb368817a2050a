"""The result of a run in the user's own names, signs and units."""

import math
from collections.abc import Sequence

import numpy as np

from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.core.protocol import START_ORIGIN, Stop
from nomadpy.core.settings import Settings
from nomadpy.output.cliffs import cliffs_section
from nomadpy.output.constraint_states import ConstraintState, ConstraintStates
from nomadpy.output.insights import active_bounds
from nomadpy.output.minima_table import MOST_MINIMA, minima_section
from nomadpy.output.noise import noise_section
from nomadpy.output.outlook import outlook
from nomadpy.output.readable import (
    Section,
    beside,
    counted,
    exact,
    number,
    objective_goals,
    objective_names,
    shortened,
    variable_value,
)
from nomadpy.output.uncertainty import FitSummary, fit_summary

__all__ = ["Section", "closing_table", "is_in_own_words", "result_sections"]

_OWN_WORDS = frozenset(
    "MINIMIZE MAXIMIZE CONSTRAINT VARIABLE OUTPUT BB_FUNCTION FIT FIT_LOSS".split()
)
_MOST_ROWS = 30
_MOST_POINTS, _MOST_VARIABLES_OF_POINTS = 12, 6  # of a front
_MOST_EXAMINED = 100  # points of a front, for its constraints
_MOST_VALUES = 6  # of a variable's choices or catalogue
_ROUNDING = 1e-11  # a smaller relative change is none


def is_in_own_words(settings: Settings, problem: Problem | None = None) -> bool:
    """False for a file in NOMAD's form. Only the problem shows a fit of RESIDUAL outputs."""
    return not _OWN_WORDS.isdisjoint(settings.given) or bool(problem and problem.statement.fit)


def closing_table(
    problem: Problem,
    settings: Settings,
    progress: Progress,
    stop: Stop | None,
    most_minima: int = MOST_MINIMA,
) -> list[Section]:
    """`stop` is None for a run that has not ended."""
    return [
        *result_sections(problem, progress, most_minima),
        _run(problem, settings, progress, stop),
    ]


def result_sections(
    problem: Problem, progress: Progress, most_minima: int = MOST_MINIMA
) -> list[Section]:
    problem, best = progress.diagnostics.applied_to(problem), progress.best
    if best is None:
        return []
    states = ConstraintStates(problem, progress.history)
    if len(progress.front) > 1:
        front = progress.front.in_order()
        sections = [
            _front(problem, progress, front),
            _variables_on_front(problem, front),
            _constraints_on_front([states.at(each) for each in _spread(front, _MOST_EXAMINED)]),
        ]
    else:
        fit = fit_summary(problem, progress)
        sections = [
            _objectives(problem, progress, best),
            noise_section(problem, progress.estimate),
            _variables(problem, best, fit),
            _constraints(states.at(best)),
            cliffs_section(problem, progress),
            *([_fit(problem, fit)] if fit else []),
            minima_section(problem, progress, most_minima),
        ]
    return [each for each in sections if each.rows or each.notes]


def start_of(progress: Progress) -> Evaluation | None:
    """The call at the first starting point, if it has values."""
    starts = (each for each in progress.history if each.origin == START_ORIGIN)
    start = min(starts, key=lambda each: each.tag, default=None)
    if start and start.objectives and progress.estimates:
        return progress.estimates.of(progress.estimates.points[start.x.tobytes()]).evaluation
    return start if start and start.objectives else None


def _objectives(problem: Problem, progress: Progress, best: Evaluation) -> Section:
    start, rows = start_of(progress), []
    values = problem.signed(best.objectives)
    for i, name in enumerate(objective_names(problem)):
        row = [f"{objective_goals(problem)[i]} {shortened(name)}", number(values[i])]
        if start:
            first = problem.signed(start.objectives)[i]
            if math.isclose(first, values[i], rel_tol=_ROUNDING):
                first = values[i]
                row.append(row[1])
            else:
                row[1:] = beside(values[i], first), beside(first, values[i])
            row[2] += "" if start.feasible else " (infeasible)"
            row.append(_change(first, values[i]))
        rows.append(row)
    header = ["goal", "value", *["at the start", "change"] * bool(start)]
    title = "Objective" + "s" * (len(rows) > 1)
    if not best.feasible:
        title = "No feasible point was found. This one comes nearest"
    return Section(title, header, rows)


def _change(old: float, new: float) -> str:
    if old == new or not math.isfinite(new - old):
        return "none" * (old == new)
    has_share = old * new > 0 and 1e-3 < new / old < 10
    return f"{new - old:+.4g}" + (f" ({100 * (new - old) / abs(old):+.3g}%)" if has_share else "")


def _variables(problem: Problem, best: Evaluation, fit: FitSummary | None) -> Section:
    point, sides = problem.point(best.x), active_bounds(problem, best)
    errors = {name: e for name, e in fit.standard_errors.items() if e is not None} if fit else {}
    lost = {name for group in fit.undetermined for name in group} if fit else set()
    rows = [
        [
            name,
            variable_value(problem, i, float(point[i]), name in sides, errors.get(name)),
            *[f"{errors[name]:.3g}" if name in errors else "-"] * bool(errors),
            _range(problem, i),
            f"at its {sides[name]} bound" if name in sides else "not determined" * (name in lost),
        ]
        for i, name in enumerate(problem.names)
    ]
    # With many variables, show the fewer kind: those at a bound, or those that are not.
    are_few = 2 * len(sides) <= len(rows)
    rows, left_out = _cut(rows, [(name in sides) != are_few for name in problem.names])
    at_bounds = len(sides) - sum(row[0] in sides for row in rows)
    note = f"and {left_out} more, {at_bounds} of them at a bound; the report has them all"
    header = ["name", "value", *["standard error"] * bool(errors), "range", ""]
    return Section("Variables", header, rows, [note] * bool(left_out))


def _fit(problem: Problem, fit: FitSummary) -> Section:
    curves = problem.statement.fit.curves if problem.statement.fit else ()
    is_weighted = any(((each.weights != 1) & (each.weights != 0)).any() for each in curves)
    rows = [
        ["Measurements", str(fit.measurements)],
        ["Root-mean-square error", number(fit.rmse) + " (weighted)" * is_weighted],
    ]
    return Section("Fit", (), rows, fit.warnings)


def _range(problem: Problem, i: int) -> str:
    lower, upper, step = problem.lower[i], problem.upper[i], problem.granularity[i]
    if not problem.free[i]:
        return "fixed"
    values = problem.choices.get(i) or [
        exact(each) for each in problem.kinds.catalogues[i] if lower <= each <= upper
    ]
    if len(values) > _MOST_VALUES:
        values = [*values[: _MOST_VALUES - 2], "...", values[-1]]
    if values:
        return ", ".join(values)
    text = {
        (True, True): f"{exact(lower)} to {exact(upper)}",
        (True, False): f"from {exact(lower)}",
        (False, True): f"up to {exact(upper)}",
        (False, False): "any",
    }[math.isfinite(lower), math.isfinite(upper)]
    return text + ("" if not step else ", integer" if step == 1 else f", step {exact(step)}")


def _constraints(states: list[ConstraintState]) -> Section:
    rows = [[each.reading, each.verdict] for each in states]
    rows, left_out = _cut(rows, [2 - each.binds - 2 * each.is_violated for each in states])
    violated = max(sum(each.is_violated for each in states) - len(rows), 0)
    note = f"and {left_out} more, {violated} of them violated; the report has them all"
    return Section("Constraints", (), rows, [note] * bool(left_out))


def _front(problem: Problem, progress: Progress, front: list[Evaluation]) -> Section:
    pairs = zip(objective_goals(problem), objective_names(problem), strict=True)
    header = ["found by", *(f"{goal} {shortened(name)}" for goal, name in pairs)]
    free, numbers = np.flatnonzero(problem.free).tolist(), progress.call_numbers()
    shown = free if len(free) <= _MOST_VARIABLES_OF_POINTS else []
    rows = [
        [
            f"call {numbers[each]}" if each in numbers else "a stored point",
            *map(number, problem.signed(each.objectives)),
            *(variable_value(problem, i, float(problem.point(each.x)[i])) for i in shown),
        ]
        for each in _spread(front, _MOST_POINTS)
    ]
    notes = [f"Only {len(rows)} are shown; the report has them all."] * (len(rows) < len(front))
    if start := start_of(progress):
        values = ", ".join(map(number, problem.signed(start.objectives)))
        notes.append(f"At the start: {values}{'' if start.feasible else ' (infeasible)'}.")
    header += [problem.names[i] for i in shown]
    return Section(f"Pareto front of {len(front)} points", header, rows, notes)


def _variables_on_front(problem: Problem, front: list[Evaluation]) -> Section:
    points, rows = problem.points(np.array([each.x for each in front])), []
    sides = [active_bounds(problem, each) for each in _spread(front, _MOST_EXAMINED)]
    for i, name in enumerate(problem.names[:_MOST_ROWS]):
        values = np.unique(points[:, i]).tolist()
        is_choice = i in problem.choices
        texts = [
            variable_value(problem, i, x)
            for x in (values if is_choice else (values[0], values[-1]))
        ]
        taken = shortened((", " if is_choice else " to ").join(dict.fromkeys(texts)))
        found = {each.get(name) for each in sides}
        side = found.pop() if len(found) == 1 else None
        rows.append([name, taken, _range(problem, i), f"at its {side} bound" if side else ""])
    notes = [f"and {problem.dimension - len(rows)} more"] * (len(rows) < problem.dimension)
    return Section("Variables", ["name", "on the front", "range", ""], rows, notes)


def _constraints_on_front(points: list[list[ConstraintState]]) -> Section:
    rows, shares = [], []
    for states in zip(*points, strict=True):
        share = sum(each.binds for each in states) / len(states)
        worst = max(states, key=lambda each: each.excess)
        verdict = f"binds on {share:.0%} of the front" if 0 < share < 1 else worst.verdict
        rows.append([worst.reading, verdict])
        shares.append(-share)
    rows, left_out = _cut(rows, shares)
    title = "Constraints, where the front is nearest to each limit"
    return Section(title, (), rows, [f"and {left_out} more"] * bool(left_out))


def _run(problem: Problem, settings: Settings, progress: Progress, stop: Stop | None) -> Section:
    budget, best = settings.limits.max_bb_eval, progress.best
    rows = [["Stopped", stop.text]] if stop and stop.status != "running" else []
    rows.append(["Calls", f"{progress.counted}" + f" of {budget}" * bool(budget)])
    if failures := progress.failures_by_cause():
        causes = ", ".join(f"{cause} {count}" for cause, count in failures.items())
        rows.append(["Failed", f"{counted(progress.failures.total(), 'call')} ({causes})"])
    if progress.surrogate_calls:
        rows.append(["Surrogate", counted(progress.surrogate_calls, "call")])
    if best and (len(progress.front) <= 1 or progress.best_folder):
        call = str(progress.call_numbers().get(best, "a stored point"))
        rows.append(["Best call", call + " (in the first objective)" * (len(progress.front) > 1)])
    if best and progress.best_folder:
        rows.append(["Its files", str(progress.best_folder)])
    note = outlook(problem, progress, stop) if best else "No call has succeeded."
    return Section("Run", (), rows, [note] * bool(note))


def _cut(rows: list[list[str]], ranks: Sequence[float]) -> tuple[list[list[str]], int]:
    """The rows of lowest rank, in their order, and how many are left out."""
    kept = sorted(sorted(range(len(rows)), key=ranks.__getitem__)[:_MOST_ROWS])
    return [rows[i] for i in kept], len(rows) - len(kept)


def _spread(front: list[Evaluation], count: int) -> list[Evaluation]:
    """Both ends, and points evenly between."""
    places = np.linspace(0, len(front) - 1, min(count, len(front)))
    return [front[round(place)] for place in places]
