"""What a formula can compute. A value has a row for each element, and a column for each point."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Operation:
    apply: Callable[..., Any]
    arguments: int | None = 1  # None for any number of them


def joined(*parts: Values) -> Values:
    width = max(part.shape[1] for part in parts)
    return np.vstack([np.broadcast_to(part, (len(part), width)) for part in parts])


def _over_elements(function: Callable[..., Any]) -> Operation:
    return Operation(lambda *parts: function(joined(*parts), axis=0)[None], None)


def _extreme(pairwise: np.ufunc) -> Operation:
    """As in Fortran and Matlab: over one vector's elements, or element by element over several."""

    def apply(*parts: Values) -> Any:
        return reduce(pairwise, parts) if len(parts) > 1 else pairwise.reduce(parts[0])[None]

    return Operation(apply, None)


def _root_mean_square(values: Values, axis: int) -> Any:
    return np.sqrt(np.mean(values * values, axis))


def _standard_deviation(values: Values, axis: int) -> Any:
    return np.std(values, axis, ddof=len(values) > 1)


def _huber(values: Values, threshold: Values) -> Any:
    """The square, continued by its tangents beyond the threshold."""
    inside = np.minimum(np.abs(values), threshold)
    return inside * (2 * np.abs(values) - inside)


_OF_EACH_ELEMENT = "abs sqrt exp log log10 log2 sin cos tan sinh cosh tanh floor ceil sign"
OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
CONSTANTS = {"pi": np.pi}
FUNCTIONS = {
    **{name: Operation(getattr(np, name)) for name in _OF_EACH_ELEMENT.split()},
    **{f"a{name}": Operation(getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan")},
    **{name: _over_elements(getattr(np, name)) for name in ("sum", "prod", "mean", "median")},
    "ln": Operation(np.log),
    "round": Operation(lambda x: np.trunc(x + np.copysign(0.5, x))),
    "atan2": Operation(np.arctan2, 2),
    "hypot": Operation(np.hypot, 2),
    "pow": Operation(np.power, 2),
    "huber": Operation(_huber, 2),
    "mod": Operation(np.mod, 2),
    "min": _extreme(np.minimum),
    "max": _extreme(np.maximum),
    "norm": _over_elements(np.linalg.norm),
    "rms": _over_elements(_root_mean_square),
    "std": _over_elements(_standard_deviation),
    "diff": Operation(partial(np.diff, axis=0)),
    "len": Operation(lambda x: np.full((1, 1), float(len(x)))),
}
