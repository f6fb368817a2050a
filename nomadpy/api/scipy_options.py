"""SciPy's options, as keywords."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.parameters.keywords.table import BY_SPELLING
from nomadpy.parameters.load import load
from nomadpy.text.errors import ParameterError

_KEYWORDS = {
    "maxfev": "MAX_BB_EVAL",
    "maxfun": "MAX_BB_EVAL",
    "maxiter": "MAX_ITERATIONS",
    "rng": "SEED",
    "rhobeg": "INITIAL_FRAME_SIZE",
    "initial_tr_radius": "INITIAL_FRAME_SIZE",
    "rhoend": "MIN_FRAME_SIZE",
    "final_tr_radius": "MIN_FRAME_SIZE",
}
_COUNTS = ("maxfev", "maxfun", "maxiter")
_TOLERANCES = ("catol", "feasibility_tol")
_DEFAULT_TOLERANCE = 1e-8  # that of EQUALITY_TOLERANCE
_SEEDS = 2**31
_RANDOM_SOURCES = (np.random.Generator, np.random.BitGenerator, np.random.SeedSequence)


class Options:
    """`tolerance` is the largest violation that counts as a success, if the user gave one."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        given = {name: value for name, value in options.items() if value is not None}
        self.keywords: dict[str, Any] = {"DISPLAY_DEGREE": 2} if given.pop("disp", False) else {}
        self.tolerance: float | None = None
        self.returns_gradient = given.get("jac") is True
        if tol := given.pop("tol", None):  # as in SciPy, a method's own option overrides it
            self.keywords["MIN_FRAME_SIZE"] = tol
        for name, value in given.items():
            self._add(name, value)

    @property
    def allowed_violation(self) -> float:
        return _DEFAULT_TOLERANCE if self.tolerance is None else self.tolerance

    def scaling(self, dimension: int) -> Vector:
        if "SCALING" not in self.keywords:
            return np.ones(dimension)
        alone = {"DIMENSION": dimension, "X0": [0] * dimension, "SCALING": self.keywords["SCALING"]}
        return load(alone, needs_program=False).problem.kinds.scaling

    def _add(self, name: str, value: Any) -> None:
        keyword = _KEYWORDS.get(name, name).upper()
        if name in _TOLERANCES:
            if not isinstance(value, int | float | np.number) or not float(value) >= 0:
                raise ParameterError(f"{name} must be a number of at least 0, not {value!r}")
            self.tolerance = float(value)
        elif keyword == "SEED":
            self.keywords[keyword] = _seed(value)
        elif name in _COUNTS and isinstance(value, float) and math.isfinite(value):
            self.keywords[keyword] = int(value)
        elif keyword == "F_TARGET" and isinstance(value, float) and value == -math.inf:
            pass  # SciPy's way to say that there is none
        elif name.isupper() or keyword in BY_SPELLING:
            self.keywords[keyword] = value
        elif value is not False:
            warn(f"nomadpy does not use {name}", depth=3)


def warn(message: str, depth: int) -> None:
    """`depth`: how many calls lie between `minimize` and here."""
    from scipy.optimize import OptimizeWarning

    warnings.warn(message, OptimizeWarning, stacklevel=depth + 2)


def _seed(value: Any) -> Any:
    """A generator is drawn from, so two runs that share one differ."""
    if isinstance(value, np.random.RandomState):
        return value.randint(_SEEDS, dtype=np.int64)
    if isinstance(value, _RANDOM_SOURCES):
        return np.random.default_rng(value).integers(_SEEDS)
    return value
