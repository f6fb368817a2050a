"""The keywords that state the objectives and constraints as formulas."""

from nomadpy.parameters.keywords.keyword import Keyword, many, once
from nomadpy.parameters.syntax import fit_forms, formula_forms

# fmt: off
SECTIONS: dict[str, tuple[Keyword, ...]] = {
    "Formulas": (
        many("MINIMIZE MINIMISE", formula_forms.OBJECTIVE, "",
             "A formula of variables and outputs to make small. Several objectives ask for a "
             "Pareto front."),
        many("MAXIMIZE MAXIMISE", formula_forms.OBJECTIVE, "", "A formula to make large."),
        many("CONSTRAINT", formula_forms.CONSTRAINT, "",
             "A limit; a vector meets it in each element. One on variables alone holds at every "
             "call. Any other may be broken on the way, unless the line ends in HARD."),
        once("OUTPUT_NAMES", formula_forms.OUTPUT_NAMES, "",
             "Names for the plain numbers that the simulator prints or returns, in order."),
    ),
    "Fitting": (
        many("FIT", fit_forms.FIT, "",
             "Fits a table that the simulator writes to one of measurements, in CSV, plain text "
             "or .xlsx. The first column is the abscissa. Columns are paired by heading, or else "
             "by position, and rows by their labels; units are converted."),
        once("FIT_LOSS", fit_forms.LOSS, "SQUARES",
             "How the residuals add up. HUBER is the square up to its threshold, 1 by default, "
             "and linear beyond."),
    ),
}
# fmt: on
