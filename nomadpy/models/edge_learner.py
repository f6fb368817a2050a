"""Learning the edges of a failing region from points that tell only their side.

A good point has c < 0 for every edge. A bad one has c > 0 for some edge, or was unlucky.
Expectation propagation (Minka 2001) replaces each point's verdict on each edge by a Gaussian
factor in c, its site. Sites do not depend on the coordinates, so they outlive a move of the centre.
"""

import numpy as np

from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.models.edges import Beliefs, Monomials

# All by judgement. Sweeps for a new point and for a new edge, and their damping.
_SWEEPS, _FIRST_SWEEPS, _DAMPING = 3, 8, 0.5
# The most edges. Points kept, in simplex gradients and in all.
_MOST_EDGES, _MEMORY, _MOST_POINTS = 6, 10, 200
# A failure that was less likely than this begins an edge. For so many further points the edge is
# safe from being dropped, and bears the whole blame for its first.
_SURPRISE, _GRACE, _OWNERSHIP = 0.15, 3, 8
# The weight of the good points in an edge's support.
_GOOD_WEIGHT = 0.5
# Against rounding: the largest z, the least share of a precision that is not a site's own, and the
# largest share of a variance that a site removes.
_MOST_DEVIATIONS, _LEAST_CAVITY, _MOST_BEND = 6.0, 1e-3, 0.98


class EdgeLearner:
    """Its matrices have a row for each edge and a column for each point."""

    def __init__(self, n: int, bad_luck: float) -> None:
        self._monomials = Monomials(n)
        self._bad_luck = bad_luck  # the chance that a point inside all edges is bad
        self._capacity = min(_MEMORY * (n + 1), _MOST_POINTS)
        self._points = np.empty((0, n))
        self._is_bad: Mask = np.zeros(0, dtype=bool)
        self._precisions, self._shifts = np.empty((2, 0, 0))  # of the sites
        self._inside = np.empty((0, 0))  # the chance that c < 0, judging by the other points
        self._is_first: Mask = np.zeros((0, 0), dtype=bool)  # the failure that began the edge
        self._ages = np.zeros(0)  # in points

    def add(self, x: Vector, is_bad: bool) -> None:
        self._points, self._is_bad = np.vstack([self._points, x]), np.append(self._is_bad, is_bad)
        self._ages += 1
        self._extend(axis=1)
        if len(self._points) > self._capacity:  # forget an old point that the others foretell
            older = len(self._points) // 2
            surprise = np.abs(self._inside.prod(axis=0) - ~self._is_bad)[:older]
            kept = np.arange(len(self._points)) != np.argmin(surprise * (1 + np.arange(older)) ** 2)
            self._points, self._is_bad = self._points[kept], self._is_bad[kept]
            self._keep(kept, axis=1)

    def fit(self, center: Vector, scale: Vector, may_grow: bool) -> Beliefs:
        """The edges, for u = (x - center) / scale."""
        u = (self._points - center) / scale
        rows, noise = self._monomials.at(u), self._monomials.noise(u)
        if len(self._ages):
            self._propagate(rows, noise, _SWEEPS)
            self._drop_an_idle_edge()
        is_news = self._is_bad[-1] and not self._is_first[:, -1].any()
        is_surprise = is_news and 1 - self._inside[:, -1].prod() < _SURPRISE
        if may_grow and is_surprise and len(self._ages) < _MOST_EDGES:
            self._extend(axis=0)
            self._ages, self._is_first[-1, -1] = np.append(self._ages, 0), True
            self._propagate(rows, noise, _FIRST_SWEEPS)
        return self._posterior(rows)

    def _extend(self, axis: int) -> None:
        blank = np.zeros((len(self._inside), 1) if axis else (1, len(self._points)))
        self._precisions = np.concatenate([self._precisions, blank], axis)
        self._shifts = np.concatenate([self._shifts, blank], axis)
        self._inside = np.concatenate([self._inside, 1 + blank], axis)
        self._is_first = np.concatenate([self._is_first, blank > 0], axis)

    def _keep(self, which: Mask, axis: int) -> None:
        self._precisions = self._precisions.compress(which, axis)
        self._shifts = self._shifts.compress(which, axis)
        self._inside = self._inside.compress(which, axis)
        self._is_first = self._is_first.compress(which, axis)

    def _drop_an_idle_edge(self) -> None:
        """One without which the points foretell each other better."""
        at_bad, at_good = self._inside[:, self._is_bad], self._inside[:, ~self._is_bad]
        passes = (1 - self._bad_luck) * at_bad.prod(axis=0)
        support = np.log((1 - passes) / (1 - passes / at_bad)).sum(axis=1)
        support += _GOOD_WEIGHT * np.log(at_good).sum(axis=1)
        support[self._ages < _GRACE] = np.inf
        if support.min() < 0:
            kept = np.arange(len(support)) != support.argmin()
            self._keep(kept, axis=0)
            self._ages = self._ages[kept]

    def _posterior(self, rows: Matrix) -> Beliefs:
        from scipy.linalg.lapack import dtrtri

        precision = (rows.T * self._precisions[:, None]) @ rows
        diagonal = np.einsum("kii->ki", precision)
        diagonal += 1 + 1e-13 * diagonal
        roots = np.asarray(np.linalg.cholesky(precision), dtype=float)
        for root in roots:
            root[:] = dtrtri(root, lower=1)[0]
        pulls = roots @ (self._shifts @ rows + self._monomials.prior_mean)[:, :, None]
        return Beliefs(self._monomials, (pulls.transpose(0, 2, 1) @ roots)[:, 0], roots)

    def _propagate(self, rows: Matrix, noise: Vector, sweeps: int) -> None:
        from scipy.special import ndtr

        is_owned = self._is_first & (self._ages < _OWNERSHIP)[:, None]
        for _ in range(sweeps):
            beliefs = self._posterior(rows)
            spread = beliefs.roots @ rows.T
            variance = np.einsum("kdm,kdm->km", spread, spread)
            # The cavity: c at each point, as the other points see it.
            share = np.maximum(1 - variance * self._precisions, _LEAST_CAVITY)
            mean = (beliefs.means @ rows.T - variance * self._shifts) / share
            variance /= share
            deviation = np.sqrt(variance + noise)
            z = np.clip(mean / deviation, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)
            self._inside = inside = ndtr(-z)
            # A bad point has the likelihood 1 - unexplained·Φ(-z), and a good one Φ(-z).
            unexplained = np.where(is_owned, 1, (1 - self._bad_luck) * inside.prod(axis=0) / inside)
            weight = np.where(self._is_bad, unexplained / (1 - unexplained * inside), -1 / inside)
            pull = weight * np.exp(-z * z / 2) / (2 * np.pi) ** 0.5
            bend = np.clip(pull * (pull + z), 0, _MOST_BEND) / deviation**2
            share = 1 - bend * variance
            self._precisions += _DAMPING * (bend / share - self._precisions)
            self._shifts += _DAMPING * ((pull / deviation + mean * bend) / share - self._shifts)
