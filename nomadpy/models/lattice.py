"""The steps that keep linear equalities when some of their variables lie on a grid."""

import math
from fractions import Fraction

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector

_LARGEST_DENOMINATOR = 10**9  # so that 0.3333333333333333 is a third


def lattice_steps(matrix: Matrix, granularity: Vector, on_grid: Mask, scale: Vector) -> Matrix:
    """Columns s with matrix @ s = 0, whose whole multiples and sums reach every point of the grid.

    The continuous variables make up for each step as far as they can, by the shortest move.
    """
    if not on_grid.any():
        return np.empty((len(scale), 0))
    smooth = matrix.any(axis=0) & ~on_grid
    granules = [_rational(step) for step in granularity[on_grid]]
    rows = [
        [*map(_rational, row[smooth])]
        + [_rational(a) * step for a, step in zip(row[on_grid], granules, strict=True)]
        for row in matrix
    ]
    kernel = _reduced(_integer_kernel(_eliminated(rows, int(smooth.sum())), len(granules)))
    steps = np.zeros((len(scale), len(kernel)))
    steps[on_grid] = granularity[on_grid, None] * kernel.T
    lengths = np.linalg.norm(matrix * scale, axis=1, keepdims=True)
    moves = np.linalg.pinv((matrix * scale / lengths)[:, smooth]) @ (matrix / lengths @ steps)
    steps[smooth] = -scale[smooth, None] * moves
    return steps


def _rational(value: float) -> Fraction:
    typed = Fraction(repr(float(value)))
    simple = typed.limit_denominator(_LARGEST_DENOMINATOR)
    return simple if abs(simple - typed) <= 1e-15 * abs(typed) else typed


def _eliminated(rows: list[list[Fraction]], count: int) -> list[list[int]]:
    """The equations, in whole numbers, left once the first `count` variables are solved for."""
    for j in range(count):
        if pivot := next((row for row in rows if row[j]), None):
            rows = [
                [a - row[j] / pivot[j] * b for a, b in zip(row, pivot, strict=True)]
                for row in rows
                if row is not pivot
            ]
    return [[int(a * math.lcm(*(b.denominator for b in row))) for a in row[count:]] for row in rows]


def _integer_kernel(rows: list[list[int]], count: int) -> list[list[int]]:
    """By Euclid's algorithm on the basis vectors, as for the Hermite normal form."""
    basis = list(np.eye(count, dtype=int).astype(object))
    for row in np.array(rows, dtype=object):
        while moving := [i for i, vector in enumerate(basis) if row @ vector]:
            least = min(moving, key=lambda i: abs(row @ basis[i]))
            if len(moving) == 1:
                del basis[least]
            for i in set(moving) - {least}:
                basis[i] = basis[i] - (row @ basis[i]) // (row @ basis[least]) * basis[least]
    return [vector.tolist() for vector in basis]


def _reduced(vectors: list[list[int]]) -> Matrix:
    """The same lattice from shorter vectors, one in each row: Gauss's reduction, pair by pair."""
    basis = np.array(vectors, dtype=object).reshape(len(vectors), -1 if vectors else 1)
    is_shrinking = True
    while is_shrinking:
        is_shrinking = False
        for i, vector in enumerate(basis):
            products, square = basis @ vector, vector @ vector
            for j in np.flatnonzero(2 * np.abs(products) > square):
                if j != i:
                    basis[j] -= (2 * products[j] + square) // (2 * square) * vector
                    is_shrinking = True
    return basis.astype(float)
