"""The calls of a noisy run: how they are asked for, and what has come back."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.trust_region.output_kinds import OutputKinds
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.estimates import Estimate, Estimates
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Candidate, Step

ORIGIN, REPEAT_ORIGIN = "regression", "repeat"
Spare = Callable[[int], Matrix]  # so many points, for workers that would be idle


@dataclass(frozen=True, eq=False)
class Table:
    """A row for each distinct point. `means` are of f and the constraints, over `counts` calls.

    A call is `bad` if it failed, gave a sentinel, or was refused by a yes-or-no constraint.
    """

    points: Matrix
    means: Matrix
    counts: Vector
    bad: Vector

    def __getitem__(self, rows: NDArray[np.intp]) -> "Table":
        return Table(self.points[rows], self.means[rows], self.counts[rows], self.bad[rows])


class Ledger:
    """It reads the cache, so it also knows the calls of descents and of an earlier run."""

    def __init__(self, state: State) -> None:
        self.problem, self.space = state.problem, state.problem.space
        self.rng, self.scale = state.evaluator.rng, state.mesh.first_frame_size
        self.outputs = OutputKinds(state.problem)
        self._evaluator, self._context = state.evaluator, state.evaluator.context
        self._estimates = Estimates(state.problem)
        self._heard = 0
        self._rows: dict[bytes, int] = {}
        self._data = np.zeros((64, self.space.dimension + len(state.best.constraints) + 3))
        self.spare: Spare = lambda count: np.empty((0, self.space.dimension))

    @property
    def calls(self) -> int:
        return len(self._context.cache)

    @property
    def workers(self) -> int:
        return self._context.width

    @property
    def round_size(self) -> int:
        return self._evaluator.round_size

    @property
    def estimates(self) -> Estimates:
        self._catch_up()
        return self._estimates

    @property
    def answer(self) -> Estimate:
        best = self.estimates.best
        assert best is not None, "a method starts from an evaluated point"
        return best

    @property
    def noise(self) -> Vector:
        return self.estimates.noise.deviation

    def estimate_at(self, x: Vector) -> Estimate | None:
        """None if no call there has succeeded."""
        point = self.estimates.points.get(x.tobytes())
        return self._estimates.of(point) if point else None

    def table(self) -> Table:
        self._catch_up()
        data, n = self._data[: len(self._rows)], self.space.dimension
        return Table(data[:, :n], data[:, n:-2], data[:, -2], data[:, -1])

    def rows_of(self, points: Iterable[Vector]) -> list[int]:
        """In the table, for those of the points that have come back."""
        self._catch_up()
        rows = (self._rows.get(x.tobytes()) for x in points)
        return list(dict.fromkeys(row for row in rows if row is not None))

    def allowed(self, points: Matrix) -> Matrix:
        """The nearest points that may be called."""
        points = self.space.snap(points)
        if not self.space.has_constraints:
            return points
        return np.array([self.space.pulled_inside(x, self.scale) for x in points])

    def start(self, points: Iterable[Vector], origin: str) -> Step[None]:
        """Call each point, anew if it is known. Ends once all have a worker."""
        waiting = self._candidates(points, origin)
        while waiting:
            result = yield list(waiting.values())
            for key in [*self._context.pending, *([result.key] if result else [])]:
                waiting.pop(key, None)

    def finish(self, points: Iterable[Vector], origin: str) -> Step[None]:
        """Call each point, anew if it is known, and wait for the results."""
        waiting = self._candidates(points, origin)
        while waiting:
            idle = self._evaluator.idle - sum(key not in self._context.pending for key in waiting)
            spare = self._candidates(self.spare(idle), ORIGIN) if idle > 0 else {}
            if result := (yield list((waiting | spare | waiting).values())):
                waiting.pop(result.key, None)

    def _candidates(self, points: Iterable[Vector], origin: str) -> dict[bytes, Candidate]:
        found, taken = dict[bytes, Candidate](), Counter[bytes]()
        for x in points:
            repeat = self._context.next_repeat(x, taken[x.tobytes()])
            taken[x.tobytes()] = repeat + 1
            candidate = Candidate(x, origin, repeat=repeat)
            found[candidate.key] = candidate
        return found

    def _catch_up(self) -> None:
        for call in self._context.cache.in_order[self._heard :]:
            self._heard += 1
            self._estimates.add(call)
            self.outputs.observe(call)
            self._enter(call)

    def _enter(self, call: Evaluation) -> None:
        place, n = self._rows.setdefault(call.x.tobytes(), len(self._rows)), len(call.x)
        if place == len(self._data):
            self._data = np.vstack([self._data, np.zeros_like(self._data)])
        row, values = self._data[place], np.append(call.f, call.constraints)
        row[:n] = call.x
        is_usable = self.outputs.is_usable(call) and np.isfinite(values).all()
        if is_usable:
            row[-2] += 1
            row[n:-2] += (values - row[n:-2]) / row[-2]
        row[-1] += not is_usable or self.outputs.refuses(call)
