"""The problems of `nomadpy bench large`, and their optima."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from nomadpy.bench.instance import Instance
from nomadpy.bench.problems import cutest, structures
from nomadpy.core.arrays import Matrix, Vector


class Design(NamedTuple):
    make: Callable[[], Instance]
    optimum: float  # by `slsqp_optimum`


DESIGNS = {
    "beam50": Design(partial(structures.beam, 50), 63.78107),
    "beam100": Design(partial(structures.beam, 100), 63.68600),
    "beam200": Design(partial(structures.beam, 200), 63.65468),
    "tower72": Design(structures.tower, 288.8070),
    "bridge151": Design(structures.bridge, 22.78140),
    "car-body124": Design(partial(structures.car_body, 124, 68), 261.1444),
    "ellipsoids300": Design(partial(structures.ellipsoids, 300, 30), 1.473119),
    "SVANBERG50": Design(partial(cutest.instance, "SVANBERG_50_50"), 82.58191),
    "MOSARQP1-100": Design(partial(cutest.instance, "MOSARQP1_100_10"), -76.41042),
    "QPBAND100": Design(partial(cutest.instance, "QPBAND"), -98.82570),
}


def slsqp_optimum(instance: Instance) -> float:
    """SLSQP from x0 on differences of the true outputs, run long. NaN if it ends infeasible."""
    unit = np.where(np.isfinite(span := instance.upper - instance.lower), span, 1.0)
    size = max(abs(instance.truth(instance.x0)[0]), 1.0) / 10

    def outputs(z: Vector) -> Vector:
        values = instance.truth(z * unit)
        return np.append(values[0] / size, -values[1:])

    @lru_cache(1)
    def slopes(point: tuple[float, ...]) -> Matrix:
        z, step = np.array(point), 1e-8
        return (np.array([outputs(z + e) for e in step * np.eye(len(z))]) - outputs(z)).T / step

    x = (
        unit
        * minimize(
            lambda z: outputs(z)[0],
            instance.x0 / unit,
            jac=lambda z: slopes(tuple(z))[0].copy(),
            bounds=Bounds(instance.lower / unit, instance.upper / unit),
            constraints={
                "type": "ineq",
                "fun": lambda z: outputs(z)[1:],
                "jac": lambda z: slopes(tuple(z))[1:],
            },
            method="SLSQP",
            options={"maxiter": 1000, "ftol": 1e-8},
        ).x
    )
    values = instance.truth(x)
    return float(values[0]) if instance.is_feasible(x, values[1:]) else np.nan
