"""From the BB_* keywords to a consistent description of how the simulator is called."""

from pathlib import Path
from typing import Any

from nomadpy.core.problem import Problem
from nomadpy.core.settings import Command
from nomadpy.parameters.build.function import interpreter, model_function
from nomadpy.parameters.build.results import result_rules
from nomadpy.parameters.build.statement import printed_types
from nomadpy.parameters.build.templates import read_templates
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.commands import commands, one_command

_FILE_KEYWORDS = ("BB_INPUT_TEMPLATE", "BB_OUTPUT_PATTERN", "BB_OUTPUT_FILE", "BB_WORKDIR")


def find_programs(params: KeywordValues) -> tuple[Command, ...]:
    if params["EVAL_SURROGATE_OPTIMIZATION"] and "SURROGATE_EXE" in params:
        if "CACHE_FILE" in params:
            message = "it would hold the surrogate's outputs as true ones; remove it"
            params.refuse(message, "CACHE_FILE")
        return _surrogates(params)
    if params.is_written("BB_FUNCTION"):
        return interpreter(params, len(printed_types(params)))
    if "BB_INTERPRETER" in params:
        params.refuse("BB_INTERPRETER runs a BB_FUNCTION; add one, or remove it", "BB_INTERPRETER")
    if not params.is_written("BB_EXE"):
        params.refuse(
            "BB_EXE is missing; add a line like BB_EXE simulator.sh, or BB_FUNCTION model.py:f"
        )
    return _commands(params, "BB_EXE", params["BB_EXE"], len(printed_types(params)))


def _surrogates(params: KeywordValues) -> tuple[Command, ...]:
    words = params["SURROGATE_EXE"]
    if words and len(words) == 2 and words[:1] == params["BB_EXE"]:
        words = words[1:]  # NOMAD 3 lets one name the blackbox that it stands in for
    return _commands(params, "SURROGATE_EXE", words, len(printed_types(params)))


def _commands(params: KeywordValues, name: str, words: Any, outputs: int) -> tuple[Command, ...]:
    """Empty if the keyword is absent or has a mistake."""
    with params.checking(name):
        # A module that the job loads may put the program on its PATH.
        is_remote = params["CLUSTER"] is not None
        if words and name == "NEIGHBORS_EXE":
            return (one_command(words, params.directory, is_remote),)
        return commands(words, params.directory, outputs, is_remote) if words else ()
    return ()


def simulator_fields(
    params: KeywordValues, problem: Problem, programs: tuple[Command, ...]
) -> dict[str, Any]:
    """The fields of Simulator that are not plain copies of a keyword."""
    _check_combinations(params, len(programs))
    _check_patterns(params, len(problem.printed))
    if (folder := params["BB_WORKDIR"]) and not folder.is_dir():
        params.refuse(f"{folder} is not a folder; make it, even if empty", "BB_WORKDIR")
    is_replaced = params["EVAL_SURROGATE_OPTIMIZATION"] and "SURROGATE_EXE" in params
    has_function = programs and "BB_FUNCTION" in params and not is_replaced
    return {
        "bb_exe": programs,
        "bb_function": model_function(params, problem) if has_function else None,
        "neighbors_exe": _commands(params, "NEIGHBORS_EXE", params["NEIGHBORS_EXE"], 1),
        "surrogate_exe": () if params["EVAL_SURROGATE_OPTIMIZATION"] else _surrogates(params),
        "bb_input_template": read_templates(params, problem),
        "environment": None,
        "results": result_rules(params, problem.statement.fit),
        "start_folder": Path.cwd(),
        "answers_by_line": params["BB_MAX_BLOCK_SIZE"] > 1,
    }


def _check_combinations(params: KeywordValues, program_count: int) -> None:
    conflicts = [name for name in (*_FILE_KEYWORDS, "BB_INPUT_MODE") if name in params]
    conflicts += ["BB_REDIRECTION no"] * (not params["BB_REDIRECTION"])
    conflicts += ["several programs"] * (program_count > 1)
    if params["BB_PERSISTENT"] and conflicts:
        message = f"a persistent program uses stdin and stdout alone; remove {conflicts[0]}"
        params.refuse(message, "BB_PERSISTENT")
    per_point = {"BB_INPUT_TEMPLATE", "BB_OUTPUT_PATTERN", "several programs"} & set(conflicts)
    if params["BB_MAX_BLOCK_SIZE"] > 1 and per_point:
        message = f"blocks do not go with {min(per_point)}; use --workers instead"
        params.refuse(message, "BB_MAX_BLOCK_SIZE")
    is_parallel = params["CLUSTER"] or (params["NB_THREADS_PARALLEL_EVAL"] or 1) > 1
    has_workdir, templates = "BB_WORKDIR" in params, params["BB_INPUT_TEMPLATE"]
    if is_parallel and "BB_OUTPUT_FILE" in params and not has_workdir:
        message = "parallel calls would share one result file; add BB_WORKDIR"
        params.refuse(message, "BB_OUTPUT_FILE")
    if "BB_OUTPUT_PATTERN" in params and program_count > 1:
        message = "patterns need a single BB_EXE; call the programs from one script"
        params.refuse(message, "BB_OUTPUT_PATTERN")
    if params["BB_INPUT_MODE"] == "NONE" and not (templates and has_workdir):
        message = "NONE leaves the program no input; add BB_INPUT_TEMPLATE and BB_WORKDIR"
        params.refuse(message, "BB_INPUT_MODE")
    if len(templates) > 1 and not has_workdir:
        message = "several templates need a folder to be found in; add BB_WORKDIR"
        params.refuse(message, "BB_INPUT_TEMPLATE")


def _check_patterns(params: KeywordValues, output_count: int) -> None:
    patterns = params["BB_OUTPUT_PATTERN"]
    found = sum(pattern.groups or 1 for pattern in patterns)
    if patterns and found != output_count and not params.broken:
        fault = f"the patterns give {found} outputs, but BB_OUTPUT_TYPE declares {output_count}"
        params.refuse(f"{fault}; write one pattern, or one group, for each", "BB_OUTPUT_PATTERN")
