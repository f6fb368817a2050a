"""The calls of a run under the user's names and signs, for the CSV file and the plots."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nomadpy.core.evaluation import Evaluation, Failure, Outcome
from nomadpy.core.problem import CONSTRAINT_TYPES, OutputType, Problem
from nomadpy.core.progress import Progress
from nomadpy.core.record import CallRecord
from nomadpy.core.statement import Named
from nomadpy.formulas.tree import FormulaError
from nomadpy.output.readable import objective_names, output_name

_STDERR = re.compile(r"^stderr.*:(?:\n  \|(?: *| (.*\S.*))$)+", re.MULTILINE)  # in `details`


@dataclass(frozen=True, slots=True, eq=False)
class Call:
    """`number` counts from 1; a stored point has 0. A call set aside has no `evaluation`."""

    number: int
    record: CallRecord
    evaluation: Evaluation | None

    @property
    def outcome(self) -> Outcome:
        return (self.evaluation or self.record).outcome

    @property
    def failure(self) -> Failure | None:
        return (self.evaluation or self.outcome).failure

    @property
    def feasible(self) -> bool:
        return self.evaluation is not None and self.evaluation.feasible

    @property
    def message(self) -> str:
        """Why it failed, with the simulator's last line on stderr."""
        reason = self.outcome.reason
        if not reason:
            return "the objective is infinite" if self.failure is Failure.INFINITE else ""
        stderr = _STDERR.search(self.outcome.details)
        last = (stderr[1] or "").strip() if stderr else ""
        return reason if last in reason else f"{reason}: {last}"


class CallTable:
    """`records` and `starts` are the journal's, and `progress` is their tally."""

    def __init__(
        self,
        problem: Problem,
        progress: Progress,
        records: Sequence[CallRecord],
        starts: Sequence[Mapping[str, Any]],
    ) -> None:
        self.problem, self.progress = problem, progress
        self._starts = starts
        history, own = iter(progress.history), (each for each in records if not each.side)
        self.calls = [
            Call(number, record, next(history) if record.applies else None)
            for number, record in enumerate(own, start=1)
        ]
        self.objective_names = objective_names(problem)
        self.comparisons = (*problem.statement.constraints, *problem.statement.known)
        kinds = list(enumerate(problem.printed))
        self._printed_constraints = [i for i, kind in kinds if kind in CONSTRAINT_TYPES]

    @cached_property
    def printed_names(self) -> list[str]:
        objectives = dict(zip(self.problem.objective_indices, self.objective_names, strict=True))
        places = range(len(self.problem.printed))
        return [objectives.get(i) or output_name(self.problem, i) for i in places]

    @cached_property
    def constraint_names(self) -> list[str]:
        """The printed constraints, then the `comparisons`."""
        relations = ["=" if kind is OutputType.EQPB else "<=" for kind in self.problem.printed]
        printed = [f"{self.printed_names[i]} {relations[i]} 0" for i in self._printed_constraints]
        return printed + [each.text for each in self.comparisons]

    def variables(self, call: Call) -> list[float | str]:
        """With words for choices. A call set aside is read as its own problem stated it."""
        problem, point = self.problem, call.record.point
        if call.evaluation or not self._starts:
            return problem.shown(point)
        then = self._starts[call.record.start]["problem"]
        factors = np.array(then.get("SCALING", problem.kinds.scaling), dtype=float)
        names = then.get("NAMES", [])[: problem.dimension]
        is_named = sorted(names) == sorted(problem.names)
        order = map(names.index, problem.names) if is_named else range(problem.dimension)
        choices = {int(j): words for j, *words in then.get("CHOICES", [])}
        return [
            choices[j][int(point[j])] if j in choices else float(point[j] * (factors[j] / factor))
            for j, factor in zip(order, problem.kinds.scaling, strict=True)
        ]

    def outputs(self, call: Call) -> Named:
        printed = zip(self.printed_names, call.outcome.outputs, strict=False)
        return {**dict(printed), **call.outcome.named}

    def objectives(self, call: Call) -> tuple[float, ...]:
        """Empty if the call has none."""
        return self.problem.signed(call.evaluation.objectives) if call.evaluation else ()

    def constraints(self, call: Call) -> list[tuple[float, float]]:
        """Each one's value and limit, at its worst element. Empty if the call has none."""
        outcome = call.outcome
        if call.evaluation is None or outcome.failure:
            return []
        found = [(outcome.outputs[i], 0.0) for i in self._printed_constraints]
        if self.comparisons:
            scope = self.problem.scope(call.record.point, outcome.outputs, outcome.named)
            for comparison in self.comparisons:
                try:
                    reading = comparison.reading(scope)
                    found.append((reading.value, reading.limit))
                except FormulaError:
                    found.append((math.nan, math.nan))
        return found
