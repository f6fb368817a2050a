"""The other way round: from a number to the pointers that read it, each tried with the readers."""

import contextlib
import itertools
import math
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from nomadpy.text.anchors import (
    BY_POSITION,
    COUNTED,
    FROM_AN_END,
    HOLDS_RESULT,
    Anchors,
    is_round,
    is_typable,
    labels_on,
    risk_of_count,
)
from nomadpy.text.columns import read_column
from nomadpy.text.header import is_comment
from nomadpy.text.labelled_line import labelled
from nomadpy.text.labels import occurrence_lines, read_label
from nomadpy.text.line_numbers import numbers_on
from nomadpy.text.lines import Line, TextFile, printed
from nomadpy.text.numbers import exact_text, read_printed
from nomadpy.text.pointer import AFTER, COLUMN, Column, Condition, Place, Pointer, ReadError
from nomadpy.text.row_shape import shape_of
from nomadpy.text.table_cells import is_numeric, separator_of, split_row
from nomadpy.text.table_finder import blocks_in
from nomadpy.text.table_reader import TableReader

_MOST_TRIES = 200  # pointers that are tried for one place
_MOST_KEYS = 4  # of the first columns, that may tell a row
_LINES_ABOVE = 4  # in which a label may stand over its number
_LARGE = 2**21  # bytes of a file in which only the tables near a number are looked at
_LINES_NEAR = 5000
_TRIED_BYTES = 2**30  # in all, for one place: each pointer that is tried takes a pass
_SLIGHT = 0.2  # a risk that only breaks ties
_SOME_NUMBER = re.compile(r"[\d.,]*\d[\d.,]*(?:[eEdDqQ]?[-+]\d+|[eEdDqQ]\d+)?")

Scored = tuple[float, Pointer]  # with its risk


@dataclass(frozen=True)
class _Outline:
    """Of a table, without its rows, since the file may be large."""

    start: int  # of the lines above it
    first: int
    last: int
    is_sure: bool


