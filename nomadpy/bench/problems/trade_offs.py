"""Published problems with two or three objectives. They return those, then constraints."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nomadpy.bench.problems.designs import DESIGNS, Bound, Formula
from nomadpy.core.arrays import Vector


@dataclass(frozen=True, eq=False)
class Case:
    """`categorical` lists the variables whose whole values are labels."""

    formula: Formula
    x0: Vector
    lower: Vector
    upper: Vector
    objectives: int = 1
    categorical: tuple[int, ...] = ()


TRADE_OFFS: dict[str, Case] = {}


def _trade_off(objectives: int, n: int, lower: Bound, upper: Bound) -> Callable[[Formula], Formula]:
    def register(formula: Formula) -> Formula:
        low, high = np.zeros(n) + lower, np.zeros(n) + upper
        TRADE_OFFS[formula.__name__] = Case(formula, 0.4 * low + 0.6 * high, low, high, objectives)
        return formula

    return register


@_trade_off(2, 6, 0, 1)
def zdt1(x: Vector) -> Sequence[float]:
    g = 1 + 9 * x[1:].mean()
    return [x[0], g - (g * x[0]) ** 0.5]


@_trade_off(2, 6, 0, 1)
def zdt3(x: Vector) -> Sequence[float]:
    return [x[0], zdt1(x)[1] - x[0] * np.sin(10 * np.pi * x[0])]


@_trade_off(2, 4, -2, 2)
def fonseca(x: Vector) -> Sequence[float]:
    return [1 - np.exp(-((x + shift) ** 2).sum()) for shift in (-0.5, 0.5)]


@_trade_off(2, 3, -5, 5)
def kursawe(x: Vector) -> Sequence[float]:
    return [
        -10 * np.exp(-0.2 * np.hypot(x[:-1], x[1:])).sum(),
        (np.abs(x) ** 0.8 + 5 * np.sin(x**3)).sum(),
    ]


@_trade_off(2, 2, 0, [5, 3])
def binh_korn(x: Vector) -> Sequence[float]:
    a, b = x
    far = (a - 5) ** 2 + (b - 5) ** 2
    return [4 * (a**2 + b**2), far, (a - 5) ** 2 + b**2 - 25, 7.7 - (a - 8) ** 2 - (b + 3) ** 2]


@_trade_off(2, 2, 0, np.pi)
def tanaka(x: Vector) -> Sequence[float]:
    ripple = 1 + 0.1 * np.cos(16 * np.arctan2(*x))
    return [*x, ripple - x @ x, ((x - 0.5) ** 2).sum() - 0.5]


@_trade_off(2, 6, [0, 0, 1, 0, 1, 0], [10, 10, 5, 6, 5, 10])
def osyczka(x: Vector) -> Sequence[float]:
    a, b, c, d, e, f = x
    gain = float([25, 1, 1, 1, 1] @ (x[:5] - [2, 2, 1, 4, 1]) ** 2)
    linear = [2 - a - b, a + b - 6, b - a - 2, a - 3 * b - 2]
    return [-gain, float(x @ x), *linear, (c - 3) ** 2 + d - 4, 4 - (e - 3) ** 2 - f]


@_trade_off(2, 4, [10, 10, 0.9, 0.9], [80, 50, 5, 5])
def i_beam(x: Vector) -> Sequence[float]:
    return list(DESIGNS["i_beam"].truth(x))


@_trade_off(2, 4, [55, 75, 1000, 11], [80, 110, 3000, 20])
def disc_brake(x: Vector) -> Sequence[float]:
    inner, outer, force, faces = x
    area, cube = max(outer**2 - inner**2, 1.0), max(outer**3 - inner**3, 1.0)
    return [
        4.9e-5 * area * (faces - 1),
        9.82e6 * area / (force * faces * cube),
        20 - outer + inner,
        force / (3.14 * area) - 0.4,
        2.22e-3 * force * cube / area**2 - 1,
        900 - 2.66e-2 * force * faces * cube / area,
    ]


@_trade_off(3, 6, 0, 1)
def dtlz2(x: Vector) -> Sequence[float]:
    (cos_a, cos_b), (sin_a, sin_b) = np.cos(np.pi / 2 * x[:2]), np.sin(np.pi / 2 * x[:2])
    radius = 1 + ((x[2:] - 0.5) ** 2).sum()
    return [radius * cos_a * cos_b, radius * cos_a * sin_b, radius * sin_a]


@_trade_off(3, 5, 0, 1)
def dtlz7(x: Vector) -> Sequence[float]:
    g = 2 + 9 * x[2:].mean()
    return [x[0], x[1], 3 * g - x[:2] @ (1 + np.sin(3 * np.pi * x[:2]))]


@_trade_off(3, 2, -4, 4)
def viennet4(x: Vector) -> Sequence[float]:
    a, b = x
    return [
        (a - 2) ** 2 / 2 + (b + 1) ** 2 / 13 + 3,
        (a + b - 3) ** 2 / 175 + (2 * b - a) ** 2 / 17 - 13,
        (3 * a - 2 * b + 4) ** 2 / 8 + (a - b + 1) ** 2 / 27 + 15,
        b + 4 * a - 4,
        -1 - a,
        a - 2 - b,
    ]
