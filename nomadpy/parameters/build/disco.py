"""DiscoMADS: its keywords, the outputs that it watches, and what does not go with it."""

from nomadpy.core.disco import Disco
from nomadpy.core.problem import Problem
from nomadpy.parameters.build.results import output_sources
from nomadpy.parameters.keywords.table import KEYWORDS
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.text.spelling import suggestion

SWITCH = "DISCO_MADS_OPTIMIZATION"
_WATCH, _POLL_RADIUS = "DISCO_MADS_WATCH", "DISCO_MADS_REVEALING_POLL_RADIUS"
_OF_CLIFFS = ("DISCO_MADS_DETECTION_RADIUS", "DISCO_MADS_LIMIT_RATE", _WATCH)
_POLL_MARGIN = 1.01  # NOMAD's advice, and the ratio of its defaults


def build_disco(params: KeywordValues, problem: Problem) -> Disco | None:
    marked: tuple[int, ...] = params["BB_OUTPUT_TYPE"].watched
    if not params[SWITCH]:
        given = [name for name in KEYWORDS if name.startswith("DISCO_MADS_") and name != SWITCH]
        if not params.is_written(SWITCH) or SWITCH in params:
            _ignore(params, given, marked, f"without {SWITCH} yes, no distance is kept")
        return None
    _check_company(params, problem)
    hid_const = params["DISCO_MADS_HID_CONST"]
    if hid_const:
        _ignore(params, _OF_CLIFFS, marked, "DISCO_MADS_HID_CONST avoids failures, and not cliffs")
    places, names = ((), ()) if hid_const else _watched(params, problem, marked)
    detection = 0.0 if hid_const else params["DISCO_MADS_DETECTION_RADIUS"]
    exclusion, poll_radius = params["DISCO_MADS_EXCLUSION_RADIUS"], params[_POLL_RADIUS]
    if poll_radius <= detection + exclusion:
        poll_radius = _POLL_MARGIN * (detection + exclusion)
        if _POLL_RADIUS in params and not params.broken:
            fault = "must exceed the detection and exclusion radii together"
            params.refuse(f"{_POLL_RADIUS} {fault}; try {poll_radius:.4g}", _POLL_RADIUS)
    if not (count := params["DISCO_MADS_REVEALING_POLL_NB_POINTS"]):
        text = "with no revealing poll, only the cliffs that the descent runs into are found"
        params.notify(text, "DISCO_MADS_REVEALING_POLL_NB_POINTS")
    if not (detection or hid_const):
        text = "a DISCO_MADS_DETECTION_RADIUS of 0 finds no cliff; raise it"
        params.refuse(text, "DISCO_MADS_DETECTION_RADIUS")
    elif not hid_const and problem.space.granularity.min(initial=detection) >= detection:
        text = "no two points of the grid are closer than DISCO_MADS_DETECTION_RADIUS; raise it"
        params.refuse(text, "DISCO_MADS_DETECTION_RADIUS", SWITCH)
    return Disco(
        watched_places=places,
        watched_names=names,
        detection_radius=detection,
        limit_rate=params["DISCO_MADS_LIMIT_RATE"],
        exclusion_radius=exclusion,
        hid_const=hid_const,
        hid_const_output_value=params["DISCO_MADS_HID_CONST_OUTPUT_VALUE"],
        revealing_poll_radius=poll_radius,
        revealing_poll_nb_points=count,
    )


def _ignore(
    params: KeywordValues, names: list[str] | tuple[str, ...], marked: tuple[int, ...], why: str
) -> None:
    given = [name for name in names if name in params]
    if listed := given + ["the -R in BB_OUTPUT_TYPE"] * bool(marked):
        params.notify(f"ignoring {', '.join(listed)}: {why}", *given, "BB_OUTPUT_TYPE")


def _watched(
    params: KeywordValues, problem: Problem, marked: tuple[int, ...]
) -> tuple[tuple[int, ...], tuple[str, ...]]:
    names, statement = tuple(params[_WATCH] or ()), problem.statement
    declared = [*statement.printed_names, *(name for name, _ in statement.sources)]
    for name in names:
        # A function or a `tell` may name its outputs itself.
        is_closed = declared or params.is_written("BB_EXE") or name in problem.names
        if is_closed and name not in declared and not params.broken:
            remedy = suggestion(name, declared, "outputs") if declared else "add OUTPUT_NAMES"
            params.refuse(f"{_WATCH}: {name} is no output; {remedy}", _WATCH)
    if not (marked or names or params.broken):
        params.refuse(
            f"{SWITCH} has no output to watch; mark one in BB_OUTPUT_TYPE, as in OBJ-R, or name "
            f"one with {_WATCH}, or add DISCO_MADS_HID_CONST yes to keep away from failures",
            SWITCH,
        )
    if marked and not problem.printed:  # the types are those of the OUTPUT lines
        sources = output_sources(params)
        return (), (*names, *(sources[i][0] for i in marked))
    return marked, names


def _check_company(params: KeywordValues, problem: Problem) -> None:
    kinds = problem.kinds.of(problem.free)
    faults = {
        "takes one objective; make the others constraints": problem.is_multiobjective,
        "cannot tell noise from a cliff; remove it, or NOISY": problem.is_noisy,
        "measures distances, which unordered choices lack; fix them, and make a run for each": (
            kinds.categorical.any()
        ),
        "measures distances along straight lines; give periodic variables plain bounds": (
            kinds.periodic.any()
        ),
        "does not use SURROGATE_EXE; remove one of the two": (
            "SURROGATE_EXE" in params and not params["EVAL_SURROGATE_OPTIMIZATION"]
        ),
        "needs a search, which LH_EVAL does not make; use LH_SEARCH": params["LH_EVAL"],
    }
    for fault in (text for text, is_so in faults.items() if is_so):
        params.refuse(f"{SWITCH} {fault}", SWITCH)
