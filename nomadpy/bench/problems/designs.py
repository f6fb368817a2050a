"""Textbook engineering designs, each with a feasible start. They return f, then constraints."""

from collections.abc import Callable, Sequence

import numpy as np

from nomadpy.bench.instance import Instance
from nomadpy.core.arrays import Vector

DESIGNS: dict[str, Instance] = {}
Formula = Callable[[Vector], Sequence[float]]
Bound = float | Sequence[float]


def _design(x0: Sequence[float], lower: Bound, upper: Bound) -> Callable[[Formula], Formula]:
    def register(formula: Formula) -> Formula:
        start, zeros = np.array(x0, dtype=float), np.zeros(len(x0))
        DESIGNS[formula.__name__] = Instance(
            lambda x: np.array(formula(x)),
            start,
            zeros + lower,
            zeros + upper,
            ("PB",) * (len(formula(start)) - 1),
        )
        return formula

    return register


@_design([0.9, 0.9], 0.01, 1)
def three_bars(x: Vector) -> list[float]:
    a, b = x
    root, stiffness = 2**0.5, 2**0.5 * a**2 + 2 * a * b
    stresses = [(root * a + b) / stiffness, b / stiffness, 1 / (a + root * b)]
    return [100 * (2 * root * a + b), *(2 * stress - 2 for stress in stresses)]


@_design([0.06, 0.5, 10], [0.05, 0.25, 2], [2, 1.3, 15])
def spring(x: Vector) -> list[float]:
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    return [
        (turns + 2) * coil * wire**2,
        1 - coil**3 * turns / (71785 * wire**4),
        shear + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


@_design([0.5, 4, 8, 0.6], 0.1, [2, 10, 10, 2])
def welded_beam(x: Vector) -> list[float]:
    weld, length, depth, width = x
    arm = np.hypot(length, weld + depth) / 2
    inertia = 2 * 2**0.5 * weld * length * (length**2 / 12 + (weld + depth) ** 2 / 4)
    direct, torsion = 6000 / (2**0.5 * weld * length), 6000 * (14 + length / 2) * arm / inertia
    shear = (direct**2 + direct * torsion * length / arm + torsion**2) ** 0.5
    buckling = 4.013 * 30e6 * depth * width**3 / 6 / 196 * (1 - depth / 28 * (30 / 48) ** 0.5)
    return [
        1.10471 * weld**2 * length + 0.04811 * depth * width * (14 + length),
        shear - 13600,
        504000 / (width * depth**2) - 30000,
        weld - width,
        2.1952 / (depth**3 * width) - 0.25,
        6000 - buckling,
    ]


@_design([20, 10, 50, 120], [1, 1, 10, 10], [99, 99, 200, 200])
def pressure_vessel(x: Vector) -> list[float]:
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    plates = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return [
        plates + shell**2 * (3.1661 * length + 19.84 * radius),
        0.0193 * radius - shell,
        0.00954 * radius - head,
        1296000 - np.pi * radius**2 * (length + 4 / 3 * radius),
    ]


@_design([60, 30, 1.5, 3], [10, 10, 0.9, 0.9], [80, 50, 5, 5])
def i_beam(x: Vector) -> list[float]:
    height, width, web, flange = x
    inner = height - 2 * flange
    strong = web * inner**3 + 2 * width * flange * (4 * flange**2 + 3 * height * inner)
    weak = inner * web**3 + 2 * flange * width**3
    stress = 180000 * height / strong + 15000 * width / weak
    return [60000 / strong, 2 * width * flange + web * inner - 300, stress - 16]


@_design([7] * 5, 1, 10)
def cantilever(x: Vector) -> list[float]:
    return [0.0624 * x.sum(), np.array([61, 37, 19, 7, 1]) @ x**-3.0 - 1]


@_design([80, 35, 38, 40, 36], [78, 33, 27, 27, 27], [102, 45, 45, 45, 45])
def process(x: Vector) -> list[float]:
    a, b, c, d, e = x
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    cost = 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return [cost, u - 92, -u, v - 110, 90 - v, 20 - w, w - 25]


@_design(
    [3.58, 0.705, 20, 7.9, 8.1, 3.6, 5.4],
    [2.6, 0.7, 17, 7.3, 7.3, 2.9, 5],
    [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5],
)
def speed_reducer(x: Vector) -> list[float]:
    face, module, teeth = x[:3]
    lengths, diameters = x[3:5], x[5:7]
    gears = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    shafts = diameters**2 @ (7.4777 * diameters + 0.7854 * lengths - 1.508 * face)
    moments = np.sqrt((745 * lengths / (module * teeth)) ** 2 + [16.9e6, 157.5e6])
    ratios = [
        5 * module / face,
        27 / (face * module**2 * teeth),
        397.5 / (face * module**2 * teeth**2),
        *(1.93 * lengths**3 / (module * teeth * diameters**4)),
        *(moments / (diameters**3 * [110, 85])),
        *((diameters * [1.5, 1.1] + 1.9) / lengths),
    ]
    return [gears + shafts, *(ratio - 1 for ratio in ratios)]


_NODES = 360.0 * np.array([[2, 1], [2, 0], [1, 1], [1, 0], [0, 1], [0, 0]])
_BARS = np.array([[4, 2, 5, 3, 2, 0, 4, 5, 2, 3], [2, 0, 3, 1, 3, 1, 3, 2, 1, 0]])


@_design([10] * 10, 0.1, 20)
def ten_bars(x: Vector) -> list[float]:
    spans = _NODES[_BARS[1]] - _NODES[_BARS[0]]
    lengths = np.linalg.norm(spans, axis=1)
    incidence = np.eye(6)[_BARS[1], :4] - np.eye(6)[_BARS[0], :4]
    stretch = (incidence[:, :, None] * (spans / lengths[:, None])[:, None, :]).reshape(10, 8)
    loads = np.array([0, 0, 0, -100.0] * 2)
    strain = stretch @ np.linalg.solve(stretch.T * (x / lengths) @ stretch, loads) / lengths
    return [0.1 * x @ lengths, *(np.abs(strain) / 25 - 1)]


@_design([2, 3, 5, 5, 1, 2, 7, 3, 6, 10], -10, 10)
def wong(x: Vector) -> list[float]:
    a, b, c, d, e, f, g, h, i, j = x
    weights, centers = [1, 4, 1, 2, 5, 7, 2, 1], [10, 5, 3, 1, 0, 11, 10, 7]
    return [
        a**2 + b**2 + a * b - 14 * a - 16 * b + weights @ (x[2:] - centers) ** 2 + 45,
        4 * a + 5 * b - 3 * g + 9 * h - 105,
        10 * a - 8 * b - 17 * g + 2 * h,
        -8 * a + 2 * b + 5 * i - 2 * j - 12,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c**2 - 7 * d - 120,
        5 * a**2 + 8 * b + (c - 6) ** 2 - 2 * d - 40,
        a**2 + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
        0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * e**2 - f - 30,
        -3 * a + 6 * b + 12 * (i - 8) ** 2 - 7 * j,
    ]
