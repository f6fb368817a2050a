"""From OUTPUT, FIT, FAIL_IF and the like to the rules for a call's results."""

from dataclasses import replace

from nomadpy.core.fit import Fit
from nomadpy.core.result_rules import OutputRule, ResultRules
from nomadpy.parameters.keywords.values import KeywordValues, Line

_READING = ("OUTPUT", "FIT", "FAIL_IF", "FAIL_UNLESS")


def output_sources(params: KeywordValues) -> list[tuple[str, str, str]]:
    """Each OUTPUT's name, how it is found, and the place of its line."""
    return [(rule.name, rule.how, rule.place) for rule in _outputs(params)]


def result_rules(params: KeywordValues, fit: Fit | None) -> ResultRules:
    lines = [*params.lines("FAIL_IF"), *params.lines("FAIL_UNLESS")]
    failures = tuple(replace(line.value, place=line.place) for line in lines)
    rules = ResultRules(_outputs(params), failures, params["BB_EXIT_CODES"])
    rules = replace(rules, curves=fit.rules if fit else ())
    _check_names(params)
    _check_combinations(params)
    _check_shared_files(params)
    return rules


def lines_with_files(params: KeywordValues) -> list[Line]:
    """Those that name a file of the simulator's."""
    names = ("OUTPUT", "FAIL_IF") if "BB_FUNCTION" in params else _READING
    return [line for name in names for line in params.lines(name) if line.value.file]


def _outputs(params: KeywordValues) -> tuple[OutputRule, ...]:
    return tuple(replace(line.value, place=line.place) for line in params.lines("OUTPUT"))


def _check_names(params: KeywordValues) -> None:
    """The items of a YAML list share a place, by which names are otherwise told apart."""
    seen = set()
    for name, _, place in output_sources(params):
        if (name, place) in seen:
            params.findings.mistakes.append(f"{place}: the name {name} is taken; choose another")
        seen.add((name, place))


def _check_combinations(params: KeywordValues) -> None:
    for name in filter(params.__contains__, (*_READING, "BB_EXIT_CODES")):
        if "BB_FUNCTION" in params.given():
            if name in ("FIT", "FAIL_IF"):
                continue
            remedy = "have the function return its outputs by name, and raise an error to fail"
            params.refuse(f"{name} is for a program; {remedy}", name)
        elif params["BB_PERSISTENT"]:
            remedy = "name its numbers with OUTPUT_NAMES, and have it print FAIL to fail"
            if name == "FIT":
                remedy = "have it print the residuals, with BB_OUTPUT_TYPE RESIDUAL*m"
            params.refuse(f"{name} does not go with BB_PERSISTENT; {remedy}", name)
        elif params["BB_MAX_BLOCK_SIZE"] > 1 and name != "BB_EXIT_CODES":
            remedy = "remove BB_MAX_BLOCK_SIZE, and use --workers"
            params.refuse(f"{name} cannot tell the points of a block apart; {remedy}", name)


def _check_shared_files(params: KeywordValues) -> None:
    is_parallel = params["CLUSTER"] or (params["NB_THREADS_PARALLEL_EVAL"] or 1) > 1
    lines = lines_with_files(params)
    if lines and is_parallel and "BB_EXE" in params and not params.is_written("BB_WORKDIR"):
        params.findings.mistakes.append(
            f"{lines[0].place}: parallel calls would share {lines[0].value.file}; add BB_WORKDIR "
            "with a folder of the simulator's files, even an empty one, so that each has a copy"
        )
