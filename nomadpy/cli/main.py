"""The command group, and the mapping from errors to exit statuses."""

import contextlib
import gc
import io
import logging
import os
import sys
from importlib import import_module
from typing import Any

import click

from nomadpy import __version__
from nomadpy.text.errors import NomadpyError, ParameterError

# Each command's module and function. Only the one that is used is imported.
_COMMANDS = {
    **{name: (name, name) for name in ("run", "check", "init", "plot", "export", "find", "bench")},
    **{name: ("ask_tell", name) for name in ("ask", "tell")},
    "help": ("help", "help_command"),
    "status": ("watch", "status"),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, function = _COMMANDS[cmd_name]
        gc.disable()  # what imports make stays, so looking for garbage in it is time lost
        command: click.Command = getattr(import_module(f"nomadpy.cli.{module}"), function)
        gc.freeze()
        gc.enable()
        return command

    def main(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().main(*args, **kwargs)
        except OSError as error:  # files report their own errors, so this is mostly stdout's
            place = f"{error.filename}: " if error.filename else ""
            with contextlib.suppress(OSError):
                click.echo(f"Error: {place}{error.strerror or error}", err=True)
            sys.exit(1)
        finally:
            _drop_unwritable_output()

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if len(args) > 1 and args[0] in ctx.help_option_names and not args[1].startswith("-"):
            args = [args[1], args[0]] if args[1] in _COMMANDS else ["help", *args[1:]]
        return super().parse_args(ctx, args)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        word = args[0]
        if word not in _COMMANDS and (os.path.exists(word) or "." in word or os.sep in word):
            return "run", self.get_command(ctx, "run"), args
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        logging.basicConfig(format="Warning: %(message)s")
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # a path may fit no encoding
        try:
            return super().invoke(ctx)
        except ParameterError as error:
            click.echo("\n".join(f"Error: {line}" for line in str(error).split("\n")), err=True)
            sys.exit(2)
        except NomadpyError as error:
            click.echo(f"Error: {error}", err=True)
            sys.exit(1)
        except MemoryError:
            remedy = "ask for more, or use ALGORITHM PSD_MADS; then run again with --resume"
            click.echo(f"Error: out of memory; {remedy}", err=True)
            sys.exit(1)
        except KeyboardInterrupt:
            sys.exit(130)


def _drop_unwritable_output() -> None:
    """Or Python would fail again, on the same text, as it exits."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with contextlib.suppress(OSError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, "-v", "--version", prog_name="nomadpy")
def main() -> None:
    """Optimize a simulator that gives no derivatives.

    'nomadpy FILE' is short for 'nomadpy run FILE'. 'nomadpy -h KEYWORD' explains a keyword.
    New here? Try 'nomadpy init'.
    """
