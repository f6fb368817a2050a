"""Entries checked against the keyword table and parsed, one keyword at a time."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nomadpy.parameters.keywords.declarations import assignments, with_overrides
from nomadpy.parameters.keywords.keyword import Keyword
from nomadpy.parameters.keywords.problem import MOST_VARIABLES
from nomadpy.parameters.keywords.table import BY_SPELLING, KEYWORDS
from nomadpy.parameters.keywords.unsupported import IGNORED, REFUSED, ignored_notices
from nomadpy.parameters.syntax.entries import Entry, Findings, MistakeError
from nomadpy.parameters.syntax.forms import Value, nearest
from nomadpy.parameters.syntax.structures import placed_lines
from nomadpy.parameters.syntax.variable_form import Variable, name_in

_MOST_SUGGESTIONS = 100  # finding the nearest keyword is slow, and a wrong file has many lines
_MOST_NAMES_COMPARED = 50_000  # in search of the nearest; further mistakes wait for the next try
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
    """The keywords' values. `overrides` replace every line of their keyword, or one VARIABLE."""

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
        self.variables: tuple[Variable, ...] = ()  # those of the VARIABLE lines, if all are sound
        self.names: tuple[str, ...] = ()  # empty if the user gave none
        self._positions: dict[str, int] = {}
        self._declared: dict[str, dict[int, Any]] = {}
        self.broken: set[str] = set()
        self._lines: dict[str, list[Line]] = defaultdict(list)
        declarations = with_overrides(
            self._declarations(entries), self._declarations(overrides), findings
        )
        replaced = {_canonical(entry) for entry in overrides}
        entries = [entry for entry in entries if _canonical(entry) not in replaced] + overrides
        first = ("DIMENSION", "REJECT_UNKNOWN_PARAMETERS")
        self._read([entry for entry in entries if _canonical(entry) in first])
        self.dimension = self["DIMENSION"] or 0
        if declarations:
            self._declare(declarations)
        elif not self.dimension and not self.broken & {"DIMENSION", "VARIABLE"}:
            remedy = "add a line like DIMENSION 5, or a VARIABLE line for each variable"
            findings.mistakes.append(f"{source}: DIMENSION is missing; {remedy}")
        # Later lines may refer to variables by name, and to choices by word.
        self._read([entry for entry in entries if _canonical(entry) == "VARIABLE_NAMES"])
        self._name(self["VARIABLE_NAMES"] or self.names)
        self._read([entry for entry in entries if _canonical(entry) == "CHOICES"])
        self.choices = self.declared("CHOICES") | dict(self["CHOICES"])
        self.catalogues = {
            i: x for i, x in self.declared("VALUES").items() if i not in self.choices
        }
        early = (*first, "VARIABLE", "VARIABLE_NAMES", "CHOICES")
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
        """The lines of a per-variable keyword, later ones over earlier ones and over VARIABLE."""
        written = {i: value for assignment in self[name] for i, value in assignment.items()}
        declared = self.declared(name)
        return declared | written if name in self else written | declared

    def declared(self, name: str) -> dict[int, Any]:
        """What the VARIABLE lines give for a per-variable keyword."""
        return self._declared.get(name, {})

    def label(self, i: int) -> str:
        """What a message calls a variable."""
        return self.names[i] if self.names else str(i)

    @property
    def has_start(self) -> bool:
        """Whether the user gave a start, or a part of one."""
        return self.is_written("X0") or bool(self.declared("X0"))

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

    def _declarations(self, entries: list[Entry]) -> list[Entry]:
        """An entry for each VARIABLE line."""
        return [
            line
            for entry in entries
            if _canonical(entry) == "VARIABLE"
            for line in self._split(KEYWORDS["VARIABLE"], entry)
        ]

    def _declare(self, lines: list[Entry]) -> None:
        if len(lines) > MOST_VARIABLES:
            fault = f"VARIABLE: the limit is {MOST_VARIABLES:,} variables; leave some out"
            self.findings.mistakes.append(f"{lines[MOST_VARIABLES].place}: {fault}")
            self.findings.raise_mistakes()
        if self.dimension not in (0, len(lines)):
            fault = f"DIMENSION is {self.dimension}, but VARIABLE lines declare {len(lines)}"
            self.refuse(f"{fault}; remove DIMENSION, or declare every variable", "DIMENSION")
        self.dimension, self.names = len(lines), tuple(name_in(str(line.value)) for line in lines)
        firsts: dict[str, Entry] = {}
        for name, line in zip(self.names, lines, strict=True):
            with self.findings.at(line.place):
                if name and firsts.setdefault(name, line) is not line:
                    self.broken.add("VARIABLE")
                    fault = f"{name} is already declared at {firsts[name].place}"
                    raise MistakeError(f"VARIABLE: {fault}; rename or remove one")
                self._parse(KEYWORDS["VARIABLE"], line)
        if "VARIABLE" not in self.broken:
            self.variables = self["VARIABLE"]
            self._declared = assignments(self.variables)

    def _name(self, names: tuple[str, ...]) -> None:
        if self.names not in ((), names):
            fault = "VARIABLE_NAMES differs from the names of the VARIABLE lines"
            self.refuse(f"{fault}; remove it", "VARIABLE_NAMES")
        self.names = self.names or names
        self._positions = {name: i for i, name in enumerate(self.names)}

    def _read(self, entries: list[Entry]) -> None:
        ignored = []
        for entry in entries:
            name = _canonical(entry)
            with self.findings.at(entry.place):
                if name in KEYWORDS:
                    for line in self._split(KEYWORDS[name], entry):
                        with self.findings.at(line.place):
                            self._parse(KEYWORDS[name], line)
                elif name in IGNORED:
                    ignored.append(name)
                else:
                    self._reject(name, entry)
        self.findings.notices += [f"{self.source}: {text}" for text in ignored_notices(ignored)]

    def _split(self, keyword: Keyword, entry: Entry) -> list[Entry]:
        """An entry of plain text for each line that this one stands for."""
        literal = entry.literal or isinstance(entry.value, list)
        try:
            lines = placed_lines(keyword.name, keyword.form, entry)
        except MistakeError as mistake:
            self.broken.add(keyword.name)
            self.findings.mistakes.append(f"{entry.place}: {entry.name.upper()}: {mistake}")
            return []
        return [replace(entry, value=text, place=place, literal=literal) for place, text in lines]

    def _parse(self, keyword: Keyword, entry: Entry) -> None:
        style, text = keyword.form.list_style, str(entry.value)
        if not self.dimension and style in _PER_VARIABLE_STYLES:
            return
        compared = len(self.findings.mistakes) * len(self.names)
        if style in _PER_VARIABLE_STYLES and compared > _MOST_NAMES_COMPARED:
            self.broken.add(keyword.name)
            return
        if style == "point" and "VARIABLE" in self.broken:  # its choices are not known
            return
        value = self._value(text, entry.literal, f"{entry.place}: {keyword.name}")
        try:
            is_text = entry.literal or (style == "lines" and text.startswith(('"', "'")))
            if not value.text and not (is_text and text.strip()):
                raise MistakeError("the value is missing")
            line = Line(entry.place, value.text, keyword.form.parse(value))
        except MistakeError as mistake:
            self.broken.add(keyword.name)
            remedy = "" if "; " in str(mistake) else f"; expected {keyword.form.expected}"
            raise MistakeError(f"{entry.name.upper()}: {mistake}{remedy}") from None
        self._add(keyword, line)

    def _add(self, keyword: Keyword, line: Line) -> None:
        earlier = self._lines[keyword.name]
        may_repeat = keyword.name.startswith(("X0", "LINEAR_", "VARIABLE_GROUP")) or (
            keyword.repeatable and (keyword.form.list_style == "lines" or not line.is_whole_list)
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
        return Value(
            text,
            literal,
            self.directory,
            dimension,
            self.names,
            self.choices,
            notify,
            self._positions,
        )


def _canonical(entry: Entry) -> str:
    name = entry.name.upper()
    return BY_SPELLING[name].name if name in BY_SPELLING else name
