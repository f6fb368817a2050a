"""A cylindrical pressure vessel with hemispherical heads (Sandgren, 1990). Units: inches."""

import math


def vessel(shell, head, radius, length):
    cost = (
        0.6224 * shell * radius * length
        + 1.7781 * head * radius**2
        + 3.1661 * shell**2 * length
        + 19.84 * shell**2 * radius
    )
    return {"cost": cost, "volume": math.pi * radius**2 * (length + 4 / 3 * radius)}
