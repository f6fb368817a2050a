"""From the BB_* keywords to a consistent description of how the simulator is called."""

import codecs
import re
from pathlib import Path
from typing import Any

from nomadpy.core.problem import Problem
from nomadpy.core.settings import Command
from nomadpy.parameters.keywords.values import Sheet
from nomadpy.parameters.syntax.commands import commands
from nomadpy.parameters.syntax.entries import MistakeError, read_bytes
from nomadpy.text.decoding import decode
from nomadpy.text.template import DeckError, Template

_FILE_KEYWORDS = ("BB_INPUT_TEMPLATE", "BB_OUTPUT_PATTERN", "BB_OUTPUT_FILE", "BB_WORKDIR")


def find_programs(sheet: Sheet) -> tuple[Command, ...]:
    if sheet["EVAL_SURROGATE_OPTIMIZATION"] and "SURROGATE_EXE" in sheet:
        with sheet.checking("CACHE_FILE"):
            if "CACHE_FILE" in sheet:
                raise MistakeError("it would hold the surrogate's outputs as true ones; remove it")
        return _surrogates(sheet)
    with sheet.checking("BB_EXE"):
        if "BB_EXE" in sheet:
            return commands(sheet["BB_EXE"], sheet.directory, len(sheet["BB_OUTPUT_TYPE"]))
        if "BB_EXE" not in sheet.broken:
            raise MistakeError("BB_EXE is missing; add a line like BB_EXE simulator.sh")
    return ()


def _surrogates(sheet: Sheet) -> tuple[Command, ...]:
    words = sheet["SURROGATE_EXE"]
    if words and len(words) == 2 and words[:1] == sheet["BB_EXE"]:
        words = words[1:]  # NOMAD 3 lets one name the blackbox that it stands in for
    with sheet.checking("SURROGATE_EXE"):
        return commands(words, sheet.directory, len(sheet["BB_OUTPUT_TYPE"])) if words else ()
    return ()


def _neighbors(sheet: Sheet) -> tuple[Command, ...]:
    with sheet.checking("NEIGHBORS_EXE"):
        return (
            commands(sheet["NEIGHBORS_EXE"], sheet.directory, 1) if "NEIGHBORS_EXE" in sheet else ()
        )
    return ()


def simulator_fields(
    sheet: Sheet, problem: Problem, programs: tuple[Command, ...]
) -> dict[str, Any]:
    """The fields of Simulator that are not plain copies of a keyword."""
    _check_combinations(sheet, len(programs))
    _check_patterns(sheet, sheet["BB_OUTPUT_PATTERN"], len(problem.outputs))
    with sheet.checking("BB_WORKDIR"):
        if "BB_WORKDIR" in sheet and not sheet["BB_WORKDIR"].is_dir():
            raise MistakeError(f"{sheet['BB_WORKDIR']} is not a folder; make it, even if empty")
    return {
        "bb_exe": programs,
        "neighbors_exe": _neighbors(sheet),
        "surrogate_exe": () if sheet["EVAL_SURROGATE_OPTIMIZATION"] else _surrogates(sheet),
        "bb_input_template": _templates(sheet, problem),
        "start_folder": Path.cwd(),
        "answers_by_line": sheet["BB_MAX_BLOCK_SIZE"] > 1,
    }


def _check_combinations(sheet: Sheet, program_count: int) -> None:
    conflicts = [name for name in (*_FILE_KEYWORDS, "BB_INPUT_MODE") if name in sheet]
    conflicts += ["BB_REDIRECTION no"] * (not sheet["BB_REDIRECTION"])
    conflicts += ["several programs"] * (program_count > 1)
    with sheet.checking("BB_PERSISTENT"):
        if sheet["BB_PERSISTENT"] and conflicts:
            raise MistakeError(
                f"a persistent program uses stdin and stdout alone; remove {conflicts[0]}"
            )
    with sheet.checking("BB_MAX_BLOCK_SIZE"):
        per_point = {"BB_INPUT_TEMPLATE", "BB_OUTPUT_PATTERN", "several programs"} & set(conflicts)
        if sheet["BB_MAX_BLOCK_SIZE"] > 1 and per_point:
            raise MistakeError(f"blocks do not go with {min(per_point)}; use --workers instead")
    with sheet.checking("BB_OUTPUT_FILE"):
        is_parallel = sheet["CLUSTER"] or (sheet["NB_THREADS_PARALLEL_EVAL"] or 1) > 1
        if is_parallel and "BB_OUTPUT_FILE" in sheet and "BB_WORKDIR" not in sheet:
            raise MistakeError("parallel calls would share one result file; add BB_WORKDIR")
    with sheet.checking("BB_OUTPUT_PATTERN"):
        if "BB_OUTPUT_PATTERN" in sheet and program_count > 1:
            raise MistakeError("patterns need a single BB_EXE; call the programs from one script")
    with sheet.checking("BB_INPUT_MODE"):
        if sheet["BB_INPUT_MODE"] == "NONE" and not {"BB_INPUT_TEMPLATE", "BB_WORKDIR"} <= set(
            sheet.given()
        ):
            raise MistakeError(
                "NONE leaves the program no input; add BB_INPUT_TEMPLATE and BB_WORKDIR"
            )
    with sheet.checking("BB_INPUT_TEMPLATE"):
        if len(sheet["BB_INPUT_TEMPLATE"]) > 1 and "BB_WORKDIR" not in sheet:
            raise MistakeError("several templates need a folder to be found in; add BB_WORKDIR")


def _check_patterns(sheet: Sheet, patterns: tuple[re.Pattern[str], ...], output_count: int) -> None:
    found = sum(pattern.groups or 1 for pattern in patterns)
    with sheet.checking("BB_OUTPUT_PATTERN"):
        if patterns and found != output_count and not sheet.broken:
            raise MistakeError(
                f"the patterns give {found} outputs, but BB_OUTPUT_TYPE declares {output_count}; "
                "write one pattern, or one group, for each"
            )


def _templates(sheet: Sheet, problem: Problem) -> tuple[Template, ...]:
    templates, used = [], set()
    for line in sheet.lines("BB_INPUT_TEMPLATE"):
        path, target = line.value
        with sheet.findings.at(line.place):
            templates.append(Template(target or _default_target(path), _deck_text(path)))
            try:
                used |= templates[-1].names({*problem.names, "tag", "seed"})
            except DeckError as error:
                raise MistakeError(f"{path}, {error}") from None
            if line is sheet.lines("BB_INPUT_TEMPLATE")[-1] and not sheet.findings.mistakes:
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
