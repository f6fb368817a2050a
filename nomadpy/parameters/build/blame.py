"""Mistakes about variables, put at the line and in the words that the user wrote."""

import numpy as np

from nomadpy.core.arrays import Mask
from nomadpy.parameters.keywords.values import KeywordValues, Line

MOST_NAMED = 10  # variables with one and the same fault


def refuse_variables(
    params: KeywordValues, wrong: Mask, keywords: str, message: str, declared: str = ""
) -> bool:
    """Report the marked variables, for which {i} stands, and say whether there are any.

    `keywords` are those that may be at fault. `declared` is the message in a VARIABLE line's words.
    """
    marked = [int(i) for i in np.flatnonzero(wrong)[:MOST_NAMED]]
    if params.variables:
        for i in marked:
            blame(params, i, keywords, (declared or message).format(i=params.label(i)))
    elif marked:
        params.refuse(message.format(i=", ".join(map(params.label, marked))), *keywords.split())
    return bool(marked)


def blame(params: KeywordValues, i: int, keywords: str, message: str) -> None:
    """At the last line of these keywords that amends a declared variable, or at its own."""
    own = params.lines("VARIABLE")[i].place
    for keyword in keywords.split():
        if lines := [line for line in params.lines(keyword) if _amends(line, i)]:
            place = f"{lines[-1].place}: {keyword} amends the VARIABLE at {own}"
            params.findings.mistakes.append(f"{place}: {message}")
            return
    params.findings.mistakes.append(f"{own}: {message}")


def _amends(line: Line, i: int) -> bool:
    return i in line.value if isinstance(line.value, dict | list) else line.value[0] == i
