"""Read and check parameters, reporting every mistake at once."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from nomadpy.core.problem import Problem
from nomadpy.core.settings import Settings
from nomadpy.parameters.build.files import resumed_journal
from nomadpy.parameters.build.problem import build_problem
from nomadpy.parameters.build.settings import build_settings
from nomadpy.parameters.build.simulator import find_programs
from nomadpy.parameters.build.templates import with_rounding
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.entries import Findings
from nomadpy.parameters.syntax.readers import read_file, read_mapping, read_overrides

Source = str | os.PathLike[str] | Mapping[str, object]


@dataclass(frozen=True)
class Parameters:
    problem: Problem
    settings: Settings
    given: dict[str, list[str]]
    notices: list[str]

    def announce(self) -> None:
        for notice in self.notices:
            logging.getLogger("nomadpy").warning("%s", notice)


def load(
    source: Source,
    overrides: Iterable[str] = (),
    needs_program: bool = True,
    seed_of: Callable[[Path], int | None] = lambda _: None,
) -> Parameters:
    """Raises ParameterError. Without `needs_program`, BB_EXE is neither required nor looked for.

    `seed_of` a journal is asked if the seed is to be drawn and the run resumes.
    """
    findings = Findings()
    if isinstance(source, Mapping):
        path, entries, directory = None, read_mapping(source), Path.cwd()
    else:
        path = Path(source)
        entries, directory = read_file(path, findings), path.absolute().parent
        if not entries:
            findings.raise_mistakes()
    name = str(path or "parameters")
    params = KeywordValues(entries, read_overrides(overrides), name, directory, findings)
    programs = find_programs(params) if needs_program else ()
    problem, seed = build_problem(params), params["SEED"]
    if seed is None:
        seed = ((journal := resumed_journal(params, path)) and seed_of(journal)) or os.getpid()
    settings = build_settings(params, problem, path, programs, seed) if problem else None
    if problem and settings:
        problem = with_rounding(params, problem, settings.simulator.bb_input_template)
    findings.raise_mistakes()
    assert problem is not None and settings is not None
    return Parameters(problem, settings, params.given(), findings.notices)
