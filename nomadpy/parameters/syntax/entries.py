"""A parameter as the user wrote it, and the mistakes found in such entries."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from nomadpy.text.decoding import decode, plain
from nomadpy.text.errors import ParameterError

MOST_FILE_BYTES = 16 * 2**20
_WRONG_FILE = "is it the right file?"
_MOST_MISTAKES_SHOWN = 50
_WORD = re.compile(r"""\s*(?:"(?P<double>[^"]*)"|'(?P<single>[^']*)'|(?P<bare>\S+))""")
# Within a name, # starts a comment only after an extension or before a space: run#2.txt is a name.
_COMMENT_IN_NAME = re.compile(r"(?<!\w)#|#(?!\S)|\.[A-Za-z]\w{0,4}(#)")


class MistakeError(Exception):
    """What is wrong with one entry. With no message, the keyword's expected form says it all."""


@dataclass(frozen=True)
class Entry:
    """`value` is the text after the keyword or, from YAML and Python, possibly a list.

    A mapping is a list of entries, one for each key.
    """

    name: str
    value: str | list[object]
    place: str
    literal: bool = False  # the text holds no comment
    item_places: tuple[str, ...] = ()  # of a list, or of the lines of a block of YAML


@dataclass(frozen=True)
class Word:
    text: str
    quoted: bool = False


@dataclass
class Findings:
    """Mistakes are collected so that the user can mend them all at once."""

    mistakes: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        try:
            yield
        except MistakeError as mistake:
            self.mistakes.append(f"{place}: {mistake}")

    def raise_mistakes(self) -> None:
        if not self.mistakes:
            return
        ordered = sorted(dict.fromkeys(self.mistakes), key=line_number)
        lines = [_printable(line) for line in ordered[:_MOST_MISTAKES_SHOWN]]
        if len(ordered) > len(lines):
            lines.append(f"and {len(ordered) - len(lines)} more mistakes")
        raise ParameterError("\n".join(lines))


def split_words(text: str, literal: bool = False) -> list[Word]:
    """The words before any comment. A quoted word may hold spaces and #."""
    words = []
    for match in _WORD.finditer(text.rstrip()):
        bare = match["bare"]
        if bare is None:
            words.append(Word(match["double"] or match["single"] or "", quoted=True))
            continue
        if bare[0] in "\"'":
            raise MistakeError(f"the quote {bare[0]} is not closed")
        comment = None if literal else _COMMENT_IN_NAME.search(bare)
        kept = bare[: comment.end() - 1] if comment else bare
        if kept:
            words.append(Word(kept))
        if comment:
            break
    return words


def read_bytes(path: Path, most: int = MOST_FILE_BYTES, remedy: str = _WRONG_FILE) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise MistakeError(f"cannot read {path} ({reason}); check its name and folder") from None
    if len(data) > most:
        raise MistakeError(f"{path} is over {most >> 20} MB; {remedy}")
    return data


def read_text(path: Path, most: int = MOST_FILE_BYTES, remedy: str = _WRONG_FILE) -> str:
    text = plain(decode(read_bytes(path, most, remedy)))
    if "\0" in text:
        raise MistakeError(f"{path} is not a text file; save it as plain text")
    return text


def line_number(message: str) -> int:
    match = re.match(r".*?:(\d+): ", message)
    return int(match[1]) if match else 10**9


def _printable(line: str) -> str:
    line = line if len(line) <= 600 else f"{line[:400]} ... {line[-190:]}"
    return "".join(letter if letter.isprintable() else "?" for letter in line)
