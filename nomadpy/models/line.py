"""What values along a line say: whether it is rugged, and where a lower one is likely."""

import numpy as np

from nomadpy.core.arrays import Vector

# The ripples' lengths that are tried, over the line's; the variances of the parabola's terms and of
# the noise, over the ripples'. By judgement.
_LENGTHS, _TREND_WEIGHT, _NOISE = np.array([0.01, 0.02, 0.04, 0.08, 0.2]), 10.0, 1e-6
_ROUNDING = 1e-12


def humps(places: Vector, values: Vector, least: float) -> list[float]:
    """The height of each stretch that lies above its chords by over `least` of the rise there.

    `places` ascend.
    """
    share = (places[1:-1] - places[:-2]) / (places[2:] - places[:-2])
    heights = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    rise = np.maximum(np.maximum(values[:-2], values[2:]), np.median(values)) - values.min()
    is_high = heights > least * rise + _ROUNDING * np.abs(values[1:-1])
    stretches = np.cumsum(np.diff(is_high.astype(int), prepend=0) > 0) * is_high
    return [float(heights[stretches == i].max()) for i in np.unique(stretches[is_high])]


def is_polynomial(places: Vector, values: Vector, tolerance: float) -> bool:
    """Whether a quartic, with values to spare, fits them within this share of their usual rise."""
    if len(places) < 7:
        return False
    misfit = np.polynomial.Polynomial.fit(places, values, 4)(places) - values
    return bool(np.abs(misfit).max() <= tolerance * (np.median(values) - values.min()))


def lowest_vertex(places: Vector, values: Vector) -> tuple[float, float]:
    """The fall and the place that the parabola through the lowest value and its neighbours has."""
    order = np.argsort(places)
    i = int(np.argmin(values[order]))
    if not 0 < i < len(order) - 1 or not np.isfinite(values[order[i - 1 : i + 2]]).all():
        return 0.0, 0.0
    (a, b, c), (fa, fb, fc) = places[order[i - 1 : i + 2]], values[order[i - 1 : i + 2]]
    left, right = (fb - fa) / (b - a), (fc - fb) / (c - b)
    curvature = (right - left) / (c - a)
    slope = left + curvature * (b - a)
    if not curvature > 0:
        return 0.0, 0.0
    return float(slope**2 / (4 * curvature)), float(b - slope / (2 * curvature))


def expected_gains(places: Vector, values: Vector, trials: Vector) -> Vector:
    """Expected improvement (Jones, Schonlau and Welch 1998) at places in [0, 1].

    The model is a parabola with Matérn ripples, of the most likely length.
    """
    from scipy.special import ndtr

    count, lowest = len(places), values.min()
    covariances = _covariance(places, places, _LENGTHS[:, None, None]) + _NOISE * np.eye(count)
    inverses, centred = np.linalg.inv(covariances), values - values.mean()
    scales = np.maximum(inverses @ centred @ centred / count, 1e-300)
    likeliest = np.argmin(count * np.log(scales) + np.linalg.slogdet(covariances)[1])
    links = _covariance(trials, places, _LENGTHS[likeliest])
    weights, squares = links @ inverses[likeliest], (2 * trials - 1) ** 2
    variances = 1 + _TREND_WEIGHT * (1 + squares + squares**2) - (weights * links).sum(axis=1)
    spread = np.sqrt(np.maximum(scales[likeliest] * (variances - _NOISE), 1e-300))
    z = np.clip((lowest - values.mean() - weights @ centred) / spread, -30, 1e150)
    return spread * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))


def _covariance(these: Vector, those: Vector, length: Vector) -> Vector:
    z = 5**0.5 * np.abs(these[:, None] - those) / length
    products = np.outer(2 * these - 1, 2 * those - 1)
    return _TREND_WEIGHT * (1 + products + products**2) + (1 + z + z * z / 3) * np.exp(-z)
