"""Where a run's named outputs are read, and which of them never change."""

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation, Outcome
from nomadpy.core.long_vectors import Kept, as_kept
from nomadpy.core.problem import Problem
from nomadpy.output.readable import columns, listed, printable

_MOST_ROWS = 20
_FEWEST_MOVES = 2  # one equal value may be chance


def source_lines(outcome: Outcome) -> list[str]:
    rows = _rows([[name, where] for name, where in outcome.read_from.items()])
    return ["Outputs are read from", *rows] if rows else []


class UnchangedOutputs:
    """Watches successful calls. An output costs nothing more once it has changed."""

    def __init__(self, problem: Problem) -> None:
        self._statement = problem.statement
        self._first: Vector | None = None
        self._values: Kept = {}  # of the outputs that have not changed
        self._has_moved = np.zeros(problem.space.dimension, dtype=bool)
        self._moves = 0  # calls away from the first point

    def observe(self, call: Evaluation) -> None:
        named, statement = as_kept(call.outcome.named), self._statement
        if self._first is None:
            self._first, self._values = call.x, named
            if fit := statement.fit:  # a function returns its whole table, with the abscissa
                used = {*statement.names, *dict(statement.sources), *fit.sources}
                self._values = {name: named[name] for name in named if name in used}
        elif self._values:
            self._values = {name: y for name, y in self._values.items() if named.get(name) == y}
            self._has_moved |= call.x != self._first
            self._moves += not np.array_equal(call.x, self._first)

    def warning(self, outcome: Outcome, is_over: bool) -> str | None:
        """Once, as soon as each variable has had its turn. `outcome` tells where they are read."""
        if not self._values or self._moves < _FEWEST_MOVES:
            return None
        if not (is_over or (self._moves >= len(self._has_moved) and self._has_moved.all())):
            return None
        names, self._values = list(self._values), {}
        places = [[name, outcome.read_from[name]] for name in names if name in outcome.read_from]
        text = (
            f"{printable(listed(names))} {'has' if len(names) == 1 else 'have'} had the same value "
            "at every call, though the variables have changed; check that the simulator uses its "
            f"input, and that the right number is {'read:' if places else 'returned'}"
        )
        return "\n".join([text, *_rows(places)])


def _rows(rows: list[list[str]]) -> list[str]:
    more = len(rows) - _MOST_ROWS
    rest = [f"and {more} more, which `nomadpy check` shows"] * (more > 0)
    return [f"  {line}" for line in columns(rows[:_MOST_ROWS]) + rest]
