"""FIT with a function, whose simulated table is the vectors that it returns by name."""

from dataclasses import replace

import numpy as np

from nomadpy.core.evaluation import FORMULA_MISFIT, Failure, Outcome
from nomadpy.core.fit import CurveRule
from nomadpy.simulator.curves import failure_of, read_curves
from nomadpy.simulator.pairing import abscissa_column
from nomadpy.text.curve_table import NumberTable
from nomadpy.text.pointer import ReadError
from nomadpy.text.table import Table, TableRow

_NO_COLUMNS = (
    'FIT needs columns from the function; return a mapping such as {"time": t, "y": y}, of at '
    "most 10,000 numbers each, or return the residuals and write BB_OUTPUT_TYPE RESIDUAL*m"
)


def with_returned_curves(outcome: Outcome, rules: tuple[CurveRule, ...]) -> Outcome:
    if outcome.failure and not (outcome.details == FORMULA_MISFIT and outcome.text):  # no names
        return outcome
    named, read_from = dict(outcome.named), dict(outcome.read_from)
    vectors = {name: value for name, value in named.items() if isinstance(value, tuple)}
    for rule in rules:
        if len(vectors) < 2:
            return Outcome(
                (), "", Failure.BAD_OUTPUT, f"{rule.place}: {_NO_COLUMNS}", FORMULA_MISFIT
            )
        try:
            for name, values, where in read_curves(rule, _table_of(vectors, rule)):
                named[name], read_from[name] = values, where
        except ReadError as error:
            return Outcome((), "", failure_of(error), f"{rule.place}: FIT: {error}")
    return replace(outcome, named=named, read_from=read_from)


def _table_of(vectors: dict[str, tuple[float, ...]], rule: CurveRule) -> Table:
    """Of the vectors that are as long as the abscissa."""
    names = list(vectors)
    abscissa = names[abscissa_column(rule, Table([], [TableRow(0, "", names)], len(names)))]
    if not vectors[abscissa]:
        raise ReadError(f"{abscissa} is empty")
    names = [name for name in names if len(vectors[name]) == len(vectors[abscissa])]
    numbers = np.column_stack([vectors[name] for name in names])
    lines = np.zeros(len(numbers), np.intp)
    return NumberTable([], [TableRow(0, "", names)], len(names), numbers=numbers, lines=lines)
