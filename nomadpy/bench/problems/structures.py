"""Designs with 50 to 300 sizes, and about as many limits. Each limit is a ratio minus 1."""

from itertools import combinations

import numpy as np
from scipy.linalg import solve

from nomadpy.bench.instance import Instance
from nomadpy.core.arrays import Matrix, Vector


def beam(dimension: int) -> Instance:
    """Vanderplaats's stepped cantilever, in N and cm: the widths, then the heights. In litres."""
    count, load, modulus = dimension // 2, 5e4, 2e7
    arms = np.linspace(500, 0, count + 1)
    # By virtual work, a segment adds this over its second moment of area to the tip's deflection.
    flexibility = -load * np.diff(arms**3) / (3 * modulus)

    def outputs(x: Vector) -> Vector:
        width, height = x[:count], x[count:]
        stress = 6 * load * arms[:-1] / (width * height**2)
        deflection = flexibility @ (12 / (width * height**3))
        ratios = np.concatenate([stress / 14_000, height / (20 * width), [deflection / 2.5]])
        return np.append(width @ height * (500 / count) / 1000, ratios - 1)

    x0, lower, upper = np.repeat([[5, 40], [0.1, 5], [10, 100]], count, axis=1)
    return Instance(outputs, x0, lower, upper, ("PB",) * (2 * count + 1))


class Truss:
    """Pin-jointed bars. `held` marks the supports; `loads` has a force on each node, by case."""

    def __init__(
        self,
        nodes: Matrix,
        bars: list[tuple[int, int]],
        held: Matrix,
        loads: Matrix,
        modulus: float,
    ) -> None:
        first, second = np.transpose(bars)
        spans = nodes[second] - nodes[first]
        self.lengths = np.linalg.norm(spans, axis=1)
        stretch, rows = np.zeros((len(bars), *nodes.shape)), np.arange(len(bars))
        stretch[rows, second] = spans / self.lengths[:, None]
        stretch[rows, first] = -stretch[rows, second]
        self._free = held == 0
        self._stretch = stretch[:, self._free]  # of each bar, for each free displacement
        self._forces = loads[:, self._free].T
        self._modulus = modulus

    def respond(self, areas: Vector) -> tuple[Matrix, Matrix]:
        """The stresses by case and bar, and the displacements by case, node and axis."""
        stiffness = (self._stretch.T * (self._modulus * areas / self.lengths)) @ self._stretch
        moves = solve(stiffness, self._forces, assume_a="pos")
        displacements = np.zeros((moves.shape[1], *self._free.shape))
        displacements[:, self._free] = moves.T
        return self._modulus * (self._stretch @ moves).T / self.lengths, displacements


def tower() -> Instance:
    """The 72-bar space truss, in kips and inches, with an area for every bar. In pounds."""
    corners = [(0, 0), (120, 0), (120, 120), (0, 120)]
    nodes = np.array([(*corner, 60.0 * floor) for floor in range(5) for corner in corners])
    bars = []
    for top in range(4, 20, 4):
        bars += [(top - 4 + i, top + (i + turn) % 4) for turn in (0, 1, -1) for i in range(4)]
        bars += combinations(range(top, top + 4), 2)
    held, loads = np.zeros((20, 3)), np.zeros((2, 20, 3))
    held[:4], loads[0, 16], loads[1, 16:, 2] = 1, (5, 5, -5), -5
    truss = Truss(nodes, bars, held, loads, 1e4)

    def outputs(areas: Vector) -> Vector:
        stresses, displacements = truss.respond(areas)
        ratios = np.abs(np.append(stresses / 25, displacements[:, 16:, :2] / 0.25))
        return np.append(0.1 * truss.lengths @ areas, ratios - 1)

    return Instance(outputs, np.full(72, 1.0), np.full(72, 0.1), np.full(72, 4.0), ("PB",) * 160)


def bridge() -> Instance:
    """Two spans of 15 cross-braced bays, in kN and cm, loaded on either or both. In tonnes."""
    nodes = np.array([(300.0 * bay, height) for bay in range(31) for height in (0, 400)])
    bars = [(node, node + 1) for node in range(0, 62, 2)]
    bars += [(node + i, node + j) for node in range(0, 60, 2) for i in (0, 1) for j in (2, 3)]
    held, loads = np.zeros((62, 2)), np.zeros((3, 62, 2))
    held[0], held[[30, 60], 1] = 1, 1
    loads[:, ::2, 1] = -30
    loads[[0, 2], :30:2, 1] -= 70
    loads[[1, 2], 30::2, 1] -= 50
    truss = Truss(nodes, bars, held, loads, 21_000)

    def outputs(areas: Vector) -> Vector:
        stresses, displacements = truss.respond(areas)
        stress_ratios = np.maximum(stresses / 16, -stresses / 11)
        sags = -displacements[:, [12, 16, 44, 48], 1] / 6
        return np.append(7.85e-6 * truss.lengths @ areas, np.append(stress_ratios, sags) - 1)

    x0, lower, upper = np.repeat([[100.0], [5], [400]], len(bars), axis=1)
    return Instance(outputs, x0, lower, upper, ("PB",) * (3 * len(bars) + 12))


def car_body(dimension: int, count: int) -> Instance:
    """The mass of panels with gauges in [0, 1], under limits that each feel every panel.

    A response is a sum of falling powers of the thicknesses, in which a few panels weigh most. A
    stiffer panel may also draw load, and pairs of groups of panels interact. The start is feasible.
    """
    rng = np.random.default_rng([dimension, count])
    masses, x0 = rng.lognormal(0, 0.7, dimension), rng.uniform(0.45, 0.85, dimension)
    shares = rng.lognormal(0, 1.5, (count, dimension))
    shares *= rng.choice([1, -0.4], shares.shape, p=[0.8, 0.2]) / shares.sum(axis=1)[:, None]
    powers = rng.uniform(0.5, 3, (count, dimension))
    groups = rng.normal(size=(2, count, dimension)) / dimension**0.5
    margins = rng.uniform(0.01, 0.15, count)

    def outputs(x: Vector) -> Vector:
        thickness = (0.6 + x) / (0.6 + x0)
        one, other = groups @ (x - x0)
        responses = (shares * (thickness**-powers - 1)).sum(axis=1) + 0.3 * np.sin(2 * one) * other
        return np.append(300 * masses @ thickness / masses.sum(), responses - margins)

    return Instance(outputs, x0, np.zeros(dimension), np.ones(dimension), ("PB",) * count)


def ellipsoids(dimension: int, count: int) -> Instance:
    """The nearest point that lies in all of some rotated ellipsoids, from outside them."""
    rng = np.random.default_rng([dimension, count])
    axes = rng.normal(size=(count, 8, dimension)) / dimension**0.5
    centers = rng.normal(0, 0.3, (count, dimension))
    goal, weights = rng.normal(0, 1.5, dimension), rng.lognormal(0, 0.7, dimension)

    def sizes(x: Vector) -> Vector:
        offsets = x - centers
        return (offsets**2).mean(axis=1) + ((axes @ offsets[:, :, None]) ** 2).mean(axis=(1, 2))

    limits, box = 4 * sizes(np.zeros(dimension)), np.full(dimension, 5.0)

    def outputs(x: Vector) -> Vector:
        return np.append(weights @ (x - goal) ** 2 / dimension, sizes(x) / limits - 1)

    return Instance(outputs, np.ones(dimension), -box, box, ("PB",) * count)
