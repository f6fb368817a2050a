"""A model φ(r(s)) of a composite objective: quadratic components in their exact outer function."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.formulas.composite import Outer, Term
from nomadpy.models import outer_functions
from nomadpy.models.outer_functions import KINKED, runs
from nomadpy.models.quadratic import Quadratics

# The least of a quadratic over the steps allowed, and whether a step is as feasible as that one.
Solver = Callable[[Quadratics], Vector]
Comparer = Callable[[Vector, Vector], bool]

# By judgement: the shares of a Newton step tried; the most steps for a smooth and for a kinked φ;
# the gain, over the gain so far, at which they end.
_FRACTIONS = 0.5 ** np.arange(10)
_MOST_STEPS, _MOST_KINKED_STEPS, _LEAST_GAIN = 8, 50, 1e-4
# The smoothing width: at first, over the components' reach; its fall; its last, over the gain.
_FIRST_WIDTH, _NARROWING, _LAST_WIDTH = 0.1, 0.2, 1e-3
_SETTLED = 0.1  # the width falls once a step gains less than this share of it


@dataclass(frozen=True, eq=False)
class CompositeModel:
    """r(s) = base + basis(s) @ mix, and basis(0) = 0.

    With a basis function for each sample point, the cost is linear in the number of components.
    """

    terms: tuple[Term, ...]
    base: Vector
    basis: Quadratics
    mix: Matrix

    def restricted(self, origin: Vector, directions: Matrix) -> "CompositeModel":
        """The model of s ↦ origin + directions @ s."""
        basis = self.basis.shifted(origin).composed(directions)
        base = self.base + basis.constants @ self.mix
        return replace(self, base=base, basis=replace(basis, constants=0 * basis.constants))

    def changes(self, steps: Matrix, width: float = 0.0) -> Vector:
        moves = self.basis.at_each(steps) @ self.mix
        return outer_functions.change(self.terms, self.base, moves, width)

    def compressed(self) -> "CompositeModel":
        """Sums of squares do not mind a rotation, which leaves a component for each function."""
        rows = len(self.mix) + 1
        if all(t.count <= rows or t.outer not in (Outer.SQUARES, Outer.NORM) for t in self.terms):
            return self
        terms, blocks = [], []
        for term, run in runs(self.terms):
            block = np.vstack([self.base[run], self.mix[:, run]])
            if term.count > rows and term.outer in (Outer.SQUARES, Outer.NORM):
                block = _gram_root(block)
            terms.append(replace(term, count=block.shape[1]))
            blocks.append(block)
        whole = np.hstack(blocks)
        return CompositeModel(tuple(terms), whole[0], self.basis, whole[1:])

    def minimize(self, solve: Solver, is_as_feasible: Comparer) -> tuple[Vector, Vector, Matrix]:
        """The step, with the gradient and Hessian there (method.md eq. 17)."""
        step, duals = np.zeros(self.basis.gradients.shape[1]), np.zeros(len(self.base))
        is_kinked = any(term.outer in KINKED for term in self.terms)
        reach = float(np.linalg.norm(self.mix.T @ self.basis.gradients, axis=1).max())
        width = (
            _FIRST_WIDTH * min(reach, np.ptp(np.append(self.base, 0)) or reach) * is_kinked
            or 1e-150
        )
        for _ in range(_MOST_KINKED_STEPS if is_kinked else _MOST_STEPS):
            r = self.base + self.basis.at(step) @ self.mix
            jacobian = self.mix.T @ self.basis.jacobian(step)
            weights, hessian = outer_functions.derivatives(self.terms, r, jacobian, width, duals)
            gradient = weights @ jacobian
            hessian = _convex(hessian, np.tensordot(self.mix @ weights, self.basis.hessians, 1))
            target = solve(
                Quadratics(np.zeros(1), (gradient - hessian @ step)[None], hessian[None])
            )
            trials = np.vstack([step, step + _FRACTIONS[:, None] * (target - step)])
            values = self.changes(trials, width)
            best = int(np.argmin(values)) if is_as_feasible(step, target) else 1
            if is_kinked:
                duals = outer_functions.next_duals(r, jacobian @ (target - step), width, duals)
            step, gain = trials[best], abs(values[0] - values[best])
            if not is_kinked and gain <= _LEAST_GAIN * abs(values[best]):
                break
            if is_kinked and gain < _SETTLED * width:
                exact = abs(float(self.changes(step[None])[0]))
                if width * len(step) < _LAST_WIDTH * exact or width < 1e-12 * reach:
                    break
                width *= _NARROWING
        return step, gradient + hessian @ (step - trials[0]), hessian


def _convex(gauss_newton: Matrix, second_order: Matrix) -> Matrix:
    """Newton's Hessian, or as much of its second-order part as leaves it positive definite."""
    for share in (1.0, 0.5):
        try:
            np.linalg.cholesky(hessian := gauss_newton + share * second_order)
        except np.linalg.LinAlgError:
            continue
        return hessian
    curvatures, axes = np.linalg.eigh(second_order)
    return np.asarray(gauss_newton + (axes * curvatures.clip(0)) @ axes.T)


def _gram_root(rows: Matrix) -> Matrix:
    """A square matrix whose rows have the same inner products."""
    gram = rows @ rows.T
    norms = np.sqrt(gram.diagonal())
    units = np.where(norms > 0, norms, 1.0)
    values, axes = np.linalg.eigh(gram / units / units[:, None])
    return np.asarray(units[:, None] * axes * np.sqrt(values.clip(0)))
