"""Lengths of steps up to the variables' ranges, drawn mostly from those that have paid."""

import math

import numpy as np

from nomadpy.algorithms.base.state import State
from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation

# By judgement: the share of draws that ignore the past; what is left of the record after each draw;
# an unbounded range, in first frames or in starting values.
_BLIND_SHARE, _MEMORY, _UNBOUNDED_RANGE = 0.25, 0.99, 10


def ranges(state: State) -> Vector:
    lower, upper = state.problem.space.bounds_near(state.best.x)
    guess = _UNBOUNDED_RANGE * np.maximum(state.mesh.first_frame_size, np.abs(state.best.x))
    return np.where(np.isfinite(upper - lower), upper - lower, guess)


class Choices:
    """Each is drawn in proportion to its recent gain a try."""

    def __init__(self, count: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._gains, self._tries = np.zeros((2, count))
        self._is_feasible = False

    def draw(self) -> int:
        rates = self._gains / (self._tries + 1)
        if self._rng.random() < _BLIND_SHARE or not 0 < rates.sum() < math.inf:
            return int(self._rng.integers(len(rates)))
        return int(np.searchsorted(rates.cumsum() / rates.cumsum()[-1], self._rng.random()))

    def note(self, choice: int, old: Evaluation, new: Evaluation) -> None:
        """The gain is in h until there is a feasible point, and in f from then on."""
        self._gains *= _MEMORY if old.feasible == self._is_feasible else 0.0
        self._tries *= _MEMORY
        self._is_feasible = old.feasible
        gain = old.f - new.f if old.feasible else old.h - new.h
        self._gains[choice] += gain if 0 < gain < math.inf else 0.0
        self._tries[choice] += 1


class Lengths(Choices):
    def __init__(self, octaves: int, bins_an_octave: int, rng: np.random.Generator) -> None:
        super().__init__(octaves * bins_an_octave, rng)
        self._bins = bins_an_octave

    def share(self, choice: int) -> float:
        """Of a variable's range."""
        return float(2 ** (-(choice + self._rng.random()) / self._bins))
