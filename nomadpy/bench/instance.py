"""A benchmark problem, as any solver sees it and as it is scored."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nomadpy.core.arrays import Mask, Vector

Distortion = Callable[[Vector, Vector, np.random.Generator], Vector]
FEASIBILITY_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Instance:
    """`truth(x)` gives f, then the constraints, and is what gets scored.

    A solver sees `distort(x, truth(x), rng)` if there is a distortion; a NaN is a failed call.
    """

    truth: Callable[[Vector], Vector]
    x0: Vector
    lower: Vector
    upper: Vector
    constraint_types: tuple[str, ...] = ()
    integers: tuple[int, ...] = ()
    distort: Distortion | None = None
    is_noisy: bool = False  # the solver is told so, and is scored by the point that it reports
    stream: tuple[int, ...] = ()  # seeds the distortion, together with the run's seed

    @classmethod
    def unbounded(cls, objective: Callable[[Vector], float], x0: Vector) -> "Instance":
        infinite = np.full(len(x0), np.inf)
        return cls(lambda x: np.array([objective(x)]), x0, -infinite, infinite)

    @property
    def equalities(self) -> Mask:
        return np.array([kind == "EQPB" for kind in self.constraint_types], dtype=bool)

    def is_feasible(self, x: Vector, constraints: Vector) -> bool:
        whole = x[list(self.integers)]
        violations = [
            np.where(self.equalities, np.abs(constraints), constraints),
            self.lower - x,
            x - self.upper,
            np.abs(whole - np.round(whole)),
        ]
        return bool((np.concatenate(violations) <= FEASIBILITY_TOLERANCE).all())
