"""From MINIMIZE, MAXIMIZE, CONSTRAINT and the outputs' names to a Statement."""

import contextlib
import math
import re
from collections.abc import Iterator

import numpy as np

from nomadpy.core.fit import RESIDUALS
from nomadpy.core.problem import OutputType
from nomadpy.core.statement import Comparison, Objective, Statement
from nomadpy.formulas.parser import parse, parse_comparison
from nomadpy.formulas.tree import Formula, FormulaError
from nomadpy.parameters.build.fit import build_fit, is_a_fit
from nomadpy.parameters.build.results import output_sources
from nomadpy.parameters.keywords.values import KeywordValues, Line
from nomadpy.parameters.syntax.entries import MistakeError, line_number
from nomadpy.text.spelling import suggestion

_HARD = re.compile(r"(?<=[\w)\].])\s+HARD$", re.IGNORECASE)
_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}
_SOFT = (OutputType.PB, OutputType.EQPB)


def printed_types(params: KeywordValues) -> tuple[OutputType, ...]:
    """Of the plain numbers that the simulator prints. With named outputs there may be none."""
    if _types_are_of_output_lines(params):
        return ()
    if "BB_OUTPUT_TYPE" in params or not _has_objective(params):
        return tuple(params["BB_OUTPUT_TYPE"])
    return (OutputType.EXTRA_O,) * len(params["OUTPUT_NAMES"] or ())


def build_statement(params: KeywordValues, variables: tuple[str, ...]) -> Statement:
    sources, printed_names = output_sources(params), params["OUTPUT_NAMES"] or ()
    outputs = dict.fromkeys(printed_names, params.place("OUTPUT_NAMES"))
    for name, place in [*outputs.items(), *((name, place) for name, _, place in sources)]:
        if name in variables or outputs.setdefault(name, place) != place:
            params.findings.mistakes.append(f"{place}: the name {name} is taken; choose another")
    fit = build_fit(params)
    if fit and RESIDUALS in (*variables, *outputs):
        message = f"in a fit, the name {RESIDUALS} is taken; choose another"
        params.refuse(message, "FIT", "BB_OUTPUT_TYPE")
    reader = _Reader(params, variables, (*outputs, *[RESIDUALS] * bool(fit)))
    if fit and not (params.is_written("MINIMIZE") or params.is_written("MAXIMIZE")):
        place = params.place("FIT_LOSS", "FIT", "BB_OUTPUT_TYPE")
        reader.objectives.append(Objective(parse(fit.formula_text), False, place))
    if _types_are_of_output_lines(params):
        reader.add_typed_outputs()
    lines = [(line, name) for name in ("MINIMIZE", "MAXIMIZE") for line in params.lines(name)]
    for line, keyword in sorted(lines, key=lambda pair: line_number(f"{pair[0].place}: ")):
        reader.add_objective(line, keyword)
    for line in params.lines("CONSTRAINT"):
        reader.add_constraint(line)
    _check_printed(params, bool(outputs))
    if fit and len(reader.objectives) == len(lines) > 0:
        _check_residuals_used(params, reader)
    is_known = [set(each.names) <= set(variables) for each in reader.comparisons]
    pairs = list(zip(reader.comparisons, is_known, strict=True))
    return Statement(
        objectives=tuple(reader.objectives),
        constraints=tuple(each for each, known in pairs if not known),
        known=tuple(each for each, known in pairs if known),
        printed_names=printed_names,
        sources=tuple((name, how) for name, how, _ in sources)
        + tuple(fit.sources.items() if fit else ()),
        fit=fit,
    )


def _check_residuals_used(params: KeywordValues, reader: "_Reader") -> None:
    names = [name for each in reader.objectives for name in each.formula.names]
    if RESIDUALS not in names + [name for each in reader.comparisons for name in each.names]:
        remedy = f"remove this line, or use them, as in MINIMIZE sum({RESIDUALS}^2) + 0.1 * k^2"
        params.refuse(f"no formula uses the fit's {RESIDUALS}; {remedy}", "MINIMIZE", "MAXIMIZE")
    elif "FIT_LOSS" in params:
        message = "FIT_LOSS has no effect beside MINIMIZE or MAXIMIZE; remove one of the two"
        params.refuse(message, "FIT_LOSS")


def _has_objective(params: KeywordValues) -> bool:
    return params.is_written("MINIMIZE") or params.is_written("MAXIMIZE") or is_a_fit(params)


def _types_are_of_output_lines(params: KeywordValues) -> bool:
    """BB_OUTPUT_TYPE may say what the OUTPUT lines are, in their order."""
    if "BB_OUTPUT_TYPE" not in params or "OUTPUT_NAMES" in params:
        return False
    return len(output_sources(params)) == len(params["BB_OUTPUT_TYPE"])


