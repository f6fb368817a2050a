"""Arguments that several commands share."""

import click

parameter_file = click.argument("file", type=click.Path())
overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar='"KEYWORD value"',
    help="Replace the file's lines for this keyword. Repeatable.",
)
