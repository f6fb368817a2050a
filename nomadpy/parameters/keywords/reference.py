"""The keyword table as text: `nomadpy help` and the reference page."""

import textwrap

from nomadpy.parameters.keywords.keyword import Keyword
from nomadpy.parameters.keywords.table import BY_SPELLING, SECTIONS
from nomadpy.parameters.keywords.unsupported import (
    DIFFERENCE_OF,
    DIFFERENCES,
    IGNORED,
    REFUSED,
    TUNING,
    TUNING_DIFFERENCE,
)
from nomadpy.parameters.syntax.forms import nearest
from nomadpy.text.errors import ParameterError


def keyword_list() -> str:
    sections = [
        f"{title}\n{_indented(' '.join(keyword.name for keyword in keywords))}"
        for title, keywords in SECTIONS.items()
    ]
    return "\n\n".join([*sections, "'nomadpy help KEYWORD' explains one; part of a name will do."])


def keyword_help(word: str) -> str:
    name = word.upper()
    if name in BY_SPELLING:
        return _describe(BY_SPELLING[name])
    if name in IGNORED:
        difference = DIFFERENCE_OF.get(name, TUNING_DIFFERENCE)
        return textwrap.fill(f"{name} is accepted, and ignored with a notice: {difference}.", 80)
    if name in REFUSED:
        return f"{name} is not supported; {REFUSED[name].remedy}."
    matches = {each.name: each for spelling, each in BY_SPELLING.items() if name in spelling}
    if matches or name == "ALL":
        matches = {each.name: each for each in BY_SPELLING.values()} if name == "ALL" else matches
        return "\n\n".join(map(_describe, matches.values()))
    guess = nearest(name, BY_SPELLING)
    remedy = f"did you mean {guess}?" if guess else "'nomadpy help' lists the keywords"
    raise ParameterError(f"unknown keyword {word}; {remedy}")


def reference_page() -> str:
    lines = [
        "# Keyword reference",
        "",
        "Generated from the keyword table by `make reference`. The grammar is in",
        "[Parameter files](parameter-files.md).",
    ]
    for title, keywords in SECTIONS.items():
        lines += [
            "",
            f"## {title}",
            "",
            "| Keyword | Value | Default | Meaning |",
            "|---|---|---|---|",
        ]
        lines += [_row(keyword) for keyword in keywords]
    lines += ["", "## Refused", "", "These stop the run, unless their value asks for nothing.", ""]
    lines += ["| Keywords | Instead |", "|---|---|"]
    for remedy in dict.fromkeys(refusal.remedy for refusal in REFUSED.values()):
        names = [name for name, refusal in REFUSED.items() if refusal.remedy == remedy]
        lines.append(f"| {_code(names)} | {remedy} |")
    lines += ["", "## Ignored", "", "These have no effect, and a notice says what differs.", ""]
    lines += ["| Keywords | Here |", "|---|---|"]
    lines += [f"| {_code(names.split())} | {text} |" for names, text in DIFFERENCES.items()]
    lines += ["", f"The rest tune NOMAD's methods; {TUNING_DIFFERENCE}.", ""]
    return "\n".join([*lines, textwrap.fill(_code(sorted(TUNING)), 100)])


def _describe(keyword: Keyword) -> str:
    facts = {
        "Value": keyword.form.expected + ("; may be repeated" if keyword.repeatable else ""),
        "Default": keyword.default,
        "Also spelled": ", ".join(keyword.aliases),
    }
    lines = [keyword.help, *(f"{label}: {text}" for label, text in facts.items() if text)]
    return "\n".join([keyword.name, *map(_indented, lines)])


def _row(keyword: Keyword) -> str:
    value = keyword.form.expected + ("; repeatable" if keyword.repeatable else "")
    cells = (_code([keyword.name, *keyword.aliases]), value, keyword.default, keyword.help)
    escaped = [cell.replace("|", "\\|").replace("*", "\\*").replace("<", "&lt;") for cell in cells]
    return f"| {' | '.join(escaped)} |".replace("$", "\\$")


def _code(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _indented(text: str) -> str:
    return textwrap.fill(text, 80, initial_indent="  ", subsequent_indent="  ")
