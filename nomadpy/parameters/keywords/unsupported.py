"""NOMAD's keywords that we do not act on: ignored with a notice, or refused with a remedy."""

from dataclasses import dataclass

# Tuning knobs of NOMAD's own internals, or of a method that has to be switched on by name.
TUNING = frozenset(
    """
    SEARCH_METHOD_MESH_PROJECTION SPECULATIVE_SEARCH_BASE_FACTOR SPECULATIVE_SEARCH_MAX
    DYNAMIC_SEARCH SUBPROBLEM_MAX_BB_EVAL

    NM_GAMMA NM_DELTA_E NM_DELTA_IC NM_DELTA_OC NM_SEARCH_MAX_TRIAL_PTS_NFACTOR NM_SEARCH_RANK_EPS
    NM_SEARCH_STOP_ON_SUCCESS NM_SIMPLEX_INCLUDE_FACTOR NM_SIMPLEX_INCLUDE_LENGTH
    NM_SEARCH_INCLUDE_FACTOR NM_SEARCH_INIT_Y_BEST_VON NM_SEARCH_INIT_Y_ITER NM_SEARCH_INTENSIVE
    NM_SEARCH_MAX_TRIAL_PTS NM_SEARCH_MIN_SIMPLEX_VOL NM_SEARCH_OPPORTUNISTIC NM_SEARCH_SCALED_DZ
    NM_SEARCH_USE_ONLY_Y NM_SEARCH_USE_SHORT_Y0 NM_SEARCH_GAMMA NM_SEARCH_DELTA_E NM_SEARCH_DELTA_IC
    NM_SEARCH_DELTA_OC

    MODEL_MAX_BLOCK_SIZE MODEL_MAX_EVAL MODEL_EVAL_SORT_CAUTIOUS MODEL_NP1_QUAD_EPSILON
    MODEL_QUAD_MAX_Y_SIZE MODEL_QUAD_MIN_Y_SIZE MODEL_QUAD_RADIUS_FACTOR MODEL_QUAD_USE_WP
    MODEL_SEARCH_MAX_TRIAL_PTS MODEL_SEARCH_OPTIMISTIC MODEL_SEARCH_PROJ_TO_MESH MODEL_RADIUS_FACTOR
    MODEL_SEARCH_OPPORTUNISTIC QUAD_MODEL_BOX_FACTOR QUAD_MODEL_DISPLAY QUAD_MODEL_MAX_BLOCK_SIZE
    QUAD_MODEL_MAX_EVAL QUAD_MODEL_SEARCH_BOUND_REDUCTION_FACTOR QUAD_MODEL_SEARCH_BOX_FACTOR
    QUAD_MODEL_SEARCH_FORCE_EB QUAD_MODEL_SEARCH_SIMPLE_MADS QUAD_MODEL_OPTIMIZATION_MIN_TR_RADIUS
    QUAD_MODEL_SEARCH_DYNAMIC_ENABLE

    QP_ABSOLUTETOL QP_AUGLAG_ETA0 QP_AUGLAG_MAXITERINNER QP_AUGLAG_MAXSUCCESSIVFAIL QP_AUGLAG_MU0
    QP_AUGLAG_MUDECREASE QP_AUGLAG_OMEGA0 QP_AUGLAG_SUCCESSRATIO QP_AUGLAG_TOLDISTDXINNER QP_MAXITER
    QP_RELATIVETOL QP_SEARCH_MODEL_BOX_SIZE_LIMIT QP_SELECTALGO QP_TOLCOND QP_TOLDISTDX QP_TOLMESH
    QP_VERBOSE QP_VERBOSEFULL QP_OPTIMIZATION_MIN_TR_RADIUS QP_SEARCH_DYNAMIC_ENABLE

    SGTELIB_MODEL_DEFINITION SGTELIB_MODEL_DISPLAY SGTELIB_MODEL_DIVERSIFICATION
    SGTELIB_MODEL_FEASIBILITY SGTELIB_MODEL_FORMULATION SGTELIB_MAX_POINTS_FOR_MODEL
    SGTELIB_MIN_POINTS_FOR_MODEL SGTELIB_MODEL_MAX_BLOCK_SIZE SGTELIB_MODEL_MAX_EVAL
    SGTELIB_MODEL_RADIUS_FACTOR SGTELIB_MODEL_SEARCH_CANDIDATES_NB
    SGTELIB_MODEL_SEARCH_EXCLUSION_AREA SGTELIB_MODEL_SEARCH_FILTER SGTELIB_MODEL_SEARCH_TRIALS
    SGTELIB_MODEL_CANDIDATES_NB SGTELIB_MODEL_EVAL_NB SGTELIB_MODEL_EXCLUSION_AREA
    SGTELIB_MODEL_FILTER SGTELIB_MODEL_TRIALS

    COOP_MADS_NB_PROBLEM COOP_MADS_OPTIMIZATION_CACHE_SEARCH
    DMULTIMADS_EXPANSIONINT_LINESEARCH DMULTIMADS_MIDDLEPOINT_SEARCH
    DMULTIMADS_MIDDLEPOINT_SEARCH_CACHE_MAX DMULTIMADS_NM_STRATEGY DMULTIMADS_QMS_PRIOR_COMBINE_OBJ
    DMULTIMADS_QUAD_MODEL_STRATEGY DMULTIMADS_SELECT_INCUMBENT_THRESHOLD RANDOM_ALGO_DUMMY_FACTOR
    MADSPIP_OPTIMIZATION_BRHOBETA_RHO MADSPIP_OPTIMIZATION_SWITCH_FEASIBILITY_THRESHOLD
    VNSMART_MADS_SEARCH_THRESHOLD
    VNS_MADS_SEARCH_MAX_TRIAL_PTS_NFACTOR

    PSD_MADS_ITER_OPPORTUNISTIC
    """.split()
)
TUNING_DIFFERENCE = "the searches here have their own rules, so the points tried differ"

