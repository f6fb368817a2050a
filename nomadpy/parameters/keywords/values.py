"""Entries checked against the keyword table and parsed, one keyword at a time."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nomadpy.parameters.keywords.keyword import Keyword
from nomadpy.parameters.keywords.table import BY_SPELLING, KEYWORDS
from nomadpy.parameters.keywords.unsupported import IGNORED, REFUSED, ignored_notices
from nomadpy.parameters.syntax.entries import Entry, Findings, MistakeError
from nomadpy.parameters.syntax.forms import Value, nearest

_MOST_SUGGESTIONS = 100  # finding the nearest keyword is slow, and a wrong file has many lines
_PER_VARIABLE_STYLES = ("bracket", "point", "plain", "indices", "choices")


@dataclass(frozen=True)
class Line:
    place: str
    text: str
    value: Any

    @property
    def is_whole_list(self) -> bool:
        return self.text.startswith(("(", "["))


class KeywordValues:
    """The values of the keywords. `overrides` replace every line of their keyword."""

    def __init__(
        self,
        entries: list[Entry],
        overrides: list[Entry],
        source: str,
        directory: Path,
        findings: Findings,
    ) -> None:
        self.source = source
        self.directory = directory
        self.findings = findings
        self.dimension = 0
        self.implied: dict[str, str] = {}  # defaults that another keyword has changed
        self.choices: dict[int, tuple[str, ...]] = {}
        self.catalogues: dict[int, tuple[float, ...]] = {}  # the VALUES of variables, ascending
        self._names: tuple[str, ...] = ()
        self.broken: set[str] = set()
        self._lines: dict[str, list[Line]] = defaultdict(list)
        replaced = {_canonical(entry) for entry in overrides}
        entries = [entry for entry in entries if _canonical(entry) not in replaced] + overrides
        first = ("DIMENSION", "REJECT_UNKNOWN_PARAMETERS")
        self._read([entry for entry in entries if _canonical(entry) in first])
        self.dimension = self["DIMENSION"] or 0
        if not self.dimension and "DIMENSION" not in self.broken:
            findings.mistakes.append(f"{source}: DIMENSION is missing; add a line like DIMENSION 5")
        # Later lines may refer to variables by name, and to choices by word.
        for name in ("VARIABLE_NAMES", "CHOICES"):
            self._read([entry for entry in entries if _canonical(entry) == name])
            self._names, self.choices = self["VARIABLE_NAMES"] or (), dict(self["CHOICES"])
        early = (*first, "VARIABLE_NAMES", "CHOICES")
        self._read([entry for entry in entries if _canonical(entry) not in early])

    def __contains__(self, name: str) -> bool:
        return bool(self.lines(name))

    def __getitem__(self, name: str) -> Any:
        """The keyword's value or default; a tuple of them if it is repeatable."""
        keyword = KEYWORDS[name]
        values = [line.value for line in self.lines(name)]
        if not values and (default := self.implied.get(name, keyword.default)):
            values = [keyword.form.parse(self._value(default, literal=True))]
        return tuple(values) if keyword.repeatable else next(iter(values), None)

    def lines(self, name: str) -> list[Line]:
        return self._lines.get(KEYWORDS[name].name, [])

    def merged(self, name: str) -> dict[int, Any]:
        """The lines of a per-variable keyword, later ones over earlier ones."""
        return {i: value for assignment in self[name] for i, value in assignment.items()}

    def given(self) -> dict[str, list[str]]:
        """The text of each honoured line, by keyword."""
        return {name: [line.text for line in lines] for name, lines in self._lines.items() if lines}

    def place(self, *names: str) -> str:
        """Where the first of these keywords that was given stands."""
        return next((self.lines(name)[-1].place for name in names if name in self), self.source)

    @contextmanager
    def checking(self, *names: str) -> Iterator[None]:
        """Report a mistake raised inside at the first of these keywords that was given."""
        with self.findings.at(self.place(*names)):
            yield

    def refuse(self, message: str, *names: str) -> None:
        """Report a mistake at the first of these keywords that was given, and go on."""
        with self.checking(*names):
            raise MistakeError(message)

    def notify(self, message: str, *names: str) -> None:
        """Leave a notice at the first of these keywords that was given."""
        self.findings.notices.append(f"{self.place(*names)}: {message}")

    def is_written(self, name: str) -> bool:
        """Whether the keyword has a line, be it one with a mistake."""
        return name in self or name in self.broken

    def _read(self, entries: list[Entry]) -> None:
        ignored = []
        for entry in entries:
            name = _canonical(entry)
            with self.findings.at(entry.place):
                if name in KEYWORDS:
                    self._parse(KEYWORDS[name], entry)
                elif name in IGNORED:
                    ignored.append(name)
                else:
                    self._reject(name, entry)
        self.findings.notices += [f"{self.source}: {text}" for text in ignored_notices(ignored)]

    def _parse(self, keyword: Keyword, entry: Entry) -> None:
        if not self.dimension and keyword.form.list_style in _PER_VARIABLE_STYLES:
            return
        literal = entry.literal or isinstance(entry.value, list)
        for text in keyword.form.lines_of(entry.value):
            value = self._value(text, literal, f"{entry.place}: {keyword.name}")
            try:
                if not value.text and not (literal and text.strip()):
                    raise MistakeError("the value is missing")
                line = Line(entry.place, value.text, keyword.form.parse(value))
            except MistakeError as mistake:
                self.broken.add(keyword.name)
                expected = f"; expected {keyword.form.expected}"
                remedy = "" if "; " in str(mistake) else expected
                raise MistakeError(f"{entry.name.upper()}: {mistake}{remedy}") from None
            self._add(keyword, line)

    def _add(self, keyword: Keyword, line: Line) -> None:
        earlier = self._lines[keyword.name]
        may_repeat = keyword.name.startswith(("X0", "LINEAR_", "VARIABLE_GROUP")) or (
            keyword.repeatable and not line.is_whole_list
        )
        for other in [] if may_repeat else earlier:
            if (other.is_whole_list or not keyword.repeatable) and other.value != line.value:
                raise MistakeError(f"{keyword.name} is already set at {other.place}; keep one line")
        earlier.append(line)

    def _reject(self, name: str, entry: Entry) -> None:
        if name in REFUSED:
            if self._value(str(entry.value), entry.literal).text.upper() in REFUSED[name].harmless:
                return
            raise MistakeError(f"{name} is not supported; {REFUSED[name].remedy}")
        patient = len(self.findings.mistakes) + len(self.findings.notices) < _MOST_SUGGESTIONS
        guess = nearest(name, BY_SPELLING | REFUSED | dict.fromkeys(IGNORED)) if patient else None
        remedy = f"did you mean {guess}?" if guess else "'nomadpy help' lists the keywords"
        message = f"unknown keyword {entry.name[:60]}; {remedy}"
        if self["REJECT_UNKNOWN_PARAMETERS"]:
            self.broken.add(BY_SPELLING[guess].name if guess in BY_SPELLING else name)
            raise MistakeError(message)
        self.findings.notices.append(f"{entry.place}: {message}")

    def _value(self, text: str, literal: bool, place: str = "") -> Value:
        def notify(notice: str) -> None:
            if f"{place}: {notice}" not in self.findings.notices:
                self.findings.notices.append(f"{place}: {notice}")

        dimension = max(self.dimension, 1)
        return Value(text, literal, self.directory, dimension, self._names, self.choices, notify)


def _canonical(entry: Entry) -> str:
    name = entry.name.upper()
    return BY_SPELLING[name].name if name in BY_SPELLING else name
