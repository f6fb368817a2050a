"""The evaluations in a history file or a cache. Lines that cannot be trusted are left out."""

import json
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from nomadpy.core.arrays import Vector
from nomadpy.core.evaluation import Evaluation, Failure, Outcome, judge, outcome_of
from nomadpy.core.fit import RESIDUALS
from nomadpy.core.problem import CONSTRAINT_TYPES, OutputType, Problem
from nomadpy.text.cells import COMMENT_MARKS
from nomadpy.text.decoding import decode_lines, plain, split_values
from nomadpy.text.errors import ParameterError
from nomadpy.text.numbers import read_number, read_printed
from nomadpy.text.point_table import PointRow, columns_of, point_rows
from nomadpy.text.pointer import KEY, ReadError, is_column
from nomadpy.text.table import TableRow
from nomadpy.text.table_cells import filled_width

NO_SURROGATE = "SURROGATE_EVAL_NOT_STARTED ( )"
NAMED_OUTPUTS = "NAMED_OUTPUTS"  # in a cache, the line that says how the last values were read
_MOST_STORED_BYTES = 2**30
_MOST_LINES_EXPLAINED = 10
_MOST_LINES_NAMED = 100
_ENTRY = re.compile(
    r"\((?P<point>[^()]*)\)\s*(?:BB_)?EVAL_(?P<status>\w+)\s*\((?P<outputs>(?:(?!EVAL_).)*?)\)"
    r"\s*(?P<surrogate>SURROGATE_\w+\s*\((?:(?!EVAL_).)*\))?"
)
_ANSWERED = ("OK", "FAILED", "ERROR")
_UNANSWERED = "NOT_STARTED IN_PROGRESS WAIT USER_REJECTED CONS_H_OVER STATUS_UNDEFINED".split()
_CONSTRAINT_WORDS = {"CSTR", *(kind.value for kind in CONSTRAINT_TYPES)}
# A # that touches a value may be damage, and what precedes it only part of a number.
_COMMENT = re.compile(r"\s#")
_BY_POSITION = "it names no variable, so the columns are taken in order: variables, then outputs"
_ZERO_BYTES = "it holds zero bytes, as a crash leaves them"


@dataclass
class Stored:
    """`known` has the points that the problem admits, and `faults` the reasons, by line."""

    path: Path
    known: list[Evaluation] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)

    def notices(self) -> list[str]:
        numbers = list(self.faults)
        lines = [
            f"{self.path}:{number}: this line is left out: {self.faults[number]}"
            for number in numbers[:_MOST_LINES_EXPLAINED]
        ]
        if others := numbers[_MOST_LINES_EXPLAINED:]:
            named = ", ".join(map(str, others[:_MOST_LINES_NAMED]))
            more = ", ..." * (len(others) > _MOST_LINES_NAMED)
            lines.append(f"{self.path}: {len(others)} more lines are left out: {named}{more}")
        return lines

    def refusal(self, number: int, keyword: str) -> ParameterError:
        return ParameterError(
            f"{self.path}:{number}: {self.faults[number]}; mend the line, or name another {keyword}"
        )


@dataclass
class StoredCache(Stored):
    """`entries` has the blackbox's and the surrogate's part of each point, admitted or not."""

    entries: dict[bytes, tuple[str, str]] = field(default_factory=dict)
    other_lines: list[str] = field(default_factory=list)  # comments, and what could not be read


def stored_sources(problem: Problem) -> dict[str, str]:
    """The OUTPUT lines whose values follow the plain numbers in a history or a cache."""
    return {name: how for name, how in problem.statement.sources if not is_column(how)}


def _width(problem: Problem) -> int:
    return len(problem.printed) + len(stored_sources(problem))


def _check_storable(path: Path, problem: Problem, keyword: str) -> None:
    statement = problem.statement
    held = {*problem.names, *statement.printed_names, *stored_sources(problem), RESIDUALS}
    needed = (*statement.names, *(statement.fit.sources if statement.fit else ()))
    if name := next((name for name in needed if name not in held), None):
        is_vector = name in dict(statement.sources)
        fault = f"the vector {name}" if is_vector else f"{name}, which OUTPUT_NAMES does not list"
        raise ParameterError(
            f"{path}: {keyword} cannot hold {fault}; remove {keyword}, and use --resume, since "
            "the journal keeps every output"
        )


def _has_keys(problem: Problem) -> bool:
    """Only a call shows whether a KEY is a number, or a vector, which has no place on a line."""
    return any(how.startswith(KEY) for _, how in problem.statement.sources)


