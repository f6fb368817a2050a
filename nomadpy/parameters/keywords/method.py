"""The keywords of the method: its mesh, poll, searches and surrogate."""

from nomadpy.parameters.keywords.keyword import Keyword, many, once
from nomadpy.parameters.syntax import forms, word_forms
from nomadpy.parameters.syntax.commands import COMMAND
from nomadpy.parameters.syntax.forms import BOOLEAN, LIMIT, Form
from nomadpy.parameters.syntax.vector_forms import SIZES

ALGORITHMS = ("MADS", "CS", "GPS", "GSS", "IMFIL", "NM", "DFTR", "PBTR", "DFTRL", "PSD_MADS")
_MODEL_SWITCH = forms.switch("QUADRATIC", "QUADRATIC_MODEL")

# fmt: off
SECTIONS: dict[str, tuple[Keyword, ...]] = {
    "Method": (
        once("ALGORITHM", forms.words(*ALGORITHMS), "MADS", "The optimization method."),
        once("CS_OPTIMIZATION", BOOLEAN, "no", "Yes means ALGORITHM CS."),
        once("NM_OPTIMIZATION", BOOLEAN, "no", "Yes means ALGORITHM NM."),
        once("QUAD_MODEL_OPTIMIZATION", BOOLEAN, "no", "Yes means ALGORITHM PBTR."),
        once("VNS_MADS_OPTIMIZATION", BOOLEAN, "no", "Yes means MADS with VNS_MADS_SEARCH 1."),
        once("DMULTIMADS_OPTIMIZATION", BOOLEAN, "no", "Yes insists on several objectives."),
        once("CATMADS_OPTIMIZATION", BOOLEAN, "no", "Yes insists on categorical variables."),
        once("CATADS_OPTIMIZATION", BOOLEAN, "no", "As CATMADS_OPTIMIZATION."),
        once("NEIGHBORS_EXE", COMMAND, "",
             "Given a point, prints its categorical neighbours, n numbers each. Default: each "
             "change of one category."),
        once("EXTENDED_POLL_ENABLED", BOOLEAN, "yes",
             "Descend from categorical neighbours that are not better at once."),
        once("EXTENDED_POLL_TRIGGER CAT_EXTENDED_POLL_TRIGGER", forms.TRIGGER, "r0.1",
             "Only if their f is within this of the best. With RESTARTS, the others follow."),
        once("SUFFICIENT_DECREASE", forms.number(0), "0.01",
             "GSS accepts a point that lowers f by this times the square of the step, measured "
             "in first frames."),
        once("IMFIL_OPPORTUNISM", forms.words("COMPLETE", "PURE", "DELAYED"), "COMPLETE",
             "Poll the whole stencil; leave it at the first success; or do so after n points."),
        once("PBTR_SAMPLE_SETS", forms.words("QUAD_QUAD", "QUAD_LIN", "LIN_LIN"), "QUAD_QUAD",
             "The models around the primary and the secondary incumbent."),
        once("PBTR_BARRIER_UPDATE", forms.words("REVISED", "ORIGINAL"), "REVISED",
             "REVISED lowers the barrier a tenth further toward the least infeasible point."),
        once("PSD_MADS_OPTIMIZATION", BOOLEAN, "no", "Yes means ALGORITHM PSD_MADS."),
        once("PSD_MADS_NB_VAR_IN_SUBPROBLEM", forms.count(1), "2", "Variables in a subproblem."),
        once("PSD_MADS_NB_SUBPROBLEM", LIMIT, "INF",
             "Subproblems under way at once. INF: one for each worker."),
        once("PSD_MADS_SUBPROBLEM_MAX_BB_EVAL", LIMIT, "10", "Points tried in one subproblem."),
        once("PSD_MADS_SUBPROBLEM_PERCENT_COVERAGE", forms.number(0, 100), "70",
             "Subproblems must have failed on this share of the variables before the run "
             "converges or, with PSD_MADS_ORIGINAL no, before the meshes are refined."),
        once("PSD_MADS_ORIGINAL", BOOLEAN, "yes",
             "Update the meshes after every point of the pollster, as published."),
    ),
    "Mesh and poll": (
        once("SEED", forms.SEED, "0", "The same file, seed and outputs give the same run."),
        many("INITIAL_FRAME_SIZE INITIAL_POLL_SIZE", SIZES, "",
             "Length of the first steps. Default: a tenth of the range, or else of the distance "
             "to the one bound, or else of |X0|, or else 1. One that is off by orders of "
             "magnitude is corrected."),
        many("INITIAL_MESH_SIZE", SIZES, "", "Sets INITIAL_FRAME_SIZE to sqrt(n) times this."),
        once("MESH_TYPE",
             forms.choice({"GMESH": "GMESH", "G": "GMESH", "XMESH": "XMESH", "X": "XMESH",
                           "SMESH": "SMESH", "S": "SMESH", "PATTERN": "PATTERN"}),
             "GMESH",
             "NOMAD 4's granular mesh; the dynamic scaling of Audet et al. (2014); the isotropic "
             "mesh of LTMADS, which LT and Halton directions imply; or that of pattern search."),
        once("MESH_UPDATE_BASIS", forms.number(1.01, 100), "4",
             "On SMESH and PATTERN, the mesh size is a power of this. Pattern searches use 2."),
        once("MESH_COARSENING_EXPONENT", forms.count(0, 20), "1",
             "That power rises by this after a success. CS uses 0."),
        once("MESH_REFINING_EXPONENT", forms.count(-20, -1), "-1", "And by this after a failure."),
        once("INITIAL_MESH_INDEX", forms.count(-20, 20), "0", "Start as after so many failures."),
        once("POLL_UPDATE_BASIS", forms.number(1.01, 100), "2",
             "On XMESH, the frame size is a power of this."),
        once("ANISOTROPIC_MESH", BOOLEAN, "yes",
             "After a success, enlarge the frame only for the variables that moved."),
        once("ANISOTROPY_FACTOR", forms.number(0, above=True), "0.1",
             "The share of its frame that a variable must move to count as moved (GMESH)."),
        many("DIRECTION_TYPE", word_forms.DIRECTION, "ORTHO N+1 QUAD",
             "Poll directions; several lines poll them all."),
        many("DIRECTION_TYPE_SECONDARY_POLL SEC_POLL_DIR_TYPE", word_forms.DIRECTION, "DOUBLE",
             "Directions around the other incumbent, when both a feasible and an "
             "infeasible one exist."),
        once("EVAL_OPPORTUNISTIC OPPORTUNISTIC_EVAL", BOOLEAN, "yes",
             "Leave a poll at its first success."),
        once("OPPORTUNISTIC_MIN_NB_SUCCESS", LIMIT, "1", "But only after this many successes,"),
        once("OPPORTUNISTIC_MIN_EVAL", LIMIT, "0", "and this many points,"),
        once("OPPORTUNISTIC_MIN_F_IMPRVMT", forms.number(0), "0",
             "and this gain in f, in percent."),
        once("OPPORTUNISTIC_LUCKY_EVAL", BOOLEAN, "no", "Try one more point before leaving."),
        once("EVAL_QUEUE_SORT",
             forms.words("QUADRATIC_MODEL", "DIR_LAST_SUCCESS", "LEXICOGRAPHICAL", "RANDOM",
                         "SURROGATE", unbuilt={"USER": "use SURROGATE"}),
             "QUADRATIC_MODEL",
             "Order in which trial points are tried. With SURROGATE_EXE the default is SURROGATE."),
        once("MODEL_EVAL_SORT", _MODEL_SWITCH, "yes", "No means EVAL_QUEUE_SORT DIR_LAST_SUCCESS."),
        once("RANDOM_EVAL_SORT", BOOLEAN, "no", "Yes means EVAL_QUEUE_SORT RANDOM."),
        once("H_MAX_0", forms.number(0, above=True), "INF",
             "Points more infeasible than this are never incumbents."),
        once("RHO", forms.number(), "0.1",
             "The infeasible incumbent is polled first if its f is better by this much."),
    ),
    "Searches": (
        once("QUAD_MODEL_SEARCH MODEL_SEARCH", _MODEL_SWITCH, "yes",
             "The trust-region search on quadratic models."),
        once("GLOBAL_SEARCH", BOOLEAN, "yes",
             "With RESTARTS and QUAD_MODEL_SEARCH, look for other minima all over the box. No "
             "restarts at the best point only."),
        once("NM_SEARCH", BOOLEAN, "yes",
             "Nelder-Mead steps. Beside the global search they are taken only if asked for."),
        once("CMA_SEARCH", BOOLEAN, "", "Covariance adaptation. Default: as NM_SEARCH."),
        once("RESTARTS", BOOLEAN, "",
             "After converging, look for a better point until the budget is spent. Default: yes if "
             "MAX_BB_EVAL or MAX_EVAL is set, a search above is on, and no minimum size is set."),
        once("SPECULATIVE_SEARCH", BOOLEAN, "yes", "After a success, go further the same way."),
        once("LH_SEARCH", forms.SAMPLE_SIZES, "0 0",
             "Latin hypercube points at the start, and in each iteration."),
        once("OPPORTUNISTIC_LH", BOOLEAN, "yes",
             "Leave an iteration's Latin hypercube at its first success."),
        once("LH_EVAL", forms.count(0, 10**6), "0",
             "Evaluate X0 and this many Latin hypercube points, and do not optimize."),
        once("VNS_MADS_SEARCH VNS_SEARCH VNSMART_MADS_SEARCH", forms.SWITCH_OR_SHARE, "no",
             "Variable neighbourhood search, for many local minima. A number is also the trigger."),
        once("VNS_MADS_SEARCH_TRIGGER", forms.number(0, 1), "0.75",
             "It runs only while its share of the calls is below this."),
        many("VNS_MESH_SIZE", SIZES, "",
             "It runs once the mesh is this fine, and descends to this size. Default: a tenth of "
             "the first frame."),
        once("VNS_DESCENT_STOP", forms.number(0), "0",
             "End a descent that comes this near to where an earlier one ended."),
        many("DISABLE",
             Form("MODELS or EVAL_SORT", forms.words("MODELS", "EVAL_SORT").parse, "lines"),
             "", "Switch off every use of models, or all ordering, whatever other lines say."),
    ),
    "Noise": (
        once("NOISY", BOOLEAN, "no",
             "The same point gives different outputs. Points are repeated, each call gets its own "
             "seed, and the answer is an estimate with a standard error."),
        once("NOISY_CONFIDENCE", forms.number(0.5, 0.9999), "0.95",
             "With NOISY, the confidence with which each constraint, and F_TARGET, must hold."),
        once("ROBUST_MADS", BOOLEAN, "no", "Yes means NOISY yes."),
        once("EVAL_USE_CACHE", BOOLEAN, "yes", "No means NOISY yes."),
    ),
    "Surrogate": (
        once("SURROGATE_EXE SGTE_EXE", COMMAND, "",
             "A cheap stand-in for BB_EXE, called in the same way. It orders the trial points."),
        once("HAS_SGTE", BOOLEAN, "no", "Yes makes SURROGATE_EXE required."),
        once("SGTE_EVAL_SORT", BOOLEAN, "yes", "With no, the surrogate does not order points."),
        once("SURROGATE_SCREENING", BOOLEAN, "no",
             "Evaluate a speculative or Latin hypercube point only if the surrogate favours it."),
        once("SURROGATE_FIRST", BOOLEAN, "no",
             "Optimize the surrogate first, and go on from there."),
        once("EVAL_SURROGATE_OPTIMIZATION OPT_ONLY_SGTE", BOOLEAN, "no",
             "Optimize the surrogate alone, in place of BB_EXE."),
        once("MAX_SURROGATE_EVAL_OPTIMIZATION MAX_SGTE_EVAL", LIMIT, "INF",
             "Budget of either of those. For SURROGATE_FIRST, INF means 100(n+1)."),
        once("VNS_MADS_SEARCH_WITH_SURROGATE", BOOLEAN, "no",
             "Descend on the surrogate, and evaluate only the end point."),
        once("EVAL_SURROGATE_COST SGTE_COST", LIMIT, "INF",
             "This many surrogate calls count as one evaluation."),
    ),
}
# fmt: on
