"""Regression models of the outputs, from the calls in and around an ellipsoid."""

from dataclasses import dataclass

import numpy as np

from nomadpy.algorithms.noisy import constants as c
from nomadpy.algorithms.noisy.ledger import Ledger, Table
from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.models.quadratic import Quadratics
from nomadpy.models.regression import Basis, Regression, regress


@dataclass(frozen=True, eq=False)
class Survey:
    """Models of s in center + axes @ s: f, the constraints that may bind, then perhaps failure.

    `columns` are their places among f and all constraints, and `noise` is from repeats.
    """

    center: Vector
    axes: Matrix
    table: Table
    basis: Basis
    models: list[Regression]
    columns: list[int]
    equalities: Mask
    noise: Vector
    weight: float  # the calls that count

    @property
    def scatter(self) -> Vector:
        return np.array([each.scatter for each in self.models])

    @property
    def roughness(self) -> Vector:
        """The part of the scatter that belongs to a point, beyond the doubt about the noise."""
        return np.sqrt(np.maximum(self.scatter**2 - c.NOISE_DOUBT * self.noise**2, 0.0))

    def steps_to(self, points: Matrix) -> Matrix:
        return _steps(points, self.center, self.axes)

    def expansion(self, step: Vector, blur: float = 0.0) -> Quadratics:
        return self.basis.expansion(np.array([m.coefficients for m in self.models]), step, blur)

    def predict(self, steps: Matrix) -> tuple[Matrix, Matrix]:
        """Values and their standard errors: a row for each step, and a column for each model."""
        terms = self.basis.at(steps)
        values = terms @ np.array([each.coefficients for each in self.models]).T
        return values, np.array([each.errors(terms) for each in self.models]).T


def survey(ledger: Ledger, table: Table, center: Vector, axes: Matrix) -> Survey | None:
    """None if too few calls are near. See noise.md eq. 1."""
    n = len(center)
    steps = _steps(table.points, center, axes)
    distances = (steps * steps).sum(axis=1) / (n + 2 * np.sqrt(2 * n))
    near = np.flatnonzero(distances < c.REACH)[-max(c.MOST_FITTED, c.FITTED_PER_VARIABLE * n) :]
    table, steps, doubts = table[near], steps[near], distances[near] ** 3
    good = table.counts > 0
    if (is_inner := good & (doubts < 1)).sum() < n + 2:
        return None
    count = min(round(c.BUMP_SHARE * is_inner.sum()), c.MOST_BUMPS)
    basis = Basis(steps[is_inner][np.linspace(0, is_inner.sum() - 1, count).astype(int)])
    terms, noise = basis.at(steps), ledger.noise
    columns, models = _columns(ledger, table.means[is_inner]), []
    for j in columns:
        values, excess = _tamed(table.means[:, j], is_inner, noise[j], is_objective=not j)
        more = (doubts + excess**2)[good]
        models.append(regress(basis, terms[good], values[good], table.counts[good], more, noise[j]))
    equalities, noise = ledger.problem.equalities[np.array(columns[1:], int) - 1], noise[columns]
    if (table.bad > 0).sum() > 1:
        failing = table.bad / np.maximum(table.counts + table.bad * ~good, table.bad)
        models.append(regress(basis, terms, failing - c.MOST_FAILING, 1 + 0 * doubts, doubts, 0.0))
        equalities, noise = np.append(equalities, False), np.append(noise, 0.0)
    weight = float(table.counts @ (1 / (1 + doubts)))
    return Survey(center, axes, table, basis, models, columns, equalities, noise, weight)


def is_outside(steps: Matrix) -> Mask:
    n = steps.shape[1]
    return np.asarray((steps * steps).sum(axis=1) > n + 2 * np.sqrt(2 * n))


def _steps(points: Matrix, center: Vector, axes: Matrix) -> Matrix:
    return np.asarray(np.linalg.solve(axes, (points - center).T).T, dtype=float)


def _columns(ledger: Ledger, means: Matrix) -> list[int]:
    """f, and the constraints that come nearest to their limits."""
    values, is_equality = means[:, 1:], ledger.problem.equalities
    room = -values.max(axis=0) / np.maximum(np.ptp(values, axis=0), 1e-300)
    room = np.where(ledger.outputs.unmodelled, np.inf, np.where(is_equality, -np.inf, room))
    nearest = np.argsort(room, kind="stable")[: 2 * ledger.space.dimension + c.SPARE_CONSTRAINTS]
    return [0, *(1 + j for j in nearest.tolist() if room[j] < 1)]


def _tamed(
    values: Vector, is_inner: Mask, noise: float, is_objective: bool
) -> tuple[Vector, Vector]:
    """The values with wild ones drawn in, and how wild each is. A low f is never wild."""
    level = np.quantile(values[is_inner], 0.1 if is_objective else 0.5)
    typical = np.quantile(np.abs(values[is_inner] - level), 0.5 if is_objective else 0.75)
    limit = c.OUTLIER * max(float(typical), noise) or np.inf
    rise = (values - level) / limit
    excess = np.log(np.maximum(rise if is_objective else np.abs(rise), 1.0))
    drawn_in = level + np.sign(rise) * limit * (1 + excess)
    return np.where(excess > 0, drawn_in, values), c.WILD * excess