def stored_history(path: Path, problem: Problem) -> Stored:
    """A line with no outputs was a failure. Raises ParameterError on another problem's file."""
    _check_storable(path, problem, "IMPORT_HISTORY")
    stored, full = Stored(path), problem.dimension + _width(problem)
    lines = _lines_of(path, "IMPORT_HISTORY")
    widths: dict[int, int] = {}
    answered = 0
    names = (*problem.names, *_output_names(problem))
    texts = enumerate(map(plain, lines), start=1)
    orders: dict[int, list[int] | None] = {}  # by the line of a header
    for row in point_rows(texts, problem.names, full, problem.choices, _COMMENT):
        number, header = row.line, row.header
        if header and header.line not in orders:
            orders[header.line] = _order(path, header, names, problem.dimension)
        order = orders[header.line] if header else None
        if row.is_header and order:
            continue
        try:
            if "\0" in row.text:
                raise ValueError(_ZERO_BYTES)
            if number == len(lines):
                raise ValueError("it may have been cut short; if it is whole, add a line end")
            widths[number] = 0
            if row.is_header:
                raise ValueError(_BY_POSITION)
            words = _words(row, order, problem.dimension)
            widths[number] = len(words)
            point, outcome = _history_entry(words, problem, f"line {number} of {path.name}")
        except ValueError as error:
            stored.faults[number] = str(error)
            continue
        answered += len(words) == full
        if problem.admits(point):
            stored.known.append(judge(problem, point[problem.free], outcome, -1, "history file"))
    # Where wider lines are the rule, those that fit are the failed calls of a larger problem.
    usual = Counter(width for width in widths.values() if width > full).most_common(1)
    for number in filter(widths.__contains__, stored.faults):
        is_usual = usual and widths[number] == usual[0][0] and usual[0][1] >= answered
        if is_usual or not (answered or stored.known):
            raise stored.refusal(number, "IMPORT_HISTORY")
    if widths and not answered and _has_keys(problem):
        raise ParameterError(
            f"{path}: no line has a number for each OUTPUT, as when a KEY is a vector; remove "
            "IMPORT_HISTORY, and use --resume"
        )
    return stored


def _output_names(problem: Problem) -> list[str]:
    """Empty for a plain number that has none."""
    printed = problem.statement.printed_names or [""] * len(problem.printed)
    return [*printed, *stored_sources(problem)]


def _order(path: Path, header: TableRow, names: Sequence[str], n: int) -> list[int] | None:
    """The column of each variable and output. None if the header names none of them.

    Those that it does not name take the other columns in order, unless a name is out of its place.
    """
    try:
        found = dict(
            zip(filter(None, names), columns_of(header, [*filter(None, names)]), strict=True)
        )
    except ReadError as error:
        raise ParameterError(error.within(str(path))) from None
    named = [found.get(name) for name in names]
    if set(named) == {None}:
        return None
    # pandas and R save the rows' numbers under no heading.
    others = [j for j, cell in enumerate(header.cells) if cell and j not in named]
    rest = iter(others)
    order = [next(rest, -1) if j is None else j for j in named]
    is_sure = all(
        None not in part or part.count(None) == 1 or set(part) == {None} or own == sorted(own)
        for part, own in ((named[:n], order[:n]), (named[n:], order[n:]))
    )
    is_placed = None not in named[:n] or order[:n] == sorted(order)[:n]
    if None in named and not (len(others) == named.count(None) and is_sure and is_placed):
        if len(header.cells) != len(names) and None in named[:n]:
            return None  # a title that happens to hold a name
        missing = [
            name or f"output {i - n + 1}" for i, name in enumerate(names) if named[i] is None
        ]
        raise ParameterError(
            f"{path}:{header.line}: it is unclear which column is {missing[0]}; head a column with "
            "the name of each variable and output, or keep only their columns, in order"
        )
    return order


def _words(row: PointRow, order: list[int] | None, n: int) -> list[str]:
    """The coordinates, then the outputs, of which a failed call has none."""
    if row.fault:
        raise ValueError(row.fault)
    words = row.cells
    if order and row.header:
        is_failure = len(words) == n and max(order[:n]) < n
        if filled_width(words) > len(row.header.cells) or (
            len(words) <= max(order) and not is_failure
        ):
            raise ValueError(f"expected {len(row.header.cells)} cells, as in the header")
        words = [words[j] for j in order if j < len(words)]
    return words[: filled_width(words)]


def _history_entry(words: list[str], problem: Problem, place: str) -> tuple[Vector, Outcome]:
    n, count = problem.dimension, _width(problem)
    if len(words) not in (n, n + count):
        raise ValueError(f"expected {n} coordinates, then {count} outputs")
    point = np.array([_coordinate(words[i], problem.choices.get(i, ())) for i in range(n)]) + 0.0
    if len(words) == n:
        return point, Outcome((), "", Failure.BAD_OUTPUT, f"{place} failed")
    return point, _outcome(words[n:], problem)


def _coordinate(word: str, choices: tuple[str, ...] = ()) -> float:
    if word in choices:
        return float(choices.index(word))
    value, numbers = read_number(word), list(map(read_number, choices))
    if value is not None and value in numbers:
        return float(numbers.index(value))
    # Among choices that are numbers, another number is a choice that was dropped, and no index.
    if value is None or not math.isfinite(value) or any(each is not None for each in numbers):
        raise ValueError(f"{word[:40]!r} is not {'one of the CHOICES' if choices else 'a number'}")
    return value


