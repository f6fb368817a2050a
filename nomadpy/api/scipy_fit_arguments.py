"""The arguments of `least_squares`, refused where SciPy refuses them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nomadpy.api.scipy_options import warn
from nomadpy.core.arrays import Vector
from nomadpy.text.errors import ParameterError

_EPSILON = float(np.finfo(float).eps)
_FIRST_STEP = 0.1  # of a variable's size
_CHOICES = {
    "jac": ("2-point", "3-point", "cs"),
    "method": ("trf", "dogbox", "lm"),
    "tr_solver": (None, "exact", "lsmr"),
}  # the first is the default


@dataclass(frozen=True)
class Tolerances:
    ftol: float
    xtol: float
    gtol: float

    @classmethod
    def of(cls, *given: float | None) -> "Tolerances":
        values = [float(each or 0) for each in given]
        if not max(values) >= _EPSILON:
            raise ParameterError(
                f"one of the tolerances must be higher than machine epsilon, {_EPSILON:.2e}"
            )
        return cls(*values)


def warn_of_unused(arguments: Mapping[str, Any]) -> None:
    for name, value in arguments.items():
        choices = _CHOICES.get(name)
        is_named = isinstance(value, str | None)
        if choices and not (value in choices if is_named else name == "jac" and callable(value)):
            listed = ", ".join(map(repr, choices)) + ", or a callable" * (name == "jac")
            raise ParameterError(f"`{name}` must be one of {listed}")
        is_empty = value is None or (isinstance(value, dict) and not value)
        if not (is_empty or (choices and value == choices[0])):
            warn(f"nomadpy does not use {name}", depth=2)


def start_of(x0: Any) -> Vector:
    if np.iscomplexobj(x0):
        raise ParameterError("`x0` must be real")
    start = np.atleast_1d(x0).astype(float)
    if start.ndim > 1:
        raise ParameterError("`x0` must have at most 1 dimension")
    if not (start.size and np.isfinite(start).all()):
        raise ParameterError("`x0` must be finite, and not empty")
    return start


def bounds_around(start: Vector, bounds: Any) -> tuple[Vector, Vector]:
    """From a `Bounds`, or (lower, upper), each of which is a number or a vector."""
    sides = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
    if len(sides) != 2:
        raise ParameterError("`bounds` must contain 2 elements: the lower ones, and the upper")
    lower, upper = (np.asarray(side, dtype=float) for side in sides)
    # A `Bounds` makes a vector of a single number.
    if not {lower.shape, upper.shape} <= {(), start.shape, (1,) * hasattr(bounds, "lb")}:
        raise ParameterError("inconsistent shapes between bounds and `x0`")
    lower, upper = np.full(start.shape, lower), np.full(start.shape, upper)
    if (lower >= upper).any():
        raise ParameterError("each lower bound must be strictly less than each upper bound")
    if not ((lower <= start) & (start <= upper)).all():
        raise ParameterError("the initial guess is outside of provided bounds")
    return lower, upper


def first_steps(x_scale: Any, start: Vector, widths: Vector) -> Vector | None:
    """In the proportions of `x_scale`. None leaves them to the method, which learns scales."""
    if x_scale is None or (isinstance(x_scale, str) and x_scale == "jac"):
        return None
    try:
        scale = np.asarray(x_scale, dtype=float)
    except (TypeError, ValueError):
        scale = np.array(np.nan)
    if not (np.isfinite(scale) & (scale > 0)).all():
        raise ParameterError("`x_scale` must be 'jac' or array_like with positive numbers")
    if not scale.ndim:
        return None
    if scale.shape != start.shape:
        raise ParameterError("inconsistent shapes between `x_scale` and `x0`")
    sizes = scale * (np.abs(start / scale).max() or 1.0)
    return _FIRST_STEP * np.minimum(sizes, widths)
