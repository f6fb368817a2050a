"""What a column says that it is: a name, and perhaps a unit."""

import re
from dataclasses import dataclass, replace

from nomadpy.text.cells import COMMENT_MARKS
from nomadpy.text.pointer import ReadError
from nomadpy.text.table import Table, TableRow
from nomadpy.text.units import LONGEST_UNIT, SAME, Conversion, conversion, is_unit

_LONGEST = 200  # of a heading; of a longer one, the end is searched for a unit
_ROUND = r"\((?P<unit>(?:[^()]|\([^()]*\))*)\)"
_SQUARE = r"\[(?!\d+\])(?P<unit>[^\[\]]*)\]"
_STATED = (
    re.compile(rf"(?<=.){_SQUARE}(?:\(\w+\))?$"),  # EnergyPlus adds (Hourly)
    re.compile(rf"(?<=\s){_ROUND}$"),
    re.compile(r"(?<=\s)\[(?P<unit>1)\]$"),
)
_SLASH = re.compile(r"\s/\s(?P<unit>.+)")
_BRACKETED = (
    re.compile(rf"(?<=.){_ROUND}"),
    re.compile(r"(?<=.)[\[{](?P<unit>[^\[\]{}]*)[\]}]"),
)
_BETWEEN_WORDS = re.compile(r"(?<=.)(?:[ _]in[ _]|[\s_,/]+)(?=[^\W\d]|[°%]|1/)")
_MOST_ENDINGS = 5


@dataclass(frozen=True)
class Heading:
    """`splits` are the ways to part `text` into a name and a unit. `text` may be empty.

    A unit `is_stated` in `A (mM)`, `A[mM]` and a row of units. In `V(in)`, which `is_bracketed`,
    and in `T_m`, it may as well be a part of the name.
    """

    text: str
    shown: str  # in messages
    splits: tuple[tuple[str, str], ...] = ()
    is_stated: bool = False
    is_bracketed: bool = False

    @property
    def name(self) -> str:
        return self.splits[0][0] if self.is_stated else self.text

    @property
    def unit(self) -> str:
        """Of endings, the longest that is made of units: mg_L, and not L."""
        units = [unit for _, unit in self.splits]
        if self.is_stated or self.is_bracketed:
            return units[0]
        return next((each for each in units if is_unit(each.replace("_", " "))), "")

    @property
    def may_be_index(self) -> bool:
        """Whether the unit is as likely a subscript or a node, as in C_A, V(in) and V(out)."""
        unit = self.unit
        is_unknown = self.is_bracketed and (unit.isdigit() or not is_unit(unit))
        is_letter = len(unit) == 1 and unit.isalpha()
        return not self.is_stated and (is_letter or unit == "in" or is_unknown)

    def in_unit(self, unit: str) -> "Heading":
        return replace(self, splits=((self.name, unit),), is_stated=True)


def headings_of(table: Table) -> list[Heading]:
    """Of two lines over the values, the upper has the names and the lower the units."""
    header = table.header
    if header is None:
        return [_heading("", j) for j in range(table.width)]
    full = {row.line: row for row in table.above if len(row.cells) == table.width}
    own = [_heading(cell, j) for j, cell in enumerate(header.cells)]
    if below := [line for line in full if line > header.line]:
        row = full[min(below)]
        is_stated = not row.text.startswith(COMMENT_MARKS)
        return [_over(*pair, is_stated) for pair in zip(own, row.cells, strict=True)]
    upper = full.get(header.line - 1)
    if upper is None or any(each.is_stated for each in own) or not _is_over_units(upper, header):
        return own
    return [_over(_heading(cell, j), own[j].text, True) for j, cell in enumerate(upper.cells)]


def _is_over_units(upper: TableRow, lower: TableRow) -> bool:
    """The reader takes a row with unusual units for the header. A title may be over a true one."""

    def units(row: TableRow) -> int:
        """Most letters are units, so those count only for a time at the front."""
        words = [cell for cell in row.cells if not (len(cell) == 1 and cell.isalpha())]
        return sum(map(is_unit, words)) + (conversion(row.cells[0], "s") is not None)

    is_remark = upper.text.startswith(COMMENT_MARKS) and not lower.text.startswith(COMMENT_MARKS)
    has_names = len(set(upper.cells) - {""}) == len(upper.cells)
    return has_names and not is_remark and units(lower) > units(upper)


