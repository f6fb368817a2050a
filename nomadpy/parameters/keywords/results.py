"""The keywords that find a simulator's results where it writes them."""

from nomadpy.parameters.keywords.keyword import Keyword, many, once
from nomadpy.parameters.syntax import result_forms

# fmt: off
SECTIONS: dict[str, tuple[Keyword, ...]] = {
    "Results": (
        many("OUTPUT", result_forms.OUTPUT, "",
             "Names a result for the formulas, on stdout or in a file: the number AFTER a label; "
             "a COLUMN of a table, or one ROW of it; or a KEY of a JSON, YAML, namelist or .mat "
             "file. UNDER looks only below a text. `nomadpy find FILE VALUE` writes this line."),
        many("FAIL_IF", result_forms.FAIL_IF, "",
             "The call fails if this plain text appears on stdout or stderr, or in the file."),
        many("FAIL_UNLESS", result_forms.FAIL_UNLESS, "",
             "The call fails unless this plain text appears on stdout or stderr, or in the file. "
             "Name what the simulator writes last, so that a run that is cut short is not read."),
        once("BB_EXIT_CODES", result_forms.EXIT_CODES, "0",
             "The exit statuses that count as success."),
    ),
}
# fmt: on
