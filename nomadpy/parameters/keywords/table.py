"""The keyword table: the parser, `nomadpy help` and the reference page all read it."""

from nomadpy.parameters.keywords import method, output, problem, simulator, stopping

ALGORITHMS = method.ALGORITHMS
SECTIONS = (
    problem.SECTIONS | simulator.SECTIONS | stopping.SECTIONS | method.SECTIONS | output.SECTIONS
)
KEYWORDS = {keyword.name: keyword for section in SECTIONS.values() for keyword in section}
BY_SPELLING = {
    spelling: keyword
    for keyword in KEYWORDS.values()
    for spelling in (keyword.name, *keyword.aliases)
}
