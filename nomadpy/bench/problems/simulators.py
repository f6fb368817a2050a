"""Ordinary problems made to behave as simulators do."""

import zlib
from dataclasses import replace

import numpy as np

from nomadpy.bench.instance import Instance
from nomadpy.bench.problems import more_wild
from nomadpy.bench.problems.designs import DESIGNS
from nomadpy.core.arrays import Vector

_INTEGER_VARIABLES = {
    "spring": (2,),
    "welded_beam": (1, 2),
    "pressure_vessel": (0, 1),
    "i_beam": (0, 1),
    "cantilever": (0, 2, 4),
    "process": (0, 2, 4),
    "speed_reducer": (2,),
    "ten_bars": (0, 2, 6, 7),
    "wong": (1, 3, 5, 9),
    "MW11": (0, 2),
    "MW27": (0, 1),
    "MW46": (0, 1, 2),
}


def _base(name: str) -> Instance:
    return DESIGNS[name] if name in DESIGNS else more_wild.instance("smooth", name)


def rounded(name: str) -> Instance:
    """Outputs are printed to six digits."""
    return replace(
        _base(name), distort=lambda _, outputs, __: np.array([float(f"{y:.6g}") for y in outputs])
    )


def flaky(name: str) -> Instance:
    """One point in ten fails, whatever its neighbours do."""
    base = _base(name)

    def distort(x: Vector, outputs: Vector, _: np.random.Generator) -> Vector:
        fails = zlib.crc32(x.tobytes()) % 10 == 0 and not np.array_equal(x, base.x0)
        return outputs * np.nan if fails else outputs

    return replace(base, distort=distort)


def holes(name: str) -> Instance:
    """The simulator fails wherever the first, third, ... constraint is violated."""
    return replace(_base(name), distort=lambda _, y, __: y * np.nan if (y[1::2] > 0).any() else y)


def yes_no(name: str) -> Instance:
    """The first, third, ... constraint only says whether it is violated."""

    def distort(_: Vector, outputs: Vector, __: np.random.Generator) -> Vector:
        return np.where(np.arange(len(outputs)) % 2 == 1, outputs > 0, outputs)

    return replace(_base(name), distort=distort)


def scaled(name: str) -> Instance:
    """Units span eight decades, and there are no upper bounds to reveal them."""
    base = _base(name)
    units = 10.0 ** np.resize([-4, 4, 0, -2, 3], len(base.x0))
    return replace(
        base,
        truth=lambda x: base.truth(np.minimum(x / units, base.upper)),
        x0=base.x0 * units,
        lower=base.lower * units,
        upper=np.full(len(units), np.inf),
    )


def infeasible(name: str) -> Instance:
    """The start is near the lower bounds, and the first, third, ... constraint is unrelaxable."""
    base = _base(name)
    types = tuple(("EB", "PB")[i % 2] for i in range(len(base.constraint_types)))
    return replace(base, x0=0.9 * base.lower + 0.1 * base.upper, constraint_types=types)


def integer(name: str) -> Instance:
    """Some variables are integers."""
    base, integers = _base(name), _INTEGER_VARIABLES[name]
    x0 = base.x0.copy()
    x0[list(integers)] = np.round(x0[list(integers)])
    lower = base.lower.copy()
    lower[list(integers)] = np.ceil(lower[list(integers)])
    return replace(base, x0=x0, lower=lower, integers=integers)
