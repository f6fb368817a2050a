"""The deterministic directions of OrthoMADS (Le Digabel ch. 5)."""

import itertools
import math
from functools import cache

import numpy as np

from nomadpy.core.arrays import Matrix, Vector

_BISECTIONS = 60  # more than a double has bits


def halton(t: int, dimension: int) -> Vector:
    """u_t: the digits of t in each prime base, mirrored about the point (5.2.1)."""
    bases = _primes(dimension)
    u, rest, weight = np.zeros(dimension), np.full(dimension, t), np.ones(dimension)
    while rest.any():
        rest, digits = np.divmod(rest, bases)
        weight /= bases
        u += digits * weight
    return u


def adjusted(t: int, level: int, dimension: int) -> Vector:
    """q_{t,l}: the longest rounding of 2u_t - e whose squared norm is at most 2^|l| (eq. 5.3)."""
    direction, limit = 2 * halton(t, dimension) - 1, 2.0 ** abs(level)
    direction /= np.abs(direction).max()
    low, high = 0.5, math.sqrt(limit) + 1
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        q = np.round(middle * direction)
        low, high = (middle, high) if q @ q <= limit else (low, middle)
    return np.round(low * direction)


def integer_basis(q: Vector) -> Matrix:
    """The scaled Householder matrix of eq. 5.4."""
    return (q @ q) * np.eye(len(q)) - 2 * np.outer(q, q)


class HaltonIndex:
    """t_k (fig. 5.2): it follows l while the frame is the smallest so far, and else is new."""

    def __init__(self, dimension: int) -> None:
        self._first = dimension + 1
        self._finest_level = 0
        self._largest = dimension

    def next(self, level: int) -> int:
        t = self._first + level if level >= self._finest_level else self._largest + 1
        self._finest_level, self._largest = max(self._finest_level, level), max(self._largest, t)
        return t


@cache
def _primes(count: int) -> Vector:
    numbers = itertools.count(2)
    primes = (n for n in numbers if all(n % d for d in range(2, math.isqrt(n) + 1)))
    return np.array(list(itertools.islice(primes, count)))