def _check_printed(params: KeywordValues, has_names: bool) -> None:
    types, names = params["BB_OUTPUT_TYPE"], params["OUTPUT_NAMES"]
    if params.broken:
        return
    if "BB_OUTPUT_TYPE" not in params:
        if has_names and not _has_objective(params) and len(names or ()) != 1:
            message = "nothing is to be optimized; add a line like MINIMIZE mass"
            params.refuse(message, "CONSTRAINT", "OUTPUT_NAMES")
    elif names and len(names) != len(types):
        message = (
            f"OUTPUT_NAMES has {len(names)} names, but BB_OUTPUT_TYPE has {len(types)} outputs"
        )
        params.refuse(f"{message}; give one name for each", "OUTPUT_NAMES")
    elif is_a_fit(params) and OutputType.OBJ in types:
        message = "the residuals of a fit make its objective; write EXTRA_O in place of OBJ"
        params.refuse(message, "BB_OUTPUT_TYPE")
    elif _has_objective(params) and OutputType.OBJ in types:
        message = "BB_OUTPUT_TYPE has an objective already; remove it, or write EXTRA_O for its OBJ"
        params.refuse(message, "MINIMIZE", "MAXIMIZE")
    elif not _has_objective(params) and OutputType.OBJ not in types:
        message = "BB_OUTPUT_TYPE: one output must be OBJ; write that, or add a MINIMIZE line"
        params.refuse(message, "BB_OUTPUT_TYPE")


class _Reader:
    def __init__(
        self, params: KeywordValues, variables: tuple[str, ...], outputs: tuple[str, ...]
    ) -> None:
        self.objectives: list[Objective] = []
        self.comparisons: list[Comparison] = []
        self._params, self._variables = params, set(variables)
        self._choices = {variables[i] for i in params.choices}
        self._names = dict.fromkeys((*variables, *outputs))
        # A function or a `tell` names its outputs itself, so they are known only after a call.
        is_open = not outputs and not params.is_written("BB_EXE")
        self._checks_names = not (is_open or {"OUTPUT", "OUTPUT_NAMES", "VARIABLE"} & params.broken)

    def add_objective(self, line: Line, keyword: str) -> None:
        with self._reading(line, keyword):
            formula = self._checked(parse(line.value, self._names))
            if not formula.names:
                raise FormulaError(f"{formula.text} is a constant; name an output or a variable")
            self.objectives.append(Objective(formula, keyword == "MAXIMIZE", line.place))

    def add_constraint(self, line: Line) -> None:
        with self._reading(line, "CONSTRAINT"):
            text, is_hard = _HARD.subn("", line.value)
            sides, relations = parse_comparison(text, self._names)
            if not relations:
                raise FormulaError(f"there is no limit; write, say, {sides[0].text} <= 0")
            if len(relations) > 1 and relations not in (["<="] * 2, [">="] * 2):
                raise FormulaError("a range is written a <= b <= c; split any other in two lines")
            if is_hard and "=" in relations:
                raise FormulaError("an equality is only met in the limit; remove HARD")
            for i, relation in enumerate(relations):
                left, right = map(self._checked, sides[i : i + 2])
                if not (left.names or right.names):
                    raise FormulaError(
                        f"{left.text} {relation} {right.text} is of constants; remove it"
                    )
                if right.names and (not left.names or i < len(relations) - 1):
                    left, relation, right = right, _MIRRORED[relation], left
                self.comparisons.append(
                    Comparison(left, relation, right, bool(is_hard), line.place)
                )
            self._check_range(sides, relations)

    def add_typed_outputs(self) -> None:
        types = self._params["BB_OUTPUT_TYPE"]
        for (name, _, place), kind in zip(output_sources(self._params), types, strict=True):
            output = Formula("name", name)
            if kind is OutputType.OBJ:
                self.objectives.append(Objective(output, False, place))
            elif kind in (*_SOFT, OutputType.EB):
                relation = "=" if kind is OutputType.EQPB else "<="
                self.comparisons.append(
                    Comparison(output, relation, parse("0"), kind not in _SOFT, place)
                )
            elif kind is not OutputType.EXTRA_O:
                message = f"{kind.value} is only for plain numbers; write PB, EB or EXTRA_O"
                self._params.refuse(message, "BB_OUTPUT_TYPE")

    @contextlib.contextmanager
    def _reading(self, line: Line, keyword: str) -> Iterator[None]:
        with self._params.findings.at(line.place):
            try:
                yield
            except FormulaError as error:
                raise MistakeError(f"{keyword}: {error}") from None

    def _checked(self, formula: Formula) -> Formula:
        for name in formula.names:
            if name not in self._names and self._checks_names:
                remedy = suggestion(name, self._names, "names")
                if len(self._names) == len(self._variables):
                    remedy += " (OUTPUT or OUTPUT_NAMES names what the simulator prints)"
                raise FormulaError(f"{name} is no variable or output; {remedy}")
            if name in self._choices:
                raise FormulaError(f"{name} is a choice, with no number; give it VALUES instead")
        if set(formula.names) <= self._variables:
            probe = dict.fromkeys(formula.names, np.ones((1, 1)))
            value = formula.value(probe)[0, 0]  # raises if it takes a number for a vector
            if not (formula.names or math.isfinite(value)):
                raise FormulaError(f"{formula.text} is not a finite number; correct it")
        return formula

    def _check_range(self, sides: list[Formula], relations: list[str]) -> None:
        if len(sides) == 3 and not (sides[0].names or sides[2].names):
            ends = Comparison(sides[0], relations[0], sides[2], False, "")
            if ends.excess({})[0, 0] > 0:
                raise FormulaError(
                    f"nothing is in this range, since not {ends.text}; swap its ends"
                )
