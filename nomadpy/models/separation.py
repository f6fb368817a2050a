"""Planes between the points that could be evaluated and those that could not."""

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.models.ball import HalfSpaces

# method.md eq. 16, by judgement: the most planes, and a plane's place in the gap.
_MOST_PLANES, _GAP_SHARE = 6, 0.4


def separating_planes(good: Matrix, bad: Matrix, least_support: int) -> HalfSpaces:
    """Sides that keep the good points, the origin among them, and cut off the bad ones.

    `bad` comes most telling first. Each plane takes as many as it can, and is dropped if it
    has fewer than `least_support`: a lone failure may be bad luck.
    """
    normals, limits = [], []
    for _ in range(_MOST_PLANES):
        if len(bad) < least_support:
            break
        normal, members = _grow_plane(good, bad)
        if normal is not None and members.sum() >= least_support:
            inner, outer = (good @ normal).max(), (bad[members] @ normal).min()
            normals.append(normal)
            limits.append(inner + _GAP_SHARE * (outer - inner))
        bad = bad[~members]
    return HalfSpaces(np.reshape(normals, (-1, good.shape[1])), np.array(limits))


def _grow_plane(good: Matrix, bad: Matrix) -> tuple[Vector | None, Mask]:
    normal = widest_gap(good, bad)
    if normal is not None:
        return normal, np.ones(len(bad), dtype=bool)
    members = np.arange(len(bad)) == 0
    normal = widest_gap(good, bad[members])
    if normal is None:
        return None, members
    for i in range(1, len(bad)):
        members[i] = True
        if bad[i] @ normal < (bad[members][:-1] @ normal).min():
            wider = widest_gap(good, bad[members])
            normal, members[i] = (normal, False) if wider is None else (wider, True)
    return normal, members


def widest_gap(good: Matrix, bad: Matrix) -> Vector | None:
    """The unit normal of the plane with the largest margin; None if no plane separates them."""
    from scipy.optimize import nnls

    # The least-distance problem min |w| with signs·(w·x - b) >= 1, solved through its dual.
    # The large constant coordinate leaves the offset b nearly free.
    signs = np.repeat([-1.0, 1.0], [len(good), len(bad)])
    signed = signs[:, None] * np.column_stack([np.vstack([good, bad]), np.full(len(signs), 10.0)])
    columns = np.vstack([signed.T, np.ones(len(signed))])
    try:
        weights, _ = nnls(columns, np.eye(len(columns))[-1], maxiter=30 * len(signed))
    except RuntimeError:
        return None
    normal = signed[:, :-1].T @ weights
    length = np.linalg.norm(normal)
    if length < 1e-7 or (good @ normal).max() >= (bad @ normal).min():
        return None
    return normal / length
