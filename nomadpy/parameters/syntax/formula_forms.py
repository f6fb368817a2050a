"""The values of MINIMIZE, MAXIMIZE, CONSTRAINT and OUTPUT_NAMES.

A formula is parsed once all names are known, in build/statement.py.
"""

import re

from nomadpy.parameters.syntax.entries import MistakeError
from nomadpy.parameters.syntax.forms import Form, Value

_QUOTED = re.compile(r"""(["'])([^"']*)\1(\s+HARD)?""", re.IGNORECASE)


def _formula_text(value: Value) -> str:
    text = value.raw.partition("#")[0].strip()
    return f"{quoted[2]}{quoted[3] or ''}" if (quoted := _QUOTED.fullmatch(text)) else text


def _output_names(value: Value) -> tuple[str, ...]:
    names = tuple(value.items())
    if wrong := next((name for name in names if not re.fullmatch(r"[^\W\d]\w*", name)), None):
        raise MistakeError(f"'{wrong}' is no name")
    if len(set(names)) < len(names):
        raise MistakeError("a name comes twice; give each number its own")
    return names


OBJECTIVE = Form("a formula, as in lift / mass", _formula_text, "lines")
CONSTRAINT = Form(
    "a <= b, a >= b, a = b or a <= b <= c, then HARD if need be", _formula_text, "lines"
)
OUTPUT_NAMES = Form("a name of letters, digits and _ for each number", _output_names, "bracket")
