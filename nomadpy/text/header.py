"""The lines above a table's rows, as headings of its columns."""

import re
from collections.abc import Sequence
from functools import lru_cache

from nomadpy.text.cells import COMMENT_MARKS, outside_quotes
from nomadpy.text.line_numbers import layout_of
from nomadpy.text.lines import Line, quoted
from nomadpy.text.table import TableRow
from nomadpy.text.table_cells import (
    SPACES,
    UNIT_SUFFIX,
    Span,
    is_numeric,
    split_row,
    unquoted,
    word_spans,
)
from nomadpy.text.unit_symbols import UNIT

_MARK = re.compile(r"\s*(?:#+|%+|!+|//|[$*;&]+(?=\s))")
_HEADING = re.compile(r""""([^"]*)"|'([^']*)'|(\S+(?:\s(?:\([^()]*\)|\[[^\[\]]*\]))?)""")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_VECTOR = re.compile(r"\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\]|\S+")
_LIST = re.compile(r"(?<=\s)\(([^(),]+(?:,[^(),]+)+)\)")
_LONGEST_HEADER, _LONGEST_CACHED = 100_000, 2000  # characters


def is_comment(line: str) -> bool:
    """A spreadsheet's #N/A, #DIV/0! or ##### in the first column is a cell."""
    line = line.lstrip()
    return line.startswith(COMMENT_MARKS) and not re.match(r"#(?:N/A|[A-Z/0]+[!?])", line)


def headings_above(above: Sequence[Line], row: str, separator: str, width: int) -> list[TableRow]:
    """Each line with its headings, likeliest first. `row` is one that has every cell.

    Of the lines that fit the columns, only comments and the run nearest to the rows are kept.
    """
    found, last_fitting = [], 0
    for number, line in reversed(above):
        cells = split_headings(line, row, separator, width)
        if len(cells) >= width and not is_comment(line):
            if last_fitting and last_fitting - number > 2:  # a rule may lie between
                continue
            last_fitting = number
        found.append(TableRow(number, quoted(line), cells))
    return sorted(found, key=lambda each: (are_units(each.cells), is_comment(each.text)))


def split_headings(line: str, row: str, separator: str, width: int) -> list[str]:
    """In the way that gives a heading for each column, if there is one."""
    split = _split if len(line) + len(row) < _LONGEST_CACHED else _split.__wrapped__
    return list(split(line[:_LONGEST_HEADER], layout_of(row), separator, width))


@lru_cache(maxsize=1024)
def _split(line: str, row: str, separator: str, width: int) -> list[str]:
    line = _without_mark(line)
    own = split_row(line, separator)
    if separator != SPACES and len(own) >= max(width, 2):
        return own
    words = ["".join(groups) for groups in _HEADING.findall(line)]
    if re.match(r"\s*@", line):  # a command of the plotting program Grace
        return []
    bare = outside_quotes(_LIST.sub("", line))
    ways = [split_row(line, mark) for mark in ";|," if mark in bare and "=" not in bare]
    ways.insert(0, re.findall(r'"([^"]*)"', line) if re.match(r'[\w\s]+=\s*"', line) else [])
    ways.append([unquoted(cell) for cell in re.split(r"\s{2,}|\t", line.strip())])
    if separator == SPACES:
        ways[1:1] = [_listed(line, row)]
        ways.append(_by_position(line, row, is_flush=True))
    if separator == SPACES and re.search(r"[(\[]", row):
        ways += [re.sub(r"[()\[\]]", " ", line).split(), _over_vectors(words, row)]
    ways += [words, own, _by_position(line, row, is_flush=False) if separator == SPACES else []]
    return next((way for way in ways if len(way) == width), words if separator == SPACES else own)


def are_units(cells: list[str]) -> bool:
    return all(cell in "-" or UNIT_SUFFIX.match(cell) or UNIT.fullmatch(cell) for cell in cells)


def _without_mark(line: str) -> str:
    """That of a comment, blanked so that nothing moves; but in `#,x,y` it heads a column."""
    mark = _MARK.match(line)
    is_comment = mark and line[mark.end() :][:1] not in ",;"
    return " " * mark.end() + line[mark.end() :] if mark and is_comment else line


def _listed(line: str, row: str) -> list[str]:
    """A title may list its columns, as in `forces (fx,fy,fz)`, and leave out that of the nodes."""
    found, cells = _LIST.search(line), split_row(row, SPACES)
    names = [name.strip() for name in found[1].split(",")] if found else []
    if not names or not all(map(is_numeric, cells)) or any(map(is_numeric, names)):
        return []
    return ["", *names] if len(names) + 1 == len(cells) and cells[0].isdigit() else names


def _by_position(line: str, row: str, is_flush: bool) -> list[str]:
    """In a table of fixed widths, a heading stands over its column and over no other.

    Only the first column, and those of words, may lack one. With `is_flush`, each ends where
    its numbers do, which is surer than a count of the words.
    """
    if "\t" in line + row or "  " not in line.rstrip() or "  " not in row.rstrip() or "=" in line:
        return []
    columns = word_spans(row)
    headings = [""] * len(columns)
    for phrase in _PHRASE.finditer(line):
        words = [phrase]
        if len(_columns_under(phrase.span(), columns)) > 1:
            words = list(re.compile(r"\S+").finditer(line, *phrase.span()))
            if not {word.end() for word in words} >= {
                columns[j][1] for j in _columns_under(phrase.span(), columns)
            }:
                return []
        for word in words:
            under = _columns_under(word.span(), columns)
            if len(words) > 1:  # right-aligned, so a word belongs to the next column that ends
                under = [j for j, (_, end) in enumerate(columns) if end >= word.end()][:1]
            for j in under:
                headings[j] = f"{headings[j]} {word[0]}".strip()
    needed = [j for j, (start, end) in enumerate(columns) if j and is_numeric(row[start:end])]
    ends = {word.end() for word in re.finditer(r"\S+", line)}
    if is_flush and not (len(needed) > 1 and ends.issuperset(columns[j][1] for j in needed)):
        return []
    return headings if any(headings) and all(headings[j] for j in needed) else []


def _columns_under(span: Span, columns: list[Span]) -> list[int]:
    return [j for j, (start, end) in enumerate(columns) if start < span[1] and span[0] < end]


def _over_vectors(words: list[str], row: str) -> list[str]:
    """A heading over (1 2 3) is that of each of the three."""
    counts = [len(word_spans(each)) for each in _VECTOR.findall(row)]
    pairs = zip(words, counts, strict=False) if len(words) == len(counts) else ()
    return [word for word, count in pairs for _ in range(count)]
