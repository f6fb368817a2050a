"""Apply the OUTPUT, FIT, FAIL_IF and FAIL_UNLESS lines to what one call has printed and written."""

import contextlib
import math
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import IO

from nomadpy.core.evaluation import Failure, Outcome
from nomadpy.core.fit import CurveRule
from nomadpy.core.result_rules import FailureRule, OutputRule
from nomadpy.simulator.answer import Answer, UnreadableError
from nomadpy.simulator.curves import failure_of, read_curves
from nomadpy.simulator.process import MEGABYTE, CallError
from nomadpy.simulator.workspace import Workspace
from nomadpy.text.columns import read_column
from nomadpy.text.curve_table import read_simulated_table
from nomadpy.text.finder import Finder
from nomadpy.text.keyed_files import MOST_MEGABYTES, KeyedFile, KeyedFileError, read_keyed
from nomadpy.text.labels import closest_lines, read_label
from nomadpy.text.lines import TextFile, quoted
from nomadpy.text.numbers import exact_text
from nomadpy.text.pointer import AFTER, COLUMN, MissingTextError, Pointer, ReadError, output_line
from nomadpy.text.table import Table

MOST_ELEMENTS = 100_000  # of a vector; the journal keeps each, for each call

_Found = tuple[float | tuple[float, ...], str, str]  # the value, its word, and where it was


class _NotReadError(UnreadableError):
    """`more` gives the lines that help to see why; they take time to find."""

    def __init__(self, reason: str, more: Callable[[], str] = str) -> None:
        super().__init__(reason)
        self.more = more


def check_failures(rules: tuple[FailureRule, ...], workspace: Workspace, is_last: bool) -> None:
    """Raises CallError. A file that was not written holds no text.

    A text that is needed may come from any of a call's programs, so it waits for the last.
    """
    for rule in rules:
        found = (
            f"{name}:{number}: {quoted(line)}"
            for name, stream in workspace.streams(rule.file)
            for number, line in TextFile(stream, keeps_long=True).lines_with(rule.text)
        )
        if not rule.is_needed and (where := next(found, None)):
            raise CallError(Failure.BAD_OUTPUT, f'FAIL_IF "{rule.text}" is met at {where}')
        if rule.is_needed and is_last and next(found, None) is None:
            where = rule.file or "what the call printed"
            raise CallError(Failure.BAD_OUTPUT, f'FAIL_UNLESS "{rule.text}" is not in {where}')


def with_named_outputs(
    outcome: Outcome,
    rules: tuple[OutputRule, ...],
    workspace: Workspace,
    needed: Collection[str],
    whole_labels: set[str],
) -> Outcome:
    """An output that cannot be read is NaN or, if it is `needed`, raises CallError.

    `whole_labels` gathers, from call to call, the outputs whose text has been a whole label.
    """
    named, read_from, words, faults = {}, {}, [outcome.text], []
    with _Reader(workspace, whole_labels) as reader:
        for rule in rules:
            try:
                value, word, where = reader.read(rule)
            except _NotReadError as error:
                value, where = math.nan, f"not read: {error}"
                word = "" if rule.pointer.is_vector else "nan"
                if rule.name in needed:
                    faults += [f"{rule.place}: OUTPUT {rule.name}: {error}", error.more()]
            named[rule.name], read_from[rule.name] = value, where
            words.append(word)
    if faults:
        raise CallError(Failure.BAD_OUTPUT, faults[0], "\n".join(filter(None, faults[1:])))
    return replace(outcome, text=" ".join(filter(None, words)), named=named, read_from=read_from)


def with_curves(outcome: Outcome, rules: tuple[CurveRule, ...], workspace: Workspace) -> Outcome:
    """Raises CallError."""
    named, read_from = dict(outcome.named), dict(outcome.read_from)
    with _Reader(workspace, set()) as reader:
        for rule in rules:
            name = rule.file or workspace.default_name
            try:
                for output, values, where in read_curves(rule, reader.table(rule)):
                    named[output], read_from[output] = values, f"{name}: {where}"
            except ReadError as error:
                reason = f"{rule.place}: FIT: {error.within(name)}"
                raise CallError(failure_of(error), reason) from None
            except _NotReadError as error:
                reason = f"{rule.place}: FIT: {error}"
                raise CallError(Failure.BAD_OUTPUT, reason, error.more()) from None
    return replace(outcome, named=named, read_from=read_from)


