"""DFTR (Peyrega 5.2.2, algorithm 1), and DFTRL (6.3.2, algorithm 2).

DFTRL judges steps by an augmented Lagrangian.
"""

import numpy as np

from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.classic.interpolation import ETA_0, Proposal, next_radius, propose
from nomadpy.algorithms.classic.loop import iterate
from nomadpy.core.arrays import Mask, Vector
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step, Stop

# The penalties tried are 1 and its multiples by this factor, so many in all. By judgement.
_PENALTY_GROWTH, _MOST_PENALTIES = 10.0, 9


def dftr(state: State) -> Step[Stop]:
    """With no constraints, the augmented Lagrangian is the objective and DFTRL is DFTR."""
    center, radius = state.best, 1.0

    def iteration() -> Step[float]:
        nonlocal center, radius
        proposal = yield from propose(state.evaluator, center, radius, degree=2)
        if proposal is None:
            radius = next_radius(radius, -1.0)
            return radius
        ratio = _ratio(center, proposal, state.problem.equalities)
        # Step 4's test of the radius against the gradient: a short step means a small gradient.
        radius = next_radius(radius, -1.0 if proposal.is_short else ratio)
        center = proposal.found if ratio > ETA_0 else center
        return radius

    return (yield from iterate(state, iteration))


def _ratio(center: Evaluation, proposal: Proposal, equalities: Mask) -> float:
    """True over predicted decrease, with the least penalty at which the step is a descent."""
    reach = proposal.models.reach()
    units = np.where(reach > 0, reach, 1.0)
    weights = proposal.multipliers * units[1:] / units[0]
    before, predicted = proposal.models.constants, proposal.models.at(proposal.step)
    actual = np.append(proposal.found.f, proposal.found.constraints)

    def lagrangian(values: Vector, penalty: float) -> float:
        shifted = values[1:] / units[1:] + weights / penalty
        shifted = np.where(equalities, shifted, np.maximum(shifted, 0.0))
        return float((values[0] - center.f) / units[0] + penalty / 2 * shifted @ shifted)

    for penalty in _PENALTY_GROWTH ** np.arange(_MOST_PENALTIES if len(equalities) else 1):
        if (promised := lagrangian(before, penalty) - lagrangian(predicted, penalty)) > 0:
            penalty *= _PENALTY_GROWTH  # with room to spare
            promised = lagrangian(before, penalty) - lagrangian(predicted, penalty)
            gained = lagrangian(before, penalty) - lagrangian(actual, penalty)
            return gained / promised if promised > 0 else -1.0
    return -1.0
