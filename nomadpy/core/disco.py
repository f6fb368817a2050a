"""What DiscoMADS adds to a problem (Audet, Batailly and Kojtych 2022)."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Disco:
    """Distances are Euclidean, in the user's variables. Fields are named after their keywords."""

    watched_places: tuple[int, ...]  # among the printed numbers
    watched_names: tuple[str, ...]
    detection_radius: float  # 0 with `hid_const`
    limit_rate: float
    exclusion_radius: float
    hid_const: bool
    hid_const_output_value: float
    revealing_poll_radius: float
    revealing_poll_nb_points: int
