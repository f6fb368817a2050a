"""The keywords that state the objectives and constraints as formulas."""

from nomadpy.core.fit import LOSSES
from nomadpy.parameters.keywords.keyword import Keyword, many, once
from nomadpy.parameters.syntax import forms, formula_forms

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
        once("FIT_LOSS", forms.words(*LOSSES), "SQUARES", "How the residuals add up."),
    ),
}
# fmt: on
