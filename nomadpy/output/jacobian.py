"""The derivatives of a fit's residuals at the best point, from calls that were already made."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.problem import Problem
from nomadpy.core.protocol import JACOBIAN_ORIGIN

_SAME = 1e-12  # relative: a change of variables rounds the coordinates that did not move
_COLLINEAR = 1 - 1e-4  # a cosine
_MOST_STEPS_AWAY = 3.0  # from the center of a stencil to the best point
_RANK_TOLERANCE = 1e-9
_INDEPENDENT = 1e-3  # in steps: the least singular value of a stencil's lines
_POINTS_PER_VARIABLE = 6  # of the run's own
# Relative distances: of the points that are used, of the best ones, and at which rounding
# may outweigh curvature.
_FARTHEST, _IDEAL, _BALANCES = 0.05, 1e-4, (1e-7, 1e-5, 1e-3)
_LEAST_SCALE = 0.01  # of a variable near zero, as a share of its usual distance from the best


@dataclass(frozen=True, eq=False)
class Slopes:
    """The residuals' derivatives along the columns of `directions`, which keep the equalities.

    `error` is at least as large as their error. `second` is another estimate, which differs
    wherever the first is not a difference of second order. The rows of `misfits` are the errors
    that single calls put into the columns, by their size.
    """

    directions: Matrix
    values: Matrix
    error: Matrix
    second: Matrix
    misfits: Matrix
    is_stencil: bool


def continuous(problem: Problem) -> Mask:
    """Among the free variables."""
    return ~(problem.space.granular | problem.kinds.categorical[problem.free])


class Neighborhood:
    """The successful calls that share the best point's integer and categorical values."""

    def __init__(self, problem: Problem, history: Sequence[Evaluation], best: Evaluation) -> None:
        self._problem, self._best, self._varies = problem, best, continuous(problem)
        calls = [each for each in history if each.failure is None and each.f < np.inf]
        xs = np.reshape([each.x for each in calls], (len(calls), len(best.x)))
        is_alike = (self._varies | (xs == best.x)).all(axis=1)
        self._calls = [each for each, alike in zip(calls, is_alike, strict=True) if alike]
        self._xs, self._x = xs[is_alike][:, self._varies], best.x[self._varies]
        self._normals = _equality_normals(problem, best.x)[:, self._varies]
        self._is_stencil = np.array([each.origin == JACOBIAN_ORIGIN for each in self._calls], bool)

    def estimates(self) -> Iterator[Slopes]:
        """The most promising first. Whether one is accurate enough is for the caller to judge."""
        if not self._calls:
            return
        if stencil := self._from_stencil():
            yield stencil
        yield from self._from_own_points()

    def _from_stencil(self) -> Slopes | None:
        found = ((center, self._lines(center)) for center in self._centers())
        center, lines = max(found, key=lambda each: sum(map(len, each[1])), default=(0, []))
        if not lines:
            return None
        offsets = self._xs - self._xs[center]
        steps = _nonzero(np.abs(offsets[[k for line in lines for k in line]]).max(axis=0))
        offsets /= steps
        base, tangents = self._residuals(self._calls[center]), self._tangents(steps)
        moves = np.empty((len(steps), len(lines)))
        slopes, error = (np.zeros((len(base), len(lines)), order="F") for _ in range(2))
        for i, line in enumerate(lines):
            weights, spread = _difference_weights(offsets[line])
            changes = self._changes(line, base)
            moves[:, i], slopes[:, i] = weights @ offsets[line], weights @ changes
            error[:, i] = spread @ changes
        if np.linalg.matrix_rank(tangents.T @ moves, _INDEPENDENT) < tangents.shape[1]:
            return None
        second = slopes
        if single := [i for i, line in enumerate(lines) if len(line) == 1]:
            # A call has failed, so other calls must confirm the one-sided difference.
            used = [center, *(k for line in lines for k in line)]
            distances = np.linalg.norm(offsets, axis=1)
            distances[used] = 0.0
            near = self._nearest(distances, 1.0, np.inf)
            shares = offsets[near] @ np.linalg.pinv(moves, _INDEPENDENT).T
            inverse = _weighted_inverse(shares[:, single], 1 / (1 + distances[near] ** 2))
            if inverse is None:
                return None
            second = slopes.copy()
            error[:, single] = (inverse @ (self._changes(near, base) - shares @ slopes.T)).T
            second[:, single] += error[:, single]
        mix = np.linalg.pinv(tangents.T @ moves).astype(np.float64)
        directions = self._directions(tangents, steps)
        return Slopes(directions, slopes @ mix, error @ mix, second @ mix, mix[:0], True)

    def _centers(self) -> list[int]:
        """The calls that were best while a stencil was made, the latest first."""
        centers, leader = [], 0
        for k, each in enumerate(self._calls):
            if self._is_stencil[k]:
                centers.append(leader)
            if each.rank < self._calls[leader].rank:
                leader = k
        return list(dict.fromkeys(reversed(centers)))[: 2 * len(self._x) + 2]

    def _lines(self, center: int) -> list[list[int]]:
        """One or two calls on each line through the center; none if it is far from the best."""
        x, members = self._xs[center], np.flatnonzero(self._is_stencil)
        if self._normals.any():  # then a step moves several variables
            members = members[members > center][: 2 * len(x)]
        offsets = self._xs[members] - x
        offsets[np.abs(offsets) <= _SAME * (np.abs(x) + np.abs(offsets).max(axis=0))] = 0.0
        moved = np.count_nonzero(offsets, axis=1)
        is_kept = moved > 0 if self._normals.any() else moved == 1
        members, offsets = members[is_kept], offsets[is_kept]
        steps = np.abs(offsets).max(axis=0, initial=0.0)
        if (np.abs(self._x - x) > _MOST_STEPS_AWAY * steps + _SAME * np.abs(x)).any():
            return []
        units = offsets / _nonzero(steps)
        units /= np.linalg.norm(units, axis=1, keepdims=True)
        lines: dict[int, list[int]] = {}
        for member, cosines in zip(members.tolist(), np.abs(units @ units.T), strict=True):
            lines.setdefault(int(np.argmax(cosines > _COLLINEAR)), []).append(member)
        return [line[-2:] for line in lines.values()]

    def _from_own_points(self) -> list[Slopes]:
        """Two linear fits, to points that they do not share."""
        offsets = self._xs - self._x
        usual = np.median(np.abs(offsets), axis=0)
        scale = _nonzero(np.maximum(np.abs(self._x), _LEAST_SCALE * usual))
        tangents, distances = self._tangents(scale), np.abs(offsets / scale).max(axis=1)
        near = self._nearest(distances, _IDEAL, _FARTHEST)
        if len(near) < 2 * tangents.shape[1]:
            return []
        near.sort(key=distances.__getitem__)
        halves, base = (near[::2], near[1::2]), self._residuals(self._best)
        changes, found = [self._changes(half, base) for half in halves], []
        designs = [offsets[half] / scale @ tangents for half in halves]
        directions = self._directions(tangents, scale)
        for balance in _BALANCES:
            weights = 1 / (balance**2 + distances**2)
            one, other = (_weighted_inverse(designs[h], weights[halves[h]]) for h in (0, 1))
            if one is None or other is None:
                continue
            first, second = (one @ changes[0]).T, (other @ changes[1]).T
            misses = [  # of each fit, on the other's points
                np.linalg.norm(changes[h] - designs[h] @ fitted.T, axis=1)
                for h, fitted in enumerate((second, first))
            ]
            misfits = np.hstack([one * misses[0], other * misses[1]]).T / 2
            mean = (first + second) / 2
            found.append(Slopes(directions, mean, first - second, first, misfits, False))
        return sorted(found, key=lambda each: float(roughness(each).max(initial=0.0)))

    def _nearest(self, distances: Vector, ideal: float, farthest: float) -> list[int]:
        usable = np.flatnonzero((distances > 0) & (distances <= farthest))
        order = np.argsort(np.abs(np.log(distances[usable] / ideal)), kind="stable")
        return [int(k) for k in usable[order][: _POINTS_PER_VARIABLE * (len(self._x) + 1)]]

    def _residuals(self, call: Evaluation) -> Vector:
        return self._problem.residuals(call.x, call.outcome.outputs, call.outcome.named)

    def _changes(self, members: Sequence[int], base: Vector) -> Matrix:
        return np.array([self._residuals(self._calls[k]) - base for k in members])

    def _tangents(self, scale: Vector) -> Matrix:
        """Orthonormal, in scaled variables. One that no equality ties keeps its own axis."""
        is_tied = self._normals.any(axis=0)
        if not is_tied.any():
            return np.eye(len(scale))
        normals = (self._normals * scale)[:, is_tied]
        normals /= _nonzero(np.linalg.norm(normals, axis=1))[:, None]
        _, sizes, rows = np.linalg.svd(normals)
        along = rows[np.count_nonzero(sizes > _RANK_TOLERANCE) :].T
        axes = np.eye(len(scale))
        along[np.abs(along) < _RANK_TOLERANCE] = 0.0
        return np.hstack([axes[:, ~is_tied], axes[:, is_tied] @ along])

    def _directions(self, tangents: Matrix, scale: Vector) -> Matrix:
        directions = np.zeros((len(self._varies), tangents.shape[1]))
        directions[self._varies] = scale[:, None] * tangents
        return directions


