"""When a model with kinks stands in for the quadratic: while it predicts f better."""

import sys

import numpy as np

from nomadpy.algorithms.trust_region import constants as c
from nomadpy.algorithms.trust_region.region import TrustRegion
from nomadpy.core.arrays import Matrix, Vector
from nomadpy.formulas.composite import Outer, Term
from nomadpy.models.composite import CompositeModel
from nomadpy.models.kinks import KinkFitter
from nomadpy.models.metric import reshaping
from nomadpy.models.quadratic import Quadratics


class Kinks:
    def __init__(self, region: TrustRegion, frame: Vector, rng: np.random.Generator) -> None:
        self._region, self._frame, self._n = region, frame, len(frame)
        self._fitter = KinkFitter(min(self._n, c.MOST_KINKS), rng)
        self._pieces: Quadratics | None = None
        self._place = (region.center.x, region.axes)  # the pieces' centre and axes
        self._setbacks = 0.0  # the recent share of steps on which f rose against the prediction
        self._score = c.FIRST_SCORE  # the recent log10 of its error over the quadratic's
        self._wakes_at = c.KINKS_AFTER * (self._n + 1)  # in points
        self._rest_length = c.KINK_REST * (self._n + 1)
        self._unused = 0  # steps in a row
        self.are_used = False

    def model(self) -> CompositeModel | None:
        """Refit, if steps go wrong as they do at kinks. None unless the fit deserves trust."""
        region, self.are_used = self._region, False
        is_due = len(region.history) > self._wakes_at and self._setbacks > c.KINK_SETBACKS
        if not (self._pieces or is_due) or self._n > c.MOST_KINKED or not region.moving.all():
            self._pieces = None
            return None
        self._pieces = pieces = self._fit()
        self.are_used = pieces is not None and self._score < c.TRUSTED_SCORE
        if pieces is None or not self.are_used:
            return None
        count = len(pieces.constants)
        terms = (Term(Outer.SUM, 1), Term(Outer.ABSOLUTE, count - 1))
        basis = Quadratics(np.zeros(count), pieces.gradients, pieces.hessians)
        return CompositeModel(terms, pieces.constants, basis, np.eye(count))

    def judge(self, step: Vector, change: float) -> None:
        """Compare both models with the change in f over a step from where they were fitted."""
        quadratic = float(self._region.models.at(step)[0])
        self._setbacks += c.SETBACK_RATE * ((quadratic < 0 <= change) - self._setbacks)
        if self._pieces is None:
            return
        ends = self._pieces.at_each(np.array([0 * step, step]))
        kinked = np.diff(ends[:, 0] + np.abs(ends[:, 1:]).sum(axis=1))[0]
        ours, theirs = np.log10(np.abs([kinked - change, quadratic - change]) + 1e-300)
        self._score += c.SCORE_RATE * (float(np.clip(ours - theirs, -1, 1)) - self._score)
        self._unused = 0 if self.are_used else self._unused + 1
        if self.are_known:
            self._rest_length = c.KINK_REST * (self._n + 1)
        if self._score > c.HOPELESS_SCORE or self._unused > c.KINK_PATIENCE * (self._n + 1):
            self._rest()

    @property
    def are_suspected(self) -> bool:
        return self._pieces is not None or self._setbacks > c.KINK_SETBACKS

    @property
    def are_known(self) -> bool:
        return self.are_used and self._score < c.KNOWN_SCORE

    def rounding(self) -> Matrix:
        """A change of axes: the kinks that a model knows need no narrow region."""
        basis = self._basis()
        return reshaping(basis.T @ basis, 0.0)

    def _basis(self) -> Matrix:
        scale = np.clip(np.abs(self._region.center.x), *np.outer(c.KINK_SCALES, self._frame))
        return np.asarray(self._region.axes / scale[:, None])

    def forgo(self) -> None:
        self._wakes_at = sys.maxsize

    def _rest(self) -> None:
        self._pieces, self._score, self._unused = None, c.FIRST_SCORE, 0
        self._wakes_at = len(self._region.history) + self._rest_length
        self._rest_length *= c.KINK_BACKOFF

    def _fit(self) -> Quadratics | None:
        region, (x, axes) = self._region, self._place
        recent = region.history[-min(c.KINK_MEMORY * (self._n + 1), c.MOST_KINK_POINTS) :]
        points = np.array([each.x for each, usable in recent if usable])
        changes = np.array([each.f for each, usable in recent if usable]) - region.center.f
        if 2 * np.count_nonzero(changes) <= len(recent):  # a plateau, or mostly failures
            self._rest()
            return None
        self._place = (region.center.x, region.axes)
        unit = np.median(np.abs(changes))
        try:
            old_steps = np.asarray(np.linalg.solve(axes, (points - x).T).T, dtype=float)
            guess = self._pieces[1:].at_each(old_steps) / unit if self._pieces else None
            pieces = self._fitter.fit(region.steps_to(points), changes / unit, self._basis(), guess)
        except np.linalg.LinAlgError:
            pieces = None
        if pieces is None or not np.isfinite(pieces.reach()).all():
            self._rest()
            return None
        return pieces.scaled(np.full(len(pieces.constants), unit))
