"""What the user should know of a run that has ended, beyond its best point."""

import numpy as np

from nomadpy.core.machine import usable_cores
from nomadpy.core.problem import Problem
from nomadpy.core.progress import Progress
from nomadpy.core.settings import Settings
from nomadpy.output.noise_signs import noise_remarks
from nomadpy.output.readable import output_name

_NEARLY_MET = 1e-6  # of an equality's largest value
_SUGGESTED_TOLERANCE = 1e-8  # likewise
# Shares of the whole decrease in f: a gain that is worth a remark, and one that is a tie.
_NOTABLE_GAIN, _TIE = 1e-3, 1e-4
_MARGIN = 10  # a suggested tolerance is at least this many times what was missed
_TINY = 1e-300  # a guard against the logarithm of zero
_MOST_NAMES = 10

_POLL = """DIRECTION_TYPE VARIABLE_GROUP ANISOTROPIC_MESH ANISOTROPY_FACTOR MESH_TYPE
    MESH_UPDATE_BASIS POLL_UPDATE_BASIS MESH_COARSENING_EXPONENT MESH_REFINING_EXPONENT""".split()
_ORDER = """EVAL_OPPORTUNISTIC OPPORTUNISTIC_MIN_NB_SUCCESS OPPORTUNISTIC_MIN_EVAL
    OPPORTUNISTIC_MIN_F_IMPRVMT OPPORTUNISTIC_LUCKY_EVAL EVAL_QUEUE_SORT RANDOM_EVAL_SORT""".split()
_VNS = """VNS_MADS_SEARCH VNS_MADS_OPTIMIZATION VNS_MADS_SEARCH_TRIGGER VNS_MESH_SIZE
    VNS_DESCENT_STOP VNS_MADS_SEARCH_WITH_SURROGATE""".split()
_POLLING_METHODS = ("MADS", "CS", "GPS", "GSS")


def closing_remarks(problem: Problem, settings: Settings, progress: Progress) -> list[str]:
    remarks = noise_remarks(problem, progress) + _idle_variables(progress)
    remarks += [] if problem.is_noisy else _tolerances(problem, progress)
    return remarks + _idle_settings(problem, settings, progress) + _crowding(settings)


def _crowding(settings: Settings) -> list[str]:
    """No warning at the start, since such calls may only be waiting for another machine."""
    workers, cores = settings.workers.nb_threads_parallel_eval or 1, usable_cores()
    if workers <= cores or settings.workers.cluster or not settings.simulator.bb_exe:
        return []
    return [f"{workers} workers exceed the {cores} cores of this machine, so calls may be slower"]


def _idle_variables(progress: Progress) -> list[str]:
    if not (names := progress.diagnostics.without_effect):
        return []
    more = len(names) - _MOST_NAMES
    listed = ", ".join(names[:_MOST_NAMES]) + f" and {more} more" * (more > 0)
    return [
        f"{listed} had no effect on any output, over steps of every size; "
        "check that the simulator reads its input and prints enough digits"
    ]


