"""The 53 least-squares instances of Moré and Wild (2009), in four variants.

Functions 1 to 18 are from Moré, Garbow and Hillstrom (1981). Starting points and measured data are
those of POptUS/BenDFO. Each function takes x and i = 1, ..., m, and returns the m residuals.
"""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from nomadpy.bench.instance import Instance
from nomadpy.core.arrays import Vector

_RELATIVE_NOISE = 1e-3
_CLIPPED_WHEN_NONSMOOTH = (8, 9, 13, 16, 17, 18)


@cache
def _catalogue() -> dict[str, Any]:
    return json.loads((files("nomadpy.bench") / "data/more_wild.json").read_text())


@cache
def _data(name: str) -> Vector:
    return np.array(_catalogue()["data"][name])


def linear_full_rank(x: Vector, i: Vector) -> Vector:
    return np.append(x, np.zeros(len(i) - len(x))) - 2 * x.sum() / len(i) - 1


def linear_rank_one(x: Vector, i: Vector) -> Vector:
    return i * (i[: len(x)] @ x) - 1


def linear_rank_one_with_zeros(x: Vector, i: Vector) -> Vector:
    return np.append((i[:-1] - 1) * (i[1 : len(x) - 1] @ x[1:-1]) - 1, -1)


def rosenbrock(x: Vector, _: Vector) -> Vector:
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])


def helical_valley(x: Vector, _: Vector) -> Vector:
    turn = np.arctan(x[1] / x[0]) / (2 * np.pi) + 0.5 * (x[0] < 0) if x[0] else 0.25 * (x[1] != 0)
    return np.array([10 * (x[2] - 10 * turn), 10 * (np.hypot(x[0], x[1]) - 1), x[2]])


def powell_singular(x: Vector, _: Vector) -> Vector:
    a, b, c, d = x
    return np.array([a + 10 * b, 5**0.5 * (c - d), (b - 2 * c) ** 2, 10**0.5 * (a - d) ** 2])


def freudenstein_roth(x: Vector, _: Vector) -> Vector:
    a, b = x
    return np.array([a - 13 + ((5 - b) * b - 2) * b, a - 29 + ((1 + b) * b - 14) * b])


def bard(x: Vector, i: Vector) -> Vector:
    return _data("bard_y") - x[0] - i / ((16 - i) * x[1] + np.minimum(i, 16 - i) * x[2])


def kowalik_osborne(x: Vector, _: Vector) -> Vector:
    u = _data("kowalik_osborne_u")
    return _data("kowalik_osborne_y") - x[0] * u * (u + x[1]) / (u * (u + x[2]) + x[3])


def meyer(x: Vector, i: Vector) -> Vector:
    return x[0] * np.exp(x[1] / (45 + 5 * i + x[2])) - _data("meyer_y")


def watson(x: Vector, i: Vector) -> Vector:
    powers = np.vander(i[:29] / 29, len(x), increasing=True)
    slope = powers[:, :-1] @ (i[: len(x) - 1] * x[1:])
    return np.append(slope - (powers @ x) ** 2 - 1, [x[0], x[1] - x[0] ** 2 - 1])


def box_3d(x: Vector, i: Vector) -> Vector:
    t = i / 10
    return np.exp(-t * x[0]) - np.exp(-t * x[1]) - x[2] * (np.exp(-t) - np.exp(-i))


def jennrich_sampson(x: Vector, i: Vector) -> Vector:
    return 2 + 2 * i - np.exp(i * x[0]) - np.exp(i * x[1])


def brown_dennis(x: Vector, i: Vector) -> Vector:
    t = i / 5
    return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2


def chebyquad(x: Vector, i: Vector) -> Vector:
    means = np.polynomial.chebyshev.chebvander(2 * x - 1, len(i))[:, 1:].mean(axis=0)
    return means + (i % 2 == 0) / np.maximum(i**2 - 1, 1)


def brown_almost_linear(x: Vector, _: Vector) -> Vector:
    return np.append(x[:-1] + x.sum() - len(x) - 1, x.prod() - 1)