# Keywords that ask for something that users can see, and what happens here instead.
# fmt: off
DIFFERENCES = {
    "EPSILON":
        "values are compared exactly, and points that differ at all are distinct; H_MIN and "
        "EQUALITY_TOLERANCE loosen the constraints, and MIN_MESH_SIZE ends a run sooner",
    "SNAP_TO_BOUNDS":
        "a trial point beyond a bound is always moved onto it, and never dropped",
    "PROBLEM_DIR":
        "relative paths always start at the parameter file's folder",
    "MAX_MESH_INDEX":
        "no mesh index stops the run; use MIN_MESH_SIZE or MIN_FRAME_SIZE",
    "BB_EVAL_FORMAT":
        "the simulator gets every digit of each value; round with GRANULARITY, or format with "
        "BB_INPUT_TEMPLATE",
    "CACHE_SEARCH OPPORTUNISTIC_CACHE_SEARCH FRAME_CENTER_USE_CACHE":
        "stored points are always considered, once, at the start, and the run goes on from the "
        "best of them",
    "INF_STR":
        "infinity is always read and written as inf; a simulator that prints a word of its own "
        "fails that call",
    "UNDEF_STR":
        "an undefined value is always - or nan in parameters, and nan in outputs, where it fails "
        "the call",
    "MULTI_F_BOUNDS":
        "no surface statistic of the front is shown, and the front is not limited to a box",
    "MULTI_FORMULATION MULTI_USE_DELTA_CRIT":
        "the front is found in one run, with no single-objective reformulation, and its gaps do "
        "not stop the run; use MULTI_OVERALL_BB_EVAL",
    "TREND_MATRIX TREND_MATRIX_BASIC_LINE_SEARCH TREND_MATRIX_EVAL_SORT":
        "known trends neither order points nor start a line search; the models learn trends from "
        "the calls",
    "SGTE_CACHE_FILE":
        "that file is neither read nor written, so a new run calls the surrogate again",
    "SURROGATE_MAX_BLOCK_SIZE":
        "the surrogate has no block size of its own, and shares BB_MAX_BLOCK_SIZE",
    "CACHE_SAVE_PERIOD":
        "CACHE_FILE is saved as the run goes, and at its end",
    "CACHE_SIZE_MAX MAX_CACHE_MEMORY":
        "every point is kept, and the cache's size never stops the run",
    "MEGA_SEARCH_POLL GENERATE_ALL_POINTS_BEFORE_EVAL EVAL_QUEUE_CLEAR "
    "MAX_ITERATION_PER_MEGAITERATION TRIAL_POINT_MAX_ADD_UP INTENSIFICATION_TYPE "
    "MAX_EVAL_INTENSIFICATION":
        "trial points are not pooled, topped up or held over on request; workers are kept busy as"
        " ASYNCHRONOUS says",
    "ROBUST_MADS_STANDARD_DEV_FACTOR":
        "no kernel smooths the outputs; with NOISY yes, the noise is measured and sets the radius",
    "RNG_ALT_SEEDING":
        "SEED alone sets the random numbers, which are not NOMAD's",
    "ORTHO_MESH_REFINE_FREQ":
        "the mesh is refined after every failed iteration",
    "INT_POLL_DIR_TYPES":
        "there is no intensification poll; add a DIRECTION_TYPE line for more directions",
    "SIMPLE_LINE_SEARCH QP_SEARCH QUAD_MODEL_SLD_SEARCH QUAD_MODEL_AND_LH_SEARCH "
    "SIMPLE_MADS_WITH_VNS":
        "that search is not run; the searches are SPECULATIVE_SEARCH, QUAD_MODEL_SEARCH, "
        "NM_SEARCH, CMA_SEARCH, LH_SEARCH and VNS_MADS_SEARCH",
    "SET_FILE SET_FILE_NAME SYSTEM_FILE_NAME":
        "that file is not read, so its constraints do not hold; state them as outputs or with "
        "LINEAR_INEQUALITY",
    "USER_CALLS_ENABLED":
        "a parameter file calls no user code but the programs that it names",
    "OBJ_WIDTH POINT_FORMAT SOL_FORMAT DISPLAY_MAX_STEP_LEVEL POINT_DISPLAY_LIMIT OPEN_BRACE "
    "CLOSED_BRACE":
        "the display keeps its layout; put formats in DISPLAY_STATS, as in %.3eSOL",
    "NOMAD_VERSION":
        "the keywords of versions 3 and 4 are all read",
}
# fmt: on
DIFFERENCE_OF = {name: text for names, text in DIFFERENCES.items() for name in names.split()}
IGNORED = TUNING | frozenset(DIFFERENCE_OF)


def ignored_notices(names: list[str]) -> list[str]:
    """One for each way in which the run differs from what these keywords ask."""
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        groups.setdefault(DIFFERENCE_OF.get(name, TUNING_DIFFERENCE), []).append(name)
    return [f"ignoring {', '.join(group)}: {text}" for text, group in groups.items()]


@dataclass(frozen=True)
class Refusal:
    """`harmless` are the values that ask for nothing, and so are accepted."""

    remedy: str
    harmless: tuple[str, ...]


_OFF = ("NO", "N", "0", "FALSE")


def _refuse(names: str, remedy: str, harmless: tuple[str, ...] = _OFF) -> dict[str, Refusal]:
    return dict.fromkeys(names.split(), Refusal(remedy, harmless))


# fmt: off
REFUSED = {
    **_refuse("USE_IBEX",
              "it needs the IBEX library, so state those constraints with CONSTRAINT instead"),
    **_refuse("USER_SEARCH",
              "it needs a C++ callback, so give your own points as X0 lines or in CACHE_FILE"),
}
# fmt: on
