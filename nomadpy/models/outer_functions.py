"""The known convex function of a composite objective, with its kinks smoothed over a width μ."""

from collections.abc import Iterator

import numpy as np

from nomadpy.core.arrays import Matrix, Vector
from nomadpy.formulas.composite import Outer, Term

KINKED = (Outer.ABSOLUTE, Outer.MAX, Outer.NORM)
_MOST_DUAL = 0.999  # of the way to ±1, so that a residual keeps some curvature


def runs(terms: tuple[Term, ...]) -> Iterator[tuple[Term, slice]]:
    start = 0
    for term in terms:
        yield term, slice(start, start + term.count)
        start += term.count


def change(terms: tuple[Term, ...], base: Vector, moves: Matrix, width: float) -> Vector:
    """φ(base + move) - φ(base), for each row of moves."""
    total = np.zeros(len(moves))
    for term, run in runs(terms):
        r, d = base[run], moves[:, run]
        if term.outer is Outer.SUM:
            total += d.sum(axis=1)
        elif term.outer is Outer.SQUARES:
            total += np.einsum("km,km->k", d, d + 2 * r)
        else:
            total += _value(term, r + d, width) - _value(term, r[None], width)
    return total


def _value(term: Term, r: Matrix, width: float) -> Vector:
    if term.outer is Outer.ABSOLUTE:
        return np.sqrt(r * r + width**2).sum(axis=1)
    if term.outer is Outer.NORM:
        return np.sqrt((r * r).sum(axis=1) + width**2)
    if term.outer is Outer.HUBER:
        inside = np.minimum(np.abs(r), term.threshold)
        return np.asarray((inside * (2 * np.abs(r) - inside)).sum(axis=1))
    top = r.max(axis=1)
    spread = width * np.log(np.exp((r - top[:, None]) / width).sum(axis=1)) if width else 0.0
    return np.asarray(top + spread)


def derivatives(
    terms: tuple[Term, ...], r: Vector, jacobian: Matrix, width: float, duals: Vector
) -> tuple[Vector, Matrix]:
    """∂φ/∂r, and the Gauss-Newton Hessian Jᵀ φ'' J.

    For ABSOLUTE, Newton's method is the primal-dual one of Chan, Golub and Mulet (1999): `duals`
    estimate the signs, and at zero it is iteratively reweighted least squares.
    """
    weights, hessian = np.ones(len(r)), np.zeros((jacobian.shape[1],) * 2)
    for term, run in runs(terms):
        own, rows = r[run], jacobian[run]
        if term.outer is Outer.SQUARES:
            weights[run], curvature = 2 * own, np.full(len(own), 2.0)
        elif term.outer is Outer.HUBER:
            weights[run] = 2 * own.clip(-term.threshold, term.threshold)
            is_inside = np.abs(own) <= term.threshold
            curvature = 2.0 * is_inside if 2 * is_inside.sum() > len(own) else _secants(own, term)
        elif term.outer is Outer.ABSOLUTE:
            sizes = np.sqrt(own * own + width**2)
            weights[run] = own / sizes
            curvature = (1 - duals[run] * weights[run]) / sizes
        elif term.outer is Outer.NORM:
            size = np.sqrt(own @ own + width**2)
            weights[run], curvature = own / size, np.full(len(own), 1 / size)
        elif term.outer is Outer.MAX:
            shares = np.exp((own - own.max()) / width)
            weights[run] = shares / shares.sum()
            rows, curvature = rows - weights[run] @ rows, weights[run] / width
        else:
            continue
        hessian += (rows.T * curvature) @ rows
    return weights, hessian


def next_duals(r: Vector, move: Vector, width: float, duals: Vector) -> Vector:
    """After Newton's step has moved the components by so much."""
    sizes = np.sqrt(r * r + width**2)
    signs = r / sizes
    return np.clip(signs + (1 - duals * signs) * move / sizes, -_MOST_DUAL, _MOST_DUAL)


def _secants(r: Vector, term: Term) -> Vector:
    """With few residuals inside the threshold, Newton's curvature says too little."""
    return np.asarray(2 * term.threshold / np.maximum(np.abs(r), term.threshold))