def osborne_1(x: Vector, i: Vector) -> Vector:
    t = 10 * (i - 1)
    return _data("osborne1_y") - x[0] - x[1] * np.exp(-t * x[3]) - x[2] * np.exp(-t * x[4])


def osborne_2(x: Vector, i: Vector) -> Vector:
    t = (i - 1) / 10
    bumps = np.exp(-x[5:8] * (t[:, None] - x[8:11]) ** 2) @ x[1:4]
    return _data("osborne2_y") - x[0] * np.exp(-t * x[4]) - bumps


def bdqrtic(x: Vector, _: Vector) -> Vector:
    s = x**2
    return np.append(3 - 4 * x[:-4], s[:-4] + 2 * s[1:-3] + 3 * s[2:-2] + 4 * s[3:-1] + 5 * s[-1])


def cube(x: Vector, _: Vector) -> Vector:
    return np.append(x[0] - 1, 10 * (x[1:] - x[:-1] ** 3))


def mancino(x: Vector, i: Vector) -> Vector:
    v = np.sqrt(x[:, None] ** 2 + i[:, None] / i)
    waves = v * (np.sin(np.log(v)) ** 5 + np.cos(np.log(v)) ** 5)
    return 1400 * x + (i - 50) ** 3 + waves.sum(axis=1)


def heart8(x: Vector, _: Vector) -> Vector:
    """Two dipoles: the moments Σ m·z^k for k = 0..3, with complex strengths m and places z."""
    strengths, places = x[0:2] + 1j * x[2:4], x[4:6] + 1j * x[6:8]
    measured = np.array([-0.69 - 0.044j, -1.57 - 1.31j, -2.65 + 2j, -12.6 + 9.48j])
    return (np.vander(places, 4, increasing=True).T @ strengths - measured).view(float)


_FUNCTIONS = (
    *(linear_full_rank, linear_rank_one, linear_rank_one_with_zeros, rosenbrock, helical_valley),
    *(powell_singular, freudenstein_roth, bard, kowalik_osborne, meyer, watson, box_3d),
    *(jennrich_sampson, brown_dennis, chebyquad, brown_almost_linear, osborne_1, osborne_2),
    *(bdqrtic, cube, mancino, heart8),
)


def instance(variant: str, name: str) -> Instance:
    """`variant` is smooth, nonsmooth, noisy or stochastic (Sarrazin-Mc Cann 4.2.1)."""
    _, number, count, x0 = next(row for row in _catalogue()["instances"] if row[0] == name)
    residuals, i = _FUNCTIONS[number - 1], np.arange(1.0, count + 1)

    def objective(x: Vector) -> float:
        if variant == "nonsmooth":
            clipped = np.maximum(x, 0) if number in _CLIPPED_WHEN_NONSMOOTH else x
            return np.abs(residuals(clipped, i)).sum()
        factor = 1 + _RELATIVE_NOISE * _wiggle(x) if variant == "noisy" else 1
        return factor * (residuals(x, i) ** 2).sum()

    def with_random_noise(x: Vector, _: Vector, rng: np.random.Generator) -> Vector:
        factors = 1 + rng.uniform(-_RELATIVE_NOISE, _RELATIVE_NOISE, count)
        return ((factors * residuals(x, i)) ** 2).sum(keepdims=True)

    plain = Instance.unbounded(objective, np.array(x0))
    return replace(plain, distort=with_random_noise) if variant == "stochastic" else plain


def fit(name: str) -> tuple[Callable[[Vector], Vector], Vector]:
    """The residuals of the smooth variant, and its start."""
    _, number, count, x0 = next(row for row in _catalogue()["instances"] if row[0] == name)
    i = np.arange(1.0, count + 1)
    return lambda x: _FUNCTIONS[number - 1](x, i), np.array(x0, dtype=float)


def _wiggle(x: Vector) -> float:
    size = np.abs(x)
    phase = 0.9 * np.sin(100 * size.sum()) * np.cos(100 * size.max()) + 0.1 * np.cos((x @ x) ** 0.5)
    return phase * (4 * phase**2 - 3)