def roughness(slopes: Slopes) -> Vector:
    """The error of each column, as a share of the column."""
    sizes, errors = (np.linalg.norm(each, axis=0) for each in (slopes.values, slopes.error))
    return np.where(sizes > 0, errors / _nonzero(sizes), np.where(errors > 0, np.inf, 0.0))


def _equality_normals(problem: Problem, x: Vector) -> Matrix:
    normals, known = problem.linear_equalities.matrix[:, problem.free], problem.space.known
    if known is None or not known.equalities.any():
        return normals
    return np.vstack([normals, known.jacobian(x, _nonzero(np.abs(x)))[known.equalities]])


def _difference_weights(offsets: Matrix) -> tuple[Vector, Vector]:
    """For one or two points on a line: of the slope, and of half the gap between its secants."""
    if len(offsets) == 1:
        return np.ones(1), np.zeros(1)
    t = float(offsets[1] @ offsets[0] / (offsets[0] @ offsets[0]))  # the first is at 1
    return np.array([t, -1 / t]) / (t - 1), np.array([1, -1 / t]) / abs(t - 1)


def _weighted_inverse(design: Matrix, weights: Vector) -> Matrix | None:
    """From observations to their least-squares coefficients, if the design determines these."""
    weighted = design * weights[:, None]
    least = _RANK_TOLERANCE * np.linalg.norm(weighted)
    if not weighted.size or np.linalg.matrix_rank(weighted, least) < design.shape[1]:
        return None
    return np.linalg.pinv(weighted) * weights


def _nonzero(sizes: Vector) -> Vector:
    return np.where(sizes > 0, sizes, 1.0)
