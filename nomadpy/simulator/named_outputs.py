"""Apply the OUTPUT, FIT and FAIL_IF lines to what one call has printed and written."""

import contextlib
import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import IO

from nomadpy.core.evaluation import Failure, Outcome
from nomadpy.core.fit import CurveRule
from nomadpy.core.result_rules import AFTER, COLUMN, FailureRule, OutputRule
from nomadpy.simulator.answer import Answer, UnreadableError, lines_in, quoted
from nomadpy.simulator.curves import failure_of, read_curves
from nomadpy.simulator.labels import Label, closest_lines, find_labels, text_pattern
from nomadpy.simulator.process import MEGABYTE, CallError
from nomadpy.simulator.workspace import Workspace
from nomadpy.text.curve_table import read_simulated_table
from nomadpy.text.keyed_files import KeyedFile, KeyedFileError, read_keyed
from nomadpy.text.numbers import exact_text
from nomadpy.text.table import Table, TableError
from nomadpy.text.table_reader import read_table

MOST_FILE_MEGABYTES = 16  # for COLUMN, KEY and FIT, whose files are held in memory
MOST_ELEMENTS = 100_000  # of a vector; the journal keeps each, for each call

_Found = tuple[float | tuple[float, ...], str, str]  # the value, its word, and where it was


class _NotFoundError(UnreadableError):
    """`more` gives the lines that help to see why; they take time to find."""

    def __init__(self, reason: str, more: Callable[[], str]) -> None:
        super().__init__(reason)
        self.more = more


def check_failures(rules: tuple[FailureRule, ...], workspace: Workspace) -> None:
    """Raises CallError if one of the texts appears. A file that was not written holds none."""
    for rule in rules:
        pattern = re.compile(text_pattern(rule.text))
        for name, stream in workspace.streams(rule.file):
            for number, line in enumerate(lines_in(stream, keeps_long=True), start=1):
                if pattern.search(line):
                    reason = f'FAIL_IF "{rule.text}" is met at {name}:{number}: {quoted(line)}'
                    raise CallError(Failure.BAD_OUTPUT, reason)


def with_named_outputs(
    outcome: Outcome, rules: tuple[OutputRule, ...], workspace: Workspace, needed: Collection[str]
) -> Outcome:
    """An output that cannot be read is NaN or, if it is `needed`, raises CallError."""
    reader = _Reader(rules, workspace)
    named, read_from, words, faults = {}, {}, [outcome.text], []
    for rule in rules:
        try:
            value, word, where = reader.read(rule)
        except UnreadableError as error:
            value, word, where = math.nan, "nan" * (rule.method != COLUMN), f"not read: {error}"
            faults += [(rule, error)] * (rule.name in needed)
        named[rule.name], read_from[rule.name] = value, where
        words.append(word)
    if faults:
        reasons = [f"{rule.place}: OUTPUT {rule.name}: {error}" for rule, error in faults]
        more = [error.more() if isinstance(error, _NotFoundError) else "" for _, error in faults]
        lines = [line for pair in zip(reasons, more, strict=True) for line in pair if line]
        raise CallError(Failure.BAD_OUTPUT, lines[0], "\n".join(lines[1:]))
    return replace(outcome, text=" ".join(filter(None, words)), named=named, read_from=read_from)


def with_curves(outcome: Outcome, rules: tuple[CurveRule, ...], workspace: Workspace) -> Outcome:
    """Raises CallError."""
    reader, tables = _Reader((), workspace), dict[str | None, Table]()
    named, read_from = dict(outcome.named), dict(outcome.read_from)
    for rule in rules:
        name = rule.file or workspace.default_name
        try:
            if rule.file not in tables:
                tables[rule.file] = read_simulated_table(reader.data(rule.file, name))
            for output, values, where in read_curves(rule, tables[rule.file]):
                named[output], read_from[output] = values, f"{name}: {where}"
        except TableError as error:
            raise CallError(failure_of(error), f"{rule.place}: FIT: {error.within(name)}") from None
        except UnreadableError as error:
            more = error.more() if isinstance(error, _NotFoundError) else ""
            raise CallError(Failure.BAD_OUTPUT, f"{rule.place}: FIT: {error}", more) from None
    return replace(outcome, named=named, read_from=read_from)


