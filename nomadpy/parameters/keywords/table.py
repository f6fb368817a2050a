"""The keyword table: the parser, `nomadpy help` and the reference page all read it."""

from nomadpy.parameters.keywords import (
    formulas,
    method,
    output,
    problem,
    results,
    simulator,
    stand_ins,
    stopping,
)

ALGORITHMS = method.ALGORITHMS
_TOPICS = (problem, formulas, simulator, results, stopping, method, stand_ins, output)
SECTIONS = {title: section for topic in _TOPICS for title, section in topic.SECTIONS.items()}
KEYWORDS = {keyword.name: keyword for section in SECTIONS.values() for keyword in section}
BY_SPELLING = {name: each for each in KEYWORDS.values() for name in (each.name, *each.aliases)}
