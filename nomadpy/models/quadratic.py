"""Quadratic models of several outputs over the same points."""

from dataclasses import dataclass

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector


@dataclass(frozen=True, eq=False)
class Quadratics:
    """q_k(s) = constants[k] + gradients[k]·s + s·hessians[k]·s / 2."""

    constants: Vector
    gradients: Matrix
    hessians: Matrix

    @classmethod
    def zero(cls, count: int, dimension: int) -> "Quadratics":
        shape = (count, dimension)
        return cls(np.zeros(count), np.zeros(shape), np.zeros((*shape, dimension)))

    def __getitem__(self, which: slice | Mask) -> "Quadratics":
        return Quadratics(self.constants[which], self.gradients[which], self.hessians[which])

    def with_first(self, first: "Quadratics") -> "Quadratics":
        return Quadratics(
            np.append(first.constants, self.constants[1:]),
            np.concatenate([first.gradients, self.gradients[1:]]),
            np.concatenate([first.hessians, self.hessians[1:]]),
        )

    def at(self, step: Vector) -> Vector:
        return self.constants + (self.gradients + 0.5 * (self.hessians @ step)) @ step

    def at_each(self, steps: Matrix) -> Matrix:
        """One row of values for each row of `steps`."""
        curvature = ((steps @ self.hessians) * steps).sum(axis=2).T
        return self.constants + steps @ self.gradients.T + 0.5 * curvature

    def jacobian(self, step: Vector) -> Matrix:
        return self.gradients + self.hessians @ step

    def reach(self) -> Vector:
        """A bound on how much each model changes within the unit ball."""
        slopes = np.sqrt(np.einsum("ki,ki->k", self.gradients, self.gradients))
        return slopes + 0.5 * np.sqrt(np.einsum("kij,kij->k", self.hessians, self.hessians))

    def shifted(self, origin: Vector) -> "Quadratics":
        """The models of s ↦ q(origin + s)."""
        return Quadratics(self.at(origin), self.jacobian(origin), self.hessians)

    def composed(self, basis: Matrix) -> "Quadratics":
        """The models of s ↦ q(basis @ s)."""
        return Quadratics(self.constants, self.gradients @ basis, basis.T @ self.hessians @ basis)

    def scaled(self, factors: Vector) -> "Quadratics":
        return Quadratics(
            self.constants * factors,
            self.gradients * factors[:, None],
            self.hessians * factors[:, None, None],
        )


def interpolation_system(points: Matrix, ridge: float) -> Matrix:
    """The KKT matrix of least Frobenius norm interpolation (Sarrazin-Mc Cann 3.4).

    The ridge keeps it regular for any points, and turns it into a regression when there are more
    points than coefficients.
    """
    count, dimension = points.shape
    system = np.zeros((count + dimension + 1,) * 2)
    system[:count, :count] = 0.5 * (points @ points.T) ** 2
    system[:count, count] = system[count, :count] = 1.0
    system[:count, count + 1 :] = points
    system[count + 1 :, :count] = points.T
    diagonal = np.einsum("ii->i", system)
    diagonal[:count] += ridge
    diagonal[count + 1 :] -= ridge
    return system


def from_multipliers(points: Matrix, solution: Matrix) -> Quadratics:
    """The models given by solutions of `interpolation_system`, one in each column."""
    count = len(points)
    hessians = (points.T * solution[:count].T[:, None, :]) @ points
    return Quadratics(solution[count], solution[count + 1 :].T, hessians)


def fit(points: Matrix, values: Matrix) -> Quadratics:
    """Models through the rows of `values`, for points of size about one."""
    padded = np.vstack([values, np.zeros((points.shape[1] + 1, values.shape[1]))])
    return from_multipliers(points, np.linalg.solve(interpolation_system(points, 1e-10), padded))
