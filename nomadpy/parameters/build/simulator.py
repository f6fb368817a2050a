"""From the BB_* keywords to a consistent description of how the simulator is called."""

import codecs
import re
from pathlib import Path
from typing import Any

from nomadpy.core.problem import Problem
from nomadpy.core.settings import Command
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.commands import commands
from nomadpy.parameters.syntax.entries import MistakeError, read_bytes
from nomadpy.text.decoding import decode
from nomadpy.text.template import DeckError, Template

_FILE_KEYWORDS = ("BB_INPUT_TEMPLATE", "BB_OUTPUT_PATTERN", "BB_OUTPUT_FILE", "BB_WORKDIR")


def find_programs(params: KeywordValues) -> tuple[Command, ...]:
    if params["EVAL_SURROGATE_OPTIMIZATION"] and "SURROGATE_EXE" in params:
        with params.checking("CACHE_FILE"):
            if "CACHE_FILE" in params:
                raise MistakeError("it would hold the surrogate's outputs as true ones; remove it")
        return _surrogates(params)
    with params.checking("BB_EXE"):
        if "BB_EXE" in params:
            return commands(params["BB_EXE"], params.directory, len(params["BB_OUTPUT_TYPE"]))
        if "BB_EXE" not in params.broken:
            raise MistakeError("BB_EXE is missing; add a line like BB_EXE simulator.sh")
    return ()


def _surrogates(params: KeywordValues) -> tuple[Command, ...]:
    words = params["SURROGATE_EXE"]
    if words and len(words) == 2 and words[:1] == params["BB_EXE"]:
        words = words[1:]  # NOMAD 3 lets one name the blackbox that it stands in for
    with params.checking("SURROGATE_EXE"):
        return commands(words, params.directory, len(params["BB_OUTPUT_TYPE"])) if words else ()
    return ()


def _neighbors(params: KeywordValues) -> tuple[Command, ...]:
    with params.checking("NEIGHBORS_EXE"):
        return (
            commands(params["NEIGHBORS_EXE"], params.directory, 1)
            if "NEIGHBORS_EXE" in params
            else ()
        )
    return ()


def simulator_fields(
    params: KeywordValues, problem: Problem, programs: tuple[Command, ...]
) -> dict[str, Any]:
    """The fields of Simulator that are not plain copies of a keyword."""
    _check_combinations(params, len(programs))
    _check_patterns(params, params["BB_OUTPUT_PATTERN"], len(problem.outputs))
    with params.checking("BB_WORKDIR"):
        if "BB_WORKDIR" in params and not params["BB_WORKDIR"].is_dir():
            raise MistakeError(f"{params['BB_WORKDIR']} is not a folder; make it, even if empty")
    return {
        "bb_exe": programs,
        "neighbors_exe": _neighbors(params),
        "surrogate_exe": () if params["EVAL_SURROGATE_OPTIMIZATION"] else _surrogates(params),
        "bb_input_template": _templates(params, problem),
        "start_folder": Path.cwd(),
        "answers_by_line": params["BB_MAX_BLOCK_SIZE"] > 1,
    }


def _check_combinations(params: KeywordValues, program_count: int) -> None:
    conflicts = [name for name in (*_FILE_KEYWORDS, "BB_INPUT_MODE") if name in params]
    conflicts += ["BB_REDIRECTION no"] * (not params["BB_REDIRECTION"])
    conflicts += ["several programs"] * (program_count > 1)
    with params.checking("BB_PERSISTENT"):
        if params["BB_PERSISTENT"] and conflicts:
            raise MistakeError(
                f"a persistent program uses stdin and stdout alone; remove {conflicts[0]}"
            )
    with params.checking("BB_MAX_BLOCK_SIZE"):
        per_point = {"BB_INPUT_TEMPLATE", "BB_OUTPUT_PATTERN", "several programs"} & set(conflicts)
        if params["BB_MAX_BLOCK_SIZE"] > 1 and per_point:
            raise MistakeError(f"blocks do not go with {min(per_point)}; use --workers instead")
    with params.checking("BB_OUTPUT_FILE"):
        is_parallel = params["CLUSTER"] or (params["NB_THREADS_PARALLEL_EVAL"] or 1) > 1
        if is_parallel and "BB_OUTPUT_FILE" in params and "BB_WORKDIR" not in params:
            raise MistakeError("parallel calls would share one result file; add BB_WORKDIR")
    with params.checking("BB_OUTPUT_PATTERN"):
        if "BB_OUTPUT_PATTERN" in params and program_count > 1:
            raise MistakeError("patterns need a single BB_EXE; call the programs from one script")
    with params.checking("BB_INPUT_MODE"):
        if params["BB_INPUT_MODE"] == "NONE" and not {"BB_INPUT_TEMPLATE", "BB_WORKDIR"} <= set(
            params.given()
        ):
            raise MistakeError(
                "NONE leaves the program no input; add BB_INPUT_TEMPLATE and BB_WORKDIR"
            )
    with params.checking("BB_INPUT_TEMPLATE"):
        if len(params["BB_INPUT_TEMPLATE"]) > 1 and "BB_WORKDIR" not in params:
            raise MistakeError("several templates need a folder to be found in; add BB_WORKDIR")


def _check_patterns(
    params: KeywordValues, patterns: tuple[re.Pattern[str], ...], output_count: int
) -> None:
    found = sum(pattern.groups or 1 for pattern in patterns)
    with params.checking("BB_OUTPUT_PATTERN"):
        if patterns and found != output_count and not params.broken:
            raise MistakeError(
                f"the patterns give {found} outputs, but BB_OUTPUT_TYPE declares {output_count}; "
                "write one pattern, or one group, for each"
            )


def _templates(params: KeywordValues, problem: Problem) -> tuple[Template, ...]:
    templates, used = [], set()
    for line in params.lines("BB_INPUT_TEMPLATE"):
        path, target = line.value
        with params.findings.at(line.place):
            templates.append(Template(target or _default_target(path), _deck_text(path)))
            try:
                used |= templates[-1].names({*problem.names, "tag", "seed"})
            except DeckError as error:
                raise MistakeError(f"{path}, {error}") from None
            if line is params.lines("BB_INPUT_TEMPLATE")[-1] and not params.findings.mistakes:
                _check_all_used(problem, used)
    return tuple(templates)


def _check_all_used(problem: Problem, used: set[str]) -> None:
    for name, free in zip(problem.names, problem.free, strict=True):
        if free and name not in used:
            raise MistakeError(
                f"no template uses the variable {name}; add {{{{{name}}}}}, or fix it"
            )


def _default_target(path: Path) -> str:
    return path.stem if path.suffix in (".template", ".tmpl", ".tpl") else path.name


def _deck_text(path: Path) -> str:
    data = read_bytes(path)
    # Simulators read neither UTF-16 nor a byte-order mark.
    data = decode(data).encode() if b"\0" in data[:200] else data.removeprefix(codecs.BOM_UTF8)
    return data.decode("latin-1")
