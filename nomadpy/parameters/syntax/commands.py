"""BB_EXE: NOMAD's `$` rule, and finding the program without a shell."""

import itertools
import os
import re
import shutil
from functools import partial
from pathlib import Path

from nomadpy.core.settings import Command
from nomadpy.parameters.syntax.entries import MistakeError, Word, split_words
from nomadpy.parameters.syntax.forms import Form, Value
from nomadpy.parameters.syntax.paths import expanded, located

_SHELL_OPERATOR = re.compile(r"\$?(\||\|\||&&|;|&|\d?>>?.*|<.*)")
_ASSIGNMENT = re.compile(r"[A-Za-z_]\w*=.*")
_BRACED_VARIABLE = re.compile(r"\$\{[A-Za-z_]\w*\}")
_FOLDER_VARIABLE = re.compile(r"\$(?:[A-Za-z_]\w*|\{\w+\})/")
_FUNCTION = re.compile(r"(?P<file>.+\.(?:py|m))(?: ?::? ?(?P<name>\w+(?:\.\w+)*)(?:\(\))?)?")

COMMAND = Form('a program, or a quoted command like "$python3 bb.py"', lambda value: value.words)


def _function(value: Value) -> tuple[Path, str]:
    """The file, and the function's name if it is given."""
    text = " ".join(word.text for word in value.words)
    if not (found := _FUNCTION.fullmatch(text)):
        raise MistakeError(f"'{text:.80}' names no function of a .py or .m file")
    return Path(located(value.path(found["file"]))), found["name"] or ""


FUNCTION = Form("a Python function like model.py:simulate, or a Matlab one like model.m", _function)


def commands(
    words: list[Word], directory: Path, output_count: int, is_remote: bool = False
) -> tuple[Command, ...]:
    """The programs to run, in order, for one point. A remote one need not be on our PATH."""
    runnable = partial(_runnable, directory=directory, is_remote=is_remote)
    if not _is_one_program_per_output(words, directory, output_count):
        first = _pieces(words[0], directory)
        if len(words) > 1 and len(first) > 1:  # a whole command, so the other words are too
            counts = [*[0] * (len(words) - 1), output_count]
            pairs = zip(words, counts, strict=True)
            return tuple(Command(runnable(_pieces(word, directory)), n) for word, n in pairs)
        pieces = first if len(words) == 1 else [word.text for word in words]
        return (Command(runnable(pieces), output_count),)
    runs = [(word, len(list(group))) for word, group in itertools.groupby(words)]
    if len({word for word, _ in runs}) < len(runs):
        raise MistakeError("a program comes back later in the list; keep its outputs together")
    return tuple(Command(runnable(_pieces(word, directory)), n) for word, n in runs)


def one_command(words: list[Word], directory: Path, is_remote: bool) -> Command:
    first, *others = commands(words, directory, 1, is_remote)
    if others:
        raise MistakeError(
            "this takes a single command; put all of its words in one pair of quotes"
        )
    return first


def _is_one_program_per_output(words: list[Word], directory: Path, output_count: int) -> bool:
    """NOMAD 3's list, as opposed to an unquoted command that happens to have as many words."""
    if len(words) != output_count or output_count == 1:
        return False
    if all(word.quoted and " " in word.text for word in words):
        return True
    unquoted = {word.text.startswith("$") for word in words if " " not in word.text}
    programs = [_resolve(_pieces(word, directory)[0], directory) for word in words]
    return len(unquoted) == 1 and all(shutil.which(program) for program in programs)


def _pieces(word: Word, directory: Path) -> list[str]:
    if not word.quoted or _is_file(word.text, directory):
        return [word.text]
    return [piece.text for piece in split_words(word.text, literal=True)] or [""]


def _is_file(piece: str, directory: Path) -> bool:
    try:
        return os.path.isfile(_resolve(piece, directory))
    except MistakeError:
        return False


def _resolve(piece: str, directory: Path) -> str:
    if not piece.startswith("$") or _BRACED_VARIABLE.match(piece):
        return located(directory / expanded(piece, directory))
    if folder := _FOLDER_VARIABLE.match(piece[1:]):
        expanded(folder[0], Path.cwd())  # refuses one that is not set
    # NOMAD hands these to a shell, and users count on it for ~ and variables. Any other that is
    # not set stays: it may belong to a script, as in awk's $NF.
    return os.path.expanduser(os.path.expandvars(piece[1:]))


def _is_option(piece: str, before: str, directory: Path) -> bool:
    """As in `$srun -n 2`, where NOMAD would put the folder before both -n and 2."""
    is_count = piece.isdigit() and before.removeprefix("$").startswith("-")
    is_flag = bool(before) and piece.startswith("-")
    return (is_flag or is_count) and not os.path.lexists(directory / piece)


def _runnable(pieces: list[str], directory: Path, is_remote: bool) -> tuple[str, ...]:
    if operator := next((piece for piece in pieces if _SHELL_OPERATOR.fullmatch(piece)), None):
        raise MistakeError(f"'{operator}' needs a shell; put the command in a script and name that")
    arguments = [
        piece if _is_option(piece, before, directory) else _resolve(piece, directory)
        for before, piece in zip(["", *pieces], pieces, strict=False)
    ]
    if pieces[0].startswith("$") and _ASSIGNMENT.fullmatch(arguments[0]):
        return ("env", *arguments)
    found = shutil.which(arguments[0])
    if found is None and is_remote and os.sep not in arguments[0]:
        return tuple(arguments)
    if found is None:
        raise MistakeError(_why_not_runnable(pieces[0], arguments[0], directory))
    return (located(Path(found)) if os.sep in arguments[0] else arguments[0], *arguments[1:])


def _why_not_runnable(typed: str, program: str, directory: Path) -> str:
    if os.sep in program and os.path.isfile(program):
        return f"{program} is not executable; run: chmod +x '{program}'"
    name = typed.removeprefix("$")
    searched = "" if os.sep in program else " on PATH"
    if name.startswith("$") and program.startswith("$"):
        remedy = "export that environment variable, which is not set"
    elif shutil.which(name) and not typed.startswith("$"):
        remedy = f"write ${name} for the program on PATH"
    elif shutil.which(f"{name}3"):
        remedy = f"write ${name}3"
    elif os.path.isfile(directory / name):
        remedy = f"drop the $ to run {directory / name}"
    elif name.partition("/")[0] in os.environ:
        remedy = f"write ${typed} to use the environment variable"
    else:
        remedy = "build or install it, or correct the name"
    return f"the program {program} was not found{searched}; {remedy}"