def _tolerances(problem: Problem, progress: Progress) -> list[str]:
    """EQUALITY_TOLERANCE is absolute, so an output's unit can make it too tight or too loose."""
    problem = progress.diagnostics.applied_to(problem)
    answered = [each for each in progress.history if np.isfinite(each.constraints).all()]
    best, is_equality, tolerance = progress.best, problem.equalities, problem.equality_tolerance
    if not is_equality.any() or len(answered) <= problem.space.dimension + 1 or best is None:
        return []
    values = np.array([each.constraints for each in answered])
    sizes = np.abs(values).max(axis=0)
    if (is_loose := is_equality & (sizes > 0) & (sizes <= tolerance)).any():
        i = int(np.argmax(is_loose))
        suggested = _SUGGESTED_TOLERANCE * sizes[i]
        return [
            f"{_name(problem, i)} was within EQUALITY_TOLERANCE at every call, so it ruled "
            f"nothing out; it is at most {sizes[i]:.1e}, so try a tolerance of {suggested:.0e}"
        ]
    misses = problem.violations(values)
    is_near = (misses <= np.where(is_equality, _NEARLY_MET * sizes, 0.0)).all(axis=1)
    f = np.where(is_near, [each.f for each in answered], np.inf)
    spread = abs(answered[0].f - f.min())
    if not is_near.any() or (best.feasible and not best.f - f.min() > _NOTABLE_GAIN * spread):
        return []
    good = np.flatnonzero(f <= f.min() + _TIE * spread)
    miss = misses[good[np.argmin((misses[good] / np.where(sizes > 0, sizes, 1)).max(axis=1))]]
    rounded_up = 10 ** np.ceil(np.log10(_MARGIN * (miss + tolerance) + _TINY))
    enough = np.where(miss > 0, rounded_up, tolerance)
    # A stated equality has one tolerance for all its elements.
    own = len(enough) - sum(count for count, _ in problem.statement.units)
    counts = [*[1] * own, *(count for count, _ in problem.statement.units)]
    firsts = np.cumsum([0, *counts[:-1]])
    each_own = np.maximum.reduceat(enough, firsts)[is_equality[firsts]]
    offered = [enough.max()] if progress.diagnostics.opposed else each_own
    i = int(np.argmax(miss))
    return [
        f"{_name(problem, i)} came within {miss[i] + tolerance[i]:.1e} of zero, from "
        f"{sizes[i]:.1e}, but its tolerance is {tolerance[i]:g}; if that is near enough, set "
        f"EQUALITY_TOLERANCE {' '.join(f'{value:g}' for value in offered)} and use --resume"
    ]


def _name(problem: Problem, constraint: int) -> str:
    index = problem.constraint_indices[constraint]
    if index >= len(problem.printed):
        return f"the relative gap in {output_name(problem, index)}"
    return output_name(problem, index) if problem.statement.printed_names else f"output {index + 1}"


def _idle_settings(problem: Problem, settings: Settings, progress: Progress) -> list[str]:
    method, origins = settings.method, {each.origin for each in progress.history}
    origins |= {"surrogate"} if progress.surrogate_calls else set()
    orders = {"poll", "stencil", "categorical poll"} | origins & {"surrogate"}
    steps = (  # what the keywords act on, the origins of its calls, and whether it is switched on
        ("poll", _POLL, {"poll", "VNS"}, True),
        ("poll", _ORDER, orders, True),
        ("secondary poll", ["DIRECTION_TYPE_SECONDARY_POLL", "RHO"], {"secondary poll"}, True),
        ("VNS search", _VNS, {"VNS"}, method.vns_mads_search),
        ("Nelder-Mead search", ["NM_SEARCH"], {"Nelder-Mead"}, method.nm_search),
        ("CMA search", ["CMA_SEARCH"], {"covariance adaptation"}, method.cma_search),
    )
    idle: dict[str, list[str]] = {}
    for step, keywords, own_origins, is_on in steps:
        given = [name for name in keywords if name in settings.given]
        if given and is_on and progress.history and origins.isdisjoint(own_origins):
            idle.setdefault(step, []).extend(given)
    return [
        f"{', '.join(names)} never came into play: {_why_no(step, problem, settings)}"
        for step, names in idle.items()
    ]


def _why_no(step: str, problem: Problem, settings: Settings) -> str:
    method = settings.method
    if problem.is_noisy:
        return f"the method of NOISY yes has no {step}"
    if method.algorithm not in _POLLING_METHODS:
        return f"ALGORITHM {method.algorithm} has no {step}; use MADS"
    if step == "secondary poll":
        return "no poll failed while there was both a feasible and a better infeasible point"
    searches = {"QUAD_MODEL_SEARCH no": method.quad_model_search, "NM_SEARCH no": method.nm_search}
    off = " and ".join(line for line, is_on in searches.items() if is_on)
    sooner = f", or set {off} to reach it sooner" if off and step in ("poll", "VNS search") else ""
    return f"the run ended before its first {step}; allow more calls{sooner}"
