"""SciPy's losses. With z = (r / f_scale)², the cost of a residual r is f_scale² rho(z) / 2."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.text.errors import ParameterError

_EPSILON = float(np.finfo(float).eps)


def _huber(z: Vector) -> list[Vector]:
    root = np.sqrt(np.maximum(z, 1.0))
    return [np.where(z <= 1, z, 2 * root - 1), 1 / root, np.where(z <= 1, 0.0, -0.5 / root**3)]


# Each gives rho, and its first and second derivatives.
_LOSSES: dict[str, Callable[[Vector], list[Vector]]] = {
    "linear": lambda z: [z, np.ones_like(z), np.zeros_like(z)],
    "huber": _huber,
    "soft_l1": lambda z: [2 * z / (np.sqrt(1 + z) + 1), (1 + z) ** -0.5, -0.5 * (1 + z) ** -1.5],
    "cauchy": lambda z: [np.log1p(z), 1 / (1 + z), -1 / (1 + z) ** 2],
    "arctan": lambda z: [np.arctan(z), 1 / (1 + z**2), -2 * z / (1 + z**2) ** 2],
}


class Loss:
    """The method has `linear` and `huber`. For another, it fits roots of rho by their squares."""

    def __init__(self, loss: Any, f_scale: float) -> None:
        if not (callable(loss) or (isinstance(loss, str) and loss in _LOSSES)):
            raise ParameterError(f"`loss` must be one of {', '.join(_LOSSES)}, or a callable")
        self._rho = loss if callable(loss) else _LOSSES[loss]
        self._scale = 1.0 if loss == "linear" else abs(float(f_scale))
        if not 0 < self._scale < np.inf:
            raise ParameterError(f"`f_scale` must be a positive number, not {f_scale!r}")
        self.is_transformed = loss not in ("linear", "huber")
        self.keyword = "HUBER" if loss == "huber" else "SQUARES"  # its threshold is 1

    def _at(self, residuals: Vector) -> tuple[Vector, Vector, Vector]:
        """rho, its slope in z, and the cost's curvature in r."""
        with np.errstate(all="ignore"):
            z = (residuals / self._scale) ** 2
            rho = np.asarray(self._rho(z), dtype=float)
            if rho.shape != (3, len(z)):
                raise ParameterError(
                    f"the return value of `loss` has the wrong shape: {rho.shape}, not (3, m)"
                )
            return rho[0], rho[1], rho[1] + 2 * rho[2] * z

    def cost(self, residuals: Vector) -> float:
        return float(self._scale**2 * self._at(residuals)[0].sum() / 2)

    def outputs(self, residuals: Vector) -> Vector:
        """What the method is given."""
        if not self.is_transformed:
            return residuals / self._scale
        # A constant in the user's rho moves no minimum, but would leave the root a jump at zero.
        rho = self._at(residuals)[0] - self._at(np.zeros_like(residuals))[0]
        return np.sign(residuals) * np.sqrt(np.maximum(rho, 0.0))

    def jacobian(self, residuals: Vector, of_outputs: Matrix) -> Matrix:
        """Of the residuals. A row is zero where the loss is flat, and has hidden it."""
        if not self.is_transformed:
            return of_outputs * self._scale
        slope, outputs = self._at(residuals)[1], self.outputs(residuals)
        with np.errstate(all="ignore"):
            factors = np.where(outputs == 0, slope**-0.5, outputs * self._scale / slope / residuals)
        return of_outputs * self._scale * np.where(slope > 0, factors, 0.0)[:, None]

    def weighted(self, residuals: Vector, jacobian: Matrix) -> tuple[Matrix, Vector]:
        """SciPy's `jac`, whose JᵀJ is the Gauss-Newton Hessian of the cost, and its `grad`."""
        _, slope, curvature = self._at(residuals)
        weights = np.sqrt(np.maximum(curvature, _EPSILON))
        return jacobian * weights[:, None], jacobian.T @ (slope * residuals)

    def standard_errors(self, residuals: Vector, jacobian: Matrix) -> Vector:
        """Of an M-estimate, by Huber's formula with his correction for small samples."""
        _, slope, curvature = self._at(residuals)
        (count, unknowns), mean = jacobian.shape, curvature.mean()
        if count <= unknowns or not mean > 0:
            return np.full(unknowns, np.nan)
        correction = 1 + unknowns / count * curvature.var() / mean**2
        scatter = correction * np.linalg.norm(slope * residuals) / (count - unknowns) ** 0.5 / mean
        lengths = np.linalg.norm(jacobian, axis=0).clip(np.finfo(float).tiny)
        errors: Vector = scatter * np.linalg.norm(np.linalg.pinv(jacobian / lengths), axis=1)
        return errors / lengths
