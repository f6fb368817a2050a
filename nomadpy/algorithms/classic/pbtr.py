"""PBTR (Peyrega fig. 5.3): a trust region around each incumbent of the progressive barrier."""

from nomadpy.algorithms.base.state import State
from nomadpy.algorithms.classic.interpolation import Proposal, next_radius, propose
from nomadpy.algorithms.classic.loop import iterate
from nomadpy.core.barrier import Success
from nomadpy.core.evaluation import Evaluation
from nomadpy.core.protocol import Step, Stop

# Of the models at the primary and at the secondary centre.
_DEGREES = {"QUAD_QUAD": (2, 2), "QUAD_LIN": (2, 1), "LIN_LIN": (1, 1)}
_MOST_DOUBLINGS = 10  # of the step, in a line search; by judgement


def pbtr(state: State) -> Step[Stop]:
    state.barrier.is_revised = state.method.pbtr_barrier_update == "REVISED"
    radii = {True: 1.0, False: 1.0}  # by whether the incumbent is feasible

    def iteration() -> Step[float]:
        centers, degrees = state.centers, _DEGREES[state.method.pbtr_sample_sets]
        for center, degree in zip(centers, degrees, strict=False):
            radius, known = radii[center.feasible], len(state.evaluator.cache)
            is_primary = center is centers[0]
            proposal = yield from propose(state.evaluator, center, radius, degree, is_primary)
            # A known point that the barrier has turned down would be proposed for ever.
            ratio = _ratio(state, center, proposal) if len(state.evaluator.cache) > known else -1.0
            radii[center.feasible] = next_radius(radius, ratio)
            has_succeeded = state.iteration.success is Success.FULL
            if has_succeeded and proposal and proposal.found is state.iteration.last_winner:
                yield from _line_search(state, center, proposal.found)
        # An incumbent of the other kind starts with the radius of the one that found it.
        if len(centers) == 1:
            radii[not centers[0].feasible] = radii[centers[0].feasible]
        return radii[centers[0].feasible]

    return (yield from iterate(state, iteration))


def _ratio(state: State, center: Evaluation, proposal: Proposal | None) -> float:
    """The smaller of the ratios for f and, at an infeasible point, for h (eq. 5.4 to 5.7)."""
    if proposal is None:
        return -1.0
    found, problem, gain = proposal.found, state.problem, proposal.objective_gain
    ratios = [(center.f - found.f) / gain if gain else 1.0]
    if found.feasible and center.feasible and gain <= 0:
        return -1.0
    if not found.feasible:
        predicted = problem.violations(proposal.models.at(proposal.step)[1:])
        before, after = (each.h + each.hard_violation for each in (center, found))
        promised = before - problem.infeasibility(predicted)
        ratios.append((before - after) / promised if promised > 0 else -1.0)
    return -1.0 if proposal.is_short else min(ratios)


def _line_search(state: State, center: Evaluation, found: Evaluation) -> Step[None]:
    """Go on in a dominating direction for as long as that pays (5.2.4)."""
    step = found.x - center.x
    for doublings in range(1, _MOST_DOUBLINGS if state.method.speculative_search else 0):
        x = center.x + 2**doublings * step
        further = yield from state.evaluator.evaluate_one(x, "speculative search", center.x)
        if further is None or state.iteration.last_winner is not further:
            return
