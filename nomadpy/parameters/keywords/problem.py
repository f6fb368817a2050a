"""The keywords of the variables, outputs and constraints."""

from nomadpy.parameters.keywords.keyword import Keyword, many, once
from nomadpy.parameters.syntax import forms, variable_form, vector_forms, word_forms
from nomadpy.parameters.syntax.vector_forms import BOUNDS

MOST_VARIABLES = 10_000

# fmt: off
SECTIONS: dict[str, tuple[Keyword, ...]] = {
    "Problem": (
        many("VARIABLE", variable_form.VARIABLE, "",
             "Declares a variable, as in VARIABLE span FROM 8 TO 14 START 10. Either bound may be "
             "left out; without START it starts at the centre. VALUES are ordered numbers, and "
             "CHOICES unordered words. Its name stands wherever an index can."),
        once("DIMENSION", forms.count(1, MOST_VARIABLES), "",
             "Number of variables. Required without VARIABLE lines."),
        once("VARIABLE_NAMES", forms.NAMES, "", "For templates and reports. Default: x0, x1, ..."),
        many("X0", vector_forms.START, "",
             "Starting point; each bracketed line, or each n values of a file, is one more. "
             "Without it the run starts from CACHE_FILE, from LH_SEARCH, or from the centre of "
             "the bounds."),
        many("LOWER_BOUND", BOUNDS, "", "Lower bounds; - or -inf means none."),
        many("UPPER_BOUND", BOUNDS, "",
             "Upper bounds; - or inf means none. Equal bounds fix a variable."),
        many("BB_INPUT_TYPE", vector_forms.INPUT_TYPES, "* R",
             "Real, integer, binary or categorical variables."),
        many("GRANULARITY", vector_forms.GRANULES, "* 0",
             "Values are exact decimal multiples of this step; 0 is continuous."),
        many("FIXED_VARIABLE", vector_forms.FIXED, "",
             "Variables that keep one value. The blackbox still receives them. An index alone "
             "fixes at X0, or else at the best stored point."),
        many("CAT_GROUP", vector_forms.VARIABLES, "",
             "Categorical variables: whole numbers within their bounds, with no order."),
        many("CHOICES", vector_forms.CHOICES, "",
             "A categorical variable that reaches the simulator as one of these words. Quote a "
             "word that holds a space, a comma or #."),
        many("PERIODIC_VARIABLE", vector_forms.VARIABLES, "",
             "Variables that wrap around from the upper bound to the lower."),
        many("LOG_SCALE", vector_forms.VARIABLES, "",
             "Positive variables that span decades; they are searched in their logarithm."),
        many("VARIABLE_GROUP", vector_forms.VARIABLES, "",
             "A poll step moves the variables of one group only; the others form one more."),
        many("SCALING", vector_forms.FACTORS, "",
             "The blackbox receives each coordinate times its factor."),
        once("BB_OUTPUT_TYPE", word_forms.OUTPUT_TYPES, "OBJ",
             "What the blackbox prints, in order. OBJ is minimized; with several, the result "
             "is a Pareto front. PB is c <= 0, and may be "
             "violated on the way; EB is c <= 0, and a point that violates it is discarded; EQPB "
             "is c = 0. PEB is PB until it is met, then EB. F uses a filter instead of the "
             "barrier. A CNT_EVAL of 0 keeps the call out of MAX_BB_EVAL. "
             "STAT_SUM and STAT_AVG are summed and averaged for display. EXTRA_O is ignored. "
             "The suffix -R marks an output for DISCO_MADS_OPTIMIZATION."),
        many("LINEAR_EQUALITY", vector_forms.ROW, "",
             "a.x = b holds at every call. A start that breaks it is moved to the nearest point."),
        many("LINEAR_INEQUALITY", vector_forms.ROW, "", "a.x <= b holds at every call."),
        once("LINEAR_CONVERTER", forms.words("SVD_BN", "SVD", "BN", "QR", "PROJECTION"), "SVD_BN",
             "How equalities are eliminated. SVD_BN switches to BN after 50(n+1) calls."),
        once("EQUALITY_TOLERANCE", forms.TOLERANCES, "1e-8",
             "An equality output is satisfied when |c| is at most this: one value for all, or one "
             "for each EQPB output."),
        once("H_NORM", forms.words("L1", "L2", "LINF"), "L2",
             "How violations add up to the infeasibility h. L2 is the sum of squares, no root."),
        once("H_MIN", forms.number(0), "0", "A point with h at most this counts as feasible."),
    ),
}
# fmt: on
