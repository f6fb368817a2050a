"""What a blackbox call gave, and what that means for the problem."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.long_vectors import LONG, compact, compact_named
from nomadpy.core.problem import OutputType, Problem, sum_of_squares
from nomadpy.core.statement import Named
from nomadpy.formulas.composite import Composite
from nomadpy.formulas.tree import FormulaError
from nomadpy.text.numbers import exact_text

FORMULA_MISFIT = "the simulator ran, but its outputs do not fit the formulas"


class Failure(Enum):
    """The values appear in reports and journals, so they never change."""

    CRASH = "crash"
    BAD_OUTPUT = "bad output"
    NAN = "nan"
    TIMEOUT = "timeout"
    REJECTED = "rejected"
    INFINITE = "infinite"


class _Text:
    """The text of a long vector is not kept, but written from its numbers for each reader."""

    def __get__(self, outcome: "Outcome | None", _: type | None = None) -> str:
        if outcome is None:
            return ""
        is_left_out = len(outcome.outputs) >= LONG and outcome.failure in (None, Failure.NAN)
        if is_left_out and not outcome.kept_text:
            return " ".join(map(exact_text, outcome.outputs))
        return outcome.kept_text

    def __set__(self, outcome: "Outcome", text: str) -> None:
        vars(outcome)["text"] = text


@dataclass(frozen=True)
class Outcome:
    """The answer to one call: `outputs` in BB_OUTPUT_TYPE order, and `text` as they were printed.

    `named` are the outputs that came with a name. `reason` is one line on why it failed;
    `details` is what helps to find out more.
    """

    outputs: Sequence[float] = ()
    text: _Text = _Text()
    failure: Failure | None = None
    reason: str = ""
    details: str = ""
    named: Named = field(default_factory=dict, hash=False)
    read_from: Mapping[str, str] = field(default_factory=dict, compare=False)  # not journalled

    def __post_init__(self) -> None:
        if len(self.outputs) >= LONG:
            object.__setattr__(self, "outputs", compact(self.outputs))
        if self.named:
            object.__setattr__(self, "named", compact_named(self.named))

    @property
    def kept_text(self) -> str:
        """`text`, or nothing if that only repeats a long vector."""
        return str(vars(self)["text"])


@dataclass(frozen=True, slots=True, eq=False)
class Evaluation:
    """An outcome judged against the problem.

    `h` measures the relaxable constraints and `hard_violation` the EB ones.
    """

    x: Vector
    outcome: Outcome
    tag: int
    origin: str
    f: float
    constraints: Vector
    h: float
    hard_violation: float
    counts: bool
    failure: Failure | None
    objectives: tuple[float, ...] = ()  # f is the first
    excused: float = 0.0  # the infeasibility that H_MIN lets pass; h is then zero
    side: str = ""
    composite: Composite | None = None  # what f is made of
    repeat: int = 0  # tells the calls at one point apart; always 0 without noise
    tested: Vector | None = None  # of a mean of noisy calls: the constraints with their margins

    @property
    def key(self) -> bytes:
        """That of the candidate which it answers."""
        return key_of(self.x, self.side, self.repeat)

    @property
    def violation(self) -> float:
        """The true infeasibility, as it is shown."""
        return self.h + self.excused + self.hard_violation

    @property
    def admissible(self) -> bool:
        """Whether the point can be an incumbent."""
        return self.failure is None and self.hard_violation == 0 and self.h < math.inf

    @property
    def feasible(self) -> bool:
        return self.admissible and self.h == 0

    @property
    def level(self) -> float:
        """What is to be lowered from here: the EB violation, else h, else f."""
        return self.hard_violation or self.h or self.f

    def gain_over(self, old: "Evaluation") -> float:
        """How much lower the level is; infinite on becoming admissible or feasible."""
        if self.rank >= old.rank:
            return 0.0
        if (self.admissible, self.feasible) != (old.admissible, old.feasible):
            return math.inf
        return old.level - self.level

    @property
    def rank(self) -> tuple[bool, float, float, float]:
        """Sorts best first: feasible points by f, then the others by their violation."""
        return (not self.admissible, self.hard_violation, self.h, self.f)


def key_of(x: Vector, side: str = "", repeat: int = 0) -> bytes:
    return x.tobytes() + side.encode() + (b"#%d" % repeat if repeat else b"")


def outcome_of(
    values: Sequence[float] | Vector, text: str, types: tuple[OutputType, ...]
) -> Outcome:
    """The outcome of a call that printed these values; a NaN fails it unless it is ignored."""
    assert len(values) == len(types)
    outputs = compact(values)
    undefined = np.isnan(outputs).nonzero()[0].tolist()  # any word may stand for an ignored one
    if len(outputs) >= LONG and not undefined and text.count(" ") == len(outputs) - 1:
        text = ""
    for i in undefined:
        if types[i] is not OutputType.EXTRA_O:
            reason = f"output {i + 1} ({types[i].value}) is not a number"
            return Outcome(outputs, text, Failure.NAN, reason)
    return Outcome(outputs, text)


def _scored(
    problem: Problem, x: Vector, outcome: Outcome
) -> tuple[Sequence[float], Outcome, Composite | None]:
    """All outputs as the method sees them; and the outcome, failed if a formula has no value."""
    statement = problem.statement
    try:
        scope = problem.scope(problem.point(x), outcome.outputs, outcome.named)
        scores = statement.scores(scope)
    except FormulaError as error:
        misfit = replace(outcome, failure=Failure.BAD_OUTPUT, details=FORMULA_MISFIT)
        return (), replace(misfit, reason=str(error)), None
    for label, score in zip(statement.labels, scores, strict=True):
        if math.isnan(score):
            undefined = [name for name in statement.names if np.isnan(scope[name]).any()]
            reason = f"{undefined[0] if undefined else label} is not a number"
            return (), replace(outcome, failure=Failure.NAN, reason=reason), None
    return compact(np.concatenate([outcome.outputs, scores])), outcome, statement.composite(scope)


def judge(problem: Problem, x: Vector, outcome: Outcome, tag: int, origin: str) -> Evaluation:
    outputs = outcome.outputs
    is_free = any(outputs[i] == 0 for i in problem.count_indices if i < len(outputs))
    counts = outcome.failure is not Failure.REJECTED and not is_free
    composite = None
    if problem.statement.width and outcome.failure is None:
        outputs, outcome, composite = _scored(problem, x, outcome)
    failure, objectives = outcome.failure, tuple[float, ...]()
    excused = 0.0
    if failure is not None:
        f = h = hard_violation = math.inf
        constraints = np.full(len(problem.constraint_indices), np.nan)
    else:
        objectives = tuple(outputs[i] for i in problem.objective_indices)
        f, h, hard_violation = objectives[0], 0.0, 0.0
        constraints = np.array([outputs[i] for i in problem.constraint_indices])
        if len(constraints):
            violations = problem.violations(constraints)
            hard_violation = sum_of_squares(violations[problem.unrelaxable])
            h = problem.infeasibility(violations[~problem.unrelaxable])
            h, excused = (h, 0.0) if h > problem.h_min else (0.0, h)
        if any(map(math.isinf, objectives)):
            f, failure = math.inf, None if hard_violation else Failure.INFINITE
    return Evaluation(
        x,
        outcome,
        tag,
        origin,
        f,
        constraints,
        h,
        hard_violation,
        counts,
        failure,
        objectives,
        excused,
        composite=composite,
    )
