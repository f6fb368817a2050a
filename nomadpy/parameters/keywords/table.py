"""The keyword table: the parser, `nomadpy help` and the reference page all read it."""

from dataclasses import dataclass

from nomadpy.parameters.syntax import forms, vector_forms, word_forms
from nomadpy.parameters.syntax.cluster_form import CLUSTER
from nomadpy.parameters.syntax.commands import COMMAND
from nomadpy.parameters.syntax.forms import BOOLEAN, LIMIT, PATH, PATH_OR_NONE, SECONDS, Form
from nomadpy.parameters.syntax.vector_forms import BOUNDS, SIZES

MOST_VARIABLES = 10_000
ALGORITHMS = ("MADS", "CS", "GPS", "GSS", "IMFIL", "NM", "DFTR", "PBTR", "DFTRL", "PSD_MADS")


@dataclass(frozen=True)
class Keyword:
    """`default` is text in the keyword's own form, or empty if the help says what happens."""

    name: str
    form: Form
    default: str
    help: str
    aliases: tuple[str, ...] = ()
    repeatable: bool = False


def _one(names: str, form: Form, default: str, help: str, repeatable: bool = False) -> Keyword:
    name, *aliases = names.split()
    return Keyword(name, form, default, help, tuple(aliases), repeatable)


def _many(names: str, form: Form, default: str, help: str) -> Keyword:
    return _one(names, form, default, help, repeatable=True)


_MODEL_SWITCH = forms.switch("QUADRATIC", "QUADRATIC_MODEL")

