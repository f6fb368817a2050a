"""The ten designs, hand-scaled and stated in their own units: `nomadpy bench statements`."""

import multiprocessing
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import nomadpy
from nomadpy.bench.overhead import report
from nomadpy.bench.problems.designs import DESIGNS
from nomadpy.bench.problems.stated_designs import STATED
from nomadpy.bench.suites import targets
from nomadpy.bench.trial import Trial
from nomadpy.core.arrays import Vector

__all__ = ["MEASUREMENTS", "report"]

FORMS = ("hand-scaled", "stated", "with cheap constraints")
_SEEDS, _TOLERANCES = 3, (1e-3, 1e-5)


def calls_to_solve(name: str, form: str, seed: int) -> list[float]:
    """For each tolerance; infinite if it is not reached."""
    design, (names, quantities) = DESIGNS[name], STATED[name]
    trial, target = Trial(design, seed), targets("sim-rounded")[name]
    goals = [target.best + tolerance * target.scale for tolerance in _TOLERANCES]
    keywords = {"DIMENSION": len(design.x0), "VARIABLE_NAMES": names, "X0": design.x0}
    keywords |= {"LOWER_BOUND": design.lower, "UPPER_BOUND": design.upper, "SEED": seed}
    keywords |= {"MAX_BB_EVAL": trial.budget, "F_TARGET": goals[-1]}

    def simulate(x: Vector) -> dict[str, Vector]:
        outputs = trial(x)
        return {"cost": outputs[0], **{each.name: each.of(outputs[1:]) for each in quantities}}

    if form == "hand-scaled":
        nomadpy.optimize(keywords | {"BB_OUTPUT_TYPE": ["OBJ", *design.constraint_types]}, trial)
    else:
        lines = [(form != "stated" and each.formulas) or [each.constraint] for each in quantities]
        constraints = [line for group in lines for line in group]
        nomadpy.optimize(keywords | {"MINIMIZE": "cost", "CONSTRAINT": constraints}, simulate)
    return [trial.record.evaluations_to_reach(goal) for goal in goals]


def designs(_: Path) -> Iterator[str]:
    tasks = [(name, form, seed) for form in FORMS for name in STATED for seed in range(_SEEDS)]
    with multiprocessing.Pool() as pool:
        found = pool.starmap(calls_to_solve, tasks, 1)
    calls = np.reshape(found, (len(FORMS), len(STATED), _SEEDS, len(_TOLERANCES)))
    for i, name in enumerate(STATED):
        yield f"{name}: " + "; ".join(
            " ".join(f"{n:.0f}" for n in each[i, :, -1]) for each in calls
        )
    has_cheap = [any(each.formulas for each in quantities) for _, quantities in STATED.values()]
    for form, own in zip(FORMS, calls, strict=True):
        solved = " / ".join(f"{share:.0%}" for share in np.isfinite(own).mean(axis=(0, 1)))
        means = [np.exp(np.log(part).mean(axis=(0, 1))) for part in (own, own[has_cheap])]
        every, cheap = (" / ".join(f"{mean:.1f}" for mean in part) for part in means)
        yield f"{form}: solved {solved}; calls {every}, and {cheap} on those with cheap constraints"


MEASUREMENTS = [designs]
