"""The 24 BBOB functions (Hansen et al. 2009) from coco-experiment, in three suites.

A name such as f15-n8-i1 gives the function, the dimension and BBOB's instance number.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from nomadpy.bench.instance import Instance

DIMENSIONS = {"global": (3, 8), "mixint": (5, 10), "noise": (4,)}
NOISE = 1.0  # the standard deviation
_MANY_MINIMA = {3, 4, *range(15, 25)}
# bbob-mixint multiplies each function by ten to this power (Tušar, Brockhoff and Hansen 2019).
_POWERS = (0, -3, -1, -1, 0, -2, 0, -2, -2, -3, -2, -4, -1, 0, -1, 0, 1, 0, 1, -1, 0, 0, 1, -1)


def names(suite: str, instance: int) -> list[str]:
    return [f"f{i:02}-n{n}-i{instance}" for n in DIMENSIONS[suite] for i in range(1, 25)]


def has_many_minima(name: str) -> bool:
    return _numbers(name)[0] in _MANY_MINIMA


def least(suite: str, name: str) -> float:
    power = _POWERS[_numbers(name)[0] - 1] if suite == "mixint" else 0
    return float(_function(name).best_value() * 10.0**power)


def continuous(name: str) -> Instance:
    function, numbers = _function(name), _numbers(name)
    x0 = np.random.default_rng(numbers).uniform(-4, 4, numbers[1])
    bound = np.full_like(x0, 5)
    return Instance(lambda x: np.array([function(x)]), x0, -bound, bound)


def noisy(name: str) -> Instance:
    return replace(
        continuous(name),
        distort=lambda x, truth, rng: truth + NOISE * rng.standard_normal(),
        is_noisy=True,
        stream=_numbers(name),
    )


def mixed_integer(name: str) -> Instance:
    problem = mixed_integer_problem(name)
    vectors = (problem.initial_solution, problem.lower_bounds, problem.upper_bounds)
    x0, lower, upper = (np.array(each, dtype=float) for each in vectors)
    integers = tuple(range(problem.number_of_integer_variables))
    return Instance(lambda x: np.array([problem(x)]), x0, lower, upper, integers=integers)


def mixed_integer_problem(name: str) -> Any:
    import cocoex

    function, n, instance = _numbers(name)
    options = f"dimensions: {n} function_indices: {function}"
    return cocoex.Suite("bbob-mixint", f"instances: {instance}", options).get_problem(0)


def _function(name: str) -> Any:
    import cocoex

    return cocoex.BareProblem("bbob", *_numbers(name))


def _numbers(name: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", name)))
