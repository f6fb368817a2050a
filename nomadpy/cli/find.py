"""`nomadpy find`."""

import io
import os
import re
import sys
from pathlib import Path
from typing import IO

import click

from nomadpy.formulas.operations import CONSTANTS, FUNCTIONS
from nomadpy.output.readable import printable
from nomadpy.text.anchors import HOLDS_RESULT
from nomadpy.text.errors import ParameterError, RunError
from nomadpy.text.finder import Finder, value_and_rounding
from nomadpy.text.keyed_files import MOST_MEGABYTES, KeyedFileError, is_keyed, read_keyed
from nomadpy.text.lines import TextFile, quoted
from nomadpy.text.pointer import KEY, Pointer, output_line
from nomadpy.text.trailing_labels import is_trailing

_MOST_PLACES = 8  # that are looked at, from the end of the file
_SEARCHED_BYTES = 2**25  # the file's size times the number of those places
_MOST_LINES = 6
_LINES_A_PLACE = 3
_SNIFFED_BYTES = 8192
_KEPT_FOLDER = re.compile(r".*\.(?:best(?:\.previous)?|failed/[^/]+)/")  # where a call ran


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("file")
@click.argument("value")
@click.option("--name", help="The output's name. Default: one made from its label.")
def find(file: str, value: str, name: str | None) -> None:
    """Write the OUTPUT lines that read VALUE from FILE, best first.

    FILE is from one run of the simulator, named as seen from the folder where it ran; - is its
    stdout, piped in. VALUE is matched to the digits given.
    """
    try:
        value_and_rounding(value)
    except (ValueError, ArithmeticError):
        raise ParameterError(f"'{value}' is not a number; write it as in 12.5 or -3e-4") from None
    if name is not None and not re.fullmatch(r"[^\W\d]\w*", name):
        raise ParameterError(f"'{name}' is no name; use letters, digits and _")
    try:
        with io.BytesIO(sys.stdin.buffer.read()) if file == "-" else open(file, "rb") as stream:
            found = _in_keyed_file(stream, file, value) or _in_text(stream, file, value)
    except OSError as error:
        raise ParameterError(f"cannot read {file} ({error.strerror}); check its name") from None
    shown, inner = None, _as_the_simulator_sees(file)
    for where, pointer in found[:_MOST_LINES]:
        if where != shown:
            click.echo(printable(f"# {where}"), err=True)
        shown = where
        own_file = "stdout" if inner is None and pointer.method == KEY else inner
        click.echo(output_line(name or _name_for(pointer), pointer, own_file))


def _in_keyed_file(stream: IO[bytes], file: str, word: str) -> list[tuple[str, Pointer]]:
    data = stream.read((MOST_MEGABYTES << 20) + 1)
    stream.seek(0)
    if len(data) > MOST_MEGABYTES << 20 or not is_keyed(data, file):
        return []
    value, half = value_and_rounding(word)
    try:
        found = [pair for pair in read_keyed(data, file).numbers() if abs(pair[1] - value) <= half]
    except KeyedFileError as error:
        if b"\0" in data[:_SNIFFED_BYTES]:
            raise ParameterError(f"{file}: {error}") from None
        return []
    found.sort(key=lambda pair: (abs(pair[1] - value), pair[0].count("[")))
    return [(f"{file}: {key} = {number!r}", Pointer(KEY, key)) for key, number in found]


def _in_text(stream: IO[bytes], file: str, word: str) -> list[tuple[str, Pointer]]:
    text = TextFile(stream)
    finder = Finder(text)
    # A result is mostly written after the iterations that led to it.
    places = sorted(finder.places_of(word), key=lambda pair: (pair[1], -pair[0].line))
    if not places:
        raise RunError(f"{word} is not in {file}; give it with its sign, and with fewer digits")
    most = max(min(_MOST_PLACES, _SEARCHED_BYTES // text.size), 1)
    scored = [
        (off, score + 0.01 * i, f"{file}:{place.line}: {quoted(text.line(place.line))}", pointer)
        for i, (place, off) in enumerate(places[:most])
        for score, pointer in finder.pointers(place, min(_LINES_A_PLACE, most))
    ]
    if not scored:
        line = places[0][0].line
        fault = f"{word} is at {file}:{line}, but no OUTPUT line reads it there"
        raise RunError(f"{fault}; have the simulator write a label before it")
    if min(each[1] for each in scored) >= HOLDS_RESULT:
        click.echo(
            "# no label names this number, so these lines may fail at another design", err=True
        )
    if len(places) > 1:
        click.echo(
            f"# {len(places)} numbers match; see that the line is the one you mean", err=True
        )
    return [(where, pointer) for *_, where, pointer in sorted(scored, key=lambda each: each[:2])]


def _as_the_simulator_sees(file: str) -> str | None:
    """None for its stdout."""
    path = os.path.relpath(file)
    if kept := _KEPT_FOLDER.match(path):
        path = path[kept.end() :]
    path = Path(path).name if path.startswith(os.pardir + os.sep) else path
    return None if path in ("-", "stdout") or (kept and path == "stdout.log") else path


def _name_for(pointer: Pointer) -> str:
    """Of the first words of the text, or the last of a key; never one that a formula needs."""
    text = pointer.target if isinstance(pointer.target, str) else pointer.under
    text = " ".join(word for _, word in pointer.where) if is_trailing(pointer) else text
    words = re.findall(r"[A-Za-z][A-Za-z\d]*", re.sub(r"\s[(\[].*|(?<=\b\w) (?=\w\b)", "", text))
    name = "_".join(words[-2:] if pointer.method == KEY else words[:2])
    is_taken = name.lower() in (*FUNCTIONS, *CONSTANTS, "residuals") or re.fullmatch(r".\d*", name)
    return "value" if is_taken or not name else name
