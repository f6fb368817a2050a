"""The answer, and nearly the cost, do not depend on units, offsets or inactive bounds."""

import numpy as np
import pytest
from support import rosenbrock, solve


def bowl(x):
    return [(x[0] - 2) ** 2 + (x[1] + 5) ** 2]


def coupled(x):
    d = x - [1, -2, 0.5, 3]
    return [d @ d + 0.8 * (d[0] * d[1] + d[2] * d[3]) + (d[1] + d[2]) ** 2]


def disc(x):
    return [x[0] + x[1], x[0] ** 2 + x[1] ** 2 - 2]


def cut_bowl(x):
    return [(x[0] - 2) ** 2 + (x[1] - 1) ** 2 + x[2] ** 2, x[0] + x[1] - 2, x[0] ** 2 - x[1]]


def decay(x):
    times = np.arange(5) / 2
    return [np.sum((x[0] * np.exp(-x[1] * times) - 2 * np.exp(-0.7 * times)) ** 2)]


def well(x):
    return [-np.exp(-((x[0] - 0.3) ** 2) - (x[1] - 0.4 + 0.3 * x[0]) ** 2)]


def domain(x):
    return [x[0] - 2 * np.log(x[0]) + (x[1] - np.sqrt(x[0])) ** 2]


# The outputs, a start, and the least feasible f.
PROBLEMS = {
    "bowl": (bowl, [1.0, 1.0], 0.0),
    "coupled": (coupled, [2.0, 1.0, -1.0, 1.5], 0.0),
    "valley": (lambda x: [rosenbrock(x)], [-1.2, 1.0], 0.0),
    "disc": (disc, [0.5, 0.7], -2.0),
    "cut bowl": (cut_bowl, [0.5, 1.2, 0.8], 1.0),
    "decay": (decay, [1.0, 1.5], 0.0),
    "well": (well, [1.0, 1.0], -1.0),
    "domain": (domain, [1.0, 2.0], 2 - 2 * np.log(2)),
    "linear": (lambda x: [-x[0] - 2 * x[1], x[0] + x[1] - 4, x[1] - x[0] - 1], [1.0, 0.5], -6.5),
}
TOLERANCE = 1e-5


def calls_to_solve(name, scale=1.0, start=None, factors=1.0, offset=0.0, reach=np.inf, **keywords):
    """The solver sees y = start + scale * (x - x0), and factors * outputs + offset."""
    function, x0, least = PROBLEMS[name]
    x0 = np.array(x0)
    start = x0 * scale if start is None else start
    target = least + TOLERANCE * (function(x0)[0] - least)
    count, solved = len(function(x0)), []

    def blackbox(y):
        with np.errstate(all="ignore"):
            outputs = np.array(function(x0 + (y - start) / scale))
            solved.append(outputs[0] <= target and (outputs[1:] <= 0).all())
            if solved[-1]:
                raise KeyboardInterrupt
            return (outputs + offset * (np.arange(count) == 0)) * factors

    width = np.abs(scale) * reach * np.ones(len(x0))
    keywords |= {"LOWER_BOUND": start - width, "UPPER_BOUND": start + width, "MAX_BB_EVAL": 300}
    try:
        solve(blackbox, start, BB_OUTPUT_TYPE=["OBJ"] + ["PB"] * (count - 1), **keywords)
    except KeyboardInterrupt:
        return len(solved)
    return np.inf


def disguise(name, seed):
    """A shift is as large as leaves a double the digits to state the optimum."""
    rng = np.random.default_rng([seed, len(name)])
    function, x0, _ = PROBLEMS[name]
    n, count = len(x0), len(function(np.array(x0)))
    scale = 10 ** rng.uniform(-15, 15, n if rng.random() < 0.7 else 1) * rng.choice([-1, 1], n)
    # The start is moved far out, to zero, or to next to zero.
    starts = [x0, 10 ** rng.uniform(0, 9, n), np.zeros(n), 10 ** rng.uniform(-15, 0, n)]
    return {
        "scale": scale,
        "start": scale * np.choose(rng.integers(4, size=n), starts),
        "factors": 10 ** rng.uniform(-15, 15, count),
        "offset": rng.choice([0, 1, -1]) * 10 ** rng.uniform(0, 8),
        "reach": np.where(rng.random(n) < 0.5, np.inf, 10 ** rng.uniform(1, 15, n)),
    }


def allowance(name):
    return 2 * calls_to_solve(name) + 5 * (len(PROBLEMS[name][1]) + 1)


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.slow
def test_units_offsets_and_wide_bounds_cost_few_calls(name):
    calls = [calls_to_solve(name, **disguise(name, seed)) for seed in range(12)]
    assert max(calls) <= allowance(name), calls


@pytest.mark.parametrize("size", [1e-20, 1e-10, 1e10, 1e20])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_first_step_that_is_far_off_is_corrected(name, size):
    assert calls_to_solve(name, INITIAL_FRAME_SIZE=size) <= allowance(name)
