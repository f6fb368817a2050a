"""From BB_INPUT_TEMPLATE to the templates, and to the rounding that their fields bring."""

import codecs
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from nomadpy.core.problem import Problem
from nomadpy.core.rounding import Rounding, WrittenVariable
from nomadpy.parameters.keywords.values import KeywordValues
from nomadpy.parameters.syntax.entries import MistakeError, read_bytes
from nomadpy.text.decoding import decode
from nomadpy.text.numbers import exact_text
from nomadpy.text.template import DeckError, Field, Template

_KEYWORD = "BB_INPUT_TEMPLATE"
_SNIFFED_BYTES = 200  # a NUL among this many first bytes marks UTF-16
_SAME_VALUE = 1e-12  # relative; a smaller change by rounding is worth no notice


def read_templates(params: KeywordValues, problem: Problem) -> tuple[Template, ...]:
    templates, used = [], set()
    for line in params.lines(_KEYWORD):
        path, target = line.value
        with params.findings.at(line.place):
            templates.append(Template(target or _default_target(path), _deck_text(path)))
            try:
                used |= {field.name for field in _fields(templates[-1], problem)}
            except DeckError as error:
                raise MistakeError(f"{path}, {error}") from None
            if line is params.lines(_KEYWORD)[-1] and not params.findings.mistakes:
                _check_all_used(problem, used)
    return tuple(templates)


def with_rounding(
    params: KeywordValues, problem: Problem, templates: tuple[Template, ...]
) -> Problem:
    """The problem, with its fixed values and its starts as the simulator will read them."""
    if not templates or params.findings.mistakes:
        return problem
    formats: dict[str, dict[tuple[int, str], Field]] = defaultdict(dict)
    for field in (field for template in templates for field in _fields(template, problem)):
        formats[field.name][field.width, field.printf] = field
    variables = {
        i: _variable(params, problem, i, _finest(params, problem, i, [*formats[name].values()]))
        for i, name in enumerate(problem.names)
        if name in formats and i not in problem.choices
    }
    rows = (problem.linear_equalities, problem.linear_inequalities)
    rounding = Rounding(variables, problem.free, *rows, problem.known)
    lower, upper = rounding.fixed(problem.lower), rounding.fixed(problem.upper)
    problem = replace(problem, lower=lower, upper=upper, rounding=rounding)
    starts = []
    for given in problem.starts:
        start = problem.point(given[problem.free])
        # A method must begin on its grid and its equalities, so some starts are rounded later.
        near = problem.point(problem.space.snap(rounding.written(start)[problem.free]))
        starts.append(near if problem.meets_known_constraints(near) else start)
    return replace(problem, starts=tuple(starts))


def _variable(
    params: KeywordValues, problem: Problem, i: int, fields: Iterable[Field]
) -> WrittenVariable:
    """With a notice of any rounding that the user may not expect."""
    name, step, scaling = problem.names[i], problem.granularity[i], float(problem.kinds.scaling[i])
    lower, upper = float(problem.lower[i]), float(problem.upper[i])
    bounds = (lower, upper) if problem.free[i] else (-math.inf, math.inf)
    variable = WrittenVariable((), scaling, bool(step and step.is_integer()), *bounds)
    for field in fields:
        wider = replace(variable, fields=(*variable.fields, field))
        if math.isinf(bounds[0]) or lower <= wider.nearest(lower) <= upper:
            variable = wider
        else:
            notice = f"{field.placeholder} can hold no value within the bounds of {name}"
            params.notify(f"{notice}, so the simulator reads another; add digits", _KEYWORD)
    shown = " and ".join(field.placeholder for field in variable.fields)
    rounded = lower if problem.free[i] else variable.rounded(lower)
    if not math.isclose(rounded, lower, rel_tol=_SAME_VALUE):
        params.notify(f"the fixed {name} is {exact_text(rounded)}, to fit {shown}", _KEYWORD)
    return variable


def _finest(params: KeywordValues, problem: Problem, i: int, fields: list[Field]) -> list[Field]:
    """A field with fewer digits than another may be in a title, and must not coarsen the run."""
    value = float(problem.point(problem.space.middle)[i] or 1) * math.pi / 3  # of endless digits
    value *= float(problem.kinds.scaling[i])
    errors = [abs(field.read(value) / value - 1) for field in fields]
    kept = [
        field
        for field, error in zip(fields, errors, strict=True)
        if error <= min(errors) + _SAME_VALUE
    ]
    step = problem.granularity[i]
    if len(kept) < len(fields) and problem.free[i] and not (step and step.is_integer()):
        shown = " and ".join(field.placeholder for field in fields)
        params.notify(f"{shown} differ in their digits; the run records the longer value", _KEYWORD)
    return kept


def _fields(template: Template, problem: Problem) -> list[Field]:
    return template.fields({*problem.names, "tag", "seed"})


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
    is_wide = b"\0" in data[:_SNIFFED_BYTES]
    data = decode(data).encode() if is_wide else data.removeprefix(codecs.BOM_UTF8)
    return data.decode("latin-1")
