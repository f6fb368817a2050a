"""How an algorithm talks to the driver.

An algorithm is a generator. It yields the candidates that it wants now, most promising first, and
is sent one finished evaluation, which may answer an earlier request. A candidate that is left out
of the next request, and has not been started, is dropped.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation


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
    x: Vector
    origin: str
    frame: Frame | None = None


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

T = TypeVar("T")
Step = Generator[Sequence[Candidate], Evaluation, T]
