"""Minimize a model of the objective subject to models of the constraints, in the unit ball."""

import warnings
from functools import partial
from typing import Any

import numpy as np

from nomadpy.core.apart import apart
from nomadpy.core.arrays import Mask, Matrix, Vector
from nomadpy.core.known_constraints import KnownConstraints
from nomadpy.models.ball import HalfSpaces, minimize_in_region
from nomadpy.models.quadratic import Quadratics

# Regaining feasibility may use this share of the radius; the rest is left for the objective.
# The firm constraints weigh more in that step. Both by judgement (method.md eq. 8).
_NORMAL_SHARE, _FIRM_WEIGHT = 0.8, 300.0
# By judgement: the miss at which SLSQP's step is dropped; how near a constraint is active, over its
# reach, and a side; the singular values, over the largest, that the multipliers ignore.
_MOST_MISS, _ACTIVE, _TOUCHING, _DEPENDENT = 1e-4, 1e-2, 1e-6, 1e-3
# Gauss-Newton, by judgement: iterations, shares of a step tried, and the least relative decrease.
_MOST_ITERATIONS, _FRACTIONS, _LEAST_DECREASE = 10, (1.0, 0.5, 0.2, 0.05), 1e-4


def excess(values: Vector, equalities: Mask) -> Vector:
    """The signed amount by which each constraint is off."""
    return np.where(equalities, values, np.maximum(values, 0.0))


def minimize_model(
    models: Quadratics, equalities: Mask, sides: HalfSpaces, firm: Mask | None = None
) -> Vector:
    """The first model is the objective. Constraints out of reach are relaxed (Byrd-Omojokun).

    The `firm` ones are not given up to get nearer to the others.
    """
    free_step = minimize_in_region(models.gradients[0], models.hessians[0], sides)
    if not len(equalities) or not excess(models.at(free_step)[1:], equalities).any():
        return free_step
    reach = models.reach()
    matters = (reach[1:] > 0) & (equalities | (models.constants[1:] + reach[1:] > 0))
    if not matters.any():
        return free_step
    models = models.scaled(1 / np.where(reach > 0, reach, 1.0))
    constraints, equalities = models[1:][matters], equalities[matters]
    weighted = constraints if firm is None else constraints.scaled(1 + _FIRM_WEIGHT * firm[matters])
    normal = restore_feasibility(weighted, equalities, sides, _NORMAL_SHARE)
    eased = relaxed(constraints, equalities, normal)
    blocks = [*constraint_blocks(eased, equalities), region_block(sides, 1.0)]
    step = into_region(_minimize_quadratic(models[:1], normal, blocks), sides, 1.0)
    off = np.abs(excess(eased.at(step), equalities)).max()
    return step if off < _MOST_MISS else normal


def follow_known(
    models: Quadratics,
    equalities: Mask,
    sides: HalfSpaces,
    known: KnownConstraints,
    place: tuple[Vector, Matrix],
    start: Vector,
) -> Vector:
    """From a step along the tangents of the known constraints, to one along the curves themselves.

    The step s is the point x + axes @ s, for the `place` (x, axes). No modelled constraint ends up
    more violated than it is at `start`.
    """
    (x, axes), reach = place, models.reach()
    extent = np.linalg.norm(axes, axis=1)

    def slopes(step: Vector) -> Matrix:
        return known.jacobian(x + axes @ step, extent) @ axes

    lengths = np.linalg.norm(slopes(start), axis=1)
    if not (matters := (lengths > 0) & (known.at(x + axes @ start) > -2 * lengths)).any():
        return start

    def block(kind: str, rows: Mask) -> dict[str, Any]:
        return {
            "type": kind,
            "fun": lambda s: np.nan_to_num(-known.at(x + axes @ s)[rows] / lengths[rows], nan=-1.0),
            "jac": lambda s: -slopes(s)[rows] / lengths[rows, None],
        }

    kinds = (("eq", matters & known.equalities), ("ineq", matters & ~known.equalities))
    blocks = [block(kind, rows) for kind, rows in kinds if rows.any()]
    models, is_modelled = models.scaled(1 / np.where(reach > 0, reach, 1.0)), reach[1:] > 0
    objective, equalities = models[:1], equalities[is_modelled]
    eased = relaxed(models[1:][is_modelled], equalities, start)
    every = [*blocks, *constraint_blocks(eased, equalities), region_block(sides, 1.0)]
    step = into_region(_minimize_quadratic(objective, start, every), sides, 1.0)
    misses = [excess(-each["fun"](step), np.array(each["type"] == "eq")) for each in blocks]
    off = np.abs(np.concatenate([*misses, excess(eased.at(step), equalities)])).max()
    return step if off < _MOST_MISS else start


def relaxed(constraints: Quadratics, equalities: Mask, step: Vector) -> Quadratics:
    """Eased until the step meets them."""
    constants = constraints.constants - excess(constraints.at(step), equalities)
    return Quadratics(constants, constraints.gradients, constraints.hessians)


