"""SciPy's ways of writing bounds and constraints, as keywords and blackbox outputs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nomadpy.api.scipy_options import warn
from nomadpy.core.arrays import Mask, Vector
from nomadpy.core.polyhedron import Rows, null_space
from nomadpy.text.errors import ParameterError

_FORMS = (
    "a constraint must be a LinearConstraint, a NonlinearConstraint, "
    "or a dict with 'fun' and a 'type' of 'eq' or 'ineq'"
)


def real_values(returned: Any) -> Vector:
    """A complex value is no answer; NumPy would drop its imaginary part."""
    values = np.ravel(returned)
    if np.iscomplexobj(values):
        values = np.where(values.imag == 0, values.real, np.nan)
    return values.astype(float)


def bounds_of(bounds: Any, dimension: int) -> tuple[Vector, Vector]:
    """From None, a `Bounds`, or any iterable with a (min, max) pair for each variable."""
    try:
        if hasattr(bounds, "lb"):
            sides = np.array([bounds.lb, bounds.ub], dtype=float).reshape(2, -1)
        else:
            pairs = [] if bounds is None else [(low, high) for low, high in bounds]
            ends = [[np.asarray(end, dtype=float).item() for end in pair] for pair in pairs]
            sides = np.transpose(ends or [[np.nan, np.nan]])
        lower, upper = np.broadcast_to(sides, (2, dimension))
    except (TypeError, ValueError):
        raise ParameterError(f"bounds must be a Bounds, or {dimension} (min, max) pairs") from None
    if (crossed := np.flatnonzero(lower > upper)).size:
        raise ParameterError(f"the upper bound of x[{crossed[0]}] is less than its lower bound")
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


@dataclass(frozen=True)
class _Nonlinear:
    """Each finite side of each component is one output."""

    function: Callable[[Vector], Any]
    lower: Vector
    upper: Vector
    kept: Mask  # the inequalities with keep_feasible

    @property
    def _sides(self) -> Mask:
        return np.append(
            np.isfinite(self.upper), np.isfinite(self.lower) & (self.lower != self.upper)
        )

    @property
    def types(self) -> list[str]:
        kinds = np.where(self.lower == self.upper, "EQPB", np.where(self.kept, "EB", "PB"))
        return list(map(str, np.tile(kinds, 2)[self._sides]))

    def outputs(self, x: Vector) -> Vector:
        return self.outputs_for(real_values(self.function(x.copy())))

    def outputs_for(self, values: Vector) -> Vector:
        if values.shape != self.lower.shape:
            raise ParameterError(
                f"a constraint returned {len(self.lower)} values at x0, and then {len(values)}"
            )
        with np.errstate(invalid="ignore"):
            return np.append(values - self.upper, self.lower - values)[self._sides]

    def forbids(self, outputs: Vector) -> bool:
        return not (outputs[np.tile(self.kept, 2)[self._sides]] <= 0).all()


class Constraints:
    """Linear ones hold at every call. Each nonlinear one is called once here, to learn its size."""

    def __init__(self, constraints: Any, start: Vector) -> None:
        self._start = start
        self._equalities = self._inequalities = Rows.none(len(start))
        self._functions: list[_Nonlinear] = []
        is_single = isinstance(constraints, Mapping) or not isinstance(constraints, Iterable)
        for each in () if constraints is None else [constraints] if is_single else constraints:
            if hasattr(each, "A"):
                self._add_linear(each)
            elif hasattr(each, "fun"):
                self._add(each.fun, each.lb, each.ub, each.keep_feasible)
            else:
                self._add_dict(each)
        self.types = [kind for each in self._functions for kind in each.types]

    def linear_keywords(self, scaling: Vector) -> dict[str, Any]:
        tables = {"LINEAR_EQUALITY": self._equalities, "LINEAR_INEQUALITY": self._inequalities}
        return {
            name: np.column_stack([rows.matrix * scaling, rows.sides])
            for name, rows in tables.items()
            if len(rows)
        }

    def outputs(self, x: Vector) -> tuple[Vector, bool]:
        """The outputs, and whether `keep_feasible` lets `fun` be called here."""
        parts = [each.outputs(x) for each in self._functions]
        is_allowed = not any(map(_Nonlinear.forbids, self._functions, parts))
        return np.concatenate([np.empty(0), *parts]), is_allowed

    def violation(self, outputs: Vector) -> float:
        is_equality = np.array([kind == "EQPB" for kind in self.types], dtype=bool)
        return float(np.where(is_equality, np.abs(outputs), outputs).max(initial=0.0))

    def linear_violation(self, x: Vector) -> float:
        """Rounding is no violation."""
        equalities, inequalities, excess = self._equalities, self._inequalities, [0.0]
        if not equalities.are_met(x, equality_scale=np.ones(len(x))):
            excess += list(np.abs(equalities.matrix @ x - equalities.sides))
        if not inequalities.are_met(x):
            excess += list(inequalities.matrix @ x - inequalities.sides)
        return float(max(excess))

    def only_point(self, lower: Vector, upper: Vector) -> Vector | None:
        """The point, if the bounds and the linear equalities leave no choice."""
        point, free, rows = self._start.copy(), lower < upper, self._equalities
        if free.any():
            if len(rows) < free.sum():
                return None
            # Neither the unit of a variable nor that of a row may decide the rank.
            units = 1 / np.abs(rows.matrix[:, free]).max(axis=0).clip(min=1e-300)
            matrix = rows.matrix[:, free] * units
            if null_space(matrix).size:
                return None
            weights = 1 / np.abs(matrix).max(axis=1, initial=0.0).clip(min=1e-100)
            point[free] = 0.0
            for _ in range(2):  # the second pass removes the first one's rounding
                gap = (rows.sides - rows.matrix @ point) * weights
                point[free] += (
                    units * np.linalg.lstsq(matrix * weights[:, None], gap, rcond=None)[0]
                )
        return np.clip(point, lower, upper)

    def _add_dict(self, each: Any) -> None:
        kind = str(each.get("type")).lower() if isinstance(each, Mapping) else None
        if kind not in ("eq", "ineq") or "fun" not in each:
            raise ParameterError(_FORMS)
        upper = 0 if kind == "eq" else np.inf
        self._add(lambda x: each["fun"](x, *each.get("args", ())), 0, upper, False)

    def _add(self, function: Any, low: Any, high: Any, keep_feasible: Any) -> None:
        values = real_values(function(self._start.copy()))
        lower, upper, flags = _for_each(len(values), low, high, keep_feasible)
        constraint = _Nonlinear(function, lower, upper, (flags != 0) & (lower != upper))
        if flags.any() and not constraint.kept.any():
            warn("keep_feasible has no effect on an equality", depth=3)
        if constraint.forbids(constraint.outputs_for(values)):
            raise ParameterError(
                "`x0` is infeasible for a constraint that has `keep_feasible`; "
                "start from a point that satisfies it"
            )
        self._functions.append(constraint)

    def _add_linear(self, each: Any) -> None:
        matrix = np.atleast_2d(
            np.asarray(each.A.toarray() if hasattr(each.A, "toarray") else each.A)
        )
        if matrix.shape[1] != len(self._start):
            raise ParameterError(f"a LinearConstraint needs {len(self._start)} columns, as x0 has")
        lower, upper = _for_each(len(matrix), each.lb, each.ub)
        for row, low, high in zip(matrix[:, None].astype(float), lower, upper, strict=True):
            if low == high:
                self._equalities += Rows(row, np.array([high]))
                continue
            if high < np.inf:
                self._inequalities += Rows(row, np.array([high]))
            if low > -np.inf:
                self._inequalities += Rows(-row, np.array([-low]))


def _for_each(count: int, *settings: Any) -> list[Vector]:
    try:
        return [np.broadcast_to(np.ravel(each).astype(float), count) for each in settings]
    except ValueError:
        raise ParameterError(
            f"a constraint has {count} values; give lb, ub and keep_feasible as many, or one"
        ) from None
