"""The tally of a run, and the events that tell listeners about it."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from nomadpy.core.barrier import Success
from nomadpy.core.diagnostics import Diagnostics
from nomadpy.core.estimates import Estimate, Estimates
from nomadpy.core.evaluation import Evaluation, Failure
from nomadpy.core.front import Front
from nomadpy.core.problem import OutputType, Problem
from nomadpy.core.protocol import SURROGATE, Frame, Stop
from nomadpy.core.record import CallRecord


@dataclass
class Progress:
    surrogate_cost: int | None = None
    history: list[Evaluation] = field(default_factory=list)
    counted: int = 0
    set_aside: int = 0  # calls that were paid for, but are not in the history
    set_aside_after: list[int] = field(default_factory=list)  # so many calls of the history
    blocks: int = 0
    surrogate_calls: int = 0
    cache_hits: int = 0
    loaded_hits: int = 0  # distinct points of CACHE_FILE that the algorithm asked for
    cache_size: int = 0
    feasible_count: int = 0
    infeasible_count: int = 0
    improvements: int = 0
    phase_one_improvements: int = 0
    front: Front = field(default_factory=Front)  # kept for several objectives only
    stat_sum: float = 0.0
    stat_average: float = 0.0
    stat_average_count: int = 0
    failures: Counter[Failure] = field(default_factory=Counter)
    seconds: float = 0.0
    replaying: bool = False  # whether the latest evaluation came from the journal
    retracted: list[Evaluation] = field(default_factory=list)  # failures not to be cached
    best: Evaluation | None = None
    best_infeasible: Evaluation | None = None  # the least infeasible of the admissible points
    call: CallRecord | None = None  # the latest
    frame: Frame | None = None  # of the latest evaluation
    success: Success = Success.NONE  # of the latest evaluation
    best_folder: Path | None = None  # the work folder of the best call, if it is kept
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    estimates: Estimates | None = None  # with noise; `best` is then a mean, and no one call
    answers: dict[Evaluation, Evaluation] = field(
        default_factory=dict
    )  # `best`, by the call that set it

    @property
    def estimate(self) -> Estimate | None:
        return self.estimates.best if self.estimates else None

    @property
    def best_call(self) -> Evaluation | None:
        """With noise, the latest of the calls whose mean is `best`."""
        return self.estimate.calls[-1] if self.estimate else self.best

    @property
    def total(self) -> int:
        """Blackbox calls plus cache hits."""
        return len(self.history) + self.set_aside + self.cache_hits

    @property
    def best_feasible(self) -> Evaluation | None:
        return self.best if self.best and self.best.feasible else None

    def shown_for(self, call: Evaluation) -> Evaluation:
        """For the latest call's line: with noise, a success shows the estimate and not the draw."""
        return self.answers.get(call, call) if self.success is not Success.NONE else call

    def call_numbers(self) -> dict[Evaluation, int]:
        """Counted from 1, over the calls set aside as well. A stored point has none."""
        numbers = {
            each: i + 1 + bisect_right(self.set_aside_after, i)
            for i, each in enumerate(self.history)
        }
        if self.best and self.best_call in numbers:
            numbers[self.best] = numbers[self.best_call]
        return numbers

    def failures_by_cause(self) -> dict[str, int]:
        return {cause.value: count for cause, count in self.failures.most_common()}

    def has_gained(self, milestone: Evaluation | None, tolerance: float) -> bool:
        """Whether the latest call changed the front, or has taken the best point far enough."""
        if len(self.front) or self.best is None or milestone is None:
            return self.success is not Success.NONE
        if (cliffs := self.diagnostics.cliffs) and milestone.rank < self.best.rank:
            return cliffs.excludes(milestone.x)  # it is no standard any more
        return self.best.gain_over(milestone) > tolerance * min(abs(milestone.level), 1e300)

    def record_side(self, call: CallRecord) -> None:
        if call.side == SURROGATE:
            self.surrogate_calls += 1
            self.counted += bool(
                self.surrogate_cost and self.surrogate_calls % self.surrogate_cost == 0
            )

    def record_aside(self, problem: Problem, call: CallRecord) -> None:
        """Count a call that is no point of this problem."""
        if call.side:
            self.record_side(call)
            return
        self.set_aside += 1
        self.set_aside_after.append(len(self.history))
        self.counted += call.counts(problem)
        self.blocks += call.closes_block
        self.seconds = max(self.seconds, call.seconds)

    def take_back(self, problem: Problem, failed: Sequence[CallRecord]) -> None:
        """Undo the count of calls that failed in an outage."""
        tags = {call.tag for call in failed}
        self.history[:] = [each for each in self.history if each.tag not in tags]
        self.counted -= sum(call.counts(problem) for call in failed)
        self.blocks -= sum(call.closes_block for call in failed)
        self.failures -= Counter(call.outcome.failure for call in failed if call.outcome.failure)

    def record(
        self, problem: Problem, evaluation: Evaluation, call: CallRecord, frame: Frame | None
    ) -> None:
        """Count a finished blackbox call."""
        self.history.append(evaluation)
        self.counted += evaluation.counts
        self.frame, self.call = frame, call
        self.blocks += call.closes_block
        self.seconds = max(self.seconds, call.seconds)
        if evaluation.failure is not None:
            self.failures[evaluation.failure] += 1
        elif evaluation.feasible:
            self.feasible_count += 1
        else:
            self.infeasible_count += 1
        for i in () if evaluation.failure else problem.statistic_indices:
            value = call.outcome.outputs[i]
            if problem.outputs[i] is OutputType.STAT_SUM:
                self.stat_sum += value
            else:
                self.stat_average_count += 1
                self.stat_average += (value - self.stat_average) / self.stat_average_count
        self.success = self.consider(evaluation)
        if self.success is not Success.NONE:
            self.improvements += evaluation.admissible
            self.phase_one_improvements += not evaluation.admissible

    def reconsider(self, problem: Problem, anew: Mapping[Evaluation, Evaluation]) -> None:
        """Every known point has been judged again."""
        self.history[:] = [anew.get(each, each) for each in self.history]
        self.best, self.best_infeasible, self.front = None, None, Front()
        self.estimates = self.estimates and Estimates(problem)
        self.answers = {}
        for evaluation in anew.values():
            self.consider(evaluation)

    def consider(self, new: Evaluation) -> Success:
        """Keep the point if it is the best so far."""
        if new.outcome.failure is not None:
            return Success.NONE
        if self.estimates:
            return self._estimate_with(new, self.estimates)
        least = self.best_infeasible
        if new.admissible and new.h > 0 and (least is None or new.rank < least.rank):
            self.best_infeasible = new
        old, has_joined_front = self.best, len(new.objectives) > 1 and self.front.insert(new)
        if old is not None and (new.rank, new.objectives[1:]) >= (old.rank, old.objectives[1:]):
            return Success.FULL if has_joined_front else Success.NONE
        self.best = new
        traded = old is not None and old.admissible and new.h > 0 and new.f > old.f
        return Success.PARTIAL if traded else Success.FULL

    def _estimate_with(self, new: Evaluation, estimates: Estimates) -> Success:
        old = estimates.best
        estimates.add(new)
        assert estimates.best is not None
        best = self.best = estimates.best.evaluation
        if estimates.best is not old:
            self.answers[new] = best
        self.best_infeasible = best if best.admissible and not best.feasible else None
        return Success.NONE if old and old.point is estimates.best.point else Success.FULL


class Listener:
    """Hears of a run's events; each does nothing unless overridden."""

    def started(self, progress: Progress) -> None:
        """Before the first call; `progress.best` may already hold a cached point."""

    def completed(self, call: CallRecord) -> None:
        """As soon as a new call has ended: in any thread, but in one at a time."""

    def examined(self, failed: Sequence[CallRecord], are_real: bool) -> None:
        """These failures are known to be the points' own, or else to be those of an outage."""

    def evaluated(self, evaluation: Evaluation, progress: Progress) -> None:
        """For each call, new or replayed, just before the algorithm hears of it."""

    def waiting(self, text: str) -> None:
        """What the run is waiting for, or "" once it has come. In any thread."""

    def diverged(self, progress: Progress) -> None:
        """The method starts afresh from the calls so far, as when a replay has failed."""

    def finished(self, progress: Progress, stop: Stop) -> None:
        """Once, however the run ended."""