def _outcome(words: list[str], problem: Problem) -> Outcome:
    names, count = stored_sources(problem), len(problem.printed)
    types = (*problem.printed, *[OutputType.EXTRA_O] * len(names))
    if names and len(words) != len(types):
        hint = " (a KEY that is a vector is kept only in the journal)" * _has_keys(problem)
        raise ValueError(f"expected {len(types)} outputs, ending in {', '.join(names)}{hint}")
    if len(words) != len(types):
        raise ValueError(f"expected {len(types)} outputs, as in BB_OUTPUT_TYPE")
    values = []
    for i, (word, kind) in enumerate(zip(words, types, strict=True)):
        value = read_printed(word)
        if value is None and (kind is not OutputType.EXTRA_O or i >= count):
            raise ValueError(f"{word[:40]!r} is not a number")
        values.append(math.nan if value is None else value)
    outcome = outcome_of(values[:count], " ".join(words), problem.printed)
    return replace(outcome, named=dict(zip(names, values[count:], strict=True)))


def stored_cache(path: Path, problem: Problem) -> StoredCache:
    """Empty if there is no file. Raises ParameterError unless it is a cache of this problem."""
    _check_storable(path, problem, "CACHE_FILE")
    cache, has_header, misfits = StoredCache(path), False, []
    sources = ""
    for number, raw in enumerate(_lines_of(path, "CACHE_FILE") if path.is_file() else [], start=1):
        line = plain(raw).strip().strip("\0").strip()  # its brackets show that an entry is whole
        if "(" not in line and line.startswith(("CACHE_HITS", "BB_OUTPUT_TYPE")):
            has_header = True
            if line.startswith("BB_OUTPUT_TYPE") and (fault := _type_fault(line, problem)):
                cache.faults[number] = fault
                raise cache.refusal(number, "CACHE_FILE")
        elif line.startswith(NAMED_OUTPUTS):
            sources = line
        elif line.startswith(COMMENT_MARKS):
            cache.other_lines.append(raw)
        elif line:
            try:
                _add_entry(cache, line, problem)
            except ValueError as error:
                cache.faults[number] = str(error)
                cache.other_lines.append(raw.strip("\0"))
                misfits += [number] * bool(not has_header or _ENTRY.fullmatch(line))
        elif "\0" in raw:
            cache.faults[number] = _ZERO_BYTES
    if (cache.entries or misfits) and sources != sources_line(problem):
        theirs = sources.removeprefix(NAMED_OUTPUTS).strip() or "none"
        raise ParameterError(
            f"{path} was written with other OUTPUT lines ({theirs[:300]}); name another CACHE_FILE"
        )
    if misfits and not cache.entries:
        raise cache.refusal(misfits[0], "CACHE_FILE")
    return cache


def sources_line(problem: Problem) -> str:
    """Empty without OUTPUT lines, so that the file is NOMAD's."""
    sources = stored_sources(problem)
    return f"{NAMED_OUTPUTS} {json.dumps(sources)}" if sources else ""


def _type_fault(line: str, problem: Problem) -> str:
    def roles(names: list[str]) -> list[tuple[bool, bool]]:
        return [(name == "OBJ", name in _CONSTRAINT_WORDS) for name in names]

    theirs, ours = line.split()[1:], [kind.value for kind in problem.printed]
    if roles(theirs) == roles(ours):
        return ""
    return f"the cache holds outputs {' '.join(theirs)}, not {' '.join(ours)}"


def _add_entry(cache: StoredCache, line: str, problem: Problem) -> None:
    if "\0" in line:
        raise ValueError(_ZERO_BYTES)
    match = _ENTRY.fullmatch(line)
    if match is None or match["status"] not in (*_ANSWERED, *_UNANSWERED):
        raise ValueError("expected ( coordinates ) BB_EVAL_OK ( outputs )")
    words = split_values(match["point"], problem.dimension)
    if len(words) != problem.dimension:
        raise ValueError(f"expected DIMENSION = {problem.dimension} coordinates")
    point = np.array(list(map(_coordinate, words))) + 0.0
    status, text = match["status"], " ".join(match["outputs"].split())
    if status == "OK":
        outcome = _outcome(split_values(text, _width(problem)), problem)
    else:
        failure = Failure.CRASH if status == "ERROR" else Failure.BAD_OUTPUT
        reason = "CACHE_FILE records a failure; remove its line to retry"
        outcome = Outcome((), text, failure, reason)
    parts = (f"BB_EVAL_{status} ( {text} )", match["surrogate"] or NO_SURROGATE)
    cache.entries[point.tobytes()] = parts
    if status in _ANSWERED and problem.admits(point):
        cache.known.append(judge(problem, point[problem.free], outcome, -1, "cache file"))


def _lines_of(path: Path, keyword: str) -> list[str]:
    """The last is what follows the last line end."""
    try:
        if path.stat().st_size > _MOST_STORED_BYTES:
            raise ParameterError(f"{path} is over 1 GB; name a smaller {keyword}")
        lines = decode_lines(path.read_bytes())
    except OSError as error:
        raise ParameterError(f"cannot read {path} ({error.strerror}); correct {keyword}") from None
    if "\0" in lines[0] and re.search(r"[\x01-\x08]", lines[0]):
        raise ParameterError(f"{path} is binary, as NOMAD 3's caches are; name another {keyword}")
    return lines
