"""How an algorithm talks to the driver.

An algorithm is a generator. It yields the candidates that it wants now, most promising first, and
is sent one finished evaluation, which may answer an earlier request, or None if there are only
idle workers to report. A candidate that is left out of the next request, and has not been started,
is dropped.
"""

from collections import defaultdict
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from nomadpy.core.arrays import Vector
from nomadpy.core.cache import Cache
from nomadpy.core.diagnostics import Diagnostics
from nomadpy.core.evaluation import Evaluation, key_of

# The *side* of a candidate: a program other than the blackbox that is to be run on it.
SURROGATE, NEIGHBORS = "surrogate", "neighbors"


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    """Where the algorithm stood when it made a proposal; for display only."""

    iteration: int
    center: Vector
    frame_size: Vector
    mesh_size: Vector
    mesh_index: Vector
    h_max: float


@dataclass(frozen=True, slots=True, eq=False)
class Candidate:
    """A point is called again only under a new `repeat` number."""

    x: Vector
    origin: str
    frame: Frame | None = None
    side: str = ""
    repeat: int = 0

    @property
    def key(self) -> bytes:
        return key_of(self.x, self.side, self.repeat)


@dataclass(eq=False)
class Context:
    """What an algorithm may read of the world. Only the driver's side writes to it."""

    cache: Cache
    pending: dict[bytes, Candidate] = field(default_factory=dict)  # started, and not yet back
    side_caches: defaultdict[str, Cache] = field(default_factory=lambda: defaultdict(Cache))
    width: int = 1  # how many points are worth having under way
    is_width_fixed: bool = True
    earlier: Sequence[Evaluation] = ()  # the calls of a run that is being taken over
    diagnostics: Diagnostics = field(default_factory=Diagnostics)  # the algorithm writes these

    def cache_for(self, side: str) -> Cache:
        return self.side_caches[side] if side else self.cache

    def next_repeat(self, x: Vector, repeat: int = 0) -> int:
        """The first number from `repeat` under which the point is neither known nor under way."""
        while self.cache.get(x, repeat) or key_of(x, "", repeat) in self.pending:
            repeat += 1
        return repeat


@dataclass(frozen=True)
class Stop:
    """Why a run ended. `code` is for scripts; `text` is NOMAD's phrase where it has one."""

    code: str
    text: str
    status: str = "finished"  # or "interrupted", "error"

    @classmethod
    def by_keyword(cls, keyword: str, value: object, text: str) -> "Stop":
        shown = "yes" if value is True else f"{value:.15g}" if isinstance(value, float) else value
        return cls(keyword, f"{text} ({keyword} {shown})")


NO_START = Stop("NO_START", "Problem with starting point evaluation", "error")
START_ORIGIN = "starting point"
SLOPES_ORIGIN = "slopes"  # a difference from the centre of a large problem's descent
JACOBIAN_ORIGIN = "Jacobian"  # a point on either side of a converged fit, along each variable
CONFIRMATION_ORIGIN = "confirmation"  # a noisy point that is chosen, called for its estimate

T = TypeVar("T")
Step = Generator[Iterable[Candidate], Evaluation | None, T]