class _Reader(contextlib.ExitStack):
    """Each file is opened once, however many outputs it holds."""

    def __init__(self, workspace: Workspace, whole_labels: set[str]) -> None:
        super().__init__()
        self._workspace, self._whole_labels = workspace, whole_labels
        self._texts: dict[str | None, TextFile] = {}
        self._keyed: dict[str | None, KeyedFile] = {}
        self._tables: dict[tuple[str | None, str, int], Table] = {}

    def read(self, rule: OutputRule) -> _Found:
        name, pointer = rule.file or self._workspace.default_name, rule.pointer
        try:
            if pointer.method == AFTER:
                return self._label(rule, name)
            found = self._column(rule, name) if pointer.method == COLUMN else self._key(rule, name)
        except ReadError as error:
            raise self._explained(
                error, rule.file, pointer, lambda each: output_line(rule.name, each, rule.file)
            ) from None
        except KeyedFileError as error:
            raise _NotReadError(f"{name}: {error}") from None
        if isinstance(found[0], tuple) and len(found[0]) > MOST_ELEMENTS:
            fault = f"{name} has {len(found[0])} values for it, and the limit is {MOST_ELEMENTS}"
            raise _NotReadError(f"{fault}; have the simulator write fewer, or their maximum")
        return found

    def table(self, rule: CurveRule) -> Table:
        key = (rule.file, rule.under, rule.occurrence)
        if key not in self._tables:
            try:
                self._tables[key] = read_simulated_table(self._text(rule.file), *key[1:])
            except ReadError as error:
                pointer = Pointer(COLUMN, 2, *key[1:])
                raise self._explained(
                    error, rule.file, pointer, lambda each: f"FIT ... {each.section}"
                ) from None
        return self._tables[key]

    def _label(self, rule: OutputRule, name: str) -> _Found:
        # A program that has ended well has finished its stdout, with or without a line end.
        reading = read_label(self._text(rule.file), rule.pointer, may_be_cut=name != "stdout")
        if reading.is_whole:
            self._whole_labels.add(rule.name)
        elif rule.name in self._whole_labels:
            fault = f'earlier calls had the label "{rule.pointer.target}", but this one has only'
            raise ReadError(f"{fault}: {reading.shown}", reading.place.line)
        answer = Answer([reading.word])
        return answer.values[0], answer.text, f"{name}:{reading.place.line}: {reading.shown}"

    def _column(self, rule: OutputRule, name: str) -> _Found:
        cells = read_column(self._text(rule.file), rule.pointer)
        where = f"{name}:{cells.line}: {cells.shown}"
        if rule.pointer.is_vector:
            return cells.values, "", where
        return cells.values[0], exact_text(cells.values[0]), where

    def _key(self, rule: OutputRule, name: str) -> _Found:
        if rule.file not in self._keyed:
            data = self._opened(rule.file).read(MOST_MEGABYTES * MEGABYTE + 1)
            if len(data) > MOST_MEGABYTES * MEGABYTE:
                remedy = "have the simulator write what is needed to a smaller file"
                raise _NotReadError(f"{name} is over {MOST_MEGABYTES} MB; {remedy}")
            self._keyed[rule.file] = read_keyed(data, name)
        file, key = self._keyed[rule.file], str(rule.pointer.target)
        value, line = file.value(key), file.line_of(key)
        where = f"{name}:{line[0]}: {quoted(line[1])}" if line else f"{name}: {key}"
        return value, "" if isinstance(value, tuple) else exact_text(value), where

    def _explained(
        self, error: ReadError, file: str | None, pointer: Pointer, line: Callable[[Pointer], str]
    ) -> _NotReadError:
        """With each candidate and the line that picks it, or else the lines nearest to a text."""
        name, text = file or self._workspace.default_name, self._text(file)

        def more() -> str:
            if isinstance(error, MissingTextError):
                lines = closest_lines(text, error.text)
                shown = "".join(f"\n  {name}:{number}: {each}" for number, each in lines)
                return f"the closest lines:{shown}" if lines else f"{name} is empty"
            finder, shown_lines = Finder(text), []
            for place in error.candidates:
                shown_lines.append(f"{name}:{place.line}: {quoted(text.line(place.line))}")
                shown_lines += [f"  {line(each)}" for each in finder.picks(place, pointer)]
            return "\n".join(shown_lines)

        return _NotReadError(error.within(name), more)

    def _text(self, file: str | None) -> TextFile:
        if file not in self._texts:
            self._texts[file] = TextFile(self._opened(file))
        return self._texts[file]

    def _opened(self, file: str | None) -> IO[bytes]:
        opened = self._workspace.open_named(file) if file else self._workspace.open_default()
        if opened is None:
            reason = f"the call did not write {file}"
            raise _NotReadError(reason, lambda: self._workspace.describe_files(file or ""))
        return self.enter_context(opened)
