"""The ten designs as their engineers would state them: in physical units, against limits."""

from dataclasses import dataclass

import numpy as np

from nomadpy.core.arrays import Vector


@dataclass(frozen=True)
class Quantity:
    """An output that is `limit + unit * c`, for the constraints c <= 0 of these `rows`."""

    name: str
    rows: slice
    limit: float
    unit: float
    constraint: str
    formulas: tuple[str, ...] = ()  # the same on variables alone, if geometry is all it takes

    def of(self, constraints: Vector) -> Vector:
        return np.asarray(self.limit + self.unit * constraints[self.rows])


def _at_most(name: str, rows: int | slice, limit: float, unit: float, *formulas: str) -> Quantity:
    """With a negative unit, the limit is a least value."""
    relation, extreme = ("<=", "max") if unit > 0 else (">=", "min")
    subject = name if isinstance(rows, int) else f"{extreme}({name})"
    rows = slice(rows, rows + 1) if isinstance(rows, int) else rows
    return Quantity(name, rows, limit, unit, f"{subject} {relation} {limit!r}", formulas)


# fmt: off
STATED: dict[str, tuple[str, tuple[Quantity, ...]]] = {
    "three_bars": ("a b", (_at_most("stress", slice(0, 3), 2e7, 1e7),)),
    "spring": ("wire coil turns", (
        _at_most("travel", 0, 0.0127, -0.0127),
        _at_most("shear", 1, 5.5e8, 5.5e8),
        _at_most("frequency", 2, 100.0, -100.0),
        _at_most("diameter", 3, 1.5, 1.5, "wire + coil <= 1.5"),
    )),
    "welded_beam": ("weld length depth width", (
        _at_most("shear", 0, 13600.0, 1.0),
        _at_most("bending", 1, 30000.0, 1.0),
        _at_most("overhang", 2, 0.0, 1.0, "weld <= width"),
        _at_most("deflection", 3, 0.25, 1.0),
        _at_most("buckling", 4, 6000.0, -1.0),
    )),
    "pressure_vessel": ("shell head radius length", (
        _at_most("shortfall", slice(0, 2), 0.0, 0.0254,
                 "shell / 16 >= 0.0193 * radius", "head / 16 >= 0.00954 * radius"),
        _at_most("volume", 2, 1296000.0, -1.0,
                 "pi * radius^2 * (length + 4/3 * radius) >= 1296000"),
    )),
    "i_beam": ("height width web flange", (
        _at_most("area", 0, 0.03, 1e-4,
                 "2 * width * flange + web * (height - 2 * flange) <= 300"),
        _at_most("stress", 1, 1.6e8, 1e7),
    )),
    "cantilever": ("a b c d e", (_at_most("deflection", 0, 0.005, 0.005),)),
    "process": ("a b c d e", tuple(
        _at_most(name, row, limit, unit) for row, (name, limit, unit) in enumerate([
            ("u_high", 92.0, 1.0), ("u_low", 0.0, -1.0), ("v_high", 110.0, 1.0),
            ("v_low", 90.0, -1.0), ("w_low", 20.0, -1.0), ("w_high", 25.0, 1.0),
        ])
    )),
    "speed_reducer": ("face module teeth l1 l2 d1 d2", (
        _at_most("slenderness", 0, 1.0, 1.0, "face / module >= 5"),
        _at_most("bending", 1, 9e7, 9e7),
        _at_most("contact", 2, 5.8e8, 5.8e8),
        _at_most("deflection", slice(3, 5), 1e-5, 1e-5),
        _at_most("stress1", 5, 1.1e8, 1.1e8),
        _at_most("stress2", 6, 8.5e7, 8.5e7),
        _at_most("crowding", slice(7, 9), 1.0, 1.0,
                 "1.5 * d1 + 1.9 <= l1", "1.1 * d2 + 1.9 <= l2"),
    )),
    "ten_bars": ("a b c d e f g h i j", (_at_most("stress", slice(0, 10), 25000.0, 25000.0),)),
    "wong": ("a b c d e f g h i j", (
        _at_most("balance", slice(0, 3), 0.0, 1.0, "4*a + 5*b - 3*g + 9*h <= 105",
                 "10*a - 8*b - 17*g + 2*h <= 0", "-8*a + 2*b + 5*i - 2*j <= 12"),
        *(_at_most(f"load{row}", row, limit, 1.0)
          for row, limit in ((3, 120.0), (4, 40.0), (5, 0.0), (6, 30.0), (7, 0.0))),
    )),
}
# fmt: on