def _over(heading: Heading, cell: str, is_stated: bool) -> Heading:
    unit = cell[1:-1].strip() if cell[:1] + cell[-1:] in ("()", "[]") else cell
    if heading.is_stated or not unit:
        return heading
    if not (is_stated or unit != cell):  # a comment's words count only if they are units
        return replace(heading, splits=((heading.text, unit), *heading.splits), is_bracketed=False)
    shown = f"{heading.shown} [{unit:.{LONGEST_UNIT}}]"
    return Heading(heading.text, shown, ((heading.text, unit),), True, True)


def _heading(text: str, column: int) -> Heading:
    shown = text[:_LONGEST] or f"column {column + 1}"
    start = max(len(text) - _LONGEST, 0)
    for pattern in (*_STATED, _SLASH, *_BRACKETED):
        if (found := pattern.search(text, start)) and found["unit"].strip():
            name = (text[: found.start()] + text[found.end() :]).strip()
            return Heading(text, shown, ((name, found["unit"].strip()),), pattern in _STATED, True)
    marks = list(_BETWEEN_WORDS.finditer(text, start))[-_MOST_ENDINGS:]
    return Heading(text, shown, tuple((text[: m.start()], text[m.end() :]) for m in marks))


def same_name(a: str, b: str) -> bool:
    """In any letter case; but t is not T."""
    return a == b if len(a) == 1 else a.casefold().split() == b.casefold().split()


def differ_in_unit_only(a: Heading, b: Heading) -> bool:
    """As time_h and `Time [min]` do, or `A` and `A / mM`; but not V(in) and V(out)."""
    for one, other in ((a, b), (b, a)):
        is_plain = bool(other.text) and not (other.is_stated or other.is_bracketed)
        if is_plain and one.splits and same_name(one.splits[0][0], other.text):
            return one.is_stated or (one.is_bracketed and not one.may_be_index)
    pairs = [(x, y) for name, x in a.splits for other, y in b.splits if same_name(name, other)]
    if not pairs or (a.is_stated and b.is_stated):
        return bool(pairs)
    if (a.unit, b.unit) not in pairs:
        return False
    return conversion(a.unit, b.unit) is not None or not (a.may_be_index or b.may_be_index)


def conversion_between(
    old: Heading, new: Heading, remedy: str = "", is_abscissa: bool = False
) -> Conversion:
    """Raises ReadError if the two say different things. `remedy` is how to state the pair.

    Without one the user has stated it, which settles all but two known units that disagree.
    """
    if not (old.splits and new.splits) or old.splits[0][1] == new.splits[0][1]:
        return SAME
    a, b = old.unit, new.unit
    if not (a and b):
        return SAME
    both = f"{old.shown} and {new.shown}"
    is_index = any(each.unit.isdigit() and not each.is_stated for each in (old, new))
    if not is_index and (found := conversion(a, b)):
        is_doubtful = old.may_be_index and new.may_be_index and not is_abscissa
        if found == SAME or not is_doubtful or "K" in (a, b):
            return found
        raise ReadError(
            f"{both} may differ in unit; in the measured heading, put the unit in square "
            "brackets, or leave out what is no unit"
        )
    if old.is_stated and new.is_stated and is_unit(a) and is_unit(b):
        raise ReadError(
            f"{both} have units that cannot be converted; pair other columns, or correct the "
            "measured heading"
        )
    is_alike = (
        old.is_bracketed and new.is_bracketed and same_name(*(h.splits[0][0] for h in (old, new)))
    )
    if remedy and (is_alike or not (old.may_be_index or new.may_be_index)):
        raise ReadError(
            f"{both} say {a:.{LONGEST_UNIT}} and {b:.{LONGEST_UNIT}}, which cannot be converted; "
            f"if they mean the same, write {remedy} on the FIT line"
        )
    return SAME
