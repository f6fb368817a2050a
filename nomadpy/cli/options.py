"""Arguments that several commands share."""

import click

from nomadpy.parameters.keywords.table import BY_SPELLING


def complete_keyword(_context: click.Context, _parameter: click.Parameter, typed: str) -> list[str]:
    return [name for name in BY_SPELLING if name.startswith(typed.upper())]


parameter_file = click.argument("file", type=click.Path())
overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    shell_complete=complete_keyword,
    metavar='"KEYWORD value"',
    help="Replace the file's lines for this keyword. Repeatable.",
)
