"""A convex quadratic program with elastic rows, by Mehrotra's interior-point method.

SciPy's SLSQP takes such a problem too, but needs seconds where this needs milliseconds.
"""

from dataclasses import dataclass

import numpy as np

from nomadpy.core.arrays import Matrix, Vector

# By judgement: iterations; the gap that ends them, over the first; how near a step goes to a side.
_MOST_ITERATIONS, _GAP, _FRACTION = 40, 1e-11, 0.995
_TOUCHING = 1e-6  # so near a bound that holds it, a variable is put on it


@dataclass(frozen=True)
class QuadraticProgram:
    """min g·s + s·H·s/2 + penalty·Σt, with rows @ s - t <= sides, t >= 0, lower <= s <= upper.

    All of its numbers should be of size one or less, and lower < upper.
    """

    gradient: Vector
    hessian: Matrix
    rows: Matrix
    sides: Vector
    lower: Vector
    upper: Vector
    penalty: float

    def solve(self) -> tuple[Vector, Vector]:
        """The minimizer, and the rows' multipliers."""
        n, m = len(self.gradient), len(self.sides)
        step = (self.lower + self.upper) / 2
        excess = np.maximum(self.rows @ step - self.sides, 0.0) + 1.0
        # Slacks and their multipliers, in the order: lower, upper, rows, elastics.
        row_slack = self.sides + excess - self.rows @ step
        slack = np.concatenate([step - self.lower, self.upper - step, row_slack, excess])
        dual = np.concatenate([np.ones(2 * n + m), np.full(m, self.penalty - 1)])
        for _ in range(_MOST_ITERATIONS):
            gap = slack @ dual / len(slack)
            if gap < _GAP:
                break
            try:
                newton = _NewtonSystem(self, step, slack, dual)
            except np.linalg.LinAlgError:
                break  # rounding has ended it, close to the solution
            _, d_slack, d_dual = newton.toward(np.zeros(len(slack)))
            length = _longest(slack, d_slack, dual, d_dual)
            reached = (slack + length * d_slack) @ (dual + length * d_dual) / len(slack)
            d_step, d_slack, d_dual = newton.toward((reached / gap) ** 3 * gap - d_slack * d_dual)
            length = _FRACTION * _longest(slack, d_slack, dual, d_dual)
            step, slack, dual = (
                step + length * d_step,
                slack + length * d_slack,
                dual + length * d_dual,
            )
        is_held = slack < _TOUCHING * np.minimum(dual, 1.0)
        step = np.where(is_held[:n], self.lower, np.where(is_held[n : 2 * n], self.upper, step))
        return step.clip(self.lower, self.upper), dual[2 * n : 2 * n + m]


class _NewtonSystem:
    """The elastics and all multipliers are eliminated, which leaves one matrix of order n."""

    def __init__(
        self, program: QuadraticProgram, step: Vector, slack: Vector, dual: Vector
    ) -> None:
        from scipy.linalg import cho_factor

        n, m = len(step), len(program.sides)
        self._rows, self._slack, self._dual = program.rows, slack, dual
        self._parts = [n, 2 * n, 2 * n + m]
        self._weights = low, high, row, elastic = np.split(dual / slack, self._parts)
        matrix = (
            program.hessian + (program.rows.T * (row * elastic / (row + elastic))) @ program.rows
        )
        matrix.flat[:: n + 1] += low + high
        self._factor = cho_factor(matrix, overwrite_a=True, check_finite=False)
        self._slope, self._penalty = program.gradient + program.hessian @ step, program.penalty

    def toward(self, products: Vector) -> tuple[Vector, Vector, Vector]:
        """The changes of step, slacks and multipliers that give them these products."""
        from scipy.linalg import cho_solve

        (_, _, row, elastic), wanted = self._weights, products / self._slack
        at_low, at_high, at_row, at_elastic = np.split(wanted, self._parts)
        surplus = (at_row + at_elastic - self._penalty) / (row + elastic)
        pull = at_low - at_high - self._slope - self._rows.T @ (at_row - row * surplus)
        d_step = cho_solve(self._factor, pull, check_finite=False)
        moved = self._rows @ d_step
        d_excess = surplus + moved * row / (row + elastic)
        d_slack = np.concatenate([d_step, -d_step, d_excess - moved, d_excess])
        return d_step, d_slack, wanted - self._dual - self._dual / self._slack * d_slack


def _longest(slack: Vector, d_slack: Vector, dual: Vector, d_dual: Vector) -> float:
    return 1 / max(1.0, float((-d_slack / slack).max()), float((-d_dual / dual).max()))
