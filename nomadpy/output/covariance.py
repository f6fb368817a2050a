"""(JᵀJ)⁻¹ as far as J's accuracy resolves it, and the variance that each loss puts before it."""

import math
from dataclasses import dataclass

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.fit import Fit
from nomadpy.output.jacobian import Slopes, roughness

_RESOLVED = 2.0  # a singular value counts if it is so many times its own error
_FLOOR = 1e-10  # the least error of a singular value, with columns of length one
_UNSEEN = 0.05  # a central difference errs by at least this share of its roughness squared
_MARGIN = 4.0  # on an error that is only estimated
_SURELY_INVOLVED = 0.1  # a variable's share in a direction that has no effect
_LINKED = 1e-3  # the cosine between two variables' shares in such directions
_Z = 1.96  # the normal quantile of a 95% interval
LEAST_FOR_MEDIAN = 10  # degrees of freedom


@dataclass(frozen=True, eq=False)
class Resolution:
    """`factor @ factor.T` is (JᵀJ)⁻¹ over the free variables, but for those in `groups`."""

    factor: Matrix
    groups: list[list[int]]  # of variables that can change together with no effect
    rank: int
    doubt: float  # the largest relative error of a singular value that counts
    blur: float  # the largest error of one that does not
    disagreement: float  # relative, between the standard errors of two estimates of J
    gap: float  # the most that the difference of those estimates, or their misfit, could make it


def resolve(slopes: Slopes, is_idle: Mask) -> Resolution:
    """The `is_idle` columns count as zero."""
    lengths = np.where(is_idle, 1.0, np.linalg.norm(slopes.values, axis=0))
    scaling, count = ~is_idle / lengths, len(lengths)
    padding = ((0, max(count - len(slopes.values), 0)), (0, 0))
    left, sizes, right = np.linalg.svd(np.pad(slopes.values * scaling, padding), False)
    error = np.pad(slopes.error * scaling, padding) @ right.T
    # An error within the span of the stronger directions only turns a singular vector.
    error -= left @ np.triu(left.T @ error, 1)
    unseen = np.abs(right) @ np.where(is_idle, 0.0, roughness(slopes)) ** 2 + _FLOOR
    noise = np.linalg.norm(error, axis=0) + _UNSEEN * unseen + _FLOOR
    is_kept = sizes > _RESOLVED * noise
    variables = slopes.directions / lengths
    factor, lost = variables @ right[is_kept].T / sizes[is_kept], variables @ right[~is_kept].T
    spread = np.linalg.norm(factor, axis=1)
    gaps = (slopes.second - slopes.values) * scaling @ right.T
    misfits = slopes.misfits * scaling @ right.T
    turn = sizes + _MARGIN * (unseen + np.linalg.norm(gaps, axis=0))
    slack = np.minimum(  # a share within this may be the error of J alone
        np.outer(spread, turn[~is_kept]),
        _SURELY_INVOLVED * np.linalg.norm(variables, axis=1, keepdims=True),
    )
    is_involved = (np.abs(lost) > slack).any(axis=1)
    second = np.linalg.qr(slopes.second * scaling @ right[is_kept].T / sizes[is_kept], mode="r")
    other = np.linalg.norm(factor @ np.linalg.pinv(second), axis=1)
    is_compared = ~is_involved & (spread > 0)
    return Resolution(
        factor,
        linked_groups(np.abs(cosines(lost)) > _LINKED, is_involved),
        int(is_kept.sum()),
        doubt=float((noise / sizes)[is_kept].max(initial=0.0)),
        blur=float(noise[~is_kept].max(initial=0.0)),
        disagreement=float(np.abs(other / spread - 1)[is_compared].max(initial=0.0)),
        gap=max(
            float(np.linalg.norm(each[:, is_kept] / sizes[is_kept])) for each in (gaps, misfits)
        ),
    )


def cosines(rows: Matrix) -> Matrix:
    """NaN for a row of zeros."""
    units = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return np.clip(units @ units.T, -1.0, 1.0)


def linked_groups(links: Mask, members: Mask) -> list[list[int]]:
    # Imported here, since it would slow the start of every command.
    from scipy.sparse.csgraph import connected_components

    places = np.flatnonzero(members)
    count, labels = connected_components(links[np.ix_(places, places)], directed=False)
    return [places[labels == label].tolist() for label in range(count)]


def scatter(fit: Fit, residuals: Vector, rank: int) -> float | None:
    """The s of s²(JᵀJ)⁻¹, or None if the residuals do not give it."""
    count, freedom = len(residuals), len(residuals) - rank
    if freedom <= 0 or fit.loss == "MAX":
        return None
    if fit.loss == "ABSOLUTE":
        # 1 / (2 f(0)) from the order statistics around the median (McKean and Schrader),
        # without the residuals that the fit itself has made zero.
        if freedom < LEAST_FOR_MEDIAN:
            return None
        rest = np.sort(residuals[np.argsort(np.abs(residuals))[rank:]])
        outside = round((freedom + 1) / 2 - _Z * math.sqrt(freedom) / 2)
        quantile = (freedom + 1 - 2 * outside) / math.sqrt(freedom)
        return float(rest[-outside] - rest[outside - 1]) * math.sqrt(count) / (2 * quantile)
    spread = float(np.linalg.norm(influence(fit, residuals))) / math.sqrt(freedom)
    if fit.loss == "SQUARES":
        return spread
    inside = int(np.count_nonzero(np.abs(residuals) <= fit.threshold))
    if inside < 2 * rank or not inside:
        return None
    share = inside / count  # Huber's estimate, with his correction for small samples
    return (1 + rank / count * (1 - share) / share) * spread / share


def influence(fit: Fit, residuals: Vector) -> Vector:
    """The slope of a smooth loss in each residual, up to a factor."""
    return residuals.clip(-fit.threshold, fit.threshold) if fit.loss == "HUBER" else residuals
