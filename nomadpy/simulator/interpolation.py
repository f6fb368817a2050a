"""A simulated curve between its points: a cubic spline, with slopes limited so that it cannot ring.

The limits are Hyman's, by which monotone data give a monotone curve. They are widened at a smooth
peak, which they would flatten. The result is continuous in the data, as an optimizer needs.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nomadpy.core.arrays import Mask, Vector

_MONOTONE_SLOPE = 3  # times the lesser secant: the most with which a cubic stays monotone
_JUMPS_IN_A_ROW = 3


def interpolate(x: Vector, y: Vector, at: Vector) -> Vector:
    """`x` ascends and spans `at`. A repeated x is a jump, and its last value holds there."""
    before = np.searchsorted(x, at, side="right") - 1
    values = y[before]
    is_between = x[before] != at
    if not is_between.any():
        return values
    pieces = np.split(np.arange(len(x)), np.flatnonzero(np.diff(x) == 0) + 1)
    slopes = np.concatenate([_slopes(x[piece], y[piece]) for piece in pieces])
    i = before[is_between]
    width, rise = x[i + 1] - x[i], y[i + 1] - y[i]
    t = (at[is_between] - x[i]) / width
    bulge = (1 - t) * (slopes[i] * width - rise) - t * (slopes[i + 1] * width - rise)
    values[is_between] += t * (rise + (1 - t) * bulge)
    return values


def is_ambiguous(x: Vector, y: Vector, at: Vector) -> Mask:
    """Where `at` is on or beside an abscissa whose several values are not a jump. `x` ascends.

    A jump has two values. Many in a row are two curves that take turns, unless they are stairs.
    """
    steps, changes = np.diff(x) != 0, np.diff(y) != 0
    if not (changes & ~steps).any():
        return np.zeros(len(at), dtype=bool)
    places, place, rows = np.unique(x, return_inverse=True, return_counts=True)
    leaps = np.bincount(place[1:], changes & ~steps, len(places))
    is_linked = (rows[:-1] > 1) & (rows[1:] > 1) & changes[steps]
    run = np.concatenate([[0], np.cumsum(~is_linked)])
    is_long = np.bincount(run, leaps > 0)[run] >= _JUMPS_IN_A_ROW
    is_doubtful = (leaps > 1) | ((leaps > 0) & (is_long | is_linked.all()))
    return np.interp(at, places, is_doubtful) > 0


def _slopes(x: Vector, y: Vector) -> Vector:
    from scipy.interpolate import CubicSpline

    widths = np.diff(x)
    secants = np.diff(y) / widths
    if len(x) < 3:
        return np.resize(secants, len(x))
    sides = sliding_window_view(np.pad(secants, 1, "edge"), 2)
    steepest = _MONOTONE_SLOPE * _least_if_alike(sides)
    bends = np.pad(np.diff(secants), 2, "edge")
    near = sliding_window_view(np.pad(secants, 2, "edge"), 4)
    turn = np.minimum(near.max(axis=1), -near.min(axis=1)).clip(min=0)  # zero where monotone
    slack = np.minimum(
        np.abs(_least_if_alike(sliding_window_view(bends, 3))), _MONOTONE_SLOPE * turn
    )
    slopes = CubicSpline(x - x[0], y)(x - x[0], 1)
    return np.clip(slopes, np.minimum(steepest, 0) - slack, np.maximum(steepest, 0) + slack)


def _least_if_alike(rows: Vector) -> Vector:
    """Of each row, the element nearest to zero; zero if their signs differ."""
    return rows.min(axis=1).clip(min=0) + rows.max(axis=1).clip(max=0)
