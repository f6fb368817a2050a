"""The tally of a run, and the events that tell listeners about it."""

from collections import Counter
from dataclasses import dataclass, field

from nomadpy.core.barrier import Success
from nomadpy.core.evaluation import Evaluation, Failure
from nomadpy.core.protocol import Frame, Stop
from nomadpy.core.record import CallRecord


@dataclass
class Progress:
    history: list[Evaluation] = field(default_factory=list)
    counted: int = 0
    blocks: int = 0
    surrogate_calls: int = 0
    cache_hits: int = 0
    loaded_hits: int = 0  # distinct points of CACHE_FILE that the algorithm asked for
    cache_size: int = 0
    feasible_count: int = 0
    infeasible_count: int = 0
    improvements: int = 0
    phase_one_improvements: int = 0
    failures: Counter[Failure] = field(default_factory=Counter)
    seconds: float = 0.0
    replaying: bool = False  # whether the latest evaluation came from the journal
    retracted: list[Evaluation] = field(default_factory=list)  # failures to be tried again
    best: Evaluation | None = None
    best_infeasible: Evaluation | None = None  # the least infeasible of the admissible points
    call: CallRecord | None = None  # the latest
    frame: Frame | None = None  # of the latest evaluation
    success: Success = Success.NONE  # of the latest evaluation

    @property
    def total(self) -> int:
        """Blackbox calls plus cache hits."""
        return len(self.history) + self.cache_hits

    @property
    def best_feasible(self) -> Evaluation | None:
        return self.best if self.best and self.best.feasible else None

    def record(self, evaluation: Evaluation, call: CallRecord, frame: Frame | None) -> None:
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
        self.success = self.consider(evaluation)
        if self.success is not Success.NONE:
            self.improvements += evaluation.admissible
            self.phase_one_improvements += not evaluation.admissible

    def consider(self, new: Evaluation) -> Success:
        """Keep the point if it is the best so far."""
        if new.outcome.failure is not None:
            return Success.NONE
        least = self.best_infeasible
        if new.admissible and new.h > 0 and (least is None or new.rank < least.rank):
            self.best_infeasible = new
        old = self.best
        if old is not None and new.rank >= old.rank:
            return Success.NONE
        self.best = new
        traded = old is not None and old.admissible and new.h > 0 and new.f > old.f
        return Success.PARTIAL if traded else Success.FULL


class Listener:
    """Hears of a run's events; each does nothing unless overridden."""

    def started(self, progress: Progress) -> None:
        """Before the first call; `progress.best` may already hold a cached point."""

    def completed(self, call: CallRecord) -> None:
        """As soon as a new call has ended."""

    def evaluated(self, evaluation: Evaluation, progress: Progress) -> None:
        """For each call, new or replayed, just before the algorithm hears of it."""

    def diverged(self, progress: Progress) -> None:
        """The replay of a journal has failed, and the method starts afresh from its points."""

    def finished(self, progress: Progress, stop: Stop) -> None:
        """Once, however the run ended."""
