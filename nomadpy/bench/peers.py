"""Other optimizers, on their defaults but with tolerances tight enough not to quit early."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from nomadpy.bench.instance import Instance
from nomadpy.bench.trial import BudgetSpent, Trial
from nomadpy.core.arrays import Vector


@dataclass(frozen=True)
class Peer:
    solve: Callable[[Trial], None]
    package: str
    handles_constraints: bool = True
    handles_integers: bool = False
    random: bool = False
    suites: tuple[str, ...] = ()  # the only ones that it is set up for

    def enters(self, suite: str) -> bool:
        return suite in self.suites if self.suites else suite != "noise"

    def handles(self, instance: Instance) -> bool:
        return (self.handles_constraints or not instance.constraint_types) and (
            self.handles_integers or not instance.integers
        )


def run_nomad(
    function: Callable[[Vector], Vector],
    x0: Vector,
    bounds: tuple[Vector, Vector],
    integers: Collection[int],
    lines: list[str],
) -> None:
    import PyNomad

    def blackbox(point: Any) -> int:
        try:
            outputs = function(np.array([point.get_coord(i) for i in range(point.size())]))
        except BudgetSpent:
            return 0
        if np.isnan(outputs).any():
            return 0
        point.setBBO(" ".join(map(repr, outputs.tolist())).encode())
        return 1

    lower, upper = (
        " ".join(repr(value) if np.isfinite(value) else "-" for value in side.tolist())
        for side in bounds
    )
    kinds = " ".join("RI"[i in integers] for i in range(len(x0)))
    space = [f"BB_INPUT_TYPE ( {kinds} )", f"LOWER_BOUND ( {lower} )", f"UPPER_BOUND ( {upper} )"]
    PyNomad.optimize(blackbox, x0.tolist(), [], [], [*lines, *space, "DISPLAY_DEGREE 0"])


def _nomad(trial: Trial) -> None:
    instance = trial.instance
    lines = [
        f"DIMENSION {len(instance.x0)}",
        f"BB_OUTPUT_TYPE OBJ {' '.join(instance.constraint_types)}",
        f"MAX_BB_EVAL {trial.budget}",
        f"SEED {trial.seed}",
    ]
    run_nomad(trial, instance.x0, (instance.lower, instance.upper), instance.integers, lines)


def _shared(trial: Trial) -> Callable[[Vector], Vector]:
    """One evaluation serves the objective and the constraints at the same point."""
    remembered = lru_cache(maxsize=None)(lambda key: trial(np.frombuffer(key)))
    return lambda x: remembered(np.asarray(x, dtype=float).tobytes())


def _scipy(method: str, **options: object) -> Callable[[Trial], None]:
    def solve(trial: Trial) -> None:
        from scipy.optimize import Bounds, NonlinearConstraint, minimize

        instance, outputs = trial.instance, _shared(trial)
        floor = np.where(instance.equalities, 0, -np.inf)
        constraints = (
            [NonlinearConstraint(lambda x: outputs(x)[1:], floor, 0)] if len(floor) else []
        )
        minimize(
            lambda x: outputs(x)[0],
            instance.x0,
            method=method,
            bounds=Bounds(instance.lower, instance.upper),
            constraints=constraints,
            options={"maxfev": trial.budget, "maxiter": 100 * trial.budget, **options},
        )

    return solve


def _nlopt(method: str) -> Callable[[Trial], None]:
    def solve(trial: Trial) -> None:
        import nlopt

        instance, outputs = trial.instance, _shared(trial)
        solver = nlopt.opt(getattr(nlopt, method), len(instance.x0))
        solver.set_min_objective(lambda x, _: float(outputs(x)[0]))
        for i, equality in enumerate(instance.equalities, start=1):
            add = solver.add_equality_constraint if equality else solver.add_inequality_constraint
            add(lambda x, _, i=i: float(outputs(x)[i]))
        solver.set_lower_bounds(instance.lower)
        solver.set_upper_bounds(instance.upper)
        solver.set_maxeval(trial.budget)
        solver.set_xtol_rel(1e-14)
        try:
            solver.optimize(instance.x0)
        except (nlopt.RoundoffLimited, nlopt.runtime_error):
            return  # it gave up, which the record shows

    return solve


def _cma(trial: Trial) -> None:
    import cma

    instance = trial.instance
    span = instance.upper - instance.lower
    scale = np.where(np.isfinite(span), span / 4, 0.3 * np.maximum(np.abs(instance.x0), 1))
    options = {"seed": trial.seed + 1, "verbose": -9, "CMA_stds": scale, "tolfun": 0, "tolx": 0}
    options |= {"bounds": [instance.lower, instance.upper], "maxfevals": trial.budget}
    cma.fmin2(lambda x: float(np.nan_to_num(trial(x)[0], nan=1e300)), instance.x0, 1.0, options)


PEERS = {
    "nomad": Peer(_nomad, "PyNomadBBO", handles_integers=True, random=True),
    "cobyqa": Peer(_scipy("COBYQA", final_tr_radius=1e-12), "scipy"),
    "cobyla": Peer(_nlopt("LN_COBYLA"), "nlopt"),
    "bobyqa": Peer(_nlopt("LN_BOBYQA"), "nlopt", handles_constraints=False),
    "nelder-mead": Peer(
        _scipy("Nelder-Mead", adaptive=True, xatol=0, fatol=0), "scipy", handles_constraints=False
    ),
    "cma": Peer(_cma, "cma", handles_constraints=False, random=True),
}
