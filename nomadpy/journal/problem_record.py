"""The problem as a `start` record describes it, and old calls in terms of the present one."""

import math
from dataclasses import astuple, replace

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Failure, Outcome, outcome_of
from nomadpy.core.fit import RESIDUALS, digest
from nomadpy.core.polyhedron import Rows
from nomadpy.core.problem import OutputType, Problem
from nomadpy.core.protocol import NEIGHBORS
from nomadpy.core.record import CallRecord
from nomadpy.journal.format import Ask, Contents, Fields, numbers
from nomadpy.text.errors import ParameterError
from nomadpy.text.numbers import exact_text

_NO_BOUND = 1e20  # journals may hold a bound from here on as infinite
_ROUNDING = 1e-15  # of a product and a quotient


# What a field is if it is absent.
_STATED: Fields = {"VALUES": [], "OUTPUT": {}, "FIT": {}, "OBJECTIVE": [], "CONSTRAINT": []}
_STATED |= {"NOISY": False, "DISCO_MADS": False}


def problem_fields(problem: Problem) -> Fields:
    statement = problem.statement
    found, curves = (statement.fit.sources, statement.fit.curves) if statement.fit else ({}, ())
    stated = {
        "VALUES": [[i, *values] for i, values in enumerate(problem.kinds.catalogues) if values],
        "OUTPUT": {name: how for name, how in statement.sources if name not in found},
        "FIT": {
            each.output: [found[each.output], digest(each.measured, each.weights)]
            for each in curves
        },
        "PAIRING": statement.fit and statement.fit.pairings,  # if absent, it is taken as unchanged
        "OBJECTIVE": [each.text for each in statement.objectives],
        "CONSTRAINT": [
            each.text + " HARD" * each.is_hard for each in statement.constraints + statement.known
        ],
        "NOISY": problem.is_noisy and problem.confidence,
        "DISCO_MADS": problem.disco
        and [list(x) if isinstance(x, tuple) else x for x in astuple(problem.disco)],
    }
    named = {"NAMES": [*problem.names, *statement.printed_names]} if statement else {}
    return _plain_fields(problem) | {key: value for key, value in stated.items() if value} | named


def _plain_fields(problem: Problem) -> Fields:
    return {
        "DIMENSION": problem.dimension,
        "LOWER_BOUND": numbers(problem.lower),
        "UPPER_BOUND": numbers(problem.upper),
        "GRANULARITY": numbers(problem.granularity),
        "LINEAR_EQUALITY": _table(problem.linear_equalities),
        "LINEAR_INEQUALITY": _table(problem.linear_inequalities),
        "SCALING": numbers(problem.kinds.scaling),
        "CHOICES": [[i, *words] for i, words in sorted(problem.choices.items())],
        "BB_OUTPUT_TYPE": [kind.value for kind in problem.printed],
    }


def _table(rows: Rows) -> list[list[float]]:
    return np.column_stack([rows.matrix, rows.sides]).tolist()


def changed_keywords(contents: Contents, problem: Problem) -> list[str]:
    """What differs from the latest start."""
    now = _STATED | problem_fields(problem)
    then = now | (_STATED | contents.starts[-1]["problem"] if contents.starts else {})
    for key in ("LOWER_BOUND", "UPPER_BOUND"):
        if len(then[key]) == len(now[key]):
            then[key] = list(map(_as_now_written, then[key], now[key]))
            if problem.rounding:  # a journal may hold a fixed value with more digits than its field
                then[key] = numbers(problem.rounding.fixed(np.array(then[key], dtype=float)))
    return [key for key in now if then[key] != now[key]]


def _as_now_written(old: float | str, new: float | str) -> float | str:
    """The new bound, if the old one is the infinity that a journal holds in its place."""
    is_stand_in = old in ("inf", "-inf") and float(new) * np.sign(float(old)) >= _NO_BOUND
    return new if is_stand_in else old


