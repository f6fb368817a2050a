"""The keywords that find a simulator's results where it writes them."""

from nomadpy.parameters.keywords.keyword import Keyword, many, once
from nomadpy.parameters.syntax import result_forms

# fmt: off
SECTIONS: dict[str, tuple[Keyword, ...]] = {
    "Results": (
        many("OUTPUT", result_forms.OUTPUT, "",
             "Names a result for the formulas: the number AFTER the last occurrence of a plain "
             "text, on stdout or in a file; a COLUMN of a table, counted from 1; or a KEY of a "
             "JSON, YAML, namelist or .mat file."),
        many("FAIL_IF", result_forms.FAIL_IF, "",
             "The call fails if this plain text appears on stdout or stderr, or in the file."),
        once("BB_EXIT_CODES", result_forms.EXIT_CODES, "0",
             "The exit statuses that count as success."),
    ),
}
# fmt: on
