"""File names as a shell user writes them: with ~, $NAME and ${NAME}, and through links."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from nomadpy.parameters.syntax.entries import MistakeError

_VARIABLE = re.compile(r"\$(?:\$|(?P<bare>[A-Za-z_]\w*)|\{(?P<braced>[^}]*)\})", re.ASCII)


def expanded(name: str, directory: Path, notify: Callable[[str], None] = lambda _: None) -> str:
    """The name with ~ and environment variables replaced. `$$` stands for a plain `$`."""
    if "\0" in name:
        raise MistakeError("the name holds a zero byte")
    name = os.path.expanduser(name)
    matches = list(_VARIABLE.finditer(name))
    if not matches:
        return name
    try:
        result = _VARIABLE.sub(_value_of, name)
    except MistakeError:
        end = matches[-1].end()
        holder = name[:end] + name[end:].partition(os.sep)[0]
        if not (os.path.lexists(directory / holder) or all(map(_is_within_a_word, matches))):
            raise
    else:
        if os.path.exists(directory / result) or not os.path.isfile(directory / name):
            return result
    notify(f"the $ in {name} is taken as part of the name; write $$ to say so")
    return name


def _is_within_a_word(match: re.Match[str]) -> bool:
    """As in cost$usd.txt: the names of environment variables are capitals, by custom."""
    return match.string[: match.start()][-1:].isalnum() and (match["bare"] or "").islower()


def _value_of(match: re.Match[str]) -> str:
    if match[0] == "$$":
        return "$"
    variable = match["bare"] or match["braced"]
    # An empty one would turn $RUN/out into /out.
    if not os.environ.get(variable):
        raise MistakeError(
            f"the environment variable {variable} is not set, or is empty; "
            "export it, or write $$ for a plain $"
        )
    return os.environ[variable]


def located(path: Path) -> str:
    """The absolute path without `..`, which leads out of a link's target, not back along it."""
    parts = path.absolute().parts
    after = max((i + 1 for i, part in enumerate(parts) if part == os.pardir), default=1)
    return os.path.join(os.path.realpath(Path(*parts[:after])), *parts[after:])
