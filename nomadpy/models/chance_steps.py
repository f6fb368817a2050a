"""Steps beside uncertain edges: the best bet, and a probe of one edge (method.md eq. 16c)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.models.ball import HalfSpaces
from nomadpy.models.edges import Beliefs
from nomadpy.models.quadratic import Quadratics
from nomadpy.models.subproblem import (
    constraint_blocks,
    excess,
    into_region,
    region_block,
    relaxed,
    slsqp,
)

# Set on the simulator-like suites: the power of the gain in a bet. Under 1, it favours the even
# odds that teach most.
_GAIN_POWER = 0.7
# By judgement: SLSQP's tolerance, the range of the first margins, and the miss that drops its step.
_TOLERANCE, _FIRST_MARGINS, _MOST_MISS = 1e-3, (-1, 3), 1e-3


@dataclass(frozen=True, eq=False)
class ChanceProblem:
    """The first of the `models` is the objective, and a step s is the offset `basis` @ s.

    No constraint ends up more violated than it is at `start`. The unknowns are s, then each edge's
    margin z in deviations, then the logarithm of a gain: in these the problem is nearly linear.
    """

    beliefs: Beliefs
    basis: Matrix
    models: Quadratics
    equalities: Mask
    sides: HalfSpaces
    start: Vector

    def best_bet(self, gain: float) -> Vector:
        """The most gain times chance of success. The `gain` is the start's."""
        from scipy.special import log_ndtr

        n, level = len(self.start), gain + self.models.at(self.start)[0]

        def loss(v: Vector) -> tuple[float, Vector]:
            z, logs = v[n:-1], log_ndtr(v[n:-1])
            slopes = np.exp(-z * z / 2 - logs) / (2 * np.pi) ** 0.5
            gradient = np.concatenate([np.zeros(n), slopes, [_GAIN_POWER]])
            return -_GAIN_POWER * v[-1] - logs.sum(), -gradient

        def worth(step: Vector) -> float:
            left = max(level - self.models.at(step)[0], 0.0)
            return float(left**_GAIN_POWER * self.beliefs.chance(self.basis @ step))

        mean, deviation = self.beliefs.at(self.basis @ self.start)
        step = self._solve(loss, np.clip(-mean / deviation, *_FIRST_MARGINS), level, gain, None)
        return step if worth(step) > worth(self.start) else self.start

    def farthest(self, direction: Vector, margins: Vector, rise: float) -> Vector:
        """With these margins, and an objective at most `rise` above the start's."""
        n, level = len(self.start), rise + self.models.at(self.start)[0]
        gradient = np.append(-direction / np.linalg.norm(direction), np.zeros(len(margins) + 1))
        fixed = [(None, None)] * n + [(z, z) for z in (*margins, 0.0)]
        return self._solve(lambda v: (gradient @ v, gradient), margins, level, 0.0, fixed)

    def _solve(self, loss: Any, margins: Vector, level: float, gain: float, bounds: Any) -> Vector:
        models, equalities, reach = self.models, self.equalities, self.models.reach()
        matters = (reach[1:] > 0) & (equalities | (models.constants[1:] + reach[1:] > 0))
        equalities, scaled = equalities[matters], models[1:][matters].scaled(1 / reach[1:][matters])
        constraints = relaxed(scaled, equalities, self.start)
        plain = [*constraint_blocks(constraints, equalities), region_block(self.sides, 1.0)]
        blocks = [*map(self._widened, plain), self._chance_block(level, gain, reach[0] or gain)]
        first = np.concatenate([self.start, margins, [0.0]])
        found = slsqp(loss, first, blocks, _TOLERANCE, jac=True, bounds=bounds)
        step = into_region(found[: len(self.start)], self.sides, 1.0)
        miss = np.abs(excess(constraints.at(step), equalities)).max(initial=0.0)
        return step if miss < _MOST_MISS else self.start

    def _widened(self, block: dict[str, Any]) -> dict[str, Any]:
        padding = np.eye(len(self.start), len(self.start) + len(self.beliefs) + 1)
        return {
            "type": block["type"],
            "fun": lambda v: block["fun"](padding @ v),
            "jac": lambda v: block["jac"](padding @ v) @ padding,
        }

    def _chance_block(self, level: float, gain: float, reach: float) -> dict[str, Any]:
        """mean + z·deviation <= 0 for each edge, and objective + gain·exp(last) <= level."""
        beliefs, basis, objective, n = self.beliefs, self.basis, self.models[:1], len(self.start)
        there = basis @ self.start
        sizes = np.linalg.norm(beliefs.slopes(there)[0] @ basis, axis=1) + beliefs.at(there)[1]
        units = -np.append(sizes, reach or 1.0)

        def room(v: Vector) -> Vector:
            mean, deviation = beliefs.at(basis @ v[:n])
            over = objective.at(v[:n]) + gain * np.exp(v[-1]) - level
            return np.asarray(np.concatenate([mean + v[n:-1] * deviation, over]) / units)

        def jacobian(v: Vector) -> Matrix:
            u = basis @ v[:n]
            deviation, (of_means, of_variances) = beliefs.at(u)[1], beliefs.slopes(u)
            rows = np.zeros((len(units), len(v)))
            rows[:-1, :n] = (of_means + (v[n:-1] / deviation)[:, None] * of_variances) @ basis
            rows[-1:, :n] = objective.jacobian(v[:n])
            rows[:-1, n:-1], rows[-1, -1] = np.diag(deviation), gain * np.exp(v[-1])
            return rows / units[:, None]

        return {"type": "ineq", "fun": room, "jac": jacobian}
