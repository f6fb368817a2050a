"""Every call as a row of CSV. docs/plots.md describes the columns."""

import logging
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from nomadpy.core.fit import RESIDUALS
from nomadpy.core.problem import CONSTRAINT_TYPES, OutputType
from nomadpy.output.calls import Call, CallTable
from nomadpy.text.numbers import exact_text

MOST_ELEMENTS = 1000  # of one vector
_MOST_VECTOR_COLUMNS = 10_000  # of all vectors together; a spreadsheet has 16,384 columns
_LAST_COLUMNS = "feasible failure message origin set_aside worker began seconds".split()
_BYTE_ORDER_MARK = "\ufeff"

# Earlier apostrophes count too, so that the one which is added can always be told from them.
_LIKE_A_FORMULA = re.compile(r"'*(\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])")
_NEGATIVE_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$')  # spreadsheets also split at ; and tabs

Cell = float | str | None


def csv_lines(table: CallTable, for_file: bool = False) -> Iterator[str]:
    """A file with text beyond ASCII gets a byte order mark, which Excel needs to read UTF-8."""
    columns = _Columns(table)
    header = _line(columns.names())
    words = [word for each in table.problem.choices.values() for word in each]
    is_ascii = all(map(str.isascii, [header, *words, *(call.message for call in table.calls)]))
    yield _BYTE_ORDER_MARK * (for_file and not is_ascii) + header
    for call in table.calls:
        yield _line(columns.row(call))


class _Columns:
    def __init__(self, table: CallTable) -> None:
        self._table = table
        self._lengths = _output_lengths(table)
        # An objective that is a plain variable or output has its column already.
        present = {*table.problem.names, *(k for k, n in self._lengths.items() if n is None)}
        self._objectives = {
            i: name for i, name in enumerate(table.objective_names) if name not in present
        }
        # A fit's objective would be lost behind its many outputs.
        self._leading: dict[int, str] = {}
        if table.problem.statement.fit:
            self._leading, self._objectives = self._objectives, {}
        self._first_stated = len(table.constraint_names) - len(table.comparisons)

    def names(self) -> list[str]:
        names = list(self._table.problem.names)
        names += self._leading.values()
        by_role = _names_by_role(self._table)
        for name, length in self._lengths.items():
            names += (
                [by_role.get(name, name)]
                if length is None
                else [f"{name}[{i}]" for i in range(length)]
            )
        names += self._objectives.values()
        for each in self._table.comparisons:
            names += [each.text, *[f"limit of {each.text}"] * bool(each.limit.names)]
        # Scripts rely on the columns that every export has, so those keep their names.
        fixed = ["call", *_LAST_COLUMNS]
        return ["call", *_unique([*fixed, *names])[len(fixed) :], *_LAST_COLUMNS]

    def row(self, call: Call) -> list[Cell]:
        table, record = self._table, call.record
        cells: list[Cell] = [call.number, *table.variables(call)]
        outputs, objectives = table.outputs(call), table.objectives(call)
        cells += [objectives[i] if objectives else None for i in self._leading]
        for name, length in self._lengths.items():
            value = outputs.get(name, ())
            elements = value if isinstance(value, tuple) else (value,)
            cells += _padded(elements, 1 if length is None else length)
        cells += [objectives[i] if objectives else None for i in self._objectives]
        readings = table.constraints(call)[self._first_stated :]
        for i, each in enumerate(table.comparisons):
            cells += _padded(readings[i] if readings else (), 1 + bool(each.limit.names))
        return [
            *cells,
            int(call.feasible) if call.evaluation else None,
            call.failure.value if call.failure else None,
            call.message,
            record.origin,
            int(call.evaluation is None),
            record.worker,
            record.began,
            round(record.seconds - record.began, 3),
        ]


def _names_by_role(table: CallTable) -> dict[str, str]:
    """For outputs that the user has not named: objective, constraint_1, constraint_2, ..."""
    if table.problem.statement.printed_names:
        return {}
    known = dict.fromkeys(CONSTRAINT_TYPES, "constraint") | {OutputType.OBJ: "objective"}
    known[OutputType.RESIDUAL] = "residual"
    roles = [known.get(kind, "output") for kind in table.problem.printed]
    names, totals, seen = {}, Counter(roles), Counter[str]()
    for name, role in zip(table.printed_names, roles, strict=True):
        seen[role] += 1
        names[name] = role if totals[role] == 1 else f"{role}_{seen[role]}"
    return names


def _output_lengths(table: CallTable) -> dict[str, int | None]:
    """How many columns each vector gets; None for a number."""
    declared = [*table.printed_names, *(name for name, _ in table.problem.statement.sources)]
    lengths: dict[str, int | None] = dict.fromkeys(declared)
    if (fit := table.problem.statement.fit) and len(fit.printed) > MOST_ELEMENTS:
        _warn_of_cut(RESIDUALS, len(fit.printed), MOST_ELEMENTS)
        for i in fit.printed[MOST_ELEMENTS:]:
            del lengths[table.printed_names[i]]
    for call in table.calls:
        for name, value in call.outcome.named.items():
            longest = lengths.setdefault(name, None)
            if isinstance(value, tuple):
                lengths[name] = max(longest or 1, len(value))
    most = MOST_ELEMENTS
    while most > 1 and sum(min(n or 0, most) for n in lengths.values()) > _MOST_VECTOR_COLUMNS:
        most -= 1
    for name, length in lengths.items():
        if length and length > most:
            lengths[name] = most
            _warn_of_cut(name, length, most)
    return lengths


def _warn_of_cut(name: str, length: int, most: int) -> None:
    logging.getLogger("nomadpy").warning(
        "%s has %d elements; the first %d are exported, and the journal holds them all",
        *(name, length, most),
    )


def _padded(values: Sequence[float], length: int) -> list[Cell]:
    return [*values[:length], *[None] * (length - len(values))]


def _unique(names: Sequence[str]) -> list[str]:
    """A name that is taken gets _2, _3 and so on."""
    taken, found = set(names), dict[str, None]()
    for name in names:
        new, count = name, 1
        while new in found or (count > 1 and new in taken):
            count += 1
            new = f"{name}_{count}"
        found[new] = None
    return list(found)


def _line(cells: Iterable[Cell]) -> str:
    return ",".join(map(_cell, cells))


def _cell(value: Cell) -> str:
    """The csv module cannot be told to quote at a semicolon, yet leave an empty cell bare."""
    if value is None:
        return ""
    if not isinstance(value, str):
        if math.isfinite(value):
            return exact_text(value, integer=isinstance(value, int))
        return "NaN" if math.isnan(value) else "Inf" if value > 0 else "-Inf"
    text = value.replace("\0", "\N{REPLACEMENT CHARACTER}")
    if _LIKE_A_FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