# fmt: off
SECTIONS: dict[str, tuple[Keyword, ...]] = {
    "Problem": (
        _one("DIMENSION", forms.count(1, MOST_VARIABLES), "", "Number of variables. Required."),
        _one("VARIABLE_NAMES", forms.NAMES, "", "For templates and reports. Default: x0, x1, ..."),
        _many("X0", vector_forms.START, "",
              "Starting point; each bracketed line, or each n values of a file, is one more. "
              "Without it the run starts from CACHE_FILE, from LH_SEARCH, or from the centre of "
              "the bounds."),
        _many("LOWER_BOUND", BOUNDS, "", "Lower bounds; - or -inf means none."),
        _many("UPPER_BOUND", BOUNDS, "",
              "Upper bounds; - or inf means none. Equal bounds fix a variable."),
        _many("BB_INPUT_TYPE", vector_forms.INPUT_TYPES, "* R",
              "Real, integer, binary or categorical variables."),
        _many("GRANULARITY", vector_forms.GRANULES, "* 0",
              "Values are exact decimal multiples of this step; 0 is continuous."),
        _many("FIXED_VARIABLE", vector_forms.FIXED, "",
              "Variables that keep one value. The blackbox still receives them. An index alone "
              "fixes at X0, or else at the best stored point."),
        _many("CAT_GROUP", vector_forms.VARIABLES, "",
              "Categorical variables: whole numbers within their bounds, with no order."),
        _many("CHOICES", vector_forms.CHOICES, "",
              "A categorical variable that reaches the simulator as one of these words. Quote a "
              "word that holds a space, a comma or #."),
        _many("PERIODIC_VARIABLE", vector_forms.VARIABLES, "",
              "Variables that wrap around from the upper bound to the lower."),
        _many("LOG_SCALE", vector_forms.VARIABLES, "",
              "Positive variables that span decades; they are searched in their logarithm."),
        _many("VARIABLE_GROUP", vector_forms.VARIABLES, "",
              "A poll step moves the variables of one group only; the others form one more."),
        _many("SCALING", vector_forms.FACTORS, "",
              "The blackbox receives each coordinate times its factor."),
        _one("BB_OUTPUT_TYPE", word_forms.OUTPUT_TYPES, "OBJ",
             "What the blackbox prints, in order. OBJ is minimized; with several, the result "
             "is a Pareto front. PB is c <= 0, and may be "
             "violated on the way; EB is c <= 0, and a point that violates it is discarded; EQPB "
             "is c = 0. PEB is PB until it is met, then EB. F uses a filter instead of the "
             "barrier. A CNT_EVAL of 0 keeps the call out of MAX_BB_EVAL. "
             "STAT_SUM and STAT_AVG are summed and averaged for display. EXTRA_O is ignored."),
        _many("LINEAR_EQUALITY", vector_forms.ROW, "",
              "a.x = b holds at every call. A start that breaks it is moved to the nearest point."),
        _many("LINEAR_INEQUALITY", vector_forms.ROW, "", "a.x <= b holds at every call."),
        _one("LINEAR_CONVERTER", forms.words("SVD_BN", "SVD", "BN", "QR", "PROJECTION"), "SVD_BN",
             "How equalities are eliminated. SVD_BN switches to BN after 50(n+1) calls."),
        _one("EQUALITY_TOLERANCE", forms.TOLERANCES, "1e-8",
             "An equality output is satisfied when |c| is at most this: one value for all, or one "
             "for each EQPB output."),
        _one("H_NORM", forms.words("L1", "L2", "LINF"), "L2",
             "How violations add up to the infeasibility h. L2 is the sum of squares, no root."),
        _one("H_MIN", forms.number(0), "0", "A point with h at most this counts as feasible."),
    ),
    "Blackbox": (
        _one("BB_EXE", COMMAND, "",
             "The simulator, run without a shell and with an input file as its last argument. A "
             "word that starts with $ is passed as it is; any other is a path relative to the "
             "parameter file. As in NOMAD 3, there may be one program for each output. "
             "Write ${NAME} for an environment variable."),
        _one("BB_REDIRECTION", BOOLEAN, "yes",
             "With no, outputs are read from the file INPUT.output (or INPUT with .input changed "
             "to .output) instead of stdout."),
        _one("BB_INPUT_INCLUDE_SEED", BOOLEAN, "no", "Put the seed first on the input line."),
        _one("BB_INPUT_INCLUDE_TAG", BOOLEAN, "no",
             "Put the call's unique number before the coordinates."),
        _one("TMP_DIR", PATH, "", "Where input files go. Default: the system's temporary folder."),
        _one("BB_TIMEOUT", SECONDS, "INF",
             "A call that lasts longer is killed, with all that it started, and fails."),
        _one("BB_MAX_OUTPUT_SIZE", forms.number(0, above=True), "1024",
             "A call that prints more megabytes than this is ended, and fails."),
        _one("BB_RETRIES", forms.count(0, 1000), "0",
             "Further tries after a failure. Together they count as one evaluation."),
        _one("BB_MAX_FAILURE_STREAK", LIMIT, "25",
             "After this many failures in a row, and before a run ends on failures, the best point "
             "and a failed one are run again, uncounted. If the simulator is down, the run stops, "
             "and tries those points again when resumed. For Python functions the default is INF."),
        _many("BB_INPUT_TEMPLATE", forms.TEMPLATE, "",
              "The simulator's own input deck, with {{name}} or {{name:12.5E}} for each variable. "
              "The filled deck replaces the input file."),
        _one("BB_INPUT_MODE", forms.words("ARGUMENT", "STDIN", "NONE"), "ARGUMENT",
             "How the input file reaches the program. NONE: it opens the deck by name in "
             "BB_WORKDIR."),
        _many("BB_OUTPUT_PATTERN", forms.PATTERN, "",
              "Picks outputs from the log, in order: the number after the pattern's last match, "
              "or each of its groups."),
        _one("BB_OUTPUT_FILE", forms.INNER_NAME, "",
             "Read the outputs from this file, in the folder where the simulator runs, instead of "
             "stdout. It is removed before each call."),
        _one("BB_WORKDIR", PATH, "",
             "Run each call in a private copy of this folder. The copy of a failed call is kept "
             "in NAME.SEED.failed beside the parameter file."),
        _one("BB_PERSISTENT", BOOLEAN, "no",
             "Keep the program alive: one point a line on stdin, one answer a line on stdout."),
    ),
    "Workers": (
        _one("NB_THREADS_PARALLEL_EVAL NB_THREADS_OPENMP", forms.WORKER_COUNT, "",
             "Calls at once, as --workers. Default: 1, or what CLUSTER offers."),
        _one("ASYNCHRONOUS", BOOLEAN, "yes",
             "Give a free worker a new point at once. With no, points go in batches, and a "
             "parallel run is repeatable."),
        _one("BB_MAX_BLOCK_SIZE", forms.count(1), "1",
             "Points in one input file; the blackbox prints a line of outputs for each."),
        _one("CLUSTER", CLUSTER, "",
             "Run the calls on a Dask cluster: an existing one, one in new batch jobs, or one in "
             "the present allocation."),
    ),
    "Stopping": (
        _one("MAX_BB_EVAL", LIMIT, "INF", "Budget of counted blackbox calls."),
        _one("MAX_EVAL", LIMIT, "INF", "Limit on calls plus cache hits."),
        _one("MAX_SIM_BB_EVAL", LIMIT, "INF", "Limit on calls plus points reused from CACHE_FILE."),
        _one("MAX_BLOCK_EVAL", LIMIT, "INF", "Limit on launches of the blackbox."),
        _one("MAX_ITERATIONS", LIMIT, "INF", "Limit on iterations."),
        _one("MAX_CONSECUTIVE_FAILED_ITERATIONS", LIMIT, "INF",
             "Stop after this many iterations in a row without a success."),
        _one("MAX_STALLED_EVAL", LIMIT, "INF",
             "Stop after this many calls in a row that gain no more than STALL_TOLERANCE."),
        _one("STALL_TOLERANCE", forms.number(0), "1e-6",
             "The relative gain in f (in h, while infeasible) that counts as progress."),
        _one("MAX_TIME", SECONDS, "INF",
             "Limit on the wall-clock time of one invocation. A call in progress is ended."),
        _one("F_TARGET", forms.NUMBERS, "", "Stop at a feasible point with f at most this."),
        _one("STAT_SUM_TARGET", forms.number(), "", "Stop when STAT_SUM reaches this."),
        _one("MULTI_OVERALL_BB_EVAL", LIMIT, "INF",
             "The budget for several objectives; it replaces MAX_BB_EVAL."),
        _one("MULTI_NB_MADS_RUNS", LIMIT, "INF",
             "The budget for several objectives is at most this times MAX_BB_EVAL."),
        _one("STOP_IF_FEASIBLE", BOOLEAN, "no", "Stop at the first feasible point."),
        _one("STOP_IF_PHASE_ONE_SOLUTION", BOOLEAN, "no",
             "Stop at the first point that satisfies the EB constraints."),
        _many("MIN_FRAME_SIZE MIN_POLL_SIZE", SIZES, "",
              "Stop when the frame is below this for every variable given."),
        _many("MIN_MESH_SIZE", SIZES, "",
              "Stop when the mesh is below this for every variable given."),
    ),
    "Method": (
        _one("ALGORITHM", forms.words(*ALGORITHMS), "MADS", "The optimization method."),
        _one("CS_OPTIMIZATION", BOOLEAN, "no", "Yes means ALGORITHM CS."),
        _one("NM_OPTIMIZATION", BOOLEAN, "no", "Yes means ALGORITHM NM."),
        _one("QUAD_MODEL_OPTIMIZATION", BOOLEAN, "no", "Yes means ALGORITHM PBTR."),
        _one("VNS_MADS_OPTIMIZATION", BOOLEAN, "no", "Yes means MADS with VNS_MADS_SEARCH 1."),
        _one("DMULTIMADS_OPTIMIZATION", BOOLEAN, "no", "Yes insists on several objectives."),
        _one("CATMADS_OPTIMIZATION", BOOLEAN, "no", "Yes insists on categorical variables."),
        _one("CATADS_OPTIMIZATION", BOOLEAN, "no", "As CATMADS_OPTIMIZATION."),
        _one("NEIGHBORS_EXE", COMMAND, "",
             "Given a point, prints its categorical neighbours, n numbers each. Default: each "
             "change of one category."),
        _one("EXTENDED_POLL_ENABLED", BOOLEAN, "yes",
             "Descend from categorical neighbours that are not better at once."),
        _one("EXTENDED_POLL_TRIGGER CAT_EXTENDED_POLL_TRIGGER", forms.TRIGGER, "r0.1",
             "Only if their f is within this of the best. With RESTARTS, the others follow."),
        _one("SUFFICIENT_DECREASE", forms.number(0), "0.01",
             "GSS accepts a point that lowers f by this times the square of the step, measured "
             "in first frames."),
        _one("IMFIL_OPPORTUNISM", forms.words("COMPLETE", "PURE", "DELAYED"), "COMPLETE",
             "Poll the whole stencil; leave it at the first success; or do so after n points."),
        _one("PBTR_SAMPLE_SETS", forms.words("QUAD_QUAD", "QUAD_LIN", "LIN_LIN"), "QUAD_QUAD",
             "The models around the primary and the secondary incumbent."),
        _one("PBTR_BARRIER_UPDATE", forms.words("REVISED", "ORIGINAL"), "REVISED",
             "REVISED lowers the barrier a tenth further toward the least infeasible point."),
        _one("PSD_MADS_OPTIMIZATION", BOOLEAN, "no", "Yes means ALGORITHM PSD_MADS."),
        _one("PSD_MADS_NB_VAR_IN_SUBPROBLEM", forms.count(1), "2", "Variables in a subproblem."),
        _one("PSD_MADS_NB_SUBPROBLEM", LIMIT, "INF",
             "Subproblems under way at once. INF: one for each worker."),
        _one("PSD_MADS_SUBPROBLEM_MAX_BB_EVAL", LIMIT, "10", "Points tried in one subproblem."),
        _one("PSD_MADS_SUBPROBLEM_PERCENT_COVERAGE", forms.number(0, 100), "70",
             "Subproblems must have failed on this share of the variables before the run "
             "converges or, with PSD_MADS_ORIGINAL no, before the meshes are refined."),
        _one("PSD_MADS_ORIGINAL", BOOLEAN, "yes",
             "Update the meshes after every point of the pollster, as published."),
    ),
    "Mesh and poll": (
        _one("SEED", forms.SEED, "0", "The same file, seed and outputs give the same run."),
        _many("INITIAL_FRAME_SIZE INITIAL_POLL_SIZE", SIZES, "",
              "Length of the first steps. Default: a tenth of the range, or else of the distance "
              "to the one bound, or else of |X0|, or else 1. One that is off by orders of "
              "magnitude is corrected."),
        _many("INITIAL_MESH_SIZE", SIZES, "", "Sets INITIAL_FRAME_SIZE to sqrt(n) times this."),
        _one("MESH_TYPE",
             forms.choice({"GMESH": "GMESH", "G": "GMESH", "XMESH": "XMESH", "X": "XMESH",
                           "SMESH": "SMESH", "S": "SMESH", "PATTERN": "PATTERN"}),
             "GMESH",
             "NOMAD 4's granular mesh; the dynamic scaling of Audet et al. (2014); the isotropic "
             "mesh of LTMADS, which LT and Halton directions imply; or that of pattern search."),
        _one("MESH_UPDATE_BASIS", forms.number(1.01, 100), "4",
             "On SMESH and PATTERN, the mesh size is a power of this. Pattern searches use 2."),
        _one("MESH_COARSENING_EXPONENT", forms.count(0, 20), "1",
             "That power rises by this after a success. CS uses 0."),
        _one("MESH_REFINING_EXPONENT", forms.count(-20, -1), "-1", "And by this after a failure."),
        _one("INITIAL_MESH_INDEX", forms.count(-20, 20), "0", "Start as after so many failures."),
        _one("POLL_UPDATE_BASIS", forms.number(1.01, 100), "2",
             "On XMESH, the frame size is a power of this."),
        _one("ANISOTROPIC_MESH", BOOLEAN, "yes",
             "After a success, enlarge the frame only for the variables that moved."),
        _one("ANISOTROPY_FACTOR", forms.number(0, above=True), "0.1",
             "The share of its frame that a variable must move to count as moved (GMESH)."),
        _many("DIRECTION_TYPE", word_forms.DIRECTION, "ORTHO N+1 QUAD",
              "Poll directions; several lines poll them all."),
        _many("DIRECTION_TYPE_SECONDARY_POLL SEC_POLL_DIR_TYPE", word_forms.DIRECTION, "DOUBLE",
              "Directions around the other incumbent, when both a feasible and an "
              "infeasible one exist."),
        _one("EVAL_OPPORTUNISTIC OPPORTUNISTIC_EVAL", BOOLEAN, "yes",
             "Leave a poll at its first success."),
        _one("OPPORTUNISTIC_MIN_NB_SUCCESS", LIMIT, "1", "But only after this many successes,"),
        _one("OPPORTUNISTIC_MIN_EVAL", LIMIT, "0", "and this many points,"),
        _one("OPPORTUNISTIC_MIN_F_IMPRVMT", forms.number(0), "0",
             "and this gain in f, in percent."),
        _one("OPPORTUNISTIC_LUCKY_EVAL", BOOLEAN, "no", "Try one more point before leaving."),
        _one("EVAL_QUEUE_SORT",
             forms.words("QUADRATIC_MODEL", "DIR_LAST_SUCCESS", "LEXICOGRAPHICAL", "RANDOM",
                         "SURROGATE", unbuilt={"USER": "use SURROGATE"}),
             "QUADRATIC_MODEL",
             "Order in which trial points are tried. With SURROGATE_EXE the default is SURROGATE."),
        _one("MODEL_EVAL_SORT", _MODEL_SWITCH, "yes", "No means EVAL_QUEUE_SORT DIR_LAST_SUCCESS."),
        _one("RANDOM_EVAL_SORT", BOOLEAN, "no", "Yes means EVAL_QUEUE_SORT RANDOM."),
        _one("H_MAX_0", forms.number(0, above=True), "INF",
             "Points more infeasible than this are never incumbents."),
        _one("RHO", forms.number(), "0.1",
             "The infeasible incumbent is polled first if its f is better by this much."),
    ),
    "Searches": (
        _one("QUAD_MODEL_SEARCH MODEL_SEARCH", _MODEL_SWITCH, "yes",
             "The trust-region search on quadratic models."),
        _one("NM_SEARCH", BOOLEAN, "yes", "Nelder-Mead steps."),
        _one("CMA_SEARCH", BOOLEAN, "", "Covariance adaptation. Default: as NM_SEARCH."),
        _one("RESTARTS", BOOLEAN, "",
             "After converging, look for a better point until the budget is spent. Default: yes if "
             "MAX_BB_EVAL or MAX_EVAL is set, a search above is on, and no minimum size is set."),
        _one("SPECULATIVE_SEARCH", BOOLEAN, "yes", "After a success, go further the same way."),
        _one("LH_SEARCH", forms.SAMPLE_SIZES, "0 0",
             "Latin hypercube points at the start, and in each iteration."),
        _one("OPPORTUNISTIC_LH", BOOLEAN, "yes",
             "Leave an iteration's Latin hypercube at its first success."),
        _one("LH_EVAL", forms.count(0, 10**6), "0",
             "Evaluate X0 and this many Latin hypercube points, and do not optimize."),
        _one("VNS_MADS_SEARCH VNS_SEARCH VNSMART_MADS_SEARCH", forms.SWITCH_OR_SHARE, "no",
             "Variable neighbourhood search, for many local minima. A number is also the trigger."),
        _one("VNS_MADS_SEARCH_TRIGGER", forms.number(0, 1), "0.75",
             "It runs only while its share of the calls is below this."),
        _many("VNS_MESH_SIZE", SIZES, "",
              "It runs once the mesh is this fine, and descends to this size. Default: a tenth of "
              "the first frame."),
        _one("VNS_DESCENT_STOP", forms.number(0), "0",
             "End a descent that comes this near to where an earlier one ended."),
        _many("DISABLE",
              Form("MODELS or EVAL_SORT", forms.words("MODELS", "EVAL_SORT").parse, "lines"),
              "", "Switch off every use of models, or all ordering, whatever other lines say."),
    ),
    "Surrogate": (
        _one("SURROGATE_EXE SGTE_EXE", COMMAND, "",
             "A cheap stand-in for BB_EXE, called in the same way. It orders the trial points."),
        _one("HAS_SGTE", BOOLEAN, "no", "Yes makes SURROGATE_EXE required."),
        _one("SGTE_EVAL_SORT", BOOLEAN, "yes", "With no, the surrogate does not order points."),
        _one("SURROGATE_SCREENING", BOOLEAN, "no",
             "Evaluate a speculative or Latin hypercube point only if the surrogate favours it."),
        _one("SURROGATE_FIRST", BOOLEAN, "no",
             "Optimize the surrogate first, and go on from there."),
        _one("EVAL_SURROGATE_OPTIMIZATION OPT_ONLY_SGTE", BOOLEAN, "no",
             "Optimize the surrogate alone, in place of BB_EXE."),
        _one("MAX_SURROGATE_EVAL_OPTIMIZATION MAX_SGTE_EVAL", LIMIT, "INF",
             "Budget of either of those. For SURROGATE_FIRST, INF means 100(n+1)."),
        _one("VNS_MADS_SEARCH_WITH_SURROGATE", BOOLEAN, "no",
             "Descend on the surrogate, and evaluate only the end point."),
        _one("EVAL_SURROGATE_COST SGTE_COST", LIMIT, "INF",
             "This many surrogate calls count as one evaluation."),
    ),
    "Files": (
        _one("CACHE_FILE", PATH, "",
             "Points in it are not evaluated again, and the best one can be the start. It is "
             "rewritten with the new points."),
        _many("IMPORT_HISTORY", PATH, "",
              "A history file of NOMAD's or ours, whose points are used as if cached. Lines that "
              "cannot be trusted are left out, and named."),
        _one("HISTORY_FILE", PATH, "", "One line for each call: the point, then its outputs."),
        _one("SOLUTION_FILE", PATH, "",
             "The best feasible point and its outputs, kept up to date. Without HISTORY_FILE, it "
             "is also written under the name with no seed."),
        _one("SOLUTION_FILE_FINAL", BOOLEAN, "no",
             "Write the solution only at the end, to solution.txt if no file is named."),
        _one("SOLUTION_FILE_FEAS_ONLY", BOOLEAN, "yes",
             "With no, the least infeasible point is written while none is feasible."),
        _one("STATS_FILE", word_forms.STATS_FILE, "", "The stats lines, in a file."),
        _one("EVAL_STATS_FILE", PATH_OR_NONE, "", "The closing counts, in a file."),
        _one("REPORT_FILE", PATH_OR_NONE, "",
             "The result for scripts: JSON if the name ends in .json, else YAML. Default: "
             "NAME.SEED.report.yaml beside the parameter file."),
        _one("JOURNAL_FILE", PATH, "",
             "The record from which a run is resumed. Default: NAME.SEED.journal beside the "
             "parameter file."),
        _one("RESUME", BOOLEAN, "no", "Continue from the journal, if there is one, as --resume."),
        _one("HOT_RESTART_READ_FILES", BOOLEAN, "no", "Yes means RESUME yes."),
        _one("USE_CACHE_FILE_FOR_RERUN", BOOLEAN, "no",
             "As RESUME yes, and the points of CACHE_FILE count toward the budget."),
        _one("HOT_RESTART_WRITE_FILES", BOOLEAN, "no",
             "Keep a journal even when the parameters are a Python mapping."),
        _one("HOT_RESTART_ON_USER_INTERRUPT", BOOLEAN, "no",
             "As HOT_RESTART_WRITE_FILES: after Ctrl-C, edit the file and resume."),
        _one("HOT_RESTART_FILE", PATH, "", "The journal gets this name, with .journal added."),
        _one("ADD_SEED_TO_FILE_NAMES", BOOLEAN, "yes",
             "history.txt becomes history.SEED.txt; likewise the solution and stats files, unless "
             "their paths are absolute."),
    ),
    "Display": (
        _one("DISPLAY_DEGREE DISPLAY", word_forms.DEGREE, "2",
             "0 prints nothing, 1 the best points, 2 also the stats lines and counts, 3 every call "
             "and iteration. When parameters are a Python mapping, the default is 0."),
        _one("DISPLAY_STATS", word_forms.STATS, "BBE OBJ",
             f"What a stats line shows. Fields: {', '.join(word_forms.STATS_FIELDS)} i."),
        _one("DISPLAY_ALL_EVAL", BOOLEAN, "no", "A stats line for every call."),
        _one("DISPLAY_INFEASIBLE", BOOLEAN, "yes", "Stats lines for infeasible points."),
        _one("DISPLAY_UNSUCCESSFUL", BOOLEAN, "no", "Stats lines for points that are no better."),
        _one("DISPLAY_FAILED", BOOLEAN, "no", "Stats lines for failed calls."),
        _one("DISPLAY_HEADER", LIMIT, "40", "Stats lines between headers; INF for no header."),
        _one("OUTPUT_STYLE", forms.words("NOMAD4", "NOMAD3"), "NOMAD4",
             "Which version's closing summary and solution file to write."),
        _one("REJECT_UNKNOWN_PARAMETERS", BOOLEAN, "yes",
             "With no, an unknown keyword is only a warning."),
    ),
}
# fmt: on

KEYWORDS = {keyword.name: keyword for section in SECTIONS.values() for keyword in section}
BY_SPELLING = {
    spelling: keyword
    for keyword in KEYWORDS.values()
    for spelling in (keyword.name, *keyword.aliases)
}
