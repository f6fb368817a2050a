"""FIT: which simulated column goes with each measured one, and in which unit."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from nomadpy.core.fit import CurveRule, FittedColumn
from nomadpy.text.abscissas import first_filled
from nomadpy.text.headings import (
    Heading,
    conversion_between,
    differ_in_unit_only,
    headings_of,
    same_name,
)
from nomadpy.text.pointer import ReadError
from nomadpy.text.table import Table
from nomadpy.text.table_cells import UNIT_SUFFIX
from nomadpy.text.units import Conversion

AS_STATED, BY_HEADING, BY_POSITION = "as stated", "by heading", "by position"


@dataclass(frozen=True)
class Pair:
    """`is_doubtful` if it is by position, though both have headings and there was a choice."""

    column: int
    heading: Heading
    how: str
    conversion: Conversion
    is_doubtful: bool = False


def abscissa_column(rule: CurveRule, table: Table) -> int:
    if rule.abscissa is not None:
        return table.column(rule.abscissa)
    headings, wanted = headings_of(table), rule.abscissa_heading
    found, letter = headed(table, wanted), UNIT_SUFFIX.sub("", wanted.text)
    if found is not None and (len(letter) != 1 or headings[found].text.startswith(letter)):
        return found  # t is not T
    first = first_filled(table)
    for each in rule.columns:
        if not each.simulated and _are_namesakes(each.heading, headings[first]):
            raise ReadError(
                f"no column is headed {wanted.shown}, and the first, {headings[first].shown}, is "
                f"a measurement in {each.curve.source}; add ABSCISSA simulated=measured to the "
                "FIT line"
            )
    return first


def headed(table: Table, wanted: Heading, aside: Collection[int] = ()) -> int | None:
    """The column with that heading, or with one that differs from it only in the unit."""
    if not wanted.text:
        return None
    headings = {j: each for j, each in enumerate(headings_of(table)) if j not in aside}
    table = _without_headings(table, lambda j, _: j in aside)
    if (found := table.find(wanted.text)) is not None:
        return found
    plain = _without_headings(table, lambda _, cell: bool(UNIT_SUFFIX.search(cell)))
    if (found := plain.find(UNIT_SUFFIX.sub("", wanted.text) or wanted.text)) is not None:
        return found
    alike = [j for j, each in headings.items() if differ_in_unit_only(each, wanted)]
    if len(alike) > 1:
        numbers = " or ".join(str(j + 1) for j in alike)
        raise ReadError(
            f"{wanted.shown} may be column {numbers:.200}; state the pair on the FIT line, as in "
            "COLUMNS simulated=measured"
        )
    return next(iter(alike), None)


def _without_headings(table: Table, is_left_out: Callable[[int, str], bool]) -> Table:
    above = [
        replace(
            row, cells=["" if is_left_out(j, cell) else cell for j, cell in enumerate(row.cells)]
        )
        for row in table.above
    ]
    return replace(table, above=above)


def column_pairs(
    rule: CurveRule, table: Table, abscissa: Collection[int], labels: Collection[int]
) -> list[Pair]:
    """For each fitted column. `labels` are columns of words, which have no position."""
    headings, aside = headings_of(table), {*abscissa, *labels}
    others = [j for j in range(first_filled(table), table.width) if j not in aside]
    found = {
        each: table.column(each.simulated)
        if each.simulated
        else headed(table, each.heading, abscissa)
        for each in rule.columns
    }
    by_position = {each: dict(enumerate(others)).get(each.position) for each in rule.columns}
    is_in_order = all(j in (None, by_position[each]) for each, j in found.items())
    pairs = []
    for each, j in found.items():
        how = BY_POSITION if j is None else AS_STATED if each.simulated else BY_HEADING
        j = by_position[each] if j is None else j
        if j is None or (
            how == BY_POSITION and (not is_in_order or _is_other(headings[j], each, rule, found))
        ):
            raise _no_match(each, [headings[k] for k in others])
        remedy = "" if each.simulated else stating("COLUMNS", j, headings[j], each.heading)
        change = conversion_between(headings[j], each.heading, remedy)
        has_choice = len(others) > 1 and bool(headings[j].text and each.heading.text)
        pairs.append(Pair(j, headings[j], how, change, how == BY_POSITION and has_choice))
    return pairs


def stating(option: str, column: int, simulated: Heading, measured: Heading) -> str:
    """The words of a FIT line that pair the two."""
    own = f'"{simulated.text:.200}"' if simulated.text else column + 1
    return f'{option} {own}="{measured.text:.200}"'


def _is_other(
    simulated: Heading, column: FittedColumn, rule: CurveRule, found: dict[FittedColumn, int | None]
) -> bool:
    """Whether a heading speaks against a pair by position.

    The simulated one may name another measured column. The measured one may be about a column
    that has its partner already, as a_err is about a.
    """
    if any(_are_namesakes(simulated, each.heading) for each in rule.measured):
        return True
    words = re.findall(r"[^\W_]+", column.heading.name)
    paired = [each.heading.name for each, j in found.items() if j is not None]
    return not column.is_chosen and any(
        name in words and name not in simulated.text for name in paired
    )


def _are_namesakes(a: Heading, b: Heading) -> bool:
    return bool(a.text) and same_name(a.name, b.name)


def _no_match(column: FittedColumn, among: Sequence[Heading]) -> ReadError:
    listed = ", ".join(each.shown for each in among)
    return ReadError(
        f"no column matches {column.heading.shown} of {column.curve.source}, among {listed:.200}; "
        "list those to fit on the FIT line, as in COLUMNS simulated=measured"
        + ", or name it in SIGMA or WEIGHT if it is one"
        * (not column.is_chosen)
    )
