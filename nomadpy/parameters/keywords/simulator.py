"""The keywords of the simulator and the workers."""

from nomadpy.parameters.keywords.keyword import Keyword, many, once
from nomadpy.parameters.syntax import forms
from nomadpy.parameters.syntax.cluster_form import CLUSTER, DIRECTIVE, SHELL_LINE
from nomadpy.parameters.syntax.commands import COMMAND, FUNCTION
from nomadpy.parameters.syntax.forms import BOOLEAN, LIMIT, SECONDS
from nomadpy.parameters.syntax.path_forms import INNER_NAME, PATH, TEMPLATE

# fmt: off
SECTIONS: dict[str, tuple[Keyword, ...]] = {
    "Blackbox": (
        once("BB_EXE", COMMAND, "",
             "The simulator, run without a shell and with an input file as its last argument. A "
             "word that starts with $ is passed as it is; any other is a path relative to the "
             "parameter file. As in NOMAD 3, there may be one program for each output. "
             "Write ${NAME} for an environment variable."),
        once("BB_FUNCTION", FUNCTION, "",
             "In place of BB_EXE: a Python or Matlab function, kept alive in a process of its own. "
             "It gets the variables by name, and returns a number, a sequence, or a mapping or "
             "struct of outputs."),
        once("BB_INTERPRETER", COMMAND, "",
             "What runs BB_FUNCTION. Default: the Python that runs nomadpy; for a .m file, matlab "
             "if it is on PATH, or else Octave."),
        once("BB_REDIRECTION", BOOLEAN, "yes",
             "With no, outputs are read from the file INPUT.output (or INPUT with .input changed "
             "to .output) instead of stdout."),
        once("BB_INPUT_INCLUDE_SEED", BOOLEAN, "no", "Put the seed first on the input line."),
        once("BB_INPUT_INCLUDE_TAG", BOOLEAN, "no",
             "Put the call's unique number before the coordinates."),
        once("TMP_DIR", PATH, "", "Where input files go. Default: the system's temporary folder."),
        once("BB_TIMEOUT", SECONDS, "INF",
             "A call that lasts longer is killed, with all that it started, and fails."),
        once("BB_MAX_OUTPUT_SIZE", forms.number(0, above=True), "1024",
             "A call that prints more megabytes than this is ended, and fails."),
        once("BB_RETRIES", forms.count(0, 1000), "0",
             "Further tries after a failure. Together they count as one evaluation."),
        once("BB_MAX_FAILURE_STREAK", LIMIT, "25",
             "After this many failures in a row, and before a run ends on failures, the best point "
             "and a failed one are run again, uncounted. If the simulator is down, the run stops, "
             "and tries those points again when resumed. For a function given to optimize, the "
             "default is INF."),
        many("BB_INPUT_TEMPLATE", TEMPLATE, "",
             "The simulator's own input deck, with {{name}} or {{name:12.5E}} for each variable. "
             "The filled deck replaces the input file."),
        once("BB_INPUT_MODE", forms.words("ARGUMENT", "STDIN", "NONE"), "ARGUMENT",
             "How the input file reaches the program. NONE: it opens the deck by name in "
             "BB_WORKDIR."),
        many("BB_OUTPUT_PATTERN", forms.PATTERN, "",
             "Picks outputs from the log, in order: the number after the pattern's last match, "
             "or each of its groups."),
        once("BB_OUTPUT_FILE", INNER_NAME, "",
             "Read the outputs from this file, in the folder where the simulator runs, instead of "
             "stdout. It is removed before each call."),
        once("BB_WORKDIR", PATH, "",
             "Run each call in a private copy of this folder. The copy of a failed call is kept "
             "in NAME.SEED.failed beside the parameter file."),
        once("BB_PERSISTENT", BOOLEAN, "no",
             "Keep the program alive: one point a line on stdin, one answer a line on stdout."),
    ),
    "Workers": (
        once("NB_THREADS_PARALLEL_EVAL NB_THREADS_OPENMP", forms.WORKER_COUNT, "",
             "Calls at once, as --workers. Default: 1, or what CLUSTER offers."),
        once("ASYNCHRONOUS", BOOLEAN, "yes",
             "Give a free worker a new point at once. With no, points go in batches, and a "
             "parallel run is repeatable."),
        once("BB_MAX_BLOCK_SIZE", forms.count(1), "1",
             "Points in one input file; the blackbox prints a line of outputs for each."),
        once("CLUSTER", CLUSTER, "",
             "Run the calls on a Dask cluster: an existing one, one in new batch jobs, or one in "
             "the present allocation."),
        many("CLUSTER_SETUP", SHELL_LINE, "",
                 "Run by bash in each job, before its calls."),
        many("CLUSTER_DIRECTIVE", DIRECTIVE, "", "Added to the header of each job."),
    ),
}
# fmt: on
