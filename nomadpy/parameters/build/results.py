"""From OUTPUT, FAIL_IF and BB_EXIT_CODES to the rules for a call's results."""

from nomadpy.core.result_rules import ResultRules
from nomadpy.parameters.keywords.values import KeywordValues


def output_sources(params: KeywordValues) -> list[tuple[str, str, str]]:
    """Each OUTPUT's name, how it is found, and the place of its line."""
    return []


def result_rules(params: KeywordValues) -> ResultRules:
    return ResultRules()