def multipliers(models: Quadratics, equalities: Mask, sides: HalfSpaces, step: Vector) -> Vector:
    """Least-squares Lagrange multipliers of the constraints at a solution of `minimize_model`."""
    found, reach = np.zeros(len(equalities)), models.reach()[1:]
    active = (reach > 0) & (equalities | (models.at(step)[1:] > -_ACTIVE * reach))
    if active.any():
        slopes = models.jacobian(step)
        touching = sides.normals[sides.normals @ step > sides.limits - _TOUCHING]
        columns = np.vstack([slopes[1:][active] / reach[active, None], touching])
        solution = np.linalg.lstsq(columns.T, -slopes[0], rcond=_DEPENDENT)[0]
        found[active] = solution[: active.sum()] / reach[active]
    return np.where(equalities, found, np.maximum(found, 0.0))


def restore_feasibility(
    constraints: Quadratics, equalities: Mask, sides: HalfSpaces, radius: float
) -> Vector:
    """A short step to the least squared violation within `radius`, by Gauss-Newton."""
    step = np.zeros(constraints.gradients.shape[1])
    scaled_sides = HalfSpaces(sides.normals, sides.limits / radius)
    off = excess(constraints.constants, equalities)
    involved = equalities | (off != 0)
    for _ in range(_MOST_ITERATIONS):
        if np.abs(off).max() < 1e-14:
            break
        jacobian = constraints.jacobian(step)[involved]
        at_origin = off[involved] - jacobian @ step
        hessian = jacobian.T @ jacobian
        # The trace of a ridge picks the shortest of the steps that do equally well.
        hessian += 1e-10 * np.trace(hessian) * np.eye(len(step))
        target = radius * minimize_in_region(jacobian.T @ at_origin, radius * hessian, scaled_sides)
        newly = ~involved & (constraints.at(target) > 0)
        involved = involved | newly
        for fraction in _FRACTIONS:
            trial = step + fraction * (target - step)
            trial_off = excess(constraints.at(trial), equalities)
            if trial_off @ trial_off < (1 - _LEAST_DECREASE) * (off @ off):
                step, off = trial, trial_off
                break
        else:
            if not newly.any():
                break
    return step


def constraint_blocks(constraints: Quadratics, equalities: Mask) -> list[dict[str, Any]]:
    if (
        equalities.any()
        and np.linalg.matrix_rank(constraints.gradients[equalities], tol=1e-8) < equalities.sum()
    ):
        # SLSQP stops at once on dependent equalities; as pairs of inequalities they are harmless.
        inequalities = [constraints, constraints[equalities].scaled(-np.ones(equalities.sum()))]
        return [_block("ineq", part, slack=1e-10) for part in inequalities]
    parts = (("eq", constraints[equalities]), ("ineq", constraints[~equalities]))
    return [_block(kind, part) for kind, part in parts if len(part.constants)]


def _block(kind: str, part: Quadratics, slack: float = 0.0) -> dict[str, Any]:
    return {"type": kind, "fun": lambda s: slack - part.at(s), "jac": lambda s: -part.jacobian(s)}


def region_block(sides: HalfSpaces, radius: float) -> dict[str, Any]:
    def room(step: Vector) -> Vector:
        return np.append(sides.limits - sides.normals @ step, 0.5 * (radius**2 - step @ step))

    def jacobian(step: Vector) -> Matrix:
        return -np.vstack([sides.normals, step])

    return {"type": "ineq", "fun": room, "jac": jacobian}


def _minimize_quadratic(
    objective: Quadratics, start: Vector, constraints: list[dict[str, Any]]
) -> Vector:
    def value(step: Vector) -> float:
        return float(objective.at(step)[0] - objective.constants[0])

    def gradient(step: Vector) -> Vector:
        slopes: Vector = objective.jacobian(step)[0]
        return slopes

    return slsqp(value, start, constraints, 1e-8, jac=gradient)


def slsqp(
    loss: Any, start: Vector, constraints: list[dict[str, Any]], tolerance: float, **more: Any
) -> Vector:
    from scipy.optimize import minimize

    options = {"maxiter": 20, "ftol": tolerance}
    solve = partial(minimize, method="SLSQP", constraints=constraints, options=options, **more)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = sum(np.size(each["fun"](start)) for each in constraints)
        found = apart(lambda: solve(loss, start), len(start), rows)
    return found.x if np.isfinite(found.x).all() else start


def into_region(step: Vector, sides: HalfSpaces, radius: float) -> Vector:
    rates = sides.normals @ step
    outside = rates > sides.limits + 1e-8
    fraction = np.min(sides.limits[outside] / rates[outside], initial=1.0)
    return step * min(fraction, radius / max(float(np.linalg.norm(step)), radius))
