"""Small functions on which the papers show a method's weakness or strength."""

import numpy as np

from nomadpy.core.arrays import Vector


def trap_for_patterns(x: Vector) -> float:
    """Le Digabel 1.3.2. From (-3.3, 1.2), pattern search stops on a ridge; the minimum is 0."""
    c = np.array([30, 80])
    return (1 - np.exp(-x @ x)) * max((x - c) @ (x - c), (x + c) @ (x + c))


def many_minima(x: Vector) -> float:
    """Le Digabel 3.5.2, on [-5, 5]². The minimum is -3.307."""
    a, b = x
    waves = np.exp(np.sin(50 * a)) + np.sin(60 * np.exp(b)) + np.sin(70 * np.sin(a))
    return waves + np.sin(np.sin(80 * b)) - np.sin(10 * (a + b)) + (a * a + b * b) / 4
