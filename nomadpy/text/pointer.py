"""Where in a file a value is, in the words of an OUTPUT line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

AFTER, COLUMN, KEY = "AFTER", "COLUMN", "KEY"
Column = str | int  # a heading, or a number from 1
Condition = tuple[Column, str]  # of ROW WHERE


@dataclass(frozen=True)
class Pointer:
    """`target` is the text, the column or the key. An option that is not given is 0 or empty."""

    method: str
    target: Column
    under: str = ""
    occurrence: int = 0
    number: int = 0
    row: int = 0
    where: tuple[Condition, ...] = ()

    def __str__(self) -> str:
        """Journals and caches compare this, so its form never changes."""
        target = f'"{self.target}"' if isinstance(self.target, str) else self.target
        return self._with(target)

    @property
    def typed(self) -> str:
        """As a user would write it."""
        return self._with(_in_quotes(self.target) if self.method == AFTER else _word(self.target))

    @property
    def section(self) -> str:
        """The words that say which part of the file is meant."""
        under = f"UNDER {_in_quotes(self.under)} " * bool(self.under)
        return (under + f"OCCURRENCE {self.occurrence}" * bool(self.occurrence)).strip()

    @property
    def is_vector(self) -> bool:
        return self.method == COLUMN and not (self.row or self.where)

    def _with(self, target: Column) -> str:
        conditions = (f"{_word(column)} = {_word(value, True)}" for column, value in self.where)
        words = [
            self.section if self.under else "",
            f"{self.method} {target}",
            "" if self.under else self.section,
            f"NUMBER {self.number}" if self.number else "",
            f"ROW {self.row}" if self.row else "",
            f"ROW WHERE {' AND '.join(conditions)}" if self.where else "",
        ]
        return " ".join(filter(None, words))


@dataclass(frozen=True)
class Place:
    """Where a number starts; or, without an `offset`, the first row of a table."""

    line: int
    offset: int | None = None


class ReadError(ValueError):
    """The message gives the cause and a remedy. `line` is 0 if it concerns the whole file.

    `candidates` are the numbers or columns that the user may have meant.
    """

    def __init__(self, message: str, line: int = 0, candidates: Sequence[Place] = ()) -> None:
        super().__init__(message)
        self.line, self.candidates = int(line), candidates

    def within(self, file: str) -> str:
        return f"{file}{f':{self.line}' * bool(self.line)}: {self}"


class MissingTextError(ReadError):
    def __init__(self, text: str, below: int = 0) -> None:
        super().__init__(f'"{text}" is not', below)
        self.text = text

    def within(self, file: str) -> str:
        where = f"below {file}:{self.line}" if self.line else f"in {file}"
        return f"{self} {where}; copy the text as the simulator writes it"


OPTIONS = (AFTER, COLUMN, KEY, "UNDER", "OCCURRENCE", "NUMBER", "ROW", "WHERE", "AND", "IN")


def output_line(name: str, pointer: Pointer, file: str | None) -> str:
    """For a parameter file, in which $ and ~ would be expanded."""
    typed = re.sub("^~", "./~", file or "").replace("$", "$$")
    typed = typed if re.fullmatch(r"[-\w./$]*", typed) else _in_quotes(typed)
    return f"OUTPUT {name} {pointer.typed}" + f" IN {typed}" * bool(file)


def is_column(how: str) -> bool:
    """Whether a pointer, as journals hold it, is to a whole column."""
    options = re.sub(r"""\s(["']).*?\1(?= |$)""", "", how).partition(" IN ")[0].split()
    return COLUMN in options and "ROW" not in options


def _word(text: Column, may_be_number: bool = False) -> str:
    if isinstance(text, int):
        return str(text)
    is_bare = re.fullmatch(r"[-+.\w]+" if may_be_number else r"[A-Za-z][\w.\[\]]*", text)
    return text if is_bare and text.upper() not in OPTIONS else _in_quotes(text)


def _in_quotes(text: Column) -> str:
    return f"'{text}'" if '"' in str(text) else f'"{text}"'