class _Reader:
    """Each file is read once, however many outputs it holds."""

    def __init__(self, rules: tuple[OutputRule, ...], workspace: Workspace) -> None:
        self._rules, self._workspace = rules, workspace
        self._labels: dict[str | None, dict[str, Label]] = {}
        self._tables: dict[str | None, Table] = {}
        self._keyed: dict[str | None, KeyedFile] = {}

    def read(self, rule: OutputRule) -> _Found:
        name = rule.file or self._workspace.default_name
        try:
            if rule.method == AFTER:
                return self._after(rule, name)
            found = self._column(rule, name) if rule.method == COLUMN else self._key(rule, name)
        except TableError as error:
            raise UnreadableError(error.within(name)) from None
        except KeyedFileError as error:
            raise UnreadableError(f"{name}: {error}") from None
        if isinstance(found[0], tuple) and len(found[0]) > MOST_ELEMENTS:
            fault = f"{name} has {len(found[0])} values for it, and the limit is {MOST_ELEMENTS}"
            raise UnreadableError(f"{fault}; have the simulator write fewer, or their maximum")
        return found

    def _after(self, rule: OutputRule, name: str) -> _Found:
        if rule.file not in self._labels:
            alike = [each for each in self._rules if (each.method, each.file) == (AFTER, rule.file)]
            with self._opened(rule.file) as stream:
                texts = [str(each.target) for each in alike]
                self._labels[rule.file] = find_labels(lines_in(stream), texts)
        label = self._labels[rule.file][str(rule.target)]
        if label.row is None:
            reason = f'"{label.text}" is not in {name}; copy the text as the simulator writes it'
            raise _NotFoundError(reason, lambda: self._closest(rule, name))
        try:
            word, line, shown = label.number()
        except UnreadableError as error:
            raise UnreadableError(f"{name}:{label.line}: {error}") from None
        answer = Answer([word])
        return answer.values[0], answer.text, f"{name}:{line}: {shown}"

    def _closest(self, rule: OutputRule, name: str) -> str:
        with self._opened(rule.file) as stream:
            lines = closest_lines(lines_in(stream), str(rule.target))
        shown = "".join(f"\n  {name}:{number}: {line}" for number, line in lines)
        return f"the closest lines:{shown}" if lines else f"{name} is empty"

    def _column(self, rule: OutputRule, name: str) -> _Found:
        if rule.file not in self._tables:
            self._tables[rule.file] = read_table(self.data(rule.file, name))
        table = self._tables[rule.file]
        column, first = table.column(rule.target), table.header or table.rows[0]
        values = tuple(table.number(row, column) for row in table.rows)
        where = f"column {column + 1}, lines {table.rows[0].line} to {table.rows[-1].line}"
        return values, "", f"{name}:{first.line}: {first.text} ({where})"

    def _key(self, rule: OutputRule, name: str) -> _Found:
        if rule.file not in self._keyed:
            self._keyed[rule.file] = read_keyed(self.data(rule.file, name), name)
        file, key = self._keyed[rule.file], str(rule.target)
        value, line = file.value(key), file.line_of(key)
        where = f"{name}:{line[0]}: {quoted(line[1])}" if line else f"{name}: {key}"
        return value, "" if isinstance(value, tuple) else exact_text(value), where

    def data(self, file: str | None, name: str) -> bytes:
        with self._opened(file) as stream:
            data = stream.read(MOST_FILE_MEGABYTES * MEGABYTE + 1)
        if len(data) > MOST_FILE_MEGABYTES * MEGABYTE:
            remedy = "have the simulator write what is needed to a smaller file"
            raise UnreadableError(f"{name} is over {MOST_FILE_MEGABYTES} MB; {remedy}")
        return data

    @contextlib.contextmanager
    def _opened(self, file: str | None) -> Iterator[IO[bytes]]:
        opened = self._workspace.open_named(file) if file else self._workspace.open_default()
        if opened is None:
            reason = f"the call did not write {file}"
            raise _NotFoundError(reason, lambda: self._workspace.describe_files(file or ""))
        with opened as stream:
            yield stream