def restated(contents: Contents, problem: Problem, name: str, blackbox: str = "") -> Contents:
    """The same records, with each point as this problem writes it, or marked as not applying.

    Raises ParameterError if none can apply. `blackbox` is the hash of the present program.
    """
    earlier = _earlier_problems(contents, problem, blackbox)
    _check_shape(contents, earlier, problem, name)
    return replace(
        contents,
        known=[earlier[call.start].call(call) for call in contents.known],
        calls=[earlier[call.start].call(call) for call in contents.calls],
        asks=[earlier[ask.start].ask(ask) for ask in contents.asks],
        retracted=[
            earlier[call.start].call(call)
            for call in contents.retracted
            if earlier[call.start].shape == (problem.dimension, len(problem.printed))
            and len(call.point) == problem.dimension
        ],
    )


def outstanding_words(contents: Contents, problem: Problem) -> dict[int, list[str]]:
    """The coordinates of the points that are still out, as `ask` printed them."""
    earlier, out = _earlier_problems(contents, problem), contents.outstanding()
    return {
        job.tag: earlier[ask.start].words(job.point)
        for ask in contents.asks
        for job in ask.jobs
        if job.tag in out
    }


def _sources(fields: Fields) -> dict[str, str]:
    """How each named output is found. Measured values and weights play no part in that."""
    return fields["OUTPUT"] | {name: how for name, (how, _) in fields["FIT"].items()}


