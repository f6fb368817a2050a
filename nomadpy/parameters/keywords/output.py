"""The keywords of the files and the display."""

from nomadpy.parameters.keywords.keyword import Keyword, many, once
from nomadpy.parameters.syntax import forms, word_forms
from nomadpy.parameters.syntax.forms import BOOLEAN, LIMIT
from nomadpy.parameters.syntax.path_forms import PATH, PATH_OR_NONE

# fmt: off
SECTIONS: dict[str, tuple[Keyword, ...]] = {
    "Files": (
        once("CACHE_FILE", PATH, "",
             "Points in it are not evaluated again, and the best one can be the start. It is "
             "rewritten with the new points."),
        many("IMPORT_HISTORY", PATH, "",
             "A history file of NOMAD's or ours, whose points are used as if cached. Lines that "
             "cannot be trusted are left out, and named."),
        once("HISTORY_FILE", PATH, "", "One line for each call: the point, then its outputs."),
        once("SOLUTION_FILE", PATH, "",
             "The best feasible point and its outputs, kept up to date. Without HISTORY_FILE, it "
             "is also written under the name with no seed."),
        once("SOLUTION_FILE_FINAL", BOOLEAN, "no",
             "Write the solution only at the end, to solution.txt if no file is named."),
        once("SOLUTION_FILE_FEAS_ONLY", BOOLEAN, "yes",
             "With no, the least infeasible point is written while none is feasible."),
        once("STATS_FILE", word_forms.STATS_FILE, "", "The stats lines, in a file."),
        once("EVAL_STATS_FILE", PATH_OR_NONE, "", "The closing counts, in a file."),
        once("REPORT_FILE", PATH_OR_NONE, "",
             "The result for scripts: JSON if the name ends in .json, else YAML. Default: "
             "NAME.SEED.report.yaml beside the parameter file."),
        once("JOURNAL_FILE", PATH, "",
             "The record from which a run is resumed. Default: NAME.SEED.journal beside the "
             "parameter file."),
        once("RESUME", BOOLEAN, "no", "Continue from the journal, if there is one, as --resume."),
        once("HOT_RESTART_READ_FILES", BOOLEAN, "no", "Yes means RESUME yes."),
        once("USE_CACHE_FILE_FOR_RERUN", BOOLEAN, "no",
             "As RESUME yes, and the points of CACHE_FILE count toward the budget."),
        once("HOT_RESTART_WRITE_FILES", BOOLEAN, "no",
             "Keep a journal even when the parameters are a Python mapping."),
        once("HOT_RESTART_ON_USER_INTERRUPT", BOOLEAN, "no",
             "As HOT_RESTART_WRITE_FILES: after Ctrl-C, edit the file and resume."),
        once("HOT_RESTART_FILE", PATH, "", "The journal gets this name, with .journal added."),
        once("ADD_SEED_TO_FILE_NAMES", BOOLEAN, "yes",
             "history.txt becomes history.SEED.txt; likewise the solution and stats files, unless "
             "their paths are absolute."),
    ),
    "Display": (
        once("DISPLAY_DEGREE DISPLAY", word_forms.DEGREE, "2",
             "0 prints nothing, 1 the best points, 2 also the stats lines and counts, 3 every call "
             "and iteration. When parameters are a Python mapping, the default is 0."),
        once("DISPLAY_STATS", word_forms.STATS, "BBE OBJ",
             f"What a stats line shows. Fields: {', '.join(word_forms.STATS_FIELDS)} i."),
        once("DISPLAY_ALL_EVAL", BOOLEAN, "no", "A stats line for every call."),
        once("DISPLAY_INFEASIBLE", BOOLEAN, "yes", "Stats lines for infeasible points."),
        once("DISPLAY_UNSUCCESSFUL", BOOLEAN, "no", "Stats lines for points that are no better."),
        once("DISPLAY_FAILED", BOOLEAN, "no", "Stats lines for failed calls."),
        once("DISPLAY_HEADER", LIMIT, "40", "Stats lines between headers; INF for no header."),
        once("OUTPUT_STYLE", forms.words("NOMAD4", "NOMAD3"), "NOMAD4",
             "Which version's closing summary and solution file to write."),
        once("REJECT_UNKNOWN_PARAMETERS", BOOLEAN, "yes",
             "With no, an unknown keyword is only a warning."),
    ),
}
# fmt: on
