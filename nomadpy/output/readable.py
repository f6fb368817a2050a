"""Numbers, names and tables as a person reads them."""

import math
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from nomadpy.core.problem import Problem

_DIGITS, _EXACT_DIGITS = 6, 17
_RESOLUTION = 1e-4  # of its range: the digits of a variable show this much
_ROUNDING = 1e-11  # no smaller share of a value is shown for its standard error's sake
_LARGEST_IN_FULL = 1e12  # a larger number gets an exponent
_LONGEST_TEXT = 60  # of a formula in a table
_LINE_WIDTH = 80  # of a note
_MOST_LISTED = 10  # names in a sentence
_LOSS_NAMES = {
    "SQUARES": "sum of squares",
    "ABSOLUTE": "sum of absolute residuals",
    "HUBER": "Huber loss",
    "MAX": "largest residual",
}


@dataclass(frozen=True)
class Section:
    """Plain strings, with no markup. The header, the rows or the notes may be empty."""

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    notes: Sequence[str] = ()


def section_lines(sections: Iterable[Section]) -> list[str]:
    """Each follows a blank line, and is indented under its title."""
    lines = []
    for each in sections:
        table = columns([each.header, *each.rows] if each.header else each.rows)
        notes = [line for note in each.notes for line in wrapped(note)]
        lines += ["", printable(each.title), *(f"  {line}" for line in table + notes)]
    return lines


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def wrapped(text: str) -> list[str]:
    """No line is broken before a number: a script would take it for a stats line."""
    tied = re.sub(r" (?=\d)", "\0", printable(text))
    lines = textwrap.wrap(tied, _LINE_WIDTH - 2, break_long_words=False, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def printable(text: str) -> str:
    """With escapes for control characters, on which a terminal would act."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 3]}..."


def number(value: float, is_enough: Callable[[float], bool] = lambda _: True) -> str:
    """Six digits, or as many more as it takes for the rounded value to be enough."""
    for digits in range(_DIGITS, _EXACT_DIGITS + 1):
        is_long = 10**digits <= abs(value) < _LARGEST_IN_FULL
        text = f"{value:.0f}" if is_long else f"{value + 0.0:.{digits}g}"
        if not math.isfinite(value) or is_enough(float(text)):
            break
    return text


def exact(value: float) -> str:
    """For what the user wrote, such as a bound."""
    return number(value, lambda shown: shown == value)


def beside(value: float, other: float) -> str:
    """With enough digits to show how far it is from the other, and on which side."""
    return number(value, lambda shown: abs(shown - value) <= abs(other - value) / 10)


def variable_value(
    problem: Problem, i: int, x: float, is_at_bound: bool = True, error: float | None = None
) -> str:
    if i in problem.choices:
        return problem.choices[i][int(x)]
    lower, upper = float(problem.lower[i]), float(problem.upper[i])
    if problem.granularity[i] or x in (lower, upper):
        return str(int(x)) if problem.granularity[i] and x.is_integer() else exact(x)

    def is_enough(shown: float) -> bool:
        is_inside = lower < shown < upper or (is_at_bound and shown in (lower, upper))
        shows_error = not error or abs(shown - x) <= max(error / 10, _ROUNDING * abs(x))
        return is_inside and shows_error and abs(shown - x) <= _RESOLUTION * (upper - lower)

    return number(x, is_enough)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str]) -> str:
    """As in "a, b and c"."""
    if len(names) > _MOST_LISTED:
        names = [*names[: _MOST_LISTED - 1], f"{len(names) - _MOST_LISTED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def output_name(problem: Problem, index: int) -> str:
    """Of one of `problem.outputs`: its formula, its name, or else its place."""
    statement, printed = problem.statement, len(problem.printed)
    if index >= printed:
        label, fit = statement.labels[index - printed], statement.fit
        return _LOSS_NAMES[fit.loss] if fit and label == fit.formula_text else label
    if statement.printed_names:
        return statement.printed_names[index]
    place = index + 1
    ending = "th" if place % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(place % 10)
    return f"{place}{ending or 'th'} output"


def objective_names(problem: Problem) -> list[str]:
    indices, statement = problem.objective_indices, problem.statement
    if len(indices) == 1 and not (statement.objectives or statement.printed_names):
        return ["f"]
    return [output_name(problem, i) for i in indices]


def objective_goals(problem: Problem) -> list[str]:
    signs = problem.signed([1.0] * len(problem.objective_indices))
    return ["minimize" if sign > 0 else "maximize" for sign in signs]