class _EarlierProblem:
    def __init__(self, start: Fields, problem: Problem, now: Fields, blackbox: str) -> None:
        then = now | _STATED | start["problem"]
        self.shape = (then["DIMENSION"], len(then["BB_OUTPUT_TYPE"]))
        self._problem = problem
        self._is_same = then == now
        # The variables of a stated problem are known by name, so their lines may be reordered.
        names = then.get("NAMES", [])[: problem.dimension]
        is_shuffled = sorted(names) == sorted(problem.names) and self.shape[0] == len(names)
        self._order = list(map(names.index, problem.names) if is_shuffled else range(self.shape[0]))
        old, new = _sources(then), _sources(now)
        changed = {name for name, how in new.items() if old.get(name, how) != how}
        paired = then.get("PAIRING", {})
        changed |= {
            name for name, how in now.get("PAIRING", {}).items() if paired.get(name, how) != how
        }
        self._outdated = changed | (old.keys() - new.keys() if new else set())
        self._curves = list(now["FIT"])
        self._scaling = np.array(then["SCALING"], dtype=float)
        self._granularity = np.array(then["GRANULARITY"], dtype=float)
        self._choices = {int(i): tuple(words) for i, *words in then["CHOICES"]}
        self._types = then["BB_OUTPUT_TYPE"]
        self._has_same_types = self._types == now["BB_OUTPUT_TYPE"]
        objectives = [i for i, kind in enumerate(self._types) if kind == OutputType.OBJ.value]
        is_rewritten = blackbox and start.get("blackbox") not in (blackbox, "", None)
        # With another program as well, the objective may truly be printed in another place.
        self._is_reordered = (
            is_rewritten
            and not (problem.statement.objectives or then["OBJECTIVE"])
            and not set(objectives) & set(problem.objective_indices)
        )

    def words(self, point: Vector) -> list[str]:
        kinds = replace(self._problem.kinds, scaling=self._scaling)
        return replace(
            self._problem, granularity=self._granularity, kinds=kinds, choices=self._choices
        ).for_blackbox(point)

    def call(self, call: CallRecord) -> CallRecord:
        if self._is_same:
            return call
        if call.side != NEIGHBORS:  # whose outputs are points of the earlier problem
            point, outcome = self._point(call.point), self._outcome(call.outcome)
            if point is not None and outcome is not None:
                return replace(call, point=point, outcome=outcome)
        return replace(call, applies=False)

    def ask(self, ask: Ask) -> Ask:
        if self._is_same:
            return ask
        pairs = [(job, self._point(job.point)) for job in ask.jobs]
        jobs = [job if point is None else replace(job, point=point) for job, point in pairs]
        set_aside = frozenset(job.tag for job, point in pairs if point is None)
        return replace(ask, jobs=jobs, set_aside=set_aside)

    def _point(self, old: Vector) -> Vector | None:
        """The point of the present problem that gives the simulator the same input, if any."""
        problem = self._problem
        point = np.array([self._coordinate(i, j, old[j]) for i, j in enumerate(self._order)])
        if not np.isfinite(point).all():
            return None
        snapped = problem.point(problem.space.snap(point[problem.free]))
        slack = np.where(
            self._scaling[self._order] == problem.kinds.scaling, 0, _ROUNDING * np.abs(point)
        )
        is_near = (np.abs(snapped - point) <= slack).all()
        if not is_near and problem.rounding and problem.admits(point):
            return problem.point(point[problem.free])
        return snapped if is_near and problem.admits(snapped) else None

    def _coordinate(self, i: int, j: int, value: float) -> float:
        """Variable i, which was variable j."""
        old_words, new_words = self._choices.get(j), self._problem.choices.get(i)
        old_factor, factor = float(self._scaling[j]), float(self._problem.kinds.scaling[i])
        if old_words == new_words and old_factor == factor:
            return value
        sent, is_granular = value * old_factor, self._granularity[j] > 0
        try:
            word = old_words[int(value)] if old_words else exact_text(sent, is_granular)
            if new_words:
                return float(new_words.index(word))
            sent = float(word)
        except (ValueError, IndexError):
            return math.nan
        short = float(f"{sent / factor:.15g}")  # as the user would write it in X0
        return short if short * factor == sent else sent / factor

    def _lacks_an_output(self, old: Outcome) -> bool:
        """One that the formulas need was not read then, or was read in another way."""
        problem = self._problem
        if old.failure:
            return old.failure is Failure.BAD_OUTPUT and bool(self._outdated)
        held = {
            RESIDUALS,
            *problem.names,
            *problem.statement.printed_names,
            *(old.named.keys() - self._outdated),
        }
        if not held.issuperset([*problem.statement.names, *self._curves]):
            return True
        return bool(problem.statement.fit and problem.statement.fit.lacks_values(old.named))

    def _outcome(self, old: Outcome) -> Outcome | None:
        types = self._problem.printed
        if self._is_reordered or self._lacks_an_output(old):
            return None
        if self._has_same_types or old.failure not in (None, Failure.NAN):
            return old
        if len(old.outputs) != len(types):
            return old
        # After a violated EB constraint, the later programs of BB_EXE may not have been run.
        outputs = zip(types, self._types, old.outputs, strict=True)
        violated = [kind for kind, was, y in outputs if was == OutputType.EB.value and y > 0]
        if violated and OutputType.EB not in violated and math.inf in old.outputs:
            return None
        new = outcome_of(list(old.outputs), old.text, types)
        return old if new.failure is old.failure else replace(new, named=old.named)


def _earlier_problems(
    contents: Contents, problem: Problem, blackbox: str = ""
) -> list[_EarlierProblem]:
    now = _STATED | problem_fields(problem)
    starts = contents.starts or [{"problem": now}]
    return [_EarlierProblem(start, problem, now, blackbox) for start in starts]


def _check_shape(
    contents: Contents, earlier: list[_EarlierProblem], problem: Problem, name: str
) -> None:
    shapes = {earlier[ask.start].shape for ask in contents.asks}
    for call in contents.calls + contents.known:
        if not call.side:
            declared = earlier[call.start].shape[1]
            count = declared if call.outcome.failure else len(call.outcome.outputs)
            shapes.add((len(call.point), count))
    for dimension, count in shapes - {(problem.dimension, len(problem.printed))}:
        if dimension != problem.dimension:
            fault = f"DIMENSION was {dimension}, and is now {problem.dimension}"
        else:
            fault = f"BB_OUTPUT_TYPE had {count} outputs, and now has {len(problem.printed)}"
        raise ParameterError(
            f"{name} is the journal of a different problem: {fault}. Undo the change, or name "
            "another JOURNAL_FILE for the new problem; this one stays as it is"
        )
