"""The neighbours that rounding hides: other values of the granular variables, chosen by a model."""

from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray

from nomadpy.algorithms.base.evaluator import Evaluator
from nomadpy.algorithms.exploration import constants as c
from nomadpy.algorithms.exploration.box import Box, positions
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step
from nomadpy.models.grid_quadratic import fit_low_ground, settled

ORIGIN = "grid neighbour"


class GridNeighbours:
    """A *cell* is one choice of values for the granular variables."""

    def __init__(self, evaluator: Evaluator, box: Box) -> None:
        self._evaluator = evaluator
        self._box = box
        self._space = evaluator.space

    def turn(self) -> Step[None]:
        evaluator, best = self._evaluator, self._evaluator.best
        known = evaluator.cache.nearest(best.x, self._box.width, np.inf, c.MOST_NEIGHBOURS)
        cells: defaultdict[bytes, list[Evaluation]] = defaultdict(list)
        for each in sorted(dict.fromkeys([best, *known]), key=lambda each: each.f):
            cells[self._cell(each.x)].append(each)
        # A descent leaves many points in one cell, of which a few tell all.
        points = [each for cell in cells.values() for each in cell[:: len(cell) // c.PER_CELL + 1]]
        visits = Counter({cell: len(held) for cell, held in cells.items()})
        for _ in range(c.NEIGHBOUR_TURN * evaluator.round_size // evaluator.width):
            points = sorted(points, key=lambda each: each.f)[: c.MOST_MODELLED]
            center = points[0].x
            try:
                wanted = evaluator.mesh.project(center, self._promising(points, visits))
            except np.linalg.LinAlgError:
                return
            if not len(wanted):
                return
            new = yield from evaluator.evaluate(wanted, ORIGIN, center)
            visits.update(map(self._cell, wanted))
            points += [each for each in new if np.isfinite(each.f) and each not in points]

    def _cell(self, x: Vector) -> bytes:
        return x[self._space.granular].tobytes()

    def _promising(self, points: list[Evaluation], visits: Counter[bytes]) -> Matrix:
        """The model's best points in new cells, or in ones that it thinks were misjudged."""
        trials, values = self._beam_search(points)
        cache, chosen = self._evaluator.cache, list[Vector]()
        for x, value in zip(trials, values, strict=True):
            if visits[self._cell(x)] < (c.MOST_VISITS if value < 0 else 1) and not cache.get(x):
                chosen.append(x)
            if len(chosen) == self._evaluator.width:
                break
        return np.array(chosen).reshape(-1, self._space.dimension)

    def _beam_search(self, points: list[Evaluation]) -> tuple[Matrix, Vector]:
        """Points by rising value on the model, each with its continuous variables at their best."""
        space, rng, center = self._space, self._evaluator.rng, points[0]
        unit, free = c.NEIGHBOUR_UNIT * self._box.width, ~space.granular
        heights = np.array([each.f for each in points]) - center.f
        gradient, hessian = fit_low_ground((positions(points) - center.x) / unit, heights, rng)
        lower, upper = (
            np.maximum(space.lower, center.x - unit),
            np.minimum(space.upper, center.x + unit),
        )
        pool, values = center.x[None], np.array([np.inf])
        for _ in range(c.BEAM_ROUNDS):
            beam = pool[rng.integers(min(len(pool), c.BEAM), size=c.BEAM_TRIALS)]
            trials = space.moved(beam, self._moves())
            steps = settled((trials - center.x) / unit, gradient, hessian, free)
            trials = np.where(free, (center.x + steps * unit).clip(lower, upper), trials)
            steps = (trials - center.x) / unit
            changes = steps @ gradient + ((steps @ hessian) * steps).sum(axis=1) / 2
            values, distinct = np.unique(np.append(values, changes), return_index=True)
            pool = np.vstack([pool, trials])[distinct]
        return pool, values

    def _moves(self) -> NDArray[np.int_]:
        """Of one to three granular variables, each to a next value."""
        rng, granular = self._evaluator.rng, np.flatnonzero(self._space.granular)
        moves = np.zeros((c.BEAM_TRIALS, self._space.dimension), dtype=int)
        for share in c.MOVE_CHANCES:
            rows = np.flatnonzero(rng.random(len(moves)) < share)
            moves[rows, rng.choice(granular, len(rows))] += rng.choice([-1, 1], len(rows))
        return moves
