"""SciPy's ways of writing bounds and constraints, as keywords and blackbox outputs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.errors import ParameterError


def bounds_of(bounds: Any, dimension: int) -> tuple[Vector, Vector]:
    """From None, a `Bounds`, or a (min, max) pair for each variable."""
    if bounds is None:
        bounds = [(None, None)] * dimension
    pairs = np.array([bounds.lb, bounds.ub] if hasattr(bounds, "lb") else bounds, dtype=float)
    pairs = pairs.reshape(2, -1) if hasattr(bounds, "lb") else pairs.T
    if pairs.ndim != 2 or pairs.shape[0] != 2 or pairs.shape[1] not in (1, dimension):
        raise ParameterError(f"bounds must be a Bounds, or {dimension} (min, max) pairs")
    lower, upper = np.broadcast_to(pairs, (2, dimension))
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


class Constraints:
    """Linear ones hold at every call. Each nonlinear one is called once here, to learn its size."""

    def __init__(self, constraints: Any, start: Vector) -> None:
        self._rows: dict[str, list[list[float]]] = {"LINEAR_EQUALITY": [], "LINEAR_INEQUALITY": []}
        self._functions: list[tuple[Callable[[Vector], Any], Vector, Vector]] = []
        self._types = ["OBJ"]
        is_single = isinstance(constraints, dict) or hasattr(constraints, "lb")
        for each in [constraints] if is_single else constraints or ():
            if hasattr(each, "A"):
                self._add_linear(each)
            elif hasattr(each, "fun"):
                self._add(each.fun, each.lb, each.ub, start, np.any(each.keep_feasible))
            else:
                self._add_dict(each, start)

    def keywords(self) -> dict[str, Any]:
        return {
            "BB_OUTPUT_TYPE": self._types,
            **{name: rows or None for name, rows in self._rows.items()},
        }

    def outputs(self, x: Vector) -> Vector:
        parts = [np.empty(0)]
        for function, lower, upper in self._functions:
            values, is_equality = np.atleast_1d(function(x.copy())), lower == upper
            above, below = np.isfinite(upper), np.isfinite(lower) & ~is_equality
            parts += [values[above] - upper[above], lower[below] - values[below]]
        return np.concatenate(parts)

    def _add_dict(self, each: Any, start: Vector) -> None:
        kind = str(each.get("type")).lower() if isinstance(each, dict) else None
        if kind not in ("eq", "ineq") or "fun" not in each:
            raise ParameterError(
                "a constraint must be a LinearConstraint, a NonlinearConstraint, "
                "or a dict with 'fun' and a 'type' of 'eq' or 'ineq'"
            )
        self._add(
            lambda x: each["fun"](x, *each.get("args", ())),
            0,
            0 if kind == "eq" else np.inf,
            start,
            False,
        )

    def _add(self, function: Any, low: Any, high: Any, start: Vector, is_unrelaxable: Any) -> None:
        zeros = np.zeros(np.size(function(start.copy())))
        lower, upper = zeros + low, zeros + high
        self._functions.append((function, lower, upper))
        inequality = "EB" if is_unrelaxable else "PB"
        self._types += [
            "EQPB" if same else inequality for same in (lower == upper)[np.isfinite(upper)]
        ]
        self._types += [inequality] * int((np.isfinite(lower) & (lower != upper)).sum())

    def _add_linear(self, each: Any) -> None:
        matrix = np.atleast_2d(each.A.toarray() if hasattr(each.A, "toarray") else each.A)
        zeros = np.zeros(len(matrix))
        for row, low, high in zip(matrix, zeros + each.lb, zeros + each.ub, strict=True):
            sides = [[*row, high]] * bool(high < np.inf) + [[*-row, -low]] * bool(
                -np.inf < low < high
            )
            self._rows["LINEAR_EQUALITY" if low == high else "LINEAR_INEQUALITY"] += sides
