"""Mixed problems: the engineering designs, with two categorical choices added to each.

A choice, like that of a material or a supplier, has a price and changes how far each continuous
variable goes. The effects are drawn at random, so the labels' order means nothing.
"""

from collections.abc import Sequence

import numpy as np

from nomadpy.bench.instance import Instance
from nomadpy.bench.problems.designs import DESIGNS
from nomadpy.bench.problems.trade_offs import Case
from nomadpy.core.arrays import Vector

_LEVELS = (4, 6)


def _with_choices(design: Instance, seed: int) -> Case:
    rng, n = np.random.default_rng(seed), len(design.x0)
    prices = [rng.uniform(-0.1, 0.1, count) for count in _LEVELS]
    effects = [rng.uniform(0.95, 1.05, (count, n)) for count in _LEVELS]

    def formula(x: Vector) -> Sequence[float]:
        first, second = x[n:].astype(int)
        f, *constraints = design.truth(x[:n] * effects[0][first] * effects[1][second])
        return [f + abs(f) * (prices[0][first] + prices[1][second]), *constraints]

    return Case(
        formula,
        np.append(design.x0, [0, 0]),
        np.append(design.lower, [0, 0]),
        np.append(design.upper, np.subtract(_LEVELS, 1)),
        categorical=(n, n + 1),
    )


MIXED = {name: _with_choices(design, seed) for seed, (name, design) in enumerate(DESIGNS.items())}
