"""The keywords of the stopping criteria."""

from nomadpy.parameters.keywords.keyword import Keyword, many, once
from nomadpy.parameters.syntax import forms
from nomadpy.parameters.syntax.forms import BOOLEAN, LIMIT, SECONDS
from nomadpy.parameters.syntax.vector_forms import SIZES

# fmt: off
SECTIONS: dict[str, tuple[Keyword, ...]] = {
    "Stopping": (
        once("MAX_BB_EVAL", LIMIT, "INF", "Budget of counted blackbox calls."),
        once("MAX_EVAL", LIMIT, "INF", "Limit on calls plus cache hits."),
        once("MAX_SIM_BB_EVAL", LIMIT, "INF", "Limit on calls plus points reused from CACHE_FILE."),
        once("MAX_BLOCK_EVAL", LIMIT, "INF", "Limit on launches of the blackbox."),
        once("MAX_ITERATIONS", LIMIT, "INF", "Limit on iterations."),
        once("MAX_CONSECUTIVE_FAILED_ITERATIONS", LIMIT, "INF",
             "Stop after this many iterations in a row without a success."),
        once("MAX_STALLED_EVAL", LIMIT, "INF",
             "Stop after this many calls in a row that gain no more than STALL_TOLERANCE."),
        once("STALL_TOLERANCE", forms.number(0), "1e-6",
             "The relative gain in f (in h, while infeasible) that counts as progress."),
        once("MAX_TIME", SECONDS, "INF",
             "Limit on the wall-clock time of one invocation. A call in progress is ended."),
        once("F_TARGET", forms.NUMBERS, "", "Stop at a feasible point with f at most this."),
        once("L_CURVE_TARGET", forms.number(), "",
             "Stop when f seems unable to reach this: after 2(n+1) calls without a success, if "
             "the gain over the last seven successes, made once more, would fall short."),
        once("STAT_SUM_TARGET", forms.number(), "", "Stop when STAT_SUM reaches this."),
        once("MULTI_OVERALL_BB_EVAL", LIMIT, "INF",
             "The budget for several objectives; it replaces MAX_BB_EVAL."),
        once("MULTI_NB_MADS_RUNS", LIMIT, "INF",
             "The budget for several objectives is at most this times MAX_BB_EVAL."),
        once("STOP_IF_FEASIBLE", BOOLEAN, "no", "Stop at the first feasible point."),
        once("STOP_IF_PHASE_ONE_SOLUTION", BOOLEAN, "no",
             "Stop at the first point that satisfies the EB constraints."),
        many("MIN_FRAME_SIZE MIN_POLL_SIZE", SIZES, "",
             "Stop when the frame is below this for every variable given."),
        many("MIN_MESH_SIZE", SIZES, "",
             "Stop when the mesh is below this for every variable given."),
    ),
}
# fmt: on
