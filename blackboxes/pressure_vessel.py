"""Cost of a cylindrical pressure vessel with hemispherical heads (Sandgren, 1990).

Variables, in inches: shell and head thickness, which come in sixteenths; inner radius; length.
Outputs: cost, two stress constraints, and the relative shortfall in volume.
"""

import math
import sys
from pathlib import Path

shell, head, radius, length = map(float, Path(sys.argv[1]).read_text().split())

cost = (
    0.6224 * shell * radius * length
    + 1.7781 * head * radius**2
    + 3.1661 * shell**2 * length
    + 19.84 * shell**2 * radius
)
volume = math.pi * radius**2 * (length + 4 / 3 * radius)
print(cost, 0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1_296_000)
