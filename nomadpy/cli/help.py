"""`nomadpy help`."""

import click

from nomadpy.cli.options import complete_keyword
from nomadpy.parameters.keywords.reference import keyword_help, keyword_list


@click.command("help")
@click.argument("keyword", required=False, shell_complete=complete_keyword)
def help_command(keyword: str | None) -> None:
    """List the keywords, or explain one ('all' for every one)."""
    click.echo(keyword_help(keyword) if keyword else keyword_list())
