"""Replace this with your model. Raise an exception if the point cannot be simulated."""

from math import pi


def simulate(radius: float, wall: float) -> dict[str, float]:
    inertia = pi * radius**3 * wall
    return {
        "mass": 2700e-6 * 2 * pi * radius * wall,  # kg
        "stress": 1e6 * radius / inertia,  # MPa
        "sag": 1e12 / (3 * 70e3 * inertia),  # mm
    }
