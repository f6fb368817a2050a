"""What the table holds for each keyword."""

from dataclasses import dataclass
from functools import partial

from nomadpy.parameters.syntax.forms import Form


@dataclass(frozen=True)
class Keyword:
    """`default` is text in the keyword's own form, or empty if the help says what happens."""

    name: str
    form: Form
    default: str
    help: str
    aliases: tuple[str, ...] = ()
    repeatable: bool = False


def once(names: str, form: Form, default: str, help: str, repeatable: bool = False) -> Keyword:
    name, *aliases = names.split()
    return Keyword(name, form, default, help, tuple(aliases), repeatable)


many = partial(once, repeatable=True)
