"""The closing table's part on the distinct minima."""

import numpy as np

from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.output.insights import variable_scales
from nomadpy.output.minima import MOST_LISTED, Minimum, distinct_minima
from nomadpy.output.readable import Section, number, objective_names, shortened, variable_value

MOST_MINIMA = 5
_MOST_VARIABLES = 6


def minima_section(problem: Problem, progress: Progress, most: int) -> Section:
    """Empty if there is nothing to say."""
    minima = distinct_minima(problem, progress)
    found, listed = minima.found, minima.found[:most]
    title = "Minima" if problem.signed([1.0])[0] > 0 else "Maxima"
    if len(found) < 2:
        if not found or found[0].count < 2:
            return Section(title)
        note = f"Only one was found; {found[0].count} of {minima.descents} descents reached it."
        return Section(title, notes=[note])
    shown, numbers = _telling_variables(problem, listed), progress.call_numbers()
    rows = [
        [
            f"call {numbers[each.best]}" if each.best in numbers else "a stored point",
            number(problem.signed([each.best.f])[0]),
            *(variable_value(problem, i, float(problem.point(each.best.x)[i])) for i in shown),
            f"{each.count} of {minima.descents}",
            "roughly located" * each.is_rough,
        ]
        for each in listed
    ]
    notes = []
    if len(listed) < len(found):
        more = f"; the report has up to {MOST_LISTED}" * (most < MOST_LISTED)
        notes.append(f"These are the best {len(listed)} of {len(found)}{more}.")
    if len(shown) < problem.space.dimension:
        notes.append(f"They differ most in these {len(shown)} variables; the report has all.")
    names = [shortened(objective_names(problem)[0]), *(problem.names[i] for i in shown)]
    return Section(title, ["found by", *names, "descents", ""], rows, notes)


def _telling_variables(problem: Problem, listed: list[Minimum]) -> list[int]:
    """Those in which the minima differ most, in their order."""
    spread = np.ptp([each.best.x for each in listed], axis=0)
    shares = spread / variable_scales(problem, listed[0].best)
    chosen = np.sort(np.argsort(-shares, kind="stable")[:_MOST_VARIABLES])
    return np.flatnonzero(problem.free)[chosen].tolist()
