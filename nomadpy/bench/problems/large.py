"""Problems with 30 variables or more."""

import numpy as np

from nomadpy.bench.instance import Instance
from nomadpy.core.arrays import Vector


def _chained_rosenbrock(x: Vector) -> float:
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def _rotated_ellipsoid(x: Vector) -> float:
    i = np.arange(len(x))
    rotation = np.cos(np.pi * np.outer(i + 0.5, i + 0.5) / len(x)) * (2 / len(x)) ** 0.5
    return 1000 ** (i / i[-1]) @ (rotation @ (x - np.sin(i))) ** 2


def _broyden_tridiagonal(x: Vector) -> float:
    padded = np.pad(x, 1)
    return np.sum(((3 - 2 * x) * x - padded[:-2] - 2 * padded[2:] + 1) ** 2)


def _chained_kinks(x: Vector) -> float:
    return np.sum(-x[:-1] - x[1:] + np.maximum(x[:-1] ** 2 + x[1:] ** 2 - 1, 0))


def _stepped_beam(x: Vector) -> Vector:
    compliance = np.diff(np.linspace(0, 1, len(x) + 1) ** 3)
    return np.array([x.mean(), compliance @ x**-3.0 - 1])


def _arrowhead(x: Vector) -> float:
    return np.sum((x[:-1] ** 2 + x[-1] ** 2) ** 2 - 4 * x[:-1] + 3)


def _membrane(x: Vector) -> Vector:
    """Energy of a loaded 10 by 10 membrane, which a floor holds up."""
    height = np.pad(x.reshape(10, 10), 1)
    stretch = sum(np.sum(np.diff(height, axis=axis) ** 2) for axis in (0, 1))
    return np.array([0.5 * stretch + 0.1 * x.sum()])


LARGE = {
    "rosenbrock30": Instance.unbounded(_chained_rosenbrock, np.tile([-1.2, 1.0], 15)),
    "ellipsoid40": Instance.unbounded(_rotated_ellipsoid, np.full(40, 2.0)),
    "broyden50": Instance.unbounded(_broyden_tridiagonal, np.full(50, -1.0)),
    "kinks50": Instance.unbounded(_chained_kinks, np.full(50, -0.5)),
    "beam60": Instance(
        _stepped_beam, np.full(60, 1.5), np.full(60, 0.3), np.full(60, 3.0), ("PB",)
    ),
    "arrowhead80": Instance.unbounded(_arrowhead, np.full(80, 1.0)),
    "membrane100": Instance(_membrane, np.zeros(100), np.full(100, -0.5), np.full(100, 1.0)),
}


def bounded_chain(dimension: int) -> Instance:
    """The chained Rosenbrock function, in a box that cuts off its minimum."""
    upper = np.where(np.arange(dimension) % 10, 2.0, 0.8)
    return Instance(
        lambda x: np.array([_chained_rosenbrock(x)]), -np.ones(dimension), upper - 4, upper
    )


def g2(x: Vector) -> list[float]:
    """Keane's bump (Le Digabel 4.5.3). The product constraint is in logarithms, or it overflows."""
    squares = np.cos(x) ** 2
    spread = np.sqrt(np.arange(1, len(x) + 1) @ x**2)
    bump = abs(squares @ squares - 2 * squares.prod()) / max(spread, 1e-300)
    return [-bump, np.log(0.75) - np.log(np.maximum(x, 1e-300)).sum(), x.sum() - 7.5 * len(x)]