class Finder:
    def __init__(self, file: TextFile) -> None:
        self._file, self._anchors = file, Anchors(file)
        self._is_large = file.size > _LARGE
        self._outlines: list[_Outline] = []
        self._outlined = range(0)  # the lines that those are of

    def places_of(self, word: str) -> Iterator[tuple[Place, float]]:
        """The numbers that round to the word, at its digits; each with how far it is off."""
        value, half = value_and_rounding(word)
        for first, text in self._file.blocks():
            alike = {each for each in {*_SOME_NUMBER.findall(text)} if _may_be(each, value, half)}
            for number, line in enumerate(text.split("\n") if alike else (), start=first):
                if not alike.isdisjoint(_SOME_NUMBER.findall(line)):
                    for offset, exact in _values_on(printed(line)):
                        if abs(exact - value) <= half:
                            yield Place(number, offset), abs(exact - value)

    def pointers(self, place: Place, most: int = 1) -> list[Scored]:
        """Best first."""
        scored = [*self._by_label(place), *self._by_table(place), *self._by_later_words(place)]
        return self._working(scored, place, most)

    def picks(self, place: Place, like: Pointer) -> list[Pointer]:
        """The best one, if there is any. For a table it keeps the user's column and row."""
        if place.offset is not None:
            return [pointer for _, pointer in self.pointers(place)]
        for reader in self._table_at(place.line):
            for _, pointer in self._working(self._tables(reader, [(0, like.target)]), place, 1):
                return [replace(pointer, row=like.row, where=like.where)]
        return []

    def _working(self, scored: Iterable[Scored], place: Place, most: int) -> list[Scored]:
        risks: dict[Pointer, float] = {}
        for risk, pointer in sorted(scored, key=lambda each: each[0]):
            risks.setdefault(pointer, risk)
        tries = max(min(_MOST_TRIES, _TRIED_BYTES // (self._file.size + 1)), most)
        quick = (each for each in risks if not (self._is_large and self._reads_all_tables(each)))
        working = (each for each in itertools.islice(quick, tries) if self._reads(each, place))
        return [(risks[pointer], pointer) for pointer in itertools.islice(working, most)]

    def _reads_all_tables(self, pointer: Pointer) -> bool:
        """Every call would then take as long as the search does."""
        is_last = isinstance(pointer.target, str) and -1 in (pointer.row, pointer.occurrence)
        return (
            pointer.method == COLUMN and len(self._outlines) > 1 and not (pointer.under or is_last)
        )

    def _reads(self, pointer: Pointer, place: Place) -> bool:
        try:
            if pointer.method == AFTER:
                found = read_label(self._file, pointer).place
            else:
                one = replace(pointer, row=1) if place.offset is None else pointer
                found = read_column(self._file, one).place
        except ReadError:
            return False
        return found.line == place.line and place.offset in (None, found.offset)

    def _by_label(self, place: Place) -> Iterator[Scored]:
        for line, risk, pointer in self._labels(place):
            lines = self._anchors.lines_with(str(pointer.target))
            if line not in lines:
                continue
            risk += HOLDS_RESULT * self._anchors.holds_result(str(pointer.target))
            # The word in a row of a table is a poor label if other rows have it too.
            risk += COUNTED / 2 * (len(lines) > 1 and shape_of(self._file.line(line)).is_row)
            yield risk + FROM_AN_END * (len(lines) > 1), pointer
            if len(lines) == 1:
                continue
            if line in (counted := occurrence_lines(self._file, pointer)):
                k = counted.index(line) + 1
                cost = FROM_AN_END + 2 * _SLIGHT + risk_of_count(counted, k)
                yield risk + cost, replace(pointer, occurrence=-1 if k == len(counted) else k)
            for cost, under in self._under_titles(risk, pointer, lines, line):
                yield cost + _SLIGHT, under

    def _under_titles(
        self, risk: float, pointer: Pointer, repeats: list[int], line: int
    ) -> Iterator[Scored]:
        """With each title between this line and the repeat of its label before it."""
        previous = max((each for each in repeats if each < line), default=0)
        for title in self._anchors.titles(previous + 1, line - 1):
            under = replace(pointer, under=title.text, occurrence=title.occurrence)
            yield risk + title.risk + FROM_AN_END, under

    def _labels(self, place: Place) -> Iterator[tuple[int, float, Pointer]]:
        """Each with the line that its text is on."""
        assert place.offset is not None
        line = printed(self._file.line(place.line))
        if len(line.split()) == 1 and not line[: place.offset].strip():
            for number in range(place.line - 1, max(place.line - _LINES_ABOVE - 1, 0), -1):
                above = printed(self._file.line(number))
                for risk, text, end in labels_on(above, len(above)):
                    if labelled(above, end).is_open:
                        yield number, risk, Pointer(AFTER, text)
        for risk, text, end in labels_on(line, place.offset):
            count = sum(each.start <= place.offset for each in numbers_on(line, end))
            risk += BY_POSITION * (count > 1) * (1 + _SLIGHT * count)
            yield place.line, risk, Pointer(AFTER, text)
            yield place.line, risk + _SLIGHT, Pointer(AFTER, text, number=count)

    def _by_later_words(self, place: Place) -> Iterator[Scored]:
        """For a number with no word before it."""
        line = printed(self._file.line(place.line))
        if shape_of(line).is_row or not all(map(is_numeric, line[: place.offset].split())):
            return
        cells = list(enumerate(line.split(), start=1))
        column = len(line[: place.offset].split()) + 1
        words = [(j, cell) for j, cell in cells[column:] if re.fullmatch(r"[^\W\d][\w:()/]*", cell)]
        for count in range(1, min(len(words), _MOST_KEYS) + 1):
            where = tuple(words[:count])
            pointer = Pointer(COLUMN, column, where=where)
            risk = BY_POSITION * (1 + (count == 1 < len(words))) + _SLIGHT * count
            yield risk, pointer
            if len(lines := self._anchors.lines_with(where[0][1])) > 1:
                yield from self._under_titles(risk, pointer, lines, place.line)

    def _by_table(self, place: Place) -> Iterator[Scored]:
        for reader in self._table_at(place.line):
            lines = (*reader.lines, *reader.block.tail)
            for line in itertools.islice((each for each in lines if each[0] == place.line), 1):
                columns = range(len(reader.row(line).cells))
                for j in [j for j in columns if reader.offset(line, j) == place.offset][-1:]:
                    doubt = 2 * BY_POSITION * (not reader.block.is_sure)
                    tables, rows = self._tables(reader, _names(reader, j)), _rows(reader, line, j)
                    for (risk, table), (cost, k, where) in itertools.product(tables, rows):
                        yield risk + cost + doubt, replace(table, row=k, where=where)
                    # Comments may part the rows into sections.
                    for title in self._anchors.titles(reader.lines[0][0], place.line - 1):
                        k = sum(title.line < number <= place.line for number, _ in lines)
                        pointer = Pointer(COLUMN, j + 1, title.text, title.occurrence, row=k)
                        yield title.risk + BY_POSITION + FROM_AN_END * (k > 1), pointer

    def _tables(self, reader: TableReader, names: list[tuple[float, Column]]) -> list[Scored]:
        """The ways to name the table, with each of the names of its column."""
        first, scored = reader.block.rows[0][0], []
        others = [each for each in self._outlines if each.is_sure and each.first != first]
        before = [each.last for each in others if each.first < first]
        starts = sorted([first, *(each.first for each in others)])
        titles, end = list(self._anchors.titles(1, first - 1)), max(before, default=0)
        if own := {step for each in titles if each.line > end for step in _reals(each.text)}:
            # One past another table that names another time or load is that of an earlier step.
            titles = [each for each in titles if each.line > end or _reals(each.text) <= own]
        for risk, name in names:
            bare, is_named = Pointer(COLUMN, name), isinstance(name, str)
            scored += [(risk, bare)] * (is_named or not others)
            for title in titles:
                # Past another table, only a title that names a step is still about this one.
                is_past = title.line < end
                is_sole = len(self._anchors.lines_with(title.text)) == 1
                cost = _SLIGHT + is_past * (BY_POSITION + _SLIGHT if is_sole else COUNTED)
                under = replace(bare, under=title.text, occurrence=title.occurrence)
                scored += [(risk + title.risk + cost, under)] * (is_named or not is_past)
            if self._is_large and not any(each.first > first for each in others):
                scored += [(risk + FROM_AN_END, replace(bare, occurrence=-1))] * is_named
            # The count is that of the tables with this column, which only the reader knows.
            for k in range(1, min(len(before) + 2, _MOST_TRIES // 4)):
                cost = 4 * COUNTED + risk_of_count([*starts, starts[-1]], k)
                scored.append((risk + cost, replace(bare, occurrence=k)))
        return scored

    def _outline(self, line: int, first: int) -> None:
        """From the line `first` on; in a large file, only up to the table after this line."""
        self._outlines, self._outlined = (
            [],
            range(first + _LINES_NEAR // 2 * (first > 1), sys.maxsize),
        )
        for each in blocks_in(self._file.lines(first)):
            if each.is_sure or each.count > 1 or not each.shape.assigned:
                start = (each.above or each.rows)[0][0]
                self._outlines.append(_Outline(start, each.rows[0][0], each.last[0], each.is_sure))
            if self._is_large and each.rows[0][0] > line + _LINES_NEAR:
                self._outlined = range(self._outlined.start, line + _LINES_NEAR // 2)
                break
        if any(1 < first == each.first and line <= each.last for each in self._outlines):
            self._outline(line, 1)  # its table began earlier

    def _table_at(self, line: int) -> Iterator[TableReader]:
        if line not in self._outlined:
            self._outline(line, max(line - _LINES_NEAR, 1) if self._is_large else 1)
        for outline in (each for each in self._outlines if each.first <= line <= each.last):
            blocks = blocks_in(self._file.lines(outline.start))
            block = next((each for each in blocks if each.rows[0][0] >= outline.first), None)
            if block and block.rows[0][0] <= line <= block.last[0]:
                yield TableReader(block, self._file)


def value_and_rounding(word: str) -> tuple[float, float]:
    """With half a unit of its last digit. Raises ValueError."""
    value = read_printed(word)
    found = re.match(r"\D?(\d*)\.?(\d*)", word if word[:1] != "." else f"0{word}")
    if value is None or not math.isfinite(value) or found is None:
        raise ValueError(word)
    digits = float(f"0{found[1]}{found[2]}")
    unit = abs(value) / digits if digits else 10.0 ** -len(found[2])
    return value, 0.5 * unit * (1 + 1e-9)  # a little more, for the rounding of floats


def _reals(text: str) -> set[str]:
    return {each.word for each in numbers_on(text) if each.is_real}


def _may_be(word: str, value: float, half: float) -> bool:
    """A quick test, which lets pass all that Python cannot convert."""
    word = word.strip(",").rstrip(".")
    try:
        if "," not in word:
            return abs(float(word.replace("D", "e")) - abs(value)) <= half
        cells = word.split(",")  # or the commas are decimal marks
        ways = [*cells, *map(".".join, itertools.pairwise(cells))]
        return any(_may_be(each, value, half) for each in ways if each.count(".") < 2)
    except ValueError:
        return True


def _values_on(line: str) -> list[tuple[int, float]]:
    """As a label's numbers, and as the cells of a row, which may have decimal commas."""
    found = {each.start: read_printed(each.word) for each in numbers_on(line) if each.is_clear}
    position = 0
    for cell in split_row(line, separator_of([line])):
        position = max(line.find(cell, position), position)
        found.setdefault(position, read_printed(cell.replace(",", ".")))
        position += len(cell)
    return [(start, value) for start, value in sorted(found.items()) if value is not None]


def _names(reader: TableReader, column: int) -> list[tuple[float, Column]]:
    """Its headings, of the lines right above the rows; and last its number."""
    head, names = reader.head, list[tuple[float, Column]]()
    for row in sorted(head.above, key=lambda each: -each.line):
        if len(row.cells) != head.width and not is_comment(row.text):
            break
        heading = " ".join(row.cells[column : column + 1]) * (len(row.cells) == head.width)
        is_title = heading.count(" ") > 2 and _reals(row.text)
        is_prose = "=" in heading or is_title or any(map(_reals, row.cells))
        is_own = re.search(r"[^\W\d_]", heading) and row.cells.count(heading) == 1
        if is_own and is_typable(heading) and not is_prose:
            names.append((_SLIGHT * head.above.index(row) / len(head.above), heading))
        if is_comment(row.text) and len(row.cells) != head.width:
            break
    return [*sorted(names, key=lambda each: each[0]), (BY_POSITION, column + 1)]


def _rows(
    reader: TableReader, line: Line, column: int
) -> list[tuple[float, int, tuple[Condition, ...]]]:
    """The ways to name a row: each with its risk, and its ROW or ROW WHERE."""
    if reader.block.count == 1:
        return [(0, 1, ()), (_SLIGHT, -1, ())]
    is_last, ways = False, list[tuple[float, int, tuple[Condition, ...]]]()
    with contextlib.suppress(ReadError):
        is_last = reader.last_lines()[-1] == line
    if line in reader.lines:
        k = reader.lines.index(line) + 1
        ways.append((FROM_AN_END if k == 1 else COUNTED / 2, k, ()))
    ways += [(FROM_AN_END, -1, ())] * is_last
    if where := _keys(reader, line, column):
        # The last of a run of steps corresponds to the last, however many there are.
        is_step = is_last and reader.row(line).cells[0].isdigit()
        ways.append((2 * _SLIGHT + FROM_AN_END * is_step, 0, where))
    return ways


def _keys(reader: TableReader, line: Line, column: int) -> tuple[Condition, ...]:
    """As many of the first columns as tell the row from the others, if they hold no results."""
    cells, conditions = reader.row(line).cells, list[Condition]()
    rows = alike = [reader.row(each).cells for each in reader.lines]
    for j, cell in enumerate(cells[: min(column, _MOST_KEYS)]):
        others = {row[j] for row in rows if j < len(row)}
        if not (
            cell
            and is_typable(cell)
            and all(is_round(each) or not is_numeric(each) for each in others)
        ):
            break
        if len(others) > 1:
            value = read_printed(cell)
            conditions.append(
                (_names(reader, j)[0][1], cell if value is None else exact_text(value))
            )
        if len(alike := [row for row in alike if row[j : j + 1] == [cell]]) == 1:
            return tuple(conditions)
    return ()
